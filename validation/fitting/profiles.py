"""Profile intervals: the values at which the misfit, minimised over the others, is low enough.

A descent cannot bring back a parameter that has drifted to where it does nothing. So the profiles
share what they find: an end is sought again from their points, and if any of them lies beyond it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from copolymer.support.values import Floats
from validation.fitting.least_squares import crossing
from validation.fitting.problem import STEP, Point, Problem

SIDES = (-1, 1)
_PRECISION = 3e-3  # of an end, as a share of its distance from the best value
_LEVEL = 0.1  # a direction is level if a step of 1 moves the residuals by this share of an interval
_DRAGGED = 0.1
_AS_GOOD = 0.1  # a misfit that has risen by this share of what an interval allows is as good as any
_MOST_ROUNDS = 3
_FILLED_IN = (0.01, 0.04, 0.15, 0.4, 0.7)

End = tuple[int, int]  # a coordinate and a side


def _effect(point: Point, index: int) -> float:
    return float(np.linalg.norm(point.slopes[:, index]))


class Profiles:
    """Each parameter's profile, as far as it has been followed.

    Attributes:
        traces: For each coordinate, the lowest point found at each value that it was held at.
        ends: The coordinate of each end that has been found. An open one is infinite.
        undetermined: The coordinates that are open at both ends, or have no one best value.
    """

    def __init__(self, problem: Problem, best: Point, rise: float, minima: list[Point]) -> None:
        self.problem, self.best, self.rise, self._minima = problem, best, rise, minima
        self.traces: list[dict[float, Point]] = [{x: best} for x in best.place]
        self.ends: dict[End, float] = {}
        self.undetermined: set[int] = set()
        self._tolerance = 0.3 * _PRECISION * rise / (best.misfit + rise)

    @property
    def points(self) -> list[Point]:
        return [*self._minima, *(point for trace in self.traces for point in trace.values())]

    @property
    def inside(self) -> list[Point]:
        """The points that fit well enough to lie within every interval."""
        return [point for point in self.points if self._distance(point) < 1 + _PRECISION]

    def follow(self, on_end: Callable[[], None]) -> None:
        """Find every end."""
        every = list(itertools.product(range(len(self.traces)), SIDES))
        for index, side in every:
            self.ends[index, side] = self._end(index, side, self.best)
            on_end()
        for index, side in every:
            self._revive_the_idle(index, side)
        for _ in range(_MOST_ROUNDS):
            if not [end for end in every if self._extend(*end)]:
                break
        for index, side in [end for end in every if math.isinf(self.ends[end])]:
            self._examine_open_end(index, side)
        self.undetermined |= {
            i for i, _ in every if self.ends[i, 1] == -self.ends[i, -1] == math.inf
        }

    def is_as_good(self, point: Point) -> bool:
        return point.misfit <= self.best.misfit + _AS_GOOD * self.rise

    def level(self, point: Point) -> float:
        """The length of the slopes along a direction, below which the data do not tell it."""
        noise = 3 * STEP * float(np.linalg.norm(point.slopes, 2))
        return max(_LEVEL * math.sqrt(self.rise), noise)

    def _distance(self, point: Point) -> float:
        """From the best fit, where an end is at 1."""
        return math.sqrt(max(point.misfit - self.best.misfit, 0) / self.rise)

    def _tangent(self, point: Point, index: int) -> tuple[Floats, float]:
        """How all coordinates follow a step of 1 in this one, and how far the residuals move."""
        others = np.arange(len(point.place)) != index
        # The penalty keeps still those that do nothing.
        penalty = _LEVEL * self.level(point) * np.eye(others.sum())
        rows = np.vstack([point.slopes[:, others], penalty])
        target = np.append(-point.slopes[:, index], np.zeros(len(penalty)))
        tangent = np.ones(len(others))
        tangent[others] = np.linalg.lstsq(rows, target)[0]
        return tangent, float(np.linalg.norm(point.slopes @ tangent))

    def _point_at(self, index: int, value: float, guides: list[Point]) -> Point:
        """Descend from where the guides lead, and keep the point if it is the lowest there."""
        starts = []
        for guide in guides:
            tangent, _ = self._tangent(guide, index)
            starts += [guide.place + (value - guide.place[index]) * tangent, guide.place.copy()]
        for start in starts:
            start[index] = value
            np.clip(start, self.problem.low, self.problem.high, out=start)
        start = min(starts, key=self.problem.misfit)
        point = self.problem.descend(start, self._tolerance, index)
        known = self.traces[index].get(value, point)
        self.traces[index][value] = min(point, known, key=lambda each: each.misfit)
        return self.traces[index][value]

    def _end(self, index: int, side: int, origin: Point) -> float:
        """The first end that lies beyond a point of this profile."""
        begin = origin.place[index]
        most = abs((self.problem.low, self.problem.high)[side > 0][index] - begin)
        walked = {0.0: origin}

        def distance(reach: float) -> float:
            if reach not in walked:
                inner = max(r for r, p in walked.items() if r < reach and self._distance(p) < 1)
                walked[reach] = self._point_at(index, begin + side * reach, [walked[inner]])
            return self._distance(walked[reach])

        steepness = self._tangent(origin, index)[1] / math.sqrt(self.rise)
        guess = 0.5 / max(steepness, 1)  # half way to where a parabola would end
        reach = crossing(distance, guess, most, _PRECISION) if most else math.inf
        beyond = [point for r, point in sorted(walked.items()) if r >= reach * (1 - 3 * _PRECISION)]
        # It may have been the model that came to an end, and not the fit.
        first_bad = next((point for point in beyond if self._distance(point) > 0.9), None)
        if first_bad is None or math.isinf(first_bad.misfit):
            return side * math.inf
        return begin + side * reach

    def _revive_the_idle(self, index: int, side: int) -> None:
        """Try an end again with each parameter that does nothing there put back where it acts."""
        end, trace = self.ends[index, side], self.traces[index]
        if math.isinf(end):
            return
        value = min(trace, key=lambda x: abs(x - end))
        sizes = np.linalg.norm(trace[value].slopes, axis=0)
        for idle in np.flatnonzero(sizes < self.level(trace[value])).tolist():
            inside = [p for p in self.traces[idle].values() if self._distance(p) < 1]
            lively = [p for p in inside if _effect(p, idle) > self.level(p)]
            lively.sort(key=lambda point: _effect(point, idle))
            for guide in lively[:1] + lively[1:][-1:]:
                point = self._point_at(index, value, [guide])
                if self._distance(point) < 1 - 2 * _PRECISION:
                    self.ends[index, side] = self._end(index, side, point)
                    return

    def _extend(self, index: int, side: int) -> bool:
        """Seek an end again if a point that fits well enough lies beyond it."""
        best, end = self.best.place[index], self.ends[index, side]
        outermost = max(self.inside, key=lambda point: side * point.place[index])
        value = outermost.place[index]
        if side * (value - best) <= side * (end - best) * (1 + 3 * _PRECISION):
            return False
        origin = self._point_at(index, value, [outermost])
        self.ends[index, side] = value
        if self._distance(origin) < 1:
            self.ends[index, side] = self._end(index, side, origin)
        # What was found on the way there may have been too high.
        trace = self.traces[index]
        between = {x for x in trace if 0 < (x - best) / (value - best) < 1}
        between |= {best + share * (value - best) for share in _FILLED_IN}
        for x in sorted(between, key=lambda x: -side * x):
            origin = self._point_at(index, x, [origin, self.best])
        return True

    def _examine_open_end(self, index: int, side: int) -> None:
        """Where a level valley runs into one parameter's bound, it is open for all that it moves.

        Their ends were set by that bound, and not by the data.
        """
        inside = [point for point in self.traces[index].values() if self._distance(point) < 1]
        last = max(inside, key=lambda point: side * point.place[index])
        tangent, steepness = self._tangent(last, index)
        if steepness > self.level(last):
            return
        for other in np.flatnonzero(np.abs(tangent) > _DRAGGED).tolist():
            way = side * int(np.sign(tangent[other]))
            self.ends[other, way] = way * math.inf
            if self.is_as_good(last):
                self.undetermined.add(other)
