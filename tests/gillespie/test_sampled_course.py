"""Lengths at fixed times, against the matrix exponential of the whole chain and against replays."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import copolymer
import gillespie
from benchmarks.full_chain import FullChain
from copolymer import InputError, Template
from gillespie.engines.direct import engine as direct
from tests.petals import TANGLED, random_copier

TIMES = [30, 0, 2.5, 10, 10, 1e9, 0.3]


def tangled(runs=300, **options):
    options = {"at": TIMES, "passage": (2, 5), "keep_lengths": True, "engine": "direct"} | options
    return gillespie.simulate(TANGLED, "1221211", runs, 1, **options)


def generator_until(chain, is_end):
    rates = chain.rates() * ~is_end[:, np.newaxis]
    return rates - np.diag(rates.sum(axis=1))


def on_first_reaching(chain, length):
    there, chances = chain.length >= length, np.eye(len(chain.nodes))[0]
    generator = generator_until(chain, there)
    stays = np.linalg.solve(-generator[~there][:, ~there].T, chances[~there])
    return np.where(there, chances + stays @ generator[~there], 0)


def assert_binomial(shares, exact, runs):
    lowest, highest = stats.binom.interval(1 - 1e-7, runs, np.clip(exact, 0, 1))
    counts = np.round(shares * runs)
    assert ((lowest <= counts) & (counts <= highest)).all()


@pytest.mark.parametrize("seed", range(20))
def test_random_copiers_agree_with_the_matrix_exponential(seed):
    model, template = random_copier(seed, longest=3)
    chain, runs, last = FullChain(model, template), 5000, len(template)
    first = min(model.primer + seed % 2, last - 1)
    mean = gillespie.simulate(model, template, 20, 0, engine="direct").time
    times = mean * np.array([0.05, 0.3, 1, 2.5])
    options = {"engine": "direct", "at": times, "passage": (first, last)}
    found = gillespie.simulate(model, template, runs, 1, **options).at
    begun, arrived = on_first_reaching(chain, first), chain.length == last
    for index, time in enumerate(times):
        chances = linalg.expm(generator_until(chain, chain.released) * time)[0]
        lengths = np.bincount(chain.length, chances * ~chain.released, last + 1)
        passed = begun @ linalg.expm(generator_until(chain, arrived) * time) @ arrived
        assert_binomial(found.lengths[index], lengths, runs)
        assert_binomial(found.finished[index], chances @ chain.released, runs)
        assert_binomial(found.passage[index], passed, runs)
        exact = chances @ chain.length
        spread = np.sqrt(chances @ (chain.length - exact) ** 2 / runs)
        assert abs(found.mean_length[index] - exact) <= 5.5 * spread + 1 / runs


@pytest.mark.parametrize("runs", [300, 3], ids=["in lanes", "one at a time"])
def test_each_run_has_the_lengths_and_passage_of_its_replay(runs):
    ensemble = tangled(runs)
    for run in (0, runs // 2, runs - 1):
        replay = ensemble.replay(run)
        assert ensemble.at.run_lengths[run].tolist() == replay.sample(TIMES)["length"].tolist()
        first_at = replay.table.groupby("length")["time"].min()
        assert ensemble.at.run_passages[run] == pytest.approx(first_at[5] - first_at[2])


def test_the_shares_are_those_of_the_single_runs():
    ensemble = tangled()
    course, lengths = ensemble.at, ensemble.at.run_lengths
    assert course.times.tolist() == TIMES
    released = ensemble.column("time")[:, np.newaxis] <= TIMES
    np.testing.assert_allclose(course.finished, released.mean(axis=0))
    np.testing.assert_allclose(course.mean_length, lengths.mean(axis=0))
    np.testing.assert_allclose(course.mean_length_se, stats.sem(lengths))
    np.testing.assert_allclose(course.lengths.sum(axis=1) + course.finished, 1)
    np.testing.assert_allclose(course.passage, (course.run_passages[:, None] <= TIMES).mean(axis=0))
    fifth = course.runs.query("run == 5")
    assert (fifth["time"].tolist(), fifth["length"].tolist()) == (TIMES, lengths[5].tolist())
    assert tangled(keep_lengths=False).at.to_dict(True) == course.to_dict(True)
    assert "released" in repr(course)


def test_the_runs_of_a_seed_stay_the_same():
    plain = tangled(at=None, passage=None, keep_lengths=False)
    assert plain.at is None
    for table in ("runs", "sites", "steps"):
        pd.testing.assert_frame_equal(getattr(tangled(), table), getattr(plain, table))


@pytest.mark.parametrize(
    "settings",
    [
        {"_MOST_BYTES": 0},
        {"_MOST_BYTES": 30_000, "_MOST_ROUNDS": 20},
        {"_PATIENCE": 9},
    ],
    ids=["no lanes", "a few lanes", "impatient"],
)
def test_nothing_depends_on_lanes_threads_or_pauses(settings, monkeypatch):
    usual = tangled(threads=1).at
    for name, value in settings.items():
        monkeypatch.setattr(direct, name, value)
    monkeypatch.setattr("gillespie.parallel.job.QUOTA", 500)
    other = tangled(threads=3).at
    assert (other.run_lengths == usual.run_lengths).all()
    assert (other.run_passages == usual.run_passages).all()


def test_runs_out_of_budget_leave_gaps_and_no_means():
    with pytest.warns(gillespie.UnfinishedWarning):
        short = tangled(budget=150)
    is_done = (short.runs["status"] == "finished").to_numpy()
    assert 0 < is_done.sum() < 300
    assert np.isnan([short.at.finished, short.at.mean_length, short.at.passage]).all()
    assert (short.at.run_lengths[is_done] == tangled().at.run_lengths[is_done]).all()
    assert short.at.runs["length"].isna().sum() == (~is_done).sum() * len(TIMES)


@pytest.mark.parametrize("options", [{}, {"keep_lengths": False, "passage": None}])
def test_a_stored_ensemble_keeps_its_course(options, tmp_path):
    ensemble = tangled(**options)
    ensemble.save(tmp_path / "runs.parquet")
    loaded = gillespie.load(tmp_path / "runs.parquet")
    assert loaded.at.to_dict(True) == ensemble.at.to_dict(True)
    pd.testing.assert_frame_equal(loaded.runs, ensemble.runs)
    if options:
        with pytest.raises(InputError, match="keep_lengths"):
            _ = loaded.at.runs
    else:
        pd.testing.assert_frame_equal(loaded.at.runs, ensemble.at.runs)
        assert (loaded.at.run_passages == ensemble.at.run_passages).all()


def test_lengths_take_no_memory_for_each_run_unless_they_are_kept():
    def peak(keep):
        tracemalloc.start()
        tangled(20_000, at=np.linspace(0, 50, 500), keep_lengths=keep, threads=1)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    tangled()
    assert 4 * peak(False) < 20_000 * 500 * 4 < peak(True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": [1, -2]}, "negative"),
        ({"at": [1, np.nan]}, "finite"),
        ({"at": []}, "Give a number"),
        ({"at": [[1], [2]]}, "table"),
        ({"at": np.arange(200_000)}, "too many"),
        ({"at": None}, "passage needs times"),
        ({"at": None, "passage": None}, "keep_lengths needs times"),
        ({"passage": (3, 3)}, "last length"),
        ({"passage": "3:8"}, "last length"),
        ({"engine": "leap"}, "^The leap engine cannot"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        tangled(**options)


def test_auto_does_not_give_a_seed_other_runs():
    stiff = copolymer.stc([[6, 0], [0, 2]], limit="slow-binding")
    with pytest.raises(InputError, match=r"auto takes leap.*--engine direct"):
        gillespie.simulate(stiff, Template.random(8, seed=1), 10, 1, at=[1])
