"""A sweep's table as lines or as a heat map."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from copolymer.support.errors import InputError, check_choice, shown
from copolymer.support.values import Floats
from validation.drawing.style import FAULT, PALETTE, axes_or_new, literal
from validation.sweeps.plot_axes import (
    cells_of,
    drawable,
    is_geometric,
    is_scale,
    label_of,
    names_on_axes,
    place,
)
from validation.sweeps.verdict_map import draw_verdicts

if TYPE_CHECKING:
    import pandas as pd

KINDS = ("auto", "line", "heat")
_MOST_MARKERS = 40


def plot_sweep(
    table: pd.DataFrame,
    y: str | None = None,
    x: str | None = None,
    by: str | None = None,
    *,
    kind: str = "auto",
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Plot one result of a sweep against one or two varied names, and return the axes.

    Simulated means get bars of two standard errors. A validating sweep shows simulation as points
    over the theory's lines, and crosses those that disagree. Failed points leave gaps.

    Args:
        table: What `sweep` returned, some of its rows, or its file as pandas reads it.
        y: The result. "verdict" draws the map of where a theory holds, fails or is undecided. The
            default is that map if the sweep had an outside theory, and otherwise "error".
        x: The varied name that runs across. By default, the first that is a number.
        by: A second varied name, with a line or a row of cells for each value. By default, the
            other one that varies.
        kind: "line", "heat", or "auto", which takes a heat map for more than seven lines.
        log: Put `y` on a logarithmic scale.
        ax: The matplotlib axes to draw on. By default, new ones.
    """
    if not hasattr(table, "attrs"):
        raise InputError(
            f"table = {shown(table)} is not a DataFrame. Give a sweep's table, or read its file "
            "with pandas."
        )
    check_choice("kind", kind, KINDS)
    if y is None:
        y = "verdict" if "theory" in table.attrs else "error"
    numeric = [name for name in table.columns if table[name].dtype.kind in "biuf"]
    check_choice("y", y, plottable([*numeric, "verdict"] if "verdict" in table else numeric))
    if table.empty:
        raise InputError("table has no rows. Give a sweep's table, or some of its rows.")
    x, by = names_on_axes(table, x, by)
    if kind == "heat" and by is None and y != "verdict":
        raise InputError(f"kind = 'heat' needs two varied names, not only {x}. Use 'line'.")
    ax = axes_or_new(ax)
    many = by is not None and table[by].nunique() > len(PALETTE)
    if y == "verdict":
        draw_verdicts(ax, table, x, by)
    elif by is not None and (kind == "heat" or (kind == "auto" and many)):
        _heat_map(ax, table, y, x, by, log)
    else:
        _lines(ax, table, y, x, by, log)
    ax.set_xlabel(literal(x))
    return ax


def plottable(columns: list[str]) -> list[str]:
    """The names that can be drawn. "error" stands for "error_theory" with "error_simulation"."""
    pairs = [name.removesuffix("_theory") for name in columns if name.endswith("_theory")]
    return [*(name for name in pairs if f"{name}_simulation" in columns), *columns]


def _lines(ax: Axes, table: pd.DataFrame, y: str, x: str, by: str | None, log: bool) -> None:
    places = place(ax.xaxis, table[x])
    codes = np.zeros(len(table), dtype=np.intp)
    levels: list[Any] = [None]
    if by is not None:
        codes, found = table[by].factorize(sort=True, use_na_sentinel=False)
        levels = list(found)
    shades = None
    if by is not None and len(levels) > len(PALETTE) and is_scale(table[by]):
        scale = LogNorm if is_geometric(np.array(levels, dtype=float)) else Normalize
        shades = ScalarMappable(scale(levels[0], levels[-1]), "viridis")
        ax.figure.colorbar(shades, ax=ax, label=literal(by))
    for code, level in enumerate(levels):
        rows = np.flatnonzero(codes == code)
        rows = rows[places[rows].argsort(kind="stable")]
        colour: Any = PALETTE[code % len(PALETTE)]
        label = None if by is None or shades else f"{literal(by)} = {label_of(level)}"
        if shades:
            colour = shades.cmap(shades.norm(level))
        elif len(levels) > len(PALETTE):
            colour = matplotlib.colormaps["viridis"](code / (len(levels) - 1))
        _line(ax, table.iloc[rows], places[rows], y, log, {"color": colour, "label": label})
    has_bars = f"{y}_se" in table
    if y in table:
        ax.set_ylabel(f"{literal(y)} (± 2 standard errors)" if has_bars else literal(y))
    else:
        share, bars = table.attrs.get("tolerance"), " ± 2 standard errors" if has_bars else ""
        band = f" ± {100 * share:g}%" if share else ""
        ax.set_ylabel(literal(y))
        ax.set_title(f"lines: theory{band}\npoints: simulation{bars}", fontsize=10)
    _cross_out(ax, table, places, drawable(table[y if y in table else f"{y}_simulation"], log))
    if log:
        ax.set_yscale("log")
    if ax.get_legend_handles_labels()[0]:
        beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}  # clear of bands
        ax.legend(frameon=False, **(beside if "tolerance" in table.attrs else {}))


def _line(
    ax: Axes, rows: pd.DataFrame, places: Floats, y: str, log: bool, style: dict[str, Any]
) -> None:
    marker = "." if len(rows) <= _MOST_MARKERS else ""
    bars = 2 * drawable(rows[f"{y}_se"]) if f"{y}_se" in rows else None
    if y not in rows:
        claimed, colour = drawable(rows[f"{y}_theory"], log), style["color"]
        ax.plot(places, claimed, marker="_" if marker else "", **style)
        if share := rows.attrs.get("tolerance"):
            ends = claimed * (1 - share), claimed * (1 + share)
            ax.fill_between(places, *ends, color=colour, alpha=0.15, linewidth=0)
        simulated = drawable(rows[f"{y}_simulation"], log)
        ax.errorbar(places, simulated, bars, fmt="o", color=colour, markersize=4, capsize=3)
    elif bars is not None:
        ax.errorbar(places, drawable(rows[y], log), bars, marker=marker, **style)
    else:
        ax.plot(places, drawable(rows[y], log), marker=marker, **style)


def _cross_out(ax: Axes, table: pd.DataFrame, across: Floats, up: Floats) -> None:
    if "verdict" in table and (wrong := (table["verdict"] == "disagree").to_numpy()).any():
        word = "the theory fails" if "theory" in table.attrs else "disagree"
        ax.plot(across[wrong], up[wrong], "x", color=FAULT, markersize=9, mew=0.8, label=word)


def _heat_map(ax: Axes, table: pd.DataFrame, y: str, x: str, by: str, log: bool) -> None:
    name = y if y in table else f"{y}_simulation"
    numbers = drawable(table[name], log)
    across, up, cells = cells_of(ax, table, x, by, numbers)
    norm = LogNorm() if log and np.isfinite(numbers).any() else Normalize()
    mesh = ax.pcolormesh(*cells, norm=norm, cmap="viridis", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=literal(name))
    ax.set_ylabel(literal(by))
    _cross_out(ax, table, across, up)
