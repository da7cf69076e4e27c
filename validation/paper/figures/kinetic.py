"""The error when kinetic discrimination ΔG_K is set apart from the pair energies."""

from typing import Any

import numpy as np
import pandas as pd

from validation.paper import drawing, theory
from validation.paper.models import FORWARD, IDEAL_STIFFNESS
from validation.paper.results import Claim, Result, below, between
from validation.paper.simulation import simulate
from validation.paper.study import Study, product

# The share of the full energy that one wrong pair keeps, in each of the paper's parameter sets.
_SETS = {"i": 1.0, "ii": 0.75, "iii": 0.5}
_DRIVES = (0.0, -0.3)
_CELL = ["dg_pol", "family", "g_pair", "g_kinetic"]
_SIMULATED_CELLS = ((3, 3), (6, 0), (0, 3))


def _point(
    dg_pol: float, family: str, g_pair: float, g_kinetic: float, p_t: float
) -> dict[str, Any]:
    kept = _SETS[family]
    return {
        "limit": FORWARD,
        # The limit needs exp(ΔG_K + ΔG_TT) to be slow beside exp(stiffness), which 12 is not.
        "stiffness": IDEAL_STIFFNESS,
        "dg_pol": dg_pol,
        "dg_pair": [[g_pair, 0], [kept * g_pair, g_pair]],
        "dg_kinetic": [[g_kinetic, kept * g_kinetic], [0, g_kinetic]],
        "composition[1]": p_t,
    }


def make(study: Study) -> Result:
    sizes, energies = study.sizes, study.sizes.kinetic_energies
    cases = product(
        dg_pol=_DRIVES, family=_SETS, g_pair=energies, g_kinetic=energies, p_t=sizes.map_shares
    )
    scan = study.run(theory.ratios, cases, _point, sizes.length)
    # The ratio is 1 on uniform templates, which closes the integral at both ends.
    grid = [0, *sizes.map_shares, 1]
    ratios = np.exp(scan["error_ratio"].to_numpy()).reshape(-1, len(sizes.map_shares))
    table = scan[_CELL].drop_duplicates(ignore_index=True)
    table["mean_ratio"] = np.trapezoid(np.pad(ratios, ((0, 0), (1, 1)), constant_values=1), grid)
    cells = _SIMULATED_CELLS[: 1 if sizes.quick else None]
    chosen = table[pd.MultiIndex.from_frame(table[_CELL[2:]]).isin(cells)]
    points = simulate(study, chosen[_CELL].assign(p_t=0.5), _point, ["error_ratio"])

    figure, axes = drawing.panels(2, 4, wide_gaps=True)
    reach = (table["mean_ratio"] - 1).abs().max()
    scale = {"cmap": "RdBu_r", "vmin": 1 - reach, "vmax": 1 + reach}
    for row, drive in zip(axes, _DRIVES, strict=True):
        own = points[points["dg_pol"] == drive]
        for ax, family in zip(row, _SETS, strict=False):
            part = table[(table["dg_pol"] == drive) & (table["family"] == family)]
            image = drawing.heat_map(ax, part, "g_pair", "g_kinetic", "mean_ratio", own, **scale)
            ax.set(xlabel="$G_{TT}$", ylabel="$G_K$", title=f"set {family}, drive {drive:g}")
        label = r"mean of $\langle\epsilon\rangle / \langle\epsilon_I\rangle$ over $p_t$"
        figure.colorbar(image, ax=row[2], label=label)
        names = [f"{c['family']}\n{c['g_pair']}, {c['g_kinetic']}" for _, c in own.iterrows()]
        drawing.strip(row[3], own, names, "error_ratio")
        row[3].set_title("the ringed cells at $p_t$ = 0.5")
    drawing.legend(figure, {}, "", points)
    caption = (
        "dg_pair = G_TT × [[1, 0], [f, 1]] and dg_kinetic = G_K × [[1, f], [0, 1]], where f is 1, "
        f"3/4 and 1/2 in sets i to iii, over the middle 80% of {sizes.length:,} sites, at "
        f"stiffness {IDEAL_STIFFNESS:g}. The paper's text gives no range for the axes. Ringed "
        f"cells are simulated, with {sizes.runs} runs on {sizes.simulated_length:,} sites; no "
        "simulation is made in the others."
    )
    reason = "The quick study has too few energies to find the best ones."
    claims = [claim.undecided_if(sizes.quick, reason) for claim in _claims(table)]
    return Result("Kinetic discrimination", caption, figure, table, points, claims)


def _claims(table: pd.DataFrame) -> list[Claim]:
    lowest = table.loc[table.groupby(["dg_pol", "family"])["mean_ratio"].idxmin()]
    level, weak = (lowest[lowest["dg_pol"] == drive].set_index("family") for drive in _DRIVES)
    pair, kinetic = level["g_pair"]["i"], level["g_kinetic"]["i"]
    return [
        between(
            "At a drive of 0, the best parameters cut the error by 10 to 20%.",
            "largest cut, in per cent",
            100 * (1 - level["mean_ratio"].min()),
            10,
            20,
        ),
        below(
            "In set i, the best G_K and G_TT are about equal.",
            f"their difference over their sum, at G_K = {kinetic} and G_TT = {pair}",
            abs(kinetic - pair) / (kinetic + pair),
            0.25,
        ),
        between(
            "In sets ii and iii, the best G_K is 0.",
            "the larger of the two",
            level["g_kinetic"].drop("i").max(),
            0,
            0,
        ),
        between(
            "At a drive of −0.3, the best parameters have G_K = 0 or G_TT = 0.",
            "the smaller of the two, in the set where it is largest",
            weak[["g_pair", "g_kinetic"]].min(axis=1).max(),
            0,
            0,
        ),
    ]
