"""Makes the signals that end a job act like Ctrl-C, so that finished work can be saved."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Batch schedulers end a job with SIGTERM, and a closed terminal sends SIGHUP.
STOPPING_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP arrived. The argument is the signal."""


def interrupt(number: int, _: Any = None) -> None:
    """Raise what Ctrl-C does, with the signal in it if that was another."""
    raise KeyboardInterrupt if number == signal.SIGINT else Terminated(signal.Signals(number))


@contextmanager
def answering_signals(handler: Callable[[int, Any], None] = interrupt) -> Iterator[None]:
    """Within the block, Ctrl-C, SIGTERM and SIGHUP all go to one handler.

    A signal that the program handles or ignores for itself is left alone.
    """
    numbers = STOPPING_SIGNALS
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    elif (pools := sys.modules.get("multiprocessing")) and pools.parent_process():
        numbers = [signal.SIGINT]  # a pool ends its workers with SIGTERM, and waits for them
    usual = (signal.SIG_DFL, signal.default_int_handler, interrupt)
    before = {n: signal.signal(n, handler) for n in numbers if signal.getsignal(n) in usual}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
