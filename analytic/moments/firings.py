"""The series of each step's count, from one reduction of the petals that serves all steps.

To count a reaction from i to j, its rate k is multiplied by e^θ = 1 + x. That changes the
propensity from one end u of a petal to another, v, by
    x · time(u, i) · k · chance(j, v) / (1 − x · k · time(j, i)),
where time(u, i) is spent in i on the way from u, and chance(j, v) is that of arriving at v from j.
"""

import functools
from collections.abc import Iterator

import numpy as np

from analytic.solver.coarse_graining import DOWN, HOME, ORDER, UP, Wiring, eliminate, no_edges
from analytic.solver.recipes import Recipe, Recorder
from analytic.solver.sections import Section, Tables, sections, tabulate
from copolymer.rates.network import END_STATE, Network
from copolymer.support.values import Floats

_MOST_BYTES_KEPT = 800 * 10**6
# [power of θ − 1, m]: the coefficients of x^(m + 1), for x = e^θ − 1.
_POWERS = np.array([[1, 0, 0, 0], [1 / 2, 1, 0, 0], [1 / 6, 1, 1, 0], [1 / 24, 7 / 12, 3 / 2, 1]])


class Firings:
    def __init__(self, network: Network) -> None:
        self._network, self._wiring = network, Wiring.of(network)
        self._recipe = _recipe(self._wiring)
        self._sections = sections(network, self._recipe)
        self._kept: dict[int, Floats] = {}

    def pieces(self, counter: int, price: float) -> Iterator[tuple[Section, Tables]]:
        """The sections, last first, with their series for this price of each firing."""
        for section in reversed(self._sections):
            with np.errstate(all="ignore"):  # a count may overflow
                tables = self._series(self._reduced(section), counter, price)
            yield section, tables

    def _reduced(self, section: Section) -> Floats:
        """[result, kind, a, b]"""
        if section.first in self._kept:
            return self._kept[section.first]
        petals = tabulate(self._network, section.kinds, self._recipe, ()).petals
        table = np.moveaxis(petals, -1, 0)
        if sum(kept.nbytes for kept in self._kept.values()) < _MOST_BYTES_KEPT:
            table = self._kept[section.first] = table.copy()
        return table

    def _series(self, reduced: Floats, counter: int, price: float) -> Tables:
        wiring, shape = self._wiring, reduced.shape[1:]
        ends, states = len(wiring.hubs) + 1, max(wiring.source) + 1
        sizes = np.cumsum([ends * ends, states * ends, states * ends, len(wiring.source)])
        *by_end, rates, repeats = np.split(reduced, sizes)
        plain, time, chance = (part.reshape(-1, ends, *shape) for part in by_end)
        # A counter's reactions belong to different petals, so at most one acts in each.
        fired, again = np.zeros_like(plain), np.zeros(shape)
        for n in np.flatnonzero(self._network.counter == counter):
            fired += (time[wiring.source[n]] * rates[n])[:, np.newaxis] * chance[wiring.target[n]]
            again += repeats[n]
        # [kind, a, b, power]: the series of x / (1 − x · again), with θ scaled by the price.
        powers = np.arange(ORDER)
        scaled = _POWERS * price ** np.maximum(powers[:, np.newaxis] - powers + 1, 0)
        terms = np.zeros((*shape, ORDER + 1))
        terms[..., 1:] = (
            np.vander((again * price).ravel(), ORDER, True).reshape(*shape, -1) @ scaled.T
        )

        def crossing(rate: Floats, firing: Floats) -> Floats:
            """Between `end` and each hub, as [kind, a, b, hub, power], like UP and DOWN."""
            rate, firing = np.moveaxis(rate, 0, -1), np.moveaxis(firing, 0, -1)
            mean = np.divide(firing, rate, out=np.zeros(rate.shape), where=rate > 0)
            found = mean[..., np.newaxis] * terms[..., np.newaxis, :]
            found[..., 0] = rate
            return found

        petals = np.zeros((*shape, 2 * ends, ORDER + 1))
        petals[..., HOME, :] = fired[-1, -1, ..., np.newaxis] * terms
        petals[..., UP::2, :] = crossing(plain[:-1, -1], fired[:-1, -1])
        petals[..., DOWN::2, :] = crossing(plain[-1, :-1], fired[-1, :-1])
        tips = np.einsum("hgkab,kabn->kahgn", fired[:-1, :-1], terms, order="C")
        tips[..., 0] = np.einsum("hgkab->kahg", plain[:-1, :-1])
        return Tables(petals, tips)


@functools.lru_cache(maxsize=64)
def _recipe(wiring: Wiring) -> Recipe:
    """Its results are, in turn, the propensities [u, v], the times [i, u], the chances [j, v], each
    reaction's k, and each one's k · time(j, i). The ends u and v are the hubs, and then `end`."""
    recorder = Recorder(0, len(wiring.source))
    reactions = list(zip(wiring.source, wiring.target, recorder.inputs, strict=True))
    ends, states = [*wiring.hubs, END_STATE], range(max(wiring.source) + 1)
    # Each state gets two stand-ins: one that leads into it, and one that clocks the time in it.
    entries, clocks = ([-10 - 2 * state - side for state in states] for side in (0, 1))
    edges = no_edges(recorder, 0)
    for source, target, rate in reactions:
        edges[source, target][0] += rate
    for state in wiring.transitory:
        edges[entries[state], state], edges[state, clocks[state]] = [recorder.one], [recorder.one]
    eliminate(edges, wiring, recorder.zero)
    results = [edges[u, v][0] for u in ends for v in ends]
    for end in ends:
        edges[entries[end], end], edges[end, clocks[end]] = [recorder.one], [recorder.one]
    results += [edges[u, clocks[i]][0] for i in states for u in ends]
    results += [edges[entries[j], v][0] for j in states for v in ends]
    results += recorder.inputs
    results += [rate * edges[entries[j], clocks[i]][0] for i, j, rate in reactions]
    return recorder.recipe(results, [(recorder.zero, recorder.zero)])
