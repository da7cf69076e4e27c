"""Runs as evidence: how far they lie from a prediction, in standard errors.

There are three groups of residuals. The means of each run's totals are made independent by their
covariance over the runs. The letters of the copies enter by their likelihood. Our own runs add
means by site, tip state and step, of which only single variances are known. How the groups depend
on each other is not known either, so intervals allow for the worst.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import special

from analytic import Solution
from copolymer.support.values import Floats, summed
from gillespie.engines import tally
from validation.checks import DISAGREE, Check, run_checks
from validation.checks.inputs import Expected, Observed
from validation.diagnosis.fit_target import (
    FALSE_REJECTION,
    FitTarget,
    is_plausible,
    likelihood_ruler,
    root_deviance,
)
from validation.diagnosis.loop_bugs import has_small_chain, loop_bugs
from validation.diagnosis.misreadings import misreadings
from validation.diagnosis.slips import slips_in_a_program
from validation.diagnosis.variants import Change, Prediction
from validation.diagnosis.work import work_of_checks, work_of_validation

# The check that a table's errors are those of its copies. No change of a rate can mend that.
MISCOUNTED = "errors match copies"

_TINY, _HUGE = 1e-300, 1e300
_MEANS = ("time", "region_time", "visits", "events")
# In units of 1 / min(mean, standard deviation). A rate is used if enough runs weigh in its mean.
_KILLING_RATES, _FEWEST_WEIGHING = (1.0, 4.0), 30
# A share of each variance that no other total explains away, as in the check on pace.
_SLACK = 0.0025
_RUNS_FOR_COVARIANCE = 10**5
_SITES_AT_AN_END, _MOST_ODD_SITES = 4, 3
_MOST_CELLS, _MOST_STEPS = 1000, 2
# The largest relative variance of a mean whose logarithm is taken as normal.
_WELL_SAMPLED = 0.02
_FAR_OFF = 7.0


def _log(values: Any) -> Floats:
    return np.log(np.clip(values, _TINY, _HUGE))


class _Totals:
    """The count of errors, and the logarithms of the means of other totals and of exp(−sT). The
    free energy, which our own runs have, is a logarithm already."""

    def __init__(self, observed: Observed, solution: Solution) -> None:
        columns, self.runs = observed.columns, observed.runs
        self.names = [name for name in _MEANS if name in columns and columns[name].any()]
        self.errors = columns.get("errors", columns.get("region_errors"))
        self.erring = slice(None) if "errors" in columns else solution.network.region_lengths
        # A reader counts the errors of copies against our template, whatever was really copied.
        from_copies = observed.pair_counts is not None and observed.errors_in_copies is None
        network = solution.network
        self.wrong = network.wrong[network.kinds[1:-1]] if from_copies else None
        samples = [columns[name] / columns[name].mean() for name in self.names]
        logs = [math.log(columns[name].mean()) for name in self.names]
        extra = [_unseen_variance(name, columns[name], solution) for name in self.names]
        self.rates: list[float] = []
        for rate, log, sample in _transforms(columns["time"]) if "time" in self.names else ():
            self.rates.append(rate)
            logs.append(log)
            samples.append(sample)
            extra.append(0.0)
        energy = columns.get("free_energy", np.array(np.inf))
        self.has_energy = bool(np.isfinite(energy).all()) and solution.free_energy < math.inf
        if self.has_energy:
            logs.append(energy.mean())
            samples.append(energy)
            # At equilibrium the terms of each run cancel, and leave their rounding.
            extra.append((1e-7 * network.length) ** 2 * self.runs + 10 / self.runs**3)
        self.logs = np.array(logs)
        if self.errors is not None:
            count, spread = self.errors.sum(), self.errors.var() * self.runs
            self.count, self.dispersion = count, (spread + 2) / (count + 2)
            samples.insert(0, self.errors / math.sqrt(spread / self.runs or 1))
            extra.insert(0, 0.0 if spread else 1.0)
        whitening = _whitening(samples, extra, self.runs)
        if self.errors is not None:
            whitening[:, 0] /= math.sqrt(self.runs)  # its residual comes in standard errors
        # Where there are copies, they speak for the errors, which here only steady the rest.
        self.whitening = whitening[self.errors is not None and observed.pair_counts is not None :]

    def residuals(self, prediction: Prediction) -> Floats:
        solution = prediction.solution
        means = [
            solution.site_time[solution.network.region_lengths].sum()
            if name == "region_time"
            else prediction.value(name)
            for name in self.names
        ]
        logs = np.append(_log(means), [solution.log_laplace(rate) for rate in self.rates])
        logs = np.append(logs, [solution.free_energy] if self.has_energy else [])
        differences = self.logs - np.clip(logs, -1e100, 1e100)
        if self.errors is not None:
            errors = (
                solution.site_error[self.erring].sum()
                if self.wrong is None
                else (prediction.value("site_distribution") * self.wrong).sum()
            )
            residual = root_deviance(self.count, errors * self.runs) / math.sqrt(self.dispersion)
            differences = np.append(residual, differences)
        return self.whitening @ differences


def _unseen_variance(name: str, column: Floats, solution: Solution) -> float:
    """The relative variance that the runs may hide: a few counts, or a tail that none reached."""
    runs, mean = len(column), column.mean()
    unseen = 10 / runs**3 + (4 / (runs * mean**2) if name in ("visits", "events") else 1e-14)
    exact = solution.moments(name)
    if exact.excess_kurtosis > 0.1 * runs and exact.sd < math.inf:
        expected = (exact.sd / exact.mean) ** 2 * min(exact.mean / mean, 1)
        unseen += max(expected - (column / mean).var(), 0)
    return unseen


def _transforms(times: Floats) -> list[tuple[float, float, Floats]]:
    """Rates s, each with ln of the mean of exp(−sT), and every run's share in that mean."""
    mean, quickest = times.mean(), times.min()
    scale, found = mean * min((times / mean).std(), 1), []
    for rate in np.divide(_KILLING_RATES, scale) if scale > 1e-9 * mean else ():
        weights = np.exp(-rate * (times - quickest))
        sample = weights / weights.mean()
        if np.square(sample).mean() * _FEWEST_WEIGHING <= min(len(times), 1000):
            found.append((float(rate), math.log(weights.mean()) - rate * quickest, sample))
    return found


