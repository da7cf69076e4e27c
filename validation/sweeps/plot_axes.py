"""Which varied names go on a plot's axes, and where each row of a sweep's table lies on them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from copolymer.support.errors import InputError, check_choice, shown
from copolymer.support.values import Floats
from validation.drawing.style import literal

if TYPE_CHECKING:
    import pandas as pd


def names_on_axes(table: pd.DataFrame, x: str | None, by: str | None) -> tuple[str, str | None]:
    """The name that runs across, and the one that parts lines or runs up, if any."""
    for field, name in (("x", x), ("by", by)):
        if name is not None:
            check_choice(field, name, table.columns)
    names = [name for name in table.attrs.get("varied") or _leading(table) if name in table]
    free = [name for name in names if name not in (x, by)]
    varying = [name for name in free if table[name].nunique(dropna=False) > 1]
    if x is None and not free:
        raise InputError(f"x is not given. Name one of the columns {shown(list(table))}.")
    x = x or min(varying or free, key=lambda name: table[name].dtype.kind not in "iuf")
    # Names that only follow x, as in a list of points, need no lines of their own.
    others = [name for name in varying if name != x and _splits(table, [x], name)]
    by = by or next(iter(others), None)
    if by == x:
        raise InputError(f"x and by are both {x!r}. Give two different names.")
    if by is not None and (left := [name for name in others if _splits(table, [x, by], name)]):
        raise InputError(
            f"{left[0]} varies as well as {x} and {by}. Plot the rows for one value of it."
        )
    return x, by


def _leading(table: pd.DataFrame) -> list[str]:
    """A table read from CSV has no attrs, but its varied names come before the first result."""
    names = list(table.columns)
    return next(
        (names[: names.index(first)] for first in ("verdict", "error") if first in names), []
    )


def _splits(table: pd.DataFrame, names: list[str], other: str) -> bool:
    return bool((table.groupby(names, dropna=False)[other].nunique(dropna=False) > 1).any())


def drawable(column: pd.Series[Any], log: bool = False) -> Floats:
    """The numbers, with NaN for those that cannot be drawn."""
    numbers = column.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(numbers) & ((numbers > 0) | (not log)), numbers, np.nan)


def is_scale(column: pd.Series[Any]) -> bool:
    """Whether the values can lie on an axis of numbers."""
    return column.dtype.kind in "iuf" and bool(np.isfinite(drawable(column)).all())


def label_of(value: Any) -> str:
    """A value as a tick or a legend shows it."""
    if isinstance(value, float):
        return "as in the model" if np.isnan(value) else f"{value:g}"
    return literal(str(value))


def place(axis: Any, column: pd.Series[Any]) -> Floats:
    """Where each row lies on the axis, which gets the scale or the labels that suit it."""
    if not is_scale(column):
        codes, levels = column.factorize(use_na_sentinel=False)
        axis.set_ticks(range(len(levels)), [label_of(level) for level in levels])
        return codes.astype(float)
    places = drawable(column)
    if is_geometric(np.unique(places)):
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    elif column.dtype.kind in "iu":
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return places


def is_geometric(levels: Floats) -> bool:
    """Whether the values call for a logarithmic scale."""
    if len(levels) < 3 or levels[0] <= 0 or levels[-1] < 30 * levels[0]:
        return False
    steps, ratios = np.diff(levels), np.diff(np.log(levels))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


def cells_of(
    ax: Axes, table: pd.DataFrame, x: str, by: str | None, numbers: Floats
) -> tuple[Floats, Floats, tuple[Floats, Floats, Floats]]:
    """Each row's place across and up, and the edges and cells that `pcolormesh` takes."""
    names = [x] if by is None else [x, by]
    if table.duplicated(names).any():
        raise InputError(f"Some values of {' and '.join(names)} have several rows. Draw lines.")
    across, up = place(ax.xaxis, table[x]), np.zeros(len(table))
    if by is None:
        ax.set_yticks([])
    else:
        up = place(ax.yaxis, table[by])
    xs, column = np.unique(across, return_inverse=True)
    ys, row = np.unique(up, return_inverse=True)
    cells = np.full((len(ys), len(xs)), np.nan)
    cells[row, column] = numbers
    return across, up, (_edges(xs, ax.get_xscale()), _edges(ys, ax.get_yscale()), cells)


def _edges(centres: Floats, scale: str) -> Floats:
    if scale == "log":
        return np.exp(_edges(np.log(centres), "linear"))
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    inner = centres[:-1] + halves[: len(centres) - 1]
    return np.concatenate([[centres[0] - halves[0]], inner, [centres[-1] + halves[-1]]])
