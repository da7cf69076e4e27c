"""Forest plots: a row for each estimate, with its interval, coloured by its verdict."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, Locator, LogLocator, MaxNLocator, NullLocator

from copolymer.diagram.shapes import clipped
from copolymer.support.values import Floats
from validation.drawing.style import FAULT, GREY, SIMULATION, THEORY, legend_above, literal

_STYLES = {
    "disagrees": (FAULT, "X"),
    "agrees": (SIMULATION, "o"),
    "undecided": (GREY, "."),
}
_WIDEST = 1e3
_LONGEST_LINE, _LONGEST_LETTERS = 36, 28


def _draw_rows(ax: Axes, names: Sequence[str], ends: Floats, verdicts: Sequence[str]) -> None:
    """`ends` is [row, low or estimate or high]. Rows that disagree are shaded."""
    kinds = [{"agree": "agrees", "disagree": "disagrees"}.get(v, "undecided") for v in verdicts]
    for kind, (colour, marker) in _STYLES.items():
        rows = [row for row, its_kind in enumerate(kinds) if its_kind == kind]
        if rows:
            low, estimate, high = ends[rows].T
            ax.hlines(rows, low, high, color=colour, linewidth=1.5)
            ax.plot(estimate, rows, marker, color=colour, markersize=6, label=kind)
    ax.set_yticks(range(len(names)), list(map(_label, names)))
    ax.set_ylim(len(names) - 0.5, -0.5)
    for row, label in enumerate(ax.get_yticklabels()):
        if kinds[row] == "disagrees":
            label.set_color(FAULT)
            ax.axhspan(row - 0.5, row + 0.5, color=FAULT, alpha=0.1, linewidth=0)
    legend_above(ax)


def _label(name: str) -> str:
    """On at most two lines. The end of a long name is kept, since it holds the indices."""
    lines = textwrap.wrap(name, _LONGEST_LINE)
    if len(lines) > 2:
        lines = [lines[0], f"…{name[1 - _LONGEST_LINE :]}"]
    return literal("\n".join(lines))


def draw_shares(ax: Axes, names: Sequence[str], ends: Floats, verdicts: Sequence[str]) -> None:
    """Relative differences, in percent. If some disagree, the scale is theirs."""
    ends, is_wrong = 100 * ends, np.equal(verdicts, "disagree")
    ax.use_sticky_edges = False
    ax.axvline(0, color=THEORY, linewidth=1)
    _draw_rows(ax, names, ends, verdicts)
    if reach := 1.15 * np.abs(ends[is_wrong]).max(where=np.isfinite(ends[is_wrong]), initial=0):
        ax.set_xlim(-reach, reach)
    for row in np.flatnonzero(is_wrong).tolist():
        size = ends[row, 1]
        _write_size(ax, f"{size:+.3g}%" if size < 999 else f"× {1 + size / 100:.3g}", row, size < 0)


def draw_differences(
    names: Sequence[str], shares: Sequence[float], verdicts: Sequence[str], ax: Axes
) -> None:
    """The shares by which claims exceed exact values. Each has a stalk from 0."""
    draw_shares(ax, names, np.outer(shares, [0, 1, 1]), verdicts)
    ax.set_xlabel("claim over exact value, less 1 (%)")


def draw_rates(rates: pd.DataFrame, ax: Axes) -> None:
    """Estimated rates over the model's. The table is like `Report.rates`, and has `letters`."""
    ends = rates[["low", "estimate", "high"]].div(rates["rate"], axis=0).to_numpy()
    verdicts = rates["verdict"].tolist()
    reach = _reach(ends[np.isin(verdicts, ("agree", "disagree"))])
    ax.axvline(1, color=THEORY, linewidth=1)
    _draw_rows(ax, rates["name"].tolist(), np.clip(ends, 1 / reach, reach), verdicts)
    ax.set(xscale="log", xlim=(1 / reach, reach), xlabel="rate in the log over rate in the model")
    ax.xaxis.set_major_locator(_round_factors(reach))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter("{x:g}")
    ax.tick_params("y", labelsize=8.5)
    for row, (letters, factor) in enumerate(zip(rates["letters"], ends[:, 1], strict=True)):
        is_wrong = verdicts[row] == "disagree"
        lines = [clipped(line, _LONGEST_LETTERS) for line in letters.split("; ")]
        colour = FAULT if is_wrong else "#444444"
        _write(ax, literal("\n".join(lines)), (1, row), 5, color=colour, fontsize=8)
        if is_wrong and np.isfinite(factor):
            _write_size(ax, f"× {factor:.3g}", row, factor < 1)


def _reach(ends: Floats) -> float:
    """The factor either side of 1 that holds these intervals. An end at 0 runs off the axes."""
    logs = np.abs(np.log(ends[np.isfinite(ends) & (ends > 0)]))
    return min(float(np.exp(1.15 * logs.max())), _WIDEST) if logs.any() else 3.0


def _round_factors(reach: float) -> Locator:
    if reach < 1.6:
        return MaxNLocator(5, steps=[1, 2, 5, 10])
    if reach < 2.2:
        return FixedLocator([0.5, 0.7, 1, 1.5, 2])
    return FixedLocator([0.1, 0.2, 0.5, 1, 2, 5, 10]) if reach < 15 else LogLocator(numticks=7)


def _write_size(ax: Axes, text: str, row: int, is_too_low: bool) -> None:
    """Beside the middle, on the side that the row's interval leaves free."""
    _write(ax, text, (0.5, row), 6 if is_too_low else -6, color=FAULT, weight="bold")


def _write(ax: Axes, text: str, at: tuple[float, int], points: float, **style: object) -> None:
    """Text on a row, some points to the side of a share of the axes' width."""
    ax.annotate(
        text,
        at,
        (points, 0),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        ha="left" if points > 0 else "right",
        va="center",
        **style,  # type: ignore[arg-type]
    )
