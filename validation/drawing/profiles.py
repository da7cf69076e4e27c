"""Plots of values along the template."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from copolymer.support.values import Flags, Floats, Integers
from validation.drawing.style import FAULT, GREY, SIMULATION, THEORY, legend_above

_MOST_POINTS = 600


def draw_residuals(ax: Axes, places: Integers, residuals: Floats, is_wrong: Flags) -> None:
    """Differences in standard errors. The worst of those that are wrong is named."""
    residuals = np.clip(np.nan_to_num(residuals), -1e6, 1e6)
    ax.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0, label="±2 standard errors")
    ax.axhline(0, color=THEORY, linewidth=1)
    shown = extremes(residuals)
    usual, wrong = shown[~is_wrong[shown]], shown[is_wrong[shown]]
    ax.plot(places[usual], residuals[usual], ".", color=SIMULATION)
    if len(wrong):
        worst = places[wrong[np.abs(residuals[wrong]).argmax()]]
        label = f"disagrees, most at {worst:,}" if is_wrong.sum() > 1 else f"disagrees at {worst:,}"
        ax.plot(places[wrong], residuals[wrong], "X", color=FAULT, label=label)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.set_ylabel("difference (standard errors)")
    legend_above(ax)


def draw_claims(
    places: Integers, claimed: Floats, exact: Floats, labels: tuple[str, str], ax: Axes
) -> None:
    """Claimed values beside the exact ones. The labels are those of the two axes."""
    shown = extremes(claimed - exact)
    ax.vlines(places[shown], exact[shown], claimed[shown], color=FAULT, linewidth=1)
    ax.plot(places[shown], exact[shown], "_", color=THEORY, ms=10, mew=1.5, label="exact")
    ax.plot(places[shown], claimed[shown], "o", color=SIMULATION, ms=4, label="claimed")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel=labels[0], ylabel=labels[1])
    legend_above(ax)


def extremes(values: Floats) -> Integers:
    """The indices worth drawing: all of a few, or the least and greatest of each stretch."""
    indices = np.arange(len(values))
    if len(values) <= _MOST_POINTS:
        return indices
    stretches = np.array_split(indices, _MOST_POINTS // 2)
    picks = (np.argmin, np.argmax)
    return np.unique([part[pick(values[part])] for part in stretches for pick in picks])
