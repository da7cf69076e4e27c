import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy.special import entr

import analytic
import copolymer
import gillespie
from analytic.analyses import words
from copolymer import InputError, Template
from validation.paper.estimators import Sample
from validation.paper.scores import score_spread

THREE = copolymer.stc([[2, 0, 1], [0.5, 3, 0], [0, 1, 1.5]], -0.5)


def every_copy(solution):
    steps = solution.conditional
    copies = np.array(list(itertools.product(range(steps.shape[1]), repeat=len(steps))))
    previous = np.pad(copies[:, :-1], ((0, 0), (1, 0)))
    return copies, previous, steps[np.arange(len(steps)), previous, copies].prod(axis=1)


def binary_entropy(p):
    return entr(p) + entr(1 - p)


def test_conditional_entropy_is_that_of_the_whole_copy():
    solution = analytic.solve(THREE, "132213")
    *_, chances = every_copy(solution)
    found = analytic.information(solution)
    assert found.conditional_entropy == pytest.approx(entr(chances).sum() / 6)


@pytest.mark.parametrize(("middle", "sites"), [(1.0, range(6)), (0.7, range(1, 5))])
def test_markov_orders_against_counted_words(middle, sites):
    solution = analytic.solve(THREE, "132213")
    copies, _, chances = every_copy(solution)
    found = analytic.information(solution, 3, middle=middle)
    for order in range(4):
        counts, contexts = Counter(), Counter()
        for padding in itertools.product(range(3), repeat=order):
            for copy, chance in zip(copies.tolist(), chances, strict=True):
                for site in sites:
                    word = (*padding, *copy)[site : site + order + 1]
                    counts[word] += chance / len(sites) / 3**order
        for word, share in counts.items():
            contexts[word[:-1]] += share
        expected = entr([*counts.values()]).sum() - entr([*contexts.values()]).sum()
        assert found.entropies[order] == pytest.approx(expected)
    assert [found.words[word] for word in counts] == pytest.approx([*counts.values()])


def test_words_do_not_depend_on_how_sites_are_batched(monkeypatch):
    solution = analytic.solve(THREE, Template.random(300, [0.3, 0.3, 0.4], seed=1))
    whole = analytic.information(solution, 4).words
    monkeypatch.setattr(words, "_CELLS_AT_ONCE", 1)
    assert analytic.information(solution, 4).words == pytest.approx(whole)


def test_a_higher_order_sees_a_period():
    exact = copolymer.one_step([[1, 0], [0, 1]])
    found = analytic.information(analytic.solve(exact, "1122" * 250), 8, middle=0.8)
    assert found.conditional_entropy == 0
    assert found.entropies == pytest.approx([math.log(2)] * 2 + [0] * 7, abs=1e-12)


def test_an_order_may_pass_the_length():
    found = analytic.information(analytic.solve(THREE, "2"), 8, middle=0.1)
    assert found.mutual_information == pytest.approx(0, abs=1e-12)


def test_capacity_of_a_z_channel():
    # Letter 1 is always copied, and letter 2 half the time.
    found = analytic.capacity(copolymer.one_step([[1, 0], [1, 1]]), 20_000, seed=1, divisions=10)
    assert found.composition == (0.6, 0.4)
    assert found.capacity == pytest.approx(math.log(1.25), abs=1e-3)
    assert math.isnan(found.information_efficiency)


def test_capacity_climbs_away_from_a_useless_letter():
    rates = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1], [1, 1, 1, 1]]
    found = analytic.capacity(copolymer.one_step(rates), 3000, seed=1, order=0, divisions=12)
    assert found.composition == pytest.approx((1 / 3, 1 / 3, 1 / 3, 0))
    assert found.capacity == pytest.approx(math.log(3), abs=3e-3)


def test_homogeneous_copying_is_a_symmetric_channel():
    model = copolymer.stc([[3, 0], [0, 3]], -0.2)
    found = analytic.capacity(model, 5000, seed=1, middle=0.8, divisions=4)
    assert found.composition == (0.5, 0.5)
    assert found.information_efficiency == pytest.approx(found.thermodynamic_efficiency, abs=1e-3)
    assert found.information_efficiency == pytest.approx(found.capacity / (math.log(2) - 0.2))


def test_efficiency_at_a_drive_so_strong_that_nothing_is_undone():
    model = copolymer.stc([[2, 0], [0, 2]], limit="slow-polymerisation", dg_pol=20, stiffness=40)
    found = analytic.information(analytic.solve(model, "12" * 50), middle=0.8)
    drop = math.log(2) - binary_entropy(1 / (1 + math.exp(2)))
    assert found.thermodynamic_efficiency == pytest.approx(drop / (20 + math.log(2)))


