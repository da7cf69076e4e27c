"""The plots of a report's page, and which of them shows the disagreement best."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from validation.checks import DISAGREE, SKIPPED, Check
from validation.checks.distributions import error_pmf
from validation.checks.p_values import normal_score
from validation.drawing.forest import draw_shares
from validation.drawing.picture import Picture
from validation.drawing.profiles import draw_residuals
from validation.drawing.style import FAULT, GREY, SIMULATION, THEORY, legend_above, literal
from validation.report.spectrum import has_spectrum, plot_spectrum
from validation.verdict.judgement import Judgement

_MEANS = ("error", "time", "velocity", "visits", "events", "time_sd", "visits_sd")  # quantities
_PLACES = {"site error": "site", "site time": "length", "site visits": "length"}
_MOST_TIMES, _MOST_CHECKS, _MOST_DECADES = 10**5, 10, 99


def pictures_of(report: Judgement) -> list[Picture]:
    """Those of failed checks come first, from the worst failure on."""
    failed = [c.name for c in sorted(report.checks, key=_agreement) if c.verdict == DISAGREE]
    pictures = report.evidence.pictures()
    if report.evidence.is_random:
        pictures = [*_of_checks(report), *pictures]

    def place(picture: Picture) -> int:
        return next((n for n, name in enumerate(failed) if name in picture.checks), len(failed))

    is_shown = any(place(picture) < len(failed) for picture in pictures)
    if failed and not is_shown and report.evidence.is_random:
        caption = "The checks that agree least. The p-values allow for all the checks together."
        pictures.append(Picture(caption, partial(_p_values, report), failed))
    return sorted(pictures, key=place)


def _agreement(check: Check) -> tuple[float, float]:
    """Sorts the worst first. The p-values of plain failures all round to 0."""
    return np.nan_to_num(check.p_value, nan=1.0), -np.nan_to_num(abs(check.standard_errors))


def _of_checks(report: Judgement) -> Iterator[Picture]:
    made = {check.name: check for check in report.checks if check.verdict != SKIPPED}
    observed = report.observed
    if means := [c for c in made.values() if c.quantity in _MEANS and 0 < c.theory < math.inf]:
        caption = "Simulation against theory, with intervals."
        if any(check.margin for check in means):
            caption += " A grey band is the deviation allowed."
        yield Picture(caption, partial(_means, means), [check.name for check in means])
    for name in _PLACES:
        if name in made and made[name].cells:
            caption = f"{name.capitalize()} along the template: simulation less theory."
            yield Picture(caption, partial(_residuals, report, made[name]), [name])
    if has_spectrum(report):
        caption = "The error spectrum: the rate of each substitution."
        names = [check.name for check in made.values() if check.quantity == "spectrum"]
        yield Picture(caption, partial(plot_spectrum, report, None), names)
    if "time shape" in made and "time" in observed.columns:
        yield Picture("The times that the runs took.", partial(_times, report))
        caption = "The Laplace transform of the time, which shows its shape."
        yield Picture(caption, partial(_transform, report), ["time shape"])
    if "error count" in made and "errors" in observed.columns:
        caption = "The number of errors in a copy."
        yield Picture(caption, partial(_error_counts, report), ["error count"])


def _means(checks: list[Check], ax: Axes) -> None:
    shares = np.array([np.divide([c.low, c.simulation, c.high], c.theory) - 1 for c in checks])
    draw_shares(ax, [c.title for c in checks], shares, [c.verdict for c in checks])
    for row, check in enumerate(checks):
        if check.margin:
            width = 200 * check.margin
            ax.barh(row, width, 1, -width / 2, color=GREY, alpha=0.15, linewidth=0)
    ax.set_xlabel("simulation over theory, less 1 (%)")


def _residuals(report: Judgement, check: Check, ax: Axes) -> None:
    residuals, places = np.asarray(check.residuals), report.expected.predicted_sites(check.quantity)
    if _PLACES[check.name] == "site":
        places = places + 1
    # The cell that failed is marked, and so are those that lie as far out as a failure must.
    bar = min(abs(check.standard_errors), abs(normal_score(check.alpha / check.cells)))
    draw_residuals(ax, places, residuals, (np.abs(residuals) >= bar) & (check.verdict == DISAGREE))
    ax.set_xlabel(_PLACES[check.name])


def _p_values(report: Judgement, ax: Axes) -> None:
    tested = [c for c in report.checks if c.verdict != SKIPPED and c.p_value >= 0 and c.alpha]
    checks = sorted(tested, key=_agreement)[:_MOST_CHECKS]
    p_values = np.array([check.p_value * report.alpha / check.alpha for check in checks])
    decades = -np.log10(np.clip(p_values, 10.0**-_MOST_DECADES, 1))
    colours = [FAULT if check.verdict == DISAGREE else SIMULATION for check in checks]
    ax.barh(range(len(checks)), decades, color=colours)
    ax.set_yticks(range(len(checks)), [literal(check.title) for check in checks])
    ax.axvline(-math.log10(report.alpha), color=THEORY, ls="--", label="disagrees beyond this")
    ax.set(xlabel=f"−log₁₀ of the p-value, up to {_MOST_DECADES}", ylim=(len(checks) - 0.5, -0.5))
    legend_above(ax)


def _times(report: Judgement, ax: Axes) -> None:
    times, mean = report.observed.column("time"), report.expected.solution.time
    density, edges = np.histogram(np.minimum(times / mean, 1e6), 50, density=True)
    ax.stairs(density, edges, fill=True, color=SIMULATION, label="simulation")
    ax.axvline(1, color=THEORY, label="theory's mean")
    ax.set(xlabel="time over the theory's mean", ylabel="density")
    legend_above(ax)


def _transform(report: Judgement, ax: Axes) -> None:
    times, theory = report.observed.column("time")[:_MOST_TIMES], report.expected.solution
    scale = min(theory.time, theory.time_sd)
    rates = np.linspace(0, 2, 9)
    exact = np.array([theory.log_laplace(rate / scale) for rate in rates])
    seen = [np.logaddexp.reduce(-rate * times / scale) - np.log(len(times)) for rate in rates]
    shift = rates * theory.time / scale  # takes out the mean, which would hide the shape
    ax.plot(rates, exact + shift, color=THEORY, label="theory")
    ax.plot(rates, seen + shift, "o", color=SIMULATION, label="simulation")
    ax.set(xlabel=f"s × {scale:.3g}", ylabel="ln E[exp(−s (T − mean))]")
    legend_above(ax)


def _error_counts(report: Judgement, ax: Axes) -> None:
    pmf, errors = report.expected.remembered(error_pmf), report.observed.column("errors")
    seen = np.bincount(errors.astype(int), minlength=len(pmf)) / len(errors)
    shown = np.flatnonzero((seen > 0) | (pmf > 1e-4 * pmf.max()))
    counts = np.arange(shown[0], shown[-1] + 1)
    edges = np.append(counts, counts[-1] + 1) - 0.5
    ax.stairs(seen[counts], edges, fill=True, color=SIMULATION, alpha=0.6, label="simulation")
    ax.plot(counts, pmf[counts], "o" if len(counts) < 30 else "-", color=THEORY, label="theory")
    ax.set(xlim=(counts[0] - 0.7, counts[-1] + 0.7), ylim=(0, None))
    ax.set(xlabel="wrong sites in a copy", ylabel="share of runs")
    ax.locator_params("x", integer=True)
    legend_above(ax)
