"""The pictures of a fit: the data with the fitted curves, the residuals and the profiles."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from copolymer.parameters import parse, value_of
from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from validation.drawing.style import BLUE, GREY, PALETTE, VERMILION, literal, new_figure
from validation.fitting.columns import AT, IN_TIME
from validation.fitting.estimates import Estimates
from validation.fitting.free import Free
from validation.fitting.problem import Problem

_CURVE_POINTS = 60
_MOST_AXES = 3
_SERIES = 3  # distinct values, which make a series worth its curve
_WIDE, _WIDE_PROFILE = 50, 10  # the ratio from which an axis is logarithmic
_MARKERS = "osD^v<>"


def curve_figures(fit: Estimates, problem: Problem) -> Iterator[Figure]:
    """Each quantity against each condition that varies, with a curve for each series."""
    data = problem.data
    conditions = pd.DataFrame(data.settings, columns=data.conditions, dtype=float)
    for name in conditions.columns[conditions.isna().any()]:
        conditions[name] = conditions[name].fillna(_own_value(problem, name))
    cells = data.cells.assign(se=fit.residuals["se"])
    for quantity, rows in cells.groupby("quantity", sort=False):
        given = conditions.iloc[rows["setting"]].set_axis(rows.index)
        if quantity in IN_TIME:
            given.insert(0, AT, rows[AT])
        axes = _axes_of(given)
        if not axes:
            yield _level_figure(fit, rows)
        for axis in axes[:_MOST_AXES]:
            others = [other[0] for other in axes if other is not axis]
            series = _series(given, axis[0], others)
            if axis is axes[0] or series[0][axis[0]].nunique() >= _SERIES:
                yield _curve_figure(fit, problem, rows, series[: len(PALETTE)], axis, others)


def _curve_figure(
    fit: Estimates,
    problem: Problem,
    rows: pd.DataFrame,
    series: list[pd.DataFrame],
    axis: list[str],
    others: list[str],
) -> Figure:
    """`rows` are the measurements of one quantity, and `series` the conditions of some of them."""
    figure, [[ax]] = new_figure()
    figure.set_figheight(3.8)
    quantity, (along, *in_step) = rows["quantity"].iloc[0], axis
    in_order = sorted(series, key=lambda some: some[others].iloc[0].tolist())
    for some, colour, marker in zip(in_order, PALETTE, _MARKERS, strict=False):
        label = ", ".join(f"{name} = {some[name].iloc[0]:g}" for name in others)
        own = rows.loc[some.index]
        style = {"color": colour, "label": literal(label), "markersize": 4, "lw": 0.8}
        ax.errorbar(some[along], own["measured"], own["se"], fmt=marker, **style)
        ax.plot(*_curve(fit, problem, quantity, some, along), color=colour)

    label = "time" if along == AT else along
    label += f" (with {', '.join(in_step)})" if in_step else ""
    ax.set(xlabel=literal(label), ylabel=quantity)
    drawn = pd.concat(series)
    _scale(ax, "x", drawn[along])
    if quantity != "finished":
        _scale(ax, "y", rows["measured"][drawn.index], _WIDE**2)
    if len(drawn) < len(rows):
        ax.set_title(f"{len(drawn):,} of {len(rows):,} measurements", fontsize="medium")
    if others:
        figure.legend(loc="outside upper center", ncols=4 - min(len(others), 3), fontsize=8)
    return figure


def _level_figure(fit: Estimates, rows: pd.DataFrame) -> Figure:
    """For a quantity whose conditions give no axis."""
    figure, [[ax]] = new_figure()
    ax.errorbar(rows["row"], rows["measured"], rows["se"], fmt="o", color=BLUE, markersize=4)
    fitted = fit.residuals["fitted"][rows.index]
    ax.hlines(fitted, rows["row"] - 0.5, rows["row"] + 0.5, color=BLUE)
    ax.set(xlabel="row of the data", ylabel=rows["quantity"].iloc[0])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _own_value(problem: Problem, name: str) -> float:
    """What an empty cell stands for, or NaN if that is no single number."""
    if operation := parse(name).operation:
        return 1.0 if operation == "*" else 0.0
    with contextlib.suppress(KeyError):
        if len(values := np.unique(value_of(problem.model, name))) == 1:
            return float(values[0])
    return np.nan


def _axes_of(given: pd.DataFrame) -> list[list[str]]:
    """The columns that vary, grouped where they vary in step. Those with most values come first."""
    groups: dict[bytes, list[str]] = {}
    for name in given.columns[given.nunique() > 1]:
        groups.setdefault(pd.factorize(given[name])[0].tobytes(), []).append(name)
    return sorted(groups.values(), key=lambda names: -given[names[0]].nunique())


def _series(given: pd.DataFrame, along: str, others: list[str]) -> list[pd.DataFrame]:
    """The rows that differ only along one axis. The longest series come first."""
    given = given.dropna(subset=along)
    series = [rows for _, rows in given.groupby(others, dropna=False)] if others else [given]
    series.sort(key=lambda rows: -rows[along].nunique())
    return [rows for rows in series if rows[along].nunique() > 1] or series


def _curve(
    fit: Estimates, problem: Problem, quantity: str, series: pd.DataFrame, along: str
) -> tuple[Floats, Floats]:
    known = series.drop_duplicates(along).sort_values(along).dropna(axis=1)
    spaced = np.geomspace if _is_wide(known[along]) else np.linspace
    x = spaced(known[along].min(), known[along].max(), _CURVE_POINTS)
    points = pd.DataFrame({name: np.interp(x, known[along], known[name]) for name in known})
    times = points.pop(AT).to_numpy() if AT in points else x
    solve, y = problem.solver(fit.parameters["value"].to_dict()), np.full(len(x), np.nan)
    settings: dict[tuple[float, ...], list[int]] = {}
    for number, setting in enumerate(points.to_numpy().tolist()):
        settings.setdefault(tuple(setting), []).append(number)
    for setting, numbers in settings.items():
        with contextlib.suppress(InputError):  # which leaves a gap in the curve
            wanted = {quantity: (np.array(numbers), times[numbers])}
            solve(dict(zip(points.columns, setting, strict=True)), wanted, y)
    return x, y


def _is_wide(values: Any, ratio: float = _WIDE) -> bool:
    return bool(0 < np.min(values) < np.max(values) / ratio)


def _scale(ax: Axes, which: str, values: Any, ratio: float = _WIDE) -> None:
    if _is_wide(values, ratio):
        ax.set(**{f"{which}scale": "log"})


def residual_figure(fit: Estimates) -> Figure:
    figure, [[ax]] = new_figure()
    table = fit.residuals
    rows, quantities, z = table["row"], table["quantity"], table["z"]
    ax.axhspan(-2, 2, color=GREY, alpha=0.15, lw=0)
    ax.axhline(0, color=GREY, lw=0.8)
    for number, quantity in enumerate(quantities.unique()):
        own, colour = quantities == quantity, PALETTE[number % len(PALETTE)]
        ax.plot(rows[own], z[own], "o", color=colour, markersize=4, label=quantity)
    ax.set(xlabel="row of the data", ylabel="measured − fitted, in standard errors")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if quantities.nunique() > 1:
        ax.legend(fontsize=8)
    return figure


def profile_figure(fit: Estimates, free: Free) -> Figure:
    from scipy.interpolate import PchipInterpolator

    figure, [[ax]] = new_figure()
    figure.set_figheight(2.8)
    profiles, (best, low, high) = fit.profiles, fit.parameters.loc[free.name]
    rows = profiles[(profiles["parameter"] == free.name) & np.isfinite(profiles["misfit"])]
    rows = rows.drop_duplicates("value")
    x, rise = rows["value"].map(free.coordinate).to_numpy(), fit.threshold - fit.misfit
    if len(x) > 1:
        # The signed root of the rise is nearly straight, so a few points give it well.
        root = np.sqrt((rows["misfit"] - fit.misfit).clip(0)) * np.sign(rows["value"] - best)
        fine = np.union1d(np.linspace(x[0], x[-1], 400), x)
        curve = fit.misfit + PchipInterpolator(x, root)(fine) ** 2
        ax.plot([*map(free.value, fine)], curve, color=BLUE)
    ax.plot(rows["value"], rows["misfit"], ".", color=BLUE)
    ax.plot(best, fit.misfit, "o", color="black")
    ax.axhline(fit.threshold, color=VERMILION, ls="--", lw=1)
    if not free.unit:
        _scale(ax, "x", rows["value"], _WIDE_PROFILE)
    left, right = ax.get_xlim()
    if not np.isnan([low, high]).any():
        ax.axvspan(max(low, left), min(high, right), color=BLUE, alpha=0.1, lw=0)
    ax.set(xlabel=literal(free.name), ylabel="misfit", xlim=(left, right))
    ax.set_ylim(fit.misfit - 0.1 * rise, fit.misfit + 1.5 * rise)
    return figure
