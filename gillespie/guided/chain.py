"""The reactions that a guided run fires, as plain tables, with each petal's ways out.

A petal's *ports* are its two ends and the shared states. The guide is needed only there: inside
the petal, h is the mean of its values at the ports, by the chance of reaching each first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from copolymer.rates.network import END_STATE, check_table_size
from copolymer.support.values import Floats, Integers

_CELLS_AT_ONCE = 2**20


class Chain(NamedTuple):
    """A network or a coarse form of it, numbered as a `Network` is."""

    kinds: Integers  # [site]
    rates: Floats  # [kind, a, b, reaction]
    target: Integers  # [reaction]
    by_source: Integers  # the reactions that have a rate anywhere, in the order of their sources
    first_of: Integers  # [state + 1]: where each state's begin in `by_source`
    exits: Floats  # [kind, a, b, state, port]: the chance of reaching that port first
    crossings: Floats  # [kind, a, b, port, port]: the rate of passing from one to the other
    landing: Floats  # [kind, a, b, port]: the chance that a removal ends there


def build_chain(
    kinds: Integers, rates: Floats, source: Integers, target: Integers, ports: int
) -> Chain:
    """The chain of these reactions."""
    states = max(int(source.max()) + 1, int(target.max()) + 1, ports)
    petals = rates.reshape(-1, rates.shape[-1])
    check_table_size("Guided runs", len(petals) * states * ports)
    used = np.flatnonzero(petals.any(axis=0))
    by_source = used[source[used].argsort(kind="stable")]
    exits, crossings = (np.empty((len(petals), size, ports)) for size in (states, ports))
    at_once = _CELLS_AT_ONCE // states**2
    for start in range(0, len(petals), at_once):
        part = slice(start, start + at_once)
        flow = np.zeros((len(petals[part]), states, states))
        for reaction in used:
            flow[:, source[reaction], target[reaction]] += petals[part, reaction]
        exits[part], crossings[part] = ways_out(flow, ports)
    crossings[:, range(ports), range(ports)] = 0.0
    by_petal = (exits, crossings, shares(crossings[:, END_STATE]))
    return Chain(
        kinds.astype(np.int64),
        np.require(rates, float, ["C", "W"]),
        target.astype(np.int64),
        by_source,
        np.searchsorted(source[by_source], np.arange(states + 1)),
        *(table.reshape(*rates.shape[:3], *table.shape[1:]) for table in by_petal),
    )


def ways_out(flow: Floats, ports: int) -> tuple[Floats, Floats]:
    """`exits` and `crossings`, by removing the transitory states in turn, with no subtraction."""
    states = flow.shape[1]
    for state in range(states - 1, ports - 1, -1):
        flow[:, state, :state] = shares(flow[:, state, :state])
        flow[:, :state, :state] += flow[:, :state, state, None] * flow[:, None, state, :state]
    exits = np.tile(np.eye(states, ports), (len(flow), 1, 1))
    for state in range(ports, states):
        exits[:, state] = (flow[:, state, :state, None] * exits[:, :state]).sum(axis=1)
    return exits, flow[:, :ports, :ports]


def shares(amounts: Floats) -> Floats:
    """Each row over its sum. A row of zeros stays so."""
    total = amounts.sum(axis=-1, keepdims=True)
    return amounts / np.where(total > 0, total, 1.0)
