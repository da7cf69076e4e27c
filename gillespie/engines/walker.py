"""Runs in progress, and the loop that walks a jump table: Gillespie's direct method."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from copolymer.support.compiling import rarely, subroutine
from copolymer.support.values import Floats
from gillespie.engines.arrays import Counts, Int64s, Words, padded
from gillespie.engines.jump_table import (
    MOVE_SHIFT,
    NO_REACTION,
    STATE_MASK,
    JumpTable,
    aim,
    look_up,
    moves,
    reaction_of,
    state_after,
    tip_of,
)
from gillespie.engines.streams import (
    Stream,
    fetch,
    next_bits,
    open_stream,
    past_the_edge,
    store,
    ziggurat,
)
from gillespie.engines.tracing import Bits, Flag, Real, Whole, as_type, traced, view, where
from gillespie.engines.tracing import clear as clear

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
    those of the single runs, end to end.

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
    spare: Floats  # for the engine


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
    """One slot, as a walker of its own."""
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
    is_used = walker.place[WIPED] ^ 1
    clear(walker.arrivals, is_used * walker.arrivals.size)
    trail = walker.trail[table.primer * TRAIL : walker.trail.size]
    clear(trail, is_used * trail.size)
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
    return view(walker.trail[length * TRAIL + HOME], np.int64)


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
    """The length and home that a move leads to."""
    move = (outcome << (62 - MOVE_SHIFT)) >> 62
    length = length + move
    return length, where(move < 0, home_at(walker, length), (outcome & STATE_MASK) + ahead)


@traced
def breaks_streak(table: JumpTable, walker: Walker, length: Whole, home: Whole) -> Flag:
    """Whether a run comes back to a length with another tip, which has no count in the trail."""
    streak = view(walker.trail[length * TRAIL + STREAK], np.int64) * has_streaks(table)
    return where(home_at(walker, length) == home, 0, streak) >= 1


def has_streaks(table: JumpTable) -> Whole:
    """1 if the trail counts streaks, and 0 if it counts each tip."""
    return as_type(table.tips == FEW_TIPS, np.int64) ^ 1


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
    walker.trail[length * TRAIL + VISITS + (tip_of(home) & has_streaks(table) - 1)] += 1


@traced
def visit_from(table: JumpTable, walker: Walker, length: Whole, home: Whole, side: Whole) -> None:
    """The same, but counted among the arrivals."""
    set_home(walker, length, home)
    walker.arrivals[2 * (length * table.tips + tip_of(home)) + side] += 1


@traced
def _fire(
    table: JumpTable, walker: Walker, state: Whole, stream: Stream
) -> tuple[Whole, Real, Real, Stream]:
    bits, stream = next_bits(stream)
    outcome, wait, energy = look_up(table, *aim(state, bits))
    walker.fired[reaction_of(outcome)] += 1
    return outcome, wait, energy, stream


@subroutine
def walk(
    table: JumpTable, walker: Walker, most: int, timed: bool | None, record: Record | None
) -> int:
    """Make the jumps of one run, stopping at the release, and return how many were made."""
    place, totals = walker.place, walker.totals
    stream = fetch(walker.stream)
    length, state = place[LENGTH], place[STATE]
    home = home_at(walker, length)
    clock, dwell, energy = totals[CLOCK], totals[DWELL], totals[ENERGY]
    released = len(table.ahead) - 1
    walker.fired[NO_REACTION] = 0
    left = most
    while left > 0 and length != released:
        while True:
            outcome, wait, consumed, stream = _fire(table, walker, state, stream)
            state = state_after(outcome, home)
            if timed is not None:
                bits, stream = next_bits(stream)
                exponential, is_past = ziggurat(bits)
                if rarely(is_past):
                    exponential, stream = past_the_edge(bits, stream)
                dwell += exponential * wait
                energy += consumed
            left -= 1
            if record is not None or rarely(left == 0) or moves(outcome):
                break
        if moves(outcome):
            if timed is not None:
                walker.trail[length * TRAIL + TIME] += dwell
                clock, dwell = clock + dwell, 0.0
            length, home = destination(walker, length, outcome, table.ahead[length])
            if timed is None or record is not None:
                visit_from(table, walker, length, home, outcome >> MOVE_SHIFT + 1 & FROM_ABOVE)
            else:
                if rarely(breaks_streak(table, walker, length, home)):
                    end_streak(walker, table.tips, length)
                visit(table, walker, length, home)
            state = state_after(outcome, home)
        if record is not None:
            row = most - left - 1
            record.time[row], record.length[row] = clock + dwell, length
            record.state[row], record.reaction[row] = state, reaction_of(outcome)
    store(walker.stream, stream)
    place[LENGTH], place[STATE] = length, state
    place[STEPS] += most - left - np.int64(walker.fired[NO_REACTION])
    totals[CLOCK], totals[DWELL], totals[ENERGY] = clock, dwell, energy
    return most - left
