"""What a fit found, as data. `result.py` lets it print and save itself."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from copolymer.model import Model
from copolymer.parameters import changed
from copolymer.support.handing import handed_out
from copolymer.template import Template
from validation.fitting.columns import AT
from validation.fitting.combinations import Combination, fixed_combinations
from validation.fitting.profiles import SIDES
from validation.fitting.scatter import poor_fit, unexplained
from validation.fitting.search import Search

_AT_BOUND = 1e-3  # of a coordinate


class Estimates:
    """The parameters that fit some measurements best. `validation.fit` makes one.

    Attributes:
        model: The model with the best values.
        template: What is copied.
        misfit: The sum of the squared residuals, each divided by its standard error. For a single
            quantity without standard errors, it is the plain sum of squares. Beside others, such a
            quantity's errors are its `scatter`, widened as the F-test demands.
        threshold: The misfit at the ends of the intervals.
        degrees_of_freedom: The number of measurements, less that of the free parameters.
        scatter: The standard error that was estimated for each quantity that had none.
        undetermined: The parameters that have no one best value, since values out to an open end
            fit as well, and those whose interval is open at both ends.
        combinations: What the data fix of those. Each has a `formula`, its `value`, its
            `parameters`, and `is_local` if it is known to hold near one point only.
        at_bound: The parameters whose best value is their min or their max.
        other_minima: The `misfit` and the `parameters` of each other minimum that a start reached.
        converged: Whether the search came to rest at the best values.
        poor_fit: Why the model does not fit the data, or None.
        unexplained: The quantities without standard errors or repeats that the model misses by over
            10%, and by as much as a constant would.
        interrupted: Whether Ctrl-C cut the work short.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        problem, best, profiles = search.problem, search.best, search.profiles
        values = problem.values(best.place)
        self.model: Model = changed(problem.model, values)
        self.template: Template = problem.template
        self.interrupted: bool = search.interrupted
        self.converged: bool = bool(best.converged)
        self.scatter: dict[str, float] = search.scatter.estimates

        cells = problem.data.cells
        is_plain_sum = cells["se"].isna().all() and cells["quantity"].nunique() == 1
        self._unit = unit = float(problem.errors[0] ** 2) if is_plain_sum else 1.0
        self.misfit: float = unit * problem.misfit(best.place)
        self.threshold: float = self.misfit + unit * search.scatter.rise
        self.degrees_of_freedom: int = len(cells) - len(values)
        self.poor_fit: str | None = None if self.interrupted else poor_fit(problem, best)
        self.unexplained: list[str] = unexplained(problem, best)
        self.other_minima: list[dict[str, Any]] = [
            {"misfit": unit * other.misfit, "parameters": problem.values(other.place)}
            for other in search.others
        ]
        self.at_bound: list[str] = [
            each.name
            for each, x in zip(problem.free, best.place, strict=True)
            if min(x - each.coordinate(each.low), each.coordinate(each.high) - x) < _AT_BOUND
        ]

        self.undetermined: list[str] = list(values) if search.scatter.too_few else []
        self.combinations: list[Combination] = []
        if profiles and profiles.undetermined:
            self.undetermined = [problem.free[i].name for i in sorted(profiles.undetermined)]
            known = self.model.parameters | values
            constants = {name: known[name] for name in known if name not in self.undetermined}
            self.combinations = fixed_combinations(profiles, constants)

    @handed_out
    def parameters(self) -> pd.DataFrame:
        """By name: the best `value`, and the `low` and `high` end of its 95% interval.

        An end that the data do not bound is infinite. One that Ctrl-C left unfound is NaN.
        """
        search, rows = self._search, {}
        for index, each in enumerate(search.problem.free):
            if search.scatter.too_few:
                ends = [-math.inf, math.inf]
            else:
                found = search.profiles.ends if search.profiles else {}
                ends = [found.get((index, side), math.nan) for side in SIDES]
            ends = [each.value(end) if math.isfinite(end) else end for end in ends]
            rows[each.name] = [each.value(search.best.place[index]), *ends]
        return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "low", "high"])

    @handed_out
    def residuals(self) -> pd.DataFrame:
        """For each measurement: its `row` in the data, its conditions and its `quantity`, the
        `measured` value and its `se`, the `fitted` one, the `residual`, which is their difference,
        and that in standard errors, `z`."""
        problem = self._search.problem
        cells, fitted = problem.data.cells, problem.predictions(self._search.best.place)
        conditions = pd.DataFrame(problem.data.settings, columns=problem.data.conditions)
        given = conditions.iloc[cells["setting"]].reset_index(drop=True)
        errors = cells["se"].fillna(cells["quantity"].map(self.scatter))
        residual = cells["measured"] - fitted
        found = cells[["quantity", "measured"]].assign(
            se=errors, fitted=fitted, residual=residual, z=residual / errors
        )
        given.columns = [
            f"{name} (condition)" if name in (*found, "row") else name for name in given
        ]
        times = cells[[AT]].dropna(axis=1, how="all")
        return pd.concat([cells[["row"]], given, times, found], axis=1)

    @handed_out
    def profiles(self) -> pd.DataFrame:
        """For each `parameter` held at a `value`: the least `misfit` that the others can reach."""
        search = self._search
        traces = search.profiles.traces if search.profiles else []
        rows = [
            (each.name, each.value(x), self._unit * trace[x].misfit)
            for each, trace in zip(search.problem.free, traces, strict=False)
            for x in sorted(trace)
        ]
        return pd.DataFrame(rows, columns=["parameter", "value", "misfit"])
