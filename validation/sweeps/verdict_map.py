"""Where on a grid a theory holds, where it fails, and where the runs could not tell."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from validation.drawing.style import BLACK, literal
from validation.sweeps.plot_axes import cells_of

if TYPE_CHECKING:
    import pandas as pd

# Each has a mark as well as a colour, for print and for colour-blind readers.
_KINDS = {
    "agree": ("holds", "#8FCBEF", "o"),
    "inconclusive": ("undecided", "#DDDDDD", "$?$"),
    "disagree": ("fails", "#F0A070", "x"),
}
_MOST_MARKED = 900


def draw_verdicts(ax: Axes, table: pd.DataFrame, x: str, by: str | None) -> None:
    """Colour each point's cell by its verdict. A point that has none stays white."""
    known = table["verdict"].map({name: code for code, name in enumerate(_KINDS)})
    codes = np.asarray(known.to_numpy(dtype=float, na_value=np.nan), dtype=float)
    across, up, mesh = cells_of(ax, table, x, by, codes)
    colours = ListedColormap([colour for _, colour, _ in _KINDS.values()])
    ax.pcolormesh(*mesh, cmap=colours, vmin=-0.5, vmax=2.5, rasterized=True)
    handles = []
    for code, (_, colour, mark) in enumerate(_KINDS.values()):
        rows = (codes == code) & (len(table) <= _MOST_MARKED)
        (marks,) = ax.plot(across[rows], up[rows], ls="none", marker=mark, ms=4.5, color=BLACK)
        handles.append((Patch(color=colour), marks))
    tolerance = table.attrs.get("tolerance")
    ax.legend(
        handles,
        [label for label, _, _ in _KINDS.values()],
        title=tolerance and f"The theory, to within {100 * tolerance:g}%",
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=len(_KINDS),
        frameon=False,
    )
    ax.set_ylabel(literal(by or ""))
