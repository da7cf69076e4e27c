"""What a number of runs can detect, and how many runs a given precision takes."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.moments.cumulants import Moments
from validation.checks import CHECKS
from validation.checks.inputs import Expected
from validation.checks.p_values import total_test
from validation.checks.results import Z_90

# What every verdict answers for. Velocity counts only for a region, or where it is predicted.
HEADLINE = ("error", "time", "velocity", "visits")
ON_ERRORS = ("error", "site_error", "spectrum")  # what guided runs can test
RARE_ERROR = 0.01
FEWEST_RUNS = 30
# Runs that would miss a doubled time or number of visits are too few to agree on.
COARSEST_PRECISION = 1.0


def headline(expected: Expected) -> list[str]:
    """The quantities that a verdict on this theory answers for."""
    has_velocity = expected.network.has_region or expected.claims("velocity")
    return [name for name in HEADLINE if name != "velocity" or has_velocity]


def answered_for(expected: Expected, required: Sequence[str]) -> list[str]:
    """The quantities that a verdict must either test, or list as untested."""
    return [*headline(expected), *required]


def least_alpha(name: str, expected: Expected, alpha: float, is_guided: bool) -> float:
    """A check's share of alpha when every check on our own runs is made."""
    is_made = {"": True, "guided": is_guided, "velocity": expected.claims("velocity")}
    total = sum(check.weight for check in CHECKS.values() if is_made.get(check.only_for))
    return alpha * CHECKS[name].weight / total


class Mean(NamedTuple):
    """One run's error, time, visits, or time a site."""

    exact: Moments
    step: float = 0.0  # its smallest change, if it is a count
    is_error: bool = False

    @classmethod
    def of(cls, quantity: str, expected: Expected) -> "Mean":
        step = {"error": 1 / expected.network.region_size, "visits": 2.0}.get(quantity, 0.0)
        return cls(expected.moments(quantity), step, quantity == "error")


def _catches(mean: Mean, runs: int, alpha: float, deviation: Any) -> Any:
    """Whether the check rejects nine in ten samples whose mean is off by a share, either way.

    The spread of time and visits grows with their mean. A count's deviation also comes in whole
    steps, which add Poisson noise, and nine samples in ten must hold at least one.
    """
    exact = mean.exact
    with np.errstate(all="ignore"):
        shift = deviation * exact.mean
        sd = exact.sd if mean.is_error else exact.sd * (1 + deviation)
        sd = np.hypot(sd, np.sqrt(mean.step * shift))
        excess = shift - Z_90 * sd / math.sqrt(runs)
        means = exact.mean + np.array([excess, -excess])
        above, below = total_test(runs, exact, means, sd * sd).p_value <= alpha
        is_seen = (excess > 0) & (runs * shift >= math.log(10) * mean.step)
    return is_seen & above & (below | (deviation >= 1))


def _smallest(works: Callable[[float], bool], low: float, high: float) -> float:
    """Found by doubling, then by halving the ratio, to three digits."""
    while not works(2 * low):
        low *= 2
        if low > high:
            return math.inf
    high = 2 * low
    for _ in range(10):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if works(middle) else (middle, high)
    return high


def detectable(mean: Mean, runs: int, alpha: float) -> float:
    """The smallest relative deviation that the check on this mean catches with 90% power."""
    exact = mean.exact
    if not 0 < exact.mean < math.inf:
        return math.inf
    share = max(exact.sd / math.sqrt(runs), mean.step / runs, 1e-9 * exact.mean) / exact.mean
    # The first doubling that is caught, and then the first of 1,024 steps up to it.
    for factors in 2.0 ** np.arange(1, 41), 2.0 ** (np.arange(-1023, 1) / 1024):
        with np.errstate(over="ignore"):
            shares = share * factors
        share = float(shares[_catches(mean, runs, alpha, shares)].min(initial=math.inf))
    return share


def runs_needed(mean: Mean, alpha: float, precision: float) -> float:
    """How many runs catch that relative deviation with 90% power. Infinite if none would."""
    exact = mean.exact
    if not 0 < exact.mean < math.inf:
        return FEWEST_RUNS if exact.mean == 0 else math.inf
    noise = min(exact.sd / exact.mean / precision, 1e100)
    # The margin covers the three digits to which `detectable` finds its answer.
    runs = _smallest(
        lambda n: _catches(mean, math.ceil(n), alpha, precision / 1.001),
        max(noise**2, FEWEST_RUNS / 2),
        1e30,
    )
    return max(math.ceil(runs), FEWEST_RUNS) if runs < math.inf else runs
