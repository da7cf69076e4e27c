"""The mean time, with the part that a run's events and visits explain taken out.

Most of the spread in time comes from how many steps a run took. What is left shows how long the
steps were, so a slightly wrong rate stands out in far fewer runs.
"""

import math

import numpy as np

from analytic.solution import Solution
from copolymer.values import Floats
from validation.checks.evidence import mean_test
from validation.checks.inputs import Expected, Finding, Observed, Skip

_COUNTS = ("events", "visits")
# A share of each total's variance that is never explained away. In a stiff model, events fix the
# time more closely than a table's rounding does. In a one-step model, they equal the visits.
_SLACK = 0.0025


def _weights(solution: Solution, totals: list[str]) -> tuple[Floats, float]:
    """The exact regression of the first standardised total on the rest, as weights that give its
    residual, and a little more than that residual's variance."""
    covariance = np.array([[solution._correlation(a, b) for b in totals] for a in totals])
    covariance += _SLACK * np.eye(len(totals))
    weights = np.append(1.0, -np.linalg.solve(covariance[1:, 1:], covariance[1:, 0]))
    return weights, float(weights @ covariance @ weights)


def pace(observed: Observed, expected: Expected) -> Finding:
    observed.column("time")
    given = [name for name in _COUNTS if name in observed.columns]
    if not given:
        raise Skip("needs the column events")
    solution = expected.own()
    exact = {name: solution._moments(name) for name in ("time", *given)}
    totals = [name for name, total in exact.items() if 1e-4 * total.mean < total.sd < math.inf]
    if "time" not in totals or len(totals) == 1:
        raise Skip("it hardly varies")
    weights, variance = _weights(solution, totals)
    time = exact["time"]
    with np.errstate(over="ignore", invalid="ignore"):
        adjusted = np.full(observed.runs, time.mean)
        for name, weight in zip(totals, weights * time.sd, strict=True):
            adjusted += weight * ((observed.column(name) - exact[name].mean) / exact[name].sd)
        sums = adjusted.sum(), np.square(adjusted).sum()
        cells = mean_test(observed.runs, time.mean, variance * np.square(time.sd), *sums)
    return Finding(cells, lambda _: f"time, given {' and '.join(totals[1:])}")
