"""Adds up a log's events, and the time for which each transition was open.

A wait that is multiplied by the total rate out of its state is *rescaled*. If the log is right, the
rescaled waits are independent and exponential with mean 1.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from copolymer.support.values import Floats, Integers, summed
from validation.event_logs.clock import Clock
from validation.event_logs.transitions import Transitions

# Rescaled waits are sorted into bins by powers of two, and into a few broad classes.
_LEAST_POWER = -20
EDGES = np.array([0, *2.0 ** np.arange(_LEAST_POWER, 5), np.inf])
CLASS_EDGES = (0, 0.25, 0.5, 1, 2, np.inf)
CLASSES = UNTIMED = len(CLASS_EDGES) - 1
CLASS_OF_BIN = np.searchsorted(CLASS_EDGES, EDGES[:-1], side="right") - 1
# If the clock's step is more than this share of a state's mean wait, the wait is not used.
COARSEST_TICK = 0.05
_LONGEST = 1e100


class Tally:
    """The sums that the checks need."""

    def __init__(self, transitions: Transitions, rate: Floats) -> None:
        self.transitions, self._escape = transitions, transitions.escape_rates(rate)
        self._generator = np.random.default_rng(0)
        self.count = np.zeros((len(rate), CLASSES + 1))  # by the class of the wait before it
        self.time = np.zeros(transitions.places)
        self.mean_time = np.zeros((transitions.places, CLASSES + 1))  # each wait at its mean
        # By the class of the wait before, and by bin: the waits that end there, and the rescaled
        # time spent there. If the log is right, the two are equal in the mean.
        self.ended, self.lasted = np.zeros((2, CLASSES + 1, len(EDGES) - 1))
        self.ties = np.zeros(2)  # events at the time of the one before, and how many rounding makes

    def total_rate(self, events: Any, which: str = "") -> Floats:
        """The rate out of each event's state, or with "last_", out of the state before that."""
        return self._escape[events[f"{which}behind"]] + self._escape[events[f"{which}ahead"]]

    def add(self, events: Any, clock: Clock, fired: bool = True) -> None:
        """Enter events, or without `fired` only their waits."""
        rate, wait = self.total_rate(events), events["wait"]
        rounding, tick = (
            np.minimum(rate * step, _LONGEST) for step in clock.ticks(events["since"])
        )
        is_timed = tick <= COARSEST_TICK
        # Noise of one step undoes the rounding, for all waits that are longer than a step.
        noise = tick * (self._generator.random(len(events)) - 0.5)
        rescaled = np.where(is_timed, np.clip(rate * wait + noise, 0, _LONGEST), 0)
        bins, last_rate = _bins(rescaled), self.total_rate(events, "last_")
        last = np.where(
            last_rate > 0, CLASS_OF_BIN[_bins(last_rate * events["last_wait"])], UNTIMED
        )
        unresolved = np.minimum(rescaled, tick)
        self.lasted += _lasted(last, rescaled, bins) - _lasted(last, unresolved, _bins(unresolved))
        classes = np.where(is_timed, CLASS_OF_BIN[bins], UNTIMED)
        mean = 1 / rate
        timed = np.where(is_timed, wait, 0)
        for side in ("behind", "ahead"):
            np.add.at(self.time, events[side], timed)
            if fired:
                np.add.at(self.mean_time.ravel(), events[side] * (CLASSES + 1) + classes, mean)
        if fired:
            np.add.at(self.count.ravel(), events["transition"] * (CLASSES + 1) + classes, 1.0)
            self.ended += _by_bin(last, bins, rescaled > tick)
            # A wait that is exponential ends in the step where it began with a chance of
            # 1 − (1 − e^−x) / x, which is at least x / (2 + x).
            is_later = events["number"] > 1
            self.ties += ((wait == 0) & is_later).sum(), (rounding / (2 + rounding)) @ is_later

    def include(self, other: Tally) -> None:
        """Add the sums of another."""
        for name in ("count", "time", "mean_time", "ended", "lasted", "ties"):
            getattr(self, name)[...] += getattr(other, name)

    @property
    def time_open(self) -> Floats:
        """For each transition. A wait that the clock cannot resolve counts at its mean."""
        return (self.time + self.mean_time[:, UNTIMED])[self.transitions.place]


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
