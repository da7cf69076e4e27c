"""The functions of time of one network. Each octave's series is worked out once, and kept."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from analytic.in_time.inversion import Block, octaves, series, summed
from analytic.in_time.passage import Passage
from analytic.solver.killing import killed_at
from analytic.solver.shortening import shortened
from analytic.solver.wide import Numbers
from copolymer.rates.network import Network
from copolymer.support.limits import MIN_RATE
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
                return [Block(np.zeros((1, 2), complex), _NEGLIGIBLE / np.array([1, top / 256]))]
            return _series_of_time(self._finishing_at, self.network, top)

        return _distribution(times, *self._tabulated("release", blocks, times, 2))

    def passage(self, times: Floats, ends: tuple[int, int]) -> tuple[Estimate, Estimate]:
        """The same for the time from first reaching one length to first reaching another."""
        if ends not in self._passages:
            self._passages[ends] = Passage(self.network, *ends)
        passage = self._passages[ends]
        blocks = partial(_series_of_time, passage.transform, passage.network)
        chance, density = _distribution(times, *self._tabulated(ends, blocks, times, 2))
        if ends[1] == ends[0] + 1 and (at_once := times < _INSTANT).any():
            # One reaction may do. The density starts at the limit of s times the transform.
            rate = passage.transform(np.array([1 / _INSTANT + 0j]))[0].real / _INSTANT
            density.values[at_once] = rate if rate > MIN_RATE * _NEGLIGIBLE else 0.0
        return chance, density

    def mean_length(self, times: Floats) -> Estimate:
        primer, sites = self.network.primer, self.network.length - self.network.primer

        def blocks(top: float) -> Iterable[Block]:
            network = self._within_reach(top)
            transform = partial(self._length_at, network)
            return series(transform, network.length - primer, top, _steps(network))

        grown, errors = self._tabulated("mean_length", blocks, times, 1)
        return Estimate(primer + grown[:, 0].clip(0, sites), errors[:, 0])

    def lengths(self, times: Floats) -> Estimate:
        """Its series is too wide to keep."""
        found = Estimate(np.zeros((len(times), self.network.length + 1)), np.zeros(len(times)))
        found.values[times < _INSTANT, self.network.primer] = 1.0
        for top, places in octaves(times, _INSTANT):
            network = self._within_reach(top)
            blocks = series(partial(self._site_time_at, network), 1.0, top, _steps(network))
            chances, errors = summed(blocks, top, times[places])
            found.values[places, : network.length + 1] = chances.clip(0, 1)
            found.errors[places] = errors.max()
        return found

    def _tabulated(
        self, name: object, blocks: Callable[[float], Iterable[Block]], times: Floats, count: int
    ) -> tuple[Floats, Floats]:
        """A few functions that start at 0, and their errors, each as [time, function]."""
        found, errors = np.zeros((2, len(times), count))
        for top, places in octaves(times, _INSTANT):
            if (name, top) not in self._series:
                self._series[name, top] = list(blocks(top))
            for start in range(0, len(places), _TIMES_AT_ONCE):
                some = places[start : start + _TIMES_AT_ONCE]
                found[some], errors[some] = summed(self._series[name, top], top, times[some])
        return found, errors

    def _finishing_at(self, nodes: Numbers) -> Numbers:
        if nodes[0] not in self._finishing:
            self._finishing[nodes[0]] = _finishing(self.network, nodes)
        return self._finishing[nodes[0]]

    def _length_at(self, network: Network, nodes: Numbers) -> Numbers:
        """The transform of the mean number of sites past the primer."""
        if nodes[0] not in self._length:
            self._site_time_at(network, nodes)
        return self._length[nodes[0]][:, np.newaxis]

    def _site_time_at(self, network: Network, nodes: Numbers) -> Numbers:
        found, finishing = np.empty((len(nodes), network.length + 1), complex), nodes.copy()
        for place, killed in enumerate(killed_at(network, nodes)):
            found[place], finishing[place] = killed.site_time(), killed.finishing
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
    return np.array([killed.finishing for killed in killed_at(network, nodes)])


def _series_of_time(
    transform: Callable[[Numbers], Numbers], network: Network, top: float
) -> Iterable[Block]:
    """The distribution function and the density of a time that ends with this network's end."""

    def of_both(nodes: Numbers) -> Numbers:
        found = transform(nodes)
        return np.column_stack([found / nodes, found])

    # A density exceeds neither the rate of the last reaction, nor the peak of the narrowest bell.
    highest = min(network.rates[-1].sum(), math.sqrt(_steps(network)) / top)
    return series(of_both, [1.0, highest], top, _steps(network))


def _steps(network: Network) -> int:
    return (network.length + 1 - network.primer) * len(network.model.petal.layout.states)


def _distribution(times: Floats, found: Floats, errors: Floats) -> tuple[Estimate, Estimate]:
    """Rounding must not make a distribution function fall, or leave it short of 1 for good."""
    chance, order = found[:, 0], np.argsort(times)
    chance[chance > 1 - np.minimum(errors[:, 0], 1e-10)] = 1.0
    chance[order] = np.maximum.accumulate(chance[order])
    return Estimate(chance, errors[:, 0]), Estimate(found[:, 1], errors[:, 1])
