"""A replay is the ensemble's run, and all that it reports follows from its events."""

import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import copolymer
import gillespie
from copolymer import InputError, Step, Template
from gillespie import UnfinishedWarning
from gillespie.replaying import event_table, outline
from gillespie.replaying.rerun import replay
from tests.replay_cases import CASES, NTC, STC, reread

LEAPS = [{"engine": "leap", "leap_window": window} for window in (1, 3)]
ENGINES = [{"engine": "direct"}, *LEAPS]
LONG = Template.random(40, seed=2)


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture(scope="module")
def whole():
    return replay(NTC, LONG, 2, 5, engine="direct")


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(event_table, "_PIECE", 199)


def again(whole, **options):
    return replay(whole.model, whole.template, whole.run, whole.seed, engine="direct", **options)


@pytest.mark.parametrize("engine", ENGINES, ids=str)
def test_a_replay_equals_its_row(case, engine):
    ensemble = gillespie.simulate(*case, 4, 11, threads=1, **engine)
    trajectory = ensemble.replay(3)
    for name in ("time", "visits", "events", "errors", "copy", "free_energy", "status"):
        assert getattr(trajectory, name) == ensemble.runs[name].iloc[3]
    assert trajectory.sites["time"].sum() == pytest.approx(trajectory.time, rel=1e-12)
    assert trajectory.sites["visits"].sum() == trajectory.visits


def test_a_replay_equals_its_row_from_the_lanes():
    """So many runs share vectors, and a replay walks alone."""
    ensemble = gillespie.simulate(NTC, LONG, 40, 11, threads=1, engine="direct")
    for run in 0, 39:
        trajectory = ensemble.replay(run)
        for name in ("time", "visits", "events", "copy", "free_energy"):
            assert getattr(trajectory, name) == ensemble.runs[name].iloc[run]


def test_every_event_is_a_reaction_of_the_reference(case):
    trajectory = replay(*case, 1, 3, engine="direct")
    size = len(trajectory.template) + 1
    time, visits = np.zeros(size), np.eye(size)[0]
    before, clock = "", 0.0
    for number, (row, copy, stage) in enumerate(reread(trajectory), 1):
        assert (row.event, row.length, row.state) == (number, len(copy), stage)
        assert row.change == len(copy) - len(before)
        assert row.time > clock
        time[len(before)] += row.time - clock
        visits[len(copy)] += copy != before
        before, clock = copy, row.time
        if number % 17 == 0:
            transit = (
                (None, None) if stage in ("completed", "released") else (row.site, row.monomer)
            )
            expected = gillespie.State(number, row.time, copy, stage, *transit)
            assert trajectory.state_at(event=number) == trajectory.state_at(row.time) == expected
    assert (stage, copy, number) == ("released", trajectory.copy, trajectory.events)
    assert clock == trajectory.time
    np.testing.assert_allclose(trajectory.sites["time"], time, rtol=1e-9)
    np.testing.assert_array_equal(trajectory.sites["visits"], visits)
    wrong = [
        trajectory.model.copy_letters.index(mine) != trajectory.model.template_letters.index(theirs)
        for mine, theirs in zip(copy, trajectory.template.sequence, strict=True)
    ]
    assert trajectory.sites["error"].tolist() == [False, *wrong]


def test_rows_that_fire_no_reaction_are_not_events(monkeypatch, small_pieces):
    """Large alphabets pick a side first, in a jump of its own."""
    monkeypatch.setattr("gillespie.engines.table_building._MOST_DIRECT_CELLS", 0)
    trajectory = replay(*CASES["stc"], 0, 3, engine="direct")
    *_, (row, copy, _) = reread(trajectory)
    assert (row.event, copy) == (trajectory.events, trajectory.copy)


