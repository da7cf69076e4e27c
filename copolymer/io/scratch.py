"""The scratch files that results are written to, and the clearing of those that were abandoned.

A writer holds a lock on its file, which the system lifts even after `kill -9`. Locks may not reach
across a cluster, so another machine's file must be old as well before it is removed.
"""

from __future__ import annotations

import platform
import re
import secrets
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

_NAME = re.compile(r"\.partial-(?:(?P<machine>[0-9a-f]{8})-)?[0-9a-f]{12}(?:\..*)?")
_A_DAY = 86_400
# On a network file system, a process is never kept out by its own locks.
_in_use: set[Path] = set()


@contextmanager
def scratch_in(folder: Path, suffix: str, mode: int) -> Iterator[Path]:
    """A new, empty file that is removed afterwards."""
    machine = f"{zlib.crc32(platform.node().encode(errors='replace')):08x}"
    _clear_abandoned(folder, machine)
    scratch = folder / f".partial-{machine}-{secrets.token_hex(6)}{suffix[:16]}"
    _in_use.add(scratch)
    try:
        with ExitStack() as stack:
            # Another writer may clear it away in the moment before it is locked.
            while not scratch.exists():
                scratch.touch(mode, exist_ok=False)
                if sys.platform != "win32":  # Windows cannot rename a file that is open
                    with suppress(OSError):  # some file systems have no locks
                        _lock(stack.enter_context(scratch.open("rb+")), wait=True)
            yield scratch
    finally:
        _in_use.discard(scratch)
        with suppress(OSError):
            scratch.unlink()


def _clear_abandoned(folder: Path, machine: str) -> None:
    for path in folder.glob(".partial-*"):
        name = _NAME.fullmatch(path.name)
        with suppress(OSError):
            if not name or path in _in_use or path.is_symlink() or not path.is_file():
                continue
            if time.time() - path.stat().st_mtime > _A_DAY and sys.platform == "win32":
                path.unlink()
            elif time.time() - path.stat().st_mtime > _A_DAY or name["machine"] == machine:
                with path.open("rb+") as file:
                    _lock(file, wait=False)
                    path.unlink()


def _lock(file: IO[bytes], wait: bool) -> None:
    if sys.platform == "win32":
        raise OSError("Windows has no such lock")
    import fcntl

    fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
