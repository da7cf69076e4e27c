"""Shares the runs of an ensemble among threads, in blocks, and gathers them in order.

Blocks do not depend on the number of threads, so neither does the rounding of their sums.
"""

from __future__ import annotations

import itertools
import math
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field

import numpy as np

from gillespie.engines.choice import QUOTA, Engine
from gillespie.engines.tally import BEGUN, FINISHED, ROW, WASTED, Block, Sums, new_block, new_sums
from gillespie.engines.walker import LENGTH, PLACES, Walker
from gillespie.parallel.stopping import CtrlC, check_for_stop

# With no run finished after this many steps of abandoned runs, the rest are not started.
_HOPELESS_STEPS = 2 * 10**9
_POLL_SECONDS = 0.05
# In the sums of all the blocks of a shift, at 24 bytes each.
_MOST_TIP_STATES = 2**19

Span = tuple[int, int]


@dataclass(frozen=True)
class Job:
    """The runs that are asked for, and what makes them."""

    engine: Engine
    runs: int
    seed: int
    budget: int
    keep_copies: bool

    @property
    def _block_size(self) -> int:
        """Small enough to share evenly, and large enough to outweigh the merging of its sums."""
        outweighing = self.engine.network.letters**2 // 2
        return min(max(-(-self.runs // 64), outweighing), -(-self.runs // 16), 8192)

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
        """An empty block."""
        return new_block(self.engine.network, *span, self.keep_copies, horizon, sums)

    def new_walker(self) -> Walker:
        """A walker for one thread."""
        return self.engine.new_walker(min(self.engine.slots, self.runs))

    def work_on(self, block: Block, walker: Walker, should_stop: Callable[[], bool]) -> Block:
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
    parts: list[tuple[np.ndarray, ...]] = field(default_factory=list)
    started: int = 0
    finished: int = 0
    wasted: int = 0
    interrupted: bool = False

    def add(self, block: Block) -> None:
        """Take in a block."""
        for total, part in zip(self.sums, block.sums, strict=True):
            total += part
        count = int(block.cursor[ROW] + block.cursor[BEGUN])
        kept = (array[:count] for array in (block.status, block.rows, block.copies, block.regional))
        self.parts.append((block.first_run + np.arange(count), *kept))
        self.started += count
        self.finished += block.status.tobytes().count(FINISHED)
        self.wasted += int(block.cursor[WASTED])

    def is_hopeless(self, pending: list[Block]) -> bool:
        """Whether so much has been spent without one finished run that the rest should not start."""
        if self.finished:
            return False
        wasted = self.wasted + sum(int(block.cursor[WASTED]) for block in pending)
        hope = ((block.status == FINISHED).any() for block in pending)
        return wasted >= _HOPELESS_STEPS and not any(hope)


class _Turns:
    """Takes in blocks in their order, as soon as threads hand them over, and reuses their sums."""

    def __init__(self, job: Job) -> None:
        self.job, self.gathered = job, Gathered(new_sums(job.engine.network))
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
    turns, stop = _Turns(job), threading.Event()
    idle: queue.SimpleQueue[Walker] = queue.SimpleQueue()
    busy: dict[int, Walker] = {}
    pending: deque[tuple[int, Future[None]]] = deque()  # each shift's count of blocks

    def work(shift: list[Span]) -> None:
        try:
            walker = idle.get_nowait()
        except queue.Empty:
            walker = job.new_walker()
        busy[shift[0][0]] = walker
        for span in itertools.takewhile(lambda _: not stop.is_set(), shift):
            turns.end(job.work_on(turns.begin(span, sum(shift[-1])), walker, stop.is_set))
        idle.put(busy.pop(shift[0][0]))

    def watch() -> None:
        check_for_stop()
        blocks, done = list(turns.open.values()), turns.gathered.started
        released = job.engine.network.length + 1
        lengths = (walker.place[LENGTH::PLACES] % released for walker in list(busy.values()))
        done += sum(int(block.cursor[ROW]) for block in blocks)
        report(done + sum(int(each.sum()) for each in lengths) / released)
        if turns.gathered.is_hopeless(blocks):
            stop.set()

    def wait_for_first() -> None:
        _, future = pending.popleft()
        while not wait([future], _POLL_SECONDS).done:
            watch()
        future.result()
        watch()

    with CtrlC(stop) as ctrl_c, ThreadPoolExecutor(threads) as pool:
        try:
            for shift in job.shifts(threads):
                if stop.is_set():
                    break
                pending.append((len(shift), pool.submit(work, shift)))
                # A slow shift holds the later ones in memory, so only a few may run ahead.
                if len(pending) > 2 * threads and sum(n for n, _ in pending) > 3 * threads:
                    wait_for_first()
            while pending:
                wait_for_first()
        finally:
            stop.set()
    gathered = turns.close()
    gathered.interrupted = ctrl_c.pressed and gathered.finished < job.runs
    return gathered
