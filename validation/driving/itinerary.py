"""Chooses the cases of an exploration: cheap ones that between them show every rate.

The choice rests on the theory and the seed, never on the values of any run.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

import analytic
from copolymer.mechanisms.layout import ModelWarning
from copolymer.model import Model
from copolymer.parameters import (
    as_custom,
    changed,
    in_numbers,
    parameter,
    parameter_names,
    value_of,
)
from copolymer.support.errors import InputError
from copolymer.support.quiet import ignoring_warnings
from validation.driving.drafts import Draft, Drafts, given_fields

MOST_CASES = 24
STALLING = "near its stall"
# Each case takes about half a second of plain Python. A run costs some events' worth by itself.
_EVENTS_IN_A_CASE, _EVENTS_OF_A_START = 4e5, 10
_FEWEST_RUNS, _MOST_RUNS = 200, 20_000
_MOST_EVENTS = _EVENTS_IN_A_CASE / _FEWEST_RUNS
_LENGTHS = (1, 1, 2, 2, 2, 3, 3, 3, 6, 24, 80)
_STALL_SITES, _STALL_VISITS = 8, 30  # the visits to each site that count as a stall
_TARGET_SITES = 3
_TRIES, _TRIES_TO_AFFORD = 60, 300
_MOST_ENTRIES = 48
# A mean that is this many standard errors off is caught nine times in ten, at a case's alpha.
_STANDARD_ERRORS = 6.0
# Further cases are made for rates that are not yet resolved this finely.
_WANTED = 0.3
_NUDGE = 1e-4


class Stop(NamedTuple):
    purpose: str
    draft: Draft
    solution: analytic.Solution


def runs_for(solution: analytic.Solution) -> int:
    """How many a case gets, or 0 if it is too dear."""
    if not solution.events <= _MOST_EVENTS:
        return 0
    runs = _EVENTS_IN_A_CASE / (solution.events + _EVENTS_OF_A_START)
    return int(float(f"{min(max(runs, _FEWEST_RUNS), _MOST_RUNS):.2g}"))


class Itinerary:
    """The cases that follow the user's own.

    Attributes:
        resolved: For each rate, the smallest relative change that some case so far would show.
    """

    def __init__(self, drafts: Drafts, runs: int | None = None) -> None:
        self.drafts, self._runs = drafts, runs
        self._solved = cache(drafts.solved)
        self._totals: Collection[str] = ()
        self.resolved = dict.fromkeys(_rates_of(drafts.model), math.inf)

    def affordable(self, sites: int) -> Draft | None:
        """A new draft of so many sites, which is no dearer than a case may be."""
        aim = min(_MOST_EVENTS, 100 * sites)

        def cheapness(draft: Draft) -> float:
            solution = self._solved(draft)
            return -solution.events if solution and solution.events > 0 else -math.inf

        starts = [self.drafts.drawn(sites), self.drafts.drawn(sites, near_own=True)]
        start = starts[0] if cheapness(starts[0]) >= -aim else max(starts, key=cheapness)
        draft, found = self.drafts.climbed(start, cheapness, -aim, _TRIES_TO_AFFORD)
        return draft if found >= -_MOST_EVENTS else None

    def stops(self) -> Iterator[Stop]:
        """The short ones first. Call `note` on each before asking for the next."""
        for sites in _LENGTHS:
            yield from self._stop("no symmetry", self.affordable(sites))
        own_values = self.affordable(_TARGET_SITES)
        if own_values:
            yield from self._stop(
                "your values", own_values._replace(numbers=self.drafts.own.numbers)
            )
        yield from self._stop(STALLING, self._stalling())
        aimed_at: set[str] = set()
        while left := [
            n for n, share in self.resolved.items() if share > _WANTED and n not in aimed_at
        ]:
            aimed_at.add(name := max(left, key=self.resolved.__getitem__))
            yield from self._stop(f"shows {name}", self._showing(name))

    def _stop(self, purpose: str, draft: Draft | None) -> Iterator[Stop]:
        solution = draft and self._solved(draft)
        if draft and solution and runs_for(solution):
            yield Stop(purpose, draft, solution)

    def note(self, solution: analytic.Solution, totals: Collection[str]) -> None:
        """Count a case as covered, by the totals that the simulator's table has."""
        self._totals = [name for name in ("time", "errors", "visits", "events") if name in totals]
        for name, share in self.resolved.items():
            if share > _WANTED / 3:
                self.resolved[name] = min(share, self._resolution(solution, name))

    def _stalling(self) -> Draft | None:
        def visits(draft: Draft) -> float:
            solution = self._solved(draft)
            return solution.visits / _STALL_SITES if solution and runs_for(solution) else 0.0

        start = self.affordable(_STALL_SITES)
        if start is None:
            return None
        draft, found = self.drafts.climbed(start, visits, _STALL_VISITS, _TRIES_TO_AFFORD)
        return draft if found > 2 else None  # a copy that never shrinks has no stall

    def _showing(self, name: str) -> Draft | None:
        def sharpness(draft: Draft) -> float:
            solution = self._solved(draft)
            return 1 / self._resolution(solution, name) if solution and runs_for(solution) else 0.0

        start = self.affordable(_TARGET_SITES)
        if start is None:
            return None
        draft, found = self.drafts.climbed(start, sharpness, 2 / _WANTED, _TRIES)
        return draft if found * self.resolved[name] > 1.2 else None

    def _resolution(self, solution: analytic.Solution, name: str) -> float:
        """The change of a rate that moves some mean far enough, by its exact sensitivity."""
        model = in_numbers(solution.model)
        try:
            with ignoring_warnings(ModelWarning):
                is_shifted = parameter(model, name).is_shifted
                change = {f"{name}+": _NUDGE} if is_shifted else {f"{name}*": 1 + _NUDGE}
                nudged = analytic.solve(changed(model, change), solution.template)
        except InputError:
            return math.inf
        finest, runs = math.inf, self._runs or runs_for(solution)
        for total in self._totals:
            exact = solution.moments(total)
            mean = (
                nudged.error * nudged.network.region_size
                if total == "errors"
                else getattr(nudged, total)
            )
            slope = abs(mean - exact.mean) / _NUDGE
            if slope > 1e-8 * exact.mean and exact.sd > 0:
                finest = min(finest, _STANDARD_ERRORS * exact.sd / math.sqrt(runs) / slope)
        return finest


def _rates_of(model: Model) -> list[str]:
    """Each step's rates and each table that the user gave, entry by entry if they are few."""
    model = in_numbers(model)
    fields = given_fields(model)
    given = [name for name in parameter_names(model) if name.partition("[")[0] in fields]
    if len(given) > _MOST_ENTRIES:
        given = [name for name in given if "[" not in name]
    entries = [
        n for n in given if "[" not in n or model.description.numbers[n.partition("[")[0]].size > 1
    ]
    steps = [n for n in parameter_names(as_custom(model), entries=False) if n.startswith("steps.")]
    return [
        name
        for name in dict.fromkeys(steps + entries)
        if parameter(model, name).is_shifted or np.any(value_of(model, name))
    ]
