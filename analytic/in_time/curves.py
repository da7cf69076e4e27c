"""The functions of time of one network. Each octave's series is worked out once, and kept."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from analytic.in_time.inversion import Block, Transform, octaves, series, summed
from analytic.in_time.passage import Passage
from analytic.solver.killing import killed_at
from analytic.solver.shortening import shortened
from analytic.solver.wide import Numbers
from copolymer.rates.network import Network
from copolymer.support.values import Floats

# So soon that nothing has happened, whatever the rates.
_INSTANT = 1e-150
_TIMES_AT_ONCE = 2**13
_NEGLIGIBLE = 1e-14  # a chance
_FEWEST_SITES = 32  # that are worth cutting a template down to


class Estimate(NamedTuple):
    values: Floats  # [time], or [time, length]
    errors: Floats  # [time]


class Curves:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._series: dict[tuple[object, float], list[Block]] = {}
        self._reach: dict[float, Network] = {}
        self._shortened: dict[int, Network] = {}
        self._passages: dict[tuple[int, int], Passage] = {}
        # Transforms by the first node of their block, which the longer passes find on the way.
        self._finishing: dict[complex, Numbers] = {}
        self._length: dict[complex, Numbers] = {}

    def release(self, times: Floats) -> tuple[Estimate, Estimate]:
        """The distribution function of the time of release, and its density."""

        def blocks(top: float) -> Iterable[Block]:
            if self._within_reach(top) is not self.network:
                return [Block(np.zeros((1, 2), complex), np.full(2, _NEGLIGIBLE))]
            return self._invert(lambda s: _with_density(self._finishing_at(s), s, top), top)

        return _distribution(times, *self._tabulated("release", blocks, times, [0.0, 0.0]))

    def passage(self, times: Floats, ends: tuple[int, int]) -> tuple[Estimate, Estimate]:
        """The same for the time from first reaching one length to first reaching another."""
        if ends not in self._passages:
            self._passages[ends] = Passage(self.network, *ends)
        transform = self._passages[ends].transform

        def blocks(top: float) -> Iterable[Block]:
            return self._invert(lambda s: _with_density(transform(s), s, top), top)

        chance, density = _distribution(times, *self._tabulated(ends, blocks, times, [0.0, 0.0]))
        if (at_once := times < _INSTANT).any():
            # A passage of one reaction starts at its rate, the limit of s times the transform.
            rate = transform(np.array([1 / _INSTANT + 0j]))[0].real / _INSTANT
            density.values[at_once] = rate if rate > 1e-120 and ends[1] == ends[0] + 1 else 0.0
        return chance, density

    def mean_length(self, times: Floats) -> Estimate:
        primer, sites = self.network.primer, self.network.length - self.network.primer

        def blocks(top: float) -> Iterable[Block]:
            return self._invert(lambda s: self._length_at(s, top)[:, np.newaxis] / sites, top)

        shares, errors = self._tabulated("mean_length", blocks, times, [0.0])
        return Estimate(primer + sites * shares[:, 0].clip(0, 1), sites * errors[:, 0])

    def lengths(self, times: Floats) -> Estimate:
        """Its series is too wide to keep."""
        found = Estimate(np.zeros((len(times), self.network.length + 1)), np.zeros(len(times)))
        found.values[times < _INSTANT, self.network.primer] = 1.0
        later = np.flatnonzero(times >= _INSTANT)
        for top, places in octaves(times[later]):
            blocks = self._invert(lambda s, top=top: self._site_time_at(s, top), top)  # type: ignore[misc]
            chances, errors = summed(blocks, top, times[later[places]])
            found.values[later[places], : chances.shape[1]] = chances.clip(0, 1)
            found.errors[later[places]] = errors.max()
        return found

    def _invert(self, transform: Transform, top: float) -> Iterable[Block]:
        steps = (self.network.length - self.network.primer) * int(self.network.source.max() + 1)
        return series(transform, top, steps)

    def _tabulated(
        self,
        name: object,
        blocks: Callable[[float], Iterable[Block]],
        times: Floats,
        at_first: list[float],
    ) -> tuple[Floats, Floats]:
        """A few functions and their errors, each as [time, function]."""
        found = np.tile(at_first, (len(times), 1))
        errors = np.zeros_like(found)
        later = np.flatnonzero(times >= _INSTANT)
        for top, places in octaves(times[later]):
            if (name, top) not in self._series:
                self._series[name, top] = list(blocks(top))
            for start in range(0, len(places), _TIMES_AT_ONCE):
                some = later[places[start : start + _TIMES_AT_ONCE]]
                found[some], errors[some] = summed(self._series[name, top], top, times[some])
        return found, errors

    def _finishing_at(self, nodes: Numbers) -> Numbers:
        if nodes[0] not in self._finishing:
            self._finishing[nodes[0]] = _finishing(self.network, nodes)
        return self._finishing[nodes[0]]

    def _length_at(self, nodes: Numbers, top: float) -> Numbers:
        """The transform of the mean number of sites past the primer."""
        if nodes[0] not in self._length:
            self._site_time_at(nodes, top)
        return self._length[nodes[0]]

    def _site_time_at(self, nodes: Numbers, top: float) -> Numbers:
        network = self._within_reach(top)
        found, finishing = np.empty((len(nodes), network.length + 1), complex), nodes.copy()
        for place, (killed, *piece) in enumerate(killed_at(network, nodes)):
            found[place], finishing[place] = killed.site_time(*piece), killed.finishing
        grown = np.arange(network.length + 1) - network.primer
        self._length[nodes[0]] = found @ grown + grown[-1] * finishing / nodes
        if network is self.network:
            self._finishing[nodes[0]] = finishing
        return found

    def _within_reach(self, top: float) -> Network:
        """The network, cut at a length that next to no run reaches by this time."""
        if top not in self._reach:
            self._reach[top], sites = self.network, _FEWEST_SITES
            # Chernoff's bound: for any s, a time is below t with at most exp(st) · E[exp(−sT)].
            exponents = np.array([64, 256], complex)
            while (length := self.network.primer + sites) < self.network.length:
                if length not in self._shortened:
                    self._shortened[length] = shortened(self.network, length)
                bounds = _finishing(self._shortened[length], exponents / top) * np.exp(exponents)
                if bounds.real.min() < _NEGLIGIBLE:
                    self._reach[top] = self._shortened[length]
                    break
                sites += sites // 2
        return self._reach[top]


def _finishing(network: Network, nodes: Numbers) -> Numbers:
    return np.array([killed.finishing for killed, *_ in killed_at(network, nodes)])


def _with_density(transform: Numbers, nodes: Numbers, top: float) -> Numbers:
    """The transforms of a time's distribution function, and of its density in `_density_unit`."""
    return np.column_stack([transform / nodes, transform / _density_unit(top)])


def _density_unit(top: float | Floats) -> float | Floats:
    return 16 / top


def _distribution(times: Floats, found: Floats, errors: Floats) -> tuple[Estimate, Estimate]:
    """Rounding must not make a distribution function fall, or leave it short of 1 for good."""
    chance, order = found[:, 0], np.argsort(times)
    chance[chance > 1 - np.minimum(errors[:, 0], 1e-10)] = 1.0
    chance[order] = np.maximum.accumulate(chance[order])
    unit = _density_unit(2 ** np.ceil(np.log2(times.clip(_INSTANT, math.inf))))
    return Estimate(chance, errors[:, 0]), Estimate(found[:, 1] * unit, errors[:, 1] * unit)
