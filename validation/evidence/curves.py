"""Pictures of evidence in time, laid over the exact curves."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from copolymer.support.values import Floats
from validation.checks import SKIPPED, Check, release_times
from validation.checks.inputs import Expected, Observed
from validation.checks.lengths import complete_copies, mean_length
from validation.checks.snapshots import ExactLaws
from validation.drawing.picture import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 80
_BAND = "A right simulator stays within the grey band."


def pictures_in_time(
    observed: Observed, expected: Expected, checks: tuple[Check, ...]
) -> list[Picture]:
    """Those for the checks in time that were made."""
    made = {check.name: check for check in checks if check.verdict != SKIPPED}
    times = ("finished", "time quantiles")
    panels = {
        "The mean length over the exact one. Single runs lie in the blue band 9 times in 10.": (
            _mean_lengths,
            ("mean length", "lengths"),
        ),
        f"The mean length less the exact one. {_BAND}": (_differences, ("mean length",)),
        f"The share of copies that are complete. {_BAND}": (_completions, ("complete",)),
        f"The share of runs that have finished. {_BAND}": (_releases, times),
    }
    return [
        Picture(caption, partial(draw, observed, expected, first), checks=names)
        for caption, (draw, names) in panels.items()
        if (first := next((made[name] for name in names if name in made), None))
    ]


def _exact_lengths(observed: Observed, expected: Expected) -> tuple[Floats, Floats]:
    """Times across the course, and the chances by [time, length]."""
    course = observed.course
    assert course is not None
    first, last = course.unreleased_at, course.laws.times[-1]
    asked = np.array(course.laws.times)
    times = np.linspace(first, last, _POINTS)
    times = np.union1d(times, asked[asked < times[1]])
    return times, expected.remembered(ExactLaws(tuple(times), first)).chances.copy()


def _mean_lengths(observed: Observed, expected: Expected, check: Check, ax: Axes) -> None:
    from validation.drawing.style import SIMULATION

    course, (times, chances) = observed.course, _exact_lengths(observed, expected)
    assert course is not None
    if course.among_growing:
        chances[:, -1] = 0
        chances /= np.maximum(chances.sum(axis=1, keepdims=True), 1e-300)
    low, high = ((chances.cumsum(axis=1) >= share).argmax(axis=1) for share in (0.05, 0.95))
    ax.fill_between(times, low, high, color=SIMULATION, alpha=0.12, linewidth=0)
    cells: Any = mean_length(observed, expected).cells
    points = [snapshot.time for snapshot in course.snapshots]
    _curve(ax, times, chances @ np.arange(chances.shape[1]))
    _points(ax, points, cells.simulation, cells.p_value, check)
    ax.set_ylabel("length of incomplete copies" if course.among_growing else "length")


def _differences(observed: Observed, expected: Expected, check: Check, ax: Axes) -> None:
    from validation.drawing.style import GREY, THEORY

    assert observed.course is not None
    cells: Any = mean_length(observed, expected).cells
    times = [snapshot.time for snapshot in observed.course.snapshots]
    reach = cells.reach(check.alpha / check.cells)
    if len(times) > 3:
        ax.fill_between(times, -reach, reach, color=GREY, alpha=0.25, linewidth=0)
    else:
        ax.vlines(times, -reach, reach, color=GREY, alpha=0.25, linewidth=14)
    ax.axhline(0, color=THEORY, linewidth=1, label="theory")
    _points(ax, times, cells.simulation - cells.theory, cells.p_value, check)
    ax.set_ylabel("mean length less the exact one")


def _completions(observed: Observed, expected: Expected, check: Check, ax: Axes) -> None:
    assert observed.course is not None
    times, chances = _exact_lengths(observed, expected)
    cells = complete_copies(observed, expected).cells
    _share(ax, times, chances[:, -1], observed.runs, check)
    points = [snapshot.time for snapshot in observed.course.completions]
    _points(ax, points, cells.simulation, cells.p_value, check)
    ax.set_ylabel("share complete")


def _releases(observed: Observed, expected: Expected, check: Check, ax: Axes) -> None:
    from validation.drawing.style import GREY, SIMULATION

    solution, runs = expected.solution, observed.runs + observed.stopped
    last = observed.time_limit
    if not observed.stopped:
        last = max(np.quantile(observed.column("time"), 0.995), solution.time_quantiles([0.995])[0])
    times = np.linspace(0, last, 4 * _POINTS)
    _share(ax, times, solution.at(times).finished, runs, check)
    cuts = release_times.between_steps(times[1:], observed)
    cuts = np.append(cuts[cuts < last], [last] if observed.stopped else [])
    shares = np.mean(release_times.counts_below(observed, cuts), axis=0) / runs
    ax.plot(cuts, shares, "o" if len(cuts) < 30 else "-", color=SIMULATION, label="simulation")
    if observed.stopped:
        ax.axvline(last, color=GREY, linestyle=":", label="time limit")
    ax.set(xlabel="time", ylabel="share finished")
    ax.legend(frameon=False)


def _share(ax: Axes, times: Floats, chances: Floats, runs: int, check: Check) -> None:
    from validation.drawing.style import GREY

    level, chances = check.alpha / check.cells, chances.clip(0, 1)
    low, high = np.array(stats.binom.interval(1 - max(level, 1e-15), runs, chances)) / runs
    ax.fill_between(times, low, high, color=GREY, alpha=0.25, linewidth=0)
    _curve(ax, times, chances)


def _curve(ax: Axes, times: Floats, values: Floats) -> None:
    from validation.drawing.style import THEORY

    ax.plot(times, values, color=THEORY, linewidth=1.2, label="theory")


def _points(ax: Axes, times: Any, values: Floats, p_values: Floats, check: Check) -> None:
    from validation.drawing.style import FAULT, SIMULATION

    times, fails = np.asarray(times), p_values <= check.alpha / check.cells
    size = 3 if len(times) > 30 else 5
    for shown, mark, colour, label in (
        (~fails, "o", SIMULATION, "simulation"),
        (fails, "X", FAULT, "disagrees"),
    ):
        if shown.any():
            ax.plot(times[shown], values[shown], mark, color=colour, markersize=size, label=label)
    ax.set_xlabel("time")
    ax.legend(frameon=False)
