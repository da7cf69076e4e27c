"""Checks of a table's times against their exact distribution function, whatever their rounding."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analytic.solution import Solution
from copolymer.support.values import Floats
from validation.checks.inputs import Expected, Finding, Observed, Skip
from validation.checks.p_values import binomial_within

_SHARES = np.array([0.002, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 0.998])
LONGEST_FOR_TIMES = 10**5
# Given release by a limit, the times are known too roughly if that is less likely than this.
_LEAST_FINISHED = 1e-5


@dataclass(frozen=True)
class _Quantiles:
    """Of the times of runs that finish by a limit. It is a value, so that it can be remembered."""

    limit: float

    def __call__(self, solution: Solution) -> Floats:
        finished = share_by(solution, self.limit)
        if finished < _LEAST_FINISHED:
            raise Skip("next to no run should finish")
        return solution.time_quantiles(_SHARES * finished)


def share_by(solution: Solution, limit: float) -> float:
    return 1.0 if limit == np.inf else float(solution.at(limit).finished[0])


def between_steps(cuts: Floats, observed: Observed) -> Floats:
    """The cuts, each moved to where no rounded time can straddle it."""
    steps = observed.rounding("time").steps(cuts)
    with np.errstate(all="ignore"):
        return np.unique(np.where(steps > 0, (np.floor(cuts / steps) + 0.5) * steps, cuts))


def _cuts(observed: Observed, expected: Expected) -> Floats:
    cuts = expected.remembered(_Quantiles(observed.time_limit))
    cuts = between_steps(cuts[np.isfinite(cuts)], observed)
    if not len(cuts := cuts[cuts < observed.time_limit * (1 - 1e-9)]):
        raise Skip("the times are too coarse")
    return cuts


def counts_below(observed: Observed, cuts: Floats) -> tuple[Floats, Floats]:
    """How many times were surely below each cut before they were rounded, and how many may be."""
    times = np.sort(observed.column("time"))
    reach = 0.4999 * observed.rounding("time").steps(times)
    surely, maybe = (np.searchsorted(np.sort(times + way * reach), cuts) for way in (1, -1))
    return surely.astype(float), maybe.astype(float)


def time_distribution(observed: Observed, expected: Expected) -> Finding:
    if observed.ensemble is not None or "time" not in observed.columns:
        raise Skip("")
    if expected.network.length > LONGEST_FOR_TIMES and not observed.stopped:
        raise Skip(f"the exact distribution takes too long past {LONGEST_FOR_TIMES:,} sites")
    cuts, solution = _cuts(observed, expected), expected.own()
    course, finished = solution.at(cuts), share_by(solution, observed.time_limit)
    chances, error = course.finished / finished, 2 * course.uncertainty() / finished
    lowest = chances * finished / share_by(solution, observed.time_limit + observed.limit_doubt)
    cells = binomial_within(
        *counts_below(observed, cuts), observed.runs, lowest - error, chances + error
    )
    return Finding(cells, lambda cell: f"share below {cuts[cell]:.4g}", (0.0, 1.0))


def share_finished(observed: Observed, expected: Expected) -> Finding:
    if observed.time_limit == np.inf:
        raise Skip("")
    course = expected.own().at([observed.time_limit, observed.time_limit + observed.limit_doubt])
    (lowest, highest), error = course.finished[:, np.newaxis], course.uncertainty()
    runs, finished = observed.runs + observed.stopped, observed.runs
    cells = binomial_within(finished, finished, runs, lowest - error, highest + error)
    return Finding(cells, lambda _: f"by time {observed.time_limit:.6g}", (0.0, 1.0))
