"""Sums the flicker among the hubs of one copy, which are `start` and the shared states.

Within a window, a run moves from hub to hub by a step, through a petal, or by adding a monomer
that returns. These are the arrows of a small network, whose shared states are eliminated in turn.
What survives is a loop at `start`, and the *ways*. A way begins at `start` or where a removal
lands. It *settles* in `start`, or it escapes by one kind of addition, its *launch*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from copolymer.rates.network import END_STATE, START_STATE, Network, check_table_size
from copolymer.support.compiling import inlined
from copolymer.support.values import Floats, Integers
from gillespie.engines.arrays import Words
from gillespie.engines.leap.elimination import (
    RATE,
    Plan,
    plan_elimination,
    undo,
    weigh,
    weights_shape,
)
from gillespie.engines.leap.petals import REMOVAL, Reduced
from gillespie.engines.leap.windows import Windows, fates
from gillespie.engines.samplers import pick, poisson
from gillespie.engines.walker import FROM_ABOVE, FROM_BELOW

# Ways that have no launch: one that reaches `start`, and none at all.
SETTLES, STUCK = -1, -2
# What may follow the first edge of an arrow, other than a removal.
_NOTHING, _ESCAPE = -1, -2
_LOOP = 0


class Hubs(NamedTuple):
    """The network among hubs. A *landing* counts the removals from REMOVAL, so `start` is 0."""

    plan: Plan
    # [arrow of one next letter, 2]: a survivor of that letter's petal, and what follows it.
    arrows: Integers
    first_way: Integers  # [landing + 1]
    launch: Integers  # [way]: a survivor of the petals, or SETTLES
    odds: Floats  # [length, parity, letter, way]


class HubScratch(NamedTuple):
    """One run's counts, and room to work."""

    ways: Floats  # [length, tip, parity, way]
    crossings: Floats  # [length, tip, survivor], of the petal that leads into that length
    rates: Floats  # [arrow]
    taken: Floats  # [arrow]
    passages: Floats  # [edge]
    weights: Floats


def new_hubs(network: Network, reduced: Reduced) -> Hubs:
    """The network among hubs. `fill_escapes` gives it its odds."""
    # Each landing and each launch is a further state, numbered past the hubs.
    landed, launched = network.first_transitory, 2 * network.first_transitory
    removals = list(enumerate(reduced.edges))[reduced.removals]
    per_letter = []  # source, target, survivor, what follows
    for survivor, (source, target) in enumerate(reduced.edges):
        if source != END_STATE != target:
            per_letter.append((source, target, survivor, _NOTHING))
        elif source != END_STATE:
            per_letter.append((source, launched + survivor, survivor, _ESCAPE))
            per_letter += [(source, hub, survivor, removal) for removal, (_, hub) in removals]
    arrows = [(n, *arrow[:2]) for n, arrow in enumerate(per_letter * network.letters)]
    # One last arrow, of rate 1, leads from each landing to its hub.
    arrows += [(len(arrows), landed + n - REMOVAL, hub) for n, (_, hub) in removals[1:]]
    shared = range(END_STATE + 1, network.first_transitory)
    plan, ways = plan_elimination(arrows, shared, [(START_STATE, START_STATE)])
    landings = [max(source - landed, 0) for source, _ in ways[1:]]
    tips = (network.length + 2) * network.letters**2
    check_table_size("The leap engine", tips * (2 * len(ways) + len(reduced.edges)))
    return Hubs(
        plan,
        np.array([arrow[2:] for arrow in per_letter]),
        1 + np.searchsorted(landings, np.arange(len(removals) + 1)),
        np.array([SETTLES if end == START_STATE else end - launched for _, end in ways]),
        np.zeros((network.length + 2, 2, network.letters, len(ways))),
    )


def hub_scratch_shapes(hubs: Hubs, windows: Windows) -> list[tuple[int, ...]]:
    """The shapes of the fields of a `HubScratch`."""
    lengths, parities, letters, ways = hubs.odds.shape
    arrows = (len(hubs.arrows) * letters + 1,)
    return [
        (lengths, letters**2, parities, ways),
        (lengths, letters**2, windows.surviving.shape[-1]),
        arrows,
        arrows,
        (len(hubs.plan.first_route),),
        weights_shape(hubs.plan),
    ]


@inlined
def weigh_hubs(
    windows: Windows, hubs: Hubs, rates: Floats, weights: Floats, length: int, parity: int, a: int
) -> None:
    """Eliminate the shared states of one copy, given the escapes from the next length."""
    kind, arrows = windows.kinds[length + 1], hubs.arrows
    for b in range(windows.shrink.shape[2]):
        surviving, back = windows.surviving[kind, a, b], windows.shrink[kind, a, b]
        escapes, returns = fates(back, windows.escape[length + 1, parity, b])
        for arrow in range(len(arrows)):
            rate, sequel = surviving[arrows[arrow, 0]], arrows[arrow, 1]
            if sequel == _ESCAPE:
                rate *= escapes
            elif sequel != _NOTHING:
                rate *= returns * (surviving[sequel] / back) if returns > 0 else 0.0
            rates[b * len(arrows) + arrow] = rate
    rates[len(rates) - 1] = 1.0
    weigh(hubs.plan, rates, weights)


@inlined
def take_way(
    hubs: Hubs, counts: Floats, stream: Words, length: int, parity: int, tip: int, landing: int
) -> int:
    """Draw and count the way on from a landing, and return its launch, SETTLES or STUCK."""
    odds = hubs.odds[length, parity, tip % hubs.odds.shape[2]]
    way = pick(stream, odds, hubs.first_way[landing], hubs.first_way[landing + 1])
    if way < 0:
        return STUCK
    counts[length, tip, parity, way] += 1
    return hubs.launch[way]


@inlined
def restore_hubs(
    windows: Windows,
    hubs: Hubs,
    scratch: HubScratch,
    sojourns: Floats,
    arrivals: Floats,
    stream: Words,
    length: int,
    parity: int,
    tip: int,
    at_start: float,
) -> float:
    """Draw the moves among the hubs of one tip state, and return the time in its shared states."""
    ways, crossings, rates, taken, passages, weights = scratch
    letters, arrows = windows.shrink.shape[2], hubs.arrows
    entered = 0.0
    for way in range(len(hubs.launch)):
        passages[way] = ways[length, tip, parity, way]
        entered += passages[way]
    if entered == 0 and at_start == 0:
        return 0.0
    weigh_hubs(windows, hubs, rates, weights, length, parity, tip % letters)
    passages[_LOOP] = poisson(stream, at_start * weights[_LOOP, RATE])
    time = undo(hubs.plan, weights, passages, taken, stream)
    here = 2 * (length * letters * letters + tip)
    for b in range(letters):
        longer = tip % letters * letters + b
        above = 2 * ((length + 1) * letters * letters + longer)
        for arrow in range(len(arrows)):
            count, sequel = taken[b * len(arrows) + arrow], arrows[arrow, 1]
            taken[b * len(arrows) + arrow] = 0.0
            if sequel != _ESCAPE:  # the walk has counted those, each with its true letter
                crossings[length + 1, longer, arrows[arrow, 0]] += count
            if sequel >= REMOVAL:
                crossings[length + 1, longer, sequel] += count
                sojourns[above + parity] += count
                arrivals[above + FROM_BELOW] += count
                arrivals[here + FROM_ABOVE] += count
    return time
