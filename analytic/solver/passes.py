"""Lays out the tables for the two passes, and runs them section by section."""

import math
from collections.abc import Iterator

import numpy as np

from analytic.solver import wide
from analytic.solver.coarse_graining import Wiring, mean_recipe
from analytic.solver.iterations import Profile, backward, forward
from analytic.solver.sections import Section, Tables, rates_in_turn, sections, tabulate
from analytic.solver.shared_states import Hubs, new_hubs
from copolymer.rates.network import Network, check_table_size
from copolymer.support.errors import InputError
from copolymer.support.values import Floats

# The forward pass reuses this much of the backward pass's tables, and works out the rest again.
_MOST_BYTES_KEPT = 800 * 10**6


class Passes:
    """Both passes, done. `escape` is v, as [length, letter, (mantissa, k)]."""

    def __init__(self, network: Network) -> None:
        self.network, self.wiring = network, Wiring.of(network)
        self.hub_count = network.first_transitory - 1
        self._recipe = mean_recipe(self.wiring)
        self._sections = sections(network, self._recipe)
        self._kept: dict[int, Tables] = {}
        self.escape, self.hubs = self._go_backward()
        self.site_time, self.profile, (*time, self.events) = self._go_forward()
        if len(self._sections) > 1:
            self._kept.clear()
        if not 0 < time[0] < math.inf:
            raise InputError(_why_it_overflows(network))
        self.log_time = wide.log(*time)
        self.time = self.total(self.site_time)

    @property
    def visits(self) -> float:
        return self.total(self.profile.visits[:-1])

    def total(self, terms: Floats) -> float:
        """The sum of some times or visits."""
        if self.log_time < 700 and self.events < 1e300:
            return float(np.add.reduce(terms, axis=None))
        with np.errstate(over="ignore"):
            return float(terms.sum())

    def means(self) -> Iterator[tuple[Section, Tables]]:
        """Each section with its reduced petals, in order along the template."""
        for section in self._sections:
            yield section, self._kept.get(section.first) or self._tables(section)

    def _tables(self, section: Section) -> Tables:
        return tabulate(self.network, section.kinds, self._recipe, (0.0,))

    def _go_backward(self) -> tuple[Floats, Hubs | None]:
        shape, count = (self.network.length + 2, self.network.letters), self.hub_count
        check_table_size("The solver", 2 * count * math.prod(shape))
        escape, hubs = np.zeros((*shape, 2)), new_hubs(*shape, count, float)
        escape[-1, :, 0] = 1.0
        room = _MOST_BYTES_KEPT
        for section in reversed(self._sections):
            tables = self._tables(section)
            backward(section.first, section.rows, *tables, hubs, escape, 0.0, None)
            if room > 0:
                self._kept[section.first] = tables
                room -= tables.petals.nbytes + tables.tips.nbytes
        return escape, hubs

    def _go_forward(self) -> tuple[Floats, Profile, tuple[float, float, float]]:
        network, escape = self.network, self.escape
        profile = Profile._make(map(np.zeros, [escape.shape[:2]] * 2 + [len(escape)] * 2))
        site_time = np.zeros(len(escape))
        primer, letter = network.primer, network.start_tip[1]
        mantissa, k = escape[primer, letter].tolist()
        if not mantissa:
            raise InputError(_why_it_overflows(network))
        held, totals = np.zeros((2, network.letters, 2)), (0.0, 0.0, 0.0)
        held[primer % 2, letter, 0], held[primer % 2, letter, 1] = 1 / mantissa, -k
        profile.occupancy[primer, letter] = wide.as_float(1 / mantissa, -k)
        profile.visits[primer] = profile.distribution[0, 0] = 1.0
        if primer:
            profile.distribution[np.arange(1, primer + 1), network.primer_codes] = 1.0
        ahead = self.hubs, escape, 0.0, None
        for (first, rows, kinds), tables in self.means():
            wrong = network.wrong.take(kinds, axis=0)
            totals = forward(first, rows, *tables, *ahead, held, site_time, profile, wrong, totals)
        return site_time, profile, (float(totals[0]), float(totals[1]), float(totals[2]))


def _why_it_overflows(network: Network) -> str:
    low, high = math.inf, 0.0
    for _, rates in rates_in_turn(network, np.arange(network.kind_count)):
        low, high = rates.min(initial=low, where=rates > 0), rates.max(initial=high)
    return (
        f"The rates run from {low:.3g} to {high:.3g}, and the propensities that they give "
        "overflow a double. Bring the rates closer together."
    )
