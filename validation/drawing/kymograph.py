"""The exact lengths over time, with the distributions of the times of release and of a passage."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from analytic import Solution, TimeCourse
from copolymer.support.errors import InputError, shown
from copolymer.support.values import Floats
from validation.drawing.style import BLUE, GREY, THEORY, VERMILION

_COLUMNS, _MOST_ROWS, _MOST_LANES = 400, 200, 8


def plot_kymograph(
    solution: Solution, times: ArrayLike, passage: tuple[int, int] | str | None = None
) -> Figure:
    """Draw the chance of each length over time, and the distribution of the time of release.

    Beside the kymograph are up to eight of the given times, as the lanes of a gel.

    Args:
        solution: The theory.
        times: The picture goes up to the last of them. Its time axis is logarithmic if they are
            spread that way.
        passage: Two lengths, as for `Solution.at`. It adds the distribution of the passage's time.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"solution = {shown(solution)} is no theory. Give what solve returns.")
    asked = np.unique(solution.at(times).times)
    if not asked.any():
        raise InputError("A picture of the lengths over time needs a time above 0. Give one.")
    is_log = bool(0 < 100 * asked[0] <= asked[-1] and np.median(asked) < asked[-1] / 5)
    grid = (
        np.geomspace(asked[0], asked[-1], _COLUMNS)
        if is_log
        else np.linspace(0, asked[-1], _COLUMNS)
    )
    course = solution.at(grid, passage)

    heights = [3, 1.2] if passage is None else [3, 1.2, 1.2]
    figure = Figure((9, 0.6 + 1.3 * sum(heights)), layout="constrained")
    layout = figure.add_gridspec(len(heights), 2, height_ratios=heights, width_ratios=[3, 1])
    kymograph = figure.add_subplot(layout[0, 0], xscale="log" if is_log else "linear")
    shades = _draw_lengths(kymograph, course)
    lanes = asked[np.unique(np.linspace(0, len(asked) - 1, _MOST_LANES).round().astype(int))]
    _draw_gel(figure.add_subplot(layout[0, 1], sharey=kymograph), solution.at(lanes), shades)
    release = figure.add_subplot(layout[1, 0], sharex=kymograph)
    _draw_distribution(release, grid, course.finished, course.density, "time of release")
    if (chance := course.passage) is not None and (density := course.passage_density) is not None:
        first, last = passage.split(":") if isinstance(passage, str) else passage or (0, 0)
        crossing = figure.add_subplot(layout[2, 0], sharex=kymograph)
        _draw_distribution(crossing, grid, chance, density, f"time from length {first} to {last}")
    return figure


def _in_rows(lengths: Floats) -> tuple[Floats, Floats]:
    """The edges of the picture's rows, and their chances [row, time]. Rows may pool lengths."""
    count = lengths.shape[1]
    # They are counted from the top, so that the full length has a row as thick as any.
    pooled = math.ceil(count / _MOST_ROWS)
    starts = np.arange(count - pooled, -pooled, -pooled)[::-1].clip(0)
    return np.append(starts, count) - 0.5, np.add.reduceat(lengths, starts, axis=1).T


def _draw_lengths(ax: Axes, course: TimeCourse) -> LogNorm:
    times, (edges, chances) = course.times, _in_rows(course.lengths)
    shades = LogNorm(min(1e-3, 0.1 / len(chances)), 1, clip=True)
    columns = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    mesh = ax.pcolormesh(columns, edges, chances, norm=shades, cmap="Greys", rasterized=True)
    ax.plot(times, course.mean_length, color=VERMILION, label="mean length")
    ax.set(xlabel="time", ylabel="length", title="Unreleased copies", xlim=times[[0, -1]])
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="best")
    pooled = edges[-1] - edges[-2]
    label = "chance" if pooled == 1 else f"chance, in rows of {pooled:.0f} lengths"
    ax.figure.colorbar(mesh, ax=ax, label=label, location="top", shrink=0.5, aspect=30)
    return shades


def _draw_gel(ax: Axes, course: TimeCourse, shades: LogNorm) -> None:
    """A gel does not tell a released copy from one of full length."""
    lengths = course.lengths
    lengths[:, -1] += course.finished
    edges, chances = _in_rows(lengths)
    for lane, column in enumerate(chances.T):
        sides = [lane - 0.4, lane + 0.4]
        ax.pcolormesh(sides, edges, column[:, None], norm=shades, cmap="Greys", rasterized=True)
    ax.set_xticks(range(len(lengths)), [f"{time:.3g}" for time in course.times], rotation=90)
    ax.set(xlabel="time", title="All copies, as on a gel", xlim=(-0.6, len(lengths) - 0.4))
    ax.set_ylim(-0.5, edges[-1] * 1.02)


def _draw_distribution(ax: Axes, times: Floats, chance: Floats, density: Floats, name: str) -> None:
    """On a logarithmic axis the density is for each factor of e, so that areas are chances."""
    is_log = ax.get_xscale() == "log"
    ax.plot(times, chance, color=THEORY)
    ax.set(xlabel=name, ylabel="chance by then", ylim=(0, 1.05))
    twin = ax.twinx()
    twin.fill_between(times, density * times if is_log else density, color=BLUE, alpha=0.3, lw=0)
    twin.set_ylabel("time × density" if is_log else "density", color=BLUE)
    twin.set_ylim(bottom=0)
    ax.grid(color=GREY, alpha=0.2)
