"""The leap engine on real copiers, against the whole Markov chain."""

import numpy as np
import pytest
from scipy import linalg, stats

import copolymer
import gillespie
from benchmarks.full_chain import FullChain
from copolymer import Step, Template
from copolymer.rates.network import build_network
from gillespie.engines.leap import petals
from gillespie.engines.leap.coarse import coarse_chain
from gillespie.parallel import job
from tests.petals import random_copier

ALPHA = 1e-6  # for each of some hundreds of comparisons
RUNS = 6000


def busy_hubs(flicker=1.0, primer=0):
    """Removals land in three hubs, additions leave from three, and the hubs form a driven cycle."""
    steps = [
        Step("move", "start", "post", 2 * flicker, 0.7 * flicker),
        Step("pause", "start", "paused", [[0.5], [1.1]], 0.6),
        Step("slide", "post", "paused", 0.9, 0.2),
        Step("back", "paused", "deep", 0.4 * flicker, 0.8 * flicker),
        Step("bind", "post", "bound", [[1, 0.6], [0.8, 1.5]], [[0.3, 2.5], [1.9, 0.6]]),
        Step("slip", "start", "bound", 0.3, [[0.2, 0.9], [0.7, 0.1]]),
        Step("join", "bound", "end", 1.3, np.linspace(0.3, 2.5, 16).reshape(2, 2, 2, 2)),
        Step("cut", "end", "deep", [[0.1, 0.9], [1.2, 0.2]], [[0.5, 0.1], [0.2, 0.3]]),
    ]
    shared = ["post", "paused", "deep"]
    return copolymer.custom(steps, k_release=0.9, shared_states=shared, primer=primer)


class Exact:
    """Means and variances of anything that adds up over stays and jumps."""

    def __init__(self, model, template):
        self.chain = chain = FullChain(model, template)
        self.rates, self.live = chain.rates(), ~chain.released
        generator = np.diag(self.rates.sum(axis=1)) - self.rates
        self.factors = linalg.lu_factor(generator[np.ix_(self.live, self.live)])

    def _total(self, gain):
        total = np.zeros(len(gain))
        total[self.live] = linalg.lu_solve(self.factors, gain[self.live])
        return total

    def moments(self, per_time=0.0, per_jump=0.0):
        mean = self._total(per_time + (self.rates * per_jump).sum(axis=1))
        jumps = (self.rates * per_jump * (per_jump + 2 * mean)).sum(axis=1)
        return mean[0], self._total(2 * per_time * mean + jumps)[0] - mean[0] ** 2


def assert_mean(seen, mean, variance, runs, what):
    """The second term allows for totals that only a few runs add to."""
    lumps = 8 * variance / mean / runs if mean > 1e-12 else 0
    assert abs(seen - mean) <= 5.5 * np.sqrt(max(variance, 0) / runs) + lumps + 1e-9, what


def assert_means_are_exact(ensemble):
    exact, runs = Exact(ensemble.model, ensemble.template), ensemble.finished
    chain, network = exact.chain, ensemble.network
    assert_mean(ensemble.time, *exact.moments(per_time=1.0), runs, "time")
    assert_mean(ensemble.events, *exact.moments(per_jump=1.0), runs, "events")
    for length, time in enumerate(ensemble.sites["time"]):
        assert_mean(time, *exact.moments(per_time=chain.length == length), runs, length)
    tips = [(0, 0, *copy)[-2:] for _, copy in chain.nodes]
    shape = (network.length + 1, network.letters, network.letters)
    tip = np.ravel_multi_index((chain.length, *np.transpose(tips)), shape)
    arrives = (chain.length[:, None] != chain.length) & exact.live
    for index, visits in enumerate(ensemble.sums.tips[:, 0] / runs):
        moments = exact.moments(per_jump=arrives * (tip == index) * 1.0)
        assert_mean(visits - (index == tip[0]), *moments, runs, np.unravel_index(index, shape))


