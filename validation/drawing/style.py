"""Colours that colour-blind readers can tell apart, and how figures are made and saved."""

import base64
import io
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from copolymer.io.files import PathLike, atomic_path, check_writable
from copolymer.support.errors import InputError, shown

# Okabe and Ito's palette, less its yellow, which is faint on white.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, BLACK = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
)
GREY = "#777777"
SIMULATION, THEORY, FAULT = BLUE, BLACK, VERMILION

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def axes_or_new(ax: Axes | None) -> Axes:
    """New axes go through pyplot, so that they show in a notebook or with `plt.show()`."""
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise InputError(f"ax = {shown(ax)} cannot be drawn on. Give one matplotlib Axes, or None.")
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def new_figure(rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    """A figure for a file, outside pyplot, and its axes as a grid."""
    figure = Figure((4.4 * columns + 1, 3.1 * rows + 0.3), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def legend_above(ax: Axes) -> None:
    """In one row, where it hides nothing."""
    place: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    ax.legend(frameon=False, ncols=3, fontsize="small", columnspacing=1, handletextpad=0.4, **place)


def literal(text: str) -> str:
    """Users' text, kept from being read as a formula."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: PathLike, dpi: float = 130) -> None:
    check_writable(path, *FIGURE_SUFFIXES)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=dpi)


def as_data_url(figure: Figure, kind: str = "png") -> str:
    """SVG stays sharp at any size, and PNG stays small however much is drawn."""
    image, media_type = io.BytesIO(), {"png": "png", "svg": "svg+xml"}[kind]
    figure.savefig(image, format=kind, dpi=110)
    return f"data:image/{media_type};base64,{base64.b64encode(image.getvalue()).decode()}"
