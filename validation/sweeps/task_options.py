"""Which of a sweep's options go to its task at each point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from analytic.endless.limit import DEFAULT_PRECISION, checked_precision
from copolymer.model import Model
from copolymer.rates.region import checked_region
from copolymer.support import values
from copolymer.support.errors import InputError, check_choice, shown
from copolymer.support.limits import MAX_LENGTH
from copolymer.template import Template
from validation.sweeps.tasks import COLUMNS
from validation.verdict.option_checks import alpha_for_each
from validation.verdict.options import Options

USUAL_RUNS = 1000
_OF_SIMULATING = ("runs", "engine", "budget")
_OF_VALIDATING = ("tolerance", "max_runs", "require")


def checked_task(task: Any, given: dict[str, Any]) -> Any:
    """The task, or the default that the options imply. Refuses options that it would ignore."""
    if task is None:
        is_judging = given.get("theory") is not None or given.get("tolerance") is not None
        task = "validate" if is_judging else "solve"
    if not callable(task):
        check_choice("task", task, COLUMNS)
    for name in ("theory", *_OF_VALIDATING):
        if given.get(name) is not None and task != "validate":
            raise InputError(f"{name} belongs to a validating sweep. Give the task validate.")
    if given.get("region") is not None and callable(task):
        raise InputError("region is not passed to a task function. Use it inside the function.")
    return task


def keywords_of(task: Any, options: Options, region: Any, points: int) -> dict[str, Any]:
    """All but the theory and the seed. The other options cannot change the task's results."""
    keywords = {} if region is None else {"region": region}
    if task in ("simulate", "validate"):
        keywords |= {name: getattr(options, name) for name in _OF_SIMULATING}
        if options.runs is None and options.tolerance is None:
            keywords["runs"] = USUAL_RUNS
    if task == "validate":
        keywords |= {n: getattr(options, n) for n in _OF_VALIDATING if getattr(options, n)}
        keywords["alpha"] = alpha_for_each(options.alpha, points, "points")
    return values.plain(keywords)


def keywords_of_the_limit(task: Any, long: Any, precision: Any) -> dict[str, Any]:
    """Those that add the endless copy's limit to a solving sweep."""
    if not isinstance(values.plain(long), bool):
        raise InputError(f"long = {shown(long)} is not allowed. Give true or false.")
    if not long:
        if precision is not None:
            raise InputError("precision is that of the endless copy's limit. Give long as well.")
        return {}
    if task != "solve":
        raise InputError("long belongs to a solving sweep. Give the task solve.")
    precision = DEFAULT_PRECISION if precision is None else checked_precision(precision)
    return {"long": True, "precision": precision}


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
