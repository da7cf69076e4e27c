"""Plots of what happened in runs: length, dwell and errors, each beside the theory."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import analytic
from analytic import Solution
from copolymer.support.errors import InputError, shown
from copolymer.support.values import Floats
from gillespie.ensemble import Ensemble
from gillespie.replaying.outline import extremes, thin
from gillespie.replaying.trajectory import Trajectory
from validation.drawing.style import FAULT, GREY, ORANGE, PALETTE, SIMULATION, THEORY, axes_or_new

_RUN_COLOURS = [colour for colour in PALETTE if colour != THEORY]
# Past this many sites, single ones cannot be told apart.
_DISTINCT_SITES, _STRETCHES = 300, 60
_SITES_SOLVED_IN_TIME, _TIMES = 20_000, 129
# matplotlib's ticks overflow well before a double does.
_LARGEST = 1e140


def plot_length(
    trajectories: Trajectory | Iterable[Trajectory],
    theory: Solution | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The copy's length against time, for one run or many.

    The theory is the exact mean length at each time, in which a released copy has its full length.
    Past 20,000 sites that is slow, so the curve gives the mean time spent below each length.

    Leap runs have no time for a move, so they are drawn against the move number. The theory is then
    the mean number of moves below each length, and is left out if a leap window summed some.

    Args:
        trajectories: One replayed run, or several.
        theory: A solution to draw beside it.
        ax: The axes to draw on. By default they are new.
    """
    runs = _as_runs(trajectories)
    for run in runs:
        _check_theory(theory, run)
    ax = axes_or_new(ax)
    timed, few = runs[0].engine == "direct", len(runs) <= len(_RUN_COLOURS)
    for index, run in enumerate(runs):
        path = _path(run)
        style: dict[str, Any] = {"color": SIMULATION, "alpha": 0.35}
        if few:
            style = {"color": _RUN_COLOURS[index], "label": _name(run)}
        elif index == 0:
            style["label"] = f"{len(runs):,} runs"
        ax.plot(path.iloc[:, -2], path["length"], drawstyle="steps-post", lw=1, **style)
    comparable = timed or all(run.leap_window == 1 for run in runs)
    if theory is not None and comparable:
        # A run that was cut off would vanish beside the time that it needed.
        is_cut_off = all(run.status != "finished" for run in runs)
        if is_cut_off:
            ax.set_xlim(ax.get_xlim())
        if timed and len(theory.template) <= _SITES_SOLVED_IN_TIME:
            ends = [run.time for run in runs] + ([] if is_cut_off else [theory.time])
            curve = _mean_length(theory, min(max(ends), _LARGEST))
            label = "theory: mean length at each time"
        else:
            curve = _spent_below(theory.site_time if timed else theory.site_visits)
            label = f"theory: mean {'time' if timed else 'moves'} below each length"
        ax.plot(*curve, color=THEORY, ls="--", lw=1.2, label=label)
    moves = "move number" if comparable else "move number (leap windows sum the other visits)"
    ax.set(xlabel="time" if timed else moves, ylabel="copy length")
    ax.yaxis.set_major_locator(_whole_ticks())
    if theory is not None and not comparable:
        ax.plot([], [], " ", label="no theory: it counts every visit")
    _legend(ax)
    return ax


def _mean_length(theory: Solution, end: float) -> tuple[Floats, Floats]:
    times = np.linspace(0, end, _TIMES)
    return times, theory.at(times).mean_length


def _spent_below(at_each_length: Floats) -> tuple[Floats, Floats]:
    with np.errstate(over="ignore"):
        spent = np.append(0, np.cumsum(at_each_length))
    length, spent = _thinned(np.minimum(np.arange(len(spent)), len(spent) - 2), spent)
    return spent, length


def plot_dwell(
    result: Trajectory | Ensemble, theory: Solution | None = None, ax: Axes | None = None
) -> Axes:
    """The time spent at each length, with the free-energy landscape on a second axis.

    The landscape stops at an irreversible step.

    Args:
        result: A replayed run, or an ensemble.
        theory: A solution to draw beside it.
        ax: The axes to draw on. By default they are new.
    """
    _check_result(result)
    _check_theory(theory, result)
    ax = axes_or_new(ax)
    lengths = np.arange(len(result.template) + 1)
    curves = [(result.sites["time"].to_numpy(), SIMULATION, "-", _name(result))]
    if theory is not None:
        curves.append((theory.site_time, THEORY, "--", "theory"))
    for time, colour, dashes, label in curves:
        x, y = _thinned(lengths, np.where(time > 0, time, np.nan))
        marker = "." if len(x) <= _STRETCHES else None
        label += "" if len(x) else ": no times known"
        ax.plot(x, y, color=colour, ls=dashes, lw=1.1, marker=marker, label=label)
        if len(x):
            ax.set_yscale("log")
    ax.set(xlabel="copy length", ylabel="time spent at this length")
    ax.xaxis.set_major_locator(_whole_ticks())
    x, energy = _thinned(lengths, analytic.landscape(result.model, result.template))
    if len(x) < 2:
        _legend(ax)
        return ax
    beside: Any = ax.twinx()
    beside.plot(x, energy, color=ORANGE, lw=1.8, label="free energy")
    beside.set_ylabel("free energy (kT)")
    _legend(ax, beside)
    return ax


