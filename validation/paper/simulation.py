"""Simulates the fine-grained network at chosen points of a figure."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

import analytic
import gillespie
from copolymer import Model, Template
from gillespie.engines.tally import MAX_TOTAL
from validation.paper.estimators import ESTIMATORS, Sample
from validation.paper.intervals import Estimate
from validation.paper.models import STC, with_quiet_ends
from validation.paper.short_templates import range_over_templates
from validation.paper.study import Study

SIMULATED, OVERFLOWS, UNAFFORDABLE, NOT_MADE = "simulated", "overflows", "unaffordable", "not made"
_ABOUT = ("outcome", "engine", "leap_window", "length", "runs", "seed")
_PARTS = (*Estimate._fields, "templates_low", "templates_high")
# A single run can take this many times the mean.
_HEADROOM = 100


def simulate(
    study: Study,
    cases: pd.DataFrame,
    point: Callable[..., dict[str, Any]],
    quantities: Sequence[str],
    *,
    as_plotted: bool = False,
    model: Model = STC,
) -> pd.DataFrame:
    """A row for each case and quantity."""
    sizes = study.sizes
    length, runs = sizes.simulated_length, sizes.runs
    if as_plotted:
        length, runs = sizes.length, sizes.long_runs
    task = functools.partial(_simulate, tuple(quantities), runs, not as_plotted)
    table = study.run(task, cases, point, length, model)
    parts = []
    for name in quantities:
        own = table.reindex(columns=[f"{name}.{part}" for part in _PARTS])
        own = own.set_axis(list(_PARTS), axis=1)
        about = table.reindex(columns=list(_ABOUT))
        parts.append(pd.concat([table[list(cases)].assign(quantity=name), own, about], axis=1))
    return pd.concat(parts, ignore_index=True)


def left_out(cases: pd.DataFrame, quantity: str, theory: Any, outcome: str) -> pd.DataFrame:
    """Rows that mark where a figure has no simulation."""
    return cases.assign(quantity=quantity, theory=theory, outcome=outcome)


def simulated(
    solution: analytic.Solution, runs: int, seed: int
) -> tuple[dict[str, Any], gillespie.Ensemble | None]:
    """What the table says about a point's runs, and the runs if they could be made."""
    model, template = solution.model, solution.template
    row: dict[str, Any] = {"length": len(template), "runs": runs, "seed": seed}
    if max(solution.events, solution.time) * _HEADROOM > MAX_TOTAL:
        return row | {"outcome": OVERFLOWS}, None
    # Every one of the paper's limits is far too stiff for the direct engine.
    ensemble = gillespie.simulate(
        model, template, runs, seed, engine="leap", keep_copies=True, progress=False
    )
    row |= {"engine": ensemble.engine, "leap_window": ensemble.leap_window}
    if ensemble.shortfall:
        return row | {"outcome": UNAFFORDABLE}, None
    return row | {"outcome": SIMULATED}, ensemble


def _simulate(
    quantities: tuple[str, ...], runs: int, quiet: bool, model: Model, template: Template, seed: int
) -> dict[str, Any]:
    model = with_quiet_ends(model) if quiet else model
    solution = analytic.solve(model, template)
    row, ensemble = simulated(solution, runs, seed)
    if ensemble is None:
        return row
    sample = Sample(ensemble, solution)
    for name in quantities:
        parts = ESTIMATORS[name](sample)._asdict()
        if quiet:
            parts |= range_over_templates(model, template, name, seed)
        row |= {f"{name}.{part}": value for part, value in parts.items()}
    return row
