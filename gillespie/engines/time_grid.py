"""Notes the length of each run at fixed times, and how long its passage takes. It draws nothing.

A run's length is that of its last completed state, and L + 1 once it is released.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from copolymer.support.compiling import inlined, kernel, rarely, subroutine
from copolymer.support.values import Flags, Floats
from gillespie.engines.arrays import Int64s

Lengths = NDArray[np.int32]

# How far a run is with its passage.
BEFORE, DURING, AFTER = range(3)
_NEVER_REACHED = -1


class Notes(NamedTuple):
    """What is noted of the runs in a block, and when."""

    times: Floats  # rising, and closed by infinity
    goals: Int64s  # [stage]: the length that ends each stage of the passage
    lengths: Lengths  # [run, time]
    passages: Floats  # [run]


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """What is asked of an ensemble."""

    asked: Floats  # the times, in the user's order
    passage: tuple[int, int] | None
    keeps_runs: bool

    @cached_property
    def times(self) -> Floats:
        """The same, rising and once each."""
        return np.unique(self.asked)

    @property
    def room(self) -> int:
        """The words that a `Watch` needs in each slot of a walker."""
        return 3 + len(self.times)

    def new_notes(self, runs: int) -> Notes:
        first, last = self.passage or (_NEVER_REACHED, _NEVER_REACHED)
        return Notes(
            np.append(self.times, np.inf),
            np.array([first, last, _NEVER_REACHED]),
            np.zeros((runs, len(self.times)), dtype=np.int32),
            np.zeros(runs),
        )


class Watch(NamedTuple):
    """The same for the runs in progress, by their slot."""

    times: Floats
    goals: Int64s
    passage: Floats  # [slot]: its time so far
    stage: Int64s  # [slot]
    upcoming: Int64s  # [slot]: the first of the times that the run has not passed
    lengths: Int64s  # [slot, time]

    def of_slot(self, slot: int) -> Watch:
        return Watch(self.times, self.goals, *(array[slot : slot + 1] for array in self[2:]))  # type: ignore[arg-type]


def watch_in(room: Floats, slots: int, notes: Notes) -> Watch:
    """A watch whose state is kept in a walker's spare room."""
    stage, upcoming, lengths = np.split(room[slots:].view(np.int64), [slots, 2 * slots])
    return Watch(
        notes.times, notes.goals, room[:slots], stage, upcoming, lengths.reshape(slots, -1)
    )


@inlined
def start_watch(watch: Watch, slot: int, length: int) -> None:
    watch.passage[slot] = watch.upcoming[slot] = 0
    watch.stage[slot] = DURING if length == watch.goals[BEFORE] else BEFORE


@inlined
def note_move(watch: Watch, slot: int, length: int, move: int, since: float, dwell: float) -> None:
    """A run leaves a length, which it has had from the time `since` for the time `dwell`."""
    upcoming = watch.upcoming[slot]
    while watch.times[upcoming] < since + dwell:
        watch.lengths[slot, upcoming] = length
        upcoming += 1
    watch.upcoming[slot] = upcoming
    stage = watch.stage[slot]
    if stage == DURING:  # a sum, since the difference of two late readings of the clock would round
        watch.passage[slot] += dwell
    if rarely(length + move == watch.goals[stage]):
        watch.stage[slot] = stage + 1


@subroutine
def hand_in(watch: Watch, slot: int, notes: Notes, row: int, released: int) -> None:
    """Copy what was noted of a released run to its row of a block."""
    passed = watch.upcoming[slot]
    for time in range(passed):
        notes.lengths[row, time] = watch.lengths[slot, time]
    for time in range(passed, notes.lengths.shape[1]):
        notes.lengths[row, time] = released
    notes.passages[row] = watch.passage[slot]


class GridCounts:
    """Adds up the notes of finished runs, block by block."""

    def __init__(self, grid: TimeGrid, sites: int) -> None:
        self.grid = grid
        # [time, length]. Zeros that are never written take no memory.
        self.lengths = np.zeros((len(grid.times), sites + 2), dtype=np.int64)
        # [time]: the passages that took at most this time, and more than the one before.
        self.passages = np.zeros(len(grid.times) + 1, dtype=np.int64)
        self.kept: list[tuple[Lengths, Floats]] = []

    def add(self, notes: Notes, is_finished: Flags) -> None:
        """`is_finished` has an entry for each run of the block that was started."""
        lengths, passages = notes.lengths[: len(is_finished)], notes.passages[: len(is_finished)]
        _count_lengths(lengths, is_finished, self.lengths)
        if self.grid.passage:
            np.add.at(self.passages, self.grid.times.searchsorted(passages[is_finished]), 1)
        if self.grid.keeps_runs:
            self.kept.append((lengths, passages))


@kernel
def _count_lengths(lengths: Lengths, is_finished: Flags, counts: Int64s) -> None:
    for run in range(len(lengths)):
        if is_finished[run]:
            for time in range(lengths.shape[1]):
                counts[time, lengths[run, time]] += 1
