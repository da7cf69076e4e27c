"""Puts a finished file in the place of an old one, and keeps what the user set up for that."""

from __future__ import annotations

import errno
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from copolymer.io.scratch import scratch_in
from copolymer_launch.kept_inputs import note_output
from copolymer_launch.signals import answering_signals, interrupt


@contextmanager
def scratch_for(path: Path) -> Iterator[Path]:
    """A new, empty file that is removed afterwards. Raises OSError if `path` cannot be written."""
    note_output(path)
    old = _status(path)
    if old and stat.S_ISDIR(old.st_mode):
        raise OSError("it is a folder")
    if old and (stat.S_ISSOCK(old.st_mode) or not os.access(path, os.W_OK)):
        raise OSError("it is not a writable file")
    folder = Path(os.path.realpath(path)).parent
    if old and (_is_stream(old) or not os.access(folder, os.W_OK)):
        folder = Path(tempfile.gettempdir())
    # The old file may be private, so its successor is until it takes the old one's mode.
    mode = 0o600 if old else 0o666
    # Left to itself, SIGTERM would skip the clearing up.
    with answering_signals(), scratch_in(folder, path.suffix, mode) as scratch:
        yield scratch


@contextmanager
def finishing(path: Path) -> Iterator[None]:
    """For the writing of finished work: a signal takes effect after the block, a second at once."""
    arrived: list[int] = []

    def note(number: int, _: object) -> None:
        arrived.append(number)
        if len(arrived) > 1:
            interrupt(number)

    may_wait_for_ever = os.path.exists(path) and not os.path.isfile(path)  # noqa: PTH110, PTH113
    with answering_signals(interrupt if may_wait_for_ever else note):
        yield
    if arrived:
        interrupt(arrived[0])


def replace(path: Path, scratch: Path) -> None:
    """Rename `scratch` to `path` or, where that would lose something, copy it in."""
    old, target = _status(path), Path(os.path.realpath(path))
    if old and _is_stream(old):
        with scratch.open("rb") as source, path.open("ab") as stream:
            return shutil.copyfileobj(source, stream)
    with scratch.open("rb+") as source:
        os.fsync(source.fileno())
    if not old:
        scratch.replace(target)
    elif old.st_nlink > 1 or scratch.parent != target.parent or not _took_over(scratch, target):
        _overwrite(target, scratch)


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _is_stream(status: os.stat_result) -> bool:
    """A pipe, a device, or the file that the shell has made our standard output."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(status, os.fstat(descriptor)):
                return True
    return not stat.S_ISREG(status.st_mode)


def _took_over(scratch: Path, target: Path) -> bool:
    """False if the owner or an attribute is not ours to give, or the file is a mount point."""
    old, new = target.stat(), scratch.stat()
    try:
        if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
            os.chown(scratch, old.st_uid, old.st_gid)
        wanted, present = _attributes(target), _attributes(scratch)
        for name in present.keys() - wanted.keys():
            os.removexattr(scratch, name)
        for name, value in wanted.items() - present.items():
            os.setxattr(scratch, name, value)
        scratch.chmod(stat.S_IMODE(old.st_mode))
        scratch.replace(target)
    except OSError:
        return False
    return True


def _attributes(path: Path) -> dict[str, bytes]:
    """Extended attributes, among which Linux keeps access control lists."""
    try:
        names = os.listxattr(path)
    except (AttributeError, OSError):  # the system, or this file system, has none
        return {}
    return {name: os.getxattr(path, name) for name in names}


def _overwrite(target: Path, scratch: Path) -> None:
    with scratch.open("rb") as source, os.fdopen(os.open(target, os.O_WRONLY), "wb") as stream:
        _reserve(stream.fileno(), scratch.stat().st_size)

        def copy() -> None:
            source.seek(0)
            stream.seek(0)
            shutil.copyfileobj(source, stream)
            stream.truncate()
            os.fsync(stream.fileno())

        try:
            copy()
        except BaseException:  # the old content is gone, so even Ctrl-C waits for the new
            copy()
            raise


def _reserve(descriptor: int, size: int) -> None:
    """Meet a full disk before the old content is touched."""
    before = os.fstat(descriptor).st_size
    if size > before and hasattr(os, "posix_fallocate"):
        try:
            os.posix_fallocate(descriptor, before, size - before)
        except OSError as error:
            os.ftruncate(descriptor, before)
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
