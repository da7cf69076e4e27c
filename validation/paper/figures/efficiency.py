"""The two efficiencies at low drive, each at its best composition."""

from typing import Any

import numpy as np
import pandas as pd

from validation.paper import drawing, theory
from validation.paper.models import BACKWARD, DISCRIMINATION, FORWARD, INCORRECT, LIMITS, varied
from validation.paper.results import Claim, Result, above, below, between
from validation.paper.simulation import UNAFFORDABLE, left_out, simulate
from validation.paper.sizes import FIRST_DRIVE
from validation.paper.study import Study, product, shared

CASE = ["limit", "heterogeneity", "g", "dg_pol", "p_t"]
_EFFICIENCIES = ("eta_therm", "eta_inf")
# Differences in an efficiency that are smaller than this depend on the template drawn.
_NOISE = 0.005
_TOO_FEW_DRIVES = "The quick study has too few drives and strengths to tell where η_Inf gains."


@shared
def scan(study: Study) -> pd.DataFrame:
    """Entropies at every strength, drive and composition."""
    sizes = study.sizes

    def point(**case: Any) -> dict[str, Any]:
        # The ends of the template reach furthest in at equilibrium.
        long = case["dg_pol"] == FIRST_DRIVE
        return varied(**case) | {"length": sizes.long_length if long else sizes.length}

    cases = product(
        limit=LIMITS,
        heterogeneity=[INCORRECT],
        g=sizes.incorrect,
        dg_pol=sizes.drives,
        p_t=sizes.efficiency_shares,
    )
    return study.run(theory.entropies, cases, point, sizes.length)


def best(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows whose composition gives the most of that quantity."""
    return table.loc[table.groupby(["limit", "g", "dg_pol"])[name].idxmax()].reset_index(drop=True)


def make(study: Study) -> Result:
    sizes = study.sizes
    peaks = {name: best(scan(study), name) for name in _EFFICIENCIES}
    table = peaks["eta_therm"][CASE[:-1]].copy()
    parts = []
    for name, peak in peaks.items():
        table[name], table[f"{name}_p_t"] = peak[name], peak["p_t"]
        some = peak[peak["g"].isin(sizes.incorrect[::2])]
        chosen = some[some["dg_pol"].isin(sizes.simulated_drives)]
        first = some[some["dg_pol"] == FIRST_DRIVE]
        parts += [
            simulate(study, chosen[CASE], varied, [name]),
            left_out(first[CASE], name, first[name], UNAFFORDABLE),
        ]
    points = pd.concat(parts, ignore_index=True)

    figure, axes = drawing.panels(2, 2)
    colours = drawing.colours_of(sizes.incorrect)
    for row, limit in zip(axes, LIMITS, strict=True):
        for ax, name in zip(row, _EFFICIENCIES, strict=True):
            drawing.curves(ax, table[table["limit"] == limit], "dg_pol", name, "g", colours)
            own = points[(points["limit"] == limit) & (points["quantity"] == name)]
            drawing.overlay(ax, own, "dg_pol", "g", colours)
            ax.set_title(f"{DISCRIMINATION[limit]} discrimination")
    drawing.legend(figure, colours, "g = {}", points)
    caption = (
        f"dg_pair = [[6, 0], [g, 6]], over the middle 80% of {sizes.length:,} sites "
        f"({sizes.long_length:,} at the first drive), at the best of "
        f"{len(sizes.efficiency_shares)} compositions. h(Y) is of first order. Points come from "
        f"the mean surprisal of {sizes.runs} copies of {sizes.simulated_length:,} sites at that "
        "composition. At the first drive, the noise would be divided by 10⁻⁴."
    )
    return Result("Efficiencies", caption, figure, table, points, _claims(table, sizes.quick))


def _gains_only_at_low_drive(gain: pd.DataFrame) -> Claim:
    """`gain` is that of η_Inf over g = 0, as [drive, g]."""
    gains = gain > _NOISE
    claim = below(
        "Read strictly, η_Inf gains only below a drive of −0.55 (forward discrimination).",
        "highest drive at which any g gains",
        gain.index[gains.any(axis=1)].max(),
        -0.55,
    )
    late = gain[gains & (gain.index.to_numpy() > -0.55)[:, np.newaxis]]
    drives, strengths = late.dropna(how="all").index, late.dropna(axis=1, how="all").columns
    return claim.failing_because(
        f"Unequal incorrect pairs also raise η_Inf above its value at g = 0, by up to "
        f"{late.max().max():.3f}, at drives from {drives.min():.2f} to {drives.max():.2f} and for "
        f"g up to {strengths.max():g}. The paper speaks of a tendency, which is a claim of its own "
        "below. This one takes it as a rule without exceptions."
    )


def _claims(table: pd.DataFrame, is_quick: bool) -> list[Claim]:
    def by_drive(limit: str, name: str) -> pd.DataFrame:
        own = table[table["limit"] == limit]
        return own.pivot_table(index="dg_pol", columns="g", values=name)

    def gain(limit: str, name: str) -> pd.DataFrame:
        values = by_drive(limit, name)
        return values.iloc[:, 1:].sub(values.iloc[:, 0], axis=0)

    backward, forward = gain(BACKWARD, "eta_inf"), gain(FORWARD, "eta_inf")
    therm = by_drive(FORWARD, "eta_therm")
    nearest = int(np.abs(therm.index.to_numpy() + 0.44).argmin())
    peak = therm.to_numpy()[nearest]
    even = table[table["g"] == 0]
    return [
        *(
            above(
                f"Unequal incorrect pairs raise η_Therm ({DISCRIMINATION[limit]} discrimination).",
                "largest gain over g = 0",
                gain(limit, "eta_therm").to_numpy().max(),
                0.05,
            )
            for limit in LIMITS
        ),
        below(
            "The drive bounds the drop in entropy.", "largest η_Therm", table["eta_therm"].max(), 1
        ),
        below(
            "η_Inf never exceeds η_Therm.",
            "largest η_Inf − η_Therm",
            (table["eta_inf"] - table["eta_therm"]).max(),
            1e-9,
        ),
        below(
            "For homogeneous copying the two efficiencies are equal.",
            "largest difference at g = 0",
            (even["eta_therm"] - even["eta_inf"]).abs().max(),
            _NOISE,
        ),
        between(
            "η_Inf gains up to a drive between −0.3 and −0.2 (backward discrimination).",
            "highest drive at which every g gains",
            backward.index[(backward > _NOISE).all(axis=1)].max(),
            -0.3,
            -0.2,
        ).undecided_if(is_quick, _TOO_FEW_DRIVES),
        above(
            "Above a drive of −0.55, η_Inf tends to lose (forward discrimination).",
            "share of those drives and strengths at which it loses",
            (forward[forward.index > -0.55] < 0).to_numpy().mean(),
            0.5,
        ).undecided_if(is_quick, _TOO_FEW_DRIVES),
        _gains_only_at_low_drive(forward).undecided_if(is_quick, _TOO_FEW_DRIVES),
        below(
            "The η_Therm curves meet at a drive of −0.44 (forward discrimination).",
            f"spread over g about {peak.mean():.3f}, at the grid's {therm.index[nearest]:.3f}",
            peak.max() - peak.min(),
            _NOISE,
        ),
    ]
