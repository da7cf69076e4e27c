"""The plot of the error spectrum."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import analytic
from copolymer.diagram.shapes import clipped
from copolymer.support.errors import InputError, shown
from gillespie.ensemble import Ensemble
from gillespie.guided.ensemble import GuidedEnsemble
from validation.checks.inputs import Expected, Observed
from validation.checks.results import intervals
from validation.checks.spectrum import spectrum
from validation.drawing.style import SIMULATION, THEORY, axes_or_new, legend_above, literal
from validation.verdict.judgement import Judgement

_MOST_SHOWN = 40
# An upright label needs about this width, and a level one this much for each character.
_POINTS_A_LABEL, _POINTS_A_CHARACTER = 10.5, 7.5
_LONGEST_LETTER = 12
_LEVEL = 0.05


def plot_spectrum(
    result: Ensemble | GuidedEnsemble | analytic.Solution | Judgement,
    theory: analytic.Solution | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The rate of each substitution: how often a template letter is copied as each wrong letter.

    Bars are 95% intervals. A substitution that the runs never held is a triangle at its upper
    limit. The commonest are shown: at most 40, and no more than the axes have room to name.

    Args:
        result: Plain or guided runs, a `Solution`, or a `Report` on runs that have their copies.
        theory: A solution to show beside runs.
        ax: The axes to draw on. By default they are new.
    """
    if theory is not None and not isinstance(theory, analytic.Solution):
        raise InputError(f"theory = {shown(theory)} is not a Solution. Use analytic.solve.")
    table = _rates(result, theory)
    # Ranking by the runs' own rates would pick those that are high by chance.
    size = table.reindex(columns=["theory", "exact", "low"]).max(axis=1)
    wrong = ~table["right"] & ((size > 0) | (table.get("rate", 0) > 0))
    ax = axes_or_new(ax)
    room = min(int(_width_in_points(ax) / _POINTS_A_LABEL) or 1, _MOST_SHOWN)
    table = table.loc[size[wrong].nlargest(room).index.sort_values()]
    x = np.arange(len(table))
    if "theory" in table:
        ax.plot(x, table["theory"], "_", color=THEORY, ms=14, mew=1.5, label="theory", zorder=3)
    if "rate" in table:
        seen, unseen = (table["rate"] > 0).to_numpy(), (table["rate"] == 0).to_numpy()
        ax.vlines(x[seen], table["low"][seen], table["high"][seen], color=SIMULATION)
        ax.plot(x[seen], table["rate"][seen], "o", color=SIMULATION, ms=4, label="simulation")
        if unseen.any():
            label = "none seen: upper limit"
            ax.plot(
                x[unseen], table["high"][unseen], "v", color=SIMULATION, mfc="none", label=label
            )
    _label_ticks(ax, _names(table))
    among = f" ({len(table)} commonest of {wrong.sum():,})" if wrong.sum() > len(table) else ""
    ax.set(xlabel=f"template letter → wrong copy letter{among}", ylabel="chance at a site")
    if len(table):
        ax.set(yscale="log", xlim=(-0.7, len(table) - 0.3))
        bottom, top = ax.get_ylim()
        margin = max(10 * bottom / top, 1) ** 0.5  # at least a decade, so that noise looks small
        ax.set_ylim(bottom / margin, top * margin)
        legend_above(ax)
    else:
        ax.text(0.5, 0.5, "No wrong letter occurs.", ha="center", transform=ax.transAxes)
    return ax


def _names(table: pd.DataFrame) -> list[str]:
    pairs = zip(table["template_letter"], table["copy_letter"], strict=True)
    return ["→".join(clipped(letter, _LONGEST_LETTER) for letter in pair) for pair in pairs]


def _width_in_points(ax: Axes) -> float:
    return ax.bbox.width * 72 / ax.figure.dpi


def _label_ticks(ax: Axes, names: list[str]) -> None:
    """Level where each name fits between its neighbours, and otherwise upright."""
    longest = max(map(len, names), default=0)
    fits = (longest + 1) * _POINTS_A_CHARACTER * (len(names) + 0.4) <= _width_in_points(ax)
    labels = [literal(name) for name in names]
    ax.set_xticks(range(len(names)), labels, rotation=0 if fits else 90, fontsize=8.5)


def has_spectrum(report: Judgement) -> bool:
    made = any(check.cells and check.quantity == "spectrum" for check in report.checks)
    return made and report.expected.solution.error > 0


def _rates(result: Any, theory: analytic.Solution | None) -> pd.DataFrame:
    """The spectrum's table, with `theory`, or `rate`, `low` and `high`, or all of them."""
    if isinstance(result, analytic.Solution):
        return result.spectrum.rename(columns={"rate": "theory"})
    if isinstance(result, Judgement):
        expected, guided = result.expected, result.observed.guided
        if result.observed.pair_counts is None:
            raise InputError("This report's runs have no spectrum. Give them the column copy.")
        table = _of_guided(guided) if guided else _of_plain(result.observed, expected.solution)
        if theory is None and "spectrum" in (expected.predictions or ()):
            return _beside(table, expected.network.spectrum_table(rate=expected.value("spectrum")))
        theory = theory or expected.solution
    elif isinstance(result, Ensemble):
        if result.shortfall:
            raise InputError(f"The runs that finished are biased. {result.shortfall}")
        region = result.network.region if result.network.has_region else None
        own = analytic.solve(result.model, result.template, region=region)
        table = _of_plain(Observed.of(result), own)
    elif isinstance(result, GuidedEnsemble):
        table = _of_guided(result)
    else:
        raise InputError(
            f"result = {shown(result)} has no spectrum. Give runs, a solution or a report."
        )
    return table if theory is None else _beside(table, theory.spectrum)


def _beside(table: pd.DataFrame, theory: pd.DataFrame) -> pd.DataFrame:
    same = ["template_letter", "copy_letter", "sites"]
    both = table.merge(theory[same].assign(theory=theory["rate"]), on=same)
    if len(both) < len(table):
        raise InputError("theory has other letters or sites than the runs. Solve their template.")
    return both


def _of_plain(observed: Observed, solution: analytic.Solution) -> pd.DataFrame:
    finding = spectrum(observed, Expected(solution))
    rate = finding.cells.simulation
    low, high = intervals(finding, np.arange(len(rate)), _LEVEL)
    return solution.spectrum.rename(columns={"rate": "exact"}).assign(rate=rate, low=low, high=high)


def _of_guided(runs: GuidedEnsemble) -> pd.DataFrame:
    table = runs.spectrum
    rate, reach = table["rate"].where(table["rate"] > 0), 1.96 * table["rate_se"]
    return table.assign(rate=rate, low=(rate - reach).clip(lower=0), high=rate + reach)
