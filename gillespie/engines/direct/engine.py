"""The direct engine: every fine-grained reaction is fired, with its own waiting time.

Run k lives in slot k mod n of a walker's n slots, from its start until it is entered in its block.
Runs are entered in order, so one that ends early waits in its slot, while its lane takes the next.
"""

from __future__ import annotations

import numpy as np

from copolymer.rates.network import Network
from copolymer.support.compiling import kernel
from gillespie.engines.direct.lanes import (
    LANES,
    Lanes,
    close_gaps,
    make_round,
    new_lanes,
    pick_up,
    put_down,
)
from gillespie.engines.direct.walk import walk
from gillespie.engines.energy import reaction_energy
from gillespie.engines.jump_table import JumpTable
from gillespie.engines.table_building import build_jump_table, check_jump_table_size
from gillespie.engines.tally import BEGUN, FINISHED, ROW, Block, Labels, abandon, enter, labels_of
from gillespie.engines.time_grid import Watch, hand_in, start_watch, watch_in
from gillespie.engines.vectors.operations import Bits, Flag, Whole, negated
from gillespie.engines.vectors.tracing import traced
from gillespie.engines.walker import (
    FIRED,
    FROM_BELOW,
    PLACES,
    STEPS,
    TRAIL,
    VISITS,
    Record,
    Walker,
    begin,
    has_streaks,
    in_slot,
    is_released,
    new_walker,
    visit,
    visit_from,
)

# The entry of a slot's place that holds the number of its run, from 1, and the one that is 1 if
# the run is being replayed.
_RUN, _REPLAYED = STEPS + 1, STEPS + 2

# A walker's slots take at most this much memory. Short runs vary more, and so get as many slots as
# a processor's cache holds.
_MOST_BYTES, _CACHED_BYTES = 2**26, 2**18
# So few runs are quicker one at a time.
_FEW_RUNS = 4
# After this many rounds, the lanes are asked whether they are still worth it.
_MOST_ROUNDS = 2**17
# If no run has finished by this step, the first goes on alone, and may show that none ever will.
_PATIENCE = 2**23


