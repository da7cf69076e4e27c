"""The statistical tests on their own, where the true false-alarm rate can be worked out."""

import math

import numpy as np
import pytest
from scipy import stats

from analytic.moments.cumulants import Moments
from validation.checks.inputs import Observed
from validation.checks.integrity import repeated_runs
from validation.checks.p_values import binomial_test, mean_test, total_test
from validation.verdict import power


@pytest.mark.parametrize("runs", [1, 30, 1000, 10**5])
@pytest.mark.parametrize("chance", [1e-6, 1e-3, 0.3])
def test_size_on_rare_events_is_within_alpha_exactly(runs, chance):
    hits = np.arange(runs + 1.0)
    mass, variance = stats.binom.pmf(hits, runs, chance), chance * (1 - chance)
    means = np.full(runs + 1, chance)
    for cells in (binomial_test(hits, runs, chance), mean_test(runs, means, variance, hits, hits)):
        for alpha in (0.05, 1e-3, 1e-7):
            assert mass[cells.p_value <= alpha].sum() <= alpha


@pytest.mark.parametrize("runs", [3000, 10**5])
@pytest.mark.parametrize("alpha", [0.01, 1e-4, 2e-6])
def test_the_near_normal_test_has_its_nominal_size_on_exponentials(runs, alpha):
    exact = Moments(1, 1, 2, 6)
    for side, mean in enumerate(stats.gamma(runs, scale=1 / runs).interval(1 - alpha)):
        cells = total_test(runs, exact, mean, 1.0)
        assert cells.method.startswith("near-normal")
        assert cells.p_value[0] == pytest.approx(alpha, rel=0.01)
        assert cells.interval(0, cells.p_value[0])[1 - side] == pytest.approx(1)


def test_heavy_tails_and_few_runs_get_no_normal_approximation():
    for runs, exact in ((30, Moments(1, 1, 0, 0)), (10**5, Moments(1, 9, 40, 3000))):
        assert total_test(runs, exact, 1.0, 1.0).method == "bound for any distribution"


def test_binomial_agrees_with_scipy():
    cells = binomial_test(np.array([0, 3, 20]), 20, 0.4)
    for cell, (hits, side) in enumerate(((0, "less"), (3, "less"), (20, "greater"))):
        assert cells.p_value[cell] == pytest.approx(2 * stats.binomtest(hits, 20, 0.4, side).pvalue)
        assert cells.interval(cell, 0.01) == pytest.approx(
            stats.binomtest(hits, 20).proportion_ci(0.99)
        )


def test_the_impossible_and_the_absurd_are_rejected():
    assert binomial_test(np.array([1]), 10, 0.0).p_value[0] == 0
    assert mean_test(10, np.zeros(1), 0.0, np.ones(1), np.ones(1)).p_value[0] == 0
    for runs in (3, 10**4):
        for mean in (1e30, 1e300, math.inf):
            assert total_test(runs, Moments(1, 1, 0.1, 0), mean, mean * mean).p_value[0] < 1e-20


def test_nan_never_passes():
    for runs in (10, 10**4):
        for exact, mean in (
            (Moments(1, 1, 0, 0), math.nan),
            (Moments(math.nan, 1, 0, 0), 1.0),
            (Moments(1, math.inf, math.nan, math.nan), 1.0),
        ):
            assert math.isnan(total_test(runs, exact, mean, 1.0).p_value[0])


@pytest.mark.parametrize("sd", [math.inf, math.nan])
def test_no_deviation_is_caught_without_a_finite_spread(sd):
    assert power.detectable(power.Mean(Moments(1e300, sd, 0, 0)), 1000, 1e-4) == math.inf


@pytest.mark.parametrize("runs", [60, 500, 5000])
def test_the_stated_deviation_is_caught_nine_times_in_ten(runs):
    exact, generator, trials = Moments(1, 1, 2, 6), np.random.default_rng(1), 400
    share = power.detectable(power.Mean(exact), runs, 1e-4)
    assert power.runs_needed(power.Mean(exact), 1e-4, share) == pytest.approx(runs, rel=0.03)

    def caught(deviation):
        samples = generator.exponential(1 + deviation, (trials, runs))
        return sum(total_test(runs, exact, x.mean(), x.var()).p_value[0] <= 1e-4 for x in samples)

    assert stats.binomtest(int(caught(share)), trials, 0.9, "less").pvalue > 1e-4
    assert caught(0.7 * share) < 0.8 * trials


ROUNDINGS = {
    "none": lambda t: t,
    "single precision": lambda t: t.astype(np.float32).astype(float),
    "six digits": lambda t: np.array([float(f"{x:.6g}") for x in t]),
    "three digits": lambda t: np.array([float(f"{x:.3g}") for x in t]),
    "two decimals": lambda t: t.round(2),
    "whole": lambda t: t.round(),
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_rounded_times_are_not_taken_for_repeated_runs(rounding):
    generator = np.random.default_rng(1)
    for runs in (30, 300, 3000, 30_000):
        for times in (
            generator.gamma(3, 40, runs),
            generator.lognormal(3, 3, runs),
            generator.normal(1e4, 50, runs),
            generator.exponential(np.where(generator.random(runs) < 0.9, 2e-3, 100)),
        ):
            observed = Observed(runs, {"time": ROUNDINGS[rounding](times)}, None)
            assert repeated_runs(observed, None).cells.p_value[0] > 1e-4


def test_one_rare_run_cannot_fake_a_tiny_p_value():
    """Four moments hide a run of 1,000 times the mean, which one sample in 10^7 holds."""
    runs, exact = 10_000, Moments(1, 1, 2.1, 19)
    cells = total_test(runs, exact, 1 + 1000 / runs, 1 + 1000**2 / runs)
    assert cells.method.startswith("near-normal")
    assert cells.p_value[0] > 1e-7
    low, high = cells.interval(0, 1e-7)
    assert low < 1 < high


@pytest.mark.parametrize("chance", [0.001, 0.3, 0.9, 0.999])
def test_the_stated_deviation_in_error_is_caught_either_way(chance):
    runs, variance = 800, chance * (1 - chance)
    exact = Moments(chance, variance**0.5, (1 - 2 * chance) / variance**0.5, 1 / variance - 6)
    share = power.detectable(power.Mean(exact, 1, is_error=True), runs, 1e-4)
    means = np.arange(runs + 1) / runs
    rejects = [total_test(runs, exact, m, m * (1 - m)).p_value[0] <= 1e-4 for m in means]
    others = [other for other in chance * np.array([1 - share, 1 + share]) if 0 <= other <= 1]
    assert min(stats.binom.pmf(range(runs + 1), runs, p)[rejects].sum() for p in others) > 0.89
