"""What a number of runs can detect, and how many runs a given precision takes."""

import math
from collections.abc import Callable
from typing import Any

from analytic.cumulants import Moments
from copolymer import values
from copolymer.errors import InputError, shown
from validation.checks import CHECKS, TOTAL_WEIGHT
from validation.checks.evidence import total_test

HEADLINE = ("error", "time", "visits")
FEWEST_RUNS = 30
# Runs that would miss a doubled time or number of visits are too few to agree on.
COARSEST_PRECISION = 1.0
_Z_90 = 1.2815515655446004
_MIN_ALPHA = 1e-15


def checked_alpha(alpha: Any) -> float:
    value = values.shaped("alpha", values.finite("alpha", alpha))
    complaint = (
        f"is not a false-alarm rate. Give one from {_MIN_ALPHA:g} to below 1, such as 0.001."
    )
    values.refuse_where("alpha", value, not _MIN_ALPHA <= value < 1, complaint)
    return float(value)


def checked_precision(precision: Any) -> float:
    """A share, from 0.005 or "0.5%"."""
    text = str(precision).strip()
    is_percent = text.endswith("%")
    try:
        share = float(text.removesuffix("%").replace(",", ".")) / (100 if is_percent else 1)
    except ValueError:
        share = math.nan
    if not (0 < share < 1 or (is_percent and share == 1)):
        raise InputError(
            f"precision = {shown(precision)} is not allowed. Give a share up to 100%, "
            "as in 0.5% or 0.005."
        )
    return share


def least_alpha(quantity: str, alpha: float) -> float:
    """A check's share of alpha when every check is made."""
    return alpha * CHECKS[quantity][0] / TOTAL_WEIGHT


def _catches(quantity: str, exact: Moments, runs: int, alpha: float, deviation: float) -> bool:
    """Whether the check rejects nine in ten samples whose mean is too high by this share.

    Too high is the harder side, because the spread grows with the mean: in proportion for time
    and visits, and as its root for a count of errors.
    """
    sd = exact.sd * (math.sqrt(1 + deviation) if quantity == "error" else 1 + deviation)
    excess = deviation * exact.mean - _Z_90 * sd / math.sqrt(runs)
    return excess > 0 and total_test(runs, exact, exact.mean + excess, sd * sd).p_value[0] <= alpha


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


def detectable(quantity: str, exact: Moments, runs: int, alpha: float) -> float:
    """The smallest relative deviation that the check on this mean catches with 90% power."""
    if not 0 < exact.mean < math.inf:
        return 0.0 if exact.mean == 0 else math.inf
    least = max(exact.sd / exact.mean / math.sqrt(runs), 1e-9)
    return _smallest(
        lambda share: _catches(quantity, exact, runs, alpha, share), least, least * 1e12
    )


def runs_needed(quantity: str, exact: Moments, alpha: float, precision: float) -> float:
    """How many runs catch that relative deviation with 90% power. Infinite if none would."""
    if not 0 < exact.mean < math.inf:
        return FEWEST_RUNS if exact.mean == 0 else math.inf
    noise = min(exact.sd / exact.mean / precision, 1e100)
    # The margin covers the three digits to which `detectable` finds its answer.
    runs = _smallest(
        lambda n: _catches(quantity, exact, math.ceil(n), alpha, precision / 1.001),
        max(noise**2, FEWEST_RUNS / 2),
        1e30,
    )
    return max(math.ceil(runs), FEWEST_RUNS) if runs < math.inf else runs