def _whitening(samples: list[Floats], extra: list[float], runs: int) -> Floats:
    """The triangular matrix that turns differences in these means into independent residuals."""
    if not samples:
        return np.zeros((0, 0))
    stride = -(-runs // _RUNS_FOR_COVARIANCE)
    covariance = np.atleast_2d(np.cov([sample[::stride] for sample in samples], bias=True))
    variances = np.array([sample.var() for sample in samples])
    own = variances * (1 + _SLACK + 2 / runs) + extra
    np.fill_diagonal(covariance, np.maximum(own, covariance.diagonal() * (1 + _SLACK)))
    # Few runs know their own covariance poorly, as in Student's t.
    effective = max(runs - len(samples) - 4, runs / 4)
    return np.linalg.inv(np.linalg.cholesky(covariance / effective))


class _Letters:
    """Counts of each letter after each letter, pooled over sites that have the same two template
    letters. The sites near the ends stand alone, as do the odd ones."""

    def __init__(self, pair_counts: Floats, solution: Solution, odd_sites: list[int]) -> None:
        network, pairs = solution.network, pair_counts[1:]
        codes = network.template_codes.astype(np.int64)
        pool = np.roll(codes, 1) * len(solution.model.template_letters) + codes
        alone = np.union1d(_ends(network.primer, network.length), np.array(odd_sites, int) - 1)
        pool[alone] = -1 - alone
        size = pairs[0].size
        self.cell = (np.unique(pool, return_inverse=True)[1][:, None] * size + range(size)).ravel()
        self.trials = pairs.sum(axis=-1, keepdims=True)
        trials = self._pooled(np.broadcast_to(self.trials, pairs.shape))
        self.tried = np.flatnonzero(trials)
        self.seen = self._pooled(pairs)[self.tried]
        # A cell adds about 1 to the deviance, unless it is almost sure to stay empty.
        expected = self._pooled(self.trials * solution.conditional)[self.tried]
        self.freedom = np.minimum(3 * expected, 1).sum() - len(self.tried) / network.letters

    def _pooled(self, table: Floats) -> Floats:
        return summed(self.cell, table.ravel())

    def residuals(self, prediction: Prediction) -> Floats:
        expected = self._pooled(self.trials * prediction.conditional())[self.tried]
        return root_deviance(self.seen, expected)


def _odd_sites(observed: Observed, solution: Solution) -> list[int]:
    """The few sites, from 1, whose letters or times lie furthest off, if beyond all chance."""
    network = solution.network
    surprise = np.zeros(network.length)  # minus the logarithm of a p-value, roughly
    if observed.pair_counts is not None:
        seen = observed.pair_counts[1:].sum(axis=1)
        expected = seen.sum(axis=1, keepdims=True) * solution.site_distribution
        surprise = special.kl_div(seen, expected + 1e-300).sum(axis=1) - network.letters
    if observed.ensemble is not None:
        apart = (
            observed.ensemble.sums.sites[:, tally.SITE_TIME] / observed.runs - solution.site_time
        )
        squares = np.nan_to_num(apart**2 * observed.runs / solution.site_variances.time)
        surprise = np.maximum(surprise, squares[:-1] / 2)
    worst = np.argsort(-surprise, kind="stable")[:_MOST_ODD_SITES]
    bar = math.log(network.length / FALSE_REJECTION)
    return [int(at) + 1 for at in worst if surprise[at] > bar and at >= network.primer]


def _ends(first: int, stop: int) -> Any:
    near = np.arange(min(_SITES_AT_AN_END, stop - first))
    return np.union1d(first + near, stop - 1 - near)


class _Means:
    """The logarithms of means over one family of cells, such as the time at each length."""

    def __init__(
        self, predict: Callable[[Solution], Any], sums: Floats, runs: int, exact: tuple[Any, Any]
    ) -> None:
        mean, variance = map(np.ravel, exact)
        seen = sums[:, 0] / runs
        spread = sums[:, 1] / runs / seen**2 - 1
        cells = np.flatnonzero((seen > 0) & (spread <= _WELL_SAMPLED * runs))
        if len(cells) > _MOST_CELLS:
            evenly = np.linspace(50, len(cells) - 51, _MOST_CELLS - 100).astype(int)
            cells = np.concatenate([cells[:50], cells[evenly], cells[-50:]])
        # Runs that missed a rare, long stay know neither its mean nor its variance.
        expected = np.nan_to_num(variance / (mean * np.maximum(mean, seen)), posinf=0.0)
        self.predict, self.cells, self.logs = predict, cells, np.log(seen[cells])
        self.errors = np.sqrt((np.maximum(spread, expected)[cells] + 4 / runs) / runs)

    def residuals(self, prediction: Prediction) -> Floats:
        predicted = np.ravel(self.predict(prediction.solution))[self.cells]
        return (self.logs - _log(predicted)) / self.errors


def _families(
    observed: Observed, solution: Solution, checks: Sequence[Check]
) -> tuple[list[_Means], float]:
    """The means that only our own runs have, and their cost in solves. The costly ones are taken
    only if their checks stand out."""
    if (ensemble := observed.ensemble) is None:
        return [], 0.0
    sums, runs, variances = ensemble.sums, observed.runs, solution.site_variances
    apart = {c.name: abs(c.standard_errors) for c in checks if c.standard_errors**2 > 0}
    notable = {name for name, size in apart.items() if size >= max(apart.values()) / 2}

    def family(name: str, table: Floats, column: int, variance: Floats) -> _Means:
        exact = getattr(solution, name), variance
        return _Means(lambda other: getattr(other, name), table[:, column:][:, :2], runs, exact)

    families = [
        family("site_time", sums.sites, tally.SITE_TIME, variances.time),
        family("site_visits", sums.sites, tally.SITE_VISITS, variances.visits),
    ]
    passes = 0.0
    if "tip visits" in notable:
        passes += 0.5
        families.append(family("tip_visits", sums.tips, tally.TIP_VISITS, variances.tip_visits))
    if "step counts" in notable:
        names = solution.network.counter_names
        mean, sd = np.array([solution.moments(counter)[:2] for counter in range(len(names))]).T
        worst = np.argsort(-np.nan_to_num(abs(sums.steps[:, 0] / runs - mean) / sd))[:_MOST_STEPS]

        def counts(other: Solution) -> Floats:
            if other.network.counter_names != names:
                return mean[worst]
            return np.array([other.mean_count(int(counter)) for counter in worst])

        families.append(_Means(counts, sums.steps[worst], runs, (mean[worst], sd[worst] ** 2)))
        passes += 1.5 * len(worst)
    return families, passes


class RunTarget(FitTarget):
    """Finished runs. The misfit is χ² for the totals, plus the deviance of the letters, plus the
    largest square among the other means."""

    def __init__(
        self, observed: Observed, expected: Expected, checks: Sequence[Check], alpha: float
    ) -> None:
        super().__init__(solution := expected.solution)
        self.observed, self._tolerance, self._alpha = observed, expected.tolerance, alpha
        self._is_miscounted = any(c.name == MISCOUNTED and c.verdict == DISAGREE for c in checks)
        self.checking_work = work_of_checks(observed, solution.network)
        self.validation_work = work_of_validation(observed, solution.network)
        self._odd_sites = _odd_sites(observed, solution)
        totals = _Totals(observed, solution)
        families, self.passes = _families(observed, solution, checks)
        self.passes += 1 + len(totals.rates) / 2 + (1.5 if totals.has_energy else 0)
        self._parts: list[_Totals | _Letters | _Means] = [totals]
        self._totals = self._joint = len(totals.whitening)
        self.floor = float(self._totals)
        if observed.pair_counts is not None:
            letters = _Letters(observed.pair_counts, solution, self._odd_sites)
            self._parts.append(letters)
            self._joint += len(letters.seen)
            self.floor += letters.freedom
            self.passes += 1
        self._parts += families
        # The largest of n squares is about 2 ln n.
        self.floor += 2 * math.log(max(sum(len(family.cells) for family in families), 1))
        # On so few sites, a bug in a program's loop is easily taken for the change of a rate.
        self.tries_all = not observed.ensemble and has_small_chain(solution.network)

    def slips(self) -> Iterable[Change]:
        return () if self.observed.ensemble else slips_in_a_program(self.solution)

    def changes(self) -> list[Change]:
        if self._is_miscounted:
            return [*self.slips(), *misreadings(self.solution)]
        return super().changes()

    def further_changes(self) -> Iterable[Change]:
        if self._is_miscounted:
            return ()
        in_the_loop = () if self.observed.ensemble else loop_bugs(self.solution)
        return [*in_the_loop, *super().further_changes()]

    def suspected_sites(self) -> Iterable[int]:
        return dict.fromkeys([*self._odd_sites, *super().suspected_sites()])

    def residuals(self, prediction: Prediction) -> Floats:
        return np.concatenate([part.residuals(prediction) for part in self._parts])

    def misfit(self, residuals: Floats) -> float:
        largest = np.abs(residuals[self._joint :]).max(initial=0.0)
        return super().misfit(residuals[: self._joint]) + float(largest) ** 2

    def allows(self, residuals: Floats) -> bool:
        totals, letters, _ = np.split(residuals, [self._totals, self._joint])
        is_near = (np.abs(residuals[self._totals :]) <= _FAR_OFF).all()
        return bool(is_near) and is_plausible(totals) and is_plausible(letters)

    def fitted(self, slopes: Floats) -> Any:
        """Of the means whose covariance is unknown, only the one that the change moves most."""
        moved = np.abs(slopes[self._joint :])
        joint = np.arange(self._joint)
        return np.append(joint, self._joint + moved.argmax()) if len(moved) else joint

    def ruler(self, best: Floats, slopes: Floats) -> Callable[[Floats], float]:
        """The likelihood ratio, widened as if the three groups erred in step."""
        groups = np.split(slopes, [self._totals, self._joint])
        widening = sum(np.linalg.norm(group) for group in groups) ** 2 / (slopes @ slopes)
        return likelihood_ruler(best, float(widening))

    def passes_checks(self, prediction: Prediction) -> bool:
        """A column that the variant counts in its own way is left out, since the fit has tested
        its mean. A bug in the loop has no theory to check against, so its fit must do."""
        observed, variant = self.observed, prediction.variant
        if variant.solver:
            return True
        dropped = set(variant.recounted)
        if (pairs := observed.pair_counts) is not None and (
            variant.backwards or variant.template != self.solution.template
        ):
            # The errors in the copies were counted against the wrong letters.
            dropped.add("region_errors")
            if observed.errors_in_copies is None:
                dropped.add("errors")
            pairs = _read_backwards(pairs) if variant.backwards else pairs
            observed = dataclasses.replace(observed, pair_counts=pairs, errors_in_copies=None)
        columns = {name: column for name, column in observed.columns.items() if name not in dropped}
        observed = dataclasses.replace(observed, columns=columns)
        expected = Expected(prediction.solution, tolerance=self._tolerance)
        return all(c.verdict != DISAGREE for c in run_checks(observed, expected, self._alpha))


def _read_backwards(pairs: Floats) -> Floats:
    """Counts over [length, previous letter, letter], for the same copies from their other end."""
    turned = np.zeros_like(pairs)
    turned[0], turned[1, 0] = pairs[0], pairs[-1].sum(axis=0)
    turned[2:] = pairs[:1:-1].swapaxes(1, 2)
    return turned
