"""How a simulation is told to stop: by a signal, or by whoever runs it off the main thread."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import NamedTuple, Self

from copolymer_launch.signals import answering_signals


class UnfinishedWarning(UserWarning):
    """Some runs of an ensemble did not finish."""


class Stopped(BaseException):
    """Ends a supervised simulation, so that no caller mistakes part of it for the whole."""


class Supervisor(NamedTuple):
    should_stop: Callable[[], bool]
    threads: int  # for a simulation that does not say
    reports_shortfall: bool  # warning filters are shared by all threads, so none can be used


SUPERVISOR: ContextVar[Supervisor | None] = ContextVar("supervisor", default=None)


@contextmanager
def supervised(supervisor: Supervisor) -> Iterator[None]:
    """Simulations that this thread starts answer to the supervisor, however deep the call."""
    token = SUPERVISOR.set(supervisor)
    try:
        yield
    finally:
        SUPERVISOR.reset(token)


def check_for_stop() -> None:
    """Raise `Stopped` if this thread's supervisor asks for it."""
    supervisor = SUPERVISOR.get()
    if supervisor is not None and supervisor.should_stop():
        raise Stopped


class CtrlC(ExitStack):
    """While the threads work, turns Ctrl-C, SIGTERM and SIGHUP into a request to stop.

    An exception could strike halfway through adding a block.
    """

    def __init__(self, stop: threading.Event) -> None:
        super().__init__()
        self.stop = stop
        self.signal: int | None = None

    def _handle(self, number: int, _: object) -> None:
        if self.signal is None:  # a second signal may find the first holding the event's lock
            self.signal = number
            if not self.stop.is_set():
                self.stop.set()

    def __enter__(self) -> Self:
        self.enter_context(answering_signals(self._handle))
        return self
