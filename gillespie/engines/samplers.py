"""Exact gamma, Poisson and binomial draws that stay quick and right at any size.

Counts are doubles, because they pass 2^63. They are exact up to 2^53 and rounded above.
Powers are spelt as products, whose rounding is part of what a seed gives.
"""

from __future__ import annotations

import math

import numpy as np

from copolymer.support.compiling import inlined, subroutine
from copolymer.support.values import Floats
from gillespie.engines.arrays import Words
from gillespie.engines.streams import exponential, uniform

# Below this mean, walking up the distribution function beats splitting the problem.
_SMALL_MEAN = 24.0


@inlined
def _normal(stream: Words) -> float:
    """By rejection from an exponential, with a random sign."""
    size = exponential(stream)
    while 2 * exponential(stream) < (size - 1) * (size - 1):
        size = exponential(stream)
    return math.copysign(size, uniform(stream) - 0.5)


@subroutine
def gamma(stream: Words, shape: float) -> float:
    """A gamma draw, by Marsaglia and Tsang's method, with a test that does not cancel."""
    if shape == 1:
        return exponential(stream)
    if not shape < 1e300:
        return shape  # the spread is far below a double's precision
    centre = shape - 1 / 3
    spread = 1 / math.sqrt(9 * centre)
    while True:
        normal = _normal(stream)
        t = spread * normal
        if t <= -1:
            continue
        chance = uniform(stream)
        # The log of the acceptance chance is 3·centre·(log(1+t) − t + t²/2 − t³/3).
        if abs(t) < 1e-3:
            remainder = (
                t * t * (t * t) * (-1 / 4 + t * (1 / 5 + t * (-1 / 6 + t * (1 / 7 - t / 8))))
            )
        elif chance < 1 - 0.0331 * (normal * normal * (normal * normal)):
            break
        else:
            remainder = math.log1p(t) - t * (1 - t * (1 / 2 - t / 3))
        if chance < 1 + 3 * centre * remainder or math.log(chance) < 3 * centre * remainder:
            break
    return centre * ((1 + t) * (1 + t) * (1 + t))


@subroutine
def _skip_arrivals(stream: Words, mean: float) -> tuple[float, float]:
    """The count so far and the small mean that is left of a large Poisson draw.

    Each jump to the arrival nearest the mean leaves about √mean.
    """
    count = 0.0
    while mean > _SMALL_MEAN:
        if mean == math.inf:
            return mean, 0.0
        arrivals = np.floor(mean)
        time = gamma(stream, arrivals)
        if time >= mean:
            return count + binomial(stream, arrivals - 1, mean, time - mean)[0], 0.0
        count += arrivals
        mean -= time
    return count, mean


@inlined
def poisson(stream: Words, mean: float) -> float:
    count = 0.0
    if mean > _SMALL_MEAN:
        count, mean = _skip_arrivals(stream, mean)
    if not mean > 0:
        return count
    while True:
        left, mass, extra = uniform(stream), math.exp(-mean), 0.0
        while left > mass and mass > 0:
            left -= mass
            extra += 1
            mass *= mean / extra
        if mass > 0:
            return count + extra


@subroutine
def binomial(stream: Words, trials: float, weight: float, other: float) -> tuple[float, float]:
    """Split trials in two parts. The smaller part is drawn, so it stays exact."""
    rare = _successes(stream, trials, (weight if weight < other else other) / (weight + other))
    return (rare, trials - rare) if weight < other else (trials - rare, rare)


@inlined
def _successes(stream: Words, trials: float, chance: float) -> float:
    """Draws the order statistic nearest the mean, which leaves a problem of about √mean."""
    count, sign = 0.0, 1.0
    while trials * chance > _SMALL_MEAN and trials < math.inf:
        rank = np.floor(trials * chance)
        below = gamma(stream, rank)
        pivot = below / (below + gamma(stream, trials + 1 - rank))
        if pivot <= chance:
            count += sign * rank
            trials, chance = trials - rank, (chance - pivot) / (1 - pivot)
        else:
            # All trials under the pivot succeed, but for those that fall above `chance`.
            count += sign * (rank - 1)
            trials, chance, sign = rank - 1, (pivot - chance) / pivot, -sign
    if not (chance > 0 and trials < math.inf):
        return count
    odds = chance / (1 - chance)
    while True:
        left, extra = uniform(stream), 0.0
        if left < 1 - trials * chance:
            return count
        mass = math.exp(trials * math.log1p(-chance))
        while left > mass and mass > 0:
            left -= mass
            mass *= odds * (trials - extra) / (extra + 1)
            extra += 1
        if mass > 0:
            return count + sign * extra


@inlined
def pick(stream: Words, weights: Floats, first: int, end: int) -> int:
    """An index drawn in proportion to its weight, or −1 if there is no weight to draw."""
    total = 0.0
    for index in range(first, end):
        total += weights[index]
    chosen, left = -1, uniform(stream) * total
    for index in range(first, end):
        if weights[index] > 0 and left >= 0:
            chosen = index
        left -= weights[index]
    return chosen
