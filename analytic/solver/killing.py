"""The two passes with every state killed at a rate s, which gives Laplace transforms."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from analytic.solver import wide
from analytic.solver.coarse_graining import Wiring, mean_recipe
from analytic.solver.iterations import backward, forward
from analytic.solver.recipes import Recipe, follow
from analytic.solver.sections import Section, Tables, sections, tabulate
from analytic.solver.shared_states import new_hubs
from analytic.solver.wide import Number, Numbers
from copolymer.rates.network import Network, check_table_size
from copolymer.support.values import Floats

_CELLS_AT_ONCE = 2**17  # in the tables of several killing rates
_FEW_TIP_STATES = 200  # for which a second section costs more than it saves


class Killed:
    """The backward pass at one killing rate, over the `pieces` of the template, last first."""

    def __init__(self, network: Network, rate: Number, pieces: Iterable[tuple[Section, Tables]]):
        self.rate, self.pieces = rate, pieces
        shape, dtype = (network.length + 2, network.letters), type(rate)
        self.hubs = new_hubs(*shape, network.first_transitory - 1, dtype)
        self.escape, self.lingering = np.zeros((*shape, 2), dtype), np.zeros(shape, dtype)
        self.escape[-1, :, 0] = 1.0
        for (first, rows, _), tables in pieces:
            backward(first, rows, *tables, self.hubs, self.escape, rate, self.lingering)
        self._start = network.primer, network.start_tip[1]
        self._dying = rate * self.lingering.item(self._start)
        mantissa, k = self.escape[self._start].tolist()
        self._escaping = mantissa * wide.as_float(1.0, k.real)

    @property
    def finishing(self) -> Number:
        """E[exp(−sT)], the chance of release before the killing."""
        return self._escaping / (self._escaping + self._dying)

    @property
    def log_finishing(self) -> float:
        """Its logarithm, for a real rate."""
        odds = math.log(self._dying) - wide.log(*self.escape[self._start].tolist())
        return -max(odds, 0.0) - math.log1p(math.exp(-abs(odds)))

    def site_time(self) -> Numbers:
        """For each length 0…L, the transform of the chance of being there, for a complex rate."""
        (primer, letter), (lengths, letters) = self._start, self.lingering.shape
        held, found = np.zeros((2, letters, 2), complex), np.zeros(lengths, complex)
        held[primer % 2, letter, 0] = 1 / (self._escaping + self._dying)
        ahead = self.hubs, self.escape, self.rate, self.lingering
        for (first, rows, _), tables in reversed([*self.pieces]):
            forward(first, rows, *tables, *ahead, held, found, None, None, (0j, 0.0, 0.0))
        return found[:-1]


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


def killed_at(network: Network, nodes: Numbers) -> Iterator[Killed]:
    """The backward pass at each of these complex rates."""
    recipe = mean_recipe(Wiring.of(network))
    cells = 2 * network.rates[..., 0].size * (len(recipe.per_petal) + len(recipe.per_tip))
    check_table_size("A course in time", cells)
    parts, rates = zip(*_sections_with_rates(network), strict=True)
    stride = max(_CELLS_AT_ONCE // cells, 1)
    for start in range(0, len(nodes), stride):
        some = nodes[start : start + stride]
        tables = (_tables_at(recipe, own, some) for own in rates)
        for rate, *own in zip(some.tolist(), *tables, strict=True):
            yield Killed(network, rate, list(zip(parts, own, strict=True)))


def _sections_with_rates(network: Network) -> list[tuple[Section, Floats]]:
    """Last first. If only the release depends on the previous letter, one row serves them all."""
    first, rates = network.primer + 1, network.rates
    rows, kinds = network.kinds[first:], np.arange(len(rates))
    inner = rates[1 if network.primer else 2 : -1]  # site 1 follows the dummy letter 0 alone
    if len(rows) * network.letters**2 < _FEW_TIP_STATES or (inner[:, 1:] != inner[:, :1]).any():
        return [(Section(first, rows, kinds), rates)]
    release = Section(network.length + 1, np.zeros(1, np.uint32), kinds[-1:])
    return [(release, rates[-1:]), (Section(first, rows[:-1], kinds), rates[:, :1])]


def _tables_at(recipe: Recipe, rates: Floats, nodes: Numbers) -> Iterator[Tables]:
    shape = len(nodes) * len(rates), *rates.shape[1:3]
    petals = np.empty((*shape, len(recipe.per_petal)), complex)
    tips = np.empty((*shape[:2], len(recipe.per_tip)), complex)
    # The killing rate fills the register of the recipe's constant, as a first input.
    killing = nodes.repeat(len(rates)).reshape(-1, 1, 1, 1)
    repeated = np.concatenate([rates] * len(nodes)) if len(nodes) > 1 else rates
    follow(recipe, (), [killing, repeated], petals, tips)
    return map(
        Tables, *(table.reshape(len(nodes), -1, *table.shape[1:]) for table in (petals, tips))
    )
