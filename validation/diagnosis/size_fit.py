"""Fits the size of one change, and forecasts how good the fit may become.

The first solve gives the sensitivity of every residual. From then on the search may stop a fit
after any solve, if its forecast shows that it cannot catch the best.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable

import numpy as np

from copolymer.support.values import Floats
from validation.diagnosis.fit_target import FitTarget
from validation.diagnosis.variants import Change
from validation.fitting.least_squares import crossing, descend

_PROBE = 2.0**-10
_LARGEST_SIZE = 40.0
_FIRST_STRIDE, _MOST_STEPS = 2.0, 20
# Over a range of sizes this short, residuals are as good as straight.
_STRAIGHT = 0.05
_NEGLIGIBLE_GAIN = 0.01
# A change whose slopes have fallen to this share of their steepest is fading, as a rate does once
# it limits nothing. It has about one more unit of size to give, and is credited with twice that.
_FADING, _LEFT_TO_GIVE = 0.6, 2.0


class _Stopped(Exception):
    """Leaves the minimiser early."""


class Fit:
    """The sizes at which one change has been tried. `residuals` is None where it has no answer."""

    def __init__(
        self,
        change: Change,
        evidence: FitTarget,
        residuals: Callable[[Change, float], Floats | None],
        start: float,
        at_start: Floats,
    ) -> None:
        self.change, self.evidence, self._residuals = change, evidence, residuals
        self.size, self.best = start, at_start
        self.misfit = self.forecast = self._faded_forecast = evidence.misfit(at_start)
        self.settled = True
        self._tried: dict[float, Floats | None] = {start: at_start}
        self._slopes = np.zeros(0)  # of the fitted residuals, at the best size
        self._step = self._steepest = 0.0
        if change.scale and (probed := residuals(change, start + _PROBE)) is not None:
            self._fitted = evidence.fitted(probed - at_start)
            self._record(start + _PROBE, probed)

    def refine(self, go_on: Callable[[], bool]) -> None:
        """Improve the size until it has settled, or `go_on` says no before a solve."""

        def residuals(size: float) -> Floats:
            if (size := min(max(size, -_LARGEST_SIZE), _LARGEST_SIZE)) not in self._tried:
                if self.settled or not go_on():
                    raise _Stopped
                self._try(size)
            found = self._tried[size]
            return np.full_like(self._slopes, np.inf) if found is None else found[self._fitted]

        def slopes() -> Floats:
            if abs(self._nearest() - self.size) > 10 * _STRAIGHT and go_on():
                self._try(self.size + _PROBE)
            return self._slopes

        with contextlib.suppress(_Stopped):
            descend(residuals, slopes, self.size, _FIRST_STRIDE, _MOST_STEPS)
            self.settled = True
        if self.settled:
            self._take_last_step()

    def _take_last_step(self) -> None:
        step = self.evidence.last_step(self.best[self._fitted], self._slopes)
        if 0 < abs(step) < _LEFT_TO_GIVE:
            found = self._residuals(self.change, self.size + step)
            if found is not None and self.evidence.allows(found):
                self.size, self.best = self.size + step, found
                self.misfit = self.forecast = self.evidence.misfit(found)

    def _try(self, size: float) -> None:
        self._record(size, self._residuals(self.change, size))

    def _record(self, size: float, found: Floats | None) -> None:
        self._tried[size] = found
        if found is not None:
            if _squares(found[self._fitted]) < _squares(self.best[self._fitted]):
                self.size, self.best, self.misfit = size, found, self.evidence.misfit(found)
            self._look_ahead()

    def _nearest(self) -> float:
        others = (s for s, found in self._tried.items() if found is not None and s != self.size)
        return min(others, key=lambda size: abs(size - self.size))

    def _look_ahead(self) -> None:
        """Forecast the misfit along the line through the best size and its nearest neighbour."""
        nearest = self._nearest()
        slopes = (self.best - np.asarray(self._tried[nearest])) / (self.size - nearest)
        here, self._slopes = self.best[self._fitted], slopes[self._fitted]
        steepness = np.abs(self._slopes).max(initial=0.0)
        self._steepest = max(self._steepest, steepness)
        step = -float(here @ self._slopes) / _squares(self._slopes) if steepness > 1e-7 else 0.0
        is_fading = steepness < _FADING * self._steepest and step * self.size > 0
        left = min(max(step, -_LEFT_TO_GIVE), _LEFT_TO_GIVE) if is_fading else step
        self._step = step
        self.forecast = min(self.evidence.misfit(self.best + step * slopes), self.misfit)
        self._faded_forecast = min(self.evidence.misfit(self.best + left * slopes), self.misfit)
        gain = _squares(here) - _squares(here + left * self._slopes)
        negligible = _NEGLIGIBLE_GAIN + 1e-4 * max(self.misfit - self.evidence.floor, 0)
        self.settled = gain < negligible and abs(nearest - self.size) <= 2 * _STRAIGHT

    def hope(self, boldness: float) -> float:
        """A misfit that further steps are unlikely to beat, however the residuals bend.

        A greater boldness trusts the forecast less. Above 1, it also allows that a change which
        has ceased to matter may matter again at a greater size.
        """
        if self.settled:
            return self.misfit
        floor = self.evidence.floor
        doubt = boldness * min(0.1 + 0.5 * abs(self._step), 0.6)
        forecast = self.forecast if boldness > 1 else self._faded_forecast
        left, gain = max(forecast - floor, 0), self.misfit - forecast
        return floor + max(math.sqrt(left) - doubt * math.sqrt(gain), 0) ** 2

    def interval(self, may_solve: Callable[[], bool]) -> tuple[float, float]:
        """The sizes that the evidence allows. Without solves, residuals are taken as straight."""
        if not self._slopes.any():
            return -math.inf, math.inf
        here = self.best[self._fitted]
        distance = self.evidence.ruler(here, self._slopes)

        def end(side: int) -> float:
            def straight(reach: float) -> float:
                return distance(here + side * reach * self._slopes)

            def bent(reach: float) -> float:
                size = self.size + side * reach
                found = self._residuals(self.change, size) if reach else self.best
                return math.inf if found is None else distance(found[self._fitted])

            most = _LARGEST_SIZE + 1 - side * self.size
            reach = crossing(straight, 1 / float(np.abs(self._slopes).max()), most, 1e-3)
            if reach > _STRAIGHT and may_solve():
                reach = crossing(bent, min(reach, 3), most, 0.02)
            return self.size + side * reach

        return end(-1), end(1)


def _squares(residuals: Floats) -> float:
    return float(residuals @ residuals)
