"""From a Laplace transform back to the function of time, with an estimate of the error.

On the vertical line s_k = (A + 2πik) / P, the transform's values are the Fourier coefficients of
the function times exp(−At/P), repeated with the period P. The repeats add an error of exp(−A).
Contours that bend to the left would be unsafe for a narrow peak far from t = 0.

The series converges slowly, because the function starts abruptly at t = 0. Abate and Whitt's Euler
method averages its last partial sums by binomial weights, which serves the one time P/2. Kaiser's
weights do the same for a whole *octave* of times, from top/2 to top, so all of those share a line.
A narrow peak needs more terms. They are added until the average stops changing.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from analytic.solver.wide import Numbers
from copolymer.support.values import Floats, Integers

# From the nodes s, the transforms of several functions, as [node, function].
Transform: TypeAlias = Callable[[Numbers], Numbers]

_PERIOD = 3  # P, in units of the octave's top
_DAMPING = 29  # A. Rounding errors grow by up to exp(A / _PERIOD)
_BLOCK = 16  # terms that are added at a time
_TOLERANCE = 1e-10  # of a function's bound, but never more than _ENOUGH
_ENOUGH = 2e-9
_FLOOR = 1e-10  # no larger value is taken for 0

# Averaging the last 64 partial sums is the same as fading out the last 64 terms.
_AVERAGE = np.kaiser(64, 32)
_FADE = _AVERAGE[::-1].cumsum()[::-1] / _AVERAGE.sum()
_WEIGHTS = np.append(np.ones(_BLOCK), _FADE)
# [probe, term]: what the last block of terms changed, at times all over the octave.
_PROBES = np.linspace(0.5, 1, 24) / _PERIOD
_CHANGE = np.exp(np.outer(_PROBES, _DAMPING + 2j * np.pi * np.arange(len(_WEIGHTS))))
_CHANGE *= _WEIGHTS - np.append(_FADE, np.zeros(_BLOCK))


class Block(NamedTuple):
    terms: Numbers  # [term, function]
    error: Floats  # [function]. That of the last block holds for the series


def octaves(times: Floats, earliest: float) -> Iterator[tuple[float, Integers]]:
    """The top of each octave that holds any of the times from `earliest` on, with their places."""
    places = np.flatnonzero(times >= earliest)
    powers = np.ceil(np.log2(times[places]))
    for power in np.unique(powers):
        yield 2.0 ** float(power), places[powers == power]


def series(transform: Transform, bounds: ArrayLike, top: float, steps: int) -> Iterator[Block]:
    """The series for one octave, block by block, so that a wide one need not be held whole.

    `bounds` are the most that the functions can be from this octave on. `steps` bounds the
    reactions on the shortest way through a run, and so how narrow a peak can be, and the rounding
    error of the transform.
    """

    def terms_from(first: int) -> Numbers:
        k = np.arange(first, first + _BLOCK)
        nodes = (_DAMPING + 2j * np.pi * k) / (_PERIOD * top)
        return transform(nodes) * (np.where(k, 2, 1) / (_PERIOD * top))[:, np.newaxis]

    rounding = math.exp(_DAMPING / _PERIOD) * math.ulp(1) * math.sqrt(steps + 64)
    repeats = 2 * math.exp(-_DAMPING) * np.asarray(bounds)
    tolerance = np.minimum(_TOLERANCE * np.asarray(bounds), _ENOUGH)
    count, most = len(_WEIGHTS), 400 + 50 * math.sqrt(steps)
    recent = np.concatenate([terms_from(first) for first in range(0, count, _BLOCK)])
    size = np.abs(recent).max(axis=0)
    while True:
        change, noise = np.abs(_CHANGE @ recent).max(axis=0), rounding * size * math.sqrt(count)
        # The longer the series, the more slowly its terms fall, and the more of them lie ahead.
        ahead = max(count / (8 * _BLOCK), 1.0)
        error = change * ahead + noise + repeats
        if count > most or not (change * ahead > tolerance + noise).any():
            break
        yield Block(recent[:_BLOCK].copy(), error)
        added = terms_from(count)
        size = np.maximum(size, np.abs(added).max(axis=0))
        recent, count = np.concatenate([recent[_BLOCK:], added]), count + _BLOCK
    for terms in np.split(recent * _WEIGHTS[:, np.newaxis], len(_WEIGHTS) // _BLOCK):
        yield Block(terms, error)


def summed(blocks: Iterable[Block], top: float, times: Floats) -> tuple[Floats, Floats]:
    """The functions as [time, function], and the error of each. What is below that reads 0."""
    share = times / (_PERIOD * top)
    turns = np.vander(np.exp(2j * np.pi * share), _BLOCK, increasing=True)
    turns *= np.exp(_DAMPING * share)[:, np.newaxis]
    onward = np.exp(2j * np.pi * _BLOCK * share)[:, np.newaxis]
    total = np.zeros(())
    for block in blocks:
        total = total + (turns[:, : len(block.terms)] @ block.terms).real
        turns *= onward
    total[total < np.minimum(block.error, _FLOOR)] = 0.0
    return total, np.nan_to_num(block.error, nan=math.inf, posinf=math.inf)
