"""One contract for every engine."""

import os
import pickle
import signal
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
import gillespie
import validation
from copolymer import InputError, Template
from gillespie import UnfinishedWarning
from gillespie.engines import table_building
from gillespie.parallel import job
from tests.petals import random_petal

ENGINES = {
    "direct": {"engine": "direct"},
    "leap": {"leap_window": 1},
    "windows": {"leap_window": 3},
}
ALPHA = 1e-5
HOPELESS = copolymer.stc([[2, 0], [0, 1]], -3), "12" * 20


@pytest.fixture(params=ENGINES)
def engine(request):
    return ENGINES[request.param]


def test_a_run_depends_on_seed_and_number_alone(plain, engine):
    one, two, five = (gillespie.simulate(*plain, 700, 5, threads=n, **engine) for n in (1, 2, 5))
    for table in ("runs", "sites", "tips", "steps"):
        for other in (two, five):
            pd.testing.assert_frame_equal(
                getattr(one, table), getattr(other, table), check_exact=True
            )
    fewer = gillespie.simulate(*plain, 33, 5, **engine)
    pd.testing.assert_frame_equal(fewer.runs, one.runs[:33], check_exact=True)
    other_seed = gillespie.simulate(*plain, 700, 6, **engine)
    assert pd.concat([one.runs, other_seed.runs])["time"].is_unique


def test_pauses_change_nothing(plain, engine, monkeypatch):
    whole = gillespie.simulate(*plain, 20, 5, **engine)
    monkeypatch.setattr(job, "QUOTA", 3)
    paused = gillespie.simulate(*plain, 20, 5, **engine)
    pd.testing.assert_frame_equal(paused.runs, whole.runs, check_exact=True)
    pd.testing.assert_frame_equal(paused.sites, whole.sites, check_exact=True)


def test_a_fresh_seed_is_kept(plain, engine):
    first, second = (gillespie.simulate(*plain, 3, **engine) for _ in range(2))
    assert first.seed != second.seed
    assert gillespie.simulate(*plain, 3, first.seed, **engine).runs.equals(first.runs)


def test_tables_add_up(plain, engine):
    ensemble = gillespie.simulate(*plain, 200, 1, **engine)
    runs, sites = ensemble.runs, ensemble.sites
    assert runs["run"].tolist() == list(range(200))
    wrong = np.array([list(copy) for copy in runs["copy"]]) != list(plain[1].sequence)
    assert runs["errors"].tolist() == wrong.sum(axis=1).tolist()
    np.testing.assert_allclose(sites["error"][1:], wrong.mean(axis=0))
    assert sites["time"].sum() == pytest.approx(runs["time"].mean())
    assert sites["visits"].sum() == pytest.approx(ensemble.visits)
    np.testing.assert_allclose(ensemble.tips.groupby("length")["visits"].sum(), sites["visits"])
    assert ensemble.steps["count"].sum() == pytest.approx(ensemble.events)
    assert pickle.loads(pickle.dumps(ensemble)).runs.equals(runs)


@pytest.mark.parametrize("seed", range(12))
def test_random_petals_agree_with_theory(seed, engine):
    validation.assert_agrees(*random_petal(seed, longest=7), 4000, seed, alpha=ALPHA, **engine)


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (5, 2), (20, 20)])
def test_any_alphabet(shape, engine):
    model = copolymer.stc(np.random.default_rng(1).uniform(0, 2, shape), 1)
    template = Template.random(60, np.full(shape[0], 1 / shape[0]), seed=1)
    validation.assert_agrees(model, template, 1000, 1, alpha=ALPHA, **engine)


def test_tables_with_shared_rows_sample_the_same(plain, engine, monkeypatch):
    """Large alphabets pick a side first, and then a reaction."""
    monkeypatch.setattr(table_building, "_MOST_DIRECT_CELLS", 0)
    validation.assert_agrees(*plain, 20_000, 1, alpha=ALPHA, **engine)


