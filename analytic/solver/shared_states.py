"""Eliminates the shared states of one copy, given what lies ahead of it.

A copy is entered from below, and left downward, only at hub 0. So all that the passes need of its
other hubs is each one's *weight*: the time spent there for each unit of time in hub 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from analytic.solver.coarse_graining import ACROSS, GROW, RETURN, SHRINK, TIME
from analytic.solver.wide import Number, Numbers, Wide, add, balanced, leaving_rate
from copolymer.support.compiling import inlined


class Hubs(NamedTuple):
    weights: Numbers  # [length, letter, hub, (mantissa, k)]
    flow: Numbers  # scratch: [hub, hub]
    lost: Numbers  # scratch: [hub, (mantissa, k)], the rate of leaving all the hubs for good


def new_hubs(lengths: int, letters: int, count: int, dtype: DTypeLike) -> Hubs | None:
    """None where there are no shared states, for which the compiler drops all work on them."""
    if count == 1:
        return None
    shapes = (lengths, letters, count, 2), (count, count), (count, 2)
    return Hubs._make(np.zeros(shape, dtype) for shape in shapes)


@inlined
def doom(petal: Numbers, killing: Number | None, lingering: Any, length: int, b: int) -> Number:
    """The rate of being killed, for each unit of time in a tip state, before its monomer goes."""
    return 0.0 if killing is None else killing * (petal[TIME] + lingering[length, b])


@inlined
def weigh(
    hubs: Hubs,
    length: int,
    a: int,
    petals: Numbers,
    tip: Numbers,
    escape: Numbers,
    killing: Number | None,
    lingering: Numbers | None,
) -> None:
    """Fill the weights of the copy of this length that ends in a.

    `petals` [b, column] and `tip` are its means. The hubs are eliminated from the last to the
    first. That leaves in `flow` each one's rates to earlier hubs, below the diagonal, and above it
    the time that it spends in later ones.
    """
    weights, flow, lost = hubs.weights[length, a], hubs.flow, hubs.lost
    count = len(flow)
    for hub in range(count):
        row = hub * (ACROSS + count)
        for other in range(count):
            flow[hub, other] = tip[row + ACROSS + other]
        gone = (0.0 if killing is None else killing * tip[row + TIME]), 0.0
        for b in range(len(petals)):
            if petals[b, GROW + 2 * hub] != 0:
                ahead = escape[length + 1, b, 0], escape[length + 1, b, 1].real
                doomed = doom(petals[b], killing, lingering, length + 1, b)
                leaving, k = leaving_rate(ahead, petals[b, SHRINK] + doomed)
                entries = petals[b, GROW + 2 * hub] / leaving
                gone = add(gone, (entries * ahead[0], ahead[1] - k))
                if doomed != 0:
                    gone = add(gone, (entries * doomed, 0.0))
                for other in range(count):
                    flow[hub, other] += entries * petals[b, RETURN + 2 * other]
        lost[hub, 0], lost[hub, 1] = balanced(gone)
    for hub in range(count - 1, 0, -1):
        leaving, k = leaving_hub(hubs, hub)
        for source in range(hub):
            share = flow[source, hub] = flow[source, hub] / leaving
            if share != 0:
                for other in range(hub):
                    flow[source, other] += share * flow[hub, other]
                direct = lost[source, 0], lost[source, 1].real
                through = share * lost[hub, 0], lost[hub, 1].real - k
                lost[source, 0], lost[source, 1] = add(direct, through)
        weights[hub, 1] = -k
    weights[0, 0], weights[0, 1] = 1.0, 0.0
    for hub in range(1, count):
        weight = flow[0, hub], 0.0
        for source in range(1, hub):
            weight = add(weight, (weights[source, 0] * flow[source, hub], weights[source, 1].real))
        weights[hub, 0], weights[hub, 1] = balanced((weight[0], weight[1] + weights[hub, 1].real))


@inlined
def leaving_hub(hubs: Hubs, hub: int) -> Wide:
    """The rate of going from a shared state to an earlier hub, or of leaving them all."""
    across = hubs.flow[hub, 0]
    for other in range(1, hub):
        across += hubs.flow[hub, other]
    return leaving_rate((hubs.lost[hub, 0], hubs.lost[hub, 1].real), across)


@inlined
def over_hubs(
    hubs: Hubs | None, length: int, a: int, row: Numbers, column: int, stride: int
) -> Wide:
    """What a row gives for each hub, summed for each unit of time in hub 0."""
    if hubs is None:
        return row[column], 0.0
    weights, total = hubs.weights, (row[column], 0.0)
    for hub in range(1, weights.shape[2]):
        term = weights[length, a, hub, 0] * row[column + stride * hub]
        total = add(total, (term, weights[length, a, hub, 1].real))
    return total
