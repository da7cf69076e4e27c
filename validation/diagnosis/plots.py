"""A picture of which parameters control the error and the speed."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from copolymer.mechanisms.declared import DECLARED
from copolymer.parameters import parse
from copolymer.support import values
from copolymer.support.errors import InputError, shown
from validation.drawing.style import BLUE, GREY, VERMILION, axes_or_new, literal

MOST_SHOWN = 20


def plot_sensitivity(table: pd.DataFrame, most: int = MOST_SHOWN, ax: Axes | None = None) -> Axes:
    """Bars for the parameters that move the error or the speed most.

    The speed is the velocity, so without a region its sensitivity is minus that of the time.

    Args:
        table: The result of `sensitivity`, or some of its rows.
        most: How many parameters to show.
        ax: The axes to draw on. By default they are new.
    """
    if not isinstance(table, pd.DataFrame) or not {"error", "time"} <= set(table) or table.empty:
        raise InputError(f"table = {shown(table)} cannot be drawn. Give the result of sensitivity.")
    speed = table["velocity"] if "velocity" in table else -table["time"]
    both = pd.DataFrame({"error": table["error"], "speed": speed})
    order = np.argsort(-both.abs().max(axis=1).round(9).to_numpy(), kind="stable")
    both = both.iloc[order[: values.whole_number("most", most, 1, 1000)]]
    ax, rows = axes_or_new(ax), np.arange(len(both))
    for offset, name, colour in ((-0.2, "error", VERMILION), (0.2, "speed", BLUE)):
        ax.barh(rows + offset, both[name], height=0.38, color=colour, label=name)
    ax.set_yticks(rows, [_label(str(name), table) for name in both.index])
    ax.set_ylim(len(both) - 0.4, -0.6)
    ax.axvline(0, color=GREY, lw=0.8)
    ax.set_xlabel("d ln(quantity) / d ln(parameter)")
    shown_of = f" ({len(both)} strongest of {len(table):,})" if len(both) < len(table) else ""
    ax.set_title(f"What controls error and speed{shown_of}", fontsize="medium")
    ax.legend(loc="lower right", frameon=False)
    return ax


def _label(name: str, table: pd.DataFrame) -> str:
    """A table that was rebuilt has lost its kinds, and then only built-in parameters are known."""
    declared = DECLARED.get(parse(name).field)
    kind = table.attrs.get("kinds", {}).get(name, declared and declared.kind)
    return literal(name) + {"energy": " (per kT)", "signed": " (per unit)"}.get(kind, "")
