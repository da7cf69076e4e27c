"""The steps of many runs at once, each in a *lane*, with the draws and results of `walk.walk`.

One run must wait for each look-up in the table before it can start the next. Lanes do not depend
on each other, so their look-ups overlap, and their arithmetic is done a vector at a time. The few
lanes that need more, a slow exponential or a move, are noted in a mask and served afterwards, which
spares a branch for each jump.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from copolymer.support.compiling import inlined, rarely
from copolymer.support.values import Floats
from gillespie.engines.arrays import Int64s, Words, padded
from gillespie.engines.jump_table import (
    NO_REACTION,
    WAIT,
    JumpTable,
    aim,
    look_up,
    move_of,
    moves,
    reaction_of,
    state_after,
)
from gillespie.engines.streams import Stream, fetch, next_bits, past_the_edge, store, ziggurat
from gillespie.engines.time_grid import Watch, note_move
from gillespie.engines.vectors.operations import (
    WIDTH,
    Bits,
    Flag,
    Real,
    Whole,
    as_mask,
    pop_lowest,
    prefetch,
    set_vector,
    vector_at,
    view,
    where,
)
from gillespie.engines.vectors.tracing import traced
from gillespie.engines.walker import (
    CLOCK,
    DWELL,
    ENERGY,
    FIRED,
    LENGTH,
    STATE,
    STEPS,
    TIME,
    TRAIL,
    Walker,
    breaks_streak,
    destination,
    end_streak,
    home_at,
    in_slot,
    visit,
)

LANES = 56  # a mask of them fits in a word

# Where each field starts in Lanes.words,
*_STREAM, _WAIT_BITS, _WORDS = range(0, 6 * LANES, LANES)
# in Lanes.reals,
_CLOCK, _DWELL, _ENERGY, _REALS = range(0, 4 * LANES, LANES)
_TOTALS = {CLOCK: _CLOCK, DWELL: _DWELL, ENERGY: _ENERGY}
# and in Lanes.wholes. The position is the length, and the counter a reaction, counted on through
# the slots before the lane's own.
_SLOT, _POSITION, _ORIGIN, _FIRST_COUNTER, _COUNTER = range(0, 5 * LANES, LANES)
_OUTCOME, _HOME, _CELL, _DRAW, _WHOLES = range(5 * LANES, 10 * LANES, LANES)


class Lanes(NamedTuple):
    """What a jump works on: [field, lane]. The rest of each run stays in its walker's slot."""

    words: Words
    wholes: Int64s
    reals: Floats


def new_lanes(table: JumpTable) -> Lanes:
    """Idle lanes. Those that share a vector with a busy one walk too, but are never counted."""
    room = padded(_WORDS + _WHOLES + _REALS, np.int64)
    lanes = Lanes(room[:_WORDS].view(np.uint64), room[_WORDS:-_REALS], room[-_REALS:].view(float))
    lanes.wholes[_OUTCOME:_CELL] = table.start
    return lanes


@inlined
def make_round(
    table: JumpTable, walker: Walker, lanes: Lanes, busy: int, watch: Watch | None
) -> int:
    """Make one jump in each busy lane, and return the mask of those that it releases."""
    for first in range(0, busy, WIDTH):
        _draw(lanes, first)
    slow = moving = released = 0
    for first in range(0, busy, WIDTH):
        slow_here, moving_here = _fire(table, lanes, first)
        slow |= slow_here << first
        moving |= moving_here << first
    for lane in range(busy):
        _count(walker, lanes, lane)
    in_use = (1 << busy) - 1
    slow, moving = slow & in_use, moving & in_use
    while slow:
        lane, slow = pop_lowest(slow)
        bits, stream = _slow_draw(lanes, lane)
        _add_wait(table, lanes, lane, past_the_edge(bits, stream))
    while moving:
        lane, moving = pop_lowest(moving)
        if watch is not None:
            slot, length, move, since, dwell = _stay(lanes, lane)
            note_move(watch, slot, length, move, since, dwell)
        position, home = _leave(table, walker, lanes, lane)
        if rarely(breaks_streak(table, walker, position, home)):
            end_streak(walker, table.tips, position)
        released |= _arrive(table, walker, lanes, lane, position, home) << lane
    return released


@inlined
def close_gaps(
    table: JumpTable, walker: Walker, lanes: Lanes, busy: int, released: int, rounds: int
) -> int:
    """Put down the released runs, and move the last others into their lanes. Returns `busy`."""
    while released:
        busy -= 1
        last_slot = put_down(table, walker, lanes, busy, rounds)
        last_lane = 1 << busy
        if released & last_lane:
            released ^= last_lane
        else:
            lane, released = pop_lowest(released)
            put_down(table, walker, lanes, lane, rounds)
            pick_up(table, walker, lanes, lane, last_slot, rounds)
    return busy


@traced
def _draw(lanes: Lanes, first: Whole) -> None:
    """Draw the two random words of a jump, in a vector of lanes."""
    a, b, c, d = (vector_at(lanes.words, word + first) for word in _STREAM)
    jump_bits, stream = next_bits((a, b, c, d))
    wait_bits, stream = next_bits(stream)
    for field, bits in zip((*_STREAM, _WAIT_BITS), (*stream, wait_bits), strict=True):
        set_vector(lanes.words, field + first, bits)
    state = state_after(*(vector_at(lanes.wholes, field + first) for field in (_OUTCOME, _HOME)))
    for field, value in zip((_CELL, _DRAW), aim(state, jump_bits), strict=True):
        set_vector(lanes.wholes, field + first, value)


