"""How far the misfit may rise within an interval, and whether the model fits at all.

A quantity without standard errors is taken to scatter equally in every row, by an amount that is
estimated from its residuals. Its errors are that scatter, widened by the ratio of Student's t to
the normal quantile, so that one rise of χ² serves all. For one quantity alone, that is the F-test.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from copolymer.support.values import Floats
from validation.fitting.columns import AT
from validation.fitting.problem import Point, Problem

LEVEL = 0.95
RISE_OF_CHI2 = float(special.chdtri(1, 1 - LEVEL))
POOR_FIT = 0.001  # the chance that a right model is said not to fit
_LEAST_SCATTER = 1e-7  # as a share of the values. Exact data have none, but the solver has a little
_MOST_ROUNDS, _SETTLED = 12, 0.01
_LEAST_SPARE = 0.9  # measurements beyond those that the parameters can meet exactly


class Scatter(NamedTuple):
    """The `estimates` by quantity, and the `rise`, which is infinite if there are too few."""

    estimates: dict[str, float]
    rise: float
    too_few: list[str]


def estimate_scatter(problem: Problem, best: Point, tolerance: float) -> tuple[Scatter, Point]:
    """Set the problem's missing errors, and give the minimum under them."""
    cells = problem.data.cells
    bare = cells[cells["se"].isna()].groupby("quantity")
    groups = {str(name): rows.index.to_numpy() for name, rows in bare}
    if not groups:
        return Scatter({}, RISE_OF_CHI2, []), best
    estimates = {}
    for _ in range(_MOST_ROUNDS):
        leverage = _leverage(best)
        spare = {name: len(rows) - leverage[rows].sum() for name, rows in groups.items()}
        if too_few := [name for name, count in spare.items() if count < _LEAST_SPARE]:
            return Scatter({}, math.inf, too_few), best
        squares = np.square(problem.measured - problem.predictions(best.place))
        before, problem.errors = problem.errors, problem.errors.copy()
        for name, rows in groups.items():
            least = _LEAST_SCATTER * float(problem.sizes[rows[0]])
            estimates[name] = max(math.sqrt(squares[rows].sum() / spare[name]), least)
            widening = math.sqrt(special.fdtri(1, spare[name], LEVEL) / RISE_OF_CHI2)
            problem.errors[rows] = widening * estimates[name]
        best = problem.descend(best.place, tolerance)
        if np.ptp(np.log(problem.errors / before)) < _SETTLED:
            break
    return Scatter(estimates, RISE_OF_CHI2, []), best


def poor_fit(problem: Problem, best: Point) -> str | None:
    """Why the model does not fit, if the data show that."""
    cells = _with_residuals(problem, best)
    chi2, spare = _chi2(problem, best)
    if special.chdtrc(max(spare, 1), chi2) < POOR_FIT:
        return f"χ² is {chi2:.4g}, where about {spare:.0f} is expected of a right model"

    for name, rows in cells[cells["se"].isna()].groupby("quantity"):
        squares = np.square(rows["residual"]).sum()
        noise = np.square(_LEAST_SCATTER * problem.sizes[rows.index]).sum()
        # Each rival to the model is the mean of some groups of rows.
        for rival, keys in (("a constant", "quantity"), ("the means of repeats", ["setting", AT])):
            groups = rows.groupby(keys, dropna=False)["measured"]
            own = np.square(rows["measured"] - groups.transform("mean")).sum()
            more = max(groups.ngroups - _leverage(best)[rows.index].sum(), 1)
            spare = len(rows) - groups.ngroups
            if spare and noise < own < squares:
                ratio = ((squares - own) / more) / (own / spare)
                if special.fdtrc(more, spare, ratio) < POOR_FIT:
                    return f"{name} is much further from it than from {rival}"
    return None


def has_wide_errors(problem: Problem, best: Point) -> bool:
    """Whether the residuals are far too small for the standard errors that were given."""
    chi2, spare = _chi2(problem, best)
    return bool(spare > 1 and special.chdtr(spare, chi2) < POOR_FIT)


def unexplained(problem: Problem, best: Point) -> list[str]:
    """The quantities without errors that the model misses by over 10%, and by as much as a constant
    would. Without repeats, nothing tells that from noise."""
    cells, names = _with_residuals(problem, best), []
    for name, rows in cells[cells["se"].isna()].groupby("quantity"):
        spread, size = rows["measured"].var(ddof=0), problem.sizes[rows.index].mean()
        is_missed = np.square(rows["residual"]).mean() > max(0.99 * spread, (0.1 * size) ** 2)
        if is_missed and not rows.duplicated(["setting", AT]).any():
            names.append(str(name))
    return names


def _chi2(problem: Problem, best: Point) -> tuple[float, float]:
    """χ² of the measurements that have standard errors, and its degrees of freedom."""
    has_error = problem.data.cells["se"].notna().to_numpy()
    residuals = problem.residuals(best.place)[has_error]
    return float(residuals @ residuals), float((1 - _leverage(best)[has_error]).sum())


def _with_residuals(problem: Problem, best: Point) -> pd.DataFrame:
    return problem.data.cells.assign(residual=problem.measured - problem.predictions(best.place))


def _leverage(best: Point) -> Floats:
    """For each measurement, the share of a free parameter that is spent on it."""
    return np.square(np.linalg.qr(best.slopes).Q).sum(axis=1)
