"""From evidence that disagrees with a model to a ranked list of suspects."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from copolymer.rates.network import build_network
from validation.diagnosis.fit_target import FitTarget
from validation.diagnosis.search import FEWEST_LISTED, Search
from validation.diagnosis.size_fit import Fit
from validation.diagnosis.suspects import Diagnosis, Suspect, opening
from validation.diagnosis.variants import Variant, quietly
from validation.diagnosis.work import Budget

_MOST_LISTED = 40
# A change whose misfit passes the best one's by this many margins is refuted by that alone.
REFUTED = 3
_KINDS_COMPARED = 100


@quietly()
def rank(evidence: FitTarget, sharper: FitTarget | None = None) -> Diagnosis:
    """Fit each single change of the model to the evidence, and rank them.

    `sharper` is a stricter reading of the same evidence. Changes that meet it too come first. The
    result depends on the evidence alone, and its cost is bounded.
    """
    search = Search(evidence, Budget.after(evidence.validation_work))
    if not len(search.unchanged):
        subject = evidence.subject
        return Diagnosis(f"No single change explains {subject}: none of their means can be fitted.")
    search.try_everything()
    return conclusion(search, sharper)


def conclusion(search: Search, sharper: FitTarget | None = None) -> Diagnosis:
    """What a search that has ended has found."""
    evidence, skipped = search.evidence, list[str]()
    exact = _exact_matches(search, sharper, skipped) if sharper else ()
    best = sharper if sharper and exact else evidence
    suspects = _ranked(search, skipped, besides=exact)
    how = " to every digit given" if exact and best.level is None else ""
    if how:  # beside such a match, a rough one counts for nothing
        suspects = (*exact, *(dataclasses.replace(s, agrees=False) for s in suspects[len(exact) :]))
    is_whole = not (search.untried or search.unsettled)
    summary = opening(suspects, evidence.subject, how, is_whole)
    if len(suspects) > _MOST_LISTED:
        skipped.append(f"{len(suspects) - _MOST_LISTED:,} more changes tie, and are not listed.")
    tried = len({fit.change.name for fit in search.fits})
    notes = (*_left_out(search), *skipped)
    return Diagnosis(summary, suspects[:_MOST_LISTED], tried, notes, best.level)


def _exact_matches(rough: Search, sharper: FitTarget, skipped: list[str]) -> tuple[Suspect, ...]:
    search = Search(sharper, rough.budget)
    for fit in sorted(rough.fits, key=lambda fit: fit.misfit):
        if rough.evidence.allows(fit.best) and (search.affords(fit.change, 0.9) or not search.fits):
            search.begin(fit.change, fit.size)
    search.refine(share=1.0)
    search.fits = [fit for fit in search.fits if sharper.allows(fit.best)]
    return tuple(suspect for suspect in _ranked(search, skipped) if suspect.agrees)


def _ranked(
    search: Search, skipped: list[str], besides: tuple[Suspect, ...] = ()
) -> tuple[Suspect, ...]:
    """The leaders as suspects. They come after those `besides`, which fit more sharply."""
    named = {suspect.name for suspect in besides}
    fits = [fit for fit in search.leaders() if fit.change.name not in named]
    if besides:
        fits = fits[: max(FEWEST_LISTED - len(besides), 0)]
    twins = _twins(fits)
    agrees = _agreement(search, fits, twins, skipped)
    contenders = [fit for fit in fits if agrees[fit]] or fits
    reach = min((fit.misfit for fit in contenders), default=0) + search.evidence.margin
    first = [] if besides else [fit for fit in contenders if fit.misfit <= reach]
    rest = sorted((f for f in fits if f not in first), key=lambda f: (not agrees[f], f.misfit))
    suspects, straight = list(besides), 0
    for fit in first + rest:
        suspect = Suspect(
            fit.change.name,
            agrees=agrees[fit],
            rank=1 if fit in first else len(suspects) + 1,
            tied=fit in first and len(first) > 1,
            misfit=fit.misfit,
            same_as=twins[fit].change.name if fit in twins else None,
            detail=fit.change.detail,
        )
        if fit.change.scale and len(suspects) < _MOST_LISTED:
            straight += not search.affords(fit.change)
            suspect = _sized(suspect, fit, search)
        suspects.append(suspect)
    if straight:
        skipped.append(f"The last {straight} intervals are taken from sensitivities alone.")
    return tuple(suspects)


def _sized(suspect: Suspect, fit: Fit, search: Search) -> Suspect:
    low, high = fit.interval(lambda: search.affords(fit.change))
    if fit.change.scale == "shift":
        return dataclasses.replace(
            suspect, shift=fit.size, interval=(low, high), unit=fit.change.unit
        )
    # A rate that fits best once it has all but vanished is missing.
    factor = 0.0 if low == -math.inf and fit.size < math.log(1e-4) else math.exp(fit.size)
    return dataclasses.replace(suspect, factor=factor, interval=(math.exp(low), math.exp(high)))


def _twins(fits: list[Fit]) -> dict[Fit, Fit]:
    """For each change that is another name for an earlier one, that one."""

    def is_same(fit: Fit, earlier: Fit) -> bool:
        if not math.isclose(abs(fit.size), abs(earlier.size), rel_tol=1e-3):
            return False
        ours = fit.change.variant(math.copysign(earlier.size, fit.size))
        return have_same_rates(ours, earlier.change.variant(earlier.size))

    sized, twins = [fit for fit in fits if fit.change.scale], {}
    for index, fit in enumerate(sized):
        if twin := next((earlier for earlier in sized[:index] if is_same(fit, earlier)), None):
            twins[fit] = twin
    return twins


def have_same_rates(first: Variant, second: Variant) -> bool:
    def rates(variant: Variant) -> np.ndarray:
        network = build_network(variant.model, variant.template)
        last = network.kind_count - 1
        lengths = network.kinds[np.linspace(0, network.length, _KINDS_COMPARED).astype(int)]
        kinds, places = np.unique(np.append(lengths, last), return_inverse=True)
        return network.rates_at(kinds)[places]

    if not (first.is_plain and second.is_plain):
        return False
    ours, theirs = rates(first), rates(second)
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-9, atol=0)


def _agreement(
    search: Search, fits: list[Fit], twins: dict[Fit, Fit], skipped: list[str]
) -> dict[Fit, bool]:
    """A change agrees if its fit is good, and if the checks pass once it is made."""
    evidence, agrees = search.evidence, dict[Fit, bool]()
    least, work = min((fit.misfit for fit in fits), default=0), evidence.checking_work
    checked = unchecked = 0
    for fit in fits:
        if fit in twins:
            agrees[fit] = agrees[twins[fit]]
        elif not evidence.allows(fit.best) or fit.misfit > least + REFUTED * evidence.margin:
            agrees[fit] = False
        elif not checked or (checked < evidence.most_checked and search.budget.affords(work, 0.95)):
            search.budget.spend(work)
            agrees[fit] = evidence.agrees_at(fit.change, fit.size)
            checked += 1
        else:
            agrees[fit] = any(agrees.values())
            unchecked += 1
    if unchecked:
        skipped.append(f"For {unchecked} of the suspects, the fit stands in for the checks.")
    return agrees


def _left_out(search: Search) -> list[str]:
    notes = []
    if names := search.untried:
        tables = list(dict.fromkeys(name.partition("[")[0] for name in names))
        some = ", ".join(tables[:4]) + (", and others" if len(tables) > 4 else "")
        notes.append(f"To bound the cost, {len(names):,} changes were not tried (of {some}).")
    if search.unsettled:
        notes.append(f"To bound the cost, {search.unsettled:,} changes were only roughly fitted.")
    return notes