@pytest.mark.parametrize("seed", range(40))
def test_random_copiers(seed):
    model, template = random_copier(seed, longest=3)
    for window in (1, 2, 5):
        assert_means_are_exact(gillespie.simulate(model, template, RUNS, seed, leap_window=window))


@pytest.mark.parametrize("primer", [0, 1])
@pytest.mark.parametrize("window", [1, 2, 3, 9])
def test_whole_distributions_with_shared_states(window, primer):
    model, template = busy_hubs(primer=primer), Template("1221")
    leap = gillespie.simulate(model, template, 20_000, 1, leap_window=window)
    assert_means_are_exact(leap)

    def features(runs):
        runs = runs.assign(copy=runs["copy"].astype(int), errors=runs["errors"].astype(int))
        ratios = {"wait": runs["time"] / runs["events"], "work": runs["events"] / runs["visits"]}
        return runs[["time", "visits", "events", "errors", "copy"]].assign(**ratios)

    first, second = features(leap.runs), features(FullChain(model, template).simulate(10_000, 2))
    for name in first:
        assert stats.ks_2samp(first[name], second[name], method="asymp").pvalue > ALPHA, name


@pytest.mark.parametrize("window", [1, 3])
def test_stiff_flicker_among_hubs_costs_no_moves(window):
    model = busy_hubs(flicker=1e9)
    ensemble = gillespie.simulate(model, "1221", RUNS, 1, leap_window=window, budget=2000)
    assert ensemble.events > 1e9
    assert_means_are_exact(ensemble)


def test_windows_sum_the_flicker_between_a_shared_state_and_the_next_length():
    steps = [Step("move", "start", "post", 1, 2), Step("add", "post", "end", 1e7, [[1e7, 3e7]])]
    model = copolymer.custom(steps, shared_states=["post"], primer=1, k_release=1)
    ensemble = gillespie.simulate(model, "1111", RUNS, 1, budget=2000)
    assert ensemble.leap_window > 1
    assert ensemble.visits > 1e7
    assert_means_are_exact(ensemble)


@pytest.mark.parametrize("letters", [1, 4, 64])
def test_a_pause_is_not_multiplied_by_the_alphabet(letters):
    steps = [
        Step("add", "start", "end", np.full((1, letters), 1 / letters)),
        Step("pause", "start", "paused", 0.5, 0.1),
    ]
    names = {"template_letters": "A", "copy_letters": [f"{n:02}" for n in range(letters)]}
    model = copolymer.custom(steps, shared_states=["paused"], primer=1, k_release=1e9, **names)
    times = gillespie.simulate(model, "A" * 11, 2000, 1, engine="leap").runs["time"]
    assert stats.ttest_1samp(times, 60).pvalue > ALPHA


@pytest.mark.parametrize("window", [1, 2])
def test_a_known_mean_time(window):
    steps = [
        Step("move", "start", "post", 2, 0.7),
        Step("pause", "start", "paused", 0.5, 0.1),
        Step("bind", "post", "bound", [[1, 0.6], [0.8, 1.5]], [[0.3, 2.5], [1.9, 0.6]]),
        Step("join", "bound", "end", 1.3, 0.4),
    ]
    model = copolymer.custom(steps, shared_states=["post", "paused"], primer=1, k_release=0.9)
    times = gillespie.simulate(model, "121", 50_000, 1, leap_window=window).runs["time"]
    assert stats.ttest_1samp(times, 15.276220224968661).pvalue > ALPHA


@pytest.mark.parametrize("window", [1, 3])
def test_neither_pauses_nor_forgotten_weights_change_a_run(window, monkeypatch):
    case = busy_hubs(primer=1), "1221211", 30, 1
    whole = gillespie.simulate(*case, leap_window=window)
    monkeypatch.setattr(job, "QUOTA", 1)
    monkeypatch.setattr(petals, "_WEIGHTS_KEPT", 0)
    assert gillespie.simulate(*case, leap_window=window).runs.equals(whole.runs)


