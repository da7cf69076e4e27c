"""Makes a table of a DataFrame, an array, a dict of columns, or a list of records or rows."""

from __future__ import annotations

import csv
import dataclasses
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from copolymer.io.cells import RawTable, spelt
from copolymer.io.headers import Search, plain_name
from copolymer.io.table_formats.delimited import from_text
from copolymer.io.table_formats.layout import MAX_COLUMNS
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_TABLE_CELLS


def from_object(value: Any, source: str, search: Search) -> RawTable:
    """The table that a value holds."""
    if hasattr(value, "to_pandas"):  # Arrow, polars
        value = value.to_pandas()
    if isinstance(value, pd.Series):
        value = value.to_frame(value.name or "")
    if isinstance(value, pd.DataFrame):
        headers = [*value.columns, *value.index.names]
        is_sideways = any(map(search.finds, value.index[:100])) and len(value) <= MAX_COLUMNS
        is_sideways &= not any(map(search.finds, headers))
        return _from_frame(value.T if is_sideways else value, source)
    if isinstance(value, np.ndarray):
        return _from_array(value, source, search)
    if isinstance(value, Mapping):
        return _from_mapping(value, source, search)
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return _from_list([_as_record(item) for item in value], source, search)
    raise InputError(
        f"{source}, {shown(value)}, cannot be used. Give a file's name, a DataFrame, "
        "a dict of columns or a list of records."
    )


def as_text(rows: Iterable[Iterable[Any]]) -> str:
    """Rows as CSV, one to a line, so that a title and a header are found as in any text."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([" ".join(spelt(cell).replace("\0", "?").split()) for cell in r] for r in rows)
    return text.getvalue()


def is_array(value: Any) -> bool:
    """Whether a value holds several others."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return (
        isinstance(value, Iterable)
        and hasattr(value, "__len__")
        and not isinstance(value, str | bytes)
    )


def _as_record(item: Any) -> Any:
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        return dataclasses.asdict(item)
    if isinstance(item, pd.Series):
        return item.to_dict()
    return item._asdict() if hasattr(item, "_asdict") else item


def _from_frame(frame: pd.DataFrame, source: str) -> RawTable:
    """A named index counts as a column."""
    columns = {plain_name(header) for header in frame.columns}
    levels = [
        (str(name), pd.Series(frame.index.get_level_values(place)))
        for place, name in enumerate(frame.index.names)
        if name is not None and plain_name(name) not in columns
    ]
    is_unnamed = isinstance(frame.columns, pd.RangeIndex)
    headers = [name for name, _ in levels] + ["" if is_unnamed else _header(h) for h in frame]
    cells = frame.reset_index(drop=True).set_axis(range(len(levels), len(headers)), axis=1)
    for place, (_, level) in enumerate(levels):
        cells.insert(place, place, level)
    return RawTable(source, cells.set_axis(cells.index + 1), headers=tuple(headers))


def _header(label: Any) -> str:
    """A header of several levels is a name and its unit."""
    name, *rest = map(spelt, label if isinstance(label, tuple) and label else [label])
    return " ".join([name, *(f"({part})" for part in rest if part)])


def _from_array(array: np.ndarray, source: str, search: Search) -> RawTable:
    if not array.itemsize or not array.size:
        raise InputError(f"{source} is empty. Give it rows.")
    if array.dtype.names:
        return _from_mapping({name: array[name] for name in array.dtype.names}, source, search)
    if array.ndim not in (1, 2):
        raise InputError(f"{source} has {array.ndim} dimensions. Give rows and columns.")
    if array.dtype.kind not in "iuf":
        return _from_list(array.tolist(), source, search)
    array = _native(array).reshape(len(array), -1)
    if len(array) == len(search.in_order) != array.shape[1]:
        array = array.T
    if array.shape[1] > MAX_COLUMNS:
        raise InputError(f"{source} has {array.shape[1]:,} columns. Give the ones to be read.")
    return _from_frame(pd.DataFrame(array), source)


def _native(array: np.ndarray) -> np.ndarray:
    """pandas takes neither another machine's byte order nor, everywhere, every width of float."""
    if array.dtype.kind == "f":
        return array.astype(float)
    return array.astype(array.dtype.newbyteorder("=") if array.dtype.kind in "iub" else object)


def _from_list(items: list[Any], source: str, search: Search) -> RawTable:
    if not any(isinstance(item, Mapping) for item in items):
        rows = [list(item) if is_array(item) else [item] for item in items]
        table = from_text(as_text(rows), source, search)
        return dataclasses.replace(table, unit="row" if table.unit == "line" else table.unit)
    for number, item in enumerate(items, 1):
        if not isinstance(item, Mapping):
            raise InputError(
                f"{source}, record {number:,}, is {shown(item)}. Give it names and values, "
                "as the others have."
            )
    names = list(dict.fromkeys(name for item in items for name in item))
    if len(names) > MAX_COLUMNS or len(names) * len(items) > MAX_TABLE_CELLS:
        raise InputError(f"{source} has {len(names):,} names. Give each record the same ones.")
    columns = {n: _column([item.get(name) for item in items]) for n, name in enumerate(names)}
    cells = pd.DataFrame(columns, index=range(len(items))).set_axis(range(1, len(items) + 1))
    return RawTable(source, cells, "record", headers=tuple(map(spelt, names)))


