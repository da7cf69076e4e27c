"""The bias in h(Y) that a finite template leaves, where the true value is ln 2."""

import math
from typing import Any

import pandas as pd

from validation.paper import drawing, theory
from validation.paper.figures.efficiency import CASE
from validation.paper.models import BACKWARD, INCORRECT, varied
from validation.paper.results import Result, above
from validation.paper.simulation import UNAFFORDABLE, left_out, simulate
from validation.paper.study import Study, product

_ORDERS = {f"entropy_{k}": k for k in range(1, theory.HIGHEST_ORDER + 1)}
_DRIVES = (-0.2, -0.1, 0.0)


def _point(length: int, **case: Any) -> dict[str, Any]:
    return varied(**case) | {"length": length}


def make(study: Study) -> Result:
    sizes = study.sizes
    short, long = lengths = sizes.length, sizes.longest_length
    cases = product(limit=[BACKWARD], heterogeneity=[INCORRECT], g=[0], dg_pol=_DRIVES, p_t=[0.5])
    both = cases.merge(product(length=lengths), how="cross")
    table = study.run(theory.entropies, both, _point, short)
    table = table.melt(list(both), list(_ORDERS), "quantity", "entropy")
    table["order"], table["deficit"] = (
        table["quantity"].map(_ORDERS),
        math.log(2) - table["entropy"],
    )

    chosen = cases.tail(1) if sizes.quick else cases
    points = simulate(study, chosen, varied, list(_ORDERS), as_plotted=True)
    flipped = math.log(2) - points[["theory", "simulation", "high", "low"]].to_numpy()
    points[["theory", "simulation", "low", "high"]] = flipped
    points = points.assign(
        order=points["quantity"].map(_ORDERS), quantity="deficit", z=-points["z"]
    )
    skipped = table[(table["length"] == long) & (table["order"] == theory.HIGHEST_ORDER)]
    marks = left_out(
        skipped[[*CASE, "length", "order"]], "deficit", skipped["deficit"], UNAFFORDABLE
    )
    points = pd.concat([points, marks], ignore_index=True)

    figure, axes = drawing.panels(1, 2)
    colours = drawing.colours_of(_DRIVES)
    for ax, length in zip(axes[0], lengths, strict=True):
        drawing.curves(ax, table[table["length"] == length], "order", "deficit", "dg_pol", colours)
        drawing.overlay(ax, points[points["length"] == length], "order", "dg_pol", colours)
        ax.set(title=f"{length:,} sites", xlabel="Markov order $i$", ylabel=r"$\ln 2 - h_i(Y)$")
    drawing.legend(figure, colours, "drive {:g}", points)

    deficit = table.pivot_table(index="order", columns=["length", "dg_pol"], values="deficit")
    claims = [
        above(
            "The estimate of h(Y) gets worse as the order rises.",
            "smallest factor from order 1 to order 8",
            (deficit.iloc[-1] / deficit.iloc[0]).min(),
            1,
        ),
        above(
            "That error comes from sampling, and a longer template removes most of it.",
            f"smallest factor between {short:,} and {long:,} sites, at order 8",
            (deficit[short] / deficit[long]).iloc[-1].min(),
            10,
        ),
    ]
    caption = (
        "Homogeneous backward discrimination, dg_pair = [[6, 0], [0, 6]], at p_t = 0.5. Points "
        f"count the words in {sizes.long_runs} copies of the same template. They show the same "
        "bias, which belongs to the one template and not to the theory."
    )
    return Result("Sampling error", caption, figure, table.drop(columns="quantity"), points, claims)
