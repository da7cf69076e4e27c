"""The one place that opens users' files and writes results.

A path that cannot work is bad input, and raises InputError. What is the machine's fault, such as
a full disk or a closed pipe, stays an OSError, with the user's path as its file name.
"""

from __future__ import annotations

import errno
import io
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TypeAlias

from copolymer.io import replacing
from copolymer.io.compression import PACKERS, read_up_to, unpacked
from copolymer.io.decoding import decode_text
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_FILE_BYTES
from copolymer_launch.kept_inputs import note_input

PathLike: TypeAlias = str | os.PathLike[str]

_MISHAPS = ("ENOSPC", "EDQUOT", "EFBIG", "EIO", "EPIPE", "ENOMEM", "EMFILE", "ENFILE", "ESTALE")
BACKSLASH_REMEDY = (
    "Between double quotes a backslash starts an escape, such as \\n. Write a Windows path "
    "with forward slashes, or put it in single quotes."
)


def as_path(path: PathLike) -> Path:
    """The path, with `~` for the home folder spelt out."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or re.search("[\0\ud800-\udc7f\udd00-\udfff]", name):
        raise InputError(f"path = {shown(path)} cannot be used. Give a file's name, or a Path.")
    return Path(os.path.expanduser(name))  # noqa: PTH111, for Path's raises on an unknown user


def ending(path: PathLike) -> str:
    """The ending that names a file's format, in lower case: ".parquet", or ".csv.gz"."""
    name = Path(as_path(path).name.lower())
    return Path(name.stem).suffix + name.suffix if name.suffix in PACKERS else name.suffix


def is_mishap(error: BaseException) -> bool:
    """Whether an error is the fault of the machine, and not of the path or of the file."""
    return isinstance(error, OSError) and errno.errorcode.get(error.errno or 0) in _MISHAPS


@contextmanager
def explaining(action: str, path: PathLike) -> Iterator[None]:
    """Turn an OSError of the block into an InputError, unless it is a mishap."""
    try:
        yield
    except OSError as error:
        if error.errno and is_mishap(error):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
        name, remedy = str(path), "Check the path." if action == "read" else "Choose another path."
        if not name.isprintable():
            name, remedy = repr(name), BACKSLASH_REMEDY
        elif "\\" in name and os.sep == "/":
            remedy = "Backslashes part folders only on Windows. Write forward slashes."
        elif re.search(r"\b(?:https?|s?ftp|s3|gs):/", name):
            remedy = "Give a file on this machine, and not an address."
        raise InputError(f"Cannot {action} {name}: {error.strerror or error}. {remedy}") from None


@contextmanager
def open_binary(path: PathLike) -> Iterator[io.BufferedReader]:
    """The file's content as a stream that is read once, unpacked if it is compressed.

    Damage raises an InputError from the read that meets it.
    """
    note_input(as_path(path))
    with ExitStack() as stack:
        with explaining("read", path):
            stream = unpacked(stack.enter_context(as_path(path).open("rb")), str(path), stack)
        yield stream


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    """The file's content, unpacked if it is compressed."""
    with open_binary(path) as stream, explaining("read", path):
        return read_up_to(stream, limit, path)


def read_text(path: PathLike, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text, whatever its compression, encoding and line ends."""
    return decode_text(read_bytes(path, limit), path)


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A scratch path to write to, which replaces `path` only if the block succeeds."""
    target = as_path(path)
    with explaining("write", path), replacing.scratch_for(target) as new:
        yield new
        replacing.replace(target, new)


@contextmanager
def writing_text(path: PathLike) -> Iterator[IO[str]]:
    """A UTF-8 stream that replaces `path` only if the block succeeds."""
    pack = PACKERS.get(as_path(path).suffix.lower(), lambda stream: stream)
    with (
        atomic_path(path) as scratch,
        scratch.open("wb") as file,
        io.TextIOWrapper(pack(file), "utf-8", errors="backslashreplace", newline="") as stream,
    ):
        yield stream


def write_text(path: PathLike, text: str) -> None:
    """Write a file as UTF-8, atomically."""
    with replacing.finishing(as_path(path)), writing_text(path) as stream:
        stream.write(text)


def check_writable(path: PathLike, *suffixes: str) -> None:
    """Refuse, before the work starts, a file that cannot be written or has the wrong ending."""
    if suffixes and ending(path) not in suffixes:
        raise InputError(f"Cannot write {path} in that format. End it in {', '.join(suffixes)}.")
    with explaining("write", path), replacing.scratch_for(as_path(path)):
        pass


def make_folder(path: PathLike) -> Path:
    """The folder, created if need be, and known to be writable."""
    folder = as_path(path)
    with explaining("make the folder", path):
        folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder / ".writable")
    return folder
