"""Hands a sweep's points to threads, processes or Dask workers, and collects their rows."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any, TypeAlias

from gillespie.parallel.batches import finished_calls
from gillespie.parallel.pools import Pool, Processes, UsersThreads, WorkerDeath
from gillespie.parallel.stopping import CtrlC
from gillespie.parallel.workers import Workers, connect
from validation.sweeps.fingerprint import digest
from validation.sweeps.tasks import Order, Row, Work, failure

Keep: TypeAlias = Callable[[dict[str, Row]], None]

_LARGEST_BATCH = 500
# A process takes a second or two to start.
_TRIAL_SECONDS, _WORTHWHILE_SECONDS, _BUSY_SHARE = 1.0, 6.0, 0.75


def dispatch(work: Work, orders: list[Order], threads: int, scheduler: Any, keep: Keep) -> None:
    """Work until every point is done or a signal stops it."""
    # Only solving can be so quick that handing points over one by one would show.
    backlog = _Backlog(orders, _LARGEST_BATCH if work.task == "solve" else 1, keep)
    if scheduler is not None:
        with connect(scheduler) as client, Workers(client, work) as workers, CtrlC(backlog.stop):
            backlog.work_through(workers, 1)
        return
    size = min(threads, len(orders))
    with CtrlC(backlog.stop), suppress(KeyboardInterrupt):  # a task may raise it
        with UsersThreads(work, size) as pool:
            backlog.work_through(pool, threads, until=_Trial(size).calls_for_processes)
        if backlog.is_open():
            with Processes(work, size) as processes:
                if _can_do(processes, work, backlog.stop):
                    backlog.work_through(processes, threads)
        with UsersThreads(work, size) as pool:
            backlog.work_through(pool, threads)


class _Backlog:
    """The points still to do. A call takes a batch of them, and may return some undone."""

    def __init__(self, orders: list[Order], largest_batch: int, keep: Keep) -> None:
        self.stop, self._keep = threading.Event(), keep
        self._waiting = deque(orders)
        # A worker's death takes innocent points with it, so each of them is tried again alone.
        self._accused: deque[Order] = deque()
        self._sent: dict[Hashable, list[Order]] = {}
        self._tried_alone: Order | None = None
        self._batch_size, self._largest_batch = 1, largest_batch

    def is_open(self) -> bool:
        return bool(self._waiting or self._accused or self._sent) and not self.stop.is_set()

    def work_through(
        self, pool: Pool, cores: int, until: Callable[[int], bool] = lambda left: False
    ) -> None:
        """`until` is asked after each result, with the number of points left."""
        leaving = False

        def tend() -> None:
            if not leaving:
                self._fill(pool, cores)

        for key, rows in finished_calls(pool, self.stop, tend):
            self._collect(self._sent.pop(key), rows)
            leaving = leaving or until(len(self._waiting))

    def _fill(self, pool: Pool, cores: int) -> None:
        capacity = pool.capacity()
        if self._accused and not self._sent:
            self._tried_alone = self._accused.popleft()
            self._send(pool, [self._tried_alone], cores)
        if self._accused or self._tried_alone:
            return
        while self._waiting and len(self._sent) < capacity:
            size = min(self._batch_size, -(-len(self._waiting) // capacity))
            batch = [self._waiting.popleft() for _ in range(size)]
            # The last points take over the cores that the others leave.
            self._send(pool, batch, -(-cores // min(capacity, len(self._waiting) + 1)))

    def _send(self, pool: Pool, batch: list[Order], threads: int) -> None:
        self._sent[batch[0].key] = batch
        pool.submit(batch[0].key, Work.rows, batch, threads)

    def _collect(self, batch: list[Order], rows: dict[str, Row] | WorkerDeath) -> None:
        if not isinstance(rows, WorkerDeath):
            self._keep(rows)
            self._waiting.extendleft(order for order in reversed(batch) if order.key not in rows)
            self._batch_size = min(max(2 * len(rows), 1), self._largest_batch)
        elif self._tried_alone and not self.stop.is_set():
            self._keep({batch[0].key: failure(rows)})
        else:
            self._accused += batch
        self._tried_alone = None


class _Trial:
    """Finds whether the threads queue for the GIL, as they do over a short template's theory.

    It times them afresh each second from the first result on, which leaves out compiling.
    """

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._start: tuple[float, float, int] | None = None

    def calls_for_processes(self, left: int) -> bool:
        now = time.monotonic(), time.process_time(), -left
        self._start = self._start or now
        seconds, busy, done = (new - old for new, old in zip(now, self._start, strict=True))
        if self._threads == 1 or seconds < _TRIAL_SECONDS or done <= 0:
            return False
        self._start = now
        idle = busy < _BUSY_SHARE * self._threads * seconds
        return idle and seconds / done * left > _WORTHWHILE_SECONDS


def _can_do(processes: Processes, work: Work, stop: threading.Event) -> bool:
    """Whether a process can load the user's functions, and finds them as they are here."""
    with suppress(Exception):
        processes.submit("trial", _functions_of)
        for _, functions in finished_calls(processes, stop, tend=lambda: None):
            return bool(functions == _functions_of(work))
    return False


def _functions_of(work: Work, *_: Any) -> str:
    return digest([work.task, callable(work.theory) and work.theory])
