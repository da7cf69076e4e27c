"""The one loop that hands out batches of work and waits for them, on any kind of pool."""

from __future__ import annotations

import itertools
import threading
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import ExitStack
from typing import Any, Self, TypeVar

from copolymer_launch.signals import interrupt
from gillespie.parallel.pools import POLL_SECONDS, Pool, ShouldStop, Threads, WorkerDeath
from gillespie.parallel.stopping import CtrlC, check_for_stop
from gillespie.parallel.workers import Workers, connect

Batch = TypeVar("Batch")
Result = TypeVar("Result")


def finished_calls(
    pool: Pool, stop: threading.Event, tend: Callable[[], None]
) -> Iterator[tuple[Hashable, Any]]:
    """The label and result of each call as it ends, until none is left or `stop` is set.

    `tend` is called after each result, and often in between. It submits calls and shows progress.
    """
    while not stop.is_set():
        check_for_stop()
        tend()
        if not len(pool):
            return
        if news := pool.poll(POLL_SECONDS):
            yield news
    while news := pool.poll(0):  # what finished as the stop came
        yield news


class Runner(ExitStack):
    """Works through batches on threads, or on Dask if there is a scheduler.

    Within its block, Ctrl-C, SIGTERM and SIGHUP only end the results early and set `interrupted`.
    Leaving the block stops the calls that still run, and waits for those on threads.
    """

    def __init__(self, shared: Any, threads: int = 1, scheduler: Any = None) -> None:
        super().__init__()
        self._shared, self._threads, self._scheduler = shared, threads, scheduler
        self._signals = CtrlC(threading.Event())
        self._labels = itertools.count()
        self._early: dict[Hashable, Any] = {}

    def __enter__(self) -> Self:
        self._pool: Pool
        with ExitStack() as stack:
            if self._scheduler is None:
                stack.enter_context(self._signals)
                self._pool = stack.enter_context(Threads(self._shared, self._threads))
            else:
                client = stack.enter_context(connect(self._scheduler))
                self._pool = stack.enter_context(Workers(client, self._shared))
                stack.enter_context(self._signals)  # last, so that Ctrl-C can end the connecting
            self.push(stack.pop_all())
        return self

    @property
    def interrupted(self) -> bool:
        return self._signals.signal is not None

    def raise_if_interrupted(self) -> None:
        """For work of which a part is no use."""
        if self._signals.signal is not None:
            interrupt(self._signals.signal)

    @property
    def early(self) -> list[Any]:
        """The results that have come before their turn."""
        return list(self._early.values())

    def stop(self) -> None:
        """End the results early."""
        self._signals.stop.set()

    def in_order(
        self,
        function: Callable[[Any, Batch, ShouldStop], Result],
        batches: Iterable[Batch],
        watch: Callable[[], None] = lambda: None,
    ) -> Iterator[Result]:
        """`function(shared, batch, should_stop)` for each batch, in the order of the batches.

        A slow batch holds the later results in memory, so only a few may run ahead of it.
        `watch` is called on this thread, after each result and often in between.
        """
        unsent = iter(batches)
        awaited: deque[int] = deque()

        def tend() -> None:
            for batch in itertools.islice(unsent, max(self._pool.capacity() - len(awaited), 0)):
                awaited.append(next(self._labels))
                self._pool.submit(awaited[-1], function, batch)
            watch()

        for label, result in finished_calls(self._pool, self._signals.stop, tend):
            if isinstance(result, WorkerDeath):
                raise MemoryError(f"A batch of runs failed. {result}")
            self._early[label] = result
            while awaited and awaited[0] in self._early:
                yield self._early.pop(awaited.popleft())
