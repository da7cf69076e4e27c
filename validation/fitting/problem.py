"""The residuals of the measurements at any values of the free parameters, and the way downhill."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

import analytic
from copolymer.model import Model
from copolymer.parameters import changed
from copolymer.support.errors import InputError
from copolymer.support.values import Floats, Integers
from copolymer.template import Template
from validation.fitting.columns import AT, IN_TIME, QUANTITIES
from validation.fitting.free import Free
from validation.fitting.least_squares import minimise
from validation.fitting.measurements import Measurements

# Of a coordinate, for slopes. Curves in time are right to 10^-10, so a shorter one would be noisy.
STEP = 1e-5
_HUGE = 1e50  # larger residuals would overflow in the fitter
_STEPS_FOR_EACH = 40  # free parameter
_GUESSED_SCATTER = 0.1
_PULL = 0.3  # in roots of the tolerance, so that it moves no minimum by more than that allows

Setting = dict[str, float]
# For each quantity: the numbers of its measurements, and their times.
Wanted = dict[str, tuple[Integers, Floats]]


class Point(NamedTuple):
    """Where a descent ended. Its misfit is infinite if the model cannot be solved there."""

    place: Floats  # [coordinate]
    misfit: float
    slopes: Floats  # [measurement, coordinate], those of a held coordinate included
    converged: bool


def wanted_by(cells: pd.DataFrame) -> Wanted:
    rows = {name: cells[cells["quantity"] == name] for name in QUANTITIES}
    return {name: (r.index.to_numpy(), r[AT].to_numpy()) for name, r in rows.items() if len(r)}


class Problem:
    """A model, its free parameters, and the measurements that they are to fit.

    Attributes:
        errors: What each residual is divided by. Where no standard error was given, it is a guess
            until `scatter.estimate_scatter` improves it.
    """

    def __init__(
        self,
        model: Model,
        template: Template,
        region: tuple[int, int] | None,
        data: Measurements,
        free: list[Free],
    ) -> None:
        self.model, self.template, self.region = model, template, region
        self.data, self.free = data, free
        self.start = np.array([each.coordinate(each.start) for each in free])
        self.low, self.high = np.array([each.range for each in free]).T
        cells = data.cells
        self.measured = cells["measured"].to_numpy()
        sizes = cells["measured"].abs().groupby(cells["quantity"]).transform("mean")
        self.sizes = np.where(sizes > 0, sizes, 1.0)
        self.errors = np.where(cells["se"].isna(), _GUESSED_SCATTER * self.sizes, cells["se"])
        self._wanted = [wanted_by(rows) for _, rows in cells.groupby("setting")]
        self._remembered = functools.lru_cache(maxsize=4 * len(free) + 4)(self._predictions)

    def values(self, place: Floats) -> dict[str, float]:
        return {each.name: each.value(x) for each, x in zip(self.free, place, strict=True)}

    def solver(self, values: Mapping[str, float]) -> Callable[[Setting, Wanted, Floats], None]:
        """A function that solves one set of conditions, and puts what is wanted into an array."""
        # Named parameters are set once for all. The others may be parts of a condition.
        named = {name: values[name] for name in values.keys() & self.model.parameters}
        model = self.model.replace(**named)
        others = {name: value for name, value in values.items() if name not in named}

        def solve(setting: Setting, wanted: Wanted, into: Floats) -> None:
            solution = analytic.solve(changed(model, setting | others), self.template, self.region)
            for name, (numbers, times) in wanted.items():
                into[numbers] = getattr(solution.at(times) if name in IN_TIME else solution, name)

        return solve

    def predictions(self, place: Floats) -> Floats:
        """An InputError names the first row for which there is none."""
        return self._remembered(tuple(place))

    def _predictions(self, place: tuple[float, ...]) -> Floats:
        solve, found = self.solver(self.values(np.array(place))), np.empty(len(self.measured))
        for setting, wanted in zip(self.data.settings, self._wanted, strict=True):
            try:
                solve(setting, wanted, found)
            except InputError as error:
                first = min(numbers[0] for numbers, _ in wanted.values())
                raise InputError(f"{self._row_of(first)}: {error}") from None
        for number in np.flatnonzero(~(np.abs(found) < _HUGE * self.errors))[:1]:
            raise InputError(
                f"{self._row_of(number)}: the model's {self.data.cells['quantity'][number]} is "
                f"{found[number]:g}, which cannot be fitted. Start from other values."
            )
        return found

    def _row_of(self, number: int) -> str:
        return f"{self.data.place} {self.data.cells['row'][number]:,}"

    def residuals(self, place: Floats) -> Floats:
        try:
            return (self.measured - self.predictions(place)) / self.errors
        except InputError:
            return np.full(len(self.measured), math.inf)

    def misfit(self, place: Floats) -> float:
        return float(np.square(self.residuals(place)).sum())

    def slopes(self, place: Floats, coordinates: Integers) -> Floats:
        """By differences, which are taken backwards where a bound or the model stops them."""
        here, slopes = self.residuals(place), np.zeros((len(self.measured), len(coordinates)))
        for column, index in enumerate(coordinates):
            for step in (STEP, -STEP):
                moved = place.copy()
                moved[index] += step
                is_allowed = self.low[index] <= moved[index] <= self.high[index]
                if is_allowed and np.isfinite(there := self.residuals(moved)).all():
                    slopes[:, column] = (there - here) / step
                    break
        return slopes

    def descend(self, start: Floats, tolerance: float, held: int | None = None) -> Point:
        """The minimum that is reached from `start`, while the coordinate `held` stays as it is.

        It ends when a step gains less than the share `tolerance` of the misfit.
        """
        start, every = np.clip(start, self.low, self.high), np.arange(len(start))
        moving = every[every != held]
        if math.isinf(self.misfit(start)):
            return Point(start, math.inf, np.zeros((len(self.measured), len(start))), False)
        if not len(moving):
            return Point(start, self.misfit(start), self.slopes(start, every), True)

        # A slight pull towards the start keeps still what does nothing, which saves many steps.
        pull = _PULL * math.sqrt(tolerance * min(self.misfit(start), 1)) * np.eye(len(moving))
        sloped = start

        # The fitter's first step is as long as its start is far from 0, so each starts at 1.
        def place_of(point: Floats) -> Floats:
            place = start.copy()
            place[moving] += point - 1
            return np.clip(place, self.low, self.high)

        def slopes(point: Floats) -> Floats:
            """Those that were last taken will do after a short step, as the last few are."""
            nonlocal sloped
            if np.abs(place_of(point) - sloped).max() > math.sqrt(tolerance):
                sloped = place_of(point)
            return np.vstack([self.slopes(sloped, moving), pull])

        found = minimise(
            lambda point: np.append(self.residuals(place_of(point)), pull @ (point - 1)),
            np.ones(len(moving)),
            ((self.low - start)[moving] + 1, (self.high - start)[moving] + 1),
            slopes=slopes,
            tolerance=tolerance,
            most_steps=_STEPS_FOR_EACH * (len(moving) + 1),
        )
        place = place_of(found.point)
        misfit = self.misfit(place)
        # On its way to 0, each step may gain a good share of next to nothing.
        converged = found.converged or misfit < tolerance
        return Point(place, misfit, self.slopes(sloped, every), converged)