class Direct:
    """The direct engine, set up for one network. `Engine` describes its methods."""

    name = "direct"
    window: int | None = None

    def __init__(self, network: Network) -> None:
        check_jump_table_size(network)
        self.network = network
        self._labels = labels_of(network)
        self._table = build_jump_table(
            network, network.rates, reaction_energy(network), network.source, network.target
        )
        arrivals = 2 * self._table.tips if has_streaks(self._table) else 0
        slot_bytes = 8 * ((network.length + 2) * (TRAIL + arrivals) + FIRED)
        wanted = LANES + max(LANES // 4, _CACHED_BYTES // slot_bytes)
        affordable = _MOST_BYTES // slot_bytes
        self.slots = min(wanted, affordable) if affordable > _FEW_RUNS else 1
        self._has_finished_a_run = False

    def new_walker(self, slots: int = 1, spare: int = 0) -> Walker:
        return new_walker(self._table, np.int64, spare, slots)

    def advance(self, walker: Walker, block: Block, seed: int, budget: int, quota: int) -> None:
        table, lanes, steps_made = self._table, new_lanes(self._table), walker.place[STEPS::PLACES]
        watch = block.notes and watch_in(walker.spare, len(steps_made), block.notes)
        runs_left = block.horizon - block.first_run - block.cursor[ROW]
        rounds = 0
        if min(runs_left, self.slots) > _FEW_RUNS:
            rounds = min(budget - int(steps_made.max()), _MOST_ROUNDS)
        arguments = (table, self._labels, walker, lanes, block, watch, np.uint64(seed), budget)
        while True:
            quota, busy, slot = _advance(*arguments, quota, rounds)
            self._has_finished_a_run = self._has_finished_a_run or FINISHED in block.status
            if quota <= 0 or block.cursor[ROW] == len(block.status):
                return
            # The oldest run has made the most steps, so the others stay within the budget too.
            steps = int(steps_made[slot])
            rounds = min(budget - steps, _MOST_ROUNDS)
            if self._goes_alone(busy, steps):
                oldest, its_watch = in_slot(table, walker, slot), watch and watch.of_slot(slot)
                quota -= _walk_alone(table, oldest, min(quota, budget - steps), None, its_watch)
                rounds = 0

    def _goes_alone(self, busy: int, steps: int) -> bool:
        return busy <= _FEW_RUNS or (steps >= _PATIENCE and not self._has_finished_a_run)

    def trace(self, walker: Walker, record: Record, most: int) -> int:
        table = self._table
        if not walker.place[_REPLAYED]:  # the start is counted again, by its side
            walker.place[_REPLAYED] = 1
            walker.trail.reshape(-1, TRAIL)[table.primer, VISITS:] = 0
            visit_from(table, walker, table.primer, table.start, FROM_BELOW)
        return _walk_alone(table, walker, most, record, None)


@kernel
def _advance(
    table: JumpTable,
    labels: Labels,
    walker: Walker,
    lanes: Lanes,
    block: Block,
    watch: Watch | None,
    seed: Bits,
    budget: int,
    quota: int,
    most_rounds: int,
) -> tuple[int, int, int]:
    """Returns the quota left, the lanes that were busy, and the slot of the oldest run."""
    slots, end = len(walker.place) // PLACES, block.first_run + len(block.status)
    oldest = upcoming = block.first_run + block.cursor[ROW]
    cost_of_entering = table.tips * len(table.ahead) // 4  # in steps, roughly
    busy = rounds = slot = 0
    while oldest < end:
        # If the oldest run has ended, it goes into the block.
        slot = oldest % slots
        is_held, is_going, is_finished = _stage(table, walker, slot, oldest, budget)
        if is_held and not is_going:
            if is_finished:
                if watch is not None:
                    hand_in(watch, slot, block.notes, block.cursor[ROW], len(table.ahead) - 1)  # type: ignore[arg-type]
                is_replayed = walker.place[slot * PLACES + _REPLAYED]
                enter(block, labels, walker, slot, not (has_streaks(table) or is_replayed))
            else:
                _abandon(table, walker, block, slot)
            oldest += 1
            upcoming = max(upcoming, oldest)
            quota -= cost_of_entering
            continue

        # Idle lanes take the next runs, new or paused.
        while busy < LANES and upcoming < block.horizon and upcoming < oldest + slots:
            free = upcoming % slots
            is_held, is_going, is_finished = _stage(table, walker, free, upcoming, budget)
            if not is_held:
                _begin(table, labels, walker, free, seed, upcoming)
                if watch is not None:
                    start_watch(watch, free, table.primer)
            if is_going or not is_held:
                pick_up(table, walker, lanes, busy, free, rounds)
                busy += 1
            upcoming += 1
        block.cursor[BEGUN] = 1
        if quota <= 0 or rounds >= most_rounds:
            break

        # All of them go on until some run is released.
        released = 0
        while not released and quota > 0 and rounds < most_rounds:
            released = make_round(table, walker, lanes, busy, watch)
            rounds, quota = rounds + 1, quota - busy
        busy = close_gaps(table, walker, lanes, busy, released, rounds)
    for lane in range(busy):
        put_down(table, walker, lanes, lane, rounds)
    return quota, busy, slot


@traced
def _stage(
    table: JumpTable, walker: Walker, slot: Whole, number: Whole, budget: Whole
) -> tuple[Flag, Flag, Flag]:
    """Whether a slot holds this run, and if so whether it goes on, or has finished in budget."""
    run = in_slot(table, walker, slot)
    held, steps, released = run.place[_RUN], run.place[STEPS], is_released(run)
    return held == number + 1, negated(released) & (steps < budget), released & (steps <= budget)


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
def _walk_alone(
    table: JumpTable, walker: Walker, most: int, record: Record | None, watch: Watch | None
) -> int:
    return walk(table, walker, most, True, record, watch)