@pytest.mark.parametrize(
    ("model", "behind", "ahead"),
    [
        (STC, {"joined": 1, "bound": 2}, {"bound1": 3, "joined1": 4, "bound2": 5, "joined2": 6}),
        (NTC, {"bound": 1}, {"bound1": 2, "bound2": 3}),
    ],
)
def test_f_is_numbered_as_in_the_papers_appendix(model, behind, ahead):
    table = replay(model, LONG, 0, 1, engine="direct").table
    found = {
        (row.state + (row.monomer if row.site > row.length and row.f else ""), row.f)
        for row in table.itertuples()
    }
    assert found == {("completed", 0), ("released", 0), *behind.items(), *ahead.items()}


def test_a_state_may_be_named_completed():
    steps = [Step("in", "start", "completed", 1, 1), Step("on", "completed", "end", 2, 1)]
    trajectory = replay(copolymer.custom(steps), "111", 0, 1, engine="direct")
    row = trajectory.table.query("step == 'in' and direction == 'forward' and site > 1").iloc[0]
    state = trajectory.state_at(event=row["event"])
    assert (state.state, state.site) == ("completed (transitory)", row["site"])


@pytest.mark.parametrize("engine", LEAPS, ids=str)
def test_a_leap_run_is_a_path_of_completed_states(case, engine):
    trajectory = replay(*case, 1, 3, **engine)
    assert list(trajectory.table) == ["move", "length", "change", "site", "monomer", "state"]
    copy, arrivals = "", Counter([0])
    for row in trajectory.table.iloc[:-1].itertuples():
        assert row.change == 1 or (row.change, row.monomer) == (-1, copy[-1])
        assert row.site == len(copy) + (row.change == 1)
        copy = copy + row.monomer if row.change == 1 else copy[:-1]
        assert (row.length, row.state) == (len(copy), "completed")
        arrivals[len(copy)] += 1
    assert trajectory.state_at(event=row.move) == gillespie.State(row.move, None, trajectory.copy)
    assert copy == trajectory.copy
    summed = trajectory.sites["visits"] - pd.Series(arrivals)
    assert (summed == 0).all() if engine["leap_window"] == 1 else (summed >= 0).all()
    assert ("3-site windows" in repr(trajectory)) == (engine["leap_window"] == 3)


def test_a_leap_run_has_no_times_for_its_moves():
    trajectory = replay(STC, "1212", 0, 1, engine="leap")
    for ask in (lambda: trajectory.state_at(1.0), lambda: trajectory.sample([1.0])):
        with pytest.raises(InputError, match="direct engine"):
            ask()
    with pytest.raises(InputError, match="direct engine"):
        replay(STC, "1212", 0, 1, engine="leap", time=(0, 1))


def test_backtracks_and_removed_errors_follow_from_the_events(whole):
    falls, removed, made, peak = [], [], {}, 0
    for row, copy, _ in reread(whole):
        if row.change < 0 and len(copy) == peak - 1 and (not falls or falls[-1][3]):
            falls.append([row.event, peak, 0, None])
        if falls and falls[-1][3] is None:
            falls[-1][2] = max(falls[-1][2], peak - len(copy))
            falls[-1][3] = row.event if len(copy) == peak else None
        peak = max(peak, len(copy))
        if row.change > 0:
            made[row.site] = row.event
        elif row.change < 0 and row.monomer != LONG.sequence[row.site - 1]:
            removed.append([row.site, made[row.site], row.event])
    assert max(fall[2] for fall in falls) > 1 and removed
    assert whole.backtracks[["event", "length", "depth", "end_event"]].values.tolist() == falls
    assert whole.removed_errors[["site", "made_event", "removed_event"]].values.tolist() == removed
    sites, counts = whole.sites, Counter(site for site, *_ in removed)
    assert sites["removed_errors"].tolist() == [counts[length] for length in sites["length"]]
    deepest = [max((f[2] for f in falls if f[1] == n), default=0) for n in sites["length"]]
    assert sites["deepest_backtrack"].tolist() == deepest


def test_a_selection_never_misdates_a_removed_error(whole):
    truth = whole.removed_errors.set_index("removed_event")["made_event"]
    site = whole.removed_errors["site"].mode()[0]
    found = again(whole, sites=(0, site - 1)).removed_errors.set_index("removed_event")
    assert (found["site"] == site).sum() > 1
    assert found["made_event"].isna().equals(found["site"] == site)
    dated = found["made_event"].dropna()
    assert (dated == truth[dated.index]).all()