def plot_errors(
    result: Trajectory | Ensemble, theory: Solution | None = None, ax: Axes | None = None
) -> Axes:
    """The share of copies that are wrong at each site. One run has a mark at each of its errors.

    On a long template the single sites are faint, under their means over equal stretches.

    Args:
        result: A replayed run, or an ensemble.
        theory: A solution to draw beside it.
        ax: The axes to draw on. By default they are new.
    """
    _check_result(result)
    _check_theory(theory, result)
    ax = axes_or_new(ax)
    error = result.sites["error"].to_numpy(dtype=float)[1:]
    if isinstance(result, Trajectory):
        error = error[: result.outline["length"].iloc[-1]]
        sites, wrong = _thinned(np.arange(1, len(error) + 1), error)
        marks = sites[wrong > 0]
        label = f"errors of {_name(result)}"
        ax.plot(marks, np.ones(len(marks)), "|", color=FAULT, ms=9, mew=1.5, label=label)
        if len(error) > _DISTINCT_SITES:
            _stretch_means(ax, error, color=SIMULATION, label="their local share")
    else:
        _error_profile(ax, error, SIMULATION, "-", _name(result))
    if theory is not None:
        _error_profile(ax, theory.site_error, THEORY, "--", "theory")
    ax.set(xlabel="template site", ylabel="chance of an error")
    ax.set_xlim(0.5, len(result.template) + 0.5)
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(_whole_ticks())
    _legend(ax)
    return ax


def _error_profile(ax: Axes, error: Floats, colour: str, dashes: str, label: str) -> None:
    x, y = _thinned(np.arange(1, len(error) + 1), error)
    if len(error) <= _DISTINCT_SITES:
        marker = "." if len(error) <= _STRETCHES else None
        ax.plot(x, y, color=colour, ls=dashes, lw=1, marker=marker, label=label)
        return
    ax.plot(x, y, color=GREY if colour == THEORY else colour, lw=0.5, alpha=0.25, zorder=1)
    _stretch_means(ax, error, color=colour, ls=dashes, label=label)


def _stretch_means(ax: Axes, error: Floats, **style: Any) -> None:
    edges = np.linspace(0, len(error), _STRETCHES + 1).astype(int)
    means = np.add.reduceat(error, edges[:-1]) / np.diff(edges)
    ax.plot((edges[:-1] + edges[1:] + 1) / 2, means, lw=1.4, **style)


def _thinned(x: Any, y: Floats) -> tuple[Any, Floats]:
    """The points that can be drawn, less those that no eye would miss."""
    drawable = np.abs(y) < _LARGEST
    x, y = x[drawable], y[drawable]
    rows = extremes(x, y)
    return x[rows], y[rows]


def _path(run: Trajectory) -> pd.DataFrame:
    """The whole run, in more detail within its selection so that it bears zooming in."""
    if not run.window:
        return run.outline
    path, counter = pd.concat([run.outline, thin(run.table)]), run.outline.columns[0]
    return path.drop_duplicates(counter).sort_values(counter)


def _whole_ticks() -> MaxNLocator:
    return MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)


def _legend(ax: Axes, *others: Axes) -> None:
    """Above the axes, where it hides nothing."""
    handles = [line for each in (ax, *others) for line in each.get_legend_handles_labels()[0]]
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    columns = 3 if ax.bbox.width > 5.5 * ax.figure.dpi else 2
    ax.legend(
        handles=handles, ncols=columns, frameon=False, fontsize="small", columnspacing=1, **place
    )


def _name(result: Trajectory | Ensemble) -> str:
    if isinstance(result, Trajectory):
        name = f"run {result.run}"
        return name if result.status == "finished" else f"{name} ({result.status})"
    if result.shortfall:
        return f"the {result.finished:,} of {result.requested:,} runs that finished"
    return f"mean of {result.finished:,} runs"


def _as_runs(given: Any) -> list[Trajectory]:
    runs = list(given) if isinstance(given, Iterable) else [given]
    if not runs or not all(isinstance(run, Trajectory) for run in runs):
        raise InputError(
            f"trajectories = {shown(given)} is not a Trajectory or a list of them. "
            "Make one with gillespie.replay, or an ensemble's replay."
        )
    if len({run.engine for run in runs}) > 1:
        raise InputError(
            "trajectories holds both direct and leap runs, and only the direct ones have times. "
            "Plot them on separate axes."
        )
    return runs


def _check_result(result: Any) -> None:
    if not isinstance(result, Trajectory | Ensemble):
        raise InputError(
            f"result = {shown(result)} is not a Trajectory or an Ensemble. "
            "Make one with gillespie.replay or gillespie.simulate."
        )


def _check_theory(theory: Any, result: Trajectory | Ensemble) -> None:
    if theory is None:
        return
    if not isinstance(theory, Solution):
        raise InputError(f"theory = {shown(theory)} is not a Solution. Use analytic.solve.")
    if len(theory.template) != len(result.template):
        raise InputError(
            f"theory is for {len(theory.template):,} sites, and the runs are on "
            f"{len(result.template):,}. Solve the model on the runs' template."
        )
