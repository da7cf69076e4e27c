"""The check on time, given events and visits."""

import numpy as np
import pytest

import analytic
import copolymer
import gillespie
import validation
from validation.checks import pace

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
    weights, variance = pace._weights(theory, TOTALS)
    residual = sum(
        weight * (runs[name] - theory._moments(name).mean) / theory._moments(name).sd
        for name, weight in zip(TOTALS, weights, strict=True)
    )
    squares, exact = np.square(residual), variance - pace._SLACK * weights @ weights
    assert abs(squares.mean() - exact) < 5 * squares.sem()
    assert checks(runs, theory)["pace"].verdict == "agree"


@pytest.mark.parametrize("columns", [["time", "events"], TOTALS])
def test_an_outside_clock_two_percent_slow_is_caught_before_the_mean_time_shows_it(plain, columns):
    runs = gillespie.simulate(*plain, 10_000, 1).runs[columns]
    found = checks(runs.assign(time=runs["time"] * 1.02), analytic.solve(*plain))
    assert found["pace"].verdict == "disagree"
    assert found["pace"].standard_errors > 2 * found["time"].standard_errors


def test_a_stiff_table_rounded_to_three_digits_agrees():
    runs = gillespie.simulate(STIFF, "12212112", 20_000, 1).runs[TOTALS]
    rounded = runs.map(lambda value: float(f"{value:.3g}"))
    assert checks(rounded, analytic.solve(STIFF, "12212112"))["pace"].verdict == "agree"


def test_counts_that_never_vary_explain_nothing():
    report = validation.validate(copolymer.one_step(1.0), "1111", 500, 1)
    [check] = [check for check in report.checks if check.name == "pace"]
    assert (report.verdict, check.verdict) == ("agree", "skipped")
