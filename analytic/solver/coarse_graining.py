"""Reduces any petal to propensities between its ends: the coarse-graining of Qureshi et al.

The paper sums over spanning trees, Φ± = Λ± / A (its equation 1, and B1 to B3). Eliminating the
transitory states one at a time gives the same numbers for any petal, with no subtraction.

A petal's upper end is the completed state `end`. Its lower ends are the *hubs* of the shorter
copy: hub 0 is that copy's completed state, `start`, and the others are its shared states.
"""

import functools
from collections import defaultdict
from typing import NamedTuple, TypeAlias

from analytic.solver import series
from analytic.solver.recipes import Recipe, Recorder, Value
from analytic.solver.series import Series
from copolymer.rates.network import END_STATE, START_STATE, Network

# Columns of the means, for each unit of time spent in a state. A petal's TIME and EVENTS accrue
# from `end`, and a hub's in the hub itself and in all the petals ahead of it.
TIME, EVENTS = range(2)
SHRINK = 2  # Φ−, into any hub
GROW, RETURN = 3, 4  # + 2 × hub: Φ+ from the hub, and Φ− into it. One hub alone has no RETURN
ACROSS = 2  # + hub: from one hub to another, without reaching `end`

# Rows of the series. UP and DOWN are divided by their constant terms, which they keep.
HOME = 0  # excursions from `end` that return to it
KEPT = 1  # the monomer's place in the released copy
UP, DOWN = 2, 3  # + 2 × hub
ORDER = 4

# Negative numbers stand in for states. An edge to one counts what accrues, and is no way out.
_CLOCK, _TALLY = -1, -2
Edges: TypeAlias = defaultdict[tuple[int, int], Series]


class Wiring(NamedTuple):
    """Which states a petal's reactions join."""

    source: tuple[int, ...]
    target: tuple[int, ...]
    first_transitory: int

    @classmethod
    def of(cls, network: Network) -> "Wiring":
        source, target = network.source.tolist(), network.target.tolist()
        return cls(tuple(source), tuple(target), network.first_transitory)

    @property
    def hubs(self) -> list[int]:
        return [START_STATE, *range(END_STATE + 1, self.first_transitory)]

    @property
    def transitory(self) -> range:
        return range(self.first_transitory, max(self.source) + 1)


@functools.lru_cache(maxsize=64)
def mean_recipe(wiring: Wiring) -> Recipe:
    """Φ±, and the time and events that accrue inside a petal.

    The paper's 𝒩 (equation C4) is the TIME of the completed state plus that of the petal behind.
    The inputs are the rates. The one constant is a rate of killing in every transitory state.
    """
    recorder = Recorder(1, len(wiring.source))
    edges = no_edges(recorder, 0)
    for source, target, rate in zip(wiring.source, wiring.target, recorder.inputs, strict=True):
        for edge in (source, target), (source, _TALLY):
            edges[edge] = series.plus(edges[edge], [rate])
    for state in wiring.transitory:
        edges[state, _CLOCK] = [recorder.one]
    eliminate(edges, wiring, *recorder.constants)

    def of(source: int, *targets: int) -> list[Value]:
        return [edges[source, target][0] for target in targets]

    hubs, end = wiring.hubs, END_STATE
    others = hubs if len(hubs) > 1 else []
    petal = [*of(end, _CLOCK, _TALLY), sum(of(end, *hubs), recorder.zero)]
    tip = []
    for hub in hubs:
        edges.pop((hub, hub), None)
        petal += of(hub, end) + (of(end, hub) if others else [])
        time, *rest = of(hub, _CLOCK, _TALLY, *others)
        tip += [(recorder.one, time), *((recorder.zero, value) for value in rest)]
    return recorder.recipe(petal, tip)


def series_constants(per_time: float, per_visit: float) -> tuple[float, ...]:
    return per_time, per_visit, 1 / 2, 1 / 3, 1 / 4


@functools.lru_cache(maxsize=64)
def series_recipe(wiring: Wiring, order: int, has_prices: bool) -> Recipe:
    """Each propensity times E[exp(θX)], up to θ^order, for some cost X of the path.

    X counts time and visits as `series_constants` says. The inputs are the rates and, with
    `has_prices`, the cost of firing each reaction and then that of keeping the monomer.
    """
    reactions = len(wiring.source)
    recorder = Recorder(ORDER + 1, 2 * reactions + 1 if has_prices else reactions)
    per_time, per_visit, *reciprocals = recorder.constants
    zero, rates = recorder.zero, recorder.inputs[:reactions]
    *firing, kept = recorder.inputs[reactions:] or [zero] * (reactions + 1)

    def costing(price: Value) -> Series:
        return series.exponential(price, [recorder.one, *reciprocals][:order])

    edges = no_edges(recorder, order)
    for *edge, rate, price in zip(wiring.source, wiring.target, rates, firing, strict=True):
        source, target = edge
        fired = [term * rate for term in costing(price)]
        edges[source, target] = series.plus(edges[source, target], fired)
    for state in wiring.transitory:
        edges[state, state][1] += per_time
    eliminate(edges, wiring, zero)

    visit, hubs, end = costing(per_visit), wiring.hubs, END_STATE
    petal = [edges[end, end], costing(kept)]
    for hub in hubs:
        for rate, *terms in edges[hub, end], edges[end, hub]:
            crossing = series.product([recorder.one, *(term / rate for term in terms)], visit)
            petal.append([rate, *crossing[1:]])
    padding = [zero] * (ORDER - order)
    tip = [
        (per_time if source == target and power == 1 else zero, term)
        for source in hubs
        for target in hubs
        for power, term in enumerate(edges[source, target] + padding)
    ]
    return recorder.recipe([term for row in petal for term in row + padding], tip)


def no_edges(recorder: Recorder, order: int) -> Edges:
    return defaultdict(lambda: [recorder.zero] * (order + 1))


def eliminate(edges: Edges, wiring: Wiring, killing: Value) -> None:
    """Replace each transitory state by edges that lead round it."""
    for state in reversed(wiring.transitory):
        loop = edges[state, state]
        del edges[state, state]
        ways_out = {j: edges.pop((i, j)) for i, j in list(edges) if i == state}
        ways_in = {i: edges.pop((i, j)) for i, j in list(edges) if j == state}
        killed = killing * ways_out[_CLOCK][0] if _CLOCK in ways_out else killing
        total = sum((rate[0] for j, rate in ways_out.items() if j >= 0), killed)
        stay = series.geometric(loop, total)
        for j, outward in ways_out.items():
            onward = series.product(stay, [term / total for term in outward])
            for i, inward in ways_in.items():
                edges[i, j] = series.plus(edges[i, j], series.product(inward, onward))
