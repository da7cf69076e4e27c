"""Numbers as evidence. They have no noise: each has an allowance, and a model fits if its exact
values all lie within theirs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from copolymer.support.values import Floats
from validation.checks import Check
from validation.checks.inputs import Expected, Observed
from validation.diagnosis.fit_target import FitTarget
from validation.diagnosis.slips import slips_in_a_program, slips_in_a_theory
from validation.diagnosis.variants import Change, Prediction
from validation.diagnosis.work import work_of_validation

_TINY, _HUGE = 1e-300, 1e300
# Without a tolerance, a number is allowed two standard errors of the runs, up to this share.
_WIDEST = 0.1
# Another program's exact answers are trusted to this many significant digits at most.
_MOST_DIGITS = 7
_MOST_NUMBERS = 2000
_MEANS = ("error", "time", "visits", "events", "velocity")
_GUIDED_PARTS = {"error": "region", "site_error": "site"}


class ClaimTarget(FitTarget):
    """Totals and arrays, named as in `analytic.Solution`, that are NaN where nothing is claimed.

    `allowance` gives the share by which the numbers of a name may be off, in their shape.
    """

    level = None
    most_checked = math.inf

    def __init__(
        self,
        observed: Observed,
        expected: Expected,
        numbers: Mapping[str, Any],
        allowance: Callable[[str, Floats], Any],
    ) -> None:
        super().__init__(expected.solution)
        self.validation_work = work_of_validation(observed, expected.network)
        self._is_theory, self._is_ours = expected.predictions is not None, bool(observed.ensemble)
        if self._is_theory:
            self.subject = "the theory's numbers"
        self._parts = []
        for name, given in numbers.items():
            claimed = np.asarray(given, dtype=float)
            known = np.flatnonzero(~np.isnan(claimed))
            if len(known) > _MOST_NUMBERS:
                known = known[np.linspace(0, len(known) - 1, _MOST_NUMBERS).astype(int)]
            allowed = np.broadcast_to(allowance(name, claimed), claimed.shape).ravel()[known]
            self._parts.append((name, known, claimed.ravel()[known], allowed))
        self.count = sum(len(known) for _, known, _, _ in self._parts)
        self.margin = float(self.count)
        self.passes = (
            1.0 + sum(name.endswith(("_sd", "energy", "spectrum")) for name in numbers) * 2
        )

    def slips(self) -> Iterable[Change]:
        if self._is_theory:
            return slips_in_a_theory(self.solution)
        return () if self._is_ours else slips_in_a_program(self.solution)

    def is_met(self) -> bool:
        """Whether there are numbers, and the model as it was given allows them."""
        return self.count > 0 and self.allows(self.unchanged())

    def agrees_at(self, change: Change, size: float) -> bool:
        return True  # there is no check beyond the allowances

    def residuals(self, prediction: Prediction) -> Floats:
        found = [np.zeros(0)]
        for name, known, claimed, allowed in self._parts:
            exact = np.clip(np.ravel(prediction.value(name))[known], -_HUGE, _HUGE)
            if name == "free_energy":  # it has either sign
                apart = np.arcsinh((claimed - exact) / (np.abs(claimed) + 1e-6))
            else:
                apart = np.log(np.maximum(claimed, _TINY)) - np.log(np.maximum(exact, _TINY))
            found.append(apart / allowed)
        return np.concatenate(found)

    def score(self, misfit: float) -> float:
        """As in a regression whose noise is unknown, with at most ten independent numbers."""
        return min(self.count - 1, 10) * math.log(misfit / self.count + 0.01)

    def allows(self, residuals: Floats) -> bool:
        return bool(np.abs(residuals).max() <= 1)

    def last_step(self, best: Floats, slopes: Floats) -> float:
        """Into the range of sizes that every number allows, if there is one."""
        if self.allows(best) or not (moved := slopes != 0).any():
            return 0.0
        centres, reach = -best[moved] / slopes[moved], 1 / np.abs(slopes[moved])
        low, high = (centres - reach).max(), (centres + reach).min()
        return float(low + high) / 2 if low < high else 0.0

    def ruler(self, best: Floats, slopes: Floats) -> Callable[[Floats], float]:
        """Where no size fits, the interval holds those that are at most one allowance worse."""
        allowed = 1.0 if self.allows(best) else np.abs(best).max() + 1
        return lambda residuals: float(np.abs(residuals).max() / allowed)


def _claimed(expected: Expected) -> dict[str, Any]:
    """The theory's numbers, less the totals that only add up its sites, and sites out of region."""
    network = expected.solution.network
    numbers = dict(expected.predictions or {})
    for name in [name for name in numbers if name.startswith("site_")]:
        sites, total = np.array(numbers[name], dtype=float), name.removeprefix("site_")
        implied = sites[network.region_lengths].mean() if total == "error" else sites.sum()
        if math.isclose(numbers.get(total, math.nan), implied, rel_tol=1e-12):
            del numbers[total]
        if network.has_region or total == "error":
            numbers[name] = np.full_like(sites, np.nan)
            numbers[name][network.region_lengths] = sites[network.region_lengths]
    return numbers


