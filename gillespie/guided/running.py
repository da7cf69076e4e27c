"""Shares guided runs among threads or Dask workers, in batches, and gathers them in order."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np

from gillespie.engines.tally import FINISHED, OUT_OF_BUDGET
from gillespie.guided.course import QUOTA
from gillespie.guided.seeker import ROW, Batch, Course, new_batch, new_jumps, new_seeker
from gillespie.guided.walk import advance
from gillespie.parallel.stopping import CtrlC, Stopped, check_for_stop

_POLL_SECONDS = 0.05
_BATCHES = 64

Report = Callable[[float], None]


@dataclass(frozen=True)
class GuidedJob:
    """Runs to be made, with all that a thread or a Dask worker needs for them."""

    course: Course
    runs: int
    seed: int
    budget: int
    keep_copies: bool

    def batches(self) -> list[Batch]:
        size, sites = -(-self.runs // _BATCHES), len(self.course.wrong) * self.keep_copies
        firsts = range(0, self.runs, size)
        return [new_batch(first, min(size, self.runs - first), sites) for first in firsts]

    def work_on(self, batch: Batch, should_stop: Callable[[], bool]) -> Batch:
        """Make a batch's runs, and return it."""
        seeker, jumps, seed = new_seeker(self.course), new_jumps(0), np.uint64(self.seed)
        while batch.cursor[ROW] < len(batch.status) and not should_stop():
            advance(self.course, seeker, batch, jumps, seed, self.budget, QUOTA)
        return batch


def run_batches(job: GuidedJob, threads: int, scheduler: Any, report: Report) -> tuple[Batch, bool]:
    """The runs before the first that did not finish, and whether a signal stopped that one."""
    batches, stop = job.batches(), threading.Event()
    with CtrlC(stop):
        if scheduler is None:
            _on_threads(job, batches, threads, stop, report)
        else:
            _on_cluster(job, batches, scheduler, stop, report)
    status, rows, copies = map(np.concatenate, zip(*(batch[2:] for batch in batches), strict=True))
    done = int(np.append(status != FINISHED, True).argmax())
    interrupted = done < job.runs and status[done] != OUT_OF_BUDGET
    return Batch(0, batches[0].cursor, status[:done], rows[:done], copies[:done]), bool(interrupted)


def _is_out_of_budget(batch: Batch) -> bool:
    return bool((batch.status == OUT_OF_BUDGET).any())


def _on_threads(
    job: GuidedJob, batches: list[Batch], threads: int, stop: threading.Event, report: Report
) -> None:
    with ThreadPoolExecutor(threads) as pool:
        try:
            for future in [pool.submit(job.work_on, batch, stop.is_set) for batch in batches]:
                while not wait([future], _POLL_SECONDS).done:
                    check_for_stop()
                    report(sum(int(batch.cursor[ROW]) for batch in batches))
                if _is_out_of_budget(future.result()):
                    break
        finally:
            stop.set()


def _run_remotely(job: GuidedJob, batch: Batch, cancelled: Callable[[], bool]) -> Batch:
    job.work_on(batch, cancelled)
    if cancelled():
        raise Stopped
    return batch


def _on_cluster(
    job: GuidedJob, batches: list[Batch], scheduler: Any, stop: threading.Event, report: Report
) -> None:
    from gillespie.parallel.workers import WorkerDeath, Workers, connect

    with connect(scheduler) as client, Workers(client, job) as workers:
        for number, batch in enumerate(batches):
            workers.submit(number, _run_remotely, batch)
        waited_for = set(range(len(batches)))
        while waited_for and not stop.is_set():
            check_for_stop()
            workers.capacity()  # says so if there are no workers
            if news := workers.poll():
                number, batch = news
                if isinstance(batch, WorkerDeath):
                    raise MemoryError(f"A batch of guided runs failed. {batch}")
                batches[number] = batch
                last = len(batches) if _is_out_of_budget(batch) else number + 1
                waited_for -= set(range(number, last))
                report(sum(int(batch.cursor[ROW]) for batch in batches))
