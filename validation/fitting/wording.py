"""The sentences of a fit, for the terminal and the page alike."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from validation.fitting.columns import SE
from validation.fitting.estimates import Estimates
from validation.fitting.scatter import has_wide_errors
from validation.fitting.search import Search

_MOST_MINIMA = 3


def headline(fit: Estimates) -> str:
    if fit.interrupted:
        return "The fit was interrupted. These are the best values so far."
    if fit.poor_fit:
        return "The model does not fit these data."
    if fit.unexplained:
        return "The model does not fit these data, unless they are mostly noise."
    if not fit.converged:
        return "The search did not converge."
    is_open = fit.parameters.abs().eq(math.inf).any(axis=1)
    fixed = list(is_open.index[~is_open])
    one_sided = [name for name in is_open.index[is_open] if name not in fit.undetermined]
    parts = [f"fix {_listed(fixed)}"] if fixed else []
    if one_sided:
        parts.append(f"bound {_listed(one_sided)} on one side only")
    if fit.undetermined:
        parts.append(f"leave {_listed(fit.undetermined)} undetermined")
    return f"The data {'. They '.join(parts)}."


def misfit_line(fit: Estimates) -> str:
    count = fit.degrees_of_freedom + len(fit.parameters)
    return (
        f"Misfit {fit.misfit:.6g}; measurements {count:,}; "
        f"degrees of freedom {fit.degrees_of_freedom:,}."
    )


def parameter_rows(fit: Estimates) -> list[tuple[str, str, str]]:
    """Each one's name, best value and interval."""
    rows = fit.parameters.itertuples()
    return [(name, f"{value:.5g}", _interval(low, high)) for name, value, low, high in rows]


def _interval(low: float, high: float) -> str:
    if math.isnan(low) or math.isnan(high):
        return "not worked out"
    if math.isinf(low):
        return "not determined" if math.isinf(high) else f"up to {high:.4g}, with no lower bound"
    if math.isinf(high):
        return f"from {low:.4g}, with no upper bound"
    digits = next((n for n in range(4, 10) if f"{low:.{n - 1}g}" != f"{high:.{n - 1}g}"), 10)
    return f"{low:.{digits}g} to {high:.{digits}g}"


def cautions(fit: Estimates, search: Search) -> Iterator[str]:
    """What must be known before the values are used."""
    if fit.poor_fit:
        yield (
            f"The model does not fit: {fit.poor_fit}. Check the units, the standard errors, the "
            "fixed parameters and the mechanism. Until it fits, the intervals mean little."
        )
    elif fit.unexplained:
        yield (
            f"The model describes {_listed(fit.unexplained)} no better than a constant would. "
            "Standard errors or repeated rows would tell a poor fit from noise."
        )
    if not fit.converged:
        yield "The best descent ran out of steps. Start again from these values."
    for name in search.scatter.too_few:
        yield (
            f"There are too few values of {name} to estimate their scatter, so nothing has an "
            f"interval. Add measurements, or the column {name}{SE}."
        )
    for each in fit.combinations:
        where = "Near the best values, the" if each.is_local else "The"
        yield (
            f"{where} data fix {_listed(each.parameters)} only in the combination "
            f"{each.formula} = {each.value:.4g}."
        )
    for free in (free for free in search.problem.free if free.name in fit.at_bound):
        is_low = free.coordinate(fit.parameters["value"][free.name]) < sum(free.range) / 2
        bound = f"min, {free.low:g}" if is_low else f"max, {free.high:g}"
        yield f"{free.name} ended at a bound: its {bound}."
    for other in fit.other_minima[:_MOST_MINIMA]:
        if other["misfit"] <= fit.threshold:
            yield f"Another minimum fits about as well. The intervals span it: {_at(other)}."


def remarks(fit: Estimates, search: Search) -> Iterator[str]:
    """How the search went, and how the data were read."""
    data = search.problem.data
    if not fit.interrupted:
        yield from _on_the_starts(fit, search)
    if has_wide_errors(search.problem, search.best):
        yield (
            "The residuals are far smaller than the standard errors. If those are too large, the "
            "intervals are too wide."
        )
    for name, scatter in fit.scatter.items():
        yield (
            f"{name} has no standard errors. Its residuals put them at {scatter:.3g} in every row, "
            "and the intervals use the F-test's threshold."
        )
    yield f"Columns used: {', '.join(data.used)}."
    if data.unused:
        yield f"Columns not used: {', '.join(data.unused)}."
    yield from data.notes


def _on_the_starts(fit: Estimates, search: Search) -> Iterator[str]:
    count, failed = len(search.ends), sum(not end.converged for end in search.ends)
    if fit.other_minima:
        yield f"The {count} starts ended in different minima. The best one is shown."
    elif count > 1 and not failed:
        yield f"All {count} starts ended in the same minimum."
    if failed:
        yield f"Of {count} starts, {failed} did not converge."
    for other in fit.other_minima[:_MOST_MINIMA]:
        if other["misfit"] > fit.threshold:
            yield f"A worse minimum: {_at(other)}."


def _at(minimum: Mapping[str, Any]) -> str:
    values = ", ".join(f"{name} = {value:.4g}" for name, value in minimum["parameters"].items())
    return f"misfit {minimum['misfit']:.4g} at {values}"


def _listed(names: list[str], conjunction: str = "and") -> str:
    *others, last = names
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def as_text(fit: Estimates, notes: list[str]) -> str:
    rows = [("parameter", "value", "95% interval"), *parameter_rows(fit)]
    names, values = (max(len(row[column]) for row in rows) for column in (0, 1))
    table = [f"  {name:<{names}}  {value:>{values}}  {ends}" for name, value, ends in rows]
    return "\n".join([headline(fit), *table, misfit_line(fit), *notes])
