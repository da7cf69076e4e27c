"""Distributions in time, against the matrix exponential of the whole chain and closed forms."""

import math
import pickle

import numpy as np
import pytest
from scipy import linalg, stats

import analytic
import copolymer
from analytic.in_time import inversion
from analytic.solver import killing, sections
from analytic.solver.passes import Passes
from analytic.solver.shortening import shortened
from benchmarks.full_chain import FullChain
from copolymer import InputError, Step, Template
from tests.analytic.test_copiers import stepping
from tests.petals import random_copier

STC = copolymer.stc([[2, 0], [0, 1]], 1, k_release=1)


def generator_of(chain, absorbing=None):
    rates = chain.rates()
    if absorbing is not None:
        rates[absorbing] = 0
    return rates - np.diag(rates.sum(axis=1))


def exact_course(model, template, times, passage):
    chain, length = FullChain(model, template), len(template)
    generator = generator_of(chain)
    states = np.array([linalg.expm(generator * time)[0] for time in times])
    at_length = ~chain.released[:, None] & (chain.length[:, None] == np.arange(length + 1))
    arrived, beyond = (chain.length >= end for end in passage)
    start = np.eye(len(arrived))[0]
    if not arrived[0]:
        inside = generator[~arrived]
        start = linalg.solve(-inside[:, ~arrived], inside * arrived)[0]
    stopped = generator_of(chain, beyond)
    crossing = np.array([start @ linalg.expm(stopped * time) for time in times])
    return {
        "finished": states @ chain.released,
        "density": states @ generator @ chain.released,
        "mean_length": states @ chain.length,
        "lengths": states @ at_length,
        "passage": crossing @ beyond,
        "passage_density": crossing @ stopped @ beyond,
    }


def assert_right(course, exact):
    for key, values in exact.items():
        found, error = getattr(course, key), course.uncertainty(key)
        assert (found >= 0).all()
        assert np.abs(found - values).max() <= min(1e-8, 2 * error + 1e-11), key


def test_the_reference_values():
    theory = analytic.solve(STC, "12212")
    assert theory.at([10, 100]).finished == pytest.approx([0.0101020127, 0.8796991104], abs=1e-10)
    lengths = [0.0046239739, 0.3707371497, 0.3084024701, 0.1996705482, 0.0970326248, 0.0094312206]
    assert theory.at(10).lengths[0] == pytest.approx(lengths, abs=1e-10)
    passage = [0.0004867354, 0.3641306930, 0.8656513336]
    assert theory.at([1, 10, 40], "2:4").passage == pytest.approx(passage, abs=1e-10)


@pytest.mark.parametrize("seed", range(40))
def test_random_copiers(seed, monkeypatch):
    monkeypatch.setattr(killing, "_FEW_TIP_STATES", 0)  # as on a long template
    model, template = random_copier(seed, longest=3)
    theory, choices = analytic.solve(model, template), np.arange(model.primer, len(template) + 1)
    passage = np.sort(np.random.default_rng(seed).choice(choices, 2, replace=False))
    times = [min(theory.time, 1e3), 0, 1e-7, 0.3, 4]
    assert_right(theory.at(times, passage), exact_course(model, template, times, passage))


@pytest.mark.parametrize("passage", [(1, 2), (2, 4), (3, 4)])
@pytest.mark.parametrize("few", [0, math.inf])
def test_a_passage_may_fall_back_into_shared_states(passage, few, monkeypatch):
    monkeypatch.setattr(killing, "_FEW_TIP_STATES", few)
    steps = [
        Step("move", "start", "post", 2, 0.7),
        Step("pause", "post", "paused", 0.5, 0.3),
        Step("slip", "paused", "start", 0.2, 0.4),
        Step("add", "post", "end", [[1, 0.6], [0.8, 1.5]], [[0.3, 2.5], [1.9, 0.6]]),
        Step("force", "paused", "end", [[0.2, 0.1], [0.4, 0.3]], 0.8),
    ]
    release = [[0.9, 2], [0.4, 1]]
    model = copolymer.custom(steps, shared_states=["post", "paused"], primer=1, k_release=release)
    times, template = [0, 0.5, 7, 60], Template("1221")
    course = analytic.solve(model, template).at(times, passage)
    assert_right(course, exact_course(model, template, times, passage))


