"""Runs programs within limits of time and output, and leaves none of them behind."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

_POLL_SECONDS = 0.05
_HAS_GROUPS = hasattr(os, "killpg")
# It is told each group of processes that starts or ends. Its input closes when we die, even by
# SIGKILL, and it then kills those that are left.
_KEEPER = """
import contextlib, os, signal, sys
groups = set()
for line in sys.stdin:
    groups ^= {int(line)}
for group in groups:
    with contextlib.suppress(OSError):
        os.killpg(group, signal.SIGKILL)
"""


class Processes(ExitStack):
    """Starts each program in a group of its own, which is killed as a whole when it ends."""

    def __enter__(self) -> Self:
        if _HAS_GROUPS:
            command = [sys.executable, "-I", "-S", "-c", _KEEPER]
            self._keeper = self.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True)
            )
        return self

    def run(
        self,
        arguments: Sequence[str],
        output: Path,
        errors: Path,
        most_bytes: Mapping[Path, int],
        timeout: float,
        should_stop: Callable[[], bool],
    ) -> str:
        """What went wrong, as a phrase such as "exited with the status 1", or else nothing."""
        with output.open("wb") as out, errors.open("wb") as err:
            process = subprocess.Popen(
                arguments, stdin=subprocess.DEVNULL, stdout=out, stderr=err, start_new_session=True
            )
        try:
            self._tell_keeper(process)
            return _watch(process, most_bytes, timeout, should_stop)
        finally:
            if _HAS_GROUPS:
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
            self._tell_keeper(process)

    def _tell_keeper(self, process: subprocess.Popen[bytes]) -> None:
        if _HAS_GROUPS and self._keeper.stdin:
            self._keeper.stdin.write(b"%d\n" % process.pid)


def _watch(
    process: subprocess.Popen[bytes],
    most_bytes: Mapping[Path, int],
    timeout: float,
    should_stop: Callable[[], bool],
) -> str:
    deadline = time.monotonic() + timeout
    while True:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_SECONDS)
        for path, most in most_bytes.items():
            with suppress(FileNotFoundError):
                if path.stat().st_size > most:
                    return f"printed without end, and was stopped after {most / 1e6:,.0f} MB"
        if process.returncode is not None:
            return _ending(process.returncode)
        if time.monotonic() > deadline:
            return f"was stopped at the timeout of {timeout:g} s"
        if should_stop():
            return "was stopped"


def _ending(status: int) -> str:
    if status >= 0:
        return f"exited with the status {status}" if status else ""
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"