def _column(values: Any) -> pd.Series[Any]:
    if hasattr(values, "to_pandas"):
        values = values.to_pandas()
    if isinstance(values, pd.Series):
        return values
    if isinstance(values, Mapping):
        return _column(list(values.values())).set_axis(pd.Index(list(values), dtype=object))
    if isinstance(values, np.ndarray):
        values = values.reshape(-1) if values.ndim == 2 and 1 in values.shape else values
        if values.ndim == 1 and values.dtype.kind in "iufb":
            return pd.Series(_native(values))
    cells = np.fromiter(values, dtype=object, count=len(values))
    return pd.Series(cells, dtype=float if {*map(type, cells)} == {float} else object)


def _from_mapping(value: Mapping[Any, Any], source: str, search: Search) -> RawTable:
    names, rows = _spelt_apart(value)
    if names is not None:
        return _from_list([names, *rows], source, search)
    arrays = {name: item for name, item in value.items() if is_array(item)}
    if any(search.finds(name) for name in arrays):
        return _from_columns(value, arrays, source, search)
    if len(arrays) == len(value) > 1 and all(_is_record(item, search) for item in arrays.values()):
        return _from_list(list(arrays.values()), source, search)  # records, under their labels
    tables = [name for name, item in arrays.items() if _has_names(item, search)]
    tables = tables or [name for name, item in arrays.items() if _has_rows(item)]
    if len(tables) > 1:
        raise InputError(f"{source} holds several tables: {shown(tables)}. Give one alone.")
    if not tables:
        return _from_columns(value, arrays, source, search)
    table = from_object(value[tables[0]], source, search)
    beside = [spelt(name) for name in value if name != tables[0]]
    return dataclasses.replace(table, ignored=(*table.ignored, *beside))


def _spelt_apart(value: Mapping[Any, Any]) -> tuple[list[Any] | None, list[Any]]:
    """The names and rows of JSON that keeps them apart, as pandas and Julia may write it."""
    columns, data, index = (value.get(key) for key in ("columns", "data", "colindex"))
    if isinstance(columns, list) and isinstance(data, list):
        return columns, data
    if isinstance(index, dict) and isinstance(columns, list) and _has_rows(columns):
        names = index.get("names")
        if isinstance(names, list) and len({len(column) for column in columns}) == 1:
            return names, list(zip(*columns, strict=True))
    return None, []


def _is_record(item: Any, search: Search) -> bool:
    return isinstance(item, Mapping) and any(
        search.finds(name) and not is_array(cell) for name, cell in item.items()
    )


def _has_names(item: Any, search: Search) -> bool:
    """Whether it is a table with a header that we know."""
    if isinstance(item, Mapping):
        return any(
            is_array(cell) and (search.finds(name) or _has_names(cell, search))
            for name, cell in item.items()
        )
    if isinstance(item, np.ndarray):
        return any(map(search.finds, item.dtype.names or ()))
    if isinstance(item, list):
        return bool(item) and _is_record(item[0], search)
    return isinstance(item, pd.DataFrame)


def _has_rows(item: Any) -> bool:
    if isinstance(item, np.ndarray):
        return bool(item.dtype.names) or (item.ndim == 2 and 1 not in item.shape)
    return isinstance(item, list) and bool(item) and all(isinstance(r, list | dict) for r in item)


def _from_columns(
    value: Mapping[Any, Any], arrays: dict[Any, Any], source: str, search: Search
) -> RawTable:
    """Labelled columns are matched by their labels, and a lone value fills its column."""
    if len(value) > MAX_COLUMNS:
        raise InputError(f"{source} has {len(value):,} names. Give the columns to be read.")
    columns = {name: _column(item) for name, item in arrays.items() if not isinstance(item, set)}
    wanted = [name for name in columns if search.finds(name)] or list(columns)[:1]
    sizes = {spelt(name): len(columns[name]) for name in wanted}
    if len(set(sizes.values())) > 1:
        raise InputError(f"{source} has columns of unequal length: {shown(sizes)}. Fill them in.")
    size = max(sizes.values(), default=1)
    columns = {name: column for name, column in columns.items() if len(column) == size}
    labelled = [name for name in columns if isinstance(arrays[name], pd.Series | Mapping)]
    labelled.sort(key=lambda name: name not in wanted)
    labels = columns[labelled[0]].index if labelled else pd.RangeIndex(size)
    for name in labelled:
        index = columns[name].index
        if not index.equals(labels):
            fits = index.is_unique and index.isin(labels).all()
            if fits and len(labelled) == len(columns):
                columns[name] = columns[name].reindex(labels)
            elif name in wanted or isinstance(arrays[name], pd.Series):
                raise InputError(
                    f"{source} has the columns {spelt(labelled[0])} and {spelt(name)} with "
                    "different labels. Give every column the same index."
                )
            else:
                del columns[name]
    for name in [name for name in value if name not in arrays]:
        columns[name] = _column([value[name]]).repeat(size)
    names = [name for name in value if name in columns]
    frame = pd.DataFrame({n: columns[name].set_axis(range(size)) for n, name in enumerate(names)})
    if names:
        frame = frame.set_axis(labels).set_axis([spelt(name) for name in names], axis=1)
    ignored = tuple(spelt(name) for name in value if name not in columns)
    return dataclasses.replace(_from_frame(frame, source), ignored=ignored)
