"""The direct engine: every fine-grained reaction is fired, with its own waiting time.

Run k lives in slot k mod n of a walker's n slots, from its start until it is entered in its block.
Runs are entered in order, so one that ends early waits in its slot, while its lane takes the next.
"""

from __future__ import annotations

import numpy as np

from copolymer.rates.network import Network
from copolymer.support.compiling import kernel, rarely
from gillespie.engines.energy import reaction_energy
from gillespie.engines.jump_table import JumpTable
from gillespie.engines.lanes import (
    LANES,
    Lanes,
    add_wait,
    arrive,
    count,
    draw,
    fire,
    leave,
    new_lanes,
    pick_up,
    put_down,
    slow_draw,
)
from gillespie.engines.streams import past_the_edge
from gillespie.engines.table_building import build_jump_table
from gillespie.engines.tally import BEGUN, FINISHED, ROW, Block, Labels, abandon, enter, labels_of
from gillespie.engines.tracing import WIDTH, Bits, Flag, Whole, lowest_bit, traced
from gillespie.engines.walker import (
    FEW_TIPS,
    FIRED,
    FROM_BELOW,
    PLACES,
    STEPS,
    TRAIL,
    VISITS,
    Record,
    Walker,
    begin,
    breaks_streak,
    end_streak,
    has_streaks,
    in_slot,
    is_released,
    new_walker,
    visit,
    visit_from,
    walk,
)

# The entry of a slot's place that holds the number of its run, from 1, and the one that is 1 if
# the run is being replayed.
_RUN, _REPLAYED = STEPS + 1, STEPS + 2

# A walker's slots take at most this much memory. Short runs vary more, and so get as many slots as
# a processor's cache holds.
_MOST_BYTES, _CACHED_BYTES = 2**26, 2**18
# So few runs are quicker one at a time, which is worth compiling for once they are long.
_FEW_RUNS, _LONG_RUN, _LONG_TEMPLATE = 3, 2**17, 2**13
# If no run has finished by this step, the first goes on alone, and may show that none ever will.
_PATIENCE = 2**23


