"""Descends from several starts, and tells the minima apart."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from copolymer.support.values import Floats
from validation.fitting.problem import Point, Problem

SAME_MISFIT = 0.02  # in χ²
_SAME_PLACE = 0.05
_SPREAD = 5.0  # a factor of 150, or 5 kT
_CANDIDATES = 6  # for each start


def starting_places(problem: Problem, count: int) -> Iterator[Floats]:
    """The model's own values, then others around them, which are spread evenly and not at random.

    Each is the best of a few, since a descent gets nowhere from a place where nothing is copied.
    """
    yield problem.start
    if count == 1:
        return
    from scipy.stats import qmc

    low = np.maximum(problem.start - _SPREAD, problem.low)
    high = np.minimum(problem.start + _SPREAD, problem.high)
    sequence = qmc.Halton(len(low), scramble=False).fast_forward(1)  # its first point is a corner
    for _ in range(count - 1):
        yield min(qmc.scale(sequence.random(_CANDIDATES), low, high), key=problem.misfit)


def lowest(points: list[Point], tolerance: float) -> Point:
    """The first of the best, so that what the data leave open stays near the model's own value."""
    least = min(point.misfit for point in points)
    return next(point for point in points if point.misfit <= least * (1 + tolerance) + tolerance)


def other_minima(problem: Problem, best: Point, ends: list[Point], tolerance: float) -> list[Point]:
    """One of the ends for each minimum but the best one, the lowest first."""
    minima = [best]
    for end in sorted((end for end in ends if end.converged), key=lambda end: end.misfit):
        if not any(_are_one(problem, end, known, tolerance) for known in minima):
            minima.append(end)
    return minima[1:]


def _are_one(problem: Problem, first: Point, second: Point, tolerance: float) -> bool:
    """Whether they are equally low, with no ridge between them."""
    gaps = np.abs(first.place - second.place)
    same = SAME_MISFIT + 10 * tolerance * first.misfit
    if gaps.max() < _SAME_PLACE:
        return True
    if abs(first.misfit - second.misfit) > same:
        return False
    middle, widest = (first.place + second.place) / 2, int(gaps.argmax())
    starts = [middle, first.place.copy(), second.place.copy()]
    for start in starts:
        start[widest] = middle[widest]
    passes = (problem.descend(start, tolerance, widest).misfit for start in starts)
    return any(misfit <= first.misfit + same for misfit in passes)