@traced
def _fire(table: JumpTable, lanes: Lanes, first: Whole) -> tuple[Whole, Whole]:
    """Make the jumps that were drawn. Returns the masks of slow exponentials and of moves."""
    wholes, reals = lanes.wholes, lanes.reals
    cell, drawn, counter = (vector_at(wholes, at + first) for at in (_CELL, _DRAW, _FIRST_COUNTER))
    dwell, energy = (vector_at(reals, field + first) for field in (_DWELL, _ENERGY))
    exponential, is_slow = ziggurat(vector_at(lanes.words, _WAIT_BITS + first))
    outcome, wait, consumed = look_up(table, cell, drawn)
    set_vector(wholes, _OUTCOME + first, outcome)
    set_vector(wholes, _COUNTER + first, counter + reaction_of(outcome))
    set_vector(reals, _DWELL + first, dwell + where(is_slow, 0, exponential) * wait)
    set_vector(reals, _ENERGY + first, energy + consumed)
    return as_mask(is_slow), as_mask(moves(outcome))


@traced
def _count(walker: Walker, lanes: Lanes, lane: Whole) -> None:
    """Count the reaction that a lane fired."""
    walker.fired[lanes.wholes[_COUNTER + lane]] += 1


@traced
def _slow_draw(lanes: Lanes, lane: Whole) -> tuple[Bits, Stream]:
    """The word and stream from which to finish a slow exponential."""
    return lanes.words[_WAIT_BITS + lane], _stream_of(lanes, lane)


@traced
def _add_wait(table: JumpTable, lanes: Lanes, lane: Whole, drawn: tuple[Real, Stream]) -> None:
    """Add the wait that `_fire` left out."""
    exponential, stream = drawn
    wait = view(table.cells[lanes.wholes[_CELL + lane] + WAIT], float)
    lanes.reals[_DWELL + lane] += exponential * wait
    _set_stream(lanes, lane, stream)


@traced
def _stay(lanes: Lanes, lane: Whole) -> tuple[Whole, Whole, Whole, Real, Real]:
    """The arguments of `note_move`, for a lane that is about to move."""
    wholes, reals = lanes.wholes, lanes.reals
    length = wholes[_POSITION + lane] - wholes[_ORIGIN + lane]
    move = move_of(wholes[_OUTCOME + lane])
    return wholes[_SLOT + lane], length, move, reals[_CLOCK + lane], reals[_DWELL + lane]


@traced
def _leave(table: JumpTable, walker: Walker, lanes: Lanes, lane: Whole) -> tuple[Whole, Whole]:
    """End a lane's stay at one length. Returns the position and home that its move leads to."""
    wholes, reals = lanes.wholes, lanes.reals
    position, outcome = wholes[_POSITION + lane], wholes[_OUTCOME + lane]
    dwell, ahead = reals[_DWELL + lane], table.ahead[position - wholes[_ORIGIN + lane]]
    walker.trail[position * TRAIL + TIME] += dwell
    reals[_CLOCK + lane] += dwell
    reals[_DWELL + lane] = 0
    # The trails of so many runs do not fit in the first cache.
    prefetch(walker.trail, (position + 3) * TRAIL - 1)
    return destination(walker, position, outcome, ahead)


@traced
def _arrive(
    table: JumpTable, walker: Walker, lanes: Lanes, lane: Whole, position: Whole, home: Whole
) -> Flag:
    """Take a lane to its new completed state. Returns whether that was the release."""
    visit(table, walker, position, home)
    lanes.wholes[_POSITION + lane], lanes.wholes[_HOME + lane] = position, home
    return position - lanes.wholes[_ORIGIN + lane] >= table.ahead.size - 1


@traced
def pick_up(
    table: JumpTable, walker: Walker, lanes: Lanes, lane: Whole, slot: Whole, rounds: Whole
) -> None:
    """Give an idle lane a run. Its steps are told from the count of `rounds` made so far."""
    run, wholes, lengths = in_slot(table, walker, slot), lanes.wholes, table.ahead.size
    _set_stream(lanes, lane, fetch(run.stream))
    for total, field in _TOTALS.items():
        lanes.reals[field + lane] = run.totals[total]
    wholes[_SLOT + lane], wholes[_FIRST_COUNTER + lane] = slot, slot * FIRED
    wholes[_ORIGIN + lane] = slot * lengths
    wholes[_POSITION + lane] = slot * lengths + run.place[LENGTH]
    wholes[_OUTCOME + lane] = run.place[STATE]
    wholes[_HOME + lane] = home_at(run, run.place[LENGTH])
    run.fired[NO_REACTION] = rounds


@traced
def put_down(table: JumpTable, walker: Walker, lanes: Lanes, lane: Whole, rounds: Whole) -> Whole:
    """Write a lane's run back to its slot, and return the slot."""
    wholes = lanes.wholes
    slot = wholes[_SLOT + lane]
    run = in_slot(table, walker, slot)
    store(run.stream, _stream_of(lanes, lane))
    for total, field in _TOTALS.items():
        run.totals[total] = lanes.reals[field + lane]
    run.place[LENGTH] = wholes[_POSITION + lane] - wholes[_ORIGIN + lane]
    run.place[STATE] = state_after(wholes[_OUTCOME + lane], wholes[_HOME + lane])
    # In each round it fired a reaction, fired none, or was not yet in the lane.
    run.place[STEPS] += rounds - run.fired[NO_REACTION]
    return slot


def _stream_of(lanes: Lanes, lane: Whole) -> Stream:
    a, b, c, d = (lanes.words[word + lane] for word in _STREAM)
    return a, b, c, d


def _set_stream(lanes: Lanes, lane: Whole, stream: Stream) -> None:
    for word, bits in zip(_STREAM, stream, strict=True):
        lanes.words[word + lane] = bits
