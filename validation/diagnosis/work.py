"""Counts work in place of timing it, so that a bound on cost gives the same result everywhere.

The unit is about a microsecond on a current processor.
"""

from __future__ import annotations

from copolymer.rates.network import Network
from validation.checks.inputs import Observed

# The search for suspects may cost this many times the validation, within these limits.
_MULTIPLE, _LEAST, _MOST = 8, 1e6, 3e7


class Budget:
    """Work that may be spent."""

    def __init__(self, allowed: float) -> None:
        self.allowed, self.spent = allowed, 0.0

    @classmethod
    def after(cls, validation: float) -> Budget:
        """What the search for suspects gets, after a validation that took this much work."""
        return cls(min(max(_MULTIPLE * validation, _LEAST), _MOST))

    def spend(self, work: float) -> None:
        self.spent += work

    def affords(self, work: float, share: float = 1.0) -> bool:
        """Whether this much more work keeps within a share of the whole."""
        return self.spent + work <= share * self.allowed


def work_of_solve(network: Network) -> float:
    """The passes along the template, which each further result of a solution repeats."""
    a_site = 0.02 * (1 + len(network.model.shared_states))
    a_kind = 0.008 * len(network.source)
    return 150 + network.letters**2 * (a_site * network.length + a_kind * network.kind_count)


def work_of_change(network: Network) -> float:
    """Making a changed model, and laying it along the template."""
    table = network.model.site_table
    by_site = 700 + len(table.site) * len(table.columns) if table else 0
    return 25 * len(network.source) + by_site


def work_of_checks(observed: Observed, network: Network) -> float:
    totals = len(observed.columns) + (len(network.counter_names) if observed.ensemble else 0)
    work = totals * (1000 + 3 * work_of_solve(network)) + 0.3 * observed.runs
    if observed.pair_counts is not None:
        work += 5000 + 60 * min(network.length, 500) + network.length * network.letters**2
    return work


def work_of_validation(observed: Observed, network: Network) -> float:
    """Simulating or reading the runs, and checking them."""
    if observed.ensemble is None:
        a_copy = 0.0 if observed.pair_counts is None else 0.03 * network.length
        a_run = 0.4 * len(observed.columns) + a_copy
    elif observed.ensemble.engine == "direct":
        a_run = 1 + 0.01 * observed.column("events").mean()
    else:
        a_run = 0.2 * network.length * network.letters * len(network.model.states)
    return 10_000 + observed.runs * a_run + work_of_checks(observed, network)