@pytest.mark.parametrize("speed", [1e12, 1e45])
def test_stiff_rates_give_the_limit_of_instant_translocation(speed):
    """The copier is then after translocation for 2 parts of the time, and before it for 0.7."""
    steps = [
        Step("pause", "start", "paused", 0.5 * 0.7 / 2.7, 0.1),
        Step(
            "bind",
            "start",
            "bound",
            np.array([[1, 0.6], [0.8, 1.5]]) * 2 / 2.7,
            [[0.3, 2.5], [1.9, 0.6]],
        ),
        Step("join", "bound", "end", 1.3, 0.4 * 0.7 / 2.7),
    ]
    sites = {"site": [4], "steps.join.backward": [0.4]}  # a full-length copy does not move
    limit = copolymer.custom(steps, shared_states=["paused"], primer=1, k_release=0.9, sites=sites)
    times, template = [0.5, 7, 60], Template("1221")
    course = analytic.solve(stepping(speed), template).at(times, (2, 4))
    assert_right(course, exact_course(limit, template, times, (2, 4)))


def test_a_shared_state_may_hold_nearly_all_of_the_time():
    """Its weight, 10^60, is past the range of a mantissa."""
    steps = [Step("move", "start", "post", 1e60), Step("add", "post", "end", np.eye(2))]
    theory = analytic.solve(
        copolymer.custom(steps, shared_states=["post"], primer=1, k_release=1), "121"
    )
    assert theory.laplace(1) == pytest.approx(1 / 8, rel=1e-12)
    assert theory.at([2]).finished == pytest.approx(stats.gamma(3).cdf(2), abs=1e-10)


def test_a_narrow_distribution_on_a_long_template():
    """One step at a time, the length is Poisson and each passage has a gamma distribution."""
    length, times = 3000, np.array([1e-3, 2, 200, 930, 990, 1000, 1024, 1030, 1100, 5000])
    theory = analytic.solve(copolymer.one_step(3.0, k_release=3.0), "1" * length)
    release, crossing = stats.gamma(length + 1, scale=1 / 3), stats.gamma(2980, scale=1 / 3)
    lengths = stats.poisson(3 * times[:, None]).pmf(np.arange(length + 1))
    exact = {
        "lengths": lengths,
        "finished": release.cdf(times),
        "density": release.pdf(times),
        "passage": crossing.cdf(times),
        "passage_density": crossing.pdf(times),
    }
    course = theory.at(times, (10, 2990))
    assert_right(course, exact)
    mean = lengths @ np.arange(length + 1) + length * release.cdf(times)
    assert course.mean_length == pytest.approx(mean, abs=2 * course.uncertainty("mean_length"))
    assert course.uncertainty("mean_length") < 1e-9 * length
    chances = [0, 1e-6, 0.05, 0.5, 0.999, 1]
    assert theory.time_quantiles(chances) == pytest.approx(release.ppf(chances), rel=1e-6)


@pytest.mark.parametrize("rate", [1e60, 1e-60])
def test_lengths_are_poisson_in_any_unit_of_time(rate):
    """The time in each state, which two letters share, is past the range of a mantissa."""
    model = copolymer.one_step(rate * np.array([[0.3, 0.7]]), k_release=rate)
    steps = np.array([20, 0.5, 3])
    course = analytic.solve(model, "1" * 60).at(steps / rate)
    assert course.times.tolist() == (steps / rate).tolist()
    assert_right(course, {"lengths": stats.poisson(steps[:, None]).pmf(np.arange(61))})


def test_a_pickled_solution_keeps_the_networks_that_it_cut_short():
    theory = analytic.solve(copolymer.one_step(3.0, k_release=3.0), "1" * 500)
    assert theory.at([2]).finished == [0]
    course = pickle.loads(pickle.dumps(theory)).at([2])
    assert_right(course, {"lengths": stats.poisson(6).pmf([np.arange(501)])})


