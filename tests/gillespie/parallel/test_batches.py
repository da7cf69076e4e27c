"""The runner on threads, and what a pool's processes hand on to other programs."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest

from copolymer_launch.signals import Terminated
from gillespie.parallel.batches import Runner, finished_calls
from gillespie.parallel.pools import CALLS_PER_THREAD, Processes

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def test_results_keep_their_order_and_few_run_ahead_of_a_slow_batch():
    begun, window = [], 2 * CALLS_PER_THREAD

    def work(shared, batch, should_stop):
        begun.append(batch)
        while batch == 0 and len(begun) < window:
            time.sleep(0.001)
        time.sleep(0.1 if batch == 0 else 0)
        return shared * batch, len(begun)

    with Runner(10, threads=2) as runner:
        products, counts = zip(*runner.in_order(work, range(50)), strict=True)
    assert products == tuple(range(0, 500, 10))
    assert counts[0] == window
    assert not runner.interrupted


def test_an_error_is_raised_once_the_other_calls_have_stopped():
    running, stopped = threading.Event(), []

    def work(_, batch, should_stop):
        if batch == 1:
            running.wait(10)
            raise ZeroDivisionError
        running.set()
        while not should_stop():
            time.sleep(0.001)
        stopped.append(batch)

    with pytest.raises(ZeroDivisionError), Runner(None, threads=2) as runner:
        list(runner.in_order(work, range(2)))
    assert stopped == [0]


@posix_only
def test_a_signal_ends_the_results_and_is_kept_as_data():
    def work(_, batch, should_stop):
        if batch == 3:
            os.kill(os.getpid(), signal.SIGTERM)
        while batch >= 3 and not should_stop():
            time.sleep(0.001)
        return batch

    with Runner(None) as runner:
        assert list(runner.in_order(work, range(10**9))) == [0, 1, 2]
    assert runner.interrupted
    with pytest.raises(Terminated):
        runner.raise_if_interrupted()


@posix_only
def test_programs_started_by_a_process_inherit_nothing_of_ours(monkeypatch):
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)

    def start_others(*_):
        os.kill(os.getpid(), signal.SIGTERM)  # this one is the parent's to answer
        shell = ["sh", "-c", "echo ${PYTHONSAFEPATH-unset}; kill -TERM $$"]
        started = subprocess.run(shell, capture_output=True, text=True)
        if not (forked := os.fork()):
            os.kill(os.getpid(), signal.SIGTERM)
            os._exit(0)
        return (
            started.stdout,
            started.returncode,
            os.waitstatus_to_exitcode(os.waitpid(forked, 0)[1]),
        )

    with Processes(None, 1) as pool:
        pool.submit("call", start_others)
        ((_, found),) = finished_calls(pool, threading.Event(), tend=lambda: None)
    assert found == ("unset\n", -signal.SIGTERM, -signal.SIGTERM)
