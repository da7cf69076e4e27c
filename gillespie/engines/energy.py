"""The free energy that reactions consume, by local detailed balance."""

from __future__ import annotations

import numpy as np

from copolymer.rates.network import END_STATE, START_STATE, Network
from copolymer.support.values import Floats

# Kinds are split in batches of about this many rates, which bounds the temporary arrays.
_BATCH = 2**22


def reaction_energy_of(rates: Floats) -> Floats:
    """ln(rate / reverse rate), the free energy that one firing consumes.

    It is infinite for an irreversible step, and 0 for a reaction that cannot fire. Along the last
    axis, the reactions 2i and 2i + 1 undo each other.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(rates)
        energy = logs - logs[..., np.arange(rates.shape[-1]) ^ 1]
    energy[rates == 0] = 0.0
    return energy


def reaction_energy(network: Network) -> Floats:
    """`reaction_energy_of` a network, [kind, a, b, reaction]. The release counts as 0."""
    energy = reaction_energy_of(network.rates)
    energy[-1] = 0.0
    return energy


def stored_and_cycled_energy(network: Network) -> tuple[Floats, Floats]:
    """`reaction_energy` split so that the huge counts of a fast step need not cancel.

    A run consumes `stored[kind, a, b]` for each monomer that it adds for good, and
    `cycled[kind, a, b, reaction]` for each firing. The second is zero on a spanning tree of the
    petals that leave one copy, and so everywhere if they have no cycles.
    """
    rates = network.rates[:-1]
    stored, cycled = np.zeros(network.rates.shape[:3]), np.zeros(network.rates.shape)
    batch = max(1, _BATCH // rates[0].size)
    for first in range(0, len(rates), batch):
        kinds = slice(first, min(first + batch, len(rates)))
        stored[kinds], on_cycles = _split(network, rates[kinds])
        if on_cycles.any():  # zeros that are never written take no memory
            cycled[kinds] = on_cycles
    return stored, cycled


def _split(network: Network, rates: Floats) -> tuple[Floats, Floats]:
    """Grow the tree from `start`, giving each state the energy consumed on the way to it."""
    energy = np.moveaxis(reaction_energy_of(rates), -1, 0).copy()
    possible = np.moveaxis(rates > 0, -1, 0).copy()
    reversible = possible & np.isfinite(energy)
    in_tree = np.zeros_like(reversible)
    potential = np.full((len(network.model.states), *rates.shape[:3]), np.nan)
    potential[START_STATE] = 0.0
    shared = range(END_STATE + 1, network.first_transitory)
    untried = network.source == START_STATE
    # Steps into shared states come first, since they tend to flicker most.
    order = np.argsort(~np.isin(network.target, shared), kind="stable")
    while untried.any():
        for reaction in order:
            if not untried[reaction]:
                continue
            untried[reaction] = False
            source, target = network.source[reaction], network.target[reaction]
            reached = potential[source] + energy[reaction]
            joins = reversible[reaction] & np.isnan(potential[target]) & ~np.isnan(reached)
            if not joins.any():
                continue
            if target in shared:
                # One state serves every next letter, so only the first of them joins it.
                joins &= joins.cumsum(axis=-1) == 1
                height = np.where(joins, reached, 0.0).sum(axis=-1, keepdims=True)
                np.copyto(potential[target], height, where=joins.any(axis=-1, keepdims=True))
            else:
                np.copyto(potential[target], reached, where=joins)
            in_tree[reaction] |= joins
            in_tree[reaction ^ 1] |= joins
            untried |= network.source == target
    potential = np.nan_to_num(potential)
    cycled = energy - (potential[network.target] - potential[network.source])
    cycled[in_tree | ~possible] = 0.0
    return potential[END_STATE], np.moveaxis(cycled, 0, -1)
