"""A test of the mean of bounded values, by betting against it (Waudby-Smith and Ramdas, 2024).

A gambler stakes a fixed share u of their wealth on each value x, and is paid x / m for each unit
staked. If the true mean is m the game is fair, so by Ville's inequality the chance that their
wealth ever grows K-fold is at most 1 / K. That holds for any distribution, and for any rule for
when to stop. A second gambler bets on the ceiling less x, and so against a mean that is too high.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from copolymer.support.values import Floats
from gillespie.guided.estimates import Estimates
from validation.checks.p_values import Cells

# The wealth is divided equally among these stakes, and between the two gamblers.
STAKES = np.array([0.95, 0.75, *(0.5 ** np.arange(1, 10))])
_HALVINGS = 40


def _log_wealth(runs: Floats, mean: Floats, scatter: Floats, claim: Floats) -> Floats:
    """At least the log of the wealth of the gambler who expects more than `claim`.

    A run multiplies it by (1 + u (mean / claim − 1)) (1 + w d), where d = x / mean − 1 and w < 1.
    The d sum to 0, and ln(1 + w d) ≥ w d + (w + ln(1 − w)) d² (Fan, Grama and Liu, 2015).
    """
    stakes = STAKES.reshape(-1, 1, 1)
    # The wealth falls as the claim rises, so the bound at a higher claim holds too.
    ratio = np.minimum(mean / claim, np.array([[4.0], [1e12]]))
    growth = 1 + stakes * (ratio - 1)
    kept = (1 - stakes) / growth
    each = (runs * np.log(growth) + (1 - kept + np.log(kept)) * scatter).max(axis=1)
    return np.logaddexp.reduce(each, axis=0) - math.log(2 * len(STAKES))


def _log_evidence(found: Estimates, claim: Floats) -> Floats:
    """Against each claim, by the gambler on the side where the runs fell."""
    runs, mean, ceiling, scatter = found
    with np.errstate(all="ignore"):
        top = np.maximum(ceiling, 2 * claim)
        room = np.maximum(top - mean, np.finfo(float).tiny)
        too_low = _log_wealth(runs, mean, scatter, claim)
        too_high = _log_wealth(runs, room, scatter * (mean / room) ** 2, top - claim)
    # A single error refutes the claim that there are none.
    too_low = np.where(claim == 0, np.inf, too_low)
    return np.where(mean > claim, too_low, np.where(mean < claim, too_high, 0.0))


@dataclass(frozen=True)
class _Bets(Cells):
    found: Estimates
    method = "betting bound on guided runs"

    def level_that_refutes(self, cell: int, value: float) -> float:
        found = Estimates._make(np.atleast_1d(part[cell]) for part in self.found)
        return math.exp(-max(_log_evidence(found, np.array([value]))[0], 0))

    def interval(self, cell: Any, level: float) -> tuple[Any, Any]:
        found = Estimates._make(np.atleast_1d(part[cell]) for part in self.found)
        ends = []
        for outside in (np.zeros_like(found.mean), np.maximum(found.ceiling, found.mean)):
            inside = found.mean
            for _ in range(_HALVINGS):
                middle = (inside + outside) / 2
                refuted = _log_evidence(found, middle) > -math.log(level)
                inside, outside = np.where(refuted, (inside, middle), (middle, outside))
            ends.append(outside)
        # Past the ceiling only the fallback's own sums speak, so the runs must refute it too.
        unbounded = (found.ceiling > 0) & (_log_evidence(found, ends[1]) <= -math.log(level))
        unknown = np.isnan(found.mean)
        low, high = np.where(unknown, 0.0, ends[0]), np.where(unknown | unbounded, 1.0, ends[1])
        return low.reshape(np.shape(cell))[()], np.minimum(high, 1).reshape(np.shape(cell))[()]


def betting_test(found: Estimates, claims: Any) -> Cells:
    """Tests chances that guided runs estimate. A cell with no runs, or no claim, has p = 1."""
    claims = np.atleast_1d(claims).astype(float)
    with np.errstate(all="ignore"):
        p_value = np.exp(-np.maximum(_log_evidence(found, claims), 0))
        residual = np.nan_to_num(
            (found.mean - claims) / found.standard_error, posinf=40, neginf=-40
        )
        # The bound is cautious, by about this many standard errors.
        warranted = 3 - special.ndtri(p_value / 2)
    return _Bets(claims, found.mean, np.clip(residual, -warranted, warranted), p_value, found)
