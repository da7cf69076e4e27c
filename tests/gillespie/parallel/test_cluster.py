"""A real scheduler and two worker processes, on loopback."""

import functools
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import copolymer
import gillespie
from gillespie.parallel import job as jobs
from gillespie.parallel.workers import Workers
from validation.sweeps import sweep

distributed = pytest.importorskip("distributed")

ROOT = Path(__file__).parents[3]
MODEL = copolymer.stc([[2, 0], [0, 4]], 1)
TEMPLATE = copolymer.Template.random(12, seed=1)
# Without its dashboard, Dask still serves HTTP on that address.
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, self.client = folder, [], None

    def start(self, *arguments, packages=ROOT):
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
                env=os.environ
                | {
                    "PYTHONPATH": str(packages),
                    "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1",
                    "DASK_TEMPORARY_DIRECTORY": str(self.folder),
                },
                cwd=packages,
                stdout=log,
                stderr=log,
            )
        self.processes.append(process)

    def open(self):
        file = self.folder / "scheduler.json"
        self.start("scheduler", "--port", "0", "--scheduler-file", str(file))
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)

    @property
    def workers(self):
        return [process for process in self.processes[1:] if process.poll() is None]

    def close(self):
        if self.client:
            self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("dask"))
    try:
        cluster.open()
        yield cluster
    finally:
        cluster.close()


@pytest.fixture
def cluster(scheduler):
    """Two workers, whatever the last test killed."""
    for _ in range(2 - len(scheduler.workers)):
        scheduler.start("worker", scheduler.address, "--nthreads", "1", "--no-nanny")
    until(lambda: len(scheduler.client.nthreads()) == 2)
    return scheduler


def assert_same(first, second):
    for name in ("runs", "sites", "tips", "steps"):
        assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


def busy_threads(cluster):
    return sum(cluster.client.run(lambda dask_worker: len(dask_worker.active_threads)).values())


@pytest.mark.parametrize("task", ["solve", "simulate", "validate"])
def test_a_sweep_gives_the_local_table(cluster, task):
    grid = {"k_pol": [1, -1, [[1, 2], [3, 4]]], "length": [3, 20]}
    run = functools.partial(sweep, MODEL, TEMPLATE, grid, task, runs=300, seed=1)
    table = run(scheduler=cluster.client)
    assert list(table["status"]) == ["ok", "ok", "failed", "failed", "ok", "ok"]
    assert_frame_equal(table, run(), check_exact=True)
    assert cluster.client.status == "running"


def test_a_function_of_a_notebook_runs_on_the_workers(cluster):
    def where(*_):
        return {"process": os.getpid()}

    table = sweep(MODEL, TEMPLATE, {"length": [1, 2]}, where, scheduler=cluster.address)
    assert set(table["process"]) <= {worker.pid for worker in cluster.workers}


@pytest.mark.parametrize("engine", ["direct", "leap"])
def test_an_ensemble_is_the_local_one(cluster, engine):
    run = functools.partial(gillespie.simulate, MODEL, TEMPLATE, 40, 1, engine=engine)
    assert_same(run(scheduler=cluster.address), run())


def test_lengths_in_time_are_the_local_ones(cluster):
    run = functools.partial(gillespie.simulate, MODEL, TEMPLATE, 40, 1, at=[5, 50], passage=(2, 9))
    assert run(scheduler=cluster.address).at.to_dict(True) == run().at.to_dict(True)


def test_a_killed_command_resumes(cluster, cli, plain_file, tmp_path):
    out, journal = tmp_path / "table.csv", tmp_path / "table.csv.journal"
    command = ["sweep", plain_file, "--vary", "k_pol=1:2:30", "--task", "simulate", "--runs", "8"]
    remote = [*command, "--scheduler", cluster.address, "--out", out]
    with subprocess.Popen([sys.executable, "-m", "validation", *remote]) as process:
        try:
            until(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 2)
        finally:
            process.kill()
    resumed = cli(*remote, "--json").json
    assert 2 <= resumed["resumed"] < 30
    cli(*command, "--seed", resumed["seed"], "--out", tmp_path / "local.csv")
    assert out.read_bytes() == (tmp_path / "local.csv").read_bytes()


@pytest.mark.parametrize("what", ["sweep", "ensemble"])
def test_ctrl_c_is_answered_and_frees_the_workers(cluster, request, what):
    endless = {"runs": 64, "seed": 1, "engine": "direct", "budget": 1e15}
    endless["scheduler"], pressed = cluster.client, []

    over = threading.Event()  # a late signal would strike another test
    request.addfinalizer(over.set)

    def press():
        until(lambda: over.is_set() or busy_threads(cluster))
        if not over.wait(0.5):
            pressed.append(time.monotonic())
            os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    stuck = MODEL.replace(dg_backbone=-8)
    with pytest.warns(gillespie.UnfinishedWarning, match="Interrupted"):
        if what == "sweep":
            sweep(stuck, TEMPLATE, {"k_pol": [1, 2, 3]}, "simulate", **endless)
        else:
            gillespie.simulate(stuck, TEMPLATE, **endless)
    assert time.monotonic() - pressed[0] < 1.5
    until(lambda: not busy_threads(cluster), 10)


