"""Tests a suspect on new cases before naming it, where the program can be run on any case.

A suspect that fits one case may only mimic the cause. So a new case is chosen on which it predicts
something else than its rivals and the model do, and the program is run on that. All are then fitted
to every case so far. A suspect is certain once it has come through two trials, and no rival has.
"""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

import analytic
from copolymer.model import Model
from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from copolymer.template import Template
from validation.checks import run_checks
from validation.checks.inputs import Expected, Observed
from validation.diagnosis.changes import parameter_changes, site_changes, step_changes, step_rates
from validation.diagnosis.fit_target import FitTarget, likelihood_ruler
from validation.diagnosis.loop_bugs import MEAN_WAITS, has_small_chain, loop_bugs
from validation.diagnosis.misreadings import misread_rates, misreadings
from validation.diagnosis.ranking import conclusion, have_same_rates
from validation.diagnosis.run_target import RunTarget
from validation.diagnosis.runs_or_claims import fault_of_bookkeeping
from validation.diagnosis.search import Search
from validation.diagnosis.size_fit import Fit
from validation.diagnosis.slips import (
    mix_ups,
    slips_at_both_ends,
    slips_in_a_program,
    slips_in_the_model,
)
from validation.diagnosis.suspects import Diagnosis, no_blame, other_names
from validation.diagnosis.variants import Change, Prediction, Variant, quietly
from validation.diagnosis.work import Budget

Run = Callable[[Model, Template, int], Observed | None]
Draw = Callable[[int], tuple[Model, Template]]
_Key = tuple[str, str, int]  # a change's name and detail, and its place among those that share them

_FEWEST_TRIALS, _MOST_TRIALS = 2, 5
_EVENTS_A_TRIAL, _FEWEST_RUNS, _MOST_RUNS = 4e5, 200, 20_000
_SITES_OFFERED, _FIRST_SITES = (3, 2, 3, 4, 3, 2), 8
_RIVALS_WEIGHED = 10
_WORK_A_SEARCH = 1e7
# In χ²: predictions this far apart are sure to be told apart, and those this close never.
_WELL_APART, _ALIKE = 200.0, 1.0


class _Case:
    """A model on a template, with every change that applies to it."""

    def __init__(self, own: analytic.Solution, odd_sites: Iterable[int]) -> None:
        self.solution, network = own, own.network
        self.runs = _runs_for(own)
        self.is_small = has_small_chain(own.network)
        tables = parameter_changes(own.network)
        first = range(network.primer + 1, network.primer + _FIRST_SITES + 1)
        sites = [site for site in dict.fromkeys([*first, *odd_sites]) if site <= network.length]
        families = (
            *(tables, slips_in_the_model(own), slips_in_a_program(own), misreadings(own)),
            *(misread_rates(own), loop_bugs(own), *(table.entries() for table in tables)),
            *(slips_at_both_ends(own), mix_ups(own), site_changes(own.network, sites)),
            step_changes(network),
            site_changes(own.network, [network.length], "the last site"),
        )
        self.changes: dict[_Key, Change] = {}
        seen = Counter[tuple[str, str]]()
        for change in (change for family in families for change in family):
            seen[change.name, change.detail] += 1
            key = change.name, change.detail, seen[change.name, change.detail]
            self.changes[key] = dataclasses.replace(change, entries=tuple)

    def variant(self, key: _Key | None, size: float) -> Variant:
        """A change that does not apply here leaves the model alone."""
        if key is None or key not in self.changes:
            return Variant(self.solution.model, self.solution.template)
        return self.changes[key].variant(size)

    def predict(self, key: _Key | None, size: float) -> Prediction:
        return Prediction.of(self.variant(key, size), self.solution)

    def marks(self, key: _Key | None, size: float, like: Observed) -> Floats:
        """What a table `like` this one would show under a change, in rough standard errors."""
        own = self.solution
        try:
            found = self.predict(key, size)
        except InputError:
            return np.array(np.nan)
        marks = []
        for name in sorted({"time", "visits", "events"} & like.columns.keys()):
            exact = own.moments(name)
            marks.append(np.log(found.value(name)) / max(exact.sd / exact.mean, 0.05))
        if "time" in like.columns:
            marks.append(2 * found.solution.log_laplace(1 / own.time))
        if like.pair_counts is not None:
            marks += list(2 * np.sqrt(found.value("site_distribution").ravel()))
        elif "errors" in like.columns:
            marks.append(2 * np.sqrt(found.value("site_error").sum()))
        return np.array(marks) * math.sqrt(self.runs)


