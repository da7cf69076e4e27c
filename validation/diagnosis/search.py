"""Shares out a bounded amount of work among the changes that may explain some evidence.

Each change is screened with one solve. They are then refined, the most hopeful first, each for as
long as it may catch the best.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from validation.diagnosis.fit_target import FitTarget
from validation.diagnosis.size_fit import Fit
from validation.diagnosis.variants import Change
from validation.diagnosis.work import Budget

# The shares of the budget by which screening and refining must end. The rest is for the leaders.
_SCREENED, _REFINED = 0.65, 0.85
# While no change fits, sensitivities are trusted this many times less.
_BOLDER = 2.5
FEWEST_LISTED = 5


class Search:
    """Fits of changes to one body of evidence, with a count of those that the budget left out."""

    def __init__(self, evidence: FitTarget, budget: Budget) -> None:
        self.evidence, self.budget = evidence, budget
        self.unchanged = _bounded(evidence.unchanged())
        self.fits: list[Fit] = []
        self.untried: list[str] = []
        self.unsettled = 0

    def _residuals(self, change: Change, size: float) -> Floats | None:
        self.budget.spend(self.evidence.work_of(change))
        try:
            found = self.evidence.residuals_at(change, size)
        except InputError:  # such as a change after which no copy can finish
            return None
        return None if np.isnan(found).any() else _bounded(found)

    def affords(self, change: Change, share: float = 1.0) -> bool:
        return self.budget.affords(self.evidence.work_of(change), share)

    def screen(self, changes: Iterable[Change], share: float = _SCREENED) -> None:
        """Try the changes, then their entries, those of the most promising tables first."""
        changes = list(changes)
        self._screen_each(changes, share)
        forecast = {fit.change: fit.forecast for fit in self.fits}
        changes.sort(key=lambda change: (round(change.handicap), forecast.get(change, math.inf)))
        self._screen_each((entry for table in changes for entry in table.entries()), share)

    def _screen_each(self, changes: Iterable[Change], share: float) -> None:
        for change in changes:
            if self.affords(change, share):
                self.begin(change, 0.0)
            else:
                self.untried.append(change.name)

    def begin(self, change: Change, size: float) -> None:
        """Start a fit at this size, and take its sensitivities."""
        is_unchanged = change.scale and size == 0
        found = self.unchanged if is_unchanged else self._residuals(change, size)
        if found is not None:
            self.fits.append(Fit(change, self.evidence, self._residuals, size, found))

    def try_everything(self) -> None:
        """The evidence's first changes, and on a second budget its further ones if need be."""
        evidence = self.evidence
        self.screen(evidence.changes())
        self._pursue(1.0, _REFINED)
        least = min((fit.misfit for fit in self.fits), default=math.inf)
        usual = evidence.floor + evidence.margin + 3 * math.sqrt(2 * evidence.floor)
        fits_well = self._is_explained() and least <= usual
        if evidence.tries_all or not fits_well:
            self.budget.allowed *= 2
            self.screen(evidence.further_changes())
        self.refine()

    def refine(self, share: float = _REFINED, thoroughly: bool = False) -> None:
        """Settle the fits that may catch the best, and the few that come next."""
        self._pursue(1.0, share)
        if thoroughly or self.evidence.bends or not self._is_explained():
            self._pursue(_BOLDER, share)
        for fit in sorted(self.fits, key=lambda fit: fit.forecast)[:FEWEST_LISTED]:
            self._settle(fit, share)

    def _settle(self, fit: Fit, share: float, bar: float = math.inf, boldness: float = 1) -> None:
        def go_on() -> bool:
            return fit.hope(boldness) <= bar and self.affords(fit.change, share)

        if not fit.settled and go_on():
            fit.refine(go_on)

    def _is_explained(self) -> bool:
        best = min(self.fits, key=lambda fit: fit.misfit, default=None)
        return best is not None and self.evidence.allows(best.best)

    def _pursue(self, boldness: float, share: float) -> None:
        margin = self.evidence.margin
        least = min((fit.misfit for fit in self.fits), default=math.inf)
        for fit in sorted(self.fits, key=lambda fit: (fit.hope(boldness), fit.forecast)):
            self._settle(fit, share, least + margin, boldness)
            least = min(least, fit.misfit)
        hopeful = (fit for fit in self.fits if fit.hope(boldness) <= least + margin)
        self.unsettled = sum(not fit.settled for fit in hopeful)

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
        return sorted(fits[: max(close, FEWEST_LISTED)], key=self.score)

    def score(self, fit: Fit) -> float:
        # Of two changes that fit alike, the smaller is the likelier.
        return self.evidence.score(fit.misfit) + fit.change.handicap + 0.2 * min(abs(fit.size), 10)


def _bounded(residuals: Floats) -> Floats:
    return np.clip(residuals, -1e50, 1e50)
