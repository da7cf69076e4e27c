"""The steps of many runs at once, each in a *lane*, with the draws and results of `walker.walk`.

One run must wait for each look-up in the table before it can start the next. Lanes do not depend
on each other, so their look-ups overlap, and their arithmetic is done a vector at a time. The few
lanes that need more, a slow exponential or a move, are noted in a mask and served afterwards, which
spares a branch for each jump. `direct` has the loop.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from copolymer.support.values import Floats
from gillespie.engines.arrays import Int64s, Words, padded
from gillespie.engines.jump_table import (
    NO_REACTION,
    WAIT,
    JumpTable,
    aim,
    look_up,
    moves,
    reaction_of,
    state_after,
)
from gillespie.engines.streams import Stream, fetch, next_bits, store, ziggurat
from gillespie.engines.tracing import (
    Bits,
    Flag,
    Real,
    Whole,
    as_mask,
    prefetch,
    set_vector,
    traced,
    vector_at,
    view,
    where,
)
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
    destination,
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


@traced
def draw(lanes: Lanes, first: Whole) -> None:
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
def fire(table: JumpTable, lanes: Lanes, first: Whole) -> tuple[Whole, Whole]:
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
def count(walker: Walker, lanes: Lanes, lane: Whole) -> None:
    """Count the reaction that a lane fired."""
    walker.fired[lanes.wholes[_COUNTER + lane]] += 1


@traced
def slow_draw(lanes: Lanes, lane: Whole) -> tuple[Bits, Stream]:
    """The word and stream from which to finish a slow exponential."""
    return lanes.words[_WAIT_BITS + lane], _stream_of(lanes, lane)


@traced
def add_wait(table: JumpTable, lanes: Lanes, lane: Whole, drawn: tuple[Real, Stream]) -> None:
    """Add the wait that `fire` left out."""
    exponential, stream = drawn
    wait = view(table.cells[lanes.wholes[_CELL + lane] + WAIT], float)
    lanes.reals[_DWELL + lane] += exponential * wait
    _set_stream(lanes, lane, stream)


@traced
def leave(table: JumpTable, walker: Walker, lanes: Lanes, lane: Whole) -> tuple[Whole, Whole]:
    """End a lane's stay at one length. Returns the position and home that its move leads to."""
    wholes, reals = lanes.wholes, lanes.reals
    position, outcome = wholes[_POSITION + lane], wholes[_OUTCOME + lane]
    dwell, ahead = reals[_DWELL + lane], table.ahead[position - wholes[_ORIGIN + lane]]
    walker.trail[position * TRAIL + TIME] += dwell
    reals[_CLOCK + lane] += dwell
    reals[_DWELL + lane] = 0
    prefetch(walker.trail, (position + 3) * TRAIL - 1)  # so many runs do not fit in the first cache
    return destination(walker, position, outcome, ahead)


@traced
def arrive(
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
    """Give a lane a run."""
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
