"""Intervals around simulated means that hold however heavy the tails are."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from copolymer.support.values import Floats

MISS_RATE = 0.05
# Intervals that are only approximate get the margin that Markov's bounds have on normal data.
_APPROXIMATE_MISS_RATE = 0.005


class Estimate(NamedTuple):
    theory: float
    simulation: float
    low: float
    high: float
    z: float  # the difference in standard errors, before any change of scale

    def mapped(self, monotone: Callable[[Floats], Any]) -> "Estimate":
        """The same estimate on another scale."""
        with np.errstate(divide="ignore"):
            theory, simulation, *ends = map(float, monotone(np.array(self[:4])))
        return Estimate(theory, simulation, min(ends), max(ends), self.z)


def from_moments(sample: Floats, mean: float, sd: float, excess_kurtosis: float) -> Estimate:
    """If the theory's moments are right, the interval misses its mean at most 1 time in 20.

    The width is the smaller of Markov's bounds on the second and fourth powers of the sample mean.
    The sample's own spread would be too small whenever it lacked the rare long runs.
    """
    runs, observed = len(sample), float(sample.mean())
    error = sd / math.sqrt(runs)
    width = float(np.fmin(MISS_RATE**-0.5, ((3 + excess_kurtosis / runs) / MISS_RATE) ** 0.25))
    half = width * error
    return Estimate(mean, observed, observed - half, observed + half, (observed - mean) / error)


def from_jackknife(counts: Floats, statistic: Callable[[Floats], float], theory: float) -> Estimate:
    """For a statistic of the runs' pooled counts [run, ...], with its leading bias removed."""
    runs, pooled = len(counts), counts.sum(axis=0)
    without_one = np.array([statistic(pooled - own) for own in counts])
    pseudo = runs * statistic(pooled) - (runs - 1) * without_one
    observed, error = float(pseudo.mean()), float(pseudo.std(ddof=1)) / math.sqrt(runs)
    return from_error(theory, observed, error, runs - 1)


def from_error(theory: float, observed: float, error: float, freedom: float = 1e9) -> Estimate:
    """For a nearly normal estimate, whose standard error has so many degrees of freedom."""
    half = float(special.stdtrit(freedom, 1 - _APPROXIMATE_MISS_RATE / 2)) * error
    return Estimate(theory, observed, observed - half, observed + half, (observed - theory) / error)
