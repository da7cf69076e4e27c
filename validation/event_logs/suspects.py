"""Finds the rate that a log disagrees about, by the exact likelihood of its counts and times."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from analytic.solution import Solution
from copolymer.rates.network import build_network
from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from validation.diagnosis.changes import parameter_changes
from validation.diagnosis.slips import slips
from validation.diagnosis.suspects import LEVEL, Diagnosis, Suspect, opening
from validation.diagnosis.variants import Change
from validation.event_logs import checks
from validation.event_logs.evidence import Evidence

_SPLITS = ("whole", "pair", "site", "other pair", "both pairs")
_TIE = 10.0  # in misfit
_FEWEST_LISTED, _MOST_LISTED = 5, 12
_LARGEST_SIZE = 40.0
# Each change of a parameter costs a table of rates, and at least as much as one of this size.
_LEAST_TABLE, _WORK = 10**5, 10**8
# One fault of the waits often fails several checks, and the first of these tells most.
_WHAT_IT_MEANS = {
    "tied times": "the times lie on a grid that is not one of rounding, as with a fixed time step",
    "repeated waits": "stretches of waits repeat, as when a seed or a random number is reused",
    "exponential waits": "the waits are not exponential, as with a fixed time step",
    "successive waits": "a wait depends on the one before, as when a random number is reused",
    "waits and choices": "the step depends on the wait, as when one random number serves for both",
}


class _Candidate(NamedTuple):
    """A change of size s multiplies each transition's rate by exp(offset + s × slope)."""

    name: str
    scale: str | None
    slope: Floats
    offset: Floats | float = 0.0
    handicap: float = 0.0


class _Fit(NamedTuple):
    candidate: _Candidate
    size: float
    misfit: float


