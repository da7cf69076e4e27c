"""Ignores the warnings of one thread, and of no other.

`warnings.catch_warnings` swaps the filters of the whole program. Two threads that overlap in it
put back each other's, and can leave every warning ignored for good.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IGNORED: ContextVar[tuple[type[Warning], ...]] = ContextVar("ignored", default=())
_lock = threading.Lock()
_open_blocks = 0


class _AsksTheThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return issubclass(category, _IGNORED.get())


class _IgnoredHere(Warning, metaclass=_AsksTheThread):
    """A filter on this category matches just what the thread that warns is ignoring."""


@contextmanager
def ignoring_warnings(category: type[Warning] = Warning) -> Iterator[None]:
    global _open_blocks
    with _lock:
        if not warnings.filters or warnings.filters[0][2] is not _IgnoredHere:
            warnings.simplefilter("ignore", _IgnoredHere)
        _open_blocks += 1
    token = _IGNORED.set((*_IGNORED.get(), category))
    try:
        yield
    finally:
        _IGNORED.reset(token)
        with _lock:
            _open_blocks -= 1
            if not _open_blocks:
                kept = [each for each in warnings.filters if each[2] is not _IgnoredHere]
                warnings.filters[:] = kept  # type: ignore[index]
