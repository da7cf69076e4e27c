"""Checks on the whole distributions of the completion time and the error count."""

import numpy as np

from analytic.solution import Solution
from copolymer.support.values import Floats
from validation.checks.inputs import Expected, Finding, Observed, Skip
from validation.checks.p_values import binomial_test, mean_test

# In units of 1 / min(mean, standard deviation). Larger rates look at the quicker runs.
_KILLING_RATES = np.array([0.3, 1.0, 3.0])
_LOWER_QUANTILES = np.array([1e-4, 0.01, 0.1, 0.3])
_LONGEST_FOR_PMF = 10**5


def _transform(solution: Solution) -> tuple[Floats, Floats, Floats]:
    """Rates s, ln E[exp(−sT)], and the variance of exp(−sT) over its squared mean."""
    rates = _KILLING_RATES / min(solution.time, solution.time_sd)
    once, twice = (np.array([solution.log_laplace(k * s) for s in rates]) for k in (1, 2))
    return rates, once, np.expm1(twice - 2 * once)


def time_shape(observed: Observed, expected: Expected) -> Finding:
    times = observed.column("time")
    rates, logs, variances = expected.remembered(_transform)
    sums, variances = np.empty((2, len(rates))), variances.copy()
    steps = observed.rounding("time").steps(times)
    with np.errstate(over="ignore", under="ignore"):
        for index, (rate, log) in enumerate(zip(rates, logs, strict=True)):
            ratios = np.exp(-rate * times - log)
            sums[:, index] = ratios.sum(), np.square(ratios).sum()
            # Rounding multiplies a ratio by up to e^(±s h / 2), which no runs average away.
            factors = np.exp(np.minimum(rate * steps / 2, 50))
            bias = np.average(factors * (factors - 1), weights=ratios.clip(1e-100, 1e100))
            variances[index] += observed.runs * bias**2
    cells = mean_test(observed.runs, np.ones(len(rates)), variances, *sums)
    return Finding(cells, lambda cell: f"exp(-{rates[cell]:.3g} T), over the theory's")


def error_pmf(solution: Solution) -> Floats:
    if len(solution.template) > _LONGEST_FOR_PMF:
        raise Skip(f"the exact distribution takes too long past {_LONGEST_FOR_PMF:,} sites")
    return solution.mismatch_pmf_above(1e-30)


def error_count(observed: Observed, expected: Expected) -> Finding:
    """Pools the counts into tails, each of which is binomial."""
    errors = observed.column("errors")
    pmf = expected.remembered(error_pmf)
    at_most = np.cumsum(pmf)
    more_than = np.append(np.cumsum(pmf[:0:-1])[::-1], 0.0)
    quantiles = np.concatenate([_LOWER_QUANTILES, [0.5], 1 - _LOWER_QUANTILES])
    cuts = np.unique(np.minimum(np.searchsorted(at_most, quantiles), len(pmf) - 2))
    seen = np.cumsum(np.bincount(errors.astype(int), minlength=len(pmf)))[cuts]
    upper = more_than[cuts] < 0.5
    cells = binomial_test(
        np.where(upper, observed.runs - seen, seen),
        observed.runs,
        np.where(upper, more_than[cuts], at_most[cuts]),
    )
    return Finding(cells, lambda i: f"chance of {'over' if upper[i] else 'at most'} {cuts[i]:,}")
