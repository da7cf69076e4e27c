"""From a judgement that disagrees to a ranked list of suspects."""

from __future__ import annotations

import dataclasses
import math
import warnings

import numpy as np

from copolymer.rates.network import build_network
from validation.diagnosis import claims
from validation.diagnosis.changes import parameter_changes
from validation.diagnosis.fitting import Evidence, Fit
from validation.diagnosis.retrial import passes_checks
from validation.diagnosis.runs import Runs
from validation.diagnosis.search import FEWEST_LISTED, Search
from validation.diagnosis.slips import slips, slips_at_both_ends
from validation.diagnosis.suspects import LEVEL, Diagnosis, Suspect, opening
from validation.diagnosis.work import Budget, work_of_checks
from validation.verdict.judgement import Judgement

_MOST_LISTED = 40
# A change whose misfit passes the best one's by this many margins is refuted by that alone.
_REFUTED = 3
_MOST_CHECKED = 3
_KINDS_COMPARED = 100


def diagnose(judgement: Judgement) -> Diagnosis:
    """Fit each single change of the model to the evidence, and rank them.

    The result depends on the judgement alone, and its cost is bounded.
    """
    # Changes far from the model overflow, or make petals that would earn a warning.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        return _diagnose(judgement)


def _diagnose(judgement: Judgement) -> Diagnosis:
    solution, budget = judgement.expected.solution, Budget.after(judgement)
    is_theory = judgement.expected.predictions is not None
    source = "theory" if is_theory else "ensemble" if judgement.observed.ensemble else "table"
    subject = "the theory's numbers" if is_theory else "these runs"
    evidence, sharper = _evidence(judgement)
    search = Search(evidence, solution, budget)
    if not len(search.unchanged):
        return Diagnosis(f"No single change explains {subject}: none of their means can be fitted.")
    if is_theory and judgement.expected.tolerance is None and evidence.allows(search.unchanged):
        return Diagnosis(_NOT_THE_THEORY, level=None)
    search.screen([*parameter_changes(solution.network), *slips(solution, source)])
    search.refine(last_resort=slips_at_both_ends(solution))
    skipped: list[str] = []
    exact = _exact_matches(judgement, search, sharper, skipped)
    suspects = _ranked(judgement, search, skipped, besides=exact)
    tried = len({fit.change.name for fit in search.fits})
    skipped[:0] = _left_out(search)
    how = " to every digit given" * bool(exact and is_theory)
    is_whole = not (search.untried or search.unsettled)
    has_noise = isinstance(sharper if exact else evidence, Runs)
    summary = opening(suspects, subject, how, is_whole)
    return Diagnosis(summary, suspects, tried, tuple(skipped), LEVEL if has_noise else None)


_NOT_THE_THEORY = (
    "The theory's numbers are close to the model's exact ones, so no change of the model is called "
    "for. The runs differ by chance, or come from another model."
)


def _evidence(judgement: Judgement) -> tuple[Evidence, Evidence | None]:
    """What must be explained, and a sharper reading of it that an exact slip would meet too."""
    if judgement.expected.predictions is not None:
        rough = claims.roughly(judgement)
        # Any change that moves a single number can match all its digits.
        return rough, claims.to_their_digits(judgement) if rough.count > 1 else None
    if judgement.expected.tolerance is not None:
        return claims.means_of_runs(judgement), Runs(judgement)
    return Runs(judgement), None


def _exact_matches(
    judgement: Judgement, rough: Search, sharper: Evidence | None, skipped: list[str]
) -> tuple[Suspect, ...]:
    if sharper is None:
        return ()
    search = Search(sharper, judgement.expected.solution, rough.budget)
    for fit in sorted(rough.fits, key=lambda fit: fit.misfit):
        if rough.evidence.allows(fit.best) and (search.affords(0.9) or not search.fits):
            search.begin(fit.change, fit.size)
    search.refine(share=1.0)
    search.fits = [fit for fit in search.fits if sharper.allows(fit.best)]
    return tuple(suspect for suspect in _ranked(judgement, search, skipped) if suspect.agrees)