def test_a_run_that_never_shrinks_has_no_episodes():
    trajectory = replay(copolymer.one_step([[1, 1], [1, 1]]), "1212", 0, 1)
    assert len(trajectory.backtracks) == len(trajectory.removed_errors) == 0
    assert trajectory.coarse["length"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("spans", "query"),
    [
        ({"time": (100, 400)}, "100 <= time <= 400"),
        ({"sites": (20, 25)}, "20 <= length <= 25"),
        ({"events": (None, 150)}, "event <= 150"),
        ({"events": (300, np.inf), "sites": np.array([0, 30])}, "event >= 300 and length <= 30"),
    ],
)
def test_a_selection_changes_nothing_but_the_table(whole, small_pieces, spans, query):
    part = again(whole, **spans)
    assert_frame_equal(part.table, whole.table.query(query).reset_index(drop=True))
    assert_frame_equal(part.sites, whole.sites)
    assert (part.time, part.events, part.copy) == (whole.time, whole.events, whole.copy)
    assert f"{len(part.table):,} of {len(whole.table):,} events" in repr(part)
    for event in (0, 120, 310, int(whole.events), *part.table["event"].iloc[-1:]):
        assert part.state_at(event=event) == whole.state_at(event=event)
    grid = [250.0, 0.0, 2 * whole.time]
    assert_frame_equal(part.sample(grid), whole.sample(grid))


@pytest.mark.parametrize(
    "spans",
    [
        {"sites": (70, None)},
        {"sites": (2.2, 2.8)},
        {"events": (None, 0)},
        {"time": (-2, -1)},
        {"time": (1e12, None)},
        {"events": (1, 2), "sites": (30, 40)},
    ],
    ids=str,
)
def test_a_selection_that_holds_nothing_warns(whole, spans):
    with pytest.warns(UserWarning, match="holds no event") as caught:
        part = again(whole, **spans)
    assert len(caught) == 1 and part.table.empty and part.copy == whole.copy
    assert part.state_at(event=120) == whole.state_at(event=120)


def test_nothing_handed_out_can_change_a_trajectory(whole):
    part = again(whole, sites=(0, 30))
    names = ("table", "sites", "outline", "coarse", "backtracks", "removed_errors")
    before = {name: getattr(part, name).copy() for name in names}, repr(part)
    for table in (*whole.covering("event", 1, 2)[1], *(getattr(part, n) for n in names)):
        table.iloc[:, 0] = 0
    part.window.clear()
    assert repr(part) == before[1] and whole.table["event"].iloc[0] == 1
    for name in names:
        assert_frame_equal(getattr(part, name), before[0][name])
    for result, name in ((part, "table"), (part, "coarse"), (part.before, "copy")):
        with pytest.raises(AttributeError):
            setattr(result, name, None)


def test_samples_agree_with_the_events(whole):
    times = whole.table["time"].to_numpy()
    grid = np.concatenate([np.linspace(0, 1.1 * whole.time, 40), times[::50]])
    for sample in whole.sample(grid).itertuples():
        past = whole.table[times <= sample.time]
        expected = past.iloc[-1][["length", "state"]].tolist() if len(past) else [0, "completed"]
        assert [sample.event, sample.length, sample.state] == [len(past), *expected]


def test_a_table_that_is_cut_short_says_so(whole, small_pieces):
    part = again(whole, max_rows=250)
    assert_frame_equal(part.table, whole.table.iloc[:250])
    assert "cut short" in repr(part) and "cut short" not in repr(whole)
    with pytest.warns(UserWarning, match="first 250 of"):
        _ = part.backtracks


def test_memory_does_not_grow_with_the_run(monkeypatch):
    monkeypatch.setattr(event_table, "_PIECE", 2**14)
    stuck = copolymer.ntc([[1, 0], [0, 1]], -4)

    def peak(budget):
        tracemalloc.start()
        with pytest.warns(UnfinishedWarning):
            replay(stuck, LONG, 0, 1, engine="direct", budget=budget, max_rows=100)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(200_000) < 1.5 * peak(50_000)