class Direct:
    """The direct engine, set up for one network. `Engine` describes its methods."""

    name = "direct"
    window: int | None = None

    def __init__(self, network: Network) -> None:
        self.network = network
        self._labels = labels_of(network)
        self._table = build_jump_table(
            network, network.rates, reaction_energy(network), network.source, network.target
        )
        arrivals = 2 * self._table.tips * int(has_streaks(self._table))
        slot_bytes = 8 * ((network.length + 2) * (TRAIL + arrivals) + FIRED)
        wanted = LANES + max(LANES // 4, _CACHED_BYTES // slot_bytes)
        affordable = _MOST_BYTES // slot_bytes
        self.slots = min(wanted, affordable) if affordable > _FEW_RUNS else 1
        self._has_finished_a_run = False

    def new_walker(self, slots: int = 1) -> Walker:
        return new_walker(self._table, np.int64, slots=slots)

    def advance(self, walker: Walker, block: Block, seed: int, budget: int, quota: int) -> None:
        table, rounds = self._table, 0
        if block.horizon - block.first_run - block.cursor[ROW] > _FEW_RUNS < self.slots:
            rounds = min(budget - int(walker.place[STEPS::PLACES].max()), _LONG_RUN)
        arguments = (table, self._labels, walker, new_lanes(table), block, np.uint64(seed), budget)
        while True:
            quota, busy, slot = _advance(*arguments, quota, rounds)
            self._has_finished_a_run = self._has_finished_a_run or FINISHED in block.status
            if quota <= 0 or block.cursor[ROW] == len(block.status):
                return
            # The oldest run has made the most steps, so the others stay within the budget too.
            steps = int(walker.place[slot * PLACES + STEPS])
            rounds = min(budget - steps, _LONG_RUN)
            if self._goes_alone(busy, steps):
                oldest, rounds = in_slot(table, walker, slot), 0
                quota -= _walk_alone(table, oldest, min(quota, budget - steps), None)

    def _goes_alone(self, busy: int, steps: int) -> bool:
        if busy <= _FEW_RUNS:
            return steps >= _LONG_RUN or self.network.length >= _LONG_TEMPLATE
        return steps >= _PATIENCE and not self._has_finished_a_run

    def trace(self, walker: Walker, record: Record, most: int) -> int:
        table = self._table
        if not walker.place[_REPLAYED]:  # the start is counted again, by its side
            walker.place[_REPLAYED] = 1
            walker.trail.reshape(-1, TRAIL)[table.primer, VISITS:] = 0
            visit_from(table, walker, table.primer, table.start, FROM_BELOW)
        return _walk_alone(table, walker, most, record)


@kernel
def _advance(
    table: JumpTable,
    labels: Labels,
    walker: Walker,
    lanes: Lanes,
    block: Block,
    seed: np.uint64,
    budget: int,
    quota: int,
    most_rounds: int,
) -> tuple[int, int, int]:
    """Returns the quota left, the lanes that were busy, and the slot of the oldest run."""
    slots, end = len(walker.place) // PLACES, block.first_run + len(block.status)
    oldest = upcoming = block.first_run + block.cursor[ROW]
    busy = rounds = slot = 0
    while oldest < end:
        slot = oldest % slots
        is_held, is_going, is_finished = _stage(table, walker, slot, oldest, budget)
        if is_held and not is_going:
            if is_finished:
                is_replayed = walker.place[slot * PLACES + _REPLAYED]
                enter(block, labels, walker, slot, table.tips == FEW_TIPS and not is_replayed)
            else:
                _abandon(table, walker, block, slot)
            oldest += 1
            upcoming += upcoming < oldest
            quota -= table.tips * len(table.ahead) // 4
            continue

        while busy < LANES and upcoming < block.horizon and upcoming < oldest + slots:
            free = upcoming % slots
            is_held, is_going, is_finished = _stage(table, walker, free, upcoming, budget)
            if not is_held:
                _begin(table, labels, walker, free, seed, upcoming)
            if is_going or not is_held:
                pick_up(table, walker, lanes, busy, free, rounds)
                busy += 1
            upcoming += 1
        block.cursor[BEGUN] = 1
        if quota <= 0 or rounds >= most_rounds:
            break

        # In a round, every busy lane makes one jump.
        in_use, released = (1 << busy) - 1, 0
        while not released and quota > 0 and rounds < most_rounds:
            rounds, quota = rounds + 1, quota - busy
            first = 0
            while first < busy:
                draw(lanes, first)
                first += WIDTH
            first = slow = moving = 0
            while first < busy:
                slow_here, moving_here = fire(table, lanes, first)
                slow, moving = slow | slow_here << first, moving | moving_here << first
                first += WIDTH
            lane = 0
            while lane < busy:
                count(walker, lanes, lane)
                lane += 1
            slow, moving = slow & in_use, moving & in_use
            while slow:
                lane, slow = lowest_bit(slow), slow & (slow - 1)
                bits, stream = slow_draw(lanes, lane)
                add_wait(table, lanes, lane, past_the_edge(bits, stream))
            while moving:
                lane, moving = lowest_bit(moving), moving & (moving - 1)
                position, home = leave(table, walker, lanes, lane)
                if rarely(breaks_streak(table, walker, position, home)):
                    end_streak(walker, table.tips, position)
                released |= arrive(table, walker, lanes, lane, position, home) << lane

        while released:  # the last busy lane fills each gap, unless it is released too
            busy -= 1
            free = put_down(table, walker, lanes, busy, rounds)
            if released >> busy:
                released ^= 1 << busy
            else:
                lane, released = lowest_bit(released), released & (released - 1)
                put_down(table, walker, lanes, lane, rounds)
                pick_up(table, walker, lanes, lane, free, rounds)
    lane = 0
    while lane < busy:
        put_down(table, walker, lanes, lane, rounds)
        lane += 1
    return quota, busy, slot


@traced
def _stage(
    table: JumpTable, walker: Walker, slot: Whole, number: Whole, budget: Whole
) -> tuple[Flag, Flag, Flag]:
    """Whether a slot holds this run, and if so whether it goes on, or has finished in budget."""
    run = in_slot(table, walker, slot)
    held, steps, released = run.place[_RUN], run.place[STEPS], is_released(run)
    return held == number + 1, (released ^ True) & (steps < budget), released & (budget >= steps)


@traced
def _begin(
    table: JumpTable, labels: Labels, walker: Walker, slot: Whole, seed: Bits, number: Whole
) -> None:
    run = in_slot(table, walker, slot)
    begin(table, run, labels.counter.size, seed, number)
    visit(table, run, table.primer, table.start)
    run.place[_RUN] = number + 1


@traced
def _abandon(table: JumpTable, walker: Walker, block: Block, slot: Whole) -> None:
    abandon(block, in_slot(table, walker, slot))


@kernel
def _walk_alone(table: JumpTable, walker: Walker, most: int, record: Record | None) -> int:
    return walk(table, walker, most, True, record)
