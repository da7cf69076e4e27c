"""Threads and processes on this machine, which take calls as `Workers` does for Dask."""

from __future__ import annotations

import os
import pickle
import queue
import signal
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import BrokenExecutor, Future
from typing import Any, Self

from gillespie.parallel.workers import WorkerDeath

_POLL_SECONDS, _ORPHAN_SECONDS = 0.05, 0.5


class _LocalPool:
    """Calls `function(shared, *arguments, should_stop)`, and never waits for long."""

    def __init__(self, shared: Any, size: int) -> None:
        self._shared, self._size, self._running = shared, size, 0
        # A SimpleQueue can wait for ever when a signal arrives as its timeout runs out.
        self._results: queue.Queue[tuple[Hashable, Any]] = queue.Queue()

    def __enter__(self) -> Self:
        return self

    def __len__(self) -> int:
        return self._running

    def capacity(self) -> int:
        """How many calls to keep in hand."""
        return self._size

    def poll(self) -> tuple[Any, Any] | None:
        """A finished call's label, with its result or a `WorkerDeath`, if one comes soon."""
        try:
            label, result = self._results.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None
        self._running -= 1
        if isinstance(result, BrokenExecutor):
            return label, WorkerDeath("Its process died, perhaps for lack of memory.")
        if isinstance(result, BaseException):
            raise result
        return label, result


class Threads(_LocalPool):
    """They start at once, and suffice for simulations, which release the GIL."""

    def __init__(self, shared: Any, size: int) -> None:
        super().__init__(shared, size)
        self._closed = threading.Event()

    def __exit__(self, *_: object) -> None:
        self._closed.set()

    def submit(self, label: Hashable, function: Callable[..., Any], *arguments: Any) -> None:
        """Start a call."""

        def call() -> None:
            try:
                self._results.put((label, function(self._shared, *arguments, self._closed.is_set)))
            except BaseException as error:
                self._results.put((label, error))

        # An executor would wait at exit for a user's function, which can only be left behind.
        threading.Thread(target=call, name="sweep", daemon=True).start()
        self._running += 1


class Processes(_LocalPool):
    """loky's processes, which need no guard in a user's script and can be sent any function."""

    _executor: Any = None

    def __exit__(self, *_: object) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)

    def submit(self, label: Hashable, function: Callable[..., Any], *arguments: Any) -> None:
        """Start a call. If a process dies, all calls in hand die with it."""

        def fetch(done: Future[Any]) -> None:
            self._results.put((label, done.exception() or done.result()))

        self._executor = self._executor or self._start()
        try:
            future = self._executor.submit(_call, function, *arguments)
        except BrokenExecutor:
            self._executor = self._start()
            future = self._executor.submit(_call, function, *arguments)
        future.add_done_callback(fetch)
        self._running += 1

    def _start(self) -> Any:
        import cloudpickle
        import loky

        return loky.ProcessPoolExecutor(
            self._size,
            initializer=_settle_in,
            initargs=(cloudpickle.dumps(self._shared), os.getpid()),
            env={"PYTHONSAFEPATH": "1"},  # a user's own signal.py must not stop it starting
        )


_received: dict[str, Any] = {}


def _settle_in(packed: bytes, parent: int) -> None:
    """Signals are the parent's to answer, and the process ends with it, even after kill -9."""

    def watch_parent() -> None:
        while os.getppid() == parent:
            time.sleep(_ORPHAN_SECONDS)
        os._exit(0)

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        signal.signal(getattr(signal, name, signal.SIGINT), signal.SIG_IGN)
    os.dup2(2, 1)  # what a task prints must not mix with the result
    if os.name == "posix":
        threading.Thread(target=watch_parent, daemon=True).start()
    _received["packed"] = packed


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    if "shared" not in _received:  # here, a failure to load reaches the caller
        _received["shared"] = pickle.loads(_received["packed"])
    return function(_received["shared"], *arguments, lambda: False)