def test_thinning_keeps_the_extremes_of_every_stretch():
    value = np.random.default_rng(1).normal(size=10_001)
    rows = outline.extremes(np.arange(10_001), value, bins=10)
    assert len(rows) <= 40 and {0, 10_000} <= set(rows)
    for start in range(0, 9000, 1000):
        part = value[start : start + 1000]
        assert {start + part.argmin(), start + part.argmax()} <= set(rows)


def test_the_outline_of_a_long_run_keeps_its_extremes(monkeypatch):
    monkeypatch.setattr(event_table, "_PIECE", 2**14)
    stuck = copolymer.one_step([[1, 1], [1, 1]], 3)
    with pytest.warns(UnfinishedWarning):
        trajectory = replay(stuck, LONG, 0, 1, engine="direct", budget=100_000)
    kept, table = trajectory.outline.iloc[1:], trajectory.table
    assert len(kept) <= 4 * outline.BINS
    assert (kept.to_numpy() == table[list(kept)].iloc[kept["event"] - 1].to_numpy()).all()
    assert kept["length"].max() == table["length"].max()
    assert kept["event"].iloc[-1] == 100_000


@pytest.mark.parametrize("engine", ENGINES, ids=str)
def test_a_run_out_of_budget_is_the_start_of_the_whole_one(engine):
    full = replay(NTC, LONG, 0, 1, **engine)
    with pytest.warns(UnfinishedWarning, match="out of budget"):
        part = replay(NTC, LONG, 0, 1, budget=50, **engine)
    assert_frame_equal(part.table, full.table.iloc[:50])
    assert (part.status, part.copy) == ("out of budget", full.state_at(event=50).copy)
    assert "nan" not in repr(part) and "unfinished" in repr(part)
    assert part.sites["visits"].isna().all() == (engine.get("leap_window") == 3)
    if part.engine == "leap":
        assert np.isnan([part.time, part.events]).all()
        return
    assert (part.time, part.events) == (full.table["time"].iloc[49], 50)
    assert part.sites["time"].sum() == pytest.approx(part.time)
    with pytest.raises(InputError, match="Raise the budget"):
        part.state_at(part.time + 1)


def test_picks():
    ensemble = gillespie.simulate(*CASES["stc"], 21, 1, threads=1)
    time = ensemble.runs["time"]
    for which, expected in (("slowest", max(time)), ("fastest", min(time))):
        assert ensemble.replay(which).time == expected
    assert ensemble.replay("median").time == time.median()
    assert ensemble.replay("most-errors").errors == ensemble.runs["errors"].max()


def test_the_alignment_marks_each_error():
    model = copolymer.stc(np.eye(4), 1, template_letters="ACGT", copy_letters="TGCA")
    trajectory = replay(model, "ACGTTGCAAC" * 3, 0, 1)
    template, copy, marks = (line[22:] for line in trajectory.alignment().split("\n"))
    assert (template, copy) == ("ACGTTGCAAC" * 3, trajectory.copy)
    right = template.translate(str.maketrans("ACGT", "TGCA"))
    assert marks.ljust(30) == "".join(" ^"[a != b] for a, b in zip(copy, right, strict=True))
    lines = trajectory.alignment(width=8, lines=2, first=5).split("\n")
    assert lines[3].split() == ["template", "13", template[12:20]]
    assert lines[-1] == "... and 10 more sites"


@pytest.mark.parametrize(
    "options",
    [
        {"run": -1},
        {"max_rows": 1.5},
        {"time": (2, 1)},
        {"time": (np.nan, 1)},
        {"sites": 5},
        {"sites": ("1", "2")},
        {"events": (1, 2, 3)},
        {"events": ([1, 2], 3)},
    ],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        replay(STC, "12", seed=1, engine="direct", **options)


@pytest.mark.parametrize("asked", [{}, {"time": 1, "event": 1}, {"time": -1}, {"event": 10**9}])
def test_bad_moments_are_refused(whole, asked):
    with pytest.raises(InputError):
        whole.state_at(**asked)
