"""The statistical tests. Each takes many cells at once, and gives each a two-sided p-value."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from analytic.moments.cumulants import Moments
from copolymer.support.values import Floats

# Rounding in sums over runs and sites stays far below this share of a value.
_ROUNDING = 1e-7
# The numerical error of an exact chance in time.
_OF_A_CHANCE = 1e-9
# The bound is sharpest for deviations of about √_TUNING standard errors.
_TUNING = 20.0
_CHEBYSHEV_SHARE = 0.01
# A mean of n counts as near normal while skewness² / n and |excess kurtosis| / n are below this.
_NEAR_NORMAL, _FEWEST_FOR_NORMAL = 0.002, 100
# Four moments say too little of the tail beyond this, so there the bound must reject as well.
_FAR_TAIL = 1e-6


@dataclass(frozen=True)
class Cells:
    """Theory against simulation. A p-value is NaN where the theory is not finite.

    A residual is on the scale of a normal variable. Where one rare event is far more than a
    standard error, it counts for only as much as its chance warrants.
    """

    theory: Floats
    simulation: Floats
    residual: Floats
    p_value: Floats  # may pass 1
    method = ""

    def interval(self, cell: Any, level: float) -> tuple[Any, Any]:
        """The values of the theory that the simulation would not reject."""
        unknown = self.simulation[cell] * math.nan
        return unknown, unknown


@dataclass(frozen=True)
class _Bounded(Cells):
    standard_error: Floats
    spread: Floats
    method = "bound for any distribution"

    def interval(self, cell: Any, level: float) -> tuple[Any, Any]:
        width = self.spread[cell] + 1 / _TUNING
        needed = np.log(width * _TUNING) / 2 - math.log(level * (1 - _CHEBYSHEV_SHARE))
        reach = np.minimum(np.sqrt(2 * width * needed), 1 / math.sqrt(level * _CHEBYSHEV_SHARE))
        half = reach * self.standard_error[cell]
        return self.simulation[cell] - half, self.simulation[cell] + half


def martingale_test(
    theory: Any, simulation: Any, squares: Any, variances: Any, expected_variances: Any
) -> Cells:
    """Tests a difference that is a sum of terms with mean zero, whatever their tails.

    With Q = (squares + 2·variances) / 3, exp(λ·difference − λ²Q/2) has mean at most 1 for every λ,
    because exp(x − x²/6) ≤ 1 + x + x²/3. So has its average over a normal λ, and Markov's
    inequality turns that into a p-value. A little of Chebyshev's bound is mixed in, for deviations
    that swamp Q.
    """
    theory, simulation = np.atleast_1d(theory, simulation)
    with np.errstate(all="ignore"):
        floor = (_ROUNDING * theory) ** 2
        scale = expected_variances + floor
        residual = np.where(simulation == theory, 0.0, (simulation - theory) / np.sqrt(scale))
        spread = np.nan_to_num((squares + 2 * (variances + floor)) / (3 * scale), nan=1.0)
        width = spread + 1 / _TUNING
        mixture = np.nan_to_num(np.exp(residual**2 / (2 * width)) / np.sqrt(width * _TUNING))
        p_value = 1 / ((1 - _CHEBYSHEV_SHARE) * mixture + _CHEBYSHEV_SHARE * residual**2)
        # A few large terms make the sum's own spread the fair measure, unless p says more.
        size = np.abs(residual)
        warranted = np.fmax(size / np.sqrt(np.maximum(spread, 1)), normal_score(p_value))
        residual = np.copysign(np.minimum(size, warranted), residual)
    p_value = np.where(np.isfinite(theory + scale), p_value, np.nan)
    return _Bounded(theory, simulation, residual, p_value, np.sqrt(scale), spread)


def normal_score(p_value: Any) -> Any:
    """How many standard errors a normal variable needs for a two-sided p-value."""
    return -special.ndtri(np.minimum(p_value, 1) / 2)


def mean_test(runs: int, mean: Any, variance: Any, total: Any, total_of_squares: Any) -> Cells:
    """Tests means, given each one's exact variance and the sums over runs."""
    with np.errstate(all="ignore"):
        observed = total / runs
        squares = np.maximum(total_of_squares / runs - observed**2, 0) + (observed - mean) ** 2
        variance = (variance + (_ROUNDING * mean) ** 2) / runs
    return martingale_test(mean, observed, squares / runs, variance, variance)


