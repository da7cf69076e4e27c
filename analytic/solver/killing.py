"""The two passes with every state killed at a rate s, which gives Laplace transforms."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from analytic.solver import wide
from analytic.solver.coarse_graining import Wiring, mean_recipe
from analytic.solver.iterations import backward, forward
from analytic.solver.recipes import follow
from analytic.solver.sections import Section, Tables, sections, tabulate
from analytic.solver.shared_states import new_hubs
from analytic.solver.wide import Number, Numbers
from copolymer.rates.network import Network, check_table_size

_CELLS_AT_ONCE = 2**17  # in the tables of several killing rates


class Killed:
    """The backward pass at one killing rate, done over these sections, the last one first."""

    def __init__(self, network: Network, rate: Number, pieces: Iterable[tuple[Section, Tables]]):
        self.network, self.rate = network, rate
        shape, dtype = (network.length + 2, network.letters), type(rate)
        self.hubs = new_hubs(*shape, network.first_transitory - 1, dtype)
        self.escape, self.lingering = np.zeros((*shape, 2), dtype), np.zeros(shape, dtype)
        self.escape[-1, :, 0] = 1.0
        for (first, rows, _), tables in pieces:
            backward(first, rows, *tables, self.hubs, self.escape, rate, self.lingering)
        self._start = network.primer, network.start_tip[1]

    @property
    def finishing(self) -> complex:
        """E[exp(−sT)], the chance of release before the killing."""
        escape = self._escape_at_start()
        return complex(escape / (escape + self._dying_at_start()))

    @property
    def log_finishing(self) -> float:
        """Its logarithm, for a real rate."""
        odds = math.log(self._dying_at_start()) - wide.log(*self.escape[self._start].tolist())
        return -max(odds, 0.0) - math.log1p(math.exp(-abs(odds)))

    def site_time(self, section: Section, tables: Tables) -> Numbers:
        """For each length 0…L, the transform of the chance of being there. One section has all."""
        primer, letter = self._start
        held = np.zeros((2, self.network.letters, 2), complex)
        held[primer % 2, letter, 0] = 1 / (self._escape_at_start() + self._dying_at_start())
        found = np.zeros(len(self.escape), complex)
        ahead = self.hubs, self.escape, self.rate, self.lingering
        forward(
            section.first, section.rows, *tables, *ahead, held, found, None, None, (0j, 0.0, 0.0)
        )
        return found[:-1]

    def _dying_at_start(self) -> Number:
        return self.rate * self.lingering.item(self._start)

    def _escape_at_start(self) -> complex:
        mantissa, k = self.escape[self._start].tolist()
        return complex(mantissa * wide.as_float(1.0, k.real))


def log_laplace(network: Network, s: float) -> float:
    """ln E[exp(−sT)] for the completion time T."""
    if s == 0:
        return 0.0
    recipe = mean_recipe(Wiring.of(network))
    pieces = (
        (section, tabulate(network, section.kinds, recipe, (s,)))
        for section in reversed(sections(network, recipe))
    )
    return Killed(network, s, pieces).log_finishing


def killed_at(network: Network, nodes: Numbers) -> Iterator[tuple[Killed, Section, Tables]]:
    """The backward pass at each complex rate, with the whole template as one section."""
    recipe, first = mean_recipe(Wiring.of(network)), network.primer + 1
    section = Section(first, network.kinds[first:], np.arange(network.kind_count))
    shape = network.kind_count, network.letters, network.letters
    cells = 2 * math.prod(shape) * (len(recipe.per_petal) + len(recipe.per_tip))
    check_table_size("A course in time", cells)
    stride = max(_CELLS_AT_ONCE // cells, 1)
    for start in range(0, len(nodes), stride):
        some = nodes[start : start + stride]
        petals = np.empty((len(some) * shape[0], *shape[1:], len(recipe.per_petal)), complex)
        tips = np.empty((*petals.shape[:2], len(recipe.per_tip)), complex)
        # The killing rate fills the register of the recipe's constant, as a first input.
        killing = some.repeat(shape[0]).reshape(-1, 1, 1, 1)
        rates = np.concatenate([network.rates] * len(some)) if len(some) > 1 else network.rates
        follow(recipe, (), [killing, rates], petals, tips)
        for place, rate in enumerate(some.tolist()):
            own = slice(place * shape[0], (place + 1) * shape[0])
            tables = Tables(petals[own], tips[own])
            yield Killed(network, rate, [(section, tables)]), section, tables
