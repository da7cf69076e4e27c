"""Curves, heat maps and simulated points, drawn the same way in every figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from validation.drawing.style import BLACK, GREY, PALETTE, SIMULATION
from validation.paper.simulation import SIMULATED

LABELS = {
    "p_t": "$p_t$, the share of letter 2",
    "dg_pol": r"$\Delta G_\mathrm{pol}$",
    "excess": r"$\Delta G_\mathrm{pol} - \Delta G_\mathrm{pol,eq}$",
    "error": r"$\langle\epsilon\rangle$",
    "error_ratio": r"$\ln(\langle\epsilon\rangle / \langle\epsilon_I\rangle)$",
    "time_ratio": r"$\ln(\langle\tau\rangle / \langle\tau_I\rangle)$",
    "visits_ratio": r"$\ln(\langle V\rangle / \langle V_I\rangle)$",
    "relative_error": r"$\langle\ln(\epsilon / \epsilon_I)\rangle$",
    "eta_therm": r"$\eta_\mathrm{Therm}$",
    "eta_inf": r"$\eta_\mathrm{Inf}$",
    "entropy_gap": "$h_1(Y) - h_8(Y)$",
}
_POINT: dict[str, Any] = {"markersize": 3.5, "linestyle": "none", "zorder": 4}
_THEORY: dict[str, Any] = {"marker": "D", "markersize": 7, "fillstyle": "none", "linestyle": "none"}
_TEMPLATES: dict[str, Any] = {"linewidth": 9, "alpha": 0.3}
_ABSENT: dict[str, Any] = {"marker": "x", "markersize": 6, "linestyle": "none", "zorder": 4}

Colours = dict[Any, str]


def panels(rows: int, columns: int, *, wide_gaps: bool = False) -> tuple[Figure, Any]:
    """Axes as a grid, with room for a legend. Fitted margins would triple the drawing time."""
    width, height = {1: (6.4, 3.8), 2: (4.4, 2.8)}.get(columns, (3.5, 2.5))
    across, down, left, right, top, bottom = 1.35 if wide_gaps else 0.95, 0.9, 0.95, 0.2, 0.4, 1.25
    whole_width = left + columns * (width + across) - across + right
    whole_height = top + rows * (height + down) - down + bottom
    figure = Figure((whole_width, whole_height))
    margins = {
        "left": left / whole_width,
        "right": 1 - right / whole_width,
        "bottom": bottom / whole_height,
        "top": 1 - top / whole_height,
        "wspace": across / width,
        "hspace": down / height,
    }
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins)


def colours_of(keys: Sequence[Any]) -> Colours:
    return dict(zip(keys, PALETTE, strict=False))


def curves(ax: Axes, table: pd.DataFrame, x: str, y: str, by: str, colours: Colours) -> None:
    for key, part in table.groupby(by):
        ax.plot(part[x], part[y], color=colours[key], linewidth=1.2)
    ax.set(xlabel=LABELS.get(x, x), ylabel=LABELS.get(y, y))


def overlay(ax: Axes, points: pd.DataFrame, x: str, by: str, colours: Colours) -> None:
    """The simulated points, over the curves."""
    for key, part in points.groupby(by):
        _points(ax, part, part[x].to_numpy(), colours[key])


def _points(ax: Axes, points: pd.DataFrame, x: Any, colour: str) -> None:
    made = (points["outcome"] == SIMULATED).to_numpy()
    ax.plot(x[~made], points["theory"][~made], color=colour, **_ABSENT)
    if not made.any():
        return
    points, x = points[made], x[made]
    ranges = points["templates_low"], points["templates_high"]
    ax.vlines(x, *ranges, color=colour, **_TEMPLATES)
    ax.plot(x, points["theory"], color=colour, markeredgewidth=0.7, **_THEORY)
    summed_whole = (points["leap_window"] > points["length"]).to_numpy()
    for marker, rows in (("o", ~summed_whole), ("s", summed_whole)):
        ax.plot(x[rows], points["simulation"][rows], color=colour, marker=marker, **_POINT)
    # An interval with no end runs to the edge of the axes.
    ends = points[["low", "high"]].to_numpy()
    bounded = np.isfinite(ends).all(axis=1)
    ax.vlines(x[bounded], *ends[bounded].T, color=colour, linewidth=1)
    for place, interval in zip(x[~bounded], ends[~bounded], strict=True):
        far = np.nan_to_num(interval, posinf=1e3, neginf=-1e3)
        ax.add_artist(Line2D([place, place], far, color=colour, linewidth=1, linestyle=":"))


def strip(ax: Axes, points: pd.DataFrame, names: Sequence[str], quantity: str) -> None:
    """The simulated cells of heat maps, side by side."""
    _points(ax, points, np.arange(len(points)), SIMULATION)
    ax.set_xticks(range(len(points)), names, fontsize=7)
    ax.set(ylabel=LABELS[quantity], xlim=(-0.6, len(points) - 0.4))
    ax.axhline(0, color=GREY, linewidth=0.5)


def heat_map(
    ax: Axes, table: pd.DataFrame, x: str, y: str, value: str, rings: pd.DataFrame, **style: Any
) -> Any:
    """A grid of cells, coloured by one column."""
    grid = table.pivot_table(index=y, columns=x, values=value)
    image = ax.imshow(grid, origin="lower", aspect="auto", **style)
    for axis, ticks in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
        stride = 1 if len(ticks) < 12 else 3
        axis.set_ticks(
            range(len(ticks))[::stride], [f"{round(float(t), 2):g}" for t in ticks[::stride]]
        )
    places = (
        grid.columns.get_indexer(pd.Index(rings[x])),
        grid.index.get_indexer(pd.Index(rings[y])),
    )
    for colour, size in (("white", 9), (BLACK, 7)):
        ax.plot(*places, "o", color=colour, markersize=size, fillstyle="none")
    ax.set(xlabel=LABELS.get(x, x), ylabel=LABELS.get(y, y), facecolor="#dddddd")
    return image


def signed_scale(values: "pd.Series[float]") -> dict[str, Any]:
    """Logarithmic away from 0, so that the sign of a small value shows."""
    reach = float(values.abs().max())
    return {"cmap": "RdBu_r", "norm": SymLogNorm(1e-3, vmin=-reach, vmax=reach)}


def legend(figure: Figure, colours: Colours, label: str, points: pd.DataFrame) -> None:
    """One legend, under all the panels."""
    handles = [Line2D([], [], color=c, label=label.format(key)) for key, c in colours.items()]
    made = points[points["outcome"] == SIMULATED]
    if len(made):
        handles += [
            Line2D([], [], color=BLACK, marker="o", label="simulation", **_POINT),
            Line2D([], [], color=BLACK, label="theory, same template", **_THEORY),
        ]
        if made["templates_low"].notna().any():
            name = "theory, other templates"
            handles.append(Line2D([], [], color=BLACK, label=name, **_TEMPLATES))
        if (made["leap_window"] > made["length"]).any():
            name = "leap over the whole template"
            handles.append(Line2D([], [], color=BLACK, marker="s", label=name, **_POINT))
    if len(made) < len(points):
        reasons = ", ".join(points["outcome"].drop(made.index).unique())
        handles.append(Line2D([], [], color=BLACK, label=f"no simulation: {reasons}", **_ABSENT))
    columns = min(len(handles), int(figure.get_figwidth() / 1.7))
    figure.legend(handles=handles, loc="lower center", ncols=columns, frameon=False)