class _Cases(FitTarget):
    """The runs of several cases together. Its changes are those of the first."""

    margin = 20.0

    def __init__(self, first: _Case, runs: RunTarget) -> None:
        super().__init__(first.solution)
        self.keys = {change: key for key, change in first.changes.items()}
        self.each: list[tuple[_Case, RunTarget]] = []
        self._ends = [0]  # of each case's residuals
        self.add(first, runs)

    def add(self, case: _Case, runs: RunTarget) -> None:
        self.each.append((case, runs))
        self._ends.append(self._ends[-1] + len(runs.unchanged()))
        self.floor += runs.floor

    def by_case(self, residuals: Floats) -> list[Floats]:
        return np.split(residuals, self._ends[1:-1])

    def unchanged(self) -> Floats:
        return np.concatenate([runs.unchanged() for _, runs in self.each])

    def residuals_at(self, change: Change, size: float) -> Floats:
        key = self.keys[change]
        return np.concatenate([runs.residuals(case.predict(key, size)) for case, runs in self.each])

    def agrees_at(self, change: Change, size: float) -> bool:
        key = self.keys[change]
        return all(runs.passes_checks(case.predict(key, size)) for case, runs in self.each)

    def work_of(self, change: Change) -> float:
        return sum(runs.work_of(change) for _, runs in self.each)

    def allows(self, residuals: Floats) -> bool:
        parts = zip(self.each, self.by_case(residuals), strict=True)
        return all(runs.allows(part) for (_, runs), part in parts)

    def ruler(self, best: Floats, slopes: Floats) -> Callable[[Floats], float]:
        return likelihood_ruler(best, 2.0)  # as if a table's totals and letters erred in step


@quietly()
def name_cause(
    model: Model, template: Template, observed: Observed, run: Run, draw: Draw, alpha: float
) -> Diagnosis:
    """The cause of a disagreement on a small case, on which a program made the `observed` runs.

    `run(model, template, runs)` drives the program, and gives None if that fails. `draw(sites)`
    gives a fresh case that the program can take, with so many sites after the primer.
    """
    solution = analytic.solve(model, template)
    fault = fault_of_bookkeeping(run_checks(observed, Expected(solution), alpha))
    found = _tried_on_new_cases(solution, observed, run, draw, alpha)
    # Waits that are not random make runs repeat too.
    if fault and not (found.certain and found.suspects[0].name == MEAN_WAITS):
        return no_blame("these runs", fault)
    if any(suspect.agrees for suspect in found.suspects) or has_small_chain(solution.network):
        return found
    # A bug in the loop can be solved only on a few sites, so start again from such a case.
    smaller = (analytic.solve(*draw(sites)) for sites in (3, 2))
    small = next((each for each in smaller if has_small_chain(each.network)), None)
    if small is None or (made := run(small.model, small.template, _runs_for(small))) is None:
        return found
    again = _tried_on_new_cases(small, made, run, draw, alpha)
    return again if again.certain else found


