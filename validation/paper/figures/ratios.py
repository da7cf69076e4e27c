"""Error, time and visits against their independent-site baselines, over compositions."""

import math
from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from validation.drawing.style import GREY
from validation.paper import drawing, theory
from validation.paper.models import (
    BACKWARD,
    CORRECT,
    DISCRIMINATION,
    FORWARD,
    INCORRECT,
    LIMITS,
    varied,
)
from validation.paper.results import Claim, Result, above, below, between
from validation.paper.simulation import simulate
from validation.paper.sizes import Axis
from validation.paper.study import Study, product, shared

_RATIOS = ("error_ratio", "time_ratio", "visits_ratio")
_NAMES = {"error_ratio": "error", "time_ratio": "time", "visits_ratio": "visits"}


def _strengths(study: Study, heterogeneity: str) -> Axis:
    """The first is the homogeneous case."""
    return study.sizes.correct if heterogeneity == CORRECT else study.sizes.incorrect


def each_case(study: Study, heterogeneity: str, shares: Axis) -> pd.DataFrame:
    """A row for each limit, strength and share."""
    strengths = _strengths(study, heterogeneity)
    return product(limit=LIMITS, heterogeneity=[heterogeneity], g=strengths, p_t=shares)


@shared
def _theory(study: Study, heterogeneity: str) -> pd.DataFrame:
    cases = each_case(study, heterogeneity, study.sizes.shares)
    return study.run(theory.ratios, cases, varied, study.sizes.long_length)


@shared
def _simulation(study: Study, heterogeneity: str) -> pd.DataFrame:
    cases = each_case(study, heterogeneity, study.sizes.simulated_shares)
    relative = ["relative_error"] if heterogeneity == INCORRECT else []
    return simulate(study, cases, varied, [*_RATIOS, *relative])


def _mixed(study: Study, heterogeneity: str, limit: str) -> pd.DataFrame:
    """Without the cases whose ratios are 1 by construction."""
    table = _theory(study, heterogeneity)
    varies = (table["g"] > table["g"].min()) & table["p_t"].between(0, 1, inclusive="neither")
    return table[varies & (table["limit"] == limit)]


def _draw(
    study: Study, heterogeneity: str, limits: Sequence[str], quantities: Sequence[str]
) -> tuple[Figure, pd.DataFrame, pd.DataFrame]:
    table, points = _theory(study, heterogeneity), _simulation(study, heterogeneity)
    table = table[table["limit"].isin(limits)]
    points = points[points["limit"].isin(limits) & points["quantity"].isin(quantities)]
    figure, axes = drawing.panels(len(limits), len(quantities))
    colours = drawing.colours_of(_strengths(study, heterogeneity))
    for row, limit in zip(axes, limits, strict=True):
        for ax, name in zip(row, quantities, strict=True):
            ax.axhline(0, color=GREY, linewidth=0.5)
            drawing.curves(ax, table[table["limit"] == limit], "p_t", name, "g", colours)
            own = points[(points["limit"] == limit) & (points["quantity"] == name)]
            # Set apart a little, so that the intervals do not hide each other.
            shift = 0.006 * (own["g"].rank(method="dense") - (len(colours) + 1) / 2)
            drawing.overlay(ax, own.assign(x=own["p_t"] + shift), "x", "g", colours)
            ax.set_title(f"{DISCRIMINATION[limit]} discrimination")
    drawing.legend(figure, colours, "g = {}", points)
    return figure, table, points


def _caption(study: Study, matrix: str) -> str:
    sizes = study.sizes
    return (
        f"dg_pair = {matrix} at a drive of 0. Curves cover the middle 80% of "
        f"{sizes.long_length:,} sites. Each point is {sizes.runs} runs on "
        f"{sizes.simulated_length:,} sites, divided by the same baseline as the curves."
    )


def _sign(study: Study, heterogeneity: str, limit: str, name: str) -> Claim:
    values = _mixed(study, heterogeneity, limit)[name]
    effect = "raise" if heterogeneity == CORRECT else "lower"
    statement = (
        f"Unequal {heterogeneity} pairs {effect} the {_NAMES[name]} "
        f"({DISCRIMINATION[limit]} discrimination)."
    )
    if heterogeneity == CORRECT:
        return above(statement, "smallest log ratio", values.min())
    return below(statement, "largest log ratio", values.max())


def _largest_rise(study: Study, limit: str) -> Claim:
    worst = _mixed(study, CORRECT, limit).nlargest(1, "error_ratio").iloc[0]
    rise = worst["error_ratio"]
    statement = f"The error grows up to e^1.25-fold ({DISCRIMINATION[limit]} discrimination)."
    return between(statement, "largest log ratio", rise, 1.2, 1.3).failing_because(
        f"With unequal correct pairs at g = {worst['g']:g} and p_t = {worst['p_t']:g}, the error "
        f"is {math.exp(rise):.1f} times its baseline, where e^1.25 would be {math.exp(1.25):.1f}. "
        "The paper gives one figure for both kinds of discrimination. The error does rise, as it "
        "says, and only the size is at issue."
    )


def correct_pairs(study: Study) -> Result:
    claims = [
        _sign(study, CORRECT, limit, name)
        for limit in LIMITS
        for name in _RATIOS
        if (limit, name) != (BACKWARD, "time_ratio")
    ]
    backward = _mixed(study, CORRECT, BACKWARD)
    claims.append(
        below(
            "The time dips under its baseline at high p_t (backward discrimination).",
            "smallest log ratio at p_t > 0.5",
            backward["time_ratio"][backward["p_t"] > 0.5].min(),
        )
    )
    claims += [_largest_rise(study, limit) for limit in LIMITS]
    caption = _caption(study, "[[g, 0], [0, 2]]")
    return Result("Unequal correct pairs", caption, *_draw(study, CORRECT, LIMITS, _RATIOS), claims)


def incorrect_pairs(study: Study) -> Result:
    claims = [
        _sign(study, INCORRECT, limit, name)
        for limit in LIMITS
        for name in _RATIOS
        if (limit, name) != (FORWARD, "error_ratio")
    ]
    forward = _mixed(study, INCORRECT, FORWARD)["error_ratio"]
    harm = max(_mixed(study, CORRECT, limit)["error_ratio"].max() for limit in LIMITS)
    gain = -min(_mixed(study, INCORRECT, limit)["error_ratio"].min() for limit in LIMITS)
    claims += [
        above(
            "Unequal incorrect pairs can move the error either way (forward discrimination).",
            "the lesser of the largest rise and the largest fall in the log ratio",
            min(forward.max(), -forward.min()),
        ),
        above(
            "Unequal correct pairs do more harm than unequal incorrect pairs do good.",
            "largest rise over largest fall in the log error ratio",
            harm / gain,
            1,
        ),
    ]
    drawn = _draw(study, INCORRECT, LIMITS, _RATIOS)
    return Result("Unequal incorrect pairs", _caption(study, "[[6, 0], [g, 6]]"), *drawn, claims)


def relative_error(study: Study) -> Result:
    claim = below(
        "Unequal incorrect pairs lower the relative error (forward discrimination).",
        "largest mean log ratio",
        _mixed(study, INCORRECT, FORWARD)["relative_error"].max(),
    )
    caption = _caption(study, "[[6, 0], [g, 6]]") + (
        " Many sites see no error in so few runs, so the points take the logarithm to first order "
        "about the theory."
    )
    drawn = _draw(study, INCORRECT, [FORWARD], ["relative_error"])
    return Result("Relative error", caption, *drawn, [claim])
