"""Every transition that a model allows on a template, and the rates that they are grouped into."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from copolymer.mechanisms.names import spelt
from copolymer.mechanisms.step import DIRECTIONS
from copolymer.rates.network import END_STATE, Network
from copolymer.support.values import Floats, Integers, summed
from validation.event_logs.zones import zoned

NONE = -1


class Grouping(NamedTuple):
    """Transitions that are counted together."""

    group: Integers  # [transition]
    keys: Integers  # [group, part of its key], of which the first is a reaction
    name: Callable[[int], str]

    def total(self, values: Floats) -> Floats:
        return summed(self.group, values, len(self.keys))


class Ways(NamedTuple):
    """The transitions that are open in each of some places."""

    place: Integers  # [way], an index into those places
    transition: Integers
    scale: Floats | float  # the rate at that place's site, over the transition's own


class Transitions:
    """A *transition* is a reaction with a rate above zero, at one zone and two letters.

    A *place* is a state of one petal, numbered over [length, previous letter, letter, state]. It
    has the letter 0 until a monomer is chosen. A completed copy is in two places at once: the end
    of the petal behind it, and the start of the one ahead.
    """

    def __init__(self, network: Network) -> None:
        self.network, (self.zones, self.stretch) = network, zoned(network)
        rates = self.zones.rates_of(0, self.zones.kind_count)
        self.where = tuple(index.astype(np.int32) for index in np.nonzero(rates))
        self.zone, self.a, self.b, self.reaction = self.where
        self.rate: Floats = rates[self.where]
        self.number = np.full(rates.shape, NONE, dtype=np.int32)
        self.number[self.where] = np.arange(len(self.rate))
        states = np.arange(len(network.model.states))
        self.is_chosen = (states == END_STATE) | (states >= network.first_transitory)
        source, shape = network.source[self.reaction], (*rates.shape[:3], len(states))
        letter = self.b * self.is_chosen[source]
        in_zone = np.ravel_multi_index((self.zone, self.a, letter, source), shape)
        self._places_of_a_length = int(np.prod(shape[1:]))
        self._by_place = np.argsort(in_zone, kind="stable").astype(np.int32)
        self._first_of_place = np.append(0, np.bincount(in_zone, minlength=np.prod(shape)).cumsum())
        arrows = network.model.petal.layout.arrows
        holders = [*(f"steps.{arrow.name}" for arrow in arrows), "first_step"]
        self.fields = [
            *(f"{holder}.{way}" for holder in holders for way in DIRECTIONS),
            "k_release",
        ]
        self.release = len(self.fields) - 1
        self.first = self.release - 2

    def ways_out(self, places: Integers) -> Ways:
        length, within = np.divmod(places, self._places_of_a_length)
        in_zone = self.zones.kinds[length].astype(np.int64) * self._places_of_a_length + within
        first, end = self._first_of_place[in_zone], self._first_of_place[in_zone + 1]
        place = np.repeat(np.arange(len(places)), end - first)
        ways = self._by_place[np.arange(len(place)) + (end - (end - first).cumsum())[place]]
        if self.stretch == 1 or not self.network.model.varies_by_site:
            return Ways(place, ways, 1.0)
        kinds, slot = np.unique(self.network.kinds[length], return_inverse=True)
        cells = slot[place], self.a[ways], self.b[ways], self.reaction[ways]
        return Ways(place, ways, self.network.rates_at(kinds)[cells] / self.rate[ways])

    def rates_in(self, other: Network) -> Floats:
        """Another network's rates for these transitions, each at the first site of its zone."""
        first = np.unique(self.zones.kinds, return_index=True)[1]
        kinds, slot = np.unique(other.kinds[first], return_inverse=True)
        return other.rates_at(kinds)[slot[self.zone], self.a, self.b, self.reaction]

    @cached_property
    def by_pair(self) -> Grouping:
        return self.grouped("pair")

    @cached_property
    def _pairs(self) -> tuple[Integers, Integers]:
        """The previous and the new pair, as [template letter or copy letter, transition]."""
        kinds, layout = self.zones.site_kinds, self.network.model.petal.layout
        is_unchosen = np.repeat([*layout.before_choice, False, False], 2)[self.reaction]
        letter = np.where(
            self.reaction == self.release, self.a, np.where(is_unchosen, NONE, self.b)
        )
        previous = np.where(self.reaction < self.first, [kinds.previous[self.zone], self.a], NONE)
        return previous.astype(np.int16), np.array([kinds.new[self.zone], letter], dtype=np.int16)

    def starts_with_previous_pair(self, reaction: Integers) -> Integers:
        """Whether the first two indices of each reaction's table are the previous pair's."""
        ranks = [table.ndim for table in self.network.model.petal.rates]
        return (np.array([*ranks, 0, 0, 0]) == 4)[reaction]

    def readings(self) -> list[Integers]:
        """For each reaction, the one whose name it goes by. At first all keep their own.

        By default the first monomer's step and the release take the rates of a step. So a fault
        in that step may or may not have reached them.
        """
        model = self.network.model
        apart, given = np.arange(len(self.fields)), model.description.table
        first = apart.copy()
        for way, name in enumerate(DIRECTIONS):
            if not given.keys() & {"first_step", f"first_{name}"}:
                first[self.first + way] = model.petal.layout.entry ^ way
        both = first.copy()
        both[self.release] = self.release if "k_release" in given else first[self.first + 1]
        return [np.array(each) for each in dict.fromkeys(map(tuple, (apart, first, both)))]

    def grouped(self, by: str, reading: Integers | None = None) -> Grouping:
        """The transitions of each reaction, whole or split further."""
        reaction = self.reaction if reading is None else reading[self.reaction]
        (previous, new), flipped = self._pairs, self.starts_with_previous_pair(reaction)
        parts: Any = {
            "whole": lambda: [],
            "pair": lambda: np.where(flipped, previous, new),
            "other pair": lambda: np.where(flipped, new, previous),
            "both pairs": lambda: [*previous, *new],
            "site": lambda: [self.zone],
            "step": lambda: new,
        }[by]()
        if by == "step":
            reaction = reaction - reaction % 2  # both directions go by the forward one
        columns = np.array([reaction, *parts], dtype=np.int32)
        code = np.ravel_multi_index(tuple(columns + 1), tuple(columns.max(axis=1) + 2))
        _, first, group = np.unique(code, return_index=True, return_inverse=True)
        keys = columns.T[first]
        return Grouping(group, keys, partial(self._name, by, keys))

    def _name(self, by: str, keys: Integers, group: int) -> str:
        reaction, *key = keys[group].tolist()
        field, entry = self.fields[reaction], tuple(index for index in key if index != NONE)
        if by == "site":
            site = min(int((self.zones.kinds == key[0]).argmax()), self.network.length)
            if self.stretch == 1 or reaction >= self.first:
                return f"{field} at site {site:,}"
            last = min(-(-site // self.stretch) * self.stretch, self.network.length)
            return f"{field} at site {site:,} and those like it up to {last:,}"
        if by == "step":
            return spelt(f"{field.removesuffix('.forward')} at the pair ", entry)
        if by == "other pair" and entry:
            which = "new" if self.starts_with_previous_pair(np.array(reaction)) else "previous"
            return spelt(f"{field}, at the {which} pair ", entry)
        return spelt(field, entry)
