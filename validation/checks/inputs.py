"""The two sides of a comparison, and what a check hands back."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from analytic.moments.cumulants import Moments
from analytic.solution import Solution
from copolymer.io.rounding import Rounding
from copolymer.rates.network import Network
from copolymer.support.values import Floats, Integers
from gillespie.engines.tally import COLUMNS, TIP_IN_COPY
from gillespie.ensemble import REGION_COLUMNS, Ensemble
from gillespie.guided.ensemble import GuidedEnsemble
from validation.checks.p_values import Cells
from validation.checks.snapshots import Course

# What our own theory is held to under a tolerance. Single sites would take too many runs.
_MEANS = ("error", "time", "visits", "events", "velocity")
_SIMILAR = 1.25  # an error up to this many times ours borrows our variance as it is
# What has been worked out from each solution, for as long as that is in use.
_KNOWN: WeakKeyDictionary[Solution, dict[Any, Any]] = WeakKeyDictionary()
_MOST_KNOWN = 64


class Skip(Exception):
    """The check cannot be made, for the reason given. That never depends on the values seen.

    Without a reason, the check has no bearing on these inputs, and reports leave it out.
    """


class Finding(NamedTuple):
    """A check's cells, before they are judged."""

    cells: Cells
    place: Callable[[int], str] = lambda cell: ""
    limits: tuple[float, float] = (0.0, np.inf)  # of the cells' true values
    shown: Callable[[Any], Any] = lambda value: value  # monotonic, into the units of a report
    letters: Floats | None = None  # for cells that are a count of letters divided by these
    is_limit: bool = False  # whether the theory's value is only the most that is expected


@dataclass(frozen=True)
class Observed:
    """Finished runs, from our simulator or another."""

    runs: int
    columns: dict[str, Floats]
    pair_counts: Floats | None  # [length, previous letter, letter], over the copies
    ensemble: Ensemble | None = None
    errors_in_copies: Floats | None = None  # where an outside table has both
    copy_labels: Integers | None = None  # in an outside table, a number that equal copies share
    shortfall: str = ""  # why not all runs are there, if they are not
    interrupted: bool = False  # whether a signal cut the simulation short
    notes: tuple[str, ...] = ()  # what a reader passed over, and its near misses of known names
    used: tuple[str, ...] = ()  # the columns of an outside table, as it spells them
    ignored: tuple[str, ...] = ()
    guided: GuidedEnsemble | None = None  # runs that were steered towards errors, if any were added
    course: Course | None = None  # the lengths at fixed times
    time_limit: float = math.inf  # by which the runs finished, where slower ones were stopped
    limit_doubt: float = 0.0  # how much later that may be, where the rounding is not known
    stopped: int = 0  # those slower runs, which `runs` does not count
    _roundings: dict[str, Rounding] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(cls, ensemble: Ensemble, network: Network | None = None) -> Observed:
        """Our own runs."""
        letters, own = len(ensemble.model.copy_letters), ensemble.network
        pairs = ensemble.sums.tips[:, TIP_IN_COPY].reshape(-1, letters, letters)
        is_regional = own.has_region and (network is None or network.region == own.region)
        names = COLUMNS + REGION_COLUMNS if is_regional else COLUMNS
        columns = {name: ensemble.column(name) for name in names}
        ending: Any = {"shortfall": ensemble.shortfall, "interrupted": ensemble.interrupted}
        if ensemble.at and not ensemble.shortfall:
            ending["course"] = Course.of(ensemble.at, ensemble.finished)
        return cls(ensemble.finished, columns, pairs, ensemble, **ending)

    def column(self, name: str) -> Floats:
        if name not in self.columns:
            other = " or copy" if name.endswith("errors") else ""
            raise Skip(f"needs the column {name}{other}")
        return self.columns[name]

    def rounding(self, name: str) -> Rounding:
        """How a column was rounded. Our own are not."""
        if name not in self._roundings:
            is_ours = self.ensemble is not None
            self._roundings[name] = Rounding() if is_ours else Rounding.of(self.column(name))
        return self._roundings[name]

    def pairs(self) -> Floats:
        if self.pair_counts is None:
            raise Skip("needs the column copy")
        return self.pair_counts

    def own(self) -> Ensemble:
        if self.ensemble is None:
            raise Skip("needs copolymer's own simulation")
        return self.ensemble


