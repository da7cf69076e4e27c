"""Turns the rows of a time course into snapshots, whatever grids its runs have.

A run may end at its release, so the rows that are there favour slow runs. On a grid that all runs
share, the missing rows are known to be complete copies. On grids of their own even their times are
unknown, but every incomplete copy is there, so those are judged by themselves.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from typing import NamedTuple

import numpy as np

from analytic.solution import Solution
from copolymer.io.rounding import Rounding
from copolymer.support.errors import InputError
from copolymer.support.values import Flags, Floats, Integers
from validation.checks.snapshots import MOST_CHANCES, MOST_TIMES, Course, Snapshot
from validation.readers.time_course import Rows

_STRETCHES, _MOST_WINDOWS = 8, 32  # of the time, for grids of their own
# The times that are judged may depend on how the runs went only once in e^this tables.
_SURE = 14.0
_FEWEST_RUNS, _FEWEST_EVENTS = 30, 100


class Reading(NamedTuple):
    """One way to take a table, with the sentences that tell what was assumed."""

    course: Course
    runs: int
    notes: tuple[str, ...]


def readings(rows: Rows, solution: Solution) -> list[Reading]:
    """The likelier reading first. There are two where a missing row may or may not be a release."""
    if rows.run is None:
        return [_of_means(rows, solution)]
    run, time, length = rows.run, rows.time, rows.length
    is_last = np.append(np.diff(run) != 0, True)
    times, place, counts = np.unique(time, return_inverse=True, return_counts=True)
    # A last row of a complete copy may stand at the release, and so off the grid.
    is_release = is_last & (length == solution.network.length)
    is_on_grid = (np.bincount(place, ~is_release) > 0) | (counts >= rows.runs)
    position = np.arange(len(run)) - np.searchsorted(run, run)
    # Each row is at the grid's next time, or is a release before that.
    following = np.searchsorted(times[is_on_grid], time)
    is_shared = np.where(is_release, following <= position, following == position).all()
    is_short = is_last & ~is_release & (time < times[is_on_grid].max(initial=0))
    if len(np.unique(run)) < rows.runs and not (is_shared and is_short.any() and times[0] > 0):
        raise InputError(
            f"{rows.table.source} has a run with no length. Fill it in: dropping the run would "
            "bias the rest."
        )
    if not (is_shared and is_on_grid.any()):
        _refuse_dependent_times(rows, solution, is_release)
        return [_of_own_grids(rows, solution, is_release, is_last)]
    grid, short = times[is_on_grid], is_short.sum()
    shared = _of_one_grid(rows, solution, grid, position, is_release)
    if short:
        note = f"{short:,} runs stop before they are complete, and were taken to be released."
        found = [_without_the_first(shared, grid[0], note)]
        if _may_be_unwatched(rows, is_short, place, solution):
            found.append(_of_own_grids(rows, solution, is_release, is_last))
        return found
    if grid[0] > 0 and (
        rows.skips_numbers or length[position == 0].max() < solution.network.length
    ):
        note = f"Runs that were released by time {grid[0]:g} were taken to have no row."
        return [shared, _without_the_first(shared, grid[0], note)]
    return [shared]


def _without_the_first(reading: Reading, time: float, note: str) -> Reading:
    """For a simulator that writes no row of a released run, so that the quickest have none."""
    course = dataclasses.replace(reading.course, unreleased_at=time)
    return Reading(course, reading.runs, (*reading.notes, note))


def _of_means(rows: Rows, solution: Solution) -> Reading:
    chosen, notes = _chosen(len(rows.time), solution)
    steps, more = _grid_steps(rows.time)
    counts = np.array([float(rows.runs)])
    snapshots = tuple(Snapshot.at(rows.time[i], steps[i], rows.length[[i]], counts) for i in chosen)
    rounded = Rounding.of(rows.length).steps(rows.length[chosen])
    return Reading(Course(snapshots, (), mean_steps=rounded), rows.runs, (*notes, *more))


def _of_one_grid(
    rows: Rows, solution: Solution, grid: Floats, position: Integers, is_release: Flags
) -> Reading:
    labels, run = np.unique(np.asarray(rows.run), return_inverse=True)
    steps, notes = _grid_steps(grid)
    if len(run) < len(labels) * len(grid):  # the grid's end may then depend on the slowest run
        horizon = max(_horizon(solution, len(labels), grid[-1]), grid[0])
        if horizon < grid[-1]:
            notes += (f"Few runs last beyond time {horizon:.3g}, and later times were not tested.",)
        grid = grid[grid <= horizon]
    chosen, more = _chosen(len(grid), solution)
    lengths = np.full((len(chosen), len(labels)), float(solution.network.length))
    is_used = np.isin(position, chosen) & ~is_release
    lengths[np.searchsorted(chosen, position[is_used]), run[is_used]] = rows.length[is_used]
    snapshots = tuple(
        Snapshot.at(grid[i], steps[i], row) for i, row in zip(chosen, lengths, strict=True)
    )
    return Reading(Course(snapshots, snapshots), len(labels), (*notes, *more))


def _chosen(count: int, solution: Solution) -> tuple[Integers, tuple[str, ...]]:
    most = min(MOST_TIMES + 1, max(MOST_CHANCES // solution.network.length, 2))
    chosen = np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))
    note = f"Of the {count:,} times, {len(chosen):,} were tested, spread evenly among them."
    return chosen, (note,) if len(chosen) < count else ()


def _horizon(solution: Solution, runs: int, last: float) -> float:
    """The last time, or an earlier one at which some run is all but sure to be unreleased."""
    share = math.exp(-_SURE / max(runs, _FEWEST_RUNS))
    if solution.at(last).finished[0] <= share:
        return last
    return float(solution.time_quantiles([min(share, 1 - 1e-7)])[0])


def _grid_steps(grid: Floats) -> tuple[Floats, tuple[str, ...]]:
    """The step to which each time was rounded. Times such as 1, 2 and 5 were chosen, and not."""
    steps, later = _steps(grid, np.diff(grid)) * (grid > 0), grid > 0
    is_fine = steps <= 1e-5 * grid
    gaps, ratios = np.diff(grid), np.diff(np.log(grid[later]))
    is_even = len(grid) > 2 and (np.ptp(gaps) < 1e-9 * grid[-1] or np.ptp(ratios) < 1e-9)
    if is_even or is_fine.all() or not _looks_rounded(grid, steps):
        return steps * is_fine, ()
    return steps, (f"The times were taken to be rounded, by up to {steps.max() / 2:.2g}.",)


def _steps(times: Floats, gaps: Floats) -> Floats:
    """A grid is itself a lattice, which must not be taken for a rounding in another unit."""
    steps = Rounding.of(times).steps(times)
    if len(gaps) and np.median(steps) < 0.3 * np.median(gaps):
        return steps
    return Rounding.of(times, as_written=True).steps(times)


def _looks_rounded(grid: Floats, steps: Floats) -> bool:
    """Whether the times have more than two digits, or may be an even grid's that were rounded."""
    later = grid > 0
    finest = (steps[later] / grid[later]).min()
    if finest < 0.01 or len(grid) < 5:
        return bool(finest < 0.01)
    off = np.abs(np.linspace(grid[0], grid[-1], len(grid)) - grid)
    if (off <= (steps + steps[-1]) / 2).all():
        return True
    grid, shares = grid[later], steps[later] / grid[later]
    off = np.abs(np.log(np.geomspace(grid[0], grid[-1], len(grid)) / grid))
    return bool(finest < 0.09 and (off <= (shares + shares[[0, -1]].max()) / 2).all())


