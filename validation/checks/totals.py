"""Checks on the mean and spread of each run's totals, and on the count of each step."""

import math

import numpy as np

from copolymer.rates.network import Network
from gillespie.engines.tally import SITE_TIME
from validation.checks.inputs import Expected, Finding, Observed, Skip
from validation.checks.p_values import Cells, martingale_test, mean_test, total_test
from validation.checks.sites import wrong_copies


class _Certain(Cells):
    """A claim that leaves no spread, such as an error of 0, gives no interval for other values."""

    method = "any exception refutes a certainty"


def mean_of(quantity: str, observed: Observed, expected: Expected) -> Finding:
    exact, (total, sites) = expected.moments(quantity), expected.total_behind(quantity)
    with np.errstate(over="ignore", invalid="ignore"):
        if total in observed.columns or observed.ensemble is None:
            sample = observed.column(total) / sites
            mean, variance = sample.mean(), sample.var()
        else:
            mean, sd = _from_site_sums(total, observed, expected.network)
            mean, variance = mean / sites, np.square(sd / sites)
    if expected.tolerance is not None and observed.ensemble is None:
        # An approximate simulator need not have the model's spread, nor its mean.
        exact = exact._replace(mean=mean, sd=max(exact.sd, math.sqrt(variance)))
    elif total.endswith("time") and observed.ensemble is None:
        noise, bias = _rounding_errors(observed, total)
        exact = exact._replace(
            sd=math.hypot(exact.sd, noise / sites, observed.runs**0.5 * bias / sites)
        )
    cells = total_test(observed.runs, exact, mean, variance)
    if quantity == "error" and expected.predictions and exact.sd == 0 and mean != exact.mean:
        cells = _Certain(cells.theory, cells.simulation, cells.residual, cells.p_value)
    finding = Finding(cells)
    if quantity == "velocity":
        return finding._replace(shown=np.reciprocal)
    if quantity == "error":
        letters = np.array([observed.runs * sites if expected.solution.error else math.inf])
        return finding._replace(limits=(0.0, 1.0), letters=letters)
    return finding


def _rounding_errors(observed: Observed, name: str) -> tuple[float, float]:
    """The spread that rounding adds to a time, and a bound on the shift of its mean.

    Rounding to a step h shifts the mean of a density with one peak f by at most f h² / 4. It is
    doubled for densities with more peaks.
    """
    values, counts = np.unique(observed.column(name), return_counts=True)
    steps, shares = observed.rounding(name).steps(values), counts / observed.runs
    with np.errstate(over="ignore"):
        return math.sqrt(shares @ steps**2 / 12), float((shares * steps).max() / 2)


def _from_site_sums(total: str, observed: Observed, network: Network) -> tuple[float, float]:
    """The mean of a region's total, and a bound on its spread, for runs made without that region.

    The standard deviation of a sum is at most the sum of its terms' standard deviations.
    """
    if total == "region_errors":
        means = wrong_copies(observed, network) / observed.runs
        squares = means
    else:
        sums = observed.own().sums.sites
        means, squares = sums[:, SITE_TIME : SITE_TIME + 2].T / observed.runs
    sds, inside = np.sqrt(np.maximum(squares - means**2, 0)), network.region_lengths
    whole = observed.column(total.removeprefix("region_")).std()
    return means[inside].sum(), min(sds[inside].sum(), whole + sds.sum() - sds[inside].sum())


def free_energy(observed: Observed, expected: Expected) -> Finding:
    sample, exact = observed.own().column("free_energy"), expected.moments("free_energy")
    if expected.solution.free_energy == math.inf:
        raise Skip("an irreversible step makes it infinite")
    # At equilibrium the terms of each run cancel, and leave their rounding.
    exact = exact._replace(sd=math.hypot(exact.sd, 1e-7 * len(expected.solution.template)))
    with np.errstate(invalid="ignore"):
        cells = total_test(observed.runs, exact, sample.mean(), sample.var())
    return Finding(cells, limits=(-math.inf, math.inf))


def variance_of(quantity: str, observed: Observed, expected: Expected) -> Finding:
    """The mean square about the exact mean, as a multiple of the exact variance."""
    sample, sd = observed.column(quantity), expected.value(f"{quantity}_sd")
    exact = expected.solution.moments(quantity)
    if exact.sd <= 1e-4 * exact.mean < math.inf:
        raise Skip("it hardly varies")
    with np.errstate(over="ignore", invalid="ignore"):
        squares, claimed = np.square((sample - exact.mean) / exact.sd), np.square(sd / exact.sd)
        noise = (exact.excess_kurtosis + 2) / observed.runs
        if quantity == "time" and observed.ensemble is None:
            spread, bias = np.divide(_rounding_errors(observed, quantity), exact.sd)
            noise = noise * (1 + spread**2) ** 2 + (2 * spread**2 + bias**2) ** 2
        seen = np.square(squares - claimed).mean() / observed.runs
        cells = martingale_test(claimed, squares.mean(), seen, noise, noise)
    if expected.tolerance is not None:  # it applies to the standard deviation that is claimed
        return Finding(
            cells, lambda _: "as a standard deviation", shown=lambda x: x**0.5 * exact.sd
        )
    return Finding(cells, lambda _: "over the exact one")


def step_counts(observed: Observed, expected: Expected) -> Finding:
    ensemble, solution = observed.own(), expected.own()
    names = solution.network.counter_names
    if ensemble.model != solution.model and ensemble.network.counter_names != names:
        raise Skip("the two models have different steps")
    exact = np.array([solution.moments(counter) for counter in range(len(names))])
    with np.errstate(over="ignore"):
        cells = mean_test(observed.runs, exact[:, 0], exact[:, 1] ** 2, *ensemble.sums.steps.T)
    return Finding(cells, lambda cell: " ".join(names[cell]))
