"""How far the misfit may rise within an interval, and whether the model fits at all.

A quantity without standard errors is taken to scatter equally in every row, by an amount that is
estimated from its residuals. For one such quantity alone, the threshold is then the F-test's.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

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
    groups = cells[cells["se"].isna()].groupby("quantity").groups
    if not groups:
        return Scatter({}, RISE_OF_CHI2, []), best
    for _ in range(_MOST_ROUNDS):
        leverage = np.square(np.linalg.qr(best.slopes).Q).sum(axis=1)
        spare = {str(name): len(rows) - leverage[rows].sum() for name, rows in groups.items()}
        if too_few := [name for name, count in spare.items() if count < _LEAST_SPARE]:
            return Scatter({}, math.inf, too_few), best
        squares = np.square(problem.measured - problem.predictions(best.place))
        before, problem.errors = problem.errors, problem.errors.copy()
        for name, rows in groups.items():
            scatter = math.sqrt(squares[rows].sum() / spare[str(name)])
            problem.errors[rows] = np.maximum(scatter, _LEAST_SCATTER * problem.sizes[rows])
        best = problem.descend(best.place, tolerance)
        if np.ptp(np.log(problem.errors / before)) < _SETTLED:
            break
    estimates = {str(name): float(problem.errors[rows[0]]) for name, rows in groups.items()}
    return Scatter(estimates, float(special.fdtri(1, min(spare.values()), LEVEL)), []), best


def poor_fit(problem: Problem, best: Point) -> str | None:
    """Why the model does not fit, if the data show that."""
    cells = problem.data.cells.assign(residual=problem.residuals(best.place) * problem.errors)
    weighed = cells.dropna(subset="se")
    spare = len(weighed) - np.square(np.linalg.qr(best.slopes).Q[weighed.index]).sum()
    chi2 = np.square(weighed["residual"] / weighed["se"]).sum()
    if special.chdtrc(max(spare, 1), chi2) < POOR_FIT:
        return f"χ² is {chi2:.4g}, where about {spare:.0f} is expected of a right model"

    for name, rows in cells[cells["se"].isna()].groupby("quantity"):
        squares = np.square(rows["residual"]).sum()
        size = np.square(problem.sizes[rows.index]).sum()
        repeats = rows.groupby(["setting", AT], dropna=False)["measured"]
        pure = np.square(rows["measured"] - repeats.transform("mean")).sum()
        between, within = repeats.ngroups - len(problem.free), len(rows) - repeats.ngroups
        if between > 0 and pure > _LEAST_SCATTER**2 * size:
            ratio = ((squares - pure) / between) / (pure / within)
            if special.fdtrc(between, within, max(ratio, 0)) < POOR_FIT:
                return f"{name} is much further from the curve than its repeats are from each other"
        spread = np.square(rows["measured"] - rows["measured"].mean()).sum()
        if squares - pure > max(0.99 * (spread - pure), 0.01 * size):
            return f"it misses {name} by over 10%, and does no better than a constant"
    return None