@pytest.mark.parametrize("window", [1, 3])
def test_replay_gives_the_same_run(window):
    ensemble = gillespie.simulate(busy_hubs(primer=2), "1221211", 5, 1, leap_window=window)
    for run in ensemble.runs.itertuples():
        replayed = ensemble.replay(run.run)
        for name in ("time", "visits", "events", "errors", "free_energy", "copy"):
            assert getattr(replayed, name) == getattr(run, name)
        moves = replayed.table
        assert 2 + moves["change"].cumsum().iloc[-1] == moves["length"].iloc[-1] == 7
        assert (len(moves) == run.visits) or window > 1


def test_more_kinds_than_sixteen_bits_can_number():
    """Additions are never undone, so a site takes 1/move + 1/add on average."""
    sites = 70_000
    move = 1 + np.arange(sites) / sites
    steps = [Step("move", "start", "post", 1), Step("add", "post", "end", 4)]
    table = {"site": np.arange(sites) + 1, "steps.move.forward": move}
    names = {"template_letters": "1", "copy_letters": "1", "k_release": 1}
    for shared in ([], ["post"]):
        model = copolymer.custom(steps, shared_states=shared, primer=1, sites=table, **names)
        ensemble = gillespie.simulate(model, "1" * sites, 8, 1, engine="leap")
        assert ensemble.network.kind_count > 2**16
        ratio = ensemble.sites["time"].to_numpy()[1:-1] / (1 / move[1:] + 1 / 4)
        for part in (ratio[:4000], ratio[-4000:]):
            assert stats.ttest_1samp(part, 1).pvalue > ALPHA


def test_the_largest_petal():
    generator = np.random.default_rng(1)
    states = ["start", *(f"s{n}" for n in range(32)), "end"]
    ends = [(n, n + 1) for n in range(33)]
    ends += [generator.choice(34, 2, replace=False) for _ in range(128 - 33)]
    steps = [
        Step(f"step {n}", states[i], states[j], *np.exp(generator.uniform(-1, 1, 2)))
        for n, (i, j) in enumerate(ends)
    ]
    names = {"template_letters": "12", "copy_letters": "12"}
    model = copolymer.custom(steps, shared_states=states[1:5], primer=1, k_release=1, **names)
    assert_means_are_exact(gillespie.simulate(model, "121", 500, 1, leap_window=2))


@pytest.mark.parametrize("seed", [*range(25), None])
def test_the_coarse_chain_gives_the_law_of_the_copy(seed):
    model, template = (busy_hubs(), Template("122")) if seed is None else random_copier(seed, 3)
    network = build_network(model, template)
    rates, source, target = coarse_chain(network)

    def jumps(copy, state):
        letters, length = (0, 0, *copy), len(copy)
        for reaction, (i, j) in enumerate(zip(source, target, strict=True)):
            if i == 1 and state == 0:
                yield rates[network.kinds[length], *letters[-2:], reaction], (copy[:-1], j)
            elif i == state:
                for b, rate in enumerate(
                    rates[network.kinds[length + 1], letters[-1], :, reaction]
                ):
                    yield rate, ((*copy, b), 0) if j == 1 else (copy, j)

    nodes, edges = [(tuple(network.primer_codes), 0)], []
    for node in nodes:
        for rate, result in jumps(*node) if len(node[0]) <= network.length else ():
            if rate > 0:
                nodes += [result] * (result not in nodes)
                edges.append((nodes.index(node), nodes.index(result), rate))
    chance = np.zeros((len(nodes),) * 2)
    for i, j, rate in edges:
        chance[i, j] += rate
    chance /= np.maximum(chance.sum(axis=1, keepdims=True), 1e-300)
    reached = np.linalg.inv(np.eye(len(nodes)) - chance)[0]
    law = {
        copy[:-1]: p
        for (copy, _), p in zip(nodes, reached, strict=True)
        if len(copy) > len(template)
    }

    exact = Exact(model, template)
    for node in np.flatnonzero(exact.chain.released):
        ends_here = np.arange(len(exact.live)) == node
        mean, _ = exact.moments(per_jump=ends_here * 1.0)
        assert law[exact.chain.nodes[node][1]] == pytest.approx(mean, rel=1e-9)
