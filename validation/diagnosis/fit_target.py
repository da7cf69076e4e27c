"""What a kind of evidence tells the search for suspects."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy import special

from analytic import Solution
from copolymer.support.values import Floats
from validation.diagnosis.changes import parameter_changes, site_changes, step_changes
from validation.diagnosis.misreadings import misread_rates, misreadings
from validation.diagnosis.slips import slips_at_both_ends, slips_in_the_model
from validation.diagnosis.suspects import LEVEL
from validation.diagnosis.variants import Change, Prediction, Variant
from validation.diagnosis.work import work_of_change, work_of_solve

# The chance that the true change is turned down for its misfit.
FALSE_REJECTION = 1e-5
_FEW_SITES = 8


class FitTarget:
    """What changes of a model are fitted to.

    A new kind says how badly a changed model fits it, in `residuals`, and which slips belong to it,
    in `slips`. The other methods suit residuals that are independent and standard normal.
    """

    subject = "these runs"  # a plural that can stand inside a sentence
    level: float | None = LEVEL  # of the intervals, or None if there is no noise
    floor = 0.0  # the misfit to expect of a right model
    margin = 10.0  # misfits that differ by less cannot be told apart
    passes = 1.0  # the cost of a prediction's residuals, in solves
    validation_work = 0.0  # what the validation cost, which sets the search's budget
    checking_work = 0.0  # what `passes_checks` costs
    most_checked: float = 3  # for further suspects, a good fit stands in for the checks
    bends = False  # whether residuals bend so much that a forecast cannot rule a change out
    tries_all = False  # whether the further changes are tried even if one of the first fits well

    def __init__(self, solution: Solution) -> None:
        self.solution = solution  # of the model as it was given

    def residuals(self, prediction: Prediction) -> Floats:
        """How far the evidence lies from a changed model. About 1 is what a right one leaves."""
        raise NotImplementedError

    def slips(self) -> Iterable[Change]:
        """The slips that only this kind of evidence can show."""
        return ()

    def passes_checks(self, prediction: Prediction) -> bool:
        """Whether the verdict's own checks would pass, had this been the model."""
        return True

    def changes(self) -> list[Change]:
        """Those that are tried first."""
        own = self.solution
        slips = *slips_in_the_model(own), *misreadings(own), *self.slips()
        return [*parameter_changes(own.network), *slips]

    def further_changes(self) -> Iterable[Change]:
        """Those that are tried if none of the first fits well."""
        own = self.solution
        by_site = site_changes(own.network, self.suspected_sites())
        return [*step_changes(own.network), *slips_at_both_ends(own), *misread_rates(own), *by_site]

    def suspected_sites(self) -> Iterable[int]:
        """The sites, from 1, at which a change at that site alone is tried."""
        sites = range(self.solution.network.primer + 1, self.solution.network.length + 1)
        return sites if len(sites) <= _FEW_SITES else (sites[0], sites[-1])

    def predict(self, change: Change, size: float) -> Prediction:
        return Prediction.of(change.variant(size), self.solution)

    def unchanged(self) -> Floats:
        """The residuals of the model as it was given."""
        own = self.solution
        return self.residuals(Prediction(Variant(own.model, own.template), own, own.network))

    def residuals_at(self, change: Change, size: float) -> Floats:
        return self.residuals(self.predict(change, size))

    def agrees_at(self, change: Change, size: float) -> bool:
        return self.passes_checks(self.predict(change, size))

    def work_of(self, change: Change) -> float:
        """What one call of `residuals_at` costs."""
        network = self.solution.network
        return work_of_change(network) + work_of_solve(network) * self.passes + change.extra_work

    def misfit(self, residuals: Floats) -> float:
        return float(residuals @ residuals)

    def score(self, misfit: float) -> float:
        """The misfit on the scale of χ², to which handicaps can be added."""
        return misfit

    def allows(self, residuals: Floats) -> bool:
        """Whether a right model could have left these residuals."""
        return is_plausible(residuals)

    def fitted(self, slopes: Floats) -> np.ndarray | slice:
        """The index of the residuals that set the size of a change with these slopes."""
        return slice(None)

    def last_step(self, best: Floats, slopes: Floats) -> float:
        """A further change of size that may be preferred to that of least squares."""
        return 0.0

    def ruler(self, best: Floats, slopes: Floats) -> Callable[[Floats], float]:
        """A distance of fitted residuals from the `best`, which is 1 at the interval's ends."""
        return likelihood_ruler(best)


def is_plausible(residuals: Floats) -> bool:
    return bool(residuals @ residuals <= special.chdtri(max(len(residuals), 1), FALSE_REJECTION))


def likelihood_ruler(best: Floats, widening: float = 1.0) -> Callable[[Floats], float]:
    least, allowed = float(best @ best), float(special.chdtri(1, 1 - LEVEL)) * widening
    return lambda residuals: math.sqrt(max(float(residuals @ residuals) - least, 0) / allowed)


def root_deviance(seen: Floats | float, expected: Floats | float) -> Floats:
    """A Poisson count's residual, which stays near normal however few are expected."""
    deviance = 2 * special.kl_div(seen, np.maximum(expected, 1e-300))
    return np.sign(np.subtract(seen, expected)) * np.sqrt(np.maximum(deviance, 0))
