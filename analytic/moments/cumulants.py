"""The first four cumulants of any total over a run."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic.moments import generating
from analytic.moments.dissipation import energy_prices, irreversible
from analytic.solver import wide
from analytic.solver.coarse_graining import DOWN, HOME, ORDER, series_constants, series_recipe
from analytic.solver.passes import Passes
from analytic.solver.sections import Section, Tables, sections, tabulate
from copolymer.rates.network import Network
from copolymer.support.values import Floats, Integers


class Cost(NamedTuple):
    """What a run's total counts: the price of one unit of each of these."""

    time: float = 0.0
    visits: float = 0.0
    firings: float | Floats = 0.0  # [reaction]
    errors: float = 0.0
    free_energy: float = 0.0
    irreversible: float = 0.0  # firings that cannot be undone
    region_time: float = 0.0
    region_errors: float = 0.0

    def over(self, divisor: float) -> "Cost":
        return Cost._make([price / divisor for price in self])

    @property
    def has_prices(self) -> bool:
        """Whether it counts more than time and visits."""
        fires = isinstance(self.firings, np.ndarray) or self.firings
        return any((fires, self.errors, self.free_energy, self.irreversible, self.region_errors))


class Moments(NamedTuple):
    mean: float
    sd: float
    skewness: float
    excess_kurtosis: float


def moments(passes: Passes, cost: Cost, unit: float, shape: bool) -> Moments:
    """`unit` is about the size of the total, and keeps its fourth power in range.

    Without `shape`, the skewness and kurtosis are NaN, which saves half of a long pass.
    """
    if unit == math.inf:
        return Moments(math.inf, math.inf, math.nan, math.nan)
    network, hubs = passes.network, passes.hub_count
    links = np.empty((hubs, hubs + 1, generating.LINK_SIZE)) if hubs > 1 else None
    carried, logs = np.zeros((2, network.letters, 2, ORDER + 1)), (0.0, 0.0, 0.0, 0.0)
    common = links, passes.escape, passes.profile.distribution, carried
    for (first, rows, _), (petals, tips) in _pieces(passes, cost.over(unit), ORDER if shape else 2):
        logs = generating.accumulate(first, rows, petals, tips, *common, logs, shape or None)
    primer, letter = network.primer, network.start_tip[1]
    mantissa, k = passes.escape[primer, letter].tolist()
    stay = min(wide.as_float(1 / mantissa, -k), 1e308)
    a, b, c, d = (stay * x for x in carried[primer % 2, letter, generating.EXCURSIONS, 1:].tolist())
    # The stay at the start adds −ln(1 − aθ − bθ² − cθ³ − dθ⁴).
    mean = float(logs[0]) + a
    variance = 2 * (float(logs[1]) + b) + a * a
    third = 6 * (float(logs[2]) + c + a * b) + 2 * a * a * a
    fourth = 24 * (float(logs[3]) + d + a * c + a * a * b) + 12 * b * b + 6 * (a * a) * (a * a)
    sd = math.sqrt(max(variance, 0.0))
    if not (shape and variance * variance * sd > 0):
        return Moments(mean * unit, sd * unit, math.nan, math.nan)
    return Moments(mean * unit, sd * unit, third / (variance * sd), fourth / (variance * variance))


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


def _pieces(passes: Passes, cost: Cost, order: int) -> Iterator[tuple[Section, Tables]]:
    """The sections with their tables, last first, cut wherever the cost changes."""
    network = passes.network
    whole = sections(network, series_recipe(passes.wiring, order, cost.has_prices))
    if not cost.region_time and not cost.region_errors:
        for section in reversed(whole):
            yield section, series_tables(passes, section.kinds, cost, order)
        return
    low, high = network.region
    inside = cost._replace(
        time=cost.time + cost.region_time, errors=cost.errors + cost.region_errors
    )
    for first, rows, kinds in reversed(whole):
        stop = first + len(rows)
        cuts = {min(max(cut, first), stop) for cut in (0, low - 1, low, high, high + 1, stop)}
        within, without = (series_tables(passes, kinds, c, order) for c in (inside, cost))
        for end, start in itertools.pairwise(sorted(cuts, reverse=True)):
            petals, tips = within if low <= start <= high else without
            # Time on the way down from a length is that length's, as is time on the way up from it.
            if start in (low - 1, high):
                petals, behind = petals.copy(), (without if start == high else within).petals
                for part in HOME, slice(DOWN, None, 2):
                    petals[..., part, :] = behind[..., part, :]
            yield Section(start, rows[start - first : end - first], kinds), Tables(petals, tips)