def test_a_slow_signal_handler_does_not_stall_polling(cluster):
    previous = signal.signal(signal.SIGUSR1, lambda *_: time.sleep(0.1))
    signalled = threading.Timer(0.02, os.kill, (os.getpid(), signal.SIGUSR1))
    with Workers(cluster.client, None) as workers:
        rescue = threading.Timer(5, workers.submit, ("rescue", max, "a"))
        rescue.start()
        signalled.start()
        news = workers.poll()
        rescue.cancel()
        signalled.join()
    signal.signal(signal.SIGUSR1, previous)
    assert news is None


def giving_up(job, order, cancelled):
    span, may_give_up = order
    if span[0] == 0 and may_give_up:
        return job.new_block(span)
    return job.work_on(job.new_block(span), job.engine.new_walker(), cancelled)


def test_a_block_that_gave_up_alone_is_done_again(cluster, monkeypatch):
    monkeypatch.setattr("gillespie.parallel.job._run_block", giving_up)
    run = functools.partial(gillespie.simulate, MODEL, TEMPLATE, 20, 1)
    assert_same(run(scheduler=cluster.client), run())


def test_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr("gillespie.parallel.workers.__version__", "99")
    with pytest.raises(copolymer.InputError, match="same version"):
        sweep(MODEL, TEMPLATE, {"length": [1]}, scheduler=cluster.client)


def test_a_task_that_does_not_pickle_is_refused(cluster):
    lock = threading.Lock()
    with pytest.raises(copolymer.InputError, match="function that pickles"):
        sweep(MODEL, TEMPLATE, [{}], lambda *_: {"a": lock.locked()}, scheduler=cluster.client)


def test_what_is_no_address_is_refused():
    with pytest.raises(copolymer.InputError, match="tcp://HOST:PORT"):
        sweep(MODEL, TEMPLATE, {"length": [1]}, scheduler=8786)


# These come last, because each leaves a worker to be started again.
def test_an_ensemble_survives_a_killed_worker(cluster, monkeypatch):
    expected = gillespie.simulate(MODEL, TEMPLATE, 3000, 1)
    add, victim = jobs.Gathered.add, cluster.workers[0]

    def add_and_kill(gathered, block):
        add(gathered, block)
        if len(gathered.parts) == 40:
            victim.kill()

    monkeypatch.setattr(jobs.Gathered, "add", add_and_kill)
    assert_same(gillespie.simulate(MODEL, TEMPLATE, 3000, 1, scheduler=cluster.address), expected)
    assert victim.wait(5) == -signal.SIGKILL


def dying_once(model, template, seed, marker):
    if len(template) == 9 and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return {"time": gillespie.simulate(model, template, 8, seed).time}


def test_a_sweep_survives_a_killed_worker(cluster, tmp_path):
    task = functools.partial(dying_once, marker=tmp_path / "died")
    run = functools.partial(sweep, MODEL, TEMPLATE, {"length": range(1, 17)}, task, seed=1)
    table = run(scheduler=cluster.address, out=tmp_path / "table.csv")
    until(lambda: len(cluster.workers) == 1, 5)
    assert_frame_equal(table, run(), check_exact=True)
    assert run(out=tmp_path / "table.csv").attrs["resumed"] == 16


def deadly(model, template, seed):
    time.sleep(0.1)  # by now, other points wait on this worker
    if len(template) == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    return {"sites": len(template)}


def test_only_the_point_that_kills_its_workers_fails(cluster):
    over = threading.Event()

    def replace_the_last_worker():
        while not over.wait(0.05):
            if not cluster.workers:
                cluster.start("worker", cluster.address, "--nthreads", "1", "--no-nanny")

    (nanny := threading.Thread(target=replace_the_last_worker)).start()
    try:
        table = sweep(MODEL, TEMPLATE, {"length": range(1, 9)}, deadly, scheduler=cluster.client)
    finally:
        over.set()
        nanny.join()
    assert table["status"].tolist() == ["ok", "failed", *["ok"] * 6]
    assert "died" in table["message"][1]


def test_work_that_has_killed_every_worker_is_given_up(cluster, monkeypatch):
    monkeypatch.setattr("gillespie.parallel.workers._PATIENCE_SECONDS", 0)
    # Dask's default, which two workers never reach.
    cluster.client.run_on_scheduler(
        lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 3)
    )
    with pytest.raises(OSError, match="2 Dask workers died on the same work"):
        sweep(MODEL, TEMPLATE, {"length": [2]}, deadly, scheduler=cluster.client)


def test_a_worker_of_another_release_is_refused_and_unharmed(scheduler, tmp_path):
    for worker in scheduler.workers:
        worker.kill()
    until(lambda: not scheduler.client.nthreads())
    (tmp_path / "copolymer.py").write_text("__version__ = '0.1.0'")
    (tmp_path / "gillespie.py").touch()  # it has none of our functions
    with Workers(scheduler.client, None) as workers:
        workers.submit("sent before it joins", max)
        scheduler.start("worker", scheduler.address, "--no-nanny", packages=tmp_path)
        with pytest.raises(copolymer.InputError, match=r"copolymer 0\.1\.0.*same version"):
            until(workers.poll)
    with pytest.raises(copolymer.InputError, match=r"copolymer 0\.1\.0.*same version"):
        gillespie.simulate(MODEL, TEMPLATE, 10, 1, scheduler=scheduler.client)
    assert len(scheduler.workers) == 1
