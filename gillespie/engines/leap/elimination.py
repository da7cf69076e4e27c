"""Eliminates the states of a small network one by one, and undoes that on counts.

Removing state k adds to each edge i → j a *route* through k, at the rate
r(i→k) · r(k→j) / out(k). Loops i → i are kept as edges: they are the excursions that fail.
Given how often a run took each surviving edge, the states can be put back in reverse order, with
an exact draw of the time in each and of the count on each route. This is kinetic path sampling
(Athènes and Bulatov, Phys. Rev. Lett. 113, 230601, 2014).

A `Plan` holds the structure alone, so one plan serves any rates on the same *arrows*, which are
the transitions that the network starts with.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from copolymer.support.compiling import inlined, kernel, subroutine
from copolymer.support.values import Floats, Integers
from gillespie.engines.arrays import Words
from gillespie.engines.samplers import binomial, gamma, poisson

Edge = tuple[int, int]

# Columns of a table of weights. Row n has the rate of route n, that of its edge's later routes,
# the rate of edge n (or its chance, if it leaves an eliminated state) and the mean stay of stage n.
OWN, LATER, RATE, STAY = range(4)

_SMALLEST = float(np.finfo(float).tiny)


class Plan(NamedTuple):
    """Stages run in the order of undoing.

    Stage 0 has the surviving edges. Each later stage puts one state back, and has its loop, then
    the edges out of it, then those into it.
    """

    stages: Integers  # [stage + 1, 2]: its first edge, and the first that does not lead out
    first_route: Integers  # [edge + 1]
    legs: Integers  # [route, 2]: the two edges that it is made of, or (−1, arrow)


def plan_elimination(
    arrows: Iterable[tuple[int, int, int]],
    removed: Iterable[int],
    leading: list[Edge],
    order: Callable[[Edge], object] | None = None,
) -> tuple[Plan, list[Edge]]:
    """The plan, and the edges that survive it, in the order in which it numbers them.

    Each arrow is (its number, source, target). The `leading` edges come first, even with no route.
    """
    # A route is (−1, arrow), or (0, the state that it passes).
    routes: dict[Edge, list[tuple[int, int]]] = defaultdict(list)
    for arrow, source, target in arrows:
        routes[source, target].append((-1, arrow))
    left = set(routes)
    stages: list[list[Edge]] = []
    exits: list[int] = []
    for state in removed:
        leaving = sorted((i, j) for i, j in left if i == state != j)
        entering = sorted((i, j) for i, j in left if j == state != i)
        stages.append([(state, state), *leaving, *entering])
        exits.append(1 + len(leaving))
        left.difference_update(stages[-1])
        for edge in [(i, j) for i, _ in entering for _, j in leaving]:
            routes[edge].append((0, state))
            left.add(edge)
    survivors = leading + sorted(left.difference(leading), key=order)  # type: ignore[arg-type]
    stages = [survivors, *reversed(stages)]
    number = {edge: n for n, edge in enumerate(edge for stage in stages for edge in stage)}
    legs = [
        (kind, via) if kind < 0 else (number[i, via], number[via, j])
        for i, j in number
        for kind, via in routes[i, j]
    ]
    first_edge = np.cumsum([0, *map(len, stages)])
    plan = Plan(
        np.stack([first_edge, first_edge + np.array([0, *reversed(exits), 0])], axis=1),
        np.cumsum([0, *(len(routes[edge]) for edge in number)]),
        np.array(legs, dtype=np.int64).reshape(-1, 2),
    )
    return plan, survivors


def weights_shape(plan: Plan) -> tuple[int, int]:
    """The shape of the table that `weigh` fills."""
    return max(len(plan.legs), len(plan.first_route)), 4


def surviving_rates(plan: Plan, rates: Floats) -> Floats:
    """The rates of the surviving edges, [network, survivor]."""
    surviving = np.empty((len(rates), plan.stages[1, 0]))
    _weigh_each(plan, rates, np.empty(weights_shape(plan)), surviving)
    return surviving


@kernel
def _weigh_each(plan: Plan, rates: Floats, weights: Floats, surviving: Floats) -> None:
    for network in range(len(rates)):
        weigh(plan, rates[network], weights)
        for edge in range(surviving.shape[1]):
            surviving[network, edge] = weights[edge, RATE]


@subroutine
def weigh(plan: Plan, rates: Floats, weights: Floats) -> None:
    """Carry out the elimination on one set of rates. Nothing is subtracted, so nothing cancels."""
    stages, first_route, legs = plan
    for stage in range(len(stages) - 2, -1, -1):
        loop, entering = stages[stage, 0], stages[stage, 1]
        out = 0.0
        for edge in range(loop, stages[stage + 1, 0]):
            begin, end = first_route[edge], first_route[edge + 1]
            total = later = 0.0
            for route in range(begin, end):
                first, second = legs[route, 0], legs[route, 1]
                own = rates[second] if first < 0 else weights[first, RATE] * weights[second, RATE]
                weights[route, OWN] = own
                total += own
            for route in range(end - 1, begin - 1, -1):
                weights[route, LATER] = later
                later += weights[route, OWN]
            weights[edge, RATE] = total
            if loop < edge < entering:
                out += total
        weights[stage, STAY] = stay = 1 / (out if out > _SMALLEST else _SMALLEST)
        for edge in range(loop + 1, entering):
            weights[edge, RATE] *= stay


@inlined
def undo(plan: Plan, weights: Floats, passages: Floats, taken: Floats, stream: Words) -> float:
    """Put the eliminated states back, and return the time that was spent in them.

    A state left n times at the total rate r was occupied for a time Gamma(n) / r. The loops that
    began during that time are a Poisson process, and an edge's passages pick routes independently.
    """
    stages, first_route, legs = plan
    total = 0.0
    for stage in range(len(stages) - 1):
        loop = stages[stage, 0]
        departures = 0.0
        for edge in range(loop + 1, stages[stage, 1]):
            departures += passages[edge]
        if departures > 0:
            time = gamma(stream, departures) * weights[stage, STAY]
            passages[loop] = poisson(stream, time * weights[loop, RATE])
            total += time
        for edge in range(loop, stages[stage + 1, 0]):
            left, route = passages[edge], first_route[edge]
            passages[edge] = 0.0
            while left != 0 and route < first_route[edge + 1]:
                own, later = weights[route, OWN], weights[route, LATER]
                share, left = (left, 0.0) if later == 0 else binomial(stream, left, own, later)
                first, second = legs[route, 0], legs[route, 1]
                if first < 0:
                    taken[second] += share
                else:
                    passages[first] += share
                    passages[second] += share
                route += 1
    return total
