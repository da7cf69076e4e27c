"""Adds up a log's events, and the time for which each transition was open.

A wait that is multiplied by the total rate out of its state is *rescaled*. If the log is right, the
rescaled waits are independent and exponential with mean 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from copolymer.support.values import Floats, Integers, summed
from validation.event_logs.clock import Clock
from validation.event_logs.transitions import Transitions, Ways

# Rescaled waits are sorted into bins by powers of two, and into a few broad classes.
_LEAST_POWER = -20
EDGES = np.array([0, *2.0 ** np.arange(_LEAST_POWER, 5), np.inf])
CLASS_EDGES = (0, 0.25, 0.5, 1, 2, np.inf)
CLASSES = UNTIMED = len(CLASS_EDGES) - 1
CLASS_OF_BIN = np.searchsorted(CLASS_EDGES, EDGES[:-1], side="right") - 1
# If the clock's step is more than this share of a state's mean wait, the wait is not used.
COARSEST_TICK = 0.05
_LONGEST = 1e100
_EVENTS_AT_ONCE = 2**14
_SIDES = ("behind", "ahead", "last_behind", "last_ahead")


class Tally:
    """The sums that the checks need, if the transitions have the given rates."""

    def __init__(self, transitions: Transitions, rate: Floats) -> None:
        self.transitions, self._rate = transitions, rate
        self._generator = np.random.default_rng(0)
        # By transition. A wait that the clock cannot resolve counts at its mean. Where the rate
        # differs within a zone, `time_open` weighs each wait by it, and `plain_time` does not.
        self.count, self.time_open, self.plain_time = np.zeros((3, len(rate)))
        # By reaction and pair, and by the class of the wait before: the events, and their chances.
        self.chosen, self.chances = np.zeros((2, len(transitions.by_pair.keys), CLASSES + 1))
        # By the class of the wait before, and by bin: the waits that end there, and the rescaled
        # time spent there. If the log is right, the two are equal in the mean.
        self.ended, self.lasted = np.zeros((2, CLASSES + 1, len(EDGES) - 1))
        self.ties = np.zeros(2)  # events at the time of the one before, and how many rounding makes

    def total_rate(self, events: Any) -> Floats:
        """The rate out of each event's state."""
        parts = (self._states(part).rate for part in _in_parts(events))
        return np.concatenate([np.empty(0), *parts])

    def _states(self, events: Any) -> _States:
        sides = np.concatenate([events[side] for side in _SIDES])
        index, places = pd.factorize(sides)
        ways = self.transitions.ways_out(places)
        escape = summed(ways.place, self._rate[ways.transition] * ways.scale, len(places))
        by_side = index.reshape(2, 2, -1)
        return _States(by_side[0], len(places), ways, *escape[by_side].sum(axis=1))

    def add(self, events: Any, clock: Clock, fired: bool = True) -> None:
        """Enter events, or without `fired` only their waits."""
        for part in _in_parts(events):
            self._add(part, clock, fired)

    def _add(self, events: Any, clock: Clock, fired: bool) -> None:
        states, wait = self._states(events), events["wait"]
        rate, last_rate, ways = states.rate, states.last_rate, states.ways
        rounding, tick = (
            np.minimum(rate * step, _LONGEST) for step in clock.ticks(events["since"])
        )
        is_timed = tick <= COARSEST_TICK
        # Noise of one step undoes the rounding, for all waits that are longer than a step.
        noise = tick * (self._generator.random(len(events)) - 0.5)
        rescaled = np.where(is_timed, np.clip(rate * wait + noise, 0, _LONGEST), 0)
        bins = _bins(rescaled)
        last = np.where(
            last_rate > 0, CLASS_OF_BIN[_bins(last_rate * events["last_wait"])], UNTIMED
        )
        unresolved = np.minimum(rescaled, tick)
        self.lasted += _lasted(last, rescaled, bins) - _lasted(last, unresolved, _bins(unresolved))
        mean = 1 / rate
        time = states.by_way(np.where(is_timed, wait, mean if fired else 0))[:, 0]
        np.add.at(self.plain_time, ways.transition, time)
        np.add.at(self.time_open, ways.transition, time * ways.scale)
        if not fired:
            return
        classes, pair = np.where(is_timed, CLASS_OF_BIN[bins], UNTIMED), self.transitions.by_pair
        way_rate = self._rate[ways.transition] * ways.scale
        chances = way_rate[:, np.newaxis] * states.by_way(mean, classes, CLASSES + 1)
        np.add.at(self.chances, pair.group[ways.transition], chances)
        np.add.at(
            self.chosen.ravel(), pair.group[events["transition"]] * (CLASSES + 1) + classes, 1.0
        )
        np.add.at(self.count, events["transition"], 1.0)
        self.ended += _by_bin(last, bins, rescaled > tick)
        # A wait that is exponential ends in the step where it began with a chance of
        # 1 − (1 − e^−x) / x, which is at least x / (2 + x).
        is_later = events["number"] > 1
        self.ties += ((wait == 0) & is_later).sum(), (rounding / (2 + rounding)) @ is_later

    def include(self, other: Tally) -> None:
        """Add the sums of another."""
        by_transition = ("count", "time_open", "plain_time")
        for name in (*by_transition, "chosen", "chances", "ended", "lasted", "ties"):
            getattr(self, name)[...] += getattr(other, name)


class _States(NamedTuple):
    """Where some events were waited for."""

    sides: Integers  # [behind or ahead, event], into the distinct places
    places: int
    ways: Ways
    rate: Floats  # out of each event's state
    last_rate: Floats  # and out of the state before that

    def by_way(self, values: Floats, classes: Any = 0, width: int = 1) -> Floats:
        """[way, class]: the sum of the values of the events at which each way was open."""
        sums = [summed(side * width + classes, values, self.places * width) for side in self.sides]
        return np.add(*sums).reshape(-1, width)[self.ways.place]


def _in_parts(events: Any) -> Iterator[Any]:
    return (events[at : at + _EVENTS_AT_ONCE] for at in range(0, len(events), _EVENTS_AT_ONCE))


def _bins(rescaled: Floats) -> Integers:
    power = np.frexp(np.clip(rescaled, EDGES[1] / 2, EDGES[-2]))[1]
    return power - _LEAST_POWER


def _by_bin(last: Integers, bins: Integers, values: Any) -> Floats:
    size = len(EDGES) - 1
    return summed(last * size + bins, values, (CLASSES + 1) * size).reshape(-1, size)


def _lasted(last: Integers, rescaled: Floats, bins: Integers) -> Floats:
    """The time in each bin: a part for a wait that ends there, and all for one that goes on."""
    ended, sums = _by_bin(last, bins, None), _by_bin(last, bins, rescaled)
    longer = ended[:, ::-1].cumsum(axis=1)[:, ::-1] - ended
    return sums - ended * EDGES[:-1] + longer * np.append(np.diff(EDGES[:-1]), 0)