def _may_be_unwatched(rows: Rows, is_short: Flags, place: Integers, solution: Solution) -> bool:
    """Whether some runs may just have been watched for less long. Released ones would be ahead."""
    is_growing = rows.length < solution.network.length
    growing = np.maximum(np.bincount(place, is_growing), 1)
    ahead = (rows.length - (np.bincount(place, rows.length * is_growing) / growing)[place])[
        is_short
    ]
    if ahead.sum() < 6 * math.sqrt(ahead @ ahead):
        return True
    # Or a whole batch of them stops at one time.
    stops, sums, squares = (np.bincount(place[is_short], ahead**power) for power in (0, 1, 2))
    return bool(
        ((stops >= rows.runs / 50) & (sums < 0.3 * np.sqrt(stops * squares)) & (stops >= 20)).any()
    )


def _refuse_dependent_times(rows: Rows, solution: Solution, is_release: Flags) -> None:
    is_inside = np.diff(np.asarray(rows.run)) == 0
    gaps, moves = np.diff(rows.time)[is_inside], np.abs(np.diff(rows.length))[is_inside]
    is_uneven = len(gaps) >= _FEWEST_EVENTS and np.median(np.abs(np.diff(gaps))) > 0.2 * np.median(
        gaps
    )
    if is_uneven and moves.max() == 1 and solution.network.length > solution.network.primer + 1:
        raise InputError(
            f"{rows.table.source} seems to have a row for each event, since its times are uneven "
            "and no length moves by more than 1. Such times depend on the run. Write the lengths "
            "at times that are fixed beforehand, or give the events to --event-log."
        )
    counts = np.bincount(np.asarray(rows.run))
    spans = np.bincount(np.asarray(rows.run)[1:][is_inside], gaps, len(counts))
    is_stretched = len(np.unique(spans)) > rows.runs / 4 and spans.std() > 0.02 * spans.mean()
    if (
        is_release.sum() == rows.runs >= 10
        and np.ptp(counts) == 0
        and is_stretched
        and not is_uneven
    ):
        raise InputError(
            f"{rows.table.source} has {counts[0]:,} rows for every run, up to a last time of its "
            "own, so its times seem to depend on the release. Write the lengths at times that are "
            "fixed beforehand, or give the times of release to --samples."
        )