@dataclass(frozen=True)
class _NearNormal(Cells):
    standard_error: Floats
    skewness: float
    bound: Cells
    method = "near-normal mean, corrected for skew"

    def interval(self, cell: Any, level: float) -> tuple[Any, Any]:
        normal, t = float(special.ndtri(level / 2)), self.skewness / 6
        low, high = (
            (z - t) * (1 + t * (z - t) + (t * (z - t)) ** 2 / 3) for z in (normal, -normal)
        )
        centre, unit = self.simulation[cell], self.standard_error[cell]
        lower, upper = centre - high * unit, centre - low * unit
        least, most = self.bound.interval(cell, level) if level < _FAR_TAIL else (lower, upper)
        return np.minimum(lower, least), np.maximum(upper, most)


def total_test(runs: int, exact: Moments, mean: Any, variance: Any) -> Cells:
    """Tests means of one total, by the sharper near-normal test where its moments allow that."""
    shape = np.max(np.abs([np.square(exact.skewness), exact.excess_kurtosis]))
    is_spread = exact.sd > 1e3 * _ROUNDING * abs(exact.mean)
    with np.errstate(over="ignore", invalid="ignore"):
        squares, expected = variance + np.square(mean - exact.mean), np.square(exact.sd) / runs
    bound = martingale_test(exact.mean, mean, squares / runs, expected, expected)
    if not (runs >= _FEWEST_FOR_NORMAL and shape <= _NEAR_NORMAL * runs and is_spread):
        return bound
    standard_error, skewness = exact.sd / math.sqrt(runs), exact.skewness / math.sqrt(runs)
    with np.errstate(over="ignore"):
        residual = np.clip((bound.simulation - exact.mean) / standard_error, -1e100, 1e100)
    # Wilson and Hilferty's cube root, which makes a gamma variable of this skewness normal.
    root = np.cbrt(1 + residual * skewness / 2)
    normal = 3 * residual / (1 + root + root**2) + skewness / 6
    p_value = np.maximum(2 * special.ndtr(-abs(normal)), np.minimum(bound.p_value, _FAR_TAIL))
    cells = bound.theory, bound.simulation, residual, p_value
    return _NearNormal(*cells, np.array([standard_error]), skewness, bound)


@dataclass(frozen=True)
class _Binomial(Cells):
    successes: Floats
    trials: Floats
    method = "exact binomial"

    def interval(self, cell: Any, level: float) -> tuple[Any, Any]:
        hits, misses = self.successes[cell], self.trials[cell] - self.successes[cell]
        return (
            np.where(hits > 0, special.betaincinv(hits, misses + 1, level / 2), 0.0),
            np.where(misses > 0, 1 - special.betaincinv(misses, hits + 1, level / 2), 1.0),
        )


def binomial_test(successes: Any, trials: Any, chance: Any) -> Cells:
    """Twice the smaller exact tail."""
    hits, trials, chance = np.broadcast_arrays(successes * 1.0, trials * 1.0, np.clip(chance, 0, 1))
    misses = trials - hits
    with np.errstate(all="ignore"):
        share = hits / trials
        deviance = special.kl_div(hits, trials * chance) + special.kl_div(
            misses, trials * (1 - chance)
        )
        residual = np.nan_to_num(np.sign(share - chance) * np.sqrt(2 * np.abs(deviance)))
    # The tail on the far side of the mean holds half the mass or more.
    above = hits > trials * chance
    below = hits < trials * chance
    tail = np.where(np.isnan(chance), np.nan, 1.0)
    tail[above] = special.betainc(hits[above], misses[above] + 1, chance[above])
    tail[below] = special.betainc(misses[below], hits[below] + 1, 1 - chance[below])
    return _Binomial(chance, share, residual, 2 * tail, hits, trials)


def binomial_within(fewest: Any, most: Any, trials: Any, lowest: Any, highest: Any) -> Cells:
    """The same where the successes and their chance are known only within ranges.

    The chance may be a mean over unlike trials, whose tails are no heavier (Hoeffding, 1956).
    """
    lowest, highest = lowest - _OF_A_CHANCE, highest + _OF_A_CHANCE
    middle = (lowest + highest) / 2
    hits = np.clip(np.round(trials * middle), fewest, most)
    cells = binomial_test(hits, trials, np.clip(hits / np.maximum(trials, 1), lowest, highest))
    return replace(cells, theory=np.clip(middle, 0, 1))
