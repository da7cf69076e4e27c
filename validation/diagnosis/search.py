"""Shares out a bounded amount of work among the changes that may explain some evidence.

Each change is screened with one solve. The most hopeful is then refined, again and again, until
none can catch the best.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable

import numpy as np

from analytic import Solution
from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from validation.diagnosis.fitting import Evidence, Fit
from validation.diagnosis.variants import Change, Prediction, Variant
from validation.diagnosis.work import Budget, work_of_change, work_of_solve

# The shares of the budget by which screening and refining must end. The rest is for the leaders.
_SCREENED, _REFINED = 0.65, 0.85
# While no change fits, sensitivities are trusted this many times less.
_BOLDER = 2.5
FEWEST_LISTED = 5


class Search:
    """Fits of changes to one body of evidence, with a count of those that the budget left out."""

    def __init__(self, evidence: Evidence, solution: Solution, budget: Budget) -> None:
        self.evidence, self.budget, network = evidence, budget, solution.network
        self.region = network.region if network.has_region else None
        self._work = work_of_change(network) + work_of_solve(network) * evidence.passes
        unchanged = Prediction(Variant(solution.model, solution.template), solution)
        self.unchanged = _bounded(evidence.residuals(unchanged))
        self.fits: list[Fit] = []
        self.untried: list[str] = []
        self.unsettled = 0

    def predict(self, change: Change, size: float) -> Prediction:
        return Prediction.of(change.variant(size), self.region)

    def _residuals(self, change: Change, size: float) -> Floats | None:
        self.budget.spend(self._work)
        try:
            found = self.evidence.residuals(self.predict(change, size))
        except InputError:  # such as a change after which no copy can finish
            return None
        return None if np.isnan(found).any() else _bounded(found)

    def affords(self, share: float = 1.0) -> bool:
        return self.budget.affords(self._work, share)

    def screen(self, changes: list[Change]) -> None:
        """Try the changes, then their entries, those of the most promising tables first."""
        self._screen_each(changes)
        forecast = {fit.change: fit.forecast for fit in self.fits}
        tables = sorted(changes, key=lambda c: (round(c.handicap), forecast.get(c, math.inf)))
        self._screen_each(entry for table in tables for entry in table.entries())

    def _screen_each(self, changes: Iterable[Change], share: float = _SCREENED) -> None:
        for change in changes:
            if self.affords(share):
                self.begin(change, 0.0)
            else:
                self.untried.append(change.name)

    def begin(self, change: Change, size: float) -> None:
        """Start a fit at this size, and take its sensitivities."""
        is_unchanged = change.scale and size == 0
        found = self.unchanged if is_unchanged else self._residuals(change, size)
        if found is not None:
            self.fits.append(fit := Fit(change, self.evidence, self._residuals, size, found))
            if change.scale:
                fit.advance()

    def refine(self, share: float = _REFINED, last_resort: Iterable[Change] = ()) -> None:
        """Settle the fits that may catch the best, and the few that come next."""
        self._pursue(1.0, share)
        if not self._is_explained():
            self._screen_each(last_resort, share)
        if not self._is_explained():
            self._pursue(_BOLDER, share)
        for fit in sorted(self.fits, key=lambda fit: fit.forecast)[:FEWEST_LISTED]:
            while not fit.settled and self.affords(share):
                fit.advance()

    def _is_explained(self) -> bool:
        best = min(self.fits, key=lambda fit: fit.misfit, default=None)
        return best is not None and self.evidence.allows(best.best)

    def _pursue(self, boldness: float, share: float) -> None:
        def entry(index: int) -> tuple[float, float, int]:
            return self.fits[index].hope(boldness), self.fits[index].forecast, index

        least = min((fit.misfit for fit in self.fits), default=math.inf)
        queue = sorted(entry(index) for index, fit in enumerate(self.fits) if not fit.settled)
        while queue and queue[0][0] <= least + self.evidence.margin and self.affords(share):
            index = heapq.heappop(queue)[-1]
            self.fits[index].advance()
            least = min(least, self.fits[index].misfit)
            if not self.fits[index].settled:
                heapq.heappush(queue, entry(index))
        self.unsettled = sum(hope <= least + self.evidence.margin for hope, *_ in queue)

    def leaders(self) -> list[Fit]:
        """The fits that tie for the best, with some runners-up, the likeliest first.

        A change that leaves the misfit as it was is no suspect.
        """
        before = self.evidence.misfit(self.unchanged)
        worthwhile = before - 1 - 1e-3 * max(before - self.evidence.floor, 0)
        best_reading: dict[str, Fit] = {}
        for fit in sorted(self.fits, key=lambda fit: fit.misfit):
            if fit.misfit < worthwhile:
                best_reading.setdefault(fit.change.name, fit)
        fits = list(best_reading.values())
        close = sum(fit.misfit <= fits[0].misfit + self.evidence.margin for fit in fits)
        return sorted(fits[: max(close, FEWEST_LISTED)], key=self._score)

    def _score(self, fit: Fit) -> float:
        # Of two changes that fit alike, the smaller is the likelier.
        return self.evidence.score(fit.misfit) + fit.change.handicap + 0.2 * min(abs(fit.size), 10)


def _bounded(residuals: Floats) -> Floats:
    return np.clip(np.nan_to_num(residuals), -1e100, 1e100)
