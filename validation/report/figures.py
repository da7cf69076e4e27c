"""The evidence behind a verdict: means with intervals, residuals along the template, and
distributions."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from validation.checks import DISAGREE, SKIPPED, Check
from validation.checks.distributions import error_pmf
from validation.checks.inputs import Skip
from validation.drawing.style import FAULT, GREY, SIMULATION, THEORY
from validation.report.forest import forest_figure
from validation.report.spectrum import has_spectrum, plot_spectrum
from validation.verdict.judgement import Judgement

_MEANS = ("error", "time", "velocity", "visits", "events", "time_sd", "visits_sd")  # quantities
_RESIDUALS = {"site error": "site", "site time": "length", "site visits": "length"}
_MOST_POINTS, _MOST_TIMES = 1500, 10**5


def evidence_figures(report: Judgement) -> Iterator[tuple[str, list[Figure]]]:
    """In groups, each with its caption. A figure has one panel, so that a page can stack them."""
    if report.log is not None:
        yield "Each rate in the log over the model's, with its interval.", [forest_figure(report)]
    made = {check.name: check for check in report.checks if check.verdict != SKIPPED}
    means = [c for c in made.values() if c.quantity in _MEANS and 0 < c.theory < np.inf]
    band = " A grey band is the deviation allowed." * any(check.margin for check in means)
    distributions = {"time shape": (_times, _transform), "error count": (_error_counts,)}
    groups: dict[str, list[Callable[[Axes], object]]] = {
        f"Simulation against theory, with intervals.{band}": [partial(_means, means)] * bool(means),
        "Residuals along the template, on the scale of a normal variable.": [
            partial(_residuals, report, made[name]) for name in _RESIDUALS if name in made
        ],
        "The error spectrum: the rate of each substitution.": [partial(plot_spectrum, report, None)]
        * has_spectrum(report),
        "Distributions.": [
            partial(draw, report)
            for name in distributions
            if name in made
            for draw in distributions[name]
        ],
    }
    for caption, panels in groups.items():
        if panels:
            yield caption, [*map(_figure_of, panels)]


def _figure_of(draw: Callable[[Axes], object]) -> Figure:
    figure = Figure((4.6, 3.2), layout="constrained")
    with np.errstate(all="ignore"), contextlib.suppress(Skip):
        draw(figure.subplots())
    return figure


def _means(checks: list[Check], ax: Axes) -> None:
    for row, check in enumerate(checks):
        low, middle, high = 100 * (
            np.array([check.low, check.simulation, check.high]) / check.theory - 1
        )
        failed = check.verdict == DISAGREE
        ax.plot([low, high], [row, row], color=FAULT if failed else SIMULATION)
        ax.plot(middle, row, "X" if failed else "o", color=FAULT if failed else SIMULATION)
        if check.margin:
            width = 200 * check.margin
            ax.barh(row, width, 1, -width / 2, color=GREY, alpha=0.15, linewidth=0)
    ax.axvline(0, color=THEORY, linewidth=1)
    ax.set_yticks(range(len(checks)), [check.title for check in checks])
    ax.set(xlabel="simulation over theory, less 1 (%)", ylim=(len(checks) - 0.5, -0.5))


def _residuals(report: Judgement, check: Check, ax: Axes) -> None:
    residuals = np.clip(np.asarray(check.residuals), -1e6, 1e6)
    places = report.expected.predicted_sites(check.quantity)
    places = places + (_RESIDUALS[check.name] == "site")
    shown: Any = slice(None)
    if len(residuals) > _MOST_POINTS:  # the extremes of each stretch
        stretches = np.array_split(np.arange(len(residuals)), _MOST_POINTS // 2)
        shown = [
            part[pick(residuals[part])] for part in stretches for pick in (np.argmin, np.argmax)
        ]
    ax.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    ax.axhline(0, color=THEORY, linewidth=1)
    ax.plot(
        places[shown],
        residuals[shown],
        ".",
        color=FAULT if check.verdict == DISAGREE else SIMULATION,
    )
    ax.set(title=check.name, xlabel=_RESIDUALS[check.name], ylabel="residual (standard errors)")


def _times(report: Judgement, ax: Axes) -> None:
    times, mean = report.observed.column("time"), report.expected.solution.time
    ax.hist(np.minimum(times / mean, 1e6), 50, density=True, color=SIMULATION, label="simulation")
    ax.axvline(1, color=THEORY, label="theory's mean")
    ax.set(title="completion time", xlabel="time over the theory's mean", ylabel="density")
    ax.legend(frameon=False)


def _transform(report: Judgement, ax: Axes) -> None:
    times, theory = report.observed.column("time")[:_MOST_TIMES], report.expected.solution
    scale = min(theory.time, theory.time_sd)
    rates = np.linspace(0, 2, 9)
    exact = np.array([theory.log_laplace(rate / scale) for rate in rates])
    seen = [np.logaddexp.reduce(-rate * times / scale) - np.log(len(times)) for rate in rates]
    shift = rates * theory.time / scale  # takes out the mean, which would hide the shape
    ax.plot(rates, exact + shift, color=THEORY, label="theory")
    ax.plot(rates, seen + shift, "o", color=SIMULATION, label="simulation")
    ax.set(title="Laplace transform", xlabel=f"s × {scale:.3g}", ylabel="ln E[exp(−s (T − mean))]")
    ax.legend(frameon=False)


def _error_counts(report: Judgement, ax: Axes) -> None:
    pmf, errors = report.expected.remembered(error_pmf), report.observed.column("errors")
    seen = np.bincount(errors.astype(int), minlength=len(pmf)) / len(errors)
    shown = np.flatnonzero((seen > 0) | (pmf > 1e-4 * pmf.max()))
    counts = np.arange(shown[0], shown[-1] + 1)
    edges = np.append(counts, counts[-1] + 1) - 0.5
    ax.stairs(seen[counts], edges, fill=True, color=SIMULATION, label="simulation")
    ax.plot(counts, pmf[counts], ".-" if len(counts) < 60 else "-", color=THEORY, label="theory")
    ax.set(title="error count", xlabel="wrong sites in a copy", ylabel="share of runs")
    ax.legend(frameon=False)
