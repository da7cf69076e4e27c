"""Unpacks a stream by what its first bytes say, whatever the file is called, and packs one."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from errno import EINVAL
from pathlib import PurePosixPath
from typing import IO, Any

from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_FILE_BYTES

_HEAD_BYTES = 512
_MAX_LAYERS = 4
_DAMAGE = (
    OSError, EOFError, ValueError, RuntimeError, OverflowError,
    zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError,
)  # fmt: skip
_MARKS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](?:1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0|\]\0\0(?!\0[^\0])..(?:\xff{8}|....\0{4})",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "lz4": rb"\x04\x22\x4d\x18",
    "zip": rb"PK(?:\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar(?:\0|  \0)",
    "7z": rb"7z\xbc\xaf",
    "rar": rb"Rar!\x1a",
    "compress (.Z)": rb"\x1f\x9d",
}
# With neither name nor date in it, the same table gives the same gzip file.
PACKERS: dict[str, Callable[[Any], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb", preset=3),  # noqa: SIM115
}


class _Layer(io.RawIOBase):
    """A stream whose first bytes are known beforehand, even if it is a pipe."""

    def __init__(self, stream: IO[bytes], guard: Callable[[], Any]) -> None:
        self._stream, self._guard = stream, guard
        with guard():
            self.head = self._unread = stream.read(_HEAD_BYTES)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece, self._unread = self._unread[: len(buffer)], self._unread[len(buffer) :]
        if not piece:
            with self._guard():
                piece = self._stream.read(len(buffer))
        buffer[: len(piece)] = piece
        return len(piece)


def unpacked(file: IO[bytes], source: str, stack: ExitStack) -> io.BufferedReader:
    """The content of a file, under any layers of compression."""
    layer = _Layer(file, ExitStack)
    for depth in range(_MAX_LAYERS):
        stream: io.BufferedReader = io.BufferedReader(layer, 2**20)
        kind = next((k for k, mark in _MARKS.items() if re.match(mark, layer.head, re.S)), None)
        if kind is None:
            return stream

        def guard(kind: str = kind) -> Any:
            return _refusing_damage(source, kind)

        with guard():
            if kind == "zip":  # its list of members is at its end
                whole = file if not depth and file.seekable() else _in_memory(stream, source)
                member = _zip_member(stack.enter_context(zipfile.ZipFile(whole)), source)
                if member is None:
                    whole.seek(0)
                    return io.BufferedReader(_Layer(whole, guard))
            elif kind == "tar":
                member = _tar_member(_in_memory(stream, source), source, stack)
            else:
                member = _decompressor(kind, stream, source)
        layer = _Layer(stack.enter_context(member), guard)
    raise InputError(f"{source} is packed many times over. Unpack it first.")


@contextmanager
def _refusing_damage(source: str, kind: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        # The system's own errors have a number. A damaged offset gives EINVAL.
        if isinstance(error, InputError) or getattr(error, "errno", None) not in (None, EINVAL):
            raise
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"{source} is a damaged {kind} file ({cause}). Get it again.") from None


def read_up_to(stream: IO[bytes], limit: int, source: object) -> bytes:
    """All of a stream, unless that is too much."""
    content = io.BytesIO()
    while piece := stream.read(2**22):
        content.write(piece)
        if content.tell() > limit:
            raise InputError(f"{source} holds more than {limit:,} bytes. Give a smaller file.")
    return content.getvalue()


def _in_memory(stream: IO[bytes], source: str) -> IO[bytes]:
    return io.BytesIO(read_up_to(stream, MAX_FILE_BYTES, source))


def _decompressor(kind: str, stream: IO[bytes], source: str) -> Any:
    if kind in ("zstd", "lz4"):
        import pyarrow as pa

        return pa.CompressedInputStream(stream, kind)
    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
    if kind not in openers:
        raise InputError(f"{source} is packed with {kind}. Unpack it, or pack it with gzip.")
    return openers[kind](stream)


def _zip_member(archive: zipfile.ZipFile, source: str) -> IO[bytes] | None:
    """None for a workbook, a document or NumPy's arrays, which are zip files in themselves."""
    names = archive.namelist()
    is_npz = bool(names) and all(name.endswith(".npy") for name in names)
    if is_npz or {"[Content_Types].xml", "xl/workbook.xml", "mimetype"} & set(names):
        return None
    member = archive.getinfo(_only([name for name in names if not name.endswith("/")], source))
    if member.flag_bits & 1:
        raise InputError(f"{source} is locked with a password. Unpack it first.")
    return archive.open(member)


def _tar_member(whole: IO[bytes], source: str, stack: ExitStack) -> Any:
    archive = stack.enter_context(tarfile.open(fileobj=whole, mode="r:"))  # noqa: SIM115
    return archive.extractfile(_only([entry.name for entry in archive if entry.isfile()], source))


def _only(names: list[str], source: str) -> str:
    # macOS adds hidden files of its own to every archive.
    names = [name for name in names if not PurePosixPath(name).name.startswith(("._", ".DS_"))]
    if len(names) != 1:
        raise InputError(
            f"{source} is an archive of {len(names):,} files, {shown(names)}. "
            "Unpack it, and give the one to read."
        )
    return names[0]
