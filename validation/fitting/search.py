"""The course of one fit: the starts, the best minimum, the scatter, and the profiles."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

from validation.fitting.problem import Point, Problem
from validation.fitting.profiles import Profiles
from validation.fitting.scatter import Scatter, estimate_scatter
from validation.fitting.starts import SAME_MISFIT, lowest, other_minima, starting_places

DEFAULT_STARTS = 5
_ROUGH, _FINE = 1e-4, 1e-10  # a descent ends when a step gains less than this share of the misfit
_MOST_RESTARTS = 3


class Search:
    """Holds what has been found so far, so that Ctrl-C loses none of it.

    Attributes:
        ends: Where the descent from each start ended.
        others: One of those for each minimum but the best.
        profiles: None until they are begun, and if the data are too few for any.
    """

    def __init__(self, problem: Problem, starts: int) -> None:
        self.problem, self.starts = problem, starts
        self.ends: list[Point] = []
        self.others: list[Point] = []
        self.best: Point
        self.scatter = Scatter({}, math.nan, [])
        self.profiles: Profiles | None = None
        self.interrupted = False

    def run(self, show: Callable[[float], None]) -> None:
        try:
            for place in starting_places(self.problem, self.starts):
                show(len(self.ends))
                self.ends.append(self.problem.descend(place, _ROUGH))
                self.best = lowest(self.ends, _ROUGH)
            for _ in range(_MOST_RESTARTS):
                self._settle()
                if not self._profile(show):
                    break
            self.others = other_minima(self.problem, self.best, self.ends, _ROUGH)
        except KeyboardInterrupt:
            if not self.ends:
                raise
            self.interrupted = True

    def _settle(self) -> None:
        """Polish the best point, and weigh all by the scatter about it."""
        problem, before = self.problem, self.problem.errors
        self.profiles = None
        self.best = problem.descend(self.best.place, _FINE)
        self.scatter, self.best = estimate_scatter(problem, self.best, _FINE)
        if problem.errors is not before:
            self.ends = [problem.descend(end.place, _ROUGH) for end in self.ends]

    def _profile(self, show: Callable[[float], None]) -> bool:
        """Follow the profiles, and tell whether they came upon a better point to start from."""
        if math.isinf(self.scatter.rise):
            return False
        done = itertools.count(self.starts + 1)
        self.profiles = Profiles(self.problem, self.best, self.scatter.rise, self.ends)
        self.profiles.follow(lambda: show(next(done)))
        least = min(self.profiles.points, key=lambda point: point.misfit)
        if least.misfit > self.best.misfit - SAME_MISFIT:
            return False
        # Until a descent has started from it, it is not known to be a minimum.
        self.best = least._replace(converged=False)
        return True
