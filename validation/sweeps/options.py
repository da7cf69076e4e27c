"""Checks a sweep's options, and keeps those that its task uses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from copolymer.model import Model
from copolymer.rates.region import checked_region
from copolymer.support import values
from copolymer.support.errors import InputError, check_choice
from copolymer.support.limits import MAX_LENGTH, MAX_RUNS
from copolymer.template import Template
from gillespie.engines.choice import ENGINES, NO_BUDGET
from validation.sweeps.tasks import COLUMNS
from validation.verdict.planning import checked_alpha
from validation.workflows.running import checked_options

USUAL_RUNS = 1000
_OF_VALIDATING = ("theory", "tolerance", "max_runs", "require")


def options_of(task: Any, given: dict[str, Any], points: int) -> dict[str, Any]:
    """The keywords for the task, but for the theory. The others cannot change its results."""
    if not callable(task):
        check_choice("task", task, COLUMNS)
    for name in _OF_VALIDATING:
        if given[name] is not None and task != "validate":
            raise InputError(f"{name} belongs to a validating sweep. Give the task validate.")
    if given["region"] is not None and callable(task):
        raise InputError("region is not passed to a task function. Use it inside the function.")
    check_choice("engine", given["engine"], ENGINES)
    alpha, runs, budget = checked_alpha(given["alpha"]), given["runs"], given["budget"]
    if runs is None and given["tolerance"] is None:
        runs = USUAL_RUNS
    simulating = {
        "runs": None if runs is None else values.whole_number("runs", runs, 1, MAX_RUNS),
        "engine": given["engine"],
        "budget": None if budget is None else values.whole_number("budget", budget, 1, NO_BUDGET),
    }
    options = {} if given["region"] is None else {"region": given["region"]}
    if task == "validate":
        checked = checked_options({name: given[name] for name in ("runs", *_OF_VALIDATING)})
        options |= {
            name: values.plain(checked[name]) for name in _OF_VALIDATING[1:] if checked[name]
        }
        options["alpha"] = alpha / points
    return options | simulating if task in ("simulate", "validate") else options


def region_of(region: Any, model: Model, template: Template, names: Sequence[str]) -> Any:
    """The region's ends. An end that is left out stays so, to follow a length that varies."""
    if region is None:
        return None
    primer = 0 if "primer" in names else model.primer
    length = MAX_LENGTH if "length" in names else len(template)
    ends = checked_region(region, primer, length)
    given = region.split(":") if isinstance(region, str) else region
    is_given = [part is not None and str(part).strip() != "" for part in given]
    return [end if stated else None for end, stated in zip(ends, is_given, strict=True)]
