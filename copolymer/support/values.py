"""Checks that turn users' numbers and tables into arrays, or say what is wrong with them."""

import math
import numbers
import secrets
import sys
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from copolymer.support.cores import available_cores
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_ENERGY, MAX_RATE, MAX_SEED, MAX_THREADS, MIN_RATE

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]

_NOT_FINITE = "is not finite. Give a finite number."


def is_row(value: Any) -> bool:
    """Whether it is a list of Python's own numbers, which need not be looked at one by one."""
    return type(value) is list and bool(value) and {int, float}.issuperset(map(type, value))


def plain(value: Any) -> Any:
    """The same value in lists, dicts and Python numbers, as JSON and TOML hold it."""
    if type(value) in (float, int, str):
        return value
    if is_row(value):
        return value.copy()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return plain(np.asarray(value)) if hasattr(value, "__array__") else value


def _shape_of(field: str, value: Any, depth: int = 0) -> tuple[int, ...]:
    if type(value) in (float, int):
        return ()
    if not isinstance(value, list):
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            wanted = "a number, without quotes" if isinstance(value, str) else "real numbers"
            raise InputError(f"{field} holds {shown(value)}. Give {wanted}.")
        return ()
    if not value or depth == 4:
        raise InputError(f"{field} holds {shown(value)}. Give a number or a table of numbers.")
    if is_row(value):
        return (len(value),)
    shapes = {_shape_of(field, item, depth + 1) for item in value}
    if len(shapes) > 1:
        raise InputError(f"{field} = {shown(value)} is ragged. Give every row the same length.")
    return (len(value), *shapes.pop())


def _as_table(field: str, value: Any) -> Floats:
    if not (type(value) is np.ndarray and value.dtype == float and value.size and value.ndim < 5):
        value = plain(value)
        _shape_of(field, value)
    try:
        return np.array(value, dtype=float)
    except OverflowError:
        raise InputError(f"{field} = {shown(value)} overflows. Give a smaller number.") from None


def is_within(table: Floats, lowest: float, highest: float) -> bool:
    """Whether every entry is. On a few numbers, Python is quicker than numpy."""
    if not table.ndim:
        return lowest <= float(table) <= highest
    if table.size > 32:
        return bool(lowest <= table.min() and table.max() <= highest)
    entries = table.ravel().tolist()
    return lowest <= min(entries) and max(entries) <= highest and not math.isnan(sum(entries))


def finite(field: str, value: Any) -> Floats:
    """A number or a rectangular table of finite numbers."""
    table = _as_table(field, value)
    if not is_within(table, -sys.float_info.max, sys.float_info.max):
        refuse_where(field, table, ~np.isfinite(table), _NOT_FINITE)
    return table


def refuse_where(field: str, table: Floats, bad: Any, complaint: str) -> None:
    if np.any(bad):
        index = tuple(np.argwhere(bad)[0])
        place = "".join(f"[{i}]" for i in index)
        raise InputError(f"{field}{place} = {table[index]:g} {complaint}")


def rate_faults(table: Floats) -> Iterator[tuple[Flags, str]]:
    """Each way in which an entry can fail to be a rate: where it does, and the complaint."""
    if not is_within(table, MIN_RATE, MAX_RATE):
        yield ~np.isfinite(table), _NOT_FINITE
        yield table < 0, "is negative. Give zero or more."
        yield (
            (table > MAX_RATE) | ((table > 0) & (table < MIN_RATE)),
            f"is out of range. Give 0, or a value from {MIN_RATE:g} to {MAX_RATE:g}.",
        )


def energy_faults(table: Floats) -> Iterator[tuple[Flags, str]]:
    if not is_within(table, -MAX_ENERGY, MAX_ENERGY):
        yield ~np.isfinite(table), _NOT_FINITE
        yield (
            np.abs(table) > MAX_ENERGY,
            f"makes a rate overflow. Give energies in kT, within ±{MAX_ENERGY:g}.",
        )


def rates(field: str, value: Any) -> Floats:
    table = _as_table(field, value)
    for fault in rate_faults(table):
        refuse_where(field, table, *fault)
    return table


def energies(field: str, value: Any) -> Floats:
    table = _as_table(field, value)
    for fault in energy_faults(table):
        refuse_where(field, table, *fault)
    return table


def shaped(field: str, table: Floats, *allowed: tuple[int, ...]) -> Floats:
    """The table, if it is one number or has one of the allowed shapes."""
    if table.shape != () and table.shape not in allowed:
        forms = [f"{' × '.join(map(str, shape))} values" for shape in allowed]
        raise InputError(
            f"{field} = {shown(table)} has {' × '.join(map(str, table.shape))} values. "
            f"Give {' or '.join(['one number', *forms])}."
        )
    return table


def whole_number(field: str, value: Any, lowest: int, highest: int) -> int:
    is_whole = isinstance(value, numbers.Integral) or (
        isinstance(value, float) and value.is_integer()
    )
    if isinstance(value, bool) or not is_whole or not lowest <= int(value) <= highest:
        raise InputError(
            f"{field} = {shown(value)} is not allowed. "
            f"Give a whole number from {lowest:,} to {highest:,}."
        )
    return int(value)


def seed_or_fresh(seed: int | None) -> int:
    """The seed, checked. A fresh one is short enough to survive JSON and spreadsheets."""
    return secrets.randbits(48) if seed is None else whole_number("seed", seed, 0, MAX_SEED)


def threads_or_all(threads: int | None) -> int:
    if threads is not None:
        return whole_number("threads", threads, 1, MAX_THREADS)
    return min(available_cores(), MAX_THREADS)


def summed(index: Any, values: Any, size: int = 0) -> Floats:
    """The sum of the values that have each index."""
    return np.bincount(index, values, size).astype(float, copy=False)
