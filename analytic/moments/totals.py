"""The totals over a run whose moments and correlations can be asked for, by name."""

import math

import numpy as np

from analytic.moments import dissipation
from analytic.moments.cumulants import Cost, Moments, moments
from analytic.solver.passes import Passes
from copolymer.support.errors import InputError, shown

_NAMES = ("time", "visits", "events", "errors", "free_energy", "region_time", "region_errors")


class Totals:
    """Works out each answer once. A total is one of `_NAMES`, or a counter of steps by number."""

    def __init__(self, passes: Passes) -> None:
        self._passes = passes
        self._moments: dict[tuple[str | int, bool], Moments] = {}
        self._correlations: dict[frozenset[str | int], float] = {}

    def moments(self, total: str | int, shape: bool = True) -> Moments:
        """Without `shape`, only the mean and the standard deviation are sure to be there."""
        total = self._checked(total)
        found = self._moments.get((total, True)) or self._moments.get((total, shape))
        if found is None:
            found = moments(self._passes, self._cost(total), self._unit(total), shape)
            self._moments[total, shape] = found
        return found

    def correlation(self, first: str | int, second: str | int) -> float:
        """From the variance of the standardised sum."""
        pair = frozenset(map(self._checked, (first, second)))
        if len(pair) == 2 and pair not in self._correlations:
            spreads = {total: self.moments(total, False).sd for total in pair}
            if not all(0 < sd < math.inf for sd in spreads.values()):
                return math.nan
            scaled = (self._cost(total).over(sd) for total, sd in spreads.items())
            both = Cost._make(x + y for x, y in zip(*scaled, strict=True))
            self._correlations[pair] = moments(self._passes, both, 1.0, False).sd ** 2 / 2 - 1
        return self._correlations.get(pair, 1.0)

    def _checked(self, total: str | int) -> str | int:
        counters = len(self._passes.network.counter_names)
        if isinstance(total, str) and total in _NAMES:
            return total
        if isinstance(total, int | np.integer) and 0 <= total < counters:
            return int(total)
        raise InputError(
            f"total = {shown(total)} is not known. Give one of {', '.join(_NAMES)}, "
            f"or a row of the table of steps, from 0 to {counters - 1}."
        )

    def _cost(self, total: str | int) -> Cost:
        if isinstance(total, int):
            return Cost(firings=1.0 * (self._passes.network.counter == total))
        return Cost(**{"firings" if total == "events" else total: 1.0})

    def _unit(self, total: str | int) -> float:
        """About the total's size, or infinity if it has no finite one."""
        passes, network = self._passes, self._passes.network
        for_counts = max(passes.events * 1e-30, 1.0)
        if total == "free_energy":
            if dissipation.has_irreversible_step(network):
                fired = moments(passes, Cost(irreversible=1.0), for_counts, False)
                if fired.mean != 0:
                    return math.inf
            return for_counts if for_counts > 1 and dissipation.has_driven_cycle(network) else 1.0
        if total == "region_time":
            return passes.total(passes.site_time[network.region_lengths])
        if total in ("errors", "region_errors"):
            return 1.0
        return for_counts if isinstance(total, int) else getattr(passes, total)
