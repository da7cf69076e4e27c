"""A connection to Dask distributed, whose workers all work on one shared object."""

import functools
import math
import pickle
import pkgutil
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from copolymer.support.errors import InputError, shown
from copolymer.version import __version__
from gillespie.parallel.pools import CALLS_PER_THREAD, Pool, WorkerDeath
from gillespie.parallel.stopping import Stopped

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 1.0
# With no worker for so long, say so; and give up, if one call has killed several.
_NOTICE_SECONDS, _PATIENCE_SECONDS = 5.0, 30.0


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


class Workers(Pool):
    """The workers of a Dask scheduler, which may come and go."""

    def __init__(self, client: Any, shared: Any) -> None:
        from distributed.protocol.pickle import dumps

        super().__init__()
        try:
            packed = dumps(shared)
        except Exception as error:
            raise InputError(
                f"task cannot be sent to Dask workers: {error}. Give a function that pickles."
            ) from None
        self._client = client
        self._known: set[str] = set()
        self._threads, self._counted = 0, -math.inf
        self._last_seen, self._has_said_so = time.monotonic(), False
        self._recount()
        # A task's result, unlike scattered data, is made again if its worker dies.
        self._share = functools.partial(self._send, "pickle:loads", packed)
        self._shared = self._share()

    def __exit__(self, *_: object) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.cancel([*self._running.values(), self._shared])

    def capacity(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._recount()
        return CALLS_PER_THREAD * max(self._threads, 2)

    def _recount(self) -> None:
        with self._connected():
            threads = self._client.nthreads()
            if newcomers := threads.keys() - self._known:
                self._check_releases(newcomers)
            self._threads, self._counted = sum(threads.values()), time.monotonic()
        if threads:
            self._last_seen = self._counted
        else:
            self._go_without(self._counted - self._last_seen)

    def _check_releases(self, addresses: set[str]) -> None:
        """Asks by a function of Python's own, since another release may lack any of ours."""
        versions = self._client.run(
            pkgutil.resolve_name, "copolymer:__version__", workers=[*addresses], on_error="return"
        )
        for version in versions.values():
            if isinstance(version, ImportError | AttributeError):
                raise _other_release("no copolymer")
            if isinstance(version, str) and version != __version__:  # or else it has just left
                raise _other_release(f"copolymer {version}")
        self._known |= addresses

    def _go_without(self, seconds: float) -> None:
        if seconds > _NOTICE_SECONDS and not self._has_said_so:
            print("Waiting for workers to join the Dask scheduler.", file=sys.stderr)
            self._has_said_so = True
        if seconds > _PATIENCE_SECONDS and (deaths := self._most_deaths()) > 1:
            raise ChildProcessError(
                f"{deaths} Dask workers died on the same work, and none is left. "
                "Give them more memory, or see their logs."
            )

    def _most_deaths(self) -> int:
        """Dask gives a call up only after four, which a cluster of fewer workers never reaches."""
        with self._connected():
            events = self._client.get_events("all")
        deaths = Counter(
            key
            for _, event in events
            if event.get("action") == "remove-worker" and not event.get("expected")
            for key in event.get("processing-tasks", ())
        )
        return max(deaths[future.key] for future in [self._shared, *self._running.values()])

    def _start(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        # Dask looks inside lists, dicts and tuples for tasks of its own.
        return self._send(f"{__name__}:_call", self._shared, pickle.dumps((function, arguments)))

    def _send(self, name: str, *arguments: Any) -> Any:
        # A worker dies on a task whose function it cannot import. A local one is sent whole.
        def checked(version: str, name: str, *arguments: Any) -> Any:
            if (own := pkgutil.resolve_name("copolymer:__version__")) != version:
                raise RuntimeError(f"this worker has copolymer {own}, and the client {version}")
            return pkgutil.resolve_name(name)(*arguments)

        with self._connected():
            return self._client.submit(checked, __version__, name, *arguments, pure=False)

    def _death_or_raise(self, error: BaseException) -> WorkerDeath:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            if self._shared.status == "error":  # it was being made again, and shared the blame
                self._shared = self._share()
            return WorkerDeath("Dask workers died on it. Give them more memory.")
        with self._connected():
            if isinstance(error, InputError | MemoryError | CancelledError | OSError):
                raise error
            raise InputError(
                f"The scheduler's workers failed with {error!r}. Install the same version of "
                "copolymer, and any module that the task needs, on every machine."
            ) from error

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


def _other_release(found: str) -> InputError:
    return InputError(
        f"A Dask worker has {found}, and this is {__version__}. "
        "Install the same version on every machine."
    )


def _call(shared: Any, call: bytes) -> Any:
    from distributed import Reschedule, get_worker

    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    function, arguments = pickle.loads(call)

    stopped = False

    def should_stop() -> bool:
        nonlocal stopped
        # Dask only marks a running task as cancelled, also when its client dies.
        stopped = stopped or state.state == "cancelled"
        return stopped

    with suppress(Stopped):
        result = function(shared, *arguments, should_stop)
        if not stopped:
            return result
    raise Reschedule  # the partial result is dropped, and made again if it is wanted by now
