"""An outside theory's predictions over a grid, sorted by the point that each row is for."""

from __future__ import annotations

import dataclasses
import json
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from copolymer.io.cells import RawTable
from copolymer.io.headers import Search, plain_name
from copolymer.io.numbers import parse_numbers
from copolymer.io.table_file import raw_table
from copolymer.support.errors import InputError, shown
from copolymer.support.values import Floats, Integers, plain
from validation.readers.predicted_rows import PLACES, QUANTITIES
from validation.readers.spectrum import PAIR
from validation.sweeps.grid import Point, canonical

_NUMBERS, _LABELS = (*QUANTITIES, "value", "rate"), (*PLACES, "quantity", *PAIR)
# MATLAB writes five digits unless it is told otherwise.
_ROUNDING = 1e-4
_NOWHERE = -1


def predictions_by_point(
    table: Any, names: Sequence[str], points: list[Point]
) -> list[pd.DataFrame]:
    """For each point, its rows of the table, without the columns that say which point it is."""
    raw = raw_table(table, Search([*_NUMBERS, *_LABELS, *map(plain_name, names)]))
    # Plain names would not tell dg_pair[0][0] from dg_pair[1][1].
    headers = [header.strip("'\" ") for header in raw.headers]
    own = [h if h in names else name for h, name in zip(headers, raw.cells, strict=True)]
    raw = dataclasses.replace(raw, cells=raw.cells.set_axis(own, axis=1))
    for name in names:
        if name not in own and any(point.get(name) != points[0].get(name) for point in points):
            raise InputError(
                f"{raw.source} has the columns {shown(headers)}. Add one named {name}, to say "
                "which point each row is for."
            )
    names = [name for name in names if name in own]
    raw = raw.only(list(dict.fromkeys([*names, *_NUMBERS, *_LABELS])))
    predicted = [name for name in _NUMBERS if name in raw.cells]
    if not predicted:
        raise InputError(f"{raw.source} predicts nothing. Add any of: {', '.join(QUANTITIES)}.")
    if raw.ignored:
        warnings.warn(f"{raw.source}: {', '.join(raw.ignored)} will not be tested.", stacklevel=3)
    # The rows go on under plain names, so what their headers say must be applied here.
    shifted = [name for name in PLACES if name in raw.cells and raw.meaning(name).shift]
    cells = raw.cells.assign(**parse_numbers(raw, predicted + shifted)).drop(columns=names)

    codes = [_codes(raw, name, [point.get(name) for point in points]) for name in names]
    wanted = [tuple(of_points[i] for of_points, _ in codes) for i in range(len(points))]
    rows: dict[tuple[int, ...], list[int]] = {place: [] for place in wanted}
    for row in range(len(cells)):
        rows.get(tuple(of_rows[row] for _, of_rows in codes), []).append(row)
    for point, place in zip(points, wanted, strict=True):
        if not rows[place]:
            where = ", ".join(f"{name} = {shown(value)}" for name, value in point.items())
            raise InputError(f"{raw.source} has no row for {where}. Add it, or narrow the grid.")
    if unused := len(cells) - sum(map(len, rows.values())):
        message = f"{raw.source}: {unused:,} rows are off the grid, and will not be tested."
        warnings.warn(message, stacklevel=3)
    return [cells.iloc[rows[place]] for place in wanted]


def _codes(raw: RawTable, name: str, given: list[Any]) -> tuple[list[int], list[int]]:
    """Which of the name's distinct values each point has, and which each row has."""
    if all(isinstance(value, int | float | None) for value in given):
        levels, of_points = np.unique(np.array(given, dtype=float), return_inverse=True)
        numbers, of_rows = np.unique(parse_numbers(raw, [name])[name], return_inverse=True)
        return of_points.tolist(), _nearest(levels, numbers)[of_rows].tolist()
    texts = [_as_text(value) for value in given]
    known = {text: code for code, text in enumerate(texts)}
    cells = (None if pd.isna(cell) is True else cell for cell in raw.cells[name])
    return [known[text] for text in texts], [known.get(_as_text(c), _NOWHERE) for c in cells]


def _nearest(levels: Floats, numbers: Floats) -> Integers:
    """Each level is matched by the number nearest to it, if that is within rounding."""
    found = np.full(len(numbers), _NOWHERE)
    tiny = 1e-12 * np.nanmax(np.abs(levels), initial=0)  # as a computed zero may be
    gaps = np.full(len(numbers), np.inf)
    for code, level in enumerate(levels):
        off = np.where(np.isnan(numbers), 0 if np.isnan(level) else np.inf, abs(numbers - level))
        place = np.nan_to_num(off, nan=np.inf).argmin() if len(off) else None
        allowed = _ROUNDING * abs(level) if abs(level) > tiny else tiny
        if place is not None and off[place] <= allowed and off[place] < gaps[place]:
            found[place], gaps[place] = code, off[place]
    return found


def _as_text(value: Any) -> str:
    """A table of numbers may be written as JSON text."""
    with suppress(ValueError, TypeError, RecursionError):
        value = json.loads(value)
    return repr(canonical(plain(value)))