def _ranked(
    judgement: Judgement, search: Search, skipped: list[str], besides: tuple[Suspect, ...] = ()
) -> tuple[Suspect, ...]:
    """The leaders as suspects. They come after those `besides`, which fit more sharply."""
    named = {suspect.name for suspect in besides}
    fits = [fit for fit in search.leaders() if fit.change.name not in named]
    if besides:
        fits = fits[: max(FEWEST_LISTED - len(besides), 0)]
    if len(fits) > _MOST_LISTED:
        skipped.append(f"{len(fits) - _MOST_LISTED:,} more changes tie, and are not listed.")
        fits = fits[:_MOST_LISTED]
    twins = _twins(fits)
    agrees = _agreement(judgement, search, fits, twins, skipped)
    if besides and judgement.expected.tolerance is None:
        agrees = dict.fromkeys(fits, False)
    contenders = [fit for fit in fits if agrees[fit]] or fits
    reach = min((fit.misfit for fit in contenders), default=0) + search.evidence.margin
    first = [] if besides else [fit for fit in contenders if fit.misfit <= reach]
    rest = sorted((f for f in fits if f not in first), key=lambda f: (not agrees[f], f.misfit))
    suspects, straight = list(besides), 0
    for fit in first + rest:
        straight += bool(fit.change.scale) and not search.affords()
        suspect = Suspect(
            fit.change.name,
            agrees=agrees[fit],
            rank=1 if fit in first else len(suspects) + 1,
            tied=fit in first and len(first) > 1,
            misfit=fit.misfit,
            same_as=twins[fit].change.name if fit in twins else None,
        )
        suspects.append(_sized(suspect, fit, search))
    if straight:
        skipped.append(f"The last {straight} intervals are taken from sensitivities alone.")
    return tuple(suspects)


def _sized(suspect: Suspect, fit: Fit, search: Search) -> Suspect:
    if not fit.change.scale:
        return suspect
    low, high = fit.interval(search.affords)
    if fit.change.scale == "shift":
        return dataclasses.replace(suspect, shift=fit.size, interval=(low, high))
    interval = float(np.exp(low)), float(np.exp(high))
    return dataclasses.replace(suspect, factor=math.exp(fit.size), interval=interval)


def _twins(fits: list[Fit]) -> dict[Fit, Fit]:
    """For each change that is another name for an earlier one, that one."""

    def rates(fit: Fit, size: float) -> np.ndarray:
        variant = fit.change.variant(size)
        network = build_network(variant.model, variant.template)
        last = network.kind_count - 1
        some = network.rates_of(0, min(_KINDS_COMPARED, last))
        return np.concatenate([some, network.rates_of(last, last + 1)])

    def is_same(fit: Fit, earlier: Fit) -> bool:
        if not math.isclose(abs(fit.size), abs(earlier.size), rel_tol=1e-3):
            return False
        ours, theirs = (
            rates(fit, math.copysign(earlier.size, fit.size)),
            rates(earlier, earlier.size),
        )
        return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-9, atol=0)

    sized, twins = [fit for fit in fits if fit.change.scale], {}
    for index, fit in enumerate(sized):
        if twin := next((earlier for earlier in sized[:index] if is_same(fit, earlier)), None):
            twins[fit] = twin
    return twins


def _agreement(
    judgement: Judgement, search: Search, fits: list[Fit], twins: dict[Fit, Fit], skipped: list[str]
) -> dict[Fit, bool]:
    """A change agrees if its fit is good and, for runs, if the checks pass once it is made."""
    evidence = search.evidence
    if not isinstance(evidence, Runs):
        return {fit: evidence.allows(fit.best) for fit in fits}
    agrees: dict[Fit, bool] = {}
    least, work = min((fit.misfit for fit in fits), default=0), work_of_checks(judgement)
    checked = unchecked = 0
    for fit in fits:
        if fit in twins:
            agrees[fit] = agrees[twins[fit]]
        elif not evidence.allows(fit.best) or fit.misfit > least + _REFUTED * evidence.margin:
            agrees[fit] = False
        elif not checked or (checked < _MOST_CHECKED and search.budget.affords(work, 0.95)):
            search.budget.spend(work)
            agrees[fit] = passes_checks(judgement, search.predict(fit.change, fit.size))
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
        some = ", ".join(tables[:4]) + ", and others" * (len(tables) > 4)
        notes.append(f"To bound the cost, {len(names):,} changes were not tried (of {some}).")
    if search.unsettled:
        notes.append(f"To bound the cost, {search.unsettled:,} changes were only roughly fitted.")
    return notes
