"""The file beside a sweep's table that holds its inputs, then each point as it finishes.

Each line is a JSON object with a checksum. Lines are only ever added, so a kill can tear the last
one and harm no other.
"""

from __future__ import annotations

import json
import os
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from copolymer.io.files import PathLike, as_path, explaining
from copolymer.support.errors import InputError, shown
from copolymer_launch.kept_inputs import note_output
from validation.sweeps.tasks import Row

FORMAT_VERSION = 1
_OPENING = b'{"kind": "copolymer sweep", '
_SYNC_SECONDS = 1.0
# Windows lets no other program read what is locked, so that byte lies past the end.
_LOCKED_BYTE = 2**31 - 2
_RELEASES_WITH_THE_SAME_RESULTS = {"0.1.0", "0.2.0", "0.3.0"}


class Journal:
    """`inputs` and `rows` are what the file held when it was opened."""

    def __init__(self, path: Path, stream: IO[bytes]) -> None:
        self._path, self._stream, self._synced = path, stream, time.monotonic()
        self.inputs: dict[str, Any] | None = None
        self.rows: dict[str, Row] = {}
        stream.seek(0)
        last = stream.readline()
        unended = b"\n" not in last and b"\r" not in last
        if unended and _OPENING.startswith(last[: len(_OPENING)]):
            stream.truncate(0)  # new, or killed before its first line was whole
            self._torn = False
            return
        self.inputs = self._header(last)
        for last in stream:
            # A damaged line costs only its own point, which is done again.
            if (record := _checked(last)) and "point" in record:
                self.rows[record["point"]] = record["row"]
        self._torn = not last.endswith(b"\n")

    def _header(self, line: bytes) -> dict[str, Any]:
        version = _parsed(line).get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{self._path} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade copolymer."
            )
        header = _checked(line)
        if "inputs" not in header:
            raise InputError(
                f"{self._path} is not a sweep's journal, or its first line was changed. "
                "Choose another output, or delete that file to start again."
            )
        return header["inputs"]

    def begin(self, inputs: dict[str, Any]) -> None:
        """Record the inputs, or refuse if the points already here came from others."""
        if self.inputs is not None and not self.rows:
            self._stream.truncate(0)  # nothing to lose
            self.inputs, self._torn = None, False
        if self.inputs is None:
            header = {"kind": "copolymer sweep", "format_version": FORMAT_VERSION}
            return self._append([header | {"inputs": inputs}])
        if {self.inputs.get("version"), inputs["version"]} <= _RELEASES_WITH_THE_SAME_RESULTS:
            inputs = inputs | {"version": self.inputs["version"]}
        if changes := list(_changes(self.inputs, json.loads(json.dumps(inputs)))):
            raise InputError(
                f"{self._path} holds a sweep with other inputs: {'; '.join(changes[:4])}. "
                "Choose another output, or delete that file to start again."
            )

    def add(self, rows: dict[str, Row]) -> None:
        self._append([{"point": key, "row": row} for key, row in rows.items()])

    def _append(self, records: list[dict[str, Any]]) -> None:
        texts = (json.dumps(record).encode() for record in records)
        lines = b"".join(b'%s, "crc32": %d}\n' % (text[:-1], zlib.crc32(text)) for text in texts)
        with explaining("write", self._path):
            self._stream.write(b"\n" + lines if self._torn else lines)
            self._stream.flush()
            self._torn = False
            # Flushing survives a kill. Syncing survives a power cut, and is too slow for each line.
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._stream.fileno())
                self._synced = time.monotonic()


@contextmanager
def open_journal(out: PathLike) -> Iterator[Journal]:
    """The journal of a sweep, new or not, locked against other sweeps."""
    path = Path(f"{as_path(out)}.journal")
    note_output(path)
    with explaining("write", path):
        stream = path.open("a+b")
    try:
        _lock(stream, path)
        yield Journal(path, stream)
    finally:
        with suppress(OSError):  # a write that failed has been reported
            stream.close()


def _lock(stream: IO[bytes], path: Path) -> None:
    """The system lifts the lock when the file is closed, or its process is killed."""
    try:
        if sys.platform == "win32":
            import msvcrt

            stream.seek(_LOCKED_BYTE)
            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(
            f"Another sweep is writing {path}. Wait for it, or choose another output."
        ) from None
    except OSError:  # some cluster file systems have no locks
        pass


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        record = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


def _checked(line: bytes) -> dict[str, Any]:
    record = _parsed(line)
    checksum = record.pop("crc32", None)
    return record if checksum == zlib.crc32(json.dumps(record).encode()) else {}


def _changes(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for name in old | new:
        before, now = old.get(name), new.get(name)
        if isinstance(before, dict) and isinstance(now, dict):
            yield from _changes(before, now, f"{prefix}{name} ")
        elif before != now:
            yield f"{prefix}{name} was {shown(before)} and is now {shown(now)}"