def _tried_on_new_cases(
    solution: analytic.Solution, observed: Observed, run: Run, draw: Draw, alpha: float
) -> Diagnosis:
    runs = RunTarget(observed, Expected(solution), (), alpha)
    odd_sites = list(runs.suspected_sites())
    first = _Case(solution, odd_sites)
    cases = _Cases(first, runs)
    search = opening = _searched(cases, first.changes.values())
    copied, passed = solution.network.length - solution.network.primer, Counter[Change]()
    certain: Fit | None = None
    sized = [fit.change for fit in _standing(search) if fit.change.scale]
    while standing := _standing(search):
        drawn = (analytic.solve(*draw(sites)) for sites in (*_SITES_OFFERED, copied, copied + 1))
        offers = _Offers([_Case(each, odd_sites) for each in drawn], cases, standing, observed)
        repeats = offers.repeats()
        if not offers.rivals() and passed[standing[0].change] >= _FEWEST_TRIALS:
            certain = standing[0]
        case = None if certain or len(cases.each) > _MOST_TRIALS else offers.most_telling()
        if (
            not case
            or (made := run(case.solution.model, case.solution.template, case.runs)) is None
        ):
            search.fits = [fit for fit in search.fits if fit not in repeats]
            break
        cases.add(case, RunTarget(made, Expected(case.solution), (), alpha))
        search = _searched(cases, (fit.change for fit in standing))
        passed.update(fit.change for fit in search.fits if _was_put_to_the_test(fit, search, cases))
    search.untried = opening.untried
    tried = len({fit.change.name for fit in opening.fits})
    if not standing and (formula := _wrong_formula(cases, sized)):
        return dataclasses.replace(formula, tried=tried)
    found = dataclasses.replace(conclusion(search), tried=tried)
    return _worded(found, len(cases.each) - 1, certain, passed)


def _wrong_formula(cases: _Cases, changes: list[Change]) -> Diagnosis | None:
    """The changes that fit every case if each has a size of its own. They predict no new case, so
    none of them is ever certain."""
    misfits = dict.fromkeys((cases.keys[change] for change in changes), 0.0)
    for case, runs in cases.each:
        alone = _Cases(case, runs)
        search = _searched(alone, (case.changes[key] for key in misfits if key in case.changes))
        left = dict.fromkeys(misfits, search.unchanged)
        left |= {alone.keys[fit.change]: fit.best for fit in search.fits}
        misfits = {k: misfits[k] + alone.misfit(r) for k, r in left.items() if alone.allows(r)}
    bar = min(misfits.values(), default=0) + cases.margin
    first, runs = cases.each[0]
    # A formula gives a step's rate, so that name goes before a parameter that moves the rate.
    for key in misfits:
        if key[0] in step_rates(first.solution.model):
            first.changes[key] = dataclasses.replace(first.changes[key], handicap=0.0)
    best = (first.changes[key] for key, misfit in misfits.items() if misfit <= bar)
    found = conclusion(_searched(_Cases(first, runs), best))
    if not (found.suspects and found.suspects[0].agrees):
        return None
    summary = (
        f"{found.summary} On new cases the same change fits, but with another size, as when the "
        "formula for a rate is wrong."
    )
    return dataclasses.replace(found, summary=summary)


def _worded(
    found: Diagnosis, trials: int, certain: Fit | None, passed: Counter[Change]
) -> Diagnosis:
    """A suspect that came through its trials is certain only if it passes the checks as well."""
    leader = found.suspects[0] if found.suspects and found.suspects[0].agrees else None
    if leader and certain and leader.name == certain.change.name:
        summary = (
            f"It is {leader}. That predicted {passed[certain.change]} new cases that were "
            f"chosen to test it, and nothing else tried does.{other_names(found.suspects)}"
        )
        return dataclasses.replace(found, summary=summary, certain=True)
    if not trials:
        return found
    outcome = "did not settle it" if leader else "refuted every change that fitted the first case"
    more = "One new case" if trials == 1 else f"{trials} new cases"
    return dataclasses.replace(found, summary=f"{found.summary} {more} {outcome}.")