class _Search:
    def __init__(self, evidence: Evidence, alpha: float) -> None:
        self.evidence, self.alpha, self.rate = evidence, alpha, evidence.transitions.rate
        self.count, *times = checks.exposures(evidence)
        self.least, self.most = (self.rate * time for time in times)
        self.is_open = self.most > 0
        self.tried, self.left_out = 0, 0
        self.faults_of_waits: dict[str, list[str]] = {}

    def deviance(self, candidate: _Candidate, size: float, time: Floats | None = None) -> float:
        """Where runs were cut, the time that went unrecorded is whatever fits best."""
        factor = np.exp(candidate.offset + size * candidate.slope)[self.is_open]
        least, most, count = (x[self.is_open] for x in (self.least, self.most, self.count))
        if time is None:
            return 2 * special.kl_div(count, np.clip(count, factor * least, factor * most)).sum()
        return 2 * special.kl_div(count, factor * time[self.is_open]).sum()

    def fit(self, candidate: _Candidate, time: Floats | None = None) -> _Fit:
        time = (self.least + self.most) / 2 if time is None else time
        slope, size = candidate.slope, 0.0
        limit = _LARGEST_SIZE / max(np.abs(slope).max(), 1.0)

        def score(size: float) -> float:
            return float(slope @ (self.count - time * np.exp(candidate.offset + size * slope)))

        if candidate.scale:
            is_inside = score(-limit) > 0 > score(limit)
            size = optimize.brentq(score, -limit, limit) if is_inside else limit * np.sign(score(0))
        return _Fit(candidate, size, self.deviance(candidate, size) + candidate.handicap)

    def interval(self, fit: _Fit) -> tuple[float, float]:
        """The sizes that a likelihood ratio allows, however much time went unrecorded."""
        ends = []
        for time, way in itertools.product((self.least, self.most), (-1, 1)):
            best = self.fit(fit.candidate, time).size
            bar = self.deviance(fit.candidate, best, time) + float(special.chdtri(1, 1 - LEVEL))

            def excess(size: float, time: Floats = time, bar: float = bar) -> float:
                return min(self.deviance(fit.candidate, size, time) - bar, 1e300)

            far = way * _LARGEST_SIZE / max(np.abs(fit.candidate.slope).max(), 1.0)
            is_bounded = excess(far) > 0 and bar < math.inf
            ends.append(optimize.brentq(excess, best, far) if is_bounded else way * math.inf)
        return min(ends), max(ends)

    def agrees(self, fit: _Fit) -> bool:
        rate = self.rate * np.exp(fit.candidate.offset + fit.size * fit.candidate.slope)
        if checks.refuting(checks.rate_findings(self.evidence, rate), self.alpha):
            return False
        findings = checks.wait_findings(self.evidence, self.evidence.waits_under(rate), rate)
        self.faults_of_waits[fit.candidate.name] = failed = checks.refuting(findings, self.alpha)
        return not failed

    def suspect(self, fit: _Fit) -> Suspect:
        found = Suspect(fit.candidate.name, agrees=self.agrees(fit), misfit=float(fit.misfit))
        if not fit.candidate.scale:
            return found
        low, high = self.interval(fit)
        if fit.candidate.scale == "shift":
            return dataclasses.replace(found, shift=fit.size, interval=(low, high))
        factor = math.exp(fit.size) if low > -math.inf or fit.size > -_LARGEST_SIZE / 2 else 0.0
        return dataclasses.replace(found, factor=factor, interval=(math.exp(low), math.exp(high)))

    def of_rates(self) -> list[_Fit]:
        """The best changes of one step's rate, whole or in part. The plainest of equals is kept."""
        transitions, found = self.evidence.transitions, []
        for by, reading in itertools.product(_SPLITS, transitions.readings()):
            if by == "site" and not transitions.network.model.varies_by_site:
                continue
            grouping = transitions.grouped(by, reading)
            count, least, most = map(grouping.total, (self.count, self.least, self.most))
            # Among many parts of one rate, some fit well by chance.
            parts = np.bincount(grouping.keys[:, 0], most > 0)[grouping.keys[:, 0]]
            handicap = 2 * np.log(np.maximum(parts, 1))
            gain = 2 * special.kl_div(count, np.clip(count, least, most)) - handicap
            self.tried += len(gain) * bool((reading[-3:] >= transitions.first).all())
            for group in np.argsort(-gain, kind="stable")[:_MOST_LISTED]:
                slope = (grouping.group == group) * 1.0
                name = grouping.name(group)
                found.append(_Candidate(name, "factor", slope, 0.0, float(handicap[group])))
        distinct: dict[bytes, _Candidate] = {}
        for candidate in found:
            if (members := candidate.slope[self.is_open] > 0).any():
                distinct.setdefault(members.tobytes(), candidate)
        best: dict[str, _Fit] = {}
        for fit in sorted(map(self.fit, distinct.values()), key=lambda fit: fit.misfit):
            best.setdefault(fit.candidate.name, fit)
        return list(best.values())

    def of_changes(self, changes: list[Change]) -> list[_Fit]:
        """Changes of the model that may move several rates, from the best."""
        table = max(self.evidence.transitions.number.size, _LEAST_TABLE)
        affordable, fits = max(_WORK // table, _FEWEST_LISTED), []
        for change in changes[:affordable]:
            if candidate := self._candidate(change):
                fits.append(self.fit(candidate))
        self.tried += len(fits)
        self.left_out += len(changes[affordable:])
        return sorted(fits, key=lambda fit: fit.misfit)

    def _candidate(self, change: Change) -> _Candidate | None:
        """None if the change alters more than the rates of the same transitions."""
        ours, variant = self.evidence.transitions, change.variant
        try:
            found = variant(1.0)
            network = build_network(found.model, found.template)
        except InputError:
            return None
        kinds = np.zeros(ours.network.kind_count, dtype=int)
        kinds[ours.network.kinds] = network.kinds
        is_alike = network.model.states == ours.network.model.states and not found.recounted
        if not is_alike or network.primer != ours.network.primer:
            return None
        if (kinds[ours.network.kinds] != network.kinds).any():
            return None
        ratio = network.rates[kinds][ours.where] / ours.rate
        slope = np.log(np.maximum(ratio, 1e-100))
        if change.scale is None:
            return _Candidate(change.name, None, 0 * slope, slope, change.handicap)
        if change.name == "another unit of energy":  # there the factor acts on the logarithms
            return None
        return _Candidate(change.name, change.scale, slope, 0.0, change.handicap)


def diagnose_log(
    evidence: Evidence, solution: Solution, failed: list[str], alpha: float
) -> Diagnosis:
    """The likely cause of a disagreement."""
    search = _Search(evidence, alpha)
    with np.errstate(all="ignore"):
        fits = search.of_rates() + search.of_changes(slips(solution, "ensemble"))
        suspects = _ranked(search, sorted(fits, key=lambda fit: fit.misfit))
        summary, parameter = opening(suspects, "these events"), None
        if not any(suspect.agrees for suspect in suspects):
            parameter = next((s for s in _parameters(search) if s.agrees), None)
    if parameter:
        summary = (
            f"These events fit {parameter}, which changes several rates. No one of them does "
            f"alone, and the closest is {suspects[0]}."
        )
    elif not any(suspect.agrees for suspect in suspects):
        rates_fit = not any("rates" in name for name in failed)
        left = failed if rates_fit else next(iter(search.faults_of_waits.values()), [])
        if left:
            fault = next(words for name, words in _WHAT_IT_MEANS.items() if name in left)
            summary = f"The rates fit, but {fault}." if rates_fit else f"{summary} Also, {fault}."
    skipped = f"To bound the cost, {search.left_out:,} changes of parameters were not tried."
    left_out = (skipped,) * bool(search.left_out)
    return Diagnosis(summary, suspects, int(search.tried), left_out, LEVEL, parameter)


def _ranked(search: _Search, fits: list[_Fit]) -> tuple[Suspect, ...]:
    close = sum(fit.misfit <= fits[0].misfit + _TIE for fit in fits)
    found = [search.suspect(fit) for fit in fits[: min(max(close, _FEWEST_LISTED), _MOST_LISTED)]]
    found.sort(key=lambda suspect: not suspect.agrees)
    first = [s for s in found if s.agrees == found[0].agrees and s.misfit <= found[0].misfit + _TIE]
    return tuple(
        dataclasses.replace(s, rank=1 if s in first else place, tied=s in first and len(first) > 1)
        for place, s in enumerate(found, 1)
    )


def _parameters(search: _Search) -> Iterator[Suspect]:
    """The parameter that fits best, among those that are not a step's rate."""
    changes = parameter_changes(search.evidence.transitions.network)
    tables = [change for change in changes if "." not in change.name]
    fits = search.of_changes([*tables, *(entry for table in tables for entry in table.entries())])
    return map(search.suspect, fits[:1])
