"""How the error, the time and the visits respond to each parameter.

The solver never subtracts, so its results keep nearly all their digits however stiff the model or
rare the error. Differences of their logarithms are then as good as exact derivatives.
"""

from __future__ import annotations

import contextlib
import functools
import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

import analytic
from copolymer.model import Model
from copolymer.parameters import as_custom, check_names, parameter, parameter_names, parse
from copolymer.support.errors import InputError, shown
from copolymer.support.progress import progress_bar
from copolymer.support.values import Floats
from copolymer.template import Template
from validation.diagnosis.changes import adjusted, is_idle, letters_occurring, step_rates
from validation.diagnosis.work import Budget, work_of_change, work_of_solve

_MOST_WORK = 6e7
_SOLVES = 4
_FIRST_STEP, _LEAST_STEP = 2.0**-9, 2.0**-30
# The step is shortened until the two differences agree this well, as a share of the
# derivative or of 1. The error of their combination is about the square of it.
_AGREEMENT = 2e-5


class SkippedWarning(UserWarning):
    """Some sensitivities were left out, to bound the cost."""


def sensitivity(
    model: Model,
    template: Template | str,
    names: Iterable[str] | str | None = None,
    *,
    steps: bool = False,
    region: tuple[int, int] | str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """d ln(quantity) / d ln(parameter), for each parameter and entry.

    For an energy it is per kT, and for a named parameter of either sign, such as a force,
    per unit.
    A parameter changes at every site at once, and defaults that follow it move with it.

    Args:
        model: The model.
        template: The template that it copies.
        names: The parameters or entries that are wanted, such as `K_d` or `k_pol[:][1]`. By default
            all are taken, as far as about a minute's work allows. If any are left out, a warning
            says so, and the result lists them in `attrs["skipped"]`.
        steps: Whether to add the rate of each step of a built-in mechanism to the default names.
        region: Sites `(A, B)` or `"A:B"`, to which the error is restricted. It adds the column
            `velocity`, for the same sites.
        progress: Whether to show a progress bar. By default it shows in a terminal or a notebook.

    Returns:
        A row for each name, with the columns `error`, `time` and `visits`. A value is NaN where the
        quantity is zero, or overflows a double.
    """
    base = analytic.solve(model, template, region=region)
    network, wanted = base.network, _wanted(model, names, steps)
    work = _SOLVES * (work_of_change(network) + work_of_solve(network))
    budget, occurs = Budget(_MOST_WORK if names is None else math.inf), letters_occurring(network)
    at_base, found = _logs(base), dict[str, Floats]()

    def logs_at(name: str, size: float) -> Floats:
        return _logs(analytic.solve(adjusted(model, [name], size), base.template, region=region))

    def derivative(name: str) -> Floats:
        with contextlib.suppress(InputError):
            return _derivative(functools.partial(logs_at, name))
        # A table may hold both the largest and the smallest rate allowed, and so cannot move whole.
        entries = [n for n in parameter_names(model) if parse(n).entry and parse(n).field == name]
        return np.sum([derivative(n) for n in entries], axis=0) if entries else at_base * np.nan

    def influence(name: str) -> float:
        return float(np.abs(np.nan_to_num(found.get(parse(name).field, 0.0))).max())

    wholes = [name for name in wanted if not parse(name).entry]
    entries = [name for name in wanted if parse(name).entry]
    with progress_bar("Sensitivities", len(wanted), progress) as update:
        for group in (wholes, entries):
            for name in sorted(group, key=influence, reverse=True):
                if is_idle(name, model, occurs):
                    found[name] = np.where(np.isnan(at_base), np.nan, 0.0)
                elif budget.affords(work) or not found:
                    budget.spend(work)
                    found[name] = derivative(name)
                update(len(found))
    rows = pd.Index([name for name in wanted if name in found], name="parameter")
    columns = ["error", "time", "visits", "velocity"][: len(at_base)]
    table = pd.DataFrame([found[name] for name in rows], rows, columns)
    table.attrs["kinds"] = {name: parameter(model, name).kind for name in rows}
    table.attrs["skipped"] = skipped = [name for name in wanted if name not in found]
    if skipped:
        warnings.warn(
            f"To bound the cost, {len(skipped):,} of {len(wanted):,} sensitivities were left out, "
            f"such as {skipped[0]}. Ask for those that you need by name.",
            SkippedWarning,
            stacklevel=2,
        )
    return table


def _wanted(model: Model, names: Any, steps: bool) -> list[str]:
    if names is None:
        rates = step_rates(model) if steps else []
        of_steps = parameter_names(as_custom(model)) if steps else []
        of_steps = [name for name in of_steps if parse(name).field in rates]
        return list(dict.fromkeys(parameter_names(model) + of_steps))
    given = [names] if isinstance(names, str) else list(names) if np.iterable(names) else []
    if not given or not all(isinstance(name, str) and not parse(name).operation for name in given):
        raise InputError(
            f"names = {shown(names)} cannot be used. Give names such as k_pol or dg_pair[1][0]."
        )
    check_names(given, model)
    for name in given:
        try:
            adjusted(model, [name], 0.0)
        except InputError:
            known = ", ".join(parameter_names(model, entries=False))
            raise InputError(f"{name} is no number in this model. Use one of: {known}.") from None
    return list(dict.fromkeys(given))


def _logs(solution: analytic.Solution) -> Floats:
    velocity = [solution.velocity] if solution.network.has_region else []
    with np.errstate(divide="ignore"):
        logs = np.insert(np.log([solution.error, solution.visits, *velocity]), 1, solution.log_time)
    return np.where(np.isfinite(logs), logs, np.nan)


def _derivative(logs_at: Callable[[float], Floats]) -> Floats:
    """By central differences, or to one side where the other would pass the limits on rates."""
    logs_at = functools.cache(logs_at)

    def one_sided(side: int, step: float) -> Floats:
        near, middle, far = (logs_at(side * step * steps) for steps in (0, 1, 2))
        return side * (4 * middle - 3 * near - far) / (2 * step)

    with contextlib.suppress(InputError):
        return _extrapolated(lambda step: (logs_at(step) - logs_at(-step)) / (2 * step))
    with contextlib.suppress(InputError):
        return _extrapolated(functools.partial(one_sided, 1))
    return _extrapolated(functools.partial(one_sided, -1))


def _extrapolated(difference: Callable[[float], Floats]) -> Floats:
    """Richardson's combination of two differences whose error goes as the square of the step."""
    step = _FIRST_STEP
    while True:
        near, far = difference(step), difference(2 * step)
        gap = np.nan_to_num(np.abs(near - far) / np.maximum(np.abs(near), 1)).max()
        if gap <= _AGREEMENT or step <= _LEAST_STEP:
            return near + (near - far) / 3 + 0.0
        # Near equilibrium on a long template, results turn within about 1 / L of the drive.
        step = max(step * math.sqrt(_AGREEMENT / gap) / 2, _LEAST_STEP)