def _runs_for(solution: analytic.Solution) -> int:
    return int(np.clip(_EVENTS_A_TRIAL / solution.events, _FEWEST_RUNS, _MOST_RUNS))


def _searched(cases: _Cases, changes: Iterable[Change]) -> Search:
    search = Search(cases, Budget(_WORK_A_SEARCH))
    search.screen(changes)
    search.refine(thoroughly=True)
    return search


def _standing(search: Search) -> list[Fit]:
    """The fits that the evidence allows and that come close to the best, the likeliest first."""
    allowed = [fit for fit in search.fits if search.evidence.allows(fit.best)]
    bar = min((fit.misfit for fit in allowed), default=0) + search.evidence.margin
    return sorted((fit for fit in allowed if fit.misfit <= bar), key=search.score)


def _was_put_to_the_test(fit: Fit, search: Search, cases: _Cases) -> bool:
    """Whether it fits the last case clearly better than the unchanged model does."""
    changed, unchanged = (cases.by_case(each)[-1] for each in (fit.best, search.unchanged))
    return cases.misfit(unchanged) > cases.misfit(changed) + cases.margin


class _Offers:
    """Cases that the program might be run on next, and what the standing fits predict for each."""

    def __init__(self, offered: list[_Case], cases: _Cases, standing: list[Fit], like: Observed):
        needs_chain = any(
            fit.change.variant(0.0).solver for fit in standing if not fit.change.scale
        )
        self.offered = [case for case in offered if case.is_small or not needs_chain]
        self._keys, self._like, (self._leader, *self._others) = cases.keys, like, standing
        self._known: dict[Fit | None, Floats] = {}
        self._leading = self._marks(self._leader)

    def _marks(self, fit: Fit | None) -> list[Floats]:
        key, size = (self._keys[fit.change], fit.size) if fit else (None, 0.0)
        return [case.marks(key, size, self._like) for case in self.offered]

    def _apart(self, fit: Fit | None) -> Floats:
        """For each case, the χ² between the leader and a rival, or the unchanged model."""
        if fit not in self._known:
            pairs = zip(self._leading, self._marks(fit), strict=True)
            squares = [np.square(ours - theirs).sum() for ours, theirs in pairs]
            self._known[fit] = np.nan_to_num(squares, nan=_WELL_APART)
        return self._known[fit]

    def _is_the_leader(self, fit: Fit) -> bool:
        """Whether it is another reading of the leader, another name for it, or tends to it."""
        leader = self._leader
        if fit.change.name == leader.change.name:
            return True
        if not self.offered:
            return False
        if abs(fit.misfit - leader.misfit) > _ALIKE or self._apart(fit).max() > _ALIKE:
            return False
        if not (fit.change.scale and leader.change.scale):
            return True
        size = math.copysign(leader.size, fit.size)
        ours, theirs = self._keys[leader.change], self._keys[fit.change]
        return all(
            have_same_rates(case.variant(ours, leader.size), case.variant(theirs, size))
            for case in self.offered
        )

    def rivals(self) -> list[Fit]:
        return [fit for fit in self._others if not self._is_the_leader(fit)]

    def repeats(self) -> list[Fit]:
        """Those that only repeat the leader, and that a ranking would not know for its twins."""
        is_sized = self._leader.change.scale
        same = (fit for fit in self._others if self._is_the_leader(fit))
        return [fit for fit in same if not (is_sized and fit.change.scale)]

    def most_telling(self) -> _Case | None:
        """The case that best parts the leader from its rivals, and from the unchanged model."""
        if not self.offered:
            return None
        # The unchanged model counts twice, since a case that hides the fault tests nothing.
        apart = [self._apart(fit) for fit in (None, None, *self.rivals()[:_RIVALS_WEIGHED])]
        told = np.minimum(apart, _WELL_APART).sum(axis=0) + np.log1p(apart).sum(axis=0)
        return self.offered[int(told.argmax())]
