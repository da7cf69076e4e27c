"""Runs drawn given an error have the law of the plain runs that end with one."""

from collections import Counter

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import copolymer
import gillespie
from benchmarks.full_chain import FullChain
from benchmarks.guided import exonuclease, proofreading, released_copies, two_routes
from copolymer import InputError, Step, Template, alphabet
from copolymer.rates.network import build_network
from gillespie.guided.seeker import new_batch, new_jumps
from gillespie.replaying import passage
from gillespie.replaying.with_error import ErrorRecording
from tests.replay_cases import reread

LEVEL = 1e-4


def drawn_runs(model, template, site, runs, **engine):
    """Each run's copy and time, without the cost of a table for each."""
    options = engine.get("engine", "auto"), engine.get("leap_window")
    recording = ErrorRecording(build_network(model, template), site, *options, 1, 0, 10**6)
    jumps = new_jumps(2**18)
    for run in range(runs):
        batch = new_batch(recording.accepted_attempt(run), 1, len(template))
        time = sum(jumps.wait[:made].sum() for made in recording._walk(batch, jumps))
        yield alphabet.decode(batch.copies[0], model.copy_letters), time


@pytest.mark.parametrize(
    ("energy", "site", "engine"),
    [
        (2.2, None, {"engine": "direct"}),  # a run is steered, and often has two errors
        (0.3, None, {"engine": "direct"}),  # errors are common, so plain runs are sifted
        (2.2, 2, {"engine": "direct"}),
        (2.2, None, {"leap_window": 1}),
        (2.2, 3, {"leap_window": 2}),
    ],
)
def test_copies_and_times_have_the_conditional_law(energy, site, engine):
    model, template = copolymer.stc(energy * np.eye(2), 1.0), Template("121")

    def counts(copy):
        wrong = [mine != theirs for mine, theirs in zip(copy, "121", strict=True)]
        return wrong[site - 1] if site else any(wrong)

    copies, chances = released_copies(model, template)
    law = {alphabet.decode(np.uint8(c), "12"): p for c, p in zip(copies, chances, strict=True)}
    law = {copy: chance for copy, chance in law.items() if counts(copy)}
    found, times = zip(*drawn_runs(model, template, site, 1500, **engine), strict=True)
    seen = Counter(found)
    assert seen.keys() <= law.keys()
    expected = np.array(list(law.values())) * 1500 / sum(law.values())
    assert stats.chisquare([seen[copy] for copy in law], expected).pvalue > LEVEL
    if "engine" in engine:
        plain = FullChain(model, template).simulate(8000, seed=1)
        assert stats.ks_2samp(times, plain["time"][plain["copy"].map(counts)]).pvalue > LEVEL


def test_an_error_of_one_in_a_trillion_is_shown_event_by_event():
    model, template = proofreading(17.0), Template("GATTACA" * 3)
    run = gillespie.replay(model, template, 0, 1, error_site=9)
    *_, (_, copy, _) = reread(run)
    assert (run.engine, run.error_sites, copy) == ("direct", (9,), run.copy)
    assert run.route(9) == ["bind", "activate", "polymerise"]
    rows = run.passage(9)
    assert (rows["step"].iloc[0], rows["monomer"].iloc[0]) == ("bind", copy[8])
    assert rows[["length", "change", "monomer"]].iloc[-1].tolist() == [10, 1, copy[9]]
    assert "given that it ends with an error at site 9" in repr(run)


def test_free_energy_is_that_of_the_copy():
    model = copolymer.ntc([[3, 0], [1, 4]], 0.5)
    runs = gillespie.simulate(model, "121", 400, 1).runs.drop_duplicates("copy").set_index("copy")
    drawn = gillespie.replay(model, "121", 0, 1, with_error=True)
    assert drawn.free_energy == pytest.approx(runs["free_energy"][drawn.copy])