def _resolution(observed: Observed, expected: Expected, name: str) -> Any:
    """Two standard errors of the runs' mean, as a share of the model's value."""
    if not observed.runs:
        return _WIDEST
    solution = expected.solution
    variance: Any = 1.0  # over the squared mean, for one run
    with np.errstate(all="ignore"):
        if name in ("site_time", "site_visits"):
            spread = getattr(solution.site_variances, name.removeprefix("site_"))
            variance = spread / getattr(solution, name) ** 2
        elif name == "site_error":
            variance = (1 - solution.site_error) / solution.site_error
        elif name in (*_MEANS, "free_energy"):
            exact = expected.without_predictions().moments(name)
            variance = np.divide(exact.sd, exact.mean) ** 2
        share = 2 * np.sqrt(variance / observed.runs)
        if observed.guided is not None and name in _GUIDED_PARTS:
            found = observed.guided.estimates(_GUIDED_PARTS[name])
            guided = 2 * found.standard_error / found.mean
            share = np.fmin(share, guided.reshape(np.shape(getattr(solution, name))))
    return np.clip(np.nan_to_num(share, nan=_WIDEST), 10.0**-_MOST_DIGITS, _WIDEST)


def _allowance(observed: Observed, expected: Expected, name: str) -> Any:
    tolerance = expected.tolerance
    return _resolution(observed, expected, name) if tolerance is None else math.log1p(tolerance)


def _rounding(numbers: Floats) -> Floats:
    """Half a unit of each number's last digit, as a share of it, with a little to spare."""
    size = np.where(np.abs(numbers) > _TINY, np.abs(numbers), 1.0)
    leading = size / 10.0 ** np.floor(np.log10(size))
    share = np.full(numbers.shape, 10.0**-_MOST_DIGITS)
    for decimals in reversed(range(_MOST_DIGITS)):
        is_round = np.abs(np.round(leading, decimals) - leading) < 1e-13
        share = np.where(is_round, np.maximum(0.55 * 10.0**-decimals / leading, share), share)
    return share


def roughly(observed: Observed, expected: Expected) -> ClaimTarget:
    """A theory's numbers, as closely as the validation asked for them."""

    def allowance(name: str, numbers: Floats) -> Any:
        return _allowance(observed, expected, name)

    return ClaimTarget(observed, expected, _claimed(expected), allowance)


def to_their_digits(observed: Observed, expected: Expected) -> ClaimTarget:
    """A theory's numbers, as closely as they were written."""

    def allowance(name: str, numbers: Floats) -> Any:
        return np.minimum(_rounding(numbers), _allowance(observed, expected, name))

    return ClaimTarget(observed, expected, _claimed(expected), allowance)


def means_of_runs(observed: Observed, expected: Expected, checks: Sequence[Check]) -> ClaimTarget:
    """The means of an approximate simulator, each within the tolerance and its own noise."""

    def allowance(name: str, numbers: Floats) -> Any:
        return math.log1p(expected.tolerance or 0.0) + 1.5 * _resolution(observed, expected, name)

    means = {c.name: c.simulation for c in checks if c.name in _MEANS and c.simulation > 0}
    return ClaimTarget(observed, expected, means, allowance)
