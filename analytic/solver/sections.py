"""Cuts the template into sections, so that the reduced petals of each fit in memory."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from analytic.solver.recipes import Indices, Recipe, follow
from copolymer.rates.network import END_STATE, Network
from copolymer.support.values import Floats, Integers

_PETALS_AT_ONCE = 2**16
_MOST_CELLS = 10**8  # in the tables of one section

# From some kinds and their rates, a recipe's inputs.
Inputs: TypeAlias = Callable[[Integers, Floats], Sequence[Floats]]


class Section(NamedTuple):
    """The petals that lead into the lengths from `first` on."""

    first: int
    rows: Indices  # [length − first], the row of the tables
    kinds: Integers  # [row], the network's kind

    @property
    def lengths(self) -> slice:
        return slice(self.first, self.first + len(self.rows))


class Tables(NamedTuple):
    petals: Floats  # [row, previous letter, new letter, result]
    tips: Floats  # [row, previous letter, result]


def sections(network: Network, recipe: Recipe) -> list[Section]:
    """They cover the lengths from the first after the primer to L + 1, the released copy.

    Where the sites share few kinds, there is one section, and each kind is reduced once.
    """
    first, count, letters = network.primer + 1, network.kind_count, network.letters
    cells = count * letters * (letters * len(recipe.per_petal) + len(recipe.per_tip))
    stride = _kinds_at_once(network)
    if count <= stride or (cells <= _MOST_CELLS and 2 * count <= network.length):
        return [Section(first, network.kinds[first:], np.arange(count))]
    found = []
    for start in range(first, network.length + 2, stride):
        kinds, rows = np.unique(network.kinds[start : start + stride], return_inverse=True)
        found.append(Section(start, rows.astype(np.uint32), kinds))
    return found


def rates_in_turn(network: Network, kinds: Integers) -> Iterator[tuple[slice, Floats]]:
    """The rates [kind, a, b, reaction] of a few of these kinds at a time, with their place."""
    stride = _kinds_at_once(network)
    if len(kinds) == network.kind_count <= stride:
        yield slice(None), network.rates
        return
    for start in range(0, len(kinds), stride):
        some = slice(start, start + stride)
        yield some, network.rates_at(kinds[some])


def tabulate(
    network: Network,
    kinds: Integers,
    recipe: Recipe,
    constants: Sequence[float],
    inputs: Inputs = lambda _, rates: [rates],
) -> Tables:
    """The recipe's results for the petals of these kinds."""
    shape = len(kinds), network.letters
    petals = np.empty((*shape, network.letters, len(recipe.per_petal)))
    tips = np.empty((*shape, len(recipe.per_tip)))
    for some, rates in rates_in_turn(network, kinds):
        follow(recipe, constants, inputs(kinds[some], rates), petals[some], tips[some])
    return Tables(petals, tips)


def among_hubs(network: Network) -> Integers:
    """The reactions between two hubs. They fire before a letter is chosen, and stand at b = 0."""
    ends = np.stack([network.source, network.target])
    return np.flatnonzero(((ends != END_STATE) & (ends < network.first_transitory)).all(axis=0))


def for_every_letter(network: Network, rates: Floats) -> Floats:
    """The rates, with those between hubs repeated in the petal of each new letter."""
    if network.first_transitory == END_STATE + 1:
        return rates
    shared, repeated = among_hubs(network), rates.copy(order="K")
    repeated[..., shared] = rates[:, :, :1, shared]
    return repeated


def _kinds_at_once(network: Network) -> int:
    return max(_PETALS_AT_ONCE // network.letters**2, 1)
