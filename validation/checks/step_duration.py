"""The mean time, with the part that a run's events and visits explain taken out.

Most of the spread in time comes from how many steps a run took. What is left shows how long the
steps were, so a slightly wrong rate stands out in far fewer runs.
"""

import math

import numpy as np

from analytic.solution import Solution
from copolymer.support.values import Floats
from validation.checks.inputs import Expected, Finding, Observed, Skip
from validation.checks.p_values import mean_test

_COUNTS = ("events", "visits")
# A share of each total's variance that is never explained away. In a stiff model, events fix the
# time more closely than the correlations are known. In a one-step model, they equal the visits.
_SLACK = 0.0025


def _weights(solution: Solution, totals: list[str]) -> tuple[Floats, float]:
    """The exact regression of the first standardised total on the rest, as weights that give its
    residual, and a little more than that residual's variance."""
    covariance = np.array([[solution.correlation(a, b) for b in totals] for a in totals])
    covariance += _SLACK * np.eye(len(totals))
    weights = np.append(1.0, -np.linalg.solve(covariance[1:, 1:], covariance[1:, 0]))
    return weights, float(weights @ covariance @ weights)


def _rounding_step(observed: Observed, name: str) -> float:
    """The mean step to which a column was rounded. Counts go in small steps of their own."""
    column = observed.column(name)
    steps = observed.rounding(name).steps(column[column != 0])
    return float(np.where((name in _COUNTS) & (steps < 10), 0.0, steps).sum() / max(len(steps), 1))


def time_given_steps(observed: Observed, expected: Expected) -> Finding:
    observed.column("time")
    given = [name for name in _COUNTS if name in observed.columns]
    if not given:
        raise Skip("needs the column events or visits")
    solution = expected.own()
    exact = {name: solution.moments(name) for name in ("time", *given)}
    if not all(total.sd < math.inf for total in exact.values()):
        raise Skip("the theory gives no finite spread")
    totals = [name for name, total in exact.items() if total.sd > 1e-4 * total.mean]
    if "time" not in totals or len(totals) == 1:
        raise Skip(f"the {'number of steps' if 'time' in totals else 'time'} hardly varies")
    weights, variance = _weights(solution, totals)
    time, bias = exact["time"], 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        adjusted = np.full(observed.runs, time.mean)
        for name, weight in zip(totals, weights, strict=True):
            column, (mean, sd, *_) = observed.column(name), exact[name]
            adjusted += weight * time.sd * ((column - mean) / sd)
            if observed.ensemble is None:
                bias += abs(weight) * _rounding_step(observed, name) / 2 / sd
        # Truncation, or rounding halves up, shifts a mean by an amount that no runs average away.
        variance = (variance + observed.runs * np.square(bias)) * np.square(time.sd)
        sums = adjusted.sum(), np.square(adjusted).sum()
        cells = mean_test(observed.runs, time.mean, variance, *sums)
    return Finding(cells, lambda _: f"given {' and '.join(totals[1:])}")
