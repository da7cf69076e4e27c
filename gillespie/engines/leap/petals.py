"""Reduces every petal to edges between its ends, and draws what happened inside one.

The ends of a petal are `end` and the *hubs* of the shorter copy: `start` and the shared states.
A petal is numbered by (kind, previous letter, new letter), flattened.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from copolymer.rates.network import END_STATE, START_STATE, Network
from copolymer.support.compiling import inlined
from copolymer.support.values import Floats, Integers
from gillespie.engines.arrays import Words
from gillespie.engines.energy import stored_and_cycled_energy
from gillespie.engines.leap.elimination import (
    Edge,
    Plan,
    plan_elimination,
    surviving_rates,
    undo,
    weigh,
    weights_shape,
)
from gillespie.engines.walker import ENERGY

# The first survivors. The removals that land in a shared state follow REMOVAL.
FAILED_ADDITION, ADDITION, FAILED_REMOVAL, REMOVAL = range(4)
_LEADING = [
    (START_STATE, START_STATE),
    (START_STATE, END_STATE),
    (END_STATE, END_STATE),
    (END_STATE, START_STATE),
]

# Each thread keeps up to this many weights. Those of further petals are worked out again.
_WEIGHTS_KEPT = 2**21


class Reduced(NamedTuple):
    """A network without its transitory states."""

    plan: Plan
    edges: list[Edge]  # [survivor]
    rates: Floats  # [kind, a, b, survivor]

    @property
    def removals(self) -> slice:
        """The survivors that lead from `end` to a hub."""
        return slice(REMOVAL, FAILED_REMOVAL + sum(i == END_STATE for i, _ in self.edges))


class Petals(NamedTuple):
    """What `restore_petal` reads. See `stored_and_cycled_energy` for the energies."""

    plan: Plan
    rates: Floats  # [petal, reaction]
    reactions: Integers  # those that occur, in the order of their routes
    stored: Floats  # [petal]
    cycled: Floats  # [petal, reaction]


class PetalScratch(NamedTuple):
    """What `restore_petal` writes."""

    passages: Floats  # [edge]
    taken: Floats  # [reaction]
    weights: Floats  # [slot, row, column]
    occupant: Floats  # [slot]: 1 + the petal whose weights it holds


def reduce_petals(network: Network) -> Reduced:
    """Eliminate the transitory states of every petal."""
    rates = network.rates.reshape(-1, len(network.source))
    occurring = np.flatnonzero(rates.any(axis=0))
    arrows = np.stack([occurring, network.source[occurring], network.target[occurring]], axis=1)
    transitory = range(network.first_transitory, len(network.model.states))
    plan, edges = plan_elimination(
        arrows.tolist(), transitory, _LEADING, lambda edge: (edge[0] != END_STATE, edge)
    )
    return Reduced(plan, edges, surviving_rates(plan, rates).reshape(*network.rates.shape[:3], -1))


def petals_of(network: Network, plan: Plan) -> Petals:
    """The tables for restoring a network's petals."""
    stored, cycled = stored_and_cycled_energy(network)
    rates = network.rates.reshape(stored.size, -1)
    reactions = plan.legs[plan.legs[:, 0] < 0, 1]
    return Petals(plan, rates, reactions, stored.ravel(), cycled.reshape(rates.shape))


def petal_scratch_shapes(petals: Petals) -> list[tuple[int, ...]]:
    """The shapes of the fields of a `PetalScratch`. Its slots number a power of two."""
    (count, reactions), (rows, columns) = petals.rates.shape, weights_shape(petals.plan)
    slots = 2 ** min(count, _WEIGHTS_KEPT // (2 * rows * columns)).bit_length()
    return [(len(petals.plan.first_route),), (reactions,), (slots, rows, columns), (slots,)]


@inlined
def restore_petal(
    petals: Petals, scratch: PetalScratch, petal: int, fired: Floats, totals: Floats, stream: Words
) -> float:
    """Draw the reactions behind some passages through one petal, and return the time they took."""
    passages, taken, kept_weights, occupant = scratch
    slot = petal & (len(occupant) - 1)
    weights = kept_weights[slot]
    if occupant[slot] != petal + 1:
        weigh(petals.plan, petals.rates[petal], weights)
        occupant[slot] = petal + 1
    time = undo(petals.plan, weights, passages, taken, stream)
    for index in range(len(petals.reactions)):
        reaction = petals.reactions[index]
        count = taken[reaction]
        if count != 0:
            taken[reaction] = 0.0
            fired[reaction] += count
            totals[ENERGY] += count * petals.cycled[petal, reaction]
    return time
