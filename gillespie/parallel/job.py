"""Shares the runs of an ensemble out in blocks, and gathers them in order.

Blocks do not depend on the number of threads, so neither does the rounding of their sums.
"""

from __future__ import annotations

import itertools
import math
import queue
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gillespie.engines.choice import QUOTA, Engine
from gillespie.engines.tally import BEGUN, FINISHED, ROW, WASTED, Block, Sums, new_block, new_sums
from gillespie.engines.time_grid import GridCounts, TimeGrid
from gillespie.engines.walker import LENGTH, PLACES, Walker
from gillespie.parallel.batches import Runner
from gillespie.parallel.pools import ShouldStop

# With no run finished after this many steps of abandoned runs, the rest are not started.
_HOPELESS_STEPS = 2 * 10**9
# In the sums of all the blocks of a shift, at 24 bytes each.
_MOST_TIP_STATES = 2**19
# In one block, at 4 bytes each.
_MOST_NOTED_LENGTHS = 2**22

Span = tuple[int, int]


@dataclass(frozen=True)
class Job:
    """The runs that are asked for, and what makes them."""

    engine: Engine
    runs: int
    seed: int
    budget: int
    keep_copies: bool
    grid: TimeGrid | None = None

    @property
    def _block_size(self) -> int:
        """Small enough to share evenly, and large enough to outweigh the merging of its sums."""
        outweighing = self.engine.network.letters**2 // 2
        size = min(max(math.ceil(self.runs / 64), outweighing), math.ceil(self.runs / 16), 8192)
        return min(size, _MOST_NOTED_LENGTHS // len(self.grid.times)) if self.grid else size

    def spans(self) -> Iterator[Span]:
        """The first run and size of each block."""
        size = self._block_size
        return ((first, min(size, self.runs - first)) for first in range(0, self.runs, size))

    def shifts(self, threads: int) -> Iterator[list[Span]]:
        """The blocks that a thread takes at one time: enough to fill a walker's slots."""
        size, slots, spans = self._block_size, self.engine.slots, self.spans()
        network, left = self.engine.network, self.runs
        # A shift that is ahead of its turn keeps its sums, but a lone thread's never is.
        tips = (network.length + 1) * network.letters**2
        most = 1 if slots == 1 else self.runs if threads == 1 else _MOST_TIP_STATES // tips
        least = self.runs / (threads * math.ceil(self.runs / (threads * slots)))
        while left > 0:
            # Lanes run short of work as a shift ends, and threads as the job ends.
            runs = max(least, min(left / (2 * threads - 1), 16 * slots))
            shift = list(itertools.islice(spans, max(1, min(most, round(runs / size)))))
            left -= size * len(shift)
            yield shift

    def new_block(self, span: Span, horizon: int = 0, sums: Sums | None = None) -> Block:
        return new_block(self.engine.network, *span, self.keep_copies, horizon, sums, self.grid)

    def new_walker(self) -> Walker:
        slots = min(self.engine.slots, self.runs)
        return self.engine.new_walker(slots, self.grid.room if self.grid else 0)

    def new_gathered(self) -> Gathered:
        network = self.engine.network
        in_time = GridCounts(self.grid, network.length) if self.grid else None
        return Gathered(new_sums(network), in_time)

    def work_on(self, block: Block, walker: Walker, should_stop: ShouldStop) -> Block:
        """Make a block's runs, and return it."""
        while block.cursor[ROW] < len(block.status) and not should_stop():
            self.engine.advance(walker, block, self.seed, self.budget, QUOTA)
        return block


@dataclass
class Gathered:
    """The runs that were started, and the sums over those that finished.

    Each of the `parts` is one block's run numbers, status, rows, copies and regional values.
    """

    sums: Sums
    in_time: GridCounts | None = None
    parts: list[tuple[np.ndarray, ...]] = field(default_factory=list)
    started: int = 0
    finished: int = 0
    wasted: int = 0
    interrupted: bool = False

    def add(self, block: Block) -> None:
        for total, part in zip(self.sums, block.sums, strict=True):
            total += part
        count = int(block.cursor[ROW] + block.cursor[BEGUN])
        kept = (array[:count] for array in (block.status, block.rows, block.copies, block.regional))
        self.parts.append((block.first_run + np.arange(count), *kept))
        if self.in_time and block.notes:
            self.in_time.add(block.notes, block.status[:count] == FINISHED)
        self.started += count
        self.finished += block.status.tobytes().count(FINISHED)
        self.wasted += int(block.cursor[WASTED])

    def is_hopeless(self, pending: list[Block]) -> bool:
        """Whether so much was spent without one finished run that the rest should not start."""
        if self.finished:
            return False
        wasted = self.wasted + sum(int(block.cursor[WASTED]) for block in pending)
        hope = ((block.status == FINISHED).any() for block in pending)
        return wasted >= _HOPELESS_STEPS and not any(hope)


class _Turns:
    """Takes in blocks in their order, as soon as threads hand them over, and reuses their sums."""

    def __init__(self, job: Job) -> None:
        self.job, self.gathered = job, job.new_gathered()
        self.open: dict[int, Block] = {}  # by their first run: begun, and not yet taken in
        self._lock, self._next_run = threading.Lock(), 0
        self._ended: set[int] = set()
        self._spare: list[Sums] = []

    def begin(self, span: Span, horizon: int) -> Block:
        with self._lock:
            sums = self._spare.pop() if self._spare else None
        for part in sums or ():
            part.view(np.uint8).fill(0)
        self.open[span[0]] = block = self.job.new_block(span, horizon, sums)
        return block

    def end(self, block: Block) -> None:
        with self._lock:
            self._ended.add(block.first_run)
            while self._next_run in self._ended:
                self._ended.remove(self._next_run)
                self.gathered.add(first := self.open[self._next_run])
                del self.open[self._next_run]  # only now, so that its finished runs stay in sight
                self._next_run += len(first.status)
                self._spare.append(first.sums)

    def close(self) -> Gathered:
        """After a stop, some blocks were never begun, and those after them are still waiting."""
        for _, block in sorted(self.open.items()):
            self.gathered.add(block)
        return self.gathered


def run_on_threads(job: Job, threads: int, report: Callable[[float], None]) -> Gathered:
    """Do the job's runs, or those that finish before a signal stops it."""
    turns, runner = _Turns(job), Runner(job, threads)
    idle: queue.SimpleQueue[Walker] = queue.SimpleQueue()
    busy: dict[int, Walker] = {}

    def work(job: Job, shift: list[Span], should_stop: ShouldStop) -> None:
        try:
            walker = idle.get_nowait()
        except queue.Empty:
            walker = job.new_walker()
        busy[shift[0][0]] = walker
        for span in itertools.takewhile(lambda _: not should_stop(), shift):
            turns.end(job.work_on(turns.begin(span, sum(shift[-1])), walker, should_stop))
        idle.put(busy.pop(shift[0][0]))

    def watch() -> None:
        blocks, done = list(turns.open.values()), turns.gathered.started
        released = job.engine.network.length + 1
        lengths = (walker.place[LENGTH::PLACES] % released for walker in list(busy.values()))
        done += sum(int(block.cursor[ROW]) for block in blocks)
        report(done + sum(int(each.sum()) for each in lengths) / released)
        if turns.gathered.is_hopeless(blocks):
            runner.stop()

    with runner:
        for _ in runner.in_order(work, job.shifts(threads), watch):
            pass  # the threads hand their blocks to `turns`, which frees them sooner
    gathered = turns.close()
    gathered.interrupted = runner.interrupted and gathered.finished < job.runs
    return gathered


def run_on_cluster(job: Job, scheduler: Any, report: Callable[[float], None]) -> Gathered:
    """The same runs as on threads. Sums are added in the same order, and so round the same."""
    gathered, runner = job.new_gathered(), Runner(job, scheduler=scheduler)

    def watch() -> None:
        report(gathered.started)
        if gathered.is_hopeless(runner.early):
            runner.stop()

    with runner:
        orders = ((span, not gathered.finished) for span in job.spans())
        for block in runner.in_order(_run_block, orders, watch):
            gave_up = block.cursor[ROW] < len(block.status)
            if gave_up and not gathered.is_hopeless([block, *runner.early]):
                # Its worker did not know that runs of other blocks had finished.
                again = (block.first_run, len(block.status)), False
                block = next(runner.in_order(_run_block, [again], watch), block)
            gathered.add(block)
    for block in sorted(runner.early, key=lambda block: block.first_run):
        gathered.add(block)
    gathered.interrupted = runner.interrupted and gathered.finished < job.runs
    return gathered


def _run_block(job: Job, order: tuple[Span, bool], should_stop: ShouldStop) -> Block:
    span, may_give_up = order
    block = job.new_block(span)
    alone = Gathered(block.sums)
    return job.work_on(
        block,
        job.new_walker(),
        lambda: should_stop() or (may_give_up and alone.is_hopeless([block])),
    )
