"""The jumps between completed states, as a small network of their own, for guided runs to walk."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from copolymer.rates.network import END_STATE, START_STATE, Network
from copolymer.support.values import Floats, Integers
from gillespie.engines.leap.elimination import plan_elimination, surviving_rates
from gillespie.engines.leap.petals import reduce_petals


class CoarseChain(NamedTuple):
    """Laid out like a `Network`, but with no transitory states and no loops.

    A shared state is entered only by a removal, and is left in one jump. The odds of the jumps are
    exact, and so is the law of the copy. The rates say nothing of time.
    """

    rates: Floats  # [kind, a, b, reaction]
    source: Integers  # [reaction]
    target: Integers


def coarse_chain(network: Network) -> CoarseChain:
    """Sum the flicker within petals, and that among `start` and the shared states.

    Its first reaction is start → end, and its second end → start.
    """
    reduced, letters = reduce_petals(network), network.letters
    removals = reduced.edges[reduced.removals]
    # Each state that a removal lands in, and each next letter, is a further state past the hubs.
    landed, added = network.first_transitory, 2 * network.first_transitory
    arrows = [
        (b * len(reduced.edges) + survivor, i, added + b if j == END_STATE else j)
        for b in range(letters)
        for survivor, (i, j) in enumerate(reduced.edges)
        if i != END_STATE
    ]
    by_copy = reduced.rates.reshape(network.kind_count * letters, -1)
    arrows += [(by_copy.shape[1], landed + hub, hub) for _, hub in removals[1:]]
    by_copy = np.pad(by_copy, ((0, 0), (0, 1)), constant_values=1.0)
    plan, ways = plan_elimination(arrows, range(END_STATE + 1, landed), [])
    odds = surviving_rates(plan, by_copy).reshape(network.kind_count, letters, -1)

    leaving = [(hub, j) for _, hub in removals[1:] for j in (START_STATE, END_STATE)]
    reactions = [(START_STATE, END_STATE), *removals, *leaving]
    rates = np.zeros((*reduced.rates.shape[:3], len(reactions)))
    rates[..., 1 : 1 + len(removals)] = reduced.rates[..., reduced.removals]
    for way, (i, j) in enumerate(ways):
        if i != j:
            reaction = (max(i - landed, START_STATE), END_STATE if j >= added else START_STATE)
            rates[:, :, max(j - added, 0), reactions.index(reaction)] = odds[..., way]
    source, target = np.array(reactions).T.copy()
    return CoarseChain(rates, source, target)
