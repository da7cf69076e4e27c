"""What a total over a run counts, and the petals' series for it."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic.moments.dissipation import energy_prices, irreversible
from analytic.solver.coarse_graining import DOWN, HOME, ORDER, series_constants, series_recipe
from analytic.solver.passes import Passes
from analytic.solver.sections import Section, Tables, sections, tabulate
from copolymer.rates.network import Network
from copolymer.support.values import Floats, Integers


class Cost(NamedTuple):
    """The price of one unit of each of these."""

    time: float = 0.0
    visits: float = 0.0
    firings: float | Floats = 0.0  # [reaction]
    errors: float = 0.0
    free_energy: float = 0.0
    irreversible: float = 0.0  # firings that cannot be undone

    def over(self, divisor: float) -> "Cost":
        return Cost._make([price / divisor for price in self])

    def plus(self, other: "Cost") -> "Cost":
        return Cost._make([x + y for x, y in zip(self, other, strict=True)])

    @property
    def has_prices(self) -> bool:
        """Whether it counts more than time and visits."""
        fires = isinstance(self.firings, np.ndarray) or self.firings
        return any((fires, self.errors, self.free_energy, self.irreversible))


class Total(NamedTuple):
    everywhere: Cost = Cost()
    in_region: Cost = Cost()  # on top of that

    def over(self, divisor: float) -> "Total":
        return Total(self.everywhere.over(divisor), self.in_region.over(divisor))

    def plus(self, other: "Total") -> "Total":
        return Total._make(map(Cost.plus, self, other))


def pieces(passes: Passes, total: Total, shape: bool) -> Iterator[tuple[Section, Tables]]:
    """The sections with their series, last first, cut wherever the cost changes."""
    network, order, outside = passes.network, ORDER if shape else 2, total.everywhere
    if not any(total.in_region):
        recipe = series_recipe(passes.wiring, order, outside.has_prices)
        for section in reversed(sections(network, recipe)):
            yield section, series_tables(passes, section.kinds, outside, order)
        return
    (low, high), inside = network.region, outside.plus(total.in_region)
    recipe = series_recipe(passes.wiring, order, inside.has_prices)
    for first, rows, kinds in reversed(sections(network, recipe)):
        stop = first + len(rows)
        cuts = {min(max(cut, first), stop) for cut in (0, low - 1, low, high, high + 1, stop)}
        within, without = (series_tables(passes, kinds, cost, order) for cost in (inside, outside))
        for end, start in itertools.pairwise(sorted(cuts, reverse=True)):
            petals, tips = within if low <= start <= high else without
            # Time on the way down from a length is that length's, as is time on the way up from it.
            if start in (low - 1, high) and total.in_region.time:
                own, timed = (inside, outside) if start == high else (outside, inside)
                behind = series_tables(passes, kinds, own._replace(time=timed.time), order).petals
                petals = petals.copy()
                for part in HOME, slice(DOWN, None, 2):
                    petals[..., part, :] = behind[..., part, :]
            yield Section(start, rows[start - first : end - first], kinds), Tables(petals, tips)


def series_tables(passes: Passes, kinds: Integers, cost: Cost, order: int) -> Tables:
    """Petals as [kind, a, b, row, power], and tips as [kind, a, hub, hub, power]."""
    network, hubs = passes.network, passes.hub_count

    def inputs(some: Integers, rates: Floats) -> list[Floats]:
        return [rates, _prices(network, some, rates, cost)] if cost.has_prices else [rates]

    recipe = series_recipe(passes.wiring, order, cost.has_prices)
    constants = series_constants(cost.time, cost.visits)
    petals, tips = tabulate(network, kinds, recipe, constants, inputs)
    return Tables(
        petals.reshape(*petals.shape[:3], -1, ORDER + 1),
        tips.reshape(*tips.shape[:2], hubs, hubs, ORDER + 1),
    )


def _prices(network: Network, kinds: Integers, rates: Floats, cost: Cost) -> Floats:
    """[kind, a, b, each reaction and then the monomer that is kept]"""
    if cost.free_energy:
        prices = energy_prices(network, rates)
        prices *= cost.free_energy
    elif cost.irreversible:
        prices = np.zeros((*rates.shape[:3], rates.shape[3] + 1))
        prices[..., :-3] = cost.irreversible * irreversible(rates).repeat(2, axis=-1)
    else:
        prices = np.zeros((len(kinds), 1, network.letters, rates.shape[-1] + 1))
    prices[..., :-1] += cost.firings
    if cost.errors:
        prices[..., -1] += cost.errors * network.wrong[kinds, np.newaxis]
    return prices
