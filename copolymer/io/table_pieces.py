"""Reads a long table a piece at a time, so that it need not fit in the memory."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Collection, Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from copolymer.io import parquet_file
from copolymer.io.cells import RawTable
from copolymer.io.compression import read_up_to
from copolymer.io.decoding import decode_text
from copolymer.io.files import PathLike, as_path, explaining, open_binary
from copolymer.io.headers import Search
from copolymer.io.table_file import Content, content_in, raw_table, with_names
from copolymer.io.table_formats.binary import validated
from copolymer.io.table_formats.delimited import first_lines, from_text
from copolymer.io.table_formats.layout import find_layout
from copolymer.support.limits import MAX_FILE_BYTES

PIECE_BYTES, PIECE_ROWS = 2**23, 2**18
_LONGEST_LINE = 2**20


def table_pieces(table: Any, search: Search, numeric: Collection[str]) -> Iterator[RawTable]:
    """What `raw_table` gives, in runs of rows that keep their numbers.

    Delimited text and Parquet are streamed. A file in any other format is read whole.
    """
    if not isinstance(table, str | os.PathLike):
        yield from _slices(raw_table(table, search))
        return
    with open_binary(table) as stream, explaining("read", table):
        source, piece = str(table), _whole_lines(stream)
        if len(piece) >= PIECE_BYTES and is_plain_parquet(table):
            yield from _of_parquet(table, search)
        elif len(piece) >= PIECE_BYTES and (head := _head(piece, source, search)) is not None:
            text = decode_text(piece, source)
            yield (first := with_names(from_text(text, source, search), search))
            lines, form = text.count("\n"), dataclasses.replace(first, cells=first.cells.iloc[:0])
            while piece := _whole_lines(stream):
                if raw := _plain_rows(piece, form, numeric, lines):
                    lines += len(raw.cells)
                else:
                    text = decode_text(piece, source)
                    raw = from_text(head + text, source, search, lines - head.count("\n"))
                    raw, lines = with_names(raw, search), lines + text.count("\n")
                yield raw
        else:
            whole = piece + read_up_to(stream, MAX_FILE_BYTES, source)
            yield from _slices(raw_table(content_in(whole, source, search), search))


def _plain_rows(
    piece: bytes, form: RawTable, numeric: Collection[str], above: int
) -> RawTable | None:
    """Arrow alone is three times as quick, and will do if every line is a row of the known form."""
    if not piece.isascii() or any(mark in piece for mark in (b"#", b"%", b"/", b"\0")):
        return None
    names, words = list(form.cells.columns), pa.dictionary(pa.int32(), pa.string())
    types = {str(n): pa.float64() if name in numeric else words for n, name in enumerate(names)}
    try:
        rows = pyarrow.csv.read_csv(
            pa.BufferReader(piece),
            pyarrow.csv.ReadOptions(column_names=list(types), use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=form.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=types, null_values=["", "NA"]),
        )
    except pa.ArrowInvalid:
        return None
    cells = rows.to_pandas(use_threads=False).set_axis(names, axis=1)
    line_ends = np.count_nonzero(np.frombuffer(piece, dtype=np.uint8) == ord("\n"))
    is_blank = cells.loc[:, cells.columns.isin(numeric)].isna().all(axis=1)
    if len(cells) != line_ends + (not piece.endswith(b"\n")) or is_blank.any():
        return None
    return dataclasses.replace(form, cells=cells.set_axis(cells.index + above + 1), notes=())


def _whole_lines(stream: IO[bytes]) -> bytes:
    return stream.read(PIECE_BYTES) + stream.readline(_LONGEST_LINE)


def is_plain_parquet(path: PathLike) -> bool:
    """Whether a path is a Parquet file that can be opened again, as a pipe or an archive cannot."""
    if not as_path(path).is_file():
        return False
    with as_path(path).open("rb") as file:
        start = file.read(1000)
    return start.startswith(b"PAR1") and b"\0" in start


def _head(piece: bytes, source: str, search: Search) -> str | None:
    """The lines above the rows, if this is the start of a text that can be cut at any line."""
    if (
        b"\0" in piece
        or not piece.endswith(b"\n")
        or re.match(rb'\W*?(?:[\[{]\s*["\[{]|```)', piece)
    ):
        return None
    lines = first_lines(decode_text(piece, source))
    found = find_layout(lines, search)
    if found is None or found.sideways:
        return None
    return "".join(f"{line}\n" for line in lines[: found.start])


def _of_parquet(path: PathLike, search: Search) -> Iterator[RawTable]:
    rows = 0
    for frame in _frames(path):
        raw = raw_table(Content(str(path), frame), search)
        yield dataclasses.replace(raw, cells=raw.cells.set_axis(raw.cells.index + rows))
        rows += len(frame)


def _frames(path: PathLike) -> Iterator[Any]:
    with parquet_file.reading(path) as file:
        yield from map(validated, file.iter_batches(PIECE_ROWS, use_threads=False))


def _slices(raw: RawTable) -> Iterator[RawTable]:
    for first in range(0, max(len(raw.cells), 1), PIECE_ROWS):
        yield dataclasses.replace(raw, cells=raw.cells.iloc[first : first + PIECE_ROWS])
