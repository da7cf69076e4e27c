"""Lays out the tables for the two passes, and runs them section by section."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic.solver import wide
from analytic.solver.coarse_graining import Wiring, mean_recipe
from analytic.solver.iterations import Profile, backward, forward
from analytic.solver.sections import Section, Tables, rates_in_turn, sections, tabulate
from analytic.solver.shared_states import new_hubs
from copolymer.rates.network import Network, check_table_size
from copolymer.support.errors import InputError
from copolymer.support.values import Floats

# The forward pass reuses this much of the backward pass's tables, and works out the rest again.
_MOST_BYTES_KEPT = 800 * 10**6
# The backward pass alone gives the mean time, with a rounding error that grows with the length.
# On a longer template, or if that time overflows, the forward pass gives it.
_LONGEST_TIMED_BACKWARD = 10**4


class Walk(NamedTuple):
    """What the forward pass finds."""

    site_time: Floats  # [length 0…L+1]
    profile: Profile
    log_time: float
    events: float


class Passes:
    """The backward pass is done at once, and the forward pass when it is first needed.

    `escape` is v, as [length, letter, (mantissa, k)].
    """

    def __init__(self, network: Network) -> None:
        self.network, self.wiring = network, Wiring.of(network)
        self.hub_count = network.first_transitory - 1
        self._recipe = mean_recipe(self.wiring)
        self._sections = sections(network, self._recipe)
        self._kept: dict[int, Tables] = {}
        self._walk: Walk | None = None
        self._start = network.primer, network.start_tip[1]
        shape = network.length + 2, network.letters
        check_table_size("The solver", 2 * self.hub_count * shape[0] * shape[1])
        self.escape, self.hubs = np.zeros((*shape, 2)), new_hubs(*shape, self.hub_count, float)
        lingering = np.zeros(shape) if shape[0] <= _LONGEST_TIMED_BACKWARD else None
        self._go_backward(lingering)
        mantissa, k = self.escape[self._start].tolist()
        if not mantissa:
            raise InputError(_why_it_overflows(network))
        self._stay = 1 / mantissa, -k  # the time in the first completed state
        self.time = math.nan
        if lingering is not None:
            self.time = wide.as_float(lingering.item(self._start) / mantissa, -k)
        if 0 < self.time < math.inf:
            self.log_time = math.log(self.time)
        else:
            self.time, self.log_time = self.total(self.site_time), self.walk.log_time

    @property
    def walk(self) -> Walk:
        if self._walk is None:
            self._walk = self._go_forward()
        return self._walk

    @property
    def site_time(self) -> Floats:
        return self.walk.site_time

    @property
    def profile(self) -> Profile:
        return self.walk.profile

    @property
    def events(self) -> float:
        return self.walk.events

    @property
    def visits(self) -> float:
        return self.total(self.profile.visits[:-1])

    def total(self, terms: Floats) -> float:
        """The sum of some times or visits, which may overflow."""
        if self.walk.log_time < 700 and self.walk.events < 1e300:
            return float(np.add.reduce(terms, axis=None))
        with np.errstate(over="ignore"):
            return float(terms.sum())

    def means(self) -> Iterator[tuple[Section, Tables]]:
        """Each section with its reduced petals, in order along the template."""
        for section in self._sections:
            yield section, self._kept.get(section.first) or self._tables(section)

    def _tables(self, section: Section) -> Tables:
        return tabulate(self.network, section.kinds, self._recipe, (0.0,))

    def _go_backward(self, lingering: Floats | None) -> None:
        self.escape[-1, :, 0] = 1.0
        room = _MOST_BYTES_KEPT
        for section in reversed(self._sections):
            tables = self._tables(section)
            backward(section.first, section.rows, *tables, self.hubs, self.escape, None, lingering)
            if room > 0:
                self._kept[section.first] = tables
                room -= tables.petals.nbytes + tables.tips.nbytes

    def _go_forward(self) -> Walk:
        network, (primer, letter), shape = self.network, self._start, self.escape.shape[:2]
        site_time = np.zeros(shape[0])
        profile = Profile(np.zeros(shape), np.zeros(shape), np.zeros(shape[0]), np.zeros(shape[0]))
        held, totals = np.zeros((2, shape[1], 2)), (0.0, 0.0, 0.0)
        held[primer % 2, letter, 0], held[primer % 2, letter, 1] = self._stay
        profile.occupancy[primer, letter] = wide.as_float(*self._stay)
        profile.visits[primer] = profile.distribution[0, 0] = 1.0
        if primer:
            profile.distribution[np.arange(1, primer + 1), network.primer_codes] = 1.0
        ahead = self.hubs, self.escape, None, None
        for (first, rows, kinds), (petals, tips) in self.means():
            wrong = network.wrong.take(kinds, axis=0)
            totals = forward(
                first, rows, petals, tips, *ahead, held, site_time, profile, wrong, totals
            )
        if len(self._sections) > 1:
            self._kept.clear()
        mantissa, k, events = map(float, totals)
        if not 0 < mantissa < math.inf:
            raise InputError(_why_it_overflows(network))
        return Walk(site_time, profile, wide.log(mantissa, k), events)


def _why_it_overflows(network: Network) -> str:
    low, high = math.inf, 0.0
    for _, rates in rates_in_turn(network, np.arange(network.kind_count)):
        low, high = rates.min(initial=low, where=rates > 0), rates.max(initial=high)
    return (
        f"The rates run from {low:.3g} to {high:.3g}, and the propensities that they give "
        "overflow a double. Bring the rates closer together."
    )
