"""The drive at which an endless copy starts to grow, and that at which it gains a velocity."""

import functools
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

import analytic
from analytic.analyses.equilibrium import drive_of
from analytic.endless.chain import Chain
from analytic.endless.growth import random_growth
from copolymer import Model, Template
from validation.drawing.style import BLACK, GREY
from validation.paper import drawing
from validation.paper.intervals import from_error
from validation.paper.models import NTC, STC, velocity_pairs, with_quiet_ends
from validation.paper.results import Claim, Result, above, below
from validation.paper.simulation import SIMULATED, simulated
from validation.paper.study import Study, product

_TITLES = {"stc": "with separation (STC)", "ntc": "without separation (NTC)"}
_SIMULATED_DRIVES = {"stc": (-0.3, 0.5), "ntc": (-3.4, -3.05, -2.3, -1.2)}
_DRIVES = np.linspace(-6.5, 1.0, 151)
_LENGTHS = 40, 640
_RUNS = 8
_EVEN_SHARES = Chain.of(np.full(2, 0.5), np.full((2, 2), 0.5))
_POWER = "power of time that length follows"


def make(study: Study) -> Result:
    sizes = study.sizes
    strengths = np.linspace(2, 10, 33).tolist()
    table = _limits(product(mechanism=_TITLES, g=strengths, dg_pol=[0.0]))
    table = table.drop(columns=["dg_pol", "power"])
    drawn = sorted({*sizes.correct, *sizes.growth_strengths})
    powers = _limits(product(mechanism=_TITLES, g=drawn, dg_pol=_DRIVES))
    points = pd.concat([_simulate(study, model) for model in (STC, NTC)], ignore_index=True)

    figure, axes = drawing.panels(2, 2, wide_gaps=True)
    colours = drawing.colours_of(drawn)
    for (upper, lower), (mechanism, title) in zip(axes.T, _TITLES.items(), strict=True):
        own = points[points["mechanism"] == mechanism]
        _draw_drives(upper, table[table["mechanism"] == mechanism], own)
        upper.set_title(title)
        curves = powers[powers["mechanism"] == mechanism]
        drawing.curves(lower, curves, "dg_pol", "power", "g", colours)
        drawing.overlay(lower, own, "dg_pol", "g", colours)
        lower.set(ylabel=_POWER, ylim=(-0.05, 1.25))
    drawing.legend(figure, colours, "g = {}", points)
    caption = (
        "Not in the paper, whose templates are finite. Slow binding, dg_pair = [[2, 0], [0, g]], "
        "on an endless template with p_t = 0.5. Between the two drives, the length of the copy "
        "follows a power of time below 1, so the velocity is 0. The lower row gives that power, "
        "and the numbers in the upper row are its simulated values. Each compares the times of "
        f"{_RUNS} runs on the first {_LENGTHS[0]} and {_LENGTHS[1]} sites of "
        f"{sizes.growth_templates} templates. So short a template rounds off the curve's corner. "
        "With separation, the curves for every g coincide."
    )
    return Result("The two drives", caption, figure, table, points, _claims(table))


def _limits(cases: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for mechanism, g, dg_pol in cases.itertuples(index=False):
        model = (STC if mechanism == "stc" else NTC).replace(**_point(mechanism, g, dg_pol))
        growth = random_growth(model, _EVEN_SHARES)
        rows.append((*growth.drives(drive_of(model)), growth.power))
    return cases.join(pd.DataFrame(rows, columns=["growth_drive", "velocity_drive", "power"]))


def _point(mechanism: str, g: float, dg_pol: float) -> dict[str, Any]:
    return {"dg_pair": velocity_pairs(g), "dg_pol": dg_pol}


def _simulate(study: Study, model: Model) -> pd.DataFrame:
    sizes, mechanism = study.sizes, model.mechanism
    cases = product(
        mechanism=[mechanism], g=sizes.growth_strengths, dg_pol=_SIMULATED_DRIVES[mechanism]
    )
    task = functools.partial(_power, sizes.growth_templates)
    points = study.run(task, cases, _point, _LENGTHS[1], model)
    return points.assign(quantity="power", templates_low=np.nan, templates_high=np.nan)


def _power(templates: int, model: Model, template: Template, seed: int) -> dict[str, Any]:
    """From the mean logarithm of the time at two lengths, since one template's time is luck."""
    model, generator = with_quiet_ends(model), np.random.default_rng(seed)
    terms = np.zeros((templates, len(_LENGTHS), 3))
    row: dict[str, Any] = {}
    for draw, place in np.ndindex(terms.shape[:2]):
        if place == 0:
            template = Template.random(_LENGTHS[1], seed=int(generator.integers(2**63)))
        solution = analytic.solve(model, template.first(_LENGTHS[place]))
        row, ensemble = simulated(solution, _RUNS, int(generator.integers(2**63)))
        if ensemble is None:
            return row | {"theory": random_growth(model, _EVEN_SHARES).power}
        # The mean of the runs has nearly a gamma distribution, which gives its logarithm's bias.
        shape = _RUNS * (solution.time / solution.time_sd) ** 2
        observed = math.log(ensemble.column("time").mean() * shape) - special.digamma(shape)
        terms[draw, place] = solution.log_time, observed, special.polygamma(1, shape)
    theory, observed, _ = (terms[:, 1] - terms[:, 0]).mean(axis=0)
    rise = from_error(theory, observed, math.sqrt(terms[..., 2].sum()) / templates)
    return row | rise.mapped(lambda x: math.log(_LENGTHS[1] / _LENGTHS[0]) / x)._asdict()


def _draw_drives(ax: Axes, table: pd.DataFrame, points: pd.DataFrame) -> None:
    g, starts, moves = table["g"], table["growth_drive"], table["velocity_drive"]
    ax.fill_between(g, _DRIVES[0], starts, color=GREY, alpha=0.3, linewidth=0)
    ax.fill_between(g, starts, moves, color="#e69f00", alpha=0.3, linewidth=0)
    ax.plot(g, starts, color=BLACK, linewidth=1.2, label="growth starts")
    ax.plot(g, moves, "--", color="#d55e00", linewidth=1.6, label="velocity leaves 0")
    ax.text(2.2, 0.55, "steady growth")
    ax.text(2.2, -4.6, "no growth")
    if (moves - starts).max() > 1:
        ax.text(7.6, -4.4, "zero velocity")
    for _, point in points[points["outcome"] == SIMULATED].iterrows():
        ax.plot(point["g"], point["dg_pol"], "o", color=BLACK, markersize=3.5)
        place = point["g"] + 0.12, point["dg_pol"]
        ax.text(*place, f"{point['simulation']:.2f}", fontsize=8, verticalalignment="center")
    ax.set(xlabel="g", ylabel=drawing.LABELS["dg_pol"], xlim=(2, 10), ylim=_DRIVES[[0, -1]])
    ax.legend(loc="lower left", frameon=False)


def _claims(table: pd.DataFrame) -> list[Claim]:
    gap = table["velocity_drive"] - table["growth_drive"]
    separates = table["mechanism"] == "stc"
    return [
        below(
            "With separation, an endless copy has a velocity as soon as it grows.",
            "largest gap between the two drives, in kT",
            gap[separates].max(),
            1e-9,
        ),
        above(
            "Without separation, heterogeneity brings a range of drives with no velocity at all.",
            "smallest gap between the two drives for g > 2, in kT",
            gap[~separates & (table["g"] > 2)].min(),
            1e-9,
        ),
    ]
