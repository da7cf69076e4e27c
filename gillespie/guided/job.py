"""Shares guided runs among threads or Dask workers, in batches, and gathers them in order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gillespie.engines.tally import FINISHED, OUT_OF_BUDGET
from gillespie.guided.course import QUOTA
from gillespie.guided.seeker import ROW, Batch, Course, new_batch, new_jumps, new_seeker
from gillespie.guided.walk import advance
from gillespie.parallel.batches import Runner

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
        size = math.ceil(self.runs / _BATCHES)
        sites = len(self.course.wrong) if self.keep_copies else 0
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
    batches = job.batches()

    def watch() -> None:
        report(sum(int(batch.cursor[ROW]) for batch in batches))

    with Runner(job, threads, scheduler) as runner:
        for number, batch in enumerate(runner.in_order(GuidedJob.work_on, batches, watch)):
            batches[number] = batch  # Dask returns a copy
            if OUT_OF_BUDGET in batch.status:
                break
    status, rows, copies = map(np.concatenate, zip(*(batch[2:] for batch in batches), strict=True))
    done = int(np.append(status != FINISHED, True).argmax())
    interrupted = done < job.runs and status[done] != OUT_OF_BUDGET
    return Batch(0, batches[0].cursor, status[:done], rows[:done], copies[:done]), bool(interrupted)
