"""Puts a sweep's points and rows together as one table."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd

from validation.sweeps.grid import Point
from validation.sweeps.tasks import TEXT_COLUMNS, Row

_LAST = ("status", "message")


def tidy_table(
    names: Sequence[str], points: list[Point], expected: Sequence[str], rows: list[Row]
) -> pd.DataFrame:
    """The varied names, then the results, then `status` and `message`."""
    found = (name for row in rows for name in row if name not in _LAST)
    columns = {name: _column([point.get(name) for point in points]) for name in names}
    for name in dict.fromkeys([*expected, *found, *_LAST]):
        cells = [row.get(name) for row in rows]
        columns[name] = _column(cells, text=name in expected and name in TEXT_COLUMNS)
    for name in {"seed", "runs"} & set(expected):  # whole, even where a failed point leaves a gap
        columns[name] = columns[name].astype("Int64")
    return pd.DataFrame(columns)


def _column(cells: list[Any], text: bool = False) -> pd.Series[Any]:
    """Numbers, or else text: a matrix as JSON can be grouped by, and stored in either format."""
    kinds = {type(cell) for cell in cells}
    if text or kinds - {bool, int, float, type(None)}:
        return pd.Series([c if isinstance(c, str | None) else json.dumps(c) for c in cells])
    if kinds == {bool} or (kinds == {int} and min(cells) >= -(2**63) and max(cells) < 2**63):
        return pd.Series(cells)
    if kinds - {type(None)} == {int} and any(abs(cell or 0) > 2**53 for cell in cells):
        return pd.Series([None if cell is None else str(cell) for cell in cells])  # a long seed
    return pd.Series(cells, dtype=float)


def verdict_of(table: pd.DataFrame) -> str:
    """The verdict on the whole grid."""
    if (table["verdict"] == "disagree").any():
        return "disagree"
    return "agree" if (table["verdict"] == "agree").all() else "inconclusive"