@pytest.mark.parametrize("engine", [{"engine": "direct"}, {"leap_window": 1}, {"leap_window": 2}])
def test_the_route_names_the_way_past_the_checkpoint(tmp_path, engine):
    for model, route in (
        (two_routes(1.0), ["wedge", "turn", "slip"]),
        (two_routes(0.0), ["bind", "check", "join"]),
        (exonuclease(), ["move", "bind", "join"]),
    ):
        out = tmp_path / "run.parquet"
        run = gillespie.replay(model, "GATTA", 2, 1, error_site=3, events=(1, 2), out=out, **engine)
        stored = gillespie.load(out)
        assert run.route(3) == stored.route(3) == route
        assert_frame_equal(stored.passage(3), run.passage(3))
        assert repr(stored) == repr(run) and "nan" not in repr(run)


def test_drawn_routes_have_the_law_of_those_that_direct_runs_take():
    steps = [
        Step("move", "start", "post", 1, 1),
        Step("bind", "start", "loose", [[1, 2]], 1),
        Step("bind late", "post", "loose", 1, 0.5),
        Step("lock", "loose", "tight", [[1, 0.3]], 2),
        Step("join", "tight", "end", 2),
        Step("skip", "post", "end", 0.2),
        Step("drop", "tight", "start", 0.4, 0.2),
    ]
    model = copolymer.custom(steps, shared_states=["post"], k_release=1, primer=1)
    rows = gillespie.replay(model, "1" * 1200, 0, 1, engine="direct").table
    added = rows.query("change == 1 and monomer == '1'")["site"]
    by_site = dict(list(rows.groupby("site")))
    network, generator = build_network(model, "111"), np.random.default_rng(1)
    samples = (
        [passage.route_taken(passage.last_passage([by_site[n]], n), model) for n in added],
        [passage.route_drawn(network, 2, (0, 0), generator) for _ in range(500)],
    )
    taken, drawn = (Counter(map(tuple, routes)) for routes in samples)
    common = [route for route, count in (taken + drawn).items() if count >= 10]
    assert len(common) > 4
    table = [[counts[route] for route in common] for counts in (taken, drawn)]
    assert stats.chi2_contingency(table).pvalue > LEVEL


def test_drawn_routes_by_way_of_another_letter_have_their_exact_law():
    """The copier moves by itself at the rate 2, or by binding and dropping a wrong letter at 1."""
    steps = [
        Step("move", "start", "post", 2),
        Step("bind", "start", "loose", [[0, 1]]),
        Step("drop", "loose", "post", 5),
        Step("add", "post", "end", [[1, 0]]),
    ]
    model = copolymer.custom(steps, shared_states=["post"], k_release=1, primer=1)
    network, generator = build_network(model, "111"), np.random.default_rng(1)
    drawn = Counter(tuple(passage.route_drawn(network, 2, (0, 0), generator)) for _ in range(600))
    assert drawn.keys() == {("move", "add"), ("(another letter comes and goes)", "add")}
    assert stats.binomtest(drawn["move", "add"], 600, 2 / 3).pvalue > LEVEL


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error_site": 0}, "error_site = 0"),
        ({"error_site": 5}, "from 1 to 4"),
        ({"error_site": 1}, "belongs to the primer"),
        ({"with_error": 3}, "error_site"),
        ({"with_error": True}, "at any site"),
        ({"error_site": 3}, "at site 3"),
    ],
)
def test_an_error_that_cannot_happen_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        gillespie.replay(copolymer.one_step(np.eye(2), primer=1), "1212", seed=1, **options)


def test_a_run_out_of_budget_has_no_passage():
    with pytest.warns(gillespie.UnfinishedWarning):
        run = gillespie.replay(exonuclease(), "GATTA", 0, 1, with_error=True, budget=5)
    assert (run.status, run.events) == ("out of budget", 5)
    with pytest.raises(InputError, match="Raise the budget"):
        run.passage(3)
