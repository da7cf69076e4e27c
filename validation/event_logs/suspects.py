"""A log as evidence for suspects: the exact likelihood of its counts and times."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analytic.solution import Solution
from copolymer.rates.network import build_network
from copolymer.support.errors import InputError
from copolymer.support.values import Flags, Floats
from validation import diagnosis
from validation.diagnosis import Change, Diagnosis, Variant
from validation.diagnosis.changes import letters_of, parameter_changes
from validation.diagnosis.fit_target import root_deviance
from validation.diagnosis.misreadings import misreadings
from validation.diagnosis.slips import ENERGY_UNIT, slips_in_the_model
from validation.diagnosis.work import work_of_change
from validation.event_logs import checks
from validation.event_logs.summary import Summary

_SPLITS = ("whole", "pair", "site", "other pair", "both pairs")
_MOST_OF_A_SPLIT = 12
# One fault of the waits often fails several checks, and the first of these tells most.
_WHAT_IT_MEANS = {
    "tied times": "the times lie on a grid that is not one of rounding, as with a fixed time step",
    "repeated waits": "stretches of waits repeat, as when a seed or a random number is reused",
    "exponential waits": "the waits are not exponential, as with a fixed time step",
    "successive waits": "a wait depends on the one before, as when a random number is reused",
    "waits and choices": "the step depends on the wait, as when one random number serves for both",
}


class _Effect(NamedTuple):
    """A change of size s multiplies each transition's rate by exp(offset + s × slope)."""

    slope: Floats | Flags | float
    offset: Floats | float = 0.0


class _Events(diagnosis.FitTarget):
    """Each transition's count has a residual. It needs the rates alone, so nothing is solved."""

    subject = "these events"
    most_checked = 12

    def __init__(self, log: Summary, solution: Solution, alpha: float) -> None:
        super().__init__(solution)
        self.log, self.alpha, self.rate = log, alpha, log.transitions.rate
        self.count, *times = checks.exposures(log)
        self.least, self.most = (self.rate * time for time in times)
        self.is_open = self.most > 0
        self.floor = float(np.count_nonzero(self.count))
        self.validation_work = 2.0 * log.rows + 100.0 * len(self.rate)
        self.faults_of_waits: list[list[str]] = []  # of each suspect whose rates fit
        self._effects: dict[Change, _Effect] = {}

    def changes(self) -> list[Change]:
        model_wide = (*slips_in_the_model(self.solution), *misreadings(self.solution))
        return [*self._of_single_rates(), *(c for c in model_wide if c.name != ENERGY_UNIT)]

    def further_changes(self) -> Iterable[Change]:
        return ()

    def unchanged(self) -> Floats:
        return self._residuals(1.0)

    def residuals_at(self, change: Change, size: float) -> Floats:
        return self._residuals(self._factors(change, size))

    def _residuals(self, factors: Floats | float) -> Floats:
        """Where runs were cut, the time that went unrecorded is whatever fits best."""
        expected = np.clip(self.count, factors * self.least, factors * self.most)
        return root_deviance(self.count[self.is_open], expected[self.is_open])

    def work_of(self, change: Change) -> float:
        network = self.solution.network
        table = work_of_change(network) + 0.02 * self.log.transitions.number.size
        return 100 + 0.05 * len(self.rate) + (0 if change in self._effects else table)

    def allows(self, residuals: Floats) -> bool:
        return True  # the checks decide

    def agrees_at(self, change: Change, size: float) -> bool:
        rate = self.rate * self._factors(change, size)
        if checks.refuting(checks.rate_findings(self.log, rate), self.alpha):
            return False
        findings = checks.wait_findings(self.log, self.log.waits_under(rate))
        self.faults_of_waits.append(checks.refuting(findings, self.alpha))
        return not self.faults_of_waits[-1]

    def _factors(self, change: Change, size: float) -> Floats:
        if change not in self._effects:
            logs = np.log(np.maximum(self._rates_of(change.variant(1.0)) / self.rate, 1e-100))
            self._effects[change] = _Effect(logs) if change.scale else _Effect(0.0, logs)
        slope, offset = self._effects[change]
        return np.exp(offset + size * slope)

    def _rates_of(self, variant: Variant) -> Floats:
        """The variant's rates for our transitions, if that is all in which it differs."""
        ours, theirs = self.log.transitions, build_network(variant.model, variant.template)
        is_alike = variant.is_plain and theirs.model.states == ours.network.model.states
        if not is_alike or theirs.primer != ours.network.primer:
            raise InputError("The change alters more than the rates.")
        return ours.rates_in(theirs)

    def _of_single_rates(self) -> Iterable[Change]:
        """The best changes of one step's rate, whole or in part. The plainest of equals is kept."""
        transitions, own, seen = self.log.transitions, self.solution, set()
        for by, reading in itertools.product(_SPLITS, transitions.readings()):
            grouping = transitions.grouped(by, reading)
            count, least, most = map(grouping.total, (self.count, self.least, self.most))
            # Among many parts of one rate, some fit well by chance.
            parts = np.bincount(grouping.keys[:, 0], most > 0)[grouping.keys[:, 0]]
            handicap = 2 * np.log(np.maximum(parts, 1))
            gain = root_deviance(count, np.clip(count, least, most)) ** 2 - handicap
            for group in np.argsort(-gain, kind="stable")[:_MOST_OF_A_SPLIT]:
                members, name = grouping.group == group, grouping.name(group)
                opened = np.packbits(members[self.is_open])
                if opened.any() and opened.tobytes() not in seen:
                    seen.add(opened.tobytes())
                    change = Change(
                        name,
                        "factor",
                        lambda _: Variant(own.model, own.template, recording="a single rate"),
                        float(handicap[group]),
                        detail=letters_of(own.model, name) if by in ("pair", "both pairs") else "",
                    )
                    self._effects[change] = _Effect(members)
                    yield change


class _EventsByParameter(_Events):
    """The same log, for the parameters that are not a step's rate, and so may move several."""

    most_checked = 1

    def changes(self) -> list[Change]:
        return [c for c in parameter_changes(self.solution.network) if "." not in c.name]


def diagnose_log(log: Summary, solution: Solution, failed: list[str], alpha: float) -> Diagnosis:
    """The likely cause, once the checks named in `failed` have disagreed."""
    if "repeated waits" in failed:  # then the counts are not as sure as they seem
        return diagnosis.no_blame("these events", _WHAT_IT_MEANS["repeated waits"])
    events = _Events(log, solution, alpha)
    found = diagnosis.rank(events)
    if any(suspect.agrees for suspect in found.suspects):
        return found
    rates_fit = not any("rates" in name for name in failed)
    if found.suspects and not rates_fit:
        best = diagnosis.rank(_EventsByParameter(log, solution, alpha)).suspects[:1]
        if best and best[0].agrees:
            summary = (
                f"These events fit {best[0]}, which changes several rates. No one of them does "
                f"alone, and the closest is {found.suspects[0]}."
            )
            return dataclasses.replace(found, summary=summary, parameter=best[0])
    left = failed if rates_fit else next(iter(events.faults_of_waits), [])
    if fault := next((words for name, words in _WHAT_IT_MEANS.items() if name in left), ""):
        summary = f"The rates fit, but {fault}." if rates_fit else f"{found.summary} Also, {fault}."
        return dataclasses.replace(found, summary=summary)
    return found