def _of_own_grids(rows: Rows, solution: Solution, is_release: Flags, is_last: Flags) -> Reading:
    """Each snapshot holds the first row of each run within one stretch of time."""
    sites, time, length = solution.network.length, rows.time, rows.length
    labels, run = np.unique(np.asarray(rows.run), return_inverse=True)
    is_first = np.append(True, is_last[:-1])
    before = np.where(is_first, -1e-300, np.roll(time, 1))
    has_gap = ~is_first & ~is_release
    gaps = (time - before)[has_gap]
    changes = np.abs(np.diff(gaps))[np.diff(run[has_gap]) == 0]
    steps = np.zeros(len(time))
    if not len(changes) or changes.max() > 1e-9 * time.max():  # even grids are exact
        steps[~is_release] = _steps(time[~is_release], gaps)
    early, late = np.maximum(time - steps / 2, 0), time + steps / 2
    windows = int(np.clip(MOST_CHANCES // (4 * _STRETCHES * sites), 1, _MOST_WINDOWS))
    horizon = _horizon(solution, len(labels), time.max())
    edges = horizon * np.append(np.linspace(0, 0.9, _STRETCHES), 1)
    first_stop = time[is_last & ~is_release].min(initial=math.inf)
    snapshots, completions = [], []
    for start, end in itertools.pairwise([-1e-300, *edges]):
        is_first_after = (before <= start) & (time > start)
        is_next = is_first_after & ~is_release
        used = is_next & (time <= end) & (length < sites)
        if used.any():
            snapshots.append(_windowed(early[used], late[used], length[used], run[used], windows))
        if is_next.any() and start < first_stop:
            # A run that has ended was complete at its next time, which cannot have been far off.
            found = np.tile([[max(start, 0)], [late[is_first_after].max()], [sites]], len(labels))
            found[:, run[is_next]] = early[is_next], late[is_next], length[is_next]
            completions.append(
                _windowed(found[0], found[1], found[2], np.arange(len(labels)), windows)
            )
    if not snapshots:
        raise InputError(
            f"{rows.table.source} has no incomplete copy at a time when one is to be expected, and "
            "its runs share no grid. Give the lengths at earlier times, or the times of release to "
            "--samples."
        )
    note = (
        "The runs have grids of their own, so their lengths were judged among the incomplete "
        f"copies, in {len(snapshots)} stretches of time, by one row of each run in each."
    )
    course = Course(tuple(snapshots), tuple(completions), among_growing=True)
    return Reading(course, len(labels), (note,))


def _windowed(early: Floats, late: Floats, lengths: Floats, run: Integers, most: int) -> Snapshot:
    """If the times are too many to solve for, each is widened to the nearest of fewer."""
    ends = np.unique([early, late])
    if len(ends) > most + 1:
        ends = np.unique(np.quantile(ends, np.linspace(0, 1, most + 1), method="nearest"))
    pairs = (np.searchsorted(ends, early, "right") - 1) * len(ends) + np.searchsorted(ends, late)
    kinds, window = np.unique(pairs, return_inverse=True)
    windows = ends[np.column_stack(np.divmod(kinds, len(ends)))]
    return Snapshot(windows, window, lengths, np.ones(len(run)), run)
