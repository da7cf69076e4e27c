"""The leap engine: walks between completed states, then draws the fast loops in between exactly."""

from __future__ import annotations

import math

import numpy as np

from copolymer.rates.network import END_STATE, START_STATE, Network
from copolymer.support.compiling import kernel
from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from gillespie.engines.direct.walk import walk
from gillespie.engines.jump_table import JumpTable
from gillespie.engines.leap.escapes import fill_escapes
from gillespie.engines.leap.hubs import Hubs, HubScratch, hub_scratch_shapes, new_hubs
from gillespie.engines.leap.net_path import RESTORED, walk_windows
from gillespie.engines.leap.petals import (
    ADDITION,
    Petals,
    PetalScratch,
    petal_scratch_shapes,
    petals_of,
    reduce_petals,
)
from gillespie.engines.leap.restoration import restore_length
from gillespie.engines.leap.windows import Windows, new_windows
from gillespie.engines.table_building import build_jump_table
from gillespie.engines.tally import (
    BEGUN,
    MAX_TOTAL,
    OVERFLOWED,
    ROW,
    Block,
    Labels,
    abandon,
    close_row,
    enter,
    labels_of,
)
from gillespie.engines.vectors.operations import clear
from gillespie.engines.walker import (
    CLOCK,
    FROM_BELOW,
    STEPS,
    Record,
    Walker,
    begin,
    is_released,
    new_walker,
    visit_from,
)

# Products of a few rates must stay well inside a double. The paper's limits reach it at about
# stiffness 80.
MAX_RATE_RATIO = 1e40


class Leap:
    """The leap engine, set up for one network. `Engine` describes its methods."""

    name = "leap"
    slots = 1

    def __init__(self, network: Network, window: int) -> None:
        _check_stiffness(network)
        self.network = network
        self.window: int | None = window
        reduced = reduce_petals(network)
        self._labels = labels_of(network)
        self._petals = petals_of(network, reduced.plan)
        self._windows = new_windows(network, reduced, window)
        self._hubs = new_hubs(network, reduced) if network.model.shared_states else None
        fill_escapes(self._windows, self._hubs)

        rates = np.stack([reduced.rates[..., ADDITION], self._windows.shrink], axis=-1)
        ends = np.array([START_STATE, END_STATE])
        self._jumps = build_jump_table(network, rates, np.zeros_like(rates), ends, ends[::-1])

        # A jump table is the quicker walk, where there is no flicker left to sum.
        follows_net_path = window > 1 or self._hubs is not None
        sojourns = (2 * (network.length + 2) * network.letters**2 if follows_net_path else 0,)
        among_hubs = [] if self._hubs is None else hub_scratch_shapes(self._hubs, self._windows)
        # The counts that each run starts afresh come first: sojourns, ways and crossings.
        self._shapes = [sojourns, *among_hubs, *petal_scratch_shapes(self._petals)]
        self._counts = sum(map(math.prod, [sojourns, *among_hubs[:2]]))

    def new_walker(self, slots: int = 1, spare: int = 0) -> Walker:
        return new_walker(self._jumps, float, sum(map(math.prod, self._shapes)) + spare)

    def advance(self, walker: Walker, block: Block, seed: int, budget: int, quota: int) -> None:
        sojourns, counts, scratch = self._carve(walker)
        walking = (self._jumps, self._windows, self._hubs, counts, sojourns, walker)
        restoring = (self._petals, scratch, self._labels, block)
        _advance(*walking, *restoring, self._counts, np.uint64(seed), budget, quota)

    def trace(self, walker: Walker, record: Record, most: int) -> int:
        sojourns, counts, _ = self._carve(walker)
        return _trace(
            self._jumps, self._windows, self._hubs, counts, sojourns, walker, most, record
        )

    def _carve(self, walker: Walker) -> tuple[Floats, HubScratch | None, PetalScratch]:
        """The parts of a walker's spare room."""
        pieces, first = [], 0
        for shape in self._shapes:
            pieces.append(walker.spare[first : (first := first + math.prod(shape))].reshape(shape))
        split = -len(PetalScratch._fields)
        counts = None if self._hubs is None else HubScratch(*pieces[1:split])
        return pieces[0], counts, PetalScratch(*pieces[split:])


def _check_stiffness(network: Network) -> None:
    rates = network.rates
    slowest, fastest = rates.min(where=rates > 0, initial=np.inf), rates.max()
    if fastest > slowest * MAX_RATE_RATIO:
        raise InputError(
            f"The rates run from {slowest:.3g} to {fastest:.3g}, and the leap engine "
            f"takes ratios up to {MAX_RATE_RATIO:g}. Lower the stiffness, or the energies."
        )


@kernel
def _advance(
    jumps: JumpTable,
    windows: Windows,
    hubs: Hubs | None,
    counts: HubScratch | None,
    sojourns: Floats,
    walker: Walker,
    petals: Petals,
    scratch: PetalScratch,
    labels: Labels,
    block: Block,
    to_clear: int,
    seed: np.uint64,
    budget: int,
    quota: int,
) -> None:
    cursor, place = block.cursor, walker.place
    reactions, lengths = len(labels.counter), len(windows.escape) - 1
    # In steps of the walk, roughly.
    cost_of_restoring = windows.escape.shape[2] * (len(petals.plan.legs) + len(scratch.passages))
    while cursor[ROW] < len(block.status):
        if not cursor[BEGUN]:
            begin(jumps, walker, reactions, seed, block.first_run + cursor[ROW])
            visit_from(jumps, walker, jumps.primer, jumps.start, FROM_BELOW)
            clear(walker.spare, to_clear)
            cursor[BEGUN] = 1
        if quota <= 0:
            return
        if not walker.totals[CLOCK] < MAX_TOTAL:
            close_row(block, OVERFLOWED)
            quota -= len(walker.arrivals) // 8
        elif not is_released(walker):
            most = min(budget - place[STEPS], quota)
            if hubs is not None or len(sojourns):
                quota -= walk_windows(windows, hubs, counts, sojourns, walker, most, None)
            else:
                quota -= walk(jumps, walker, most, None, None, None)
            if place[STEPS] >= budget and not is_released(walker):
                abandon(block, walker)
                quota -= len(walker.arrivals) // 8
        elif place[RESTORED] < lengths - windows.primer:
            if place[RESTORED] == 0:
                clear(walker.fired, reactions)  # the walk counted coarse steps there
            length = windows.primer + place[RESTORED]
            restore_length(windows, petals, scratch, hubs, counts, sojourns, walker, length)
            place[RESTORED] += 1
            quota -= 4 * cost_of_restoring
        else:
            enter(block, labels, walker, 0, False)


@kernel
def _trace(
    jumps: JumpTable,
    windows: Windows,
    hubs: Hubs | None,
    counts: HubScratch | None,
    sojourns: Floats,
    walker: Walker,
    most: int,
    record: Record,
) -> int:
    if len(sojourns):
        return walk_windows(windows, hubs, counts, sojourns, walker, most, record)
    return walk(jumps, walker, most, None, record, None)
