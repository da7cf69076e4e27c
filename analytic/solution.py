"""Everything that theory says about one model on one template."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from analytic.in_time.course import TimeCourse, quantiles
from analytic.in_time.curves import Curves
from analytic.moments import error_count
from analytic.moments.cumulants import Moments
from analytic.moments.site_spread import SiteVariances, site_variances
from analytic.moments.totals import Totals
from analytic.solver.killing import log_laplace
from analytic.solver.narrowing import narrowed
from analytic.solver.passes import Passes
from analytic.solver.tip_states import TipStates, conditionals, hub_weights, tip_states
from copolymer.model import Model
from copolymer.rates.network import build_network
from copolymer.support import values
from copolymer.support.display import Summarised, Summary
from copolymer.support.handing import handed_out
from copolymer.support.values import Floats
from copolymer.template import Template

if TYPE_CHECKING:
    import pandas as pd

_Arrays = TypeVar("_Arrays", TipStates, SiteVariances)


def solve(
    model: Model, template: Template | str, region: tuple[int, int] | str | None = None
) -> Solution:
    """Solve the model on this template exactly, in time proportional to its length.

    Args:
        model: The mechanism and its rates.
        template: What is copied.
        region: The first and last site, from 1, that `error`, `velocity` and `spectrum` cover,
            as (A, B) or "A:B". By default they cover every site after the primer.
    """
    return Solution(model, template, region)


class Solution(Summarised):
    """Exact expectations for one run. What overflows a double is `inf`; `log_time` never does.

    Arrays and tables are copies, so changing one harms nothing. Read one once, and not in each
    turn of a loop. All but the mean time is worked out when it is first asked for.

    Args:
        model: The mechanism and its rates.
        template: What is copied.
        region: The sites that `error`, `velocity` and `spectrum` cover, as for `solve`.

    Attributes:
        time: The mean time until the copy is released.
        log_time: Its natural logarithm.
        region: The first and last site of the region, if one was given.
    """

    def __init__(
        self, model: Model, template: Template | str, region: tuple[int, int] | str | None = None
    ) -> None:
        self.network = network = build_network(model, template, region)
        self._passes = passes = Passes(narrowed(network))
        self.model: Model = model
        self.template: Template = network.template
        self.region: tuple[int, int] | None = network.region if network.has_region else None
        self.time: float = passes.time
        self.log_time: float = passes.log_time

    @property
    def error(self) -> float:
        """The chance that the released copy is wrong at a site, averaged over the region."""
        first, last = self.network.region
        return float(np.add.reduce(self._passes.profile.error[first : last + 1])) / (
            last - first + 1
        )

    @property
    def events(self) -> float:
        """The mean number of reactions fired."""
        return self._passes.events

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self._passes)

    @cached_property
    def _by_letter(self) -> Passes:
        """The passes over all copy letters, where `_passes` leaves out those that never bind."""
        return self._passes if self._passes.network is self.network else Passes(self.network)

    @cached_property
    def visits(self) -> float:
        """The mean number of arrivals at a completed state from another one."""
        return self._passes.visits

    @property
    def site_error(self) -> Floats:
        """For each of the L sites, the chance that the released copy is wrong there."""
        return self._passes.profile.error[1:-1].copy()

    @property
    def site_distribution(self) -> Floats:
        """[site, letter]: the chance that the released copy has this letter there."""
        return self._by_letter.profile.distribution[1:-1].copy()

    @property
    def site_time(self) -> Floats:
        """For each length 0…L, the mean time for which the last completed state had it."""
        return self._passes.site_time[:-1].copy()

    @property
    def site_visits(self) -> Floats:
        """For each length 0…L, the mean number of arrivals there."""
        return self._passes.profile.visits[:-1].copy()

    @property
    def time_sd(self) -> float:
        """The standard deviation of one run's time."""
        return self._totals.moments("time", shape=False).sd

    @property
    def visits_sd(self) -> float:
        """The standard deviation of one run's visits."""
        return self._totals.moments("visits", shape=False).sd

    @property
    def velocity(self) -> float:
        """Sites copied for each unit of mean time, in the region if one was given."""
        network, passes = self.network, self._passes
        if network.has_region:
            return network.region_size / passes.total(passes.site_time[network.region_lengths])
        return network.region_size * math.exp(-self.log_time)

    @property
    def coarse_time(self) -> float:
        """The completion time if transitory states took no time. It is not the real time."""
        passes = self._passes
        occupancy = passes.profile.occupancy[:-1]
        if passes.hubs is not None:
            with np.errstate(all="ignore"):
                weights = hub_weights(passes)[:-1].sum(axis=-1)
                occupancy = np.where(occupancy > 0, occupancy * weights, 0.0)
        return passes.total(occupancy)

    @property
    def free_energy(self) -> float:
        """Free energy consumed for each copy, in kT. Infinite if an irreversible step fires."""
        return self._totals.moments("free_energy", shape=False).mean

    @property
    def region_free_energy(self) -> float:
        """The part of `free_energy` that is consumed by the steps of the region's sites."""
        if not self.network.has_region:
            return self.free_energy
        return self._totals.moments("region_free_energy", shape=False).mean

    @property
    def conditional(self) -> Floats:
        """[site, previous letter, letter]: the released copy is this Markov chain.

        Site 0 and the primer's sites have the same distribution for every previous letter.
        Elsewhere, a letter from which the copy cannot go on has a row of zeros.
        """
        table = self._conditionals[1:-1].copy()
        table[0] = table[0, 0]
        return table

    @cached_property
    def _conditionals(self) -> Floats:
        table = conditionals(self._by_letter)
        table.flags.writeable = False
        return table

    @handed_out
    def spectrum(self) -> pd.DataFrame:
        """For each `template_letter` and `copy_letter`: whether the pair is `right`, the number of
        the region's `sites` with that template letter, and the `rate` at which they hold it."""
        network, counts = self.network, self.network.letter_counts
        codes = network.template_codes[network.region_lengths]
        chances = self._by_letter.profile.distribution[1:][network.region_lengths]
        sums = np.array([np.bincount(codes, column, len(counts)) for column in chances.T])
        return network.spectrum_table(rate=(sums / np.maximum(counts, 1)).T)

    @handed_out
    def mismatch_pmf(self) -> Floats:
        """The chance of exactly k wrong sites, for k = 0…L. Those below 10^-250 may read 0."""
        return self.mismatch_pmf_above(1e-280)

    def mismatch_pmf_above(self, floor: float) -> Floats:
        """`mismatch_pmf` without its far tails, which is quicker on a long template.

        Chances below `floor` are dropped along the way.

        :meta private:
        """
        return error_count.mismatch_pmf(
            self.network, self._conditionals, _at_least_0("floor", floor)
        )

    def laplace(self, s: float) -> float:
        """E[exp(−sT)] for the completion time T.

        Args:
            s: A rate, zero or more.
        """
        return math.exp(self.log_laplace(s))

    def log_laplace(self, s: float) -> float:
        """The logarithm of `laplace`, which does not underflow.

        Args:
            s: A rate, zero or more.
        """
        return log_laplace(self._passes.network, _at_least_0("s", s))

    def at(self, times: ArrayLike, passage: tuple[int, int] | str | None = None) -> TimeCourse:
        """The chance of release, and the copy's length, at given times.

        The work grows with the number of octaves that the times span, and hardly with their
        number. What a call has found is kept for later ones.

        Args:
            times: Times of zero or more, in any order.
            passage: Two lengths, as (A, B) or "A:B". It adds the distribution of the time from
                first reaching A to first reaching B.
        """
        return TimeCourse(self._curves, times, passage)

    def time_quantiles(self, chances: ArrayLike) -> Floats:
        """The times by which given shares of the copies have been released.

        Args:
            chances: The shares, such as 0.5 for the median.
        """
        return quantiles(self._curves, chances, self.time)

    @cached_property
    def _curves(self) -> Curves:
        return Curves(self._passes.network)

    @handed_out
    def sites(self) -> pd.DataFrame:
        """For each `length` 0…L: `time`, `visits`, their standard deviations, and the `error`
        of the monomer that ends that length."""
        import pandas as pd

        return pd.DataFrame(
            {
                "length": np.arange(len(self.template) + 1),
                "error": np.append(np.nan, self.site_error),
                "time": self.site_time,
                "time_sd": _sd(self.site_variances.time),
                "visits": self.site_visits,
                "visits_sd": _sd(self.site_variances.visits),
            }
        )

    @handed_out
    def tips(self) -> pd.DataFrame:
        """For each tip state (`length`, `previous` letter, `letter`): its `visits`, the chance
        that the released copy holds it, `in_copy`, and the mean `waiting_time` of a visit."""
        return self.network.tip_table(
            visits=self.tip_visits,
            visits_sd=_sd(self.site_variances.tip_visits),
            in_copy=self.tip_states.in_copy[:-1],
            waiting_time=self.tip_states.waiting_time[:-1],
        )

    @property
    def tip_visits(self) -> Floats:
        """[length, previous letter, letter]: the mean number of arrivals at each tip state.

        :meta private:
        """
        return self.tip_states.visits[:-1]

    @handed_out
    def steps(self) -> pd.DataFrame:
        """For each `step` and `direction`: its expected `count` in one run, and `count_sd`."""
        counters = range(len(self.network.counter_names))
        counts = np.array([self._totals.moments(counter, shape=False) for counter in counters])
        return self.network.step_table(count=counts[:, 0], count_sd=counts[:, 1])

    def mean_count(self, row: int) -> float:
        """The `count` in one row of `steps`, without the work for the others.

        :meta private:
        """
        return self._totals.mean_count(row)

    @cached_property
    def tip_states(self) -> TipStates:
        """The theory's own quantities for every tip state, as read-only arrays.

        :meta private:
        """
        return _read_only(tip_states(self._by_letter, self._conditionals))

    @cached_property
    def site_variances(self) -> SiteVariances:
        """The variances of `site_time`, `site_visits` and `tip_visits`, as read-only arrays.

        :meta private:
        """
        return _read_only(site_variances(self._by_letter, self.tip_states))

    def moments(self, total: str | int) -> Moments:
        """The `mean`, `sd`, `skewness` and `excess_kurtosis` of a total over one run.

        Args:
            total: "time", "visits", "events", "errors", "free_energy", "region_time" or
                "region_errors", as in a simulation's table of runs, "region_free_energy", or a row
                of `steps` by number.
        """
        return self._totals.moments(total)

    def correlation(self, first: str | int, second: str | int) -> float:
        """The correlation between two totals. It is NaN if one is constant or infinite.

        Args:
            first: A total, as for `moments`.
            second: Another.
        """
        return self._totals.correlation(first, second)

    def _summary(self) -> Summary:
        time = f"{self.time:.6g}, standard deviation {self.time_sd:.6g}"
        where = " at sites {:,} to {:,}".format(*self.region) if self.region else ""
        rows = [
            ("error", f"{self.error:.6g}{where}"),
            ("time", time if self.time < math.inf else f"exp({self.log_time:.6g})"),
            ("visits", f"{self.visits:.6g}"),
            ("events", f"{self.events:.6g}"),
            ("velocity", f"{self.velocity:.6g}{where}"),
            ("free energy", f"{self.free_energy:.6g} kT"),
        ]
        if self.region:
            rows.append(("", f"{self.region_free_energy:.6g} kT{where}"))
        return Summary(f"Theory for {self.model.mechanism} on {len(self.template):,} sites", rows)


def _at_least_0(field: str, value: float) -> float:
    if isinstance(value, float) and 0 <= value < math.inf:
        return float(value)
    number = values.shaped(field, values.finite(field, value))
    values.refuse_where(field, number, number < 0, "is negative. Give zero or more.")
    return float(number)


def _read_only(arrays: _Arrays) -> _Arrays:
    for array in arrays:
        array.flags.writeable = False
    return arrays


def _sd(variance: Floats) -> Floats:
    """An overflow on the way can leave NaN."""
    return np.sqrt(np.where(np.isnan(variance), np.inf, variance))
