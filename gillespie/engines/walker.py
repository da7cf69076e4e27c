"""Runs in progress: where they are, and what they have counted so far."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from copolymer.support.values import Floats
from gillespie.engines.arrays import Counts, Int64s, Words, padded
from gillespie.engines.jump_table import NO_REACTION, STATE_MASK, JumpTable, move_of, tip_of
from gillespie.engines.streams import open_stream, store
from gillespie.engines.vectors.operations import Bits, Flag, Whole, clear, view, where
from gillespie.engines.vectors.tracing import traced

# Entries of Walker.place. Those between STEPS and WIPED belong to the engine.
LENGTH, STATE, STEPS = range(3)
WIPED, PLACES = 7, 8  # WIPED is 1 while the times and visits are known to be 0
# Entries of Walker.totals. The clock stands at the last arrival, and the dwell adds to it.
CLOCK, DWELL, ENERGY = range(3)
TOTALS = 3
# Entries of Walker.trail for each length: the bits of its last completed state, the time spent
# there, and its visits. Two letters make so few tips that each has its own count of those. With
# more, the trail has the visits since the tip last changed, its *streak*, and all those before.
HOME, TIME, VISITS = range(3)
STREAK, EARLIER, FEW_TIPS = VISITS, VISITS + 1, 4
TRAIL = VISITS + FEW_TIPS
# Last index of Walker.arrivals.
FROM_BELOW, FROM_ABOVE = range(2)
FIRED = NO_REACTION + 1


class Walker(NamedTuple):
    """Everything about a run that changes. Kernels pause and resume from it.

    The arrays are flat. A walker with several *slots* holds a run in each, and every array is then
    those of the single runs, end to end. A length that is counted on through the slots before a
    run's own is a *position*, and serves wherever a function here takes a length.

    The direct engine counts visits in the trail, and turns to the far larger table of arrivals
    only when a streak ends. Replays and the leap engine must know from which side a tip was
    reached, and count every visit in that table.
    """

    stream: Words
    place: Int64s
    totals: Floats
    trail: Floats  # [length, entry]; its homes spell the copy
    arrivals: Floats  # [length, tip, side]
    fired: Counts  # [reaction]
    spare: Floats  # for the engine, or for a `Watch`


class Record(NamedTuple):
    """Where a walk writes each step's result, when it is replayed."""

    time: Floats
    length: Int64s
    state: Int64s
    reaction: Int64s


def new_walker(table: JumpTable, count_type: type, spare: int = 0, slots: int = 1) -> Walker:
    """A walker on which no run has begun."""
    lengths = len(table.ahead)
    trail = padded(slots * lengths * TRAIL)
    homes = trail.view(np.int64).reshape(slots, lengths, TRAIL)[..., HOME]
    homes[:, : table.primer + 1] = table.primer_homes
    place = padded(slots * PLACES, np.int64)
    place[WIPED::PLACES] = 1
    return Walker(
        padded(slots * 4, np.uint64),
        place,
        padded(slots * TOTALS),
        trail,
        np.zeros(slots * lengths * table.tips * 2),  # much of it may never be touched
        padded(slots * FIRED, count_type),
        padded(slots * spare),
    )


def in_slot(table: JumpTable, walker: Walker, slot: Whole) -> Walker:
    """One slot, as a walker of its own, without the spare room."""
    lengths = table.ahead.size
    sizes = (4, PLACES, TOTALS, lengths * TRAIL, lengths * table.tips * 2, FIRED, 0)
    return Walker._make(
        getattr(walker, name)[slot * size : slot * size + size]
        for name, size in zip(Walker._fields, sizes, strict=True)
    )


@traced
def begin(table: JumpTable, walker: Walker, reactions: Whole, seed: Bits, run: Whole) -> None:
    """Put a walker at the start of a run. The caller counts that as a visit."""
    store(walker.stream, open_stream(seed, run))
    is_wiped = walker.place[WIPED] == 1
    clear(walker.arrivals, where(is_wiped, 0, walker.arrivals.size))
    trail = walker.trail[table.primer * TRAIL : walker.trail.size]
    clear(trail, where(is_wiped, 0, trail.size))
    for array in (walker.place, walker.totals):
        clear(array)
    clear(walker.fired, reactions)
    walker.place[LENGTH], walker.place[STATE] = table.primer, table.start
    set_home(walker, table.primer, table.start)


@traced
def tip_at(walker: Walker, length: Whole) -> Whole:
    """The last two letters of a part of the copy."""
    return tip_of(home_at(walker, length))


@traced
def home_at(walker: Walker, length: Whole) -> Whole:
    """The word of a completed state that the copy has passed through."""
    return view(walker.trail[length * TRAIL + HOME], int)


@traced
def set_home(walker: Walker, length: Whole, home: Whole) -> None:
    """Note the completed state that a run has reached."""
    walker.trail[length * TRAIL + HOME] = view(home, float)


@traced
def is_released(walker: Walker) -> Flag:
    """Whether a run is over."""
    return (walker.place[LENGTH] + 1) * TRAIL >= walker.trail.size


@traced
def destination(walker: Walker, length: Whole, outcome: Whole, ahead: Whole) -> tuple[Whole, Whole]:
    """The length and home that a move leads to. `ahead` is the table's, for the old length."""
    move = move_of(outcome)
    length = length + move
    return length, where(move < 0, home_at(walker, length), (outcome & STATE_MASK) + ahead)


@traced
def breaks_streak(table: JumpTable, walker: Walker, length: Whole, home: Whole) -> Flag:
    """Whether a run comes back to a length with another tip, which has no count in the trail."""
    # As a whole number, since the count is only compared with 0.
    streak = where(has_streaks(table), view(walker.trail[length * TRAIL + STREAK], int), 0)
    return where(home_at(walker, length) == home, 0, streak) > 0


@traced
def has_streaks(table: JumpTable) -> Flag:
    """Whether the trail counts streaks, and not each tip."""
    return table.tips != FEW_TIPS


@traced
def end_streak(walker: Walker, tips: Whole, length: Whole) -> None:
    """Move the visits of a length's present tip to the arrivals."""
    streak = walker.trail[length * TRAIL + STREAK]
    walker.arrivals[2 * (length * tips + tip_at(walker, length))] += streak
    walker.trail[length * TRAIL + EARLIER] += streak
    walker.trail[length * TRAIL + STREAK] = 0


@traced
def visit(table: JumpTable, walker: Walker, length: Whole, home: Whole) -> None:
    """Arrive at a completed state, once any streak that this breaks has been ended."""
    set_home(walker, length, home)
    counter = where(has_streaks(table), STREAK, VISITS + tip_of(home))
    walker.trail[length * TRAIL + counter] += 1


@traced
def visit_from(table: JumpTable, walker: Walker, length: Whole, home: Whole, side: Whole) -> None:
    """The same, but counted among the arrivals."""
    set_home(walker, length, home)
    walker.arrivals[2 * (length * table.tips + tip_of(home)) + side] += 1
