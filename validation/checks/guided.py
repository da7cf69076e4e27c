"""Checks of errors that are too rare for plain runs, on guided ones."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytic.guide import guide_of
from analytic.solution import Solution
from gillespie.guided.aims import EVEN_SHARE, RAREST
from gillespie.guided.ensemble import GuidedEnsemble
from gillespie.guided.estimates import Estimates
from gillespie.guided.simulation import ALLOWANCES, guided_runs
from validation.checks.betting import STAKES, betting_test
from validation.checks.error_parts import pair_rates
from validation.checks.inputs import Expected, Finding, Observed, Skip
from validation.checks.p_values import Cells

# A guided jump costs about this many events of the direct engine.
_COST_OF_A_JUMP = 15
# A jump costs twice that within about this many sites, around the one aimed at.
_SITES_STEERED = 20


def run_guided(solution: Solution, runs: int, seed: int, **options: Any) -> GuidedEnsemble:
    """Guided runs of a solved model, in its region. They are independent of the plain runs of the
    same seed. The caller reports any `shortfall`.
    """
    return guided_runs(solution.network, guide_of(solution), runs, seed, **options)


def runs_needed(alpha: float, precision: float, power: float = 0.9) -> int:
    """Enough guided runs to catch a deviation in the error, on any model, if the guide is right."""
    # Most runs aim in proportion to the errors' chances, which bounds the variance of one run.
    in_proportion = 1 - 2 * EVEN_SHARE
    variance, room = 1 / in_proportion - 1, 2 / in_proportion - 1
    log_wealth = math.log(2 * len(STAKES) / alpha)
    normal = (math.sqrt(2 * log_wealth) + float(special.ndtri(power))) ** 2 * variance
    return math.ceil(normal / precision**2 + 2 * room * log_wealth / precision)


def steps_per_run(solution: Solution) -> float:
    """The cost of one guided run, roughly, in events of the direct engine."""
    sites = solution.network.length
    for jumps, allowed in zip((solution.events, solution.visits), ALLOWANCES, strict=True):
        if jumps <= allowed.per_run + allowed.per_site * sites:
            return _COST_OF_A_JUMP * jumps * (1 + min(sites, _SITES_STEERED) / sites)
    return _COST_OF_A_JUMP * (sites + _SITES_STEERED)


def _guided(observed: Observed) -> GuidedEnsemble:
    if observed.guided is None:
        raise Skip("")
    return observed.guided


def _test(found: Estimates, claims: Any) -> Cells:
    # No run aims at an error that is too rare for a double to weigh.
    return betting_test(found, np.where((claims < 1e10 * RAREST) & (claims > 0), np.nan, claims))


def guided_error(observed: Observed, expected: Expected) -> Finding:
    """The error of the region, against our theory."""
    return Finding(_test(_guided(observed).estimates("region"), np.array(expected.solution.error)))


def guided_site_error(observed: Observed, expected: Expected) -> Finding:
    """The error at each site of the region, against our theory."""
    sites = expected.solution.network.region_lengths
    found = Estimates._make(part[sites] for part in _guided(observed).estimates("site"))
    cells = _test(found, expected.solution.site_error[sites])
    return Finding(cells, lambda cell: f"site {sites.start + cell + 1:,}")


def guided_spectrum(observed: Observed, expected: Expected) -> Finding:
    """The rate of each [template letter, copy letter], flattened, against our theory.

    Right pairs, and letters that the region lacks, have no estimate.
    """
    found, network = _guided(observed).estimates("substitution"), expected.solution.network
    model, claims = network.model, pair_rates(expected.solution)
    untested = (model.right | (network.letter_counts == 0)[:, np.newaxis]).ravel()
    found = found._replace(mean=np.where(untested, np.nan, found.mean))

    def place(cell: int) -> str:
        under, letter = divmod(cell, network.letters)
        return f"{model.template_letters[under]} copied as {model.copy_letters[letter]}"

    return Finding(_test(found, np.where(untested, np.nan, claims.ravel())), place)


@dataclass(frozen=True)
class _Identity(Cells):
    method = "h must equal its mean over the next jump"


def guide_identity(observed: Observed, expected: Expected) -> Finding:
    """Our theory's h, against the simulator's rates. It involves no chance, so p is 0 or 1."""
    guided = _guided(observed)
    misfit = np.array([guided.guide_misfit])
    cells = _Identity(np.zeros(1), misfit, np.zeros(1), np.array([float(guided.guide_fits)]))
    return Finding(
        cells, lambda _: "" if guided.guide_fits else f"site {guided.guide_misfit_site:,}"
    )
