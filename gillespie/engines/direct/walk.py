"""Gillespie's direct method for one run. Read it beside `gillespie.reference.simulate_run`.

Where that lists the reactions of a state and chooses among them, this looks the choice up in a
jump table. The leap engine walks its own chain of completed states with the same loop.
"""

from __future__ import annotations

from copolymer.support.compiling import rarely, subroutine
from gillespie.engines.jump_table import (
    NO_REACTION,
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
from gillespie.engines.vectors.operations import Real, Whole
from gillespie.engines.vectors.tracing import traced
from gillespie.engines.walker import (
    CLOCK,
    DWELL,
    ENERGY,
    FROM_ABOVE,
    FROM_BELOW,
    LENGTH,
    STATE,
    STEPS,
    TIME,
    TRAIL,
    Record,
    Walker,
    breaks_streak,
    destination,
    end_streak,
    home_at,
    visit,
    visit_from,
)


@subroutine
def walk(
    table: JumpTable,
    walker: Walker,
    most: int,
    timed: bool | None,
    record: Record | None,
    watch: Watch | None,
) -> int:
    """Make up to `most` jumps of a walker's only run, and return how many were made.

    Time passes unless `timed` is None. The code for whatever is None is left out when compiling.
    """
    place, totals = walker.place, walker.totals
    stream = fetch(walker.stream)
    length, state = place[LENGTH], place[STATE]
    home = home_at(walker, length)
    clock, dwell, energy = totals[CLOCK], totals[DWELL], totals[ENERGY]
    released = len(table.ahead) - 1
    walker.fired[NO_REACTION] = 0
    left = most
    while left > 0 and length != released:
        # Fire reactions until one of them reaches another completed state.
        while True:
            outcome, mean_wait, consumed, stream = _fire(table, walker, state, stream)
            state = state_after(outcome, home)
            if timed is not None:
                bits, stream = next_bits(stream)
                exponential, is_past = ziggurat(bits)
                if rarely(is_past):
                    exponential, stream = past_the_edge(bits, stream)
                dwell += exponential * mean_wait
                energy += consumed
            left -= 1
            if record is not None or rarely(left == 0) or moves(outcome):
                break
        if moves(outcome):
            # The time since the last move belongs to the length that is left.
            if watch is not None:
                note_move(watch, 0, length, move_of(outcome), clock, dwell)
            if timed is not None:
                walker.trail[length * TRAIL + TIME] += dwell
                clock, dwell = clock + dwell, 0.0
            length, home = destination(walker, length, outcome, table.ahead[length])
            if timed is None or record is not None:
                side = FROM_ABOVE if move_of(outcome) < 0 else FROM_BELOW
                visit_from(table, walker, length, home, side)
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
    place[STEPS] += most - left - int(walker.fired[NO_REACTION])
    totals[CLOCK], totals[DWELL], totals[ENERGY] = clock, dwell, energy
    return most - left


@traced
def _fire(
    table: JumpTable, walker: Walker, state: Whole, stream: Stream
) -> tuple[Whole, Real, Real, Stream]:
    bits, stream = next_bits(stream)
    outcome, mean_wait, energy = look_up(table, *aim(state, bits))
    walker.fired[reaction_of(outcome)] += 1
    return outcome, mean_wait, energy, stream
