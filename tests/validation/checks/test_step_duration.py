"""The check on time, given events and visits."""

import decimal

import numpy as np
import pytest

import analytic
import copolymer
import gillespie
import validation
from validation.checks import step_duration
from validation.checks.inputs import Observed

STIFF = copolymer.stc([[2, 0], [0, 1]], limit="slow-binding")
TOTALS = ["time", "events", "visits"]


def checks(runs, theory):
    return {check.name: check for check in validation.compare(runs, theory).checks}


@pytest.mark.parametrize(
    "model",
    [
        copolymer.stc([[2, 0], [0, 1]], 1),
        STIFF,
        analytic.coarse_grain(copolymer.stc([[2, 0], [0, 1]], 1)),
    ],
    ids=["plain", "stiff", "events equal visits"],
)
def test_the_residual_has_the_stated_variance(model):
    theory = analytic.solve(model, "12212112")
    runs = gillespie.simulate(model, "12212112", 40_000, 1).runs
    weights, variance = step_duration._weights(theory, TOTALS)
    residual = sum(
        weight * (runs[name] - theory.moments(name).mean) / theory.moments(name).sd
        for name, weight in zip(TOTALS, weights, strict=True)
    )
    squares, exact = np.square(residual), variance - step_duration._SLACK * weights @ weights
    assert abs(squares.mean() - exact) < 5 * squares.sem()
    assert checks(runs, theory)["pace"].verdict == "agree"


@pytest.mark.parametrize("columns", [["time", "events"], TOTALS])
def test_an_outside_clock_two_percent_slow_is_caught_before_the_mean_time_shows_it(plain, columns):
    runs = gillespie.simulate(*plain, 10_000, 1).runs[columns]
    slow = runs.assign(time=(runs["time"] * 1.02).round(3))
    found = checks(slow, analytic.solve(*plain))
    assert found["pace"].verdict == "disagree"
    assert found["pace"].standard_errors > 2 * found["time"].standard_errors


def three_digits(runs):
    spreadsheet = decimal.Context(3, rounding=decimal.ROUND_HALF_UP)
    return runs.map(lambda value: float(spreadsheet.create_decimal(value)))


@pytest.mark.parametrize(
    ("model", "template", "count", "rounded"),
    [
        (STIFF, "12212112", 20_000, three_digits),
        (STIFF, "12212112", 20_000, np.floor),
        # Its counts are all odd, so rounding halves up biases them.
        (copolymer.one_step(1.0, 0.8), "1" * 150, 100_000, three_digits),
    ],
    ids=["stiff", "truncated", "odd counts"],
)
def test_rounding_raises_no_alarm(model, template, count, rounded):
    runs = rounded(gillespie.simulate(model, template, count, 1).runs[TOTALS])
    assert checks(runs, analytic.solve(model, template))["pace"].verdict == "agree"


@pytest.mark.parametrize(
    ("values", "is_count", "step"),
    [
        ([1.25, 310.5, 0.0, 7.0], False, (0.01 + 0.1 + 0.01) / 3),
        ([1.25e8, 3.1e10], False, (1e6 + 1e8) / 2),
        ([1200.0, 31.0], False, (100 + 1) / 2),
        ([1201.0, 31.0, 200.0], True, 0),
        ([1210.0, 131.0], True, 5),
        ([0.0], False, 0),
    ],
)
def test_the_rounding_step_is_read_from_the_digits(values, is_count, step):
    name = "events" if is_count else "time"
    observed = Observed(len(values), {name: np.array(values)}, None)
    assert step_duration._rounding_step(observed, name) == pytest.approx(step)


def test_leaving_out_the_release_is_caught_and_explained(plain):
    runs = gillespie.simulate(*plain, 20_000, 1).runs[TOTALS]
    report = validation.compare(runs.assign(events=runs["events"] - 1), analytic.solve(*plain))
    assert report.verdict == "disagree"
    assert "events include the release" in report.reason


def test_counts_that_never_vary_explain_nothing():
    report = validation.validate(copolymer.one_step(1.0), "1111", 500, 1)
    [check] = [check for check in report.checks if check.name == "pace"]
    assert (report.verdict, check.verdict) == ("agree", "skipped")
    assert check.note == "the number of steps hardly varies"
