"""Writes result tables as CSV or Parquet, atomically."""

from __future__ import annotations

import csv
import numbers
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from copolymer.io.compression import PACKERS
from copolymer.io.files import PathLike, as_path, atomic_path, check_writable, ending, writing_text
from copolymer.io.replacing import finishing

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", *(f".csv{packed}" for packed in PACKERS), ".parquet")
# A spreadsheet would run such text. Some trim spaces first, or take the full-width signs.
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@＝＋－＠]")
# Outer space, the start of a comment, and the mark itself.
_NEED_A_MARK = (" ", "#", "%", "//", "'")
# Some readers end a row or a cell at these, and Python's writer does not quote them.
_BREAK = re.compile("[\r\t;\v\f\x1c-\x1e\x85\u2028\u2029]")


def is_parquet(path: PathLike) -> bool:
    """Whether the file is named as Parquet."""
    return ending(path) == ".parquet"


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table, without its index."""
    check_writable(path, *TABLE_SUFFIXES)
    with finishing(as_path(path)):
        if is_parquet(path):
            with atomic_path(path) as scratch:
                table.to_parquet(scratch, index=False)
        else:
            write_csv([table], path)


def write_csv(pieces: Iterable[pd.DataFrame], path: PathLike) -> None:
    """Write a table piece by piece, so that its text stays text in a spreadsheet."""
    with writing_text(path) as stream:
        for index, piece in enumerate(pieces):
            safe = piece.copy(deep=False)
            texts = [piece.columns]
            for place, (_, column) in enumerate(piece.items()):
                safe.isetitem(place, _for_csv(column).array)
                if column.dtype.kind == "O":
                    texts.append(safe.iloc[:, place].unique())
            may_break = any(_BREAK.search(str(text)) for group in texts for text in group)
            safe.rename(columns=_as_text).to_csv(
                stream,
                index=False,
                header=not index,
                lineterminator="\n",
                quoting=csv.QUOTE_NONNUMERIC if may_break else csv.QUOTE_MINIMAL,
            )


def _as_text(value: Any) -> Any:
    if isinstance(value, numbers.Number):
        return value
    return as_cell(str(value))


def as_cell(text: str) -> str:
    """Text as our CSV holds it, with a ' where a reader would trim it, run it or pass it over."""
    if text != text.rstrip():
        return f"'{text}'"
    return f"'{text}" if _FORMULA.match(text) or text.startswith(_NEED_A_MARK) else text


def _for_csv(column: pd.Series[Any]) -> pd.Series[Any]:
    if column.dtype.kind == "O":
        return column.map(_as_text, na_action="ignore")
    if column.dtype == np.float64:
        # Counts are held as doubles, because the leap engine's pass 2^63.
        known = column.dropna().to_numpy()
        if (np.abs(known) < 2**63).all() and (known == np.floor(known)).all():
            return column.astype("Int64")
    return column