def test_runs_out_of_budget_are_kept_and_never_averaged(plain, engine):
    whole = gillespie.simulate(*plain, 300, 1, **engine).runs
    budget = 100 if engine.get("engine") == "direct" else 11
    with pytest.warns(UnfinishedWarning, match=f"ran out of the budget of {budget}"):
        ensemble = gillespie.simulate(*plain, 300, 1, budget=budget, **engine)
    runs = ensemble.runs
    finished = runs["status"] == "finished"
    assert len(runs) == 300
    assert 0 < ensemble.finished == finished.sum() < 300
    pd.testing.assert_frame_equal(runs[finished], whole[finished])
    assert runs.loc[~finished, ["time", "errors", "copy"]].isna().all().all()
    assert np.isnan([ensemble.time, ensemble.error]).all()
    assert validation.compare(ensemble, analytic.solve(*plain)).verdict == "inconclusive"
    if budget == 100:
        assert finished.equals(whole["events"] <= 100)


def test_a_hopeless_ensemble_is_given_up(engine, monkeypatch):
    monkeypatch.setattr(job, "_HOPELESS_STEPS", 10**6)
    with pytest.warns(UnfinishedWarning, match="Only 0 of 1,000,000 runs finished"):
        ensemble = gillespie.simulate(*HOPELESS, 10**6, 1, budget=10**5, **engine)
    assert 10 <= len(ensemble.runs) < 10**5


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("endless_run", [False, True])
def test_ctrl_c_keeps_the_finished_runs(plain, engine, endless_run, monkeypatch):
    case = HOPELESS if endless_run else (plain[0], "12" * 5000)
    work_on, pressed = job.Job.work_on, threading.Lock()

    def press_after_a_while(self, block, walker, should_stop):
        calls = iter(range(10**9))

        def watch():
            is_time = next(calls) >= 2 and (endless_run or block.status[0])
            if is_time and block.first_run == 0 and pressed.acquire(blocking=False):
                os.kill(os.getpid(), signal.SIGINT)
            return should_stop()

        return work_on(self, block, walker, watch)

    monkeypatch.setattr(job.Job, "work_on", press_after_a_while)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.warns(UnfinishedWarning, match="Interrupted"):
        ensemble = gillespie.simulate(*case, 10**6, 1, budget=1e18, **engine)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    monkeypatch.undo()
    assert ensemble.interrupted
    assert (ensemble.finished == 0) == endless_run
    if not endless_run:
        again = gillespie.simulate(*case, 1, 1, keep_copies=False, **engine)
        pd.testing.assert_frame_equal(ensemble.runs[:1], again.runs)


def test_progress_goes_to_standard_error(plain, engine, capsys, monkeypatch):
    monkeypatch.setattr("copolymer.support.progress._DELAY", -1)
    gillespie.simulate(*plain, 50, 1, progress=True, **engine)
    out, err = capsys.readouterr()
    assert not out
    assert "50/50" in err


def test_copies_are_kept_on_request_or_when_small(plain, monkeypatch):
    monkeypatch.setattr("gillespie.engines.choice._COPY_LETTERS_KEPT", 80)
    for runs, keep, kept in (
        (10, None, True),
        (11, None, False),
        (11, True, True),
        (1, False, False),
    ):
        assert ("copy" in gillespie.simulate(*plain, runs, 1, keep_copies=keep).runs) == kept


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "runs = 0"),
        ({"runs": 10**9}, "100,000,000"),
        ({"seed": -1}, "seed = -1"),
        ({"threads": 0}, "threads = 0"),
        ({"engine": "drect"}, "Did you mean 'direct'"),
        ({"budget": 0.5}, "budget = 0.5"),
        ({"engine": "direct", "leap_window": 2}, "belongs to the leap engine"),
        ({"runs": 10**8, "keep_copies": True}, "Keeping the copies"),
    ],
)
def test_bad_options(plain, options, message):
    with pytest.raises(InputError, match=message):
        gillespie.simulate(plain[0], "12" * 100, **options)
