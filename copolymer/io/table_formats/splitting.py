"""Splits the rows of a delimited text into cells, and keeps the number of each one's line."""

from __future__ import annotations

import io
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from pandas.api.extensions import ExtensionArray

from copolymer.io.cells import TEXT
from copolymer.io.table_formats.layout import MAX_COLUMNS, Layout
from copolymer.support.errors import InputError
from copolymer.support.limits import MAX_TABLE_CELLS

_SPARE_CELLS = 8  # empty ones, past the last header


def cells_of(body: str, source: str, found: Layout) -> pd.DataFrame:
    """A row for each line, with a column for each header and at least one for cells past them."""
    width, lines = len(found.headers), body.count("\n") - 1
    if width > MAX_COLUMNS or width * lines > MAX_TABLE_CELLS:
        raise InputError(
            f"{source} has {width:,} columns and {lines:,} lines, which is too many. "
            "Give only the columns to be read."
        )
    cells = _regular(body, found)
    cells = _irregular(body, source, found) if cells is None else cells
    columns = {place: _trimmed(column) for place, column in cells.items()}
    cells = pd.DataFrame(columns, index=cells.index + found.start, copy=False)
    return cells if len(cells) == lines else _renumbered(cells, source, found)


def _trimmed(column: pd.Series[str]) -> ExtensionArray:
    text = pc.utf8_trim_whitespace(pa.array(column.array))
    text = pc.if_else(pc.equal(text, ""), None, text)
    # Most columns need nothing, and then the copy is let go.
    return column.array if text.equals(pa.array(column.array)) else pd.arrays.ArrowStringArray(text)


def _regular(body: str, found: Layout) -> pd.DataFrame | None:
    """Arrow is quicker and leaner, but takes only rows that are all alike, and other quoting."""
    if found.delimiter == " " or '"' in body:
        return None
    names = [str(place) for place in range(len(found.headers))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=found.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [*table.columns, pa.nulls(len(table), pa.large_string())]
    return pd.DataFrame(dict(enumerate(map(pd.arrays.ArrowStringArray, columns)))).iloc[1:]


def _irregular(body: str, source: str, found: Layout) -> pd.DataFrame:
    # A row of as many cells as any may have goes first, for pandas takes the width from it.
    widest = found.delimiter.join("0" * (len(found.headers) + _SPARE_CELLS))
    try:
        cells = pd.read_csv(
            io.BytesIO(f"{widest}{body}".encode()),
            sep=r"\s+" if found.delimiter == " " else found.delimiter,
            header=None,
            dtype=TEXT,
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        place = re.search(r"in line (\d+)|at row (\d+)", str(error))
        if place and place[1]:
            raise too_wide(source, int(place[1]) - 1 + found.start, len(found.headers)) from None
        line = f", line {int(place[2]) + found.start:,}," if place else ""
        raise InputError(f"{source}{line} opens a quote that is never closed. Close it.") from None
    return cells.iloc[1:]


def too_wide(source: str, line: object, width: int) -> InputError:
    """The refusal of a row with too many cells."""
    return InputError(
        f"{source}, line {line:,}, has more cells than the header or the first row, which has "
        f"{width}. If its numbers have decimal commas, part the cells with semicolons."
    )


def _renumbered(cells: pd.DataFrame, source: str, found: Layout) -> pd.DataFrame:
    """Quoted cells may hold line ends, but a stray quote must not swallow rows."""
    breaks = sum(cells[place].str.count("\n").fillna(0).to_numpy(dtype=int) for place in cells)
    cells.index += np.cumsum(breaks) - breaks
    part = r"\s+" if found.delimiter == " " else re.escape(found.delimiter)
    row = f"\n(?:[^\n]*{part}){{{min(len(found.headers) - 1, 2)}}}"
    for place in cells:
        swallows = cells[place].str.contains(row).fillna(False)
        if swallows.any():
            raise InputError(
                f"{source}, line {swallows.idxmax():,}, opens a quote that takes in the rows "
                "below it. Close it on its own line."
            )
    return cells
