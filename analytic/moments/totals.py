"""The totals over a run whose moments and correlations can be asked for, by name."""

import math
from functools import cached_property

import numpy as np

from analytic.moments import dissipation
from analytic.moments.costs import Cost, Total, pieces
from analytic.moments.cumulants import Moments, moments
from analytic.moments.firings import Firings
from analytic.solver.passes import Passes
from copolymer.support.errors import InputError, shown

_TOTALS = {
    "time": Total(Cost(time=1.0)),
    "visits": Total(Cost(visits=1.0)),
    "events": Total(Cost(firings=1.0)),
    "errors": Total(Cost(errors=1.0)),
    "free_energy": Total(Cost(free_energy=1.0)),
    "region_time": Total(in_region=Cost(time=1.0)),
    "region_errors": Total(in_region=Cost(errors=1.0)),
    "region_free_energy": Total(in_region=Cost(free_energy=1.0)),
}


class Totals:
    """Works out each answer once. A total has a name, or is a counter of steps by number."""

    def __init__(self, passes: Passes) -> None:
        self._passes = passes
        self._moments: dict[tuple[str | int, bool], Moments] = {}
        self._correlations: dict[frozenset[str | int], float] = {}

    def moments(self, name: str | int, shape: bool = True) -> Moments:
        """Without `shape`, only the mean and the standard deviation are sure to be there."""
        name = self._checked(name)
        found = self._moments.get((name, True)) or self._moments.get((name, shape))
        if found is None:
            unit = self._unit(name)
            if isinstance(name, int):
                found = moments(self._passes, self._firings.pieces(name, 1 / unit), unit, shape)
            else:
                found = self._moments_of(_TOTALS[name], unit, shape)
            self._moments[name, shape] = found
        return found

    def mean_count(self, counter: int) -> float:
        """For one or two counters, this is quicker than the reduction that serves them all."""
        return self._moments_of(self._total(counter), self._unit(counter)).mean

    def correlation(self, first: str | int, second: str | int) -> float:
        """From the variance of the standardised sum."""
        pair = frozenset(map(self._checked, (first, second)))
        if len(pair) == 2 and pair not in self._correlations:
            spreads = {name: self.moments(name, False).sd for name in pair}
            if not all(0 < sd < math.inf for sd in spreads.values()):
                return math.nan
            one, other = (self._total(name).over(sd) for name, sd in spreads.items())
            self._correlations[pair] = self._moments_of(one.plus(other), 1.0).sd ** 2 / 2 - 1
        return self._correlations.get(pair, 1.0)

    @cached_property
    def _firings(self) -> Firings:
        return Firings(self._passes.network)

    def _moments_of(self, total: Total, unit: float, shape: bool = False) -> Moments:
        return moments(self._passes, pieces(self._passes, total.over(unit), shape), unit, shape)

    def _checked(self, name: str | int) -> str | int:
        counters = len(self._passes.network.counter_names)
        if isinstance(name, str) and name in _TOTALS:
            return name
        if isinstance(name, int | np.integer) and 0 <= name < counters:
            return int(name)
        raise InputError(
            f"total = {shown(name)} is not known. Give one of {', '.join(_TOTALS)}, "
            f"or a row of the table of steps, from 0 to {counters - 1}."
        )

    def _total(self, name: str | int) -> Total:
        if isinstance(name, int):
            return Total(Cost(firings=np.where(self._passes.network.counter == name, 1.0, 0.0)))
        return _TOTALS[name]

    def _unit(self, name: str | int) -> float:
        """About the total's size, or infinity if it has no finite one."""
        passes, network = self._passes, self._passes.network
        for_counts = max(passes.events * 1e-30, 1.0)
        if name in ("free_energy", "region_free_energy"):
            if dissipation.has_irreversible_step(network):
                lost = Cost(irreversible=1.0)
                fired = Total(lost) if name == "free_energy" else Total(in_region=lost)
                if self._moments_of(fired, for_counts).mean != 0:
                    return math.inf
            return for_counts if for_counts > 1 and dissipation.has_driven_cycle(network) else 1.0
        if name == "region_time":
            return passes.total(passes.site_time[network.region_lengths])
        if name in ("errors", "region_errors"):
            return 1.0
        return for_counts if isinstance(name, int) else getattr(passes, name)