def test_a_passage_over_more_kinds_of_site_than_are_reduced_at_once(monkeypatch):
    monkeypatch.setattr(sections, "_PETALS_AT_ONCE", 8)
    model = stepping(sites={"site": [2, 3], "steps.join.forward": [3, 0.5]})
    times, template = [0.5, 7, 60], Template("1221")
    theory = analytic.solve(model, template)
    assert_right(theory.at(times, (3, 4)), exact_course(model, template, times, (3, 4)))
    chain = FullChain(model, template)
    on_the_way = chain.length < 3
    waits = -linalg.inv(generator_of(chain)[on_the_way][:, on_the_way])[0]
    assert Passes(shortened(theory.network, 3)).time == pytest.approx(waits.sum(), rel=1e-12)


def test_a_rare_narrow_peak_beside_a_broad_one_is_not_missed():
    """One run in 10^5 avoids a trap, and arrives long before the mean time."""
    steps = [Step("add", "start", "end", 1.0), Step("trap", "start", "held", 0, 1e-7)]
    sites = {"site": [2], "steps.trap.forward": [1e5]}
    model = copolymer.custom(
        steps,
        shared_states=["held"],
        primer=1,
        k_release=1,
        sites=sites,
        template_letters="1",
        copy_letters="1",
    )
    times = np.linspace(350, 450, 5)
    found = analytic.solve(model, "1" * 401).at(times).finished
    assert found == pytest.approx(stats.gamma(400).cdf(times) / (1 + 1e5), abs=2e-10)


def test_no_distribution_function_falls_and_the_chances_add_up():
    times = np.random.default_rng(1).permutation(np.geomspace(1e-3, 1e5, 3000))
    course, order = analytic.solve(STC, "12212" * 8).at(times, "3:9"), np.argsort(times)
    for chance in course.finished[order], course.passage[order]:
        assert (chance[0], chance[-1]) == (0, 1)
        assert (np.diff(chance) >= 0).all()
    assert course.lengths.sum(axis=1) + course.finished == pytest.approx(1, abs=1e-8)


def test_values_do_not_depend_on_what_else_was_asked():
    first, second = (analytic.solve(STC, "12212" * 20) for _ in range(2))
    together = first.at([30, 1500, 1700]).to_dict(lengths=True)
    assert second.at([30]).finished == [0]
    alone = pickle.loads(pickle.dumps(second)).at([1500])
    assert alone.finished == pytest.approx([together["finished"][1]], abs=1e-14)
    assert alone.mean_length == pytest.approx([together["mean_length"][1]], abs=1e-12)
    assert alone.passage is None


def test_far_below_equilibrium_the_copy_stays_short():
    model = copolymer.stc([[2, 0], [0, 1]], -3, k_release=1)
    long, short = (analytic.solve(model, "12" * n) for n in (1000, 10))
    assert long.time == long.time_quantiles(0.5)[0] == math.inf
    course = long.at([1e-200, 1e3, 1e200])
    assert course.finished.tolist() == [0, 0, 0]
    assert course.mean_length == pytest.approx([0, *short.at([1e3] * 2).mean_length], abs=1e-6)
    assert short.time_quantiles(0.5) == pytest.approx(short.time * math.log(2), rel=1e-6)


def test_a_shortfall_is_told(monkeypatch):
    monkeypatch.setattr(inversion, "_TOLERANCE", 1e-3)
    monkeypatch.setattr(inversion, "_ENOUGH", 1e-3)
    course = analytic.solve(copolymer.one_step(3.0, k_release=3.0), "1" * 3000).at([1000])
    with pytest.warns(RuntimeWarning, match="At the time 1000, finished is right only to about"):
        error = abs(course.finished[0] - stats.gamma(3001).cdf(3000))
    assert error <= course.uncertainty()


@pytest.mark.parametrize(
    ("times", "passage", "message"),
    [
        ([1, -1], None, r"times\[1\] = -1 is negative"),
        ([math.nan], None, "is not finite"),
        ([[1, 2]], None, "is a table"),
        ("1,2", None, "without quotes"),
        (1, "3", "Give two lengths"),
        (1, (0, 2), "first length"),
        (1, (2, 2), "last length"),
        (1, "2:5", "last length"),
    ],
)
def test_bad_times_and_passages_are_refused(times, passage, message):
    with pytest.raises(InputError, match=message):
        analytic.solve(stepping(), "1221").at(times, passage)


@pytest.mark.parametrize("chance", [-0.1, 2, 1e-12])
def test_bad_quantiles_are_refused(chance):
    with pytest.raises(InputError, match="chances"):
        analytic.solve(STC, "12").time_quantiles(chance)
