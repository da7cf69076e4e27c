"""The points of a sweep, and the key and seed that belong to each."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any, TypeAlias

import pandas as pd

from copolymer.labels import by_labels
from copolymer.mechanisms.layout import ModelWarning
from copolymer.mechanisms.sites import read_sites
from copolymer.model import Model
from copolymer.parameters import parse
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_GRID_POINTS
from copolymer.support.values import plain

Point: TypeAlias = dict[str, Any]
Grid: TypeAlias = Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]] | pd.DataFrame


def check_size(points: int) -> None:
    """Refuse a grid that is empty or too large."""
    if not 1 <= points <= MAX_GRID_POINTS:
        raise InputError(f"grid has {points:,} points. Give 1 to {MAX_GRID_POINTS:,}.")


def points_of(grid: Grid, model: Model) -> list[Point]:
    """Every point, in order. In a product, the last name varies fastest."""
    if isinstance(grid, pd.DataFrame):
        grid = [{str(k): v for k, v in row.items()} for row in grid.to_dict("records")]
    if isinstance(grid, Mapping) and grid:
        axes = {name: _sized(name, axis) for name, axis in grid.items()}
        check_size(math.prod(map(_count, axes.values())))
        listed = [[_value(name, value, model) for value in axis] for name, axis in axes.items()]
        return [dict(zip(axes, values, strict=True)) for values in itertools.product(*listed)]
    if isinstance(grid, Sequence):
        check_size(_count(grid))
        if all(isinstance(point, Mapping) for point in grid):
            return [{name: _value(name, value, model) for name, value in p.items()} for p in grid]
    raise InputError(
        f"grid = {shown(grid)} is not a grid. Give values for each name, as in "
        "{'dg_pol': [0, 1]}, or a list of points, as in [{'dg_pol': 0}, {'dg_pol': 1}]."
    )


def _count(axis: Sized) -> int:
    try:
        return len(axis)
    except OverflowError:
        raise InputError(f"grid holds {shown(axis)}. Give {MAX_GRID_POINTS:,} at most.") from None


def _sized(name: str, axis: Any) -> Any:
    unordered = isinstance(axis, str | bytes | Mapping | set | frozenset | pd.DataFrame)
    if not unordered and isinstance(axis, Iterable) and getattr(axis, "ndim", None) != 0:
        axis = axis if isinstance(axis, Sized) else [*itertools.islice(axis, MAX_GRID_POINTS + 1)]
        if _count(axis):
            return axis
    raise InputError(f"grid gives {name} the values {shown(axis)}. Give a list of one or more.")


def _value(name: str, value: Any, model: Model) -> Any:
    if type(value) in (float, int, str):
        return value
    field, entry, _ = parse(str(name))
    if field == "sites" and value is not None:
        table, unused = read_sites(value, model.description)
        for note in unused:
            warnings.warn(note, ModelWarning, stacklevel=2)
        value = table.to_dict()
    elif field not in ("steps", "first_step"):
        axes = [(key, getattr(model, key)) for key in ("template_letters", "copy_letters")]
        axes = axes[::-1] if field == "concentration" else axes
        whole_axes = [axes[place % 2] for place, index in enumerate(entry) if index is None]
        later_axes = axes[::-1] if len(entry) % 2 else axes
        value = by_labels(name, value, *whole_axes, *later_axes)
    value = plain(value)
    try:
        json.dumps(value)
    except (TypeError, ValueError):
        raise InputError(
            f"grid gives {name} the value {shown(value)}. Give a number, text or a table."
        ) from None
    return value


def canonical(value: Any) -> Any:
    """The value with 2.0 written as 2, so that the two make the same point."""
    if isinstance(value, dict):
        return {name: canonical(item) for name, item in value.items()}
    if isinstance(value, list):
        return [canonical(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def keys_of(points: list[Point]) -> list[str]:
    """A point is known by its values and not by its place, so a grid can grow or be reordered.

    A point that is listed again is an independent replicate.
    """
    seen: Counter[str] = Counter()
    encode = json.JSONEncoder(sort_keys=True).encode
    keys = []
    for point in points:
        text = encode(canonical(point))
        seen[text] += 1
        keys.append(text if seen[text] == 1 else f"{text} #{seen[text]}")
    return keys


def seed_of(seed: int, key: str) -> int:
    """A point's seed: 48 bits, which survive JSON, spreadsheets and a column of doubles."""
    return int.from_bytes(hashlib.sha256(f"{seed} {key}".encode()).digest()[:6], "big")
