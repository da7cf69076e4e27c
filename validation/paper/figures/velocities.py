"""Velocity against drive, with and without separation."""

import math
from typing import Any

import numpy as np
import pandas as pd

import analytic
from copolymer import Model
from validation.paper import drawing, theory
from validation.paper.models import NTC, STC, velocity_pairs
from validation.paper.results import Claim, Result, above, between
from validation.paper.simulation import SIMULATED, simulate
from validation.paper.sizes import EQUILIBRIUM
from validation.paper.study import Study, product

_TOP = {"stc": 2 - EQUILIBRIUM, "ntc": 7.0}
_NEAR = 0.1, 0.2


def make(study: Study) -> Result:
    parts = zip(*(_mechanism(study, model) for model in (NTC, STC)), strict=True)
    table, points = (pd.concat(part, ignore_index=True) for part in parts)
    figure, axes = drawing.panels(2, 3)
    colours = drawing.colours_of(study.sizes.correct)
    panels = (
        ("stc", "normalised", "STC"),
        ("ntc", "normalised", "NTC"),
        ("ntc", "coarse_normalised", "NTC, coarse-grained time"),
    )
    for column, (mechanism, y, title) in zip(axes.T, panels, strict=True):
        for ax, scale in zip(column, ("linear", "log"), strict=True):
            drawing.curves(ax, table[table["mechanism"] == mechanism], "excess", y, "g", colours)
            ax.set(ylabel="velocity / largest velocity", yscale=scale)
            if y == "normalised":
                ax.set_ylim(ax.get_ylim() if scale == "linear" else (ax.get_ylim()[0], None))
                own = points[points["mechanism"] == mechanism]
                drawing.overlay(ax, own, "excess", "g", colours)
        column[0].set_title(title)
    drawing.legend(figure, colours, "g = {}", points)
    caption = (
        f"Slow binding, dg_pair = [[2, 0], [0, g]], on one template of {study.sizes.length:,} "
        "sites, which the simulations share. The lower row has a logarithmic scale. The paper's "
        "NTC panel is the one in coarse-grained time, which no fine-grained run measures."
    )
    return Result("Velocities", caption, figure, table, points, _claims(table))


def _mechanism(study: Study, model: Model) -> tuple[pd.DataFrame, pd.DataFrame]:
    sizes, top = study.sizes, _TOP[model.mechanism]
    template = study.template(sizes.length)
    level = {
        g: analytic.equilibrium_drive(model.replace(dg_pair=velocity_pairs(g)), template)
        for g in sizes.correct
    }

    def point(mechanism: str, g: float, excess: float) -> dict[str, Any]:
        return {"dg_pair": velocity_pairs(g), "dg_pol": level[g] + excess}

    regular = np.arange(0, top, 0.05 * sizes.velocity_stride).round(2).tolist()
    excesses = sorted({*regular, *_NEAR, *sizes.simulated_excesses, top})
    cases = product(mechanism=[model.mechanism], g=sizes.correct, excess=excesses)
    table = study.run(theory.velocities, cases, point, template, model)
    largest = table.groupby("g")[["velocity", "coarse_velocity"]].max()
    table["normalised"] = table["velocity"] / table["g"].map(largest["velocity"])
    coarse = table["coarse_velocity"] / table["g"].map(largest["coarse_velocity"])
    table["coarse_normalised"] = coarse

    # Without separation, equilibrium itself is where the leap engine runs out of range.
    extra = (0.0, 4.0) if model is NTC and not sizes.quick else ()
    chosen = table[table["excess"].isin([*sizes.simulated_excesses, *extra])]
    points = simulate(study, chosen[list(cases)], point, ["velocity"], as_plotted=True, model=model)
    made = points["outcome"] == SIMULATED
    points["theory"] = points["theory"].where(made, chosen["velocity"].to_numpy())
    scaled = ["theory", "simulation", "low", "high"]
    points[scaled] = points[scaled].div(points["g"].map(largest["velocity"]), axis=0)
    return table, points.assign(quantity="normalised")


def _claims(table: pd.DataFrame) -> list[Claim]:
    velocity = table.pivot_table(index="excess", columns=["mechanism", "g"], values="velocity")
    low, high = _NEAR
    rise: Any = velocity.loc[high] / velocity.loc[low]
    power = rise.map(math.log) / math.log(high / low)
    measure = f"power of the drive that velocity follows, {low} to {high} above equilibrium"
    steps = table.groupby(["mechanism", "g"])["velocity"].pct_change()
    return [
        between(
            "With separation, velocity starts linearly from equilibrium.",
            f"largest {measure}",
            power["stc"].max(),
            0.8,
            1.2,
        ),
        above(
            "Without separation, heterogeneity brings a long tail of almost no velocity.",
            f"smallest {measure}, for g > 2",
            power["ntc"].iloc[1:].min(),
            2,
        ),
        above("Velocity rises with the drive.", "smallest relative step on any curve", steps.min()),
    ]