@dataclass(frozen=True)
class Expected:
    """Our theory, or an outside theory's predictions, which borrow only its variances."""

    solution: Solution
    predictions: Mapping[str, Any] | None = None
    tolerance: float | None = None  # the share by which the truth may differ from a claim
    precision: float | None = None  # the deviation that the user wants caught

    @property
    def network(self) -> Network:
        return self.solution.network

    @classmethod
    def of(cls, solution: Solution, options: Any, predictions: Any = None) -> Expected:
        """With the tolerance and the precision of a validation's options."""
        tolerance, precision = (
            share and float(share) for share in (options.tolerance, options.precision)
        )
        return cls(solution, predictions, tolerance, precision)

    def without_predictions(self) -> Expected:
        return replace(self, predictions=None)

    def claims(self, quantity: str) -> bool:
        """Whether the theory under test says anything about this quantity."""
        if self.predictions is not None:
            return quantity in self.predictions
        if quantity == "velocity":
            return self.network.has_region  # otherwise it only repeats the time
        return self.tolerance is None or quantity in _MEANS

    def value(self, name: str) -> Any:
        """A total, or an array that is NaN where nothing is predicted."""
        if self.predictions is None:
            return getattr(self.solution, name)
        if name not in self.predictions:
            raise Skip("not predicted by the theory given")
        return self.predictions[name]

    def predicted_sites(self, name: str) -> Integers:
        """The indices into a per-site array that are predicted, and lie in the region."""
        network, predicted = self.network, self.value(name)
        sites = np.arange(len(predicted))
        if network.has_region or name == "site_error":
            sites = sites[network.region_lengths]
        if self.predictions is not None:
            sites = sites[~np.isnan(predicted[sites])]
        if not len(sites):
            raise Skip("predicted only outside the region")
        return sites

    def own(self) -> Solution:
        if self.predictions is not None:
            raise Skip("needs copolymer's own theory")
        return self.solution

    def total_behind(self, quantity: str) -> tuple[str, int]:
        """The column of runs that measures a quantity, and the sites that it is spread over."""
        network = self.network
        if quantity not in ("error", "velocity"):
            return quantity, 1
        total = "errors" if quantity == "error" else "time"
        return f"region_{total}" if network.has_region else total, network.region_size

    def moments(self, quantity: str) -> Moments:
        """Of one run's time, visits, events, free energy or error (its share of wrong sites).

        For velocity they are those of its inverse, the time a site.
        """
        mean, (total, sites) = self.value(quantity), self.total_behind(quantity)
        exact = self.solution.moments(total)
        if quantity == "velocity":
            mean = exact.mean / sites if self.predictions is None else 1 / max(mean, 1e-100)
        # A mean at the end of its range leaves no room for spread, so one exception refutes it.
        is_certain = (mean == 0 and quantity != "free_energy") or (quantity, mean) == ("error", 1)
        sd = exact.sd / sites
        if quantity == "error" and (excess := mean - _SIMILAR * self.solution.error) > 0:
            # Errors that are claimed beyond ours would bring a spread of their own.
            sd = math.sqrt(sd**2 + excess * (1 - mean) / sites)
        return exact._replace(mean=mean, sd=0.0 if is_certain and self.predictions else sd)

    def remembered(self, compute: Callable[[Solution], Any]) -> Any:
        """What a check works out from our theory alone, kept for the next comparison."""
        solution = self.own()
        known = _KNOWN.setdefault(solution, {})
        if (found := known.get(compute)) is None:
            if len(known) >= _MOST_KNOWN:
                known.clear()
            found = known[compute] = compute(solution)
        return found
