"""The direct engine against brute force, with primers, shared states and site tables."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import copolymer
import gillespie
from benchmarks.full_chain import FullChain
from copolymer import Step, Template
from copolymer.rates.network import build_network
from gillespie.engines import table_building
from gillespie.engines.direct import engine as direct
from gillespie.engines.direct.engine import Direct
from gillespie.engines.jump_table import CELL_WORDS
from gillespie.engines.tally import COLUMNS, SITE_TIME, SITE_VISITS, TIP_IN_COPY
from gillespie.parallel.job import Job, run_on_threads
from gillespie.replaying.event_table import Recorder
from tests.petals import TANGLED, random_copier

MOST_SE = stats.norm.isf(1e-7)  # for each of about 1,000 means


def simulate(model, template, runs, region=None, budget=10**9, threads=1):
    job = Job(Direct(build_network(model, template, region)), runs, 1, budget, True)
    gathered = run_on_threads(job, threads, lambda _: None)
    _, status, rows, copies, regional = map(np.concatenate, zip(*gathered.parts, strict=True))
    return (
        pd.DataFrame(rows, columns=COLUMNS).assign(status=status),
        copies,
        regional,
        gathered.sums,
    )


def assert_mean(sample, exact):
    assert abs(np.mean(sample) - exact) <= MOST_SE * stats.sem(sample) + 1e-9 * abs(exact)


def brute_force(model, template):
    """Time and visits at each length, events, and the chance of each [site, letter]."""
    chain, lengths = FullChain(model, template), len(template) + 1
    rates, live = chain.rates(), ~chain.released
    generator = np.diag(rates.sum(axis=1)) - rates
    time = np.linalg.solve(generator[live][:, live].T, np.eye(live.sum())[0])
    flow, length = time[:, np.newaxis] * rates[live], chain.length[live]
    arriving = (flow[:, live] * (length[:, np.newaxis] != length)).sum(axis=0)
    arriving[0] += 1
    letters = np.zeros((len(template), len(model.copy_letters)))
    for node in np.flatnonzero(chain.released):
        letters[np.arange(len(template)), chain.nodes[node][1]] += flow[:, node].sum()
    by_length = (np.bincount(length, weights, lengths) for weights in (time, arriving))
    return *by_length, flow.sum(), letters


@pytest.mark.parametrize("seed", range(40))
def test_random_copiers_agree_with_brute_force(seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(table_building, "_MOST_DIRECT_CELLS", 0)
    model, template = random_copier(seed, longest=3)
    site_time, site_visits, events, letters = brute_force(model, template)
    runs, (first, last) = 4000, (model.primer + 1 + (len(template) > 3), len(template))
    table, copies, regional, sums = simulate(model, template, runs, (first, last))

    for column, exact in (("time", site_time.sum()), ("visits", site_visits.sum())):
        assert_mean(table[column], exact)
    assert_mean(table["events"], events)
    for column, exact in ((SITE_TIME, site_time), (SITE_VISITS, site_visits)):
        mean, square = sums.sites[:, column : column + 2].T / runs
        assert (abs(mean - exact) <= MOST_SE * np.sqrt((square - mean**2) / runs) + 1e-9).all()
    held = (copies[..., np.newaxis] == np.arange(letters.shape[1])).sum(axis=0)
    lowest, highest = stats.binom.interval(1 - 1e-7, runs, letters.clip(0, 1))
    assert ((lowest <= held) & (held <= highest)).all()
    in_copy = sums.tips[:, TIP_IN_COPY].reshape(-1, *[letters.shape[1]] * 2).sum(axis=1)
    np.testing.assert_array_equal(in_copy[1:], held)

    wrong = ~model.right[template.codes(model.template_letters), copies]
    np.testing.assert_array_equal(table["errors"], wrong.sum(axis=1))
    np.testing.assert_array_equal(regional[:, 0], wrong[:, first - 1 : last].sum(axis=1))
    assert regional[:, 1].sum() == pytest.approx(sums.sites[first - 1 : last, SITE_TIME].sum())


@pytest.mark.parametrize("seed", range(25))
def test_each_replayed_event_is_a_reaction_of_the_full_chain(seed):
    model, template = random_copier(seed, longest=3)
    chain = FullChain(model, template)
    recorder = Recorder(Direct(build_network(model, template)), 1, 2, 10**9)
    events = pd.concat(recorder.pieces())
    node, letters = 0, list(model.copy_letters)
    for event in events.head(300).itertuples():
        before, copy = chain.nodes[node]
        copy = (
            (*copy[: event.length], *[letters.index(event.monomer)] * (event.change > 0))
            if event.change
            else copy
        )
        stage = {"completed": "end"}.get(event.state, event.state)
        in_petal = stage not in ("end", "released", *model.shared_states)
        held = (*copy[: event.site - 1], letters.index(event.monomer)) if in_petal else copy
        after = ((() if stage == "released" else held, stage), copy)
        [node] = {target for _, target in chain.edges[node] if chain.nodes[target] == after}
        unchosen = {before.stage, stage} <= {"end", *model.shared_states} and not event.change
        assert pd.isna(event.monomer) == (unchosen or stage == "released")
    run = simulate(model, template, 3)[0].iloc[2]
    assert (len(events), events["time"].iloc[-1]) == (run["events"], run["time"])


@pytest.mark.parametrize("letters", [1, 2, 4])
def test_a_shared_pause_is_not_multiplied_by_the_alphabet(letters):
    steps = [Step("add", "start", "end", 1 / letters), Step("pause", "start", "paused", 0.5, 0.1)]
    names = {"template_letters": "ABCD"[:letters], "copy_letters": "ABCD"[:letters]}
    model = copolymer.custom(steps, shared_states=["paused"], primer=1, k_release=1e12, **names)
    assert_mean(simulate(model, "A" * 11, 20_000)[0]["time"], 60)


def test_an_exact_time_with_two_shared_states():
    steps = [
        Step("move", "start", "post", 2, 0.7),
        Step("pause", "start", "paused", 0.5, 0.1),
        Step("bind", "post", "bound", [[1, 0.6], [0.8, 1.5]], [[0.3, 2.5], [1.9, 0.6]]),
        Step("join", "bound", "end", 1.3, 0.4),
    ]
    model = copolymer.custom(steps, shared_states=["post", "paused"], primer=1, k_release=0.9)
    assert_mean(simulate(model, "121", 200_000)[0]["time"], 15.276220224968661)


def test_the_largest_alphabet_and_petal():
    """Four parallel steps along a path of 32 states, and only the last letter is ever added."""
    states = ["start", *(f"s{index}" for index in range(31)), "end"]
    only_last = np.zeros((64, 64))
    only_last[:, -1] = 1
    steps = [
        Step(f"{source} {way}", source, target, only_last if source == "start" else 1)
        for source, target in itertools.pairwise(states)
        for way in range(4)
    ]
    steps[-1] = Step("aside", "s30", "s31", 1, 1)
    names = [f"{code:02}" for code in range(64)]
    model = copolymer.custom(
        steps, template_letters=names, copy_letters=names, primer=1, k_release=1
    )
    template = Template.from_codes(np.array([62, 63, 63]), model.template_letters)
    table, copies, _, _ = simulate(model, template, 2000)
    assert (copies == [62, 63, 63]).all()
    assert_mean(table["time"], 2 * (31 / 4 + 2 / 3) + 1)
    events = pd.concat(Recorder(Direct(build_network(model, template)), 1, 0, 10**9).pieces())
    assert set(events["monomer"].dropna()) == {"63"}
    assert events["step"].iloc[-1] == "release"
    assert set(states[1:-1]) <= set(events["state"])


def test_more_kinds_of_site_than_fit_in_16_bits():
    rates = 1 + np.arange(70_000) / 7000
    sites = pd.DataFrame({"site": np.arange(len(rates)) + 2, "steps.add.forward": rates})
    model = copolymer.custom([Step("add", "start", "end", 1)], primer=1, k_release=1, sites=sites)
    table, _, _, sums = simulate(model, "1" * (len(rates) + 1), 20)
    assert_mean(sums.sites[1:-1, SITE_TIME][2**16 :] * rates[2**16 :] / 20, 1)
    assert (table["events"] == len(rates) + 1).all()


@pytest.mark.parametrize("budget", [10**9, 150])
@pytest.mark.parametrize(
    "settings",
    [
        {"_MOST_BYTES": 0, "_FEW_RUNS": 0},
        {"_MOST_BYTES": 0},
        {"_MOST_BYTES": 30_000, "_MOST_ROUNDS": 20},
        {"_CACHED_BYTES": 0, "_PATIENCE": 10},
    ],
    ids=["one lane", "no lanes", "a few lanes", "impatient"],
)
def test_no_result_depends_on_the_lanes(settings, budget, monkeypatch):
    def results(threads):
        table, *arrays, sums = simulate(TANGLED, "1221211", 500, (2, 5), budget, threads)
        return [array.tobytes() for array in (table.to_numpy(), *arrays, *sums)]

    usual = results(1)
    for name, value in settings.items():
        monkeypatch.setattr(direct, name, value)
    assert results(3) == usual


def test_a_table_that_is_too_large_is_refused_before_the_rates_are_built():
    states = ["start", *(f"s{index}" for index in range(31)), "end"]
    steps = [
        Step(f"{source} {way}", source, target, 1 + np.eye(64), 1)
        for source, target in itertools.pairwise(states)
        for way in range(4)
    ]
    model = copolymer.custom(steps)
    network = build_network(model, Template.random(300, seed=1, letters=model.template_letters))
    with pytest.raises(copolymer.InputError, match="would need a table"):
        Direct(network)
    assert "rates" not in vars(network)


def test_runs_that_walk_alone_count_each_reaction_and_its_wait(monkeypatch):
    """With no way back, each site is added once, and the copy is released once."""
    monkeypatch.setattr(direct, "_FEW_RUNS", 10**6)
    ensemble = gillespie.simulate(copolymer.one_step(1.0), "1" * 7, 2000, 1, engine="direct")
    assert ensemble.sums.steps[:, 0].tolist() == [2000 * 7, 0, 2000]
    assert_mean(ensemble.column("time"), 8)


def test_runs_that_walk_alone_consume_the_energy_of_their_cycles():
    """Each net firing of a step consumes the logarithm of the ratio of its two rates."""
    steps = [Step("fast", "start", "end", 3, 1), Step("slow", "start", "end", 1, 2)]
    model = copolymer.custom(steps, primer=1, k_release=1)
    ensemble = gillespie.simulate(model, "1" * 30, 3, 1, engine="direct")
    net = ensemble.steps.pivot(index="step", columns="direction", values="count")
    net = net["forward"] - net["backward"]
    assert net["fast"] + net["slow"] == pytest.approx(29) and net["slow"] != 0
    assert ensemble.free_energy == pytest.approx(net["fast"] * np.log(3) - net["slow"] * np.log(2))


def test_runs_that_take_turns_in_one_slot_start_afresh(monkeypatch):
    """So do those on a very long template. With no way back, each length is visited once."""
    monkeypatch.setattr(direct, "_MOST_BYTES", 0)
    ensemble = gillespie.simulate(copolymer.one_step(1.0), "1" * 7, 5, 1, threads=1)
    assert ensemble.runs["visits"].tolist() == [8] * 5
    assert ensemble.sites["time"].sum() == pytest.approx(ensemble.time)


@pytest.mark.parametrize(("ways_out", "cells"), [(2, 1), (3, 2), (4, 4), (5, 4), (6, 8)])
def test_a_state_takes_the_fewest_cells_that_hold_its_reactions(ways_out, cells, monkeypatch):
    """The size decides which models are refused. A row has 2^k cells, for 2^k + 1 reactions."""
    steps = [Step("bind", "start", "bound", 1, 1)]
    steps += [Step(f"join {way}", "bound", "end", 1) for way in range(ways_out - 1)]
    network = build_network(copolymer.custom(steps, primer=1, k_release=1), "111")
    # The petals are the primer's, a site's and the release, and `bound` has a row on either side.
    bound, completed = 3 * 2 * cells, len(set(itertools.pairwise(network.kinds)))
    assert Direct(network)._table.cells.size == (bound + completed) * CELL_WORDS
    foreseen = []
    monkeypatch.setattr(table_building, "_BATCH", 0)  # as for a large network
    monkeypatch.setattr(table_building, "check_table_size", lambda _, size: foreseen.append(size))
    table_building.check_jump_table_size(network)
    assert foreseen == [bound * CELL_WORDS]
