"""Equivalence tests, which add runs until they can tell."""

import shlex

import pytest

import analytic
import copolymer
import gillespie
import validation
from copolymer import InputError
from validation.evidence import runs
from validation.report.commands import commands_for
from validation.workflows import calibration
from validation.workflows.suite import read_suite

CASE = copolymer.one_step([[1, 0.3], [0.5, 1]], 0.4), "122121"


@pytest.fixture(scope="module")
def exact():
    return analytic.solve(*CASE)


def judged(claims, tolerance="5%", **options):
    options = {"seed": 1, "suspects": False} | options
    return validation.validate(*CASE, theory=claims, tolerance=tolerance, **options)


@pytest.mark.parametrize("name", ["error", "time", "visits", "events", "velocity", "time_sd"])
def test_inside_agrees_and_outside_disagrees(exact, name):
    for ratio, verdict in (
        (1.025, "agree"),
        (0.975, "agree"),
        (1.08, "disagree"),
        (0.92, "disagree"),
    ):
        assert judged({name: getattr(exact, name) / ratio}).verdict == verdict, ratio


def test_the_tolerance_is_a_share_of_the_claim(exact):
    assert judged({"time": exact.time / 0.72}, "30%").verdict == "agree"
    assert judged({"time": exact.time * 0.72}, "30%").verdict == "disagree"


def test_enough_runs_reject_what_a_tolerance_accepts(exact):
    runs, claims = gillespie.simulate(*CASE, 50_000, 1), {"time": 1.03 * exact.time}
    assert validation.compare(runs, claims, suspects=False).verdict == "disagree"
    report = validation.compare(runs, claims, tolerance=0.05)
    estimate = report.estimates["time"]
    assert report.verdict == "agree"
    assert 0.95 * claims["time"] < estimate.low < exact.time < estimate.high
    assert estimate.standard_error == pytest.approx(exact.time_sd / 50_000**0.5)


def test_runs_are_added_only_until_they_can_tell(exact):
    far, near, edge = (judged({"time": exact.time / r}, max_runs=51_200) for r in (2, 1.07, 1.05))
    assert (far.runs, edge.runs) == (200, 51_200)
    assert far.runs < near.runs <= edge.runs
    assert (edge.verdict, "time" in edge.untested) == ("inconclusive", True)
    assert edge.runs_needed > edge.runs
    # The five looks share alpha, and the last holds the seed's usual runs.
    assert sum(check.alpha for check in edge.checks) == pytest.approx(0.001 / 5)
    assert edge.totals["time"][1] == gillespie.simulate(*CASE, 51_200, 1).time


def test_given_runs_are_not_added_to(exact):
    report = judged({"time": exact.time, "error": exact.error}, "1%", runs=300)
    assert (report.verdict, report.runs, report.guided_runs) == ("inconclusive", 300, 0)


def test_every_site_that_is_claimed_must_hold(exact):
    claims = exact.site_time * 1.02
    assert judged({"site_time": claims}, "10%").verdict == "agree"
    claims[3] *= 1.15
    assert "site time (length 3)" in judged({"site_time": claims}, "10%").reason


def test_an_approximate_simulator(exact):
    table = gillespie.simulate(*CASE, 30_000, 1).runs[["time", "visits"]]
    for factor, verdict in ((1.03, "agree"), (1.1, "disagree"), (50, "disagree")):
        slow = table.assign(time=table["time"] * factor)
        assert validation.compare(slow, exact, tolerance="5%", suspects=False).verdict == verdict
    repeated = table.iloc[list(range(15_000)) * 2]
    assert (
        "repeated runs"
        in validation.compare(repeated, exact, tolerance="5%", suspects=False).reason
    )


def test_the_command_that_repeats_it(exact, cli, tmp_path):
    report = judged({"velocity": 2 * exact.velocity}, "2.5%", region="2:5", require="velocity")
    again = cli(*shlex.split(commands_for(report, tmp_path)[0])[2:], "--json", "--no-suspects")
    assert (again.returncode, again.json["reason"]) == (1, report.reason)
    assert (again.json["tolerance"], again.json["runs"]) == (0.025, report.runs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 5}, "tolerance = 5 is not allowed"),
        ({"tolerance": "-5%"}, "tolerance = '-5%'"),
        ({"tolerance": 0}, "tolerance = 0"),
        ({"tolerance": "5%", "precision": "1%"}, "do not go together"),
        ({"max_runs": 1000}, "Give runs, or tolerance"),
        ({"columns": "time"}, "Give samples, theory, event_log"),
        ({"guided": "yes"}, "guided = 'yes'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        validation.validate(*CASE, **options)


def test_calibration_notices_an_equivalence_test_that_is_too_bold(monkeypatch):
    [case] = [c for c in read_suite(calibration.HARD_CASES).cases if c.name == "Edge of 5%"]
    honest = runs.examine_runs
    monkeypatch.setattr(runs, "examine_runs", lambda seen, theory, *_: honest(seen, theory, 0.9))
    [found] = calibration.calibrate([case], 24, seed=1, threads=1)
    assert not found.holds
    assert min(found.alarms[0.001], found.false_agreements[0.001]) > 0
