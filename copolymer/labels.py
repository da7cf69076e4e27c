"""Puts a table that carries labels (a DataFrame, a Series, a dict) in the alphabets' order."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from copolymer.alphabet import Letters, default_letters, listed, with_bases_of
from copolymer.support.errors import InputError, shown
from copolymer.support.values import is_row, plain

# The name of the argument that gives an alphabet, and its letters unless they are the default.
Axis = tuple[str, Letters | None]

_DEEPEST = 4


def by_labels(field: str, value: Any, *axes: Axis, depth: int = 0) -> Any:
    """The value in plain lists. Its levels run over `axes` in turn, and then again."""
    if isinstance(value, float | int | str | np.ndarray) or is_row(value) or depth > _DEEPEST:
        return plain(value)
    if hasattr(value, "to_series") and hasattr(value, "dims"):  # xarray
        value = value.to_series()
    axis, following = axes[depth % len(axes)], axes[(depth + 1) % len(axes)]
    if hasattr(value, "columns") and hasattr(value, "loc"):
        rows, columns = list(value.index), list(value.columns)
        fits_turned = _order(columns, axis) is not None and _order(rows, following) is not None
        if fits_turned and not _fits(value.index, axis) and not _fits(value.columns, following):
            value = value.T
    if isinstance(value, list | tuple):
        parts = list(value)
    elif isinstance(value, Mapping):
        parts = _in_order(field, list(value), list(value.values()), axis)
    elif hasattr(value, "loc"):
        parts = _rows_in_order(field, value, axis)
    else:
        return plain(value)
    return [by_labels(field, part, *axes, depth=depth + 1) for part in parts]


def with_labels_of(like: Any, value: Any, *axes: Axis) -> Any:
    """Undo `by_labels`: the value in dicts wherever `like` has them, as far as its shape allows."""
    if not (isinstance(like, dict | list) and isinstance(value, list) and len(like) == len(value)):
        return value
    following = (*axes[1:], axes[0])
    if isinstance(like, list):
        return [with_labels_of(*pair, *following) for pair in zip(like, value, strict=True)]
    if (order := _order(list(like), axes[0])) is None:
        return value
    return {
        label: with_labels_of(part, value[order.index(place)], *following)
        for place, (label, part) in enumerate(like.items())
    }


def _rows_in_order(field: str, table: Any, axis: Axis) -> list[Any]:
    if table.index.nlevels > 1:
        labels = list(table.index.unique(0))
        return _in_order(field, labels, [table.xs(label) for label in labels], axis)
    rows = [table.iloc[row] for row in range(len(table))]
    if _is_unlabelled(table.index, axis):
        return rows
    return _in_order(field, list(table.index), rows, axis)


def _is_unlabelled(index: Any, axis: Axis) -> bool:
    """Whether it holds only the numbers that pandas gives by itself."""
    counts = list(index) == list(range(len(index)))
    return counts and (type(index).__name__ == "RangeIndex" or _order(list(index), axis) is None)


def _fits(index: Any, axis: Axis) -> bool:
    return _is_unlabelled(index, axis) or _order(list(index), axis) is not None


def _order(labels: Sequence[Any], axis: Axis) -> list[int] | None:
    """Where each letter stands among the labels, if they are the same set."""
    letters = axis[1] or default_letters(len(labels))
    texts = [with_bases_of(str(label).strip(), letters) for label in labels]
    for spell in (str, str.casefold):
        places = {spell(text): place for place, text in enumerate(texts)}
        if len(labels) == len(places) == len(letters) and set(places) == set(map(spell, letters)):
            return [places[spell(letter)] for letter in letters]
    return None


def _in_order(field: str, labels: list[Any], parts: list[Any], axis: Axis) -> list[Any]:
    order = _order(labels, axis)
    if order is None:
        name, letters = axis[0], axis[1] or default_letters(len(labels))
        raise InputError(
            f"{field} has the labels {shown(labels)} where {name} is {listed(letters)!r}. "
            f"Give each letter once as a label, or set {name} to the labels."
        )
    return [parts[place] for place in order]
