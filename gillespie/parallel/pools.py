"""What every pool of workers can do, and the two on this machine: threads and processes."""

from __future__ import annotations

import os
import pickle
import queue
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from concurrent.futures import BrokenExecutor, Future
from typing import Any, Self, TypeAlias

from copolymer_launch.signals import STOPPING_SIGNALS

POLL_SECONDS = 0.05
# With this many calls in hand for each thread, none idles while its result is taken in.
CALLS_PER_THREAD = 3
_ORPHAN_SECONDS = 0.5
# Keeps a user's own signal.py, say, from hiding Python's while a process starts.
_SAFE_PATH = "PYTHONSAFEPATH"

ShouldStop: TypeAlias = Callable[[], bool]


class WorkerDeath(Exception):
    """The workers that held this call died, through its fault or another call's."""


class Pool(ABC):
    """Calls `function(shared, *arguments, should_stop)`, with one `shared` object for all calls.

    No method waits for long, so the caller can answer Ctrl-C. Its length is the number of calls
    whose results have not been taken. Calls that still run on exit are told to stop.
    """

    def __init__(self) -> None:
        self._running: dict[Hashable, Any] = {}
        # A SimpleQueue can wait for ever when a signal arrives as its timeout runs out.
        self._results: queue.Queue[tuple[Hashable, Any]] = queue.Queue()

    def __enter__(self) -> Self:
        return self

    @abstractmethod
    def __exit__(self, *_: object) -> None: ...

    def __len__(self) -> int:
        return len(self._running)

    @abstractmethod
    def capacity(self) -> int:
        """How many calls to keep in hand."""

    def submit(self, label: Hashable, function: Callable[..., Any], *arguments: Any) -> None:
        future = self._running[label] = self._start(function, arguments)

        def fetch(done: Future[Any]) -> None:
            try:
                self._results.put((label, done.result()))
            except BaseException as error:
                self._results.put((label, error))

        future.add_done_callback(fetch)

    def poll(self, seconds: float = POLL_SECONDS) -> tuple[Hashable, Any] | None:
        """A finished call's label, with its result or a `WorkerDeath`, if one comes in time."""
        try:
            label, result = self._results.get(timeout=seconds)
        except queue.Empty:
            return None
        del self._running[label]
        return label, self._death_or_raise(result) if isinstance(result, BaseException) else result

    @abstractmethod
    def _start(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """The future of a new call."""

    def _death_or_raise(self, error: BaseException) -> WorkerDeath:
        raise error


class Threads(Pool):
    """They start at once, and suffice for simulations, which release the GIL.

    The standard executor would not do: Python waits at exit for its threads, and a user's function
    that never asks `should_stop` can only be left behind.
    """

    def __init__(self, shared: Any, size: int) -> None:
        super().__init__()
        self._shared, self._size = shared, size
        self._threads: list[threading.Thread] = []
        self._calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._closed = threading.Event()

    def __exit__(self, *_: object) -> None:
        self._close()
        for thread in self._threads:
            thread.join()

    def capacity(self) -> int:
        return CALLS_PER_THREAD * self._size

    def _close(self) -> None:
        self._closed.set()
        for _ in self._threads:
            self._calls.put(None)

    def _start(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((future, function, arguments))
        if len(self._threads) < self._size:
            thread = threading.Thread(target=self._serve, name="copolymer", daemon=True)
            thread.start()
            self._threads.append(thread)
        return future

    def _serve(self) -> None:
        while (call := self._calls.get()) and not self._closed.is_set():
            future, function, arguments = call
            try:
                future.set_result(function(self._shared, *arguments, self._closed.is_set))
            except BaseException as error:
                future.set_exception(error)


class UsersThreads(Threads):
    """For a user's function. No call queues behind it, and nothing waits for it on exit."""

    def __exit__(self, *_: object) -> None:
        self._close()

    def capacity(self) -> int:
        return self._size


class Processes(Pool):
    """loky's processes, which need no guard in a user's script and can be sent any function.

    If a process dies, all calls in hand die with it.
    """

    def __init__(self, shared: Any, size: int) -> None:
        super().__init__()
        self._shared, self._size = shared, size
        self._executor: Any = None

    def __exit__(self, *_: object) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)

    def capacity(self) -> int:
        return self._size

    def _start(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        self._executor = self._executor or self._new_executor()
        try:
            return self._executor.submit(_call, function, *arguments)
        except BrokenExecutor:
            self._executor = self._new_executor()
            return self._executor.submit(_call, function, *arguments)

    def _new_executor(self) -> Any:
        import cloudpickle
        import loky

        return loky.ProcessPoolExecutor(
            self._size,
            initializer=_settle_in,
            initargs=(cloudpickle.dumps(self._shared), os.getpid(), os.environ.get(_SAFE_PATH)),
            env={_SAFE_PATH: "1"},
        )

    def _death_or_raise(self, error: BaseException) -> WorkerDeath:
        if isinstance(error, BrokenExecutor):
            return WorkerDeath("Its process died, perhaps for lack of memory.")
        raise error


_received: dict[str, Any] = {}


def _settle_in(packed: bytes, parent: int, safe_path: str | None) -> None:
    """Programs that a user's function starts must find the surroundings that the parent had."""
    if safe_path is None:
        del os.environ[_SAFE_PATH]
    else:
        os.environ[_SAFE_PATH] = safe_path
    _leave_signals_to_the_parent()
    os.dup2(2, 1)  # what a task prints must not mix with the result
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    _received["packed"] = packed


def _leave_signals_to_the_parent() -> None:
    """By a handler that does nothing, since other programs would inherit an ignored signal."""
    heeded = [number for number in STOPPING_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, lambda *_: None) for number in heeded}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=restore)


def _end_with(parent: int) -> None:
    """Also if the parent meets kill -9."""
    while os.getppid() == parent:
        time.sleep(_ORPHAN_SECONDS)
    os._exit(0)


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    if "shared" not in _received:  # here, a failure to load reaches the caller
        _received["shared"] = pickle.loads(_received["packed"])
    return function(_received["shared"], *arguments, lambda: False)