@pytest.mark.parametrize("excess", [0.05, 0.3, 1.0])
def test_the_second_law_bounds_the_efficiencies(excess):
    pairs = np.random.default_rng(1).uniform(0, 2, (4, 4)) + 6 * np.eye(4)
    model = copolymer.stc(pairs, limit="slow-polymerisation", dg_pol=excess - math.log(4))
    solution = analytic.solve(model, Template.random(2000, [0.25] * 4, seed=1))
    found = analytic.information(solution, 3, middle=0.8)
    assert 0 < found.information_efficiency < found.thermodynamic_efficiency < 1
    assert (np.diff(found.entropies) < 0).all()


@pytest.mark.parametrize("model", [THREE.replace(dg_backbone=-2), copolymer.ntc(np.eye(3), 1)])
def test_efficiency_is_not_defined_where_the_bound_does_not_apply(model):
    found = analytic.information(analytic.solve(model, "123123"))
    assert math.isnan(found.thermodynamic_efficiency)
    assert "not defined" in repr(found)


@pytest.mark.parametrize("fuel", [None, 0, 3])
def test_efficiency_for_any_supply_and_fuel(fuel):
    pairs, supply = [[3, 0], [1, 2]], {"concentration": [1, 3], "tail_concentration": 2}
    model = copolymer.stc(pairs, 0.2, **supply)
    if fuel is not None:
        model = copolymer.proofreading(pairs, 0.2, dg_fuel=fuel, **supply)
    solution = analytic.solve(model, "12212" * 400, "501:1500")
    found = analytic.information(solution)
    letters = solution.site_distribution[500:1500].mean(axis=0)
    stored = -found.conditional_entropy - letters @ np.log([0.25, 0.75])
    produced = solution.region_free_energy / 1000 + found.conditional_entropy
    assert found.thermodynamic_efficiency == pytest.approx(stored / (stored + produced))
    assert 0 < found.information_efficiency < found.thermodynamic_efficiency < 1
    if not fuel:
        assert stored + produced == pytest.approx(0.2 + math.log(4 / 2))


def test_spread_of_a_score_against_every_copy():
    solution = analytic.solve(THREE, "132213")
    weights = np.random.default_rng(1).exponential(size=(6, 3, 3))
    copies, previous, chances = every_copy(solution)
    scores = weights[np.arange(6), previous, copies].sum(axis=1)
    second, fourth = (chances @ (scores - chances @ scores) ** power for power in (2, 4))
    assert score_spread(solution, weights) == pytest.approx((second**0.5, fourth / second**2 - 3))


@pytest.fixture(scope="module")
def simulated():
    model = copolymer.stc([[3, 0], [1.5, 2]], 0.3)
    template = Template.random(100, seed=1)
    return gillespie.simulate(model, template, 2000, seed=1, engine="direct")


def entropy_scores(simulated, model):
    sample = Sample(simulated, analytic.solve(model, simulated.template))
    found = [sample.conditional_entropy(), sample.eta_inf(), *map(sample.entropy, range(1, 9))]
    return np.array([estimate.z for estimate in found])


def test_entropies_match_simulated_copies(simulated):
    assert np.abs(entropy_scores(simulated, simulated.model)).max() < 4


def test_simulated_copies_expose_the_entropies_of_another_model(simulated):
    other = simulated.model.replace(dg_pair=[[3, 0], [1, 2]])
    assert np.abs(entropy_scores(simulated, other)).min() > 4


def test_conditional_entropy_from_counts_alone(simulated):
    copies = np.array([[*map(int, copy)] for copy in simulated.runs["copy"]]) - 1
    pairs = 2 * copies[:, 9:89] + copies[:, 10:90]
    shares = np.array([np.bincount(column, minlength=4) for column in pairs.T]) / len(copies)
    counted = (entr(shares).sum() - entr(shares.reshape(-1, 2, 2).sum(axis=2)).sum()) / 80
    bias = 2 / (2 * len(copies))  # Miller and Madow's, for two free chances at each site
    solution = analytic.solve(simulated.model, simulated.template)
    found = analytic.information(solution, middle=0.8)
    error = score_spread(solution, -np.log(solution.conditional))[0] / 80 / len(copies) ** 0.5
    assert counted + bias == pytest.approx(found.conditional_entropy, abs=4 * error)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: analytic.information(s, -1), "order = -1"),
        (lambda s: analytic.information(s, 1.5), "order = 1.5"),
        (lambda s: analytic.information(s, 16), r"3\^17 words"),
        (lambda s: analytic.information(s, middle=80), "middle = 80.*0.8"),
        (lambda s: analytic.independent_sites(s, middle=0), "middle = 0"),
        (lambda s: analytic.information(s.model), "analytic.solve"),
        (lambda s: analytic.capacity(s), "not a Model"),
        (lambda s: analytic.capacity(s.model, divisions=0), "divisions = 0"),
        (lambda s: analytic.capacity(s.model, 0), "length = 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(analytic.solve(THREE, "123"))
