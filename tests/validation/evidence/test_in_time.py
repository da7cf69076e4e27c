"""Verdicts on time courses and stopped runs, and on the distribution of a table's times."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytic
import copolymer
import validation
from benchmarks.in_time import FAULTS, GRIDS, MODEL, STALLING, TEMPLATE, recorded
from validation.checks.inputs import Expected, Observed
from validation.checks.lengths import mean_length
from validation.checks.snapshots import Course, Snapshot
from validation.diagnosis.in_time import LATE, LEFT_OUT
from validation.workflows.calibration import calibrate
from validation.workflows.outside_forms import FORMS
from validation.workflows.suite import Case

TIMES = GRIDS["fine"]
LONG, *_, STOPPED = FORMS.values()


@pytest.fixture(scope="module")
def record():
    return recorded(MODEL, TIMES, 1500, 1)


def judge(model=MODEL, suspects=False, **options):
    return validation.validate(model, TEMPLATE, suspects=suspects, **options)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_agrees_when_right_and_not_when_a_rate_is_off(record, form):
    report = judge(**FORMS[form](record))
    assert (report.verdict, report.runs) == ("agree", 1500)
    assert {"error", "visits"} <= set(report.untested)
    assert (
        judge(MODEL.replace(forward=MODEL.forward * 1.2), **FORMS[form](record)).verdict
        == "disagree"
    )


@pytest.mark.parametrize("form", FORMS)
def test_rare_stalls_on_a_coarse_grid_are_no_alarm(form):
    stalls = recorded(STALLING, GRIDS["coarse"] * 0.05, 40, 2)
    assert judge(STALLING, **FORMS[form](stalls)).verdict != "disagree"


def test_the_bound_on_a_mean_holds_for_every_outcome():
    """With one site the sum of the lengths is binomial, so the chance of each p-value is exact."""
    theory, runs = Expected(analytic.solve(copolymer.one_step(1.0), "1")), 60
    for time in (0.002, 0.4):
        chance = theory.solution.at(time).mean_length[0]
        p_values = []
        for total in range(runs + 1):
            snapshot = Snapshot.at(time, 0.0, np.array([total / runs]), np.array([runs * 1.0]))
            observed = Observed(runs, {}, None, course=Course((snapshot,), ()))
            p_values.append(mean_length(observed, theory).cells.p_value[0])
        chances = stats.binom.pmf(range(runs + 1), runs, chance)
        for level in p_values:
            assert chances[np.array(p_values) <= level].sum() <= level * 1.001
        assert min(p_values) < 1e-10


def test_runs_may_be_watched_for_different_spans_or_at_random_times(record):
    generator, runs = np.random.default_rng(1), len(record.lengths)
    spans = np.arange(len(TIMES)) < generator.integers(10, len(TIMES) + 1, (runs, 1))
    for is_written in (spans, generator.random(record.lengths.shape) < 0.4):
        table = record.rows(is_written)
        report = judge(time_course=table)
        assert (report.verdict, "grids of their own" in report.notes[-1]) == ("agree", True)
        faster = MODEL.replace(forward=MODEL.forward * 1.2)
        assert judge(faster, time_course=table).verdict == "disagree"


def test_runs_that_are_released_before_the_first_time_may_be_missing(record):
    table = record.rows(record.is_running & (TIMES >= 4))
    assert table["run"].nunique() < 1400
    assert judge(time_course=table).verdict == "agree"


def test_what_was_not_seen_is_not_passed(record):
    assert judge(time_course=record.rows(TIMES == 0)).verdict == "inconclusive"
    assert judge(time_course=record.rows()[: 5 * len(TIMES)]).verdict == "inconclusive"
    early = record.rows(TIMES < 1)
    assert "short of site" in judge(time_course=early).untested_reasons["time"]
    for required in ("time", "error"):
        assert judge(time_course=early, require=required).verdict == "inconclusive"
    assert judge(**LONG(record), require="time").verdict == "agree"


def test_shared_seeds_are_blamed_on_no_rate(record):
    twice = record._replace(lengths=np.tile(record.lengths[:200], (2, 1)))
    report = judge(suspects=True, **LONG(twice))
    assert (report.verdict, report.suspects) == ("disagree", ())
    assert "share a seed" in report.reason


@pytest.mark.parametrize(
    ("fault", "form", "runs"),
    [("forward", LONG, 1500), (LATE, LONG, 200), (LEFT_OUT, LONG, 1500), (LEFT_OUT, STOPPED, 0)],
)
def test_a_slip_is_named(fault, form, runs, record):
    if runs:
        options = form(FAULTS[fault](GRIDS["coarse"], runs, 3))
    else:
        options = {"samples": {"time": record.releases[record.releases < 9]}, "time_limit": 9}
    first = [s.name for s in judge(suspects=True, **options).suspects if s.rank == 1 and s.agrees]
    assert fault in first


def test_a_row_at_or_past_the_limit_is_a_stopped_run(record):
    times, is_stopped = record.releases, record.releases >= 6.5
    table = pd.DataFrame({"errors": 99, "status": np.where(is_stopped, "timeout", "ok")})
    for stop in (6.5, times, np.inf):
        report = judge(samples=table.assign(time=np.where(is_stopped, stop, times)), time_limit=6.5)
        assert (report.verdict, report.to_dict()["stopped"]) == ("agree", is_stopped.sum())
        assert "some runs were stopped" in report.untested_reasons["error"]
    stopped = {"time": np.minimum(times, 6.5)}
    with pytest.raises(copolymer.InputError, match=r"--time-limit 6\.5"):
        judge(samples=stopped, time_limit=8)
    assert judge(samples={"time": np.full(100, 6.5)}, time_limit=6.5).verdict == "disagree"
    assert judge(samples={"time": np.full(100, 0.1)}, time_limit=0.1).verdict == "inconclusive"
    assert "time" in [c.name for c in judge(samples={"time": times}, time_limit=1e3).checks]


@pytest.mark.parametrize(("limit", "factor"), [(6, 1), (6.3, 1), (6.7, 1), (6.3, 60)])
def test_a_limit_may_be_rounded_with_the_times(record, limit, factor):
    model = MODEL.replace(
        **{n: getattr(MODEL, n) / factor for n in ("forward", "backward", "k_release")}
    )
    times = np.minimum(record.releases, limit).round() * factor
    assert judge(model, samples={"time": times}, time_limit=limit * factor).verdict == "agree"


def test_times_of_the_right_mean_and_variance_and_the_wrong_shape_disagree():
    theory = analytic.solve(MODEL, TEMPLATE)
    times = theory.time + theory.time_sd * (np.random.default_rng(0).exponential(size=500) - 1)
    report = validation.compare({"time": times.round(1)}, theory, suspects=False)
    verdicts = {check.name: check.verdict for check in report.checks}
    assert [verdicts[name] for name in ("time", "time variance", "time quantiles")] == [
        "agree",
        "agree",
        "disagree",
    ]


def test_our_own_lengths_are_judged_and_calibrated():
    report = judge(runs=500, seed=1, at="1,4,7")
    names = {check.name for check in report.checks if check.verdict == "agree"}
    assert report.verdict == "agree" and {"error", "mean length", "complete"} <= names
    assert report.to_dict()["at"]["times"] == [1, 4, 7]
    case = Case("", MODEL, TEMPLATE, {"at": [1, 4, 7], "runs": 100, "guided": False}, None)
    (found,) = calibrate([case], len(FORMS), 1, threads=1)
    assert found.holds and set(found.table_alarms) == {0.05, 0.001}


def test_a_suite_takes_the_flags_and_its_page_draws_the_curves(tmp_path, record):
    record.rows(TIMES < 3).to_csv(tmp_path / "course.csv", index=False)
    pd.DataFrame({"time": np.minimum(record.releases, 7)}).to_csv(tmp_path / "runs.csv")
    rates = f"forward = {MODEL.forward.tolist()}, backward = {MODEL.backward.tolist()}"
    described = (
        f'model = {{ mechanism = "one-step", {rates}, k_release = 1 }}\n'
        f'template = {{ sequence = "{TEMPLATE}" }}\n'
    )
    cases = ('time_course = "course.csv"', 'samples = "runs.csv"\ntime_limit = 7')
    (tmp_path / "suite.toml").write_text("".join(f"[[case]]\n{described}{c}\n" for c in cases))
    suite = validation.validate_suite(tmp_path / "suite.toml")
    assert suite.verdict == "agree"
    from matplotlib.figure import Figure

    for case, count in zip(suite.cases, (3, 1), strict=True):
        pictures = case.evidence.pictures()
        assert len(pictures) == count
        for picture in pictures:
            picture.draw(ax := Figure().subplots())
            assert {"theory", "simulation"} <= {line.get_label() for line in ax.lines}
