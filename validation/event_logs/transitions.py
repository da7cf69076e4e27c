"""Every transition that a model allows on a template, and the rates that they are grouped into."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from copolymer.mechanisms.names import spelt
from copolymer.mechanisms.step import DIRECTIONS
from copolymer.rates.network import END_STATE, Network
from copolymer.support.values import Floats, Integers, summed

NONE = -1


class Grouping(NamedTuple):
    """Transitions that are counted together."""

    group: Integers  # [transition]
    keys: Integers  # [group, part of its key], of which the first is a reaction
    name: Callable[[int], str]

    def total(self, values: Floats) -> Floats:
        return summed(self.group, values, len(self.keys))


class Transitions:
    """A *transition* is a reaction with a rate above zero, at one kind of site and two letters.

    A *place* is a state of one petal, numbered over [kind, previous letter, letter, state]. It has
    the letter 0 until a monomer is chosen. A completed copy is in two places at once: the end of
    the petal behind it, and the start of the one ahead.
    """

    def __init__(self, network: Network) -> None:
        self.network, rates = network, network.rates
        self.kind, self.a, self.b, self.reaction = self.where = np.nonzero(rates)
        self.rate: Floats = rates[self.where]
        self.number = np.full(rates.shape, NONE, dtype=np.int32)
        self.number[self.where] = np.arange(len(self.rate))
        states = np.arange(len(network.model.states))
        self.is_chosen = (states == END_STATE) | (states >= network.first_transitory)
        source, shape = network.source[self.reaction], (*rates.shape[:3], len(states))
        self.places = int(np.prod(shape))
        letter = self.b * self.is_chosen[source]
        self.place = np.ravel_multi_index((self.kind, self.a, letter, source), shape)
        arrows = network.model.petal.layout.arrows
        holders = [*(f"steps.{arrow.name}" for arrow in arrows), "first_step"]
        self.fields = [
            *(f"{holder}.{way}" for holder in holders for way in DIRECTIONS),
            "k_release",
        ]
        self.release = len(self.fields) - 1
        self.first = self.release - 2

    def escape_rates(self, rate: Floats) -> Floats:
        """The total rate out of each place, if the transitions have these rates."""
        return summed(self.place, rate, self.places)

    @cached_property
    def _pairs(self) -> tuple[Integers, Integers]:
        """The previous and the new pair, as [template letter or copy letter, transition]."""
        kinds, layout = self.network.site_kinds, self.network.model.petal.layout
        is_unchosen = np.repeat([*layout.before_choice, False, False], 2)[self.reaction]
        letter = np.where(
            self.reaction == self.release, self.a, np.where(is_unchosen, NONE, self.b)
        )
        previous = np.where(self.reaction < self.first, [kinds.previous[self.kind], self.a], NONE)
        return previous, np.array([kinds.new[self.kind], letter])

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
            "site": lambda: [self.kind],
            "step": lambda: new,
        }[by]()
        columns = np.array([reaction & ~int(by == "step"), *parts])
        code = np.ravel_multi_index(tuple(columns + 1), tuple(columns.max(axis=1) + 2))
        _, first, group = np.unique(code, return_index=True, return_inverse=True)
        keys = columns.T[first]
        return Grouping(group, keys, lambda index: self._name(by, *keys[index].tolist()))

    def _name(self, by: str, reaction: int, *key: int) -> str:
        field, entry = self.fields[reaction], tuple(index for index in key if index != NONE)
        if by == "site":
            sites = np.flatnonzero(self.network.kinds == key[0])
            first = min(sites[0], self.network.length)
            return f"{field} at site {first:,}" + " and those like it" * (len(sites) > 1)
        if by == "step":
            return spelt(f"{field.removesuffix('.forward')} at the pair ", entry)
        if by == "other pair" and entry:
            which = "new" if self.starts_with_previous_pair(np.array(reaction)) else "previous"
            return spelt(f"{field}, at the {which} pair ", entry)
        return spelt(field, entry)
