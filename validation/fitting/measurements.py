"""Reads a table of measurements, and groups them by their conditions."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from copolymer.io.cells import RawTable
from copolymer.io.headers import Columns, hints, renaming
from copolymer.io.numbers import parse_numbers
from copolymer.io.table_file import require
from copolymer.model import Model
from copolymer.parameters import check_names
from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from validation.fitting.columns import AT, IN_TIME, OWN_NAMES, QUANTITIES, SE, named_table

_SHARES = ("error", "finished")
_LARGEST_SHARE = 2  # noise may take a share past 1, but hardly this far


class Measurements(NamedTuple):
    """A table of measurements, taken apart.

    Attributes:
        cells: For each measured cell: its `row`, the number of its `setting`, its `quantity`, the
            time `at`, the `measured` value and its `se`. What was not given is NaN.
        settings: Each distinct set of conditions, without its empty cells.
        place: What starts a sentence on a row: "data.csv, line".
    """

    cells: pd.DataFrame
    settings: list[dict[str, float]]
    conditions: list[str]
    place: str
    used: tuple[str, ...]
    unused: tuple[str, ...]
    notes: list[str]


def read_measurements(data: Any, model: Model, columns: Columns = None) -> Measurements:
    raw = named_table(data, model, columns)
    require(raw, QUANTITIES)
    numbers = parse_numbers(raw, list(raw.cells.columns))
    conditions = [name for name in numbers if name not in OWN_NAMES]
    try:
        check_names(conditions, model)
    except InputError as error:
        raise InputError(f"{raw.source}: {error}") from None
    _check_columns(raw)
    _check_cells(raw, numbers)

    quantities = [name for name in numbers if name in QUANTITIES]
    is_measured = ~np.isnan([numbers[name] for name in quantities]).all(axis=0)
    if not is_measured.any():
        raise InputError(f"{raw.source} has no value under {', '.join(quantities)}. Add them.")
    notes = [*raw.notes, *hints(raw.near_misses([*QUANTITIES, *model.parameters]))]
    if empty := np.count_nonzero(~is_measured & raw.cells.notna().to_numpy().any(axis=1)):
        notes.append(f"Rows that hold no measurement were passed over: {empty:,}.")
    for name in conditions:
        if empty := np.count_nonzero(np.isnan(numbers[name]) & is_measured):
            notes.append(f"Rows where {name} is empty take the model's value: {empty:,}.")
    if "time_sd" in numbers and "time_se" not in numbers:
        notes.append("time_sd is fitted as the spread of one run's time. An error bar is time_se.")

    settings: dict[tuple[tuple[str, float], ...], int] = {}
    cells = []
    for index in np.flatnonzero(is_measured).tolist():
        row = {name: float(column[index]) for name, column in numbers.items()}
        given = tuple((name, row[name]) for name in conditions if not math.isnan(row[name]))
        setting = settings.setdefault(given, len(settings))
        for name in (name for name in quantities if not math.isnan(row[name])):
            at, se = row[AT] if name in IN_TIME else math.nan, row.get(name + SE, math.nan)
            cells.append((raw.cells.index[index], setting, name, at, row[name], se))
    table = pd.DataFrame(cells, columns=["row", "setting", "quantity", AT, "measured", "se"])
    notes += _fill_in_errors(table)
    place = f"{raw.source}, {raw.unit}"
    return Measurements(
        table, [*map(dict, settings)], conditions, place, raw.used, raw.ignored, notes
    )


def _check_columns(raw: RawTable) -> None:
    present = list(raw.cells.columns)
    in_time = [name for name in IN_TIME if name in present]
    if in_time and AT not in present:
        raise InputError(
            f"{raw.source} has {in_time[0]}, but not the times at which it was measured. Add the "
            f"column at, or rename one, as in {renaming('time', AT)}."
        )
    if AT in present and not in_time:
        raise InputError(
            f"{raw.source} has the column at, but only finished and mean_length are measured at a "
            f"time. To pass over it, give {renaming(AT, '_')}."
        )
    for name in (name for name in QUANTITIES if name + SE in present):
        if name not in present:
            raise InputError(f"{raw.source} has {name}{SE}, but no {name}. Add it, or rename one.")
        if raw.meaning(name).divisor != raw.meaning(name + SE).divisor:
            raise InputError(
                f"{raw.source} has {name} and {name}{SE} on different scales. Give both headers "
                "the same one, such as (%)."
            )


def _check_cells(raw: RawTable, numbers: dict[str, Floats]) -> None:
    for name, column in numbers.items():
        if name in OWN_NAMES and name.endswith(SE):
            raw.complain(name, column <= 0, "is no standard error. Give more than 0, or nothing.")
        if name in _SHARES:
            complaint = f"is no share. Give 0 to 1, or head the column {name} (%)."
            if name == "finished":
                complaint = "is no share. Give 0 to 1, and not a count or a percentage."
            raw.complain(name, column > _LARGEST_SHARE, complaint)
        if name in IN_TIME:
            lacks_time = ~np.isnan(column) & ~(numbers[AT] >= 0)
            raw.complain(AT, lacks_time, f"is no time for {name}. Give 0 or more.")


def _fill_in_errors(cells: pd.DataFrame) -> list[str]:
    """Give an empty standard error the largest of its quantity, and say so."""
    largest = cells.groupby("quantity")["se"].transform("max")
    filled = cells.assign(se=largest)[cells["se"].isna() & largest.notna()]
    cells["se"] = cells["se"].fillna(largest)
    return [
        f"Rows where {name}{SE} is empty take the largest given, {rows['se'].max():g}: "
        f"{len(rows):,}."
        for name, rows in filled.groupby("quantity")
    ]
