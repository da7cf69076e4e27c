"""A connection to Dask distributed, whose workers all work on one shared object."""

import functools
import pickle
import queue
import sys
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from copolymer.support.errors import InputError, shown
from copolymer.version import __version__
from gillespie.parallel.stopping import Stopped

_CONNECT_SECONDS = 10
_POLL_SECONDS, _RECOUNT_SECONDS, _PATIENCE_SECONDS = 0.05, 1.0, 5.0


class WorkerDeath(Exception):
    """The workers that held this call died, through its fault or another call's."""


class SchedulerLost(ConnectionError, InputError):
    """A mishap. It is an InputError too, for programs that catch it as one."""


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A client for a scheduler's address. A client that is given is used, and left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"scheduler = {shown(scheduler)} needs Dask. Install copolymer's dask extra, "
            'as in pip install ".[dask]".'
        ) from None
    if isinstance(scheduler, Client):
        if scheduler.status != "running":
            raise InputError(f"scheduler is a client that is {scheduler.status}. Give an open one.")
        yield scheduler
        return
    try:
        if not isinstance(scheduler, str) or not scheduler:
            raise ValueError("not an address")
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach scheduler = {shown(scheduler)}: {error}. "
            "Start a Dask scheduler, and give its address as tcp://HOST:PORT."
        ) from None
    with client:
        yield client


class Workers:
    """Calls `function(shared, *arguments, should_stop)` remotely.

    No method waits for long, so the caller can answer Ctrl-C. Calls still running on exit are told
    to stop.
    """

    def __init__(self, client: Any, shared: Any) -> None:
        from distributed.protocol.pickle import dumps

        try:
            packed = dumps(shared)
        except Exception as error:
            raise InputError(
                f"task cannot be sent to Dask workers: {error}. Give a function that pickles."
            ) from None
        self._client = client
        self._running: dict[Hashable, Any] = {}
        # A SimpleQueue can wait for ever when a signal arrives as its timeout runs out.
        self._results: queue.Queue[tuple[Hashable, Any]] = queue.Queue()
        self._threads, self._counted, self._waiting_since = 0, -float("inf"), time.monotonic()
        # A task's result, unlike scattered data, is made again if its worker dies.
        self._share = functools.partial(client.submit, _unpack, packed, __version__, pure=False)
        self._shared = self._share()

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.cancel([*self._running.values(), self._shared])

    def __len__(self) -> int:
        return len(self._running)

    def capacity(self) -> int:
        """How many calls to keep in hand, so that no thread idles. Workers come and go."""
        now = time.monotonic()
        if now - self._counted > _RECOUNT_SECONDS:
            with self._connected():
                self._threads, self._counted = sum(self._client.nthreads().values()), now
            if self._threads:
                self._waiting_since = now
            elif now - self._waiting_since > _PATIENCE_SECONDS:
                print("Waiting for workers to join the Dask scheduler.", file=sys.stderr)
                self._waiting_since = float("inf")
        return 3 * max(self._threads, 2)

    def submit(self, label: Hashable, function: Callable[..., Any], *arguments: Any) -> None:
        """Start a call."""
        # Dask looks inside lists, dicts and tuples for tasks of its own.
        call = pickle.dumps((function, arguments))
        with self._connected():
            future = self._client.submit(_call, self._shared, call, __version__, pure=False)

        def fetch(done: Any) -> None:
            try:
                self._results.put((label, done.result()))
            except BaseException as error:
                self._results.put((label, error))

        self._running[label] = future
        future.add_done_callback(fetch)

    def poll(self) -> tuple[Any, Any] | None:
        """A finished call's label, with its result or a `WorkerDeath`, if one comes soon."""
        from distributed import KilledWorker

        try:
            label, result = self._results.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None
        del self._running[label]
        if isinstance(result, KilledWorker):
            if self._shared.status == "error":  # it was being made again, and shared the blame
                self._shared = self._share()
            return label, WorkerDeath("Dask workers died on it. Give them more memory.")
        if isinstance(result, BaseException):
            with self._connected():
                if isinstance(result, InputError | MemoryError | CancelledError | OSError):
                    raise result
                raise InputError(
                    f"The scheduler's workers failed with {result!r}. Install the same copolymer, "
                    "and any module that the task needs, on every machine."
                ) from result
        return label, result

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise SchedulerLost(
                "The Dask scheduler went away or cancelled the work. Start it, and run this again."
            ) from error


def _check_version(version: str) -> None:
    if version != __version__:
        raise InputError(
            f"A Dask worker has copolymer {__version__}, and this is {version}. "
            "Install the same version on every machine."
        )


def _unpack(packed: bytes, version: str) -> Any:
    _check_version(version)
    return pickle.loads(packed)


def _call(shared: Any, call: bytes, version: str) -> Any:
    from distributed import Reschedule, get_worker

    _check_version(version)
    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    function, arguments = pickle.loads(call)
    try:
        # Dask only marks a running task as cancelled, also when its client dies.
        return function(shared, *arguments, lambda: state.state == "cancelled")
    except Stopped:
        raise Reschedule from None  # dropped, unless it is wanted again by now
