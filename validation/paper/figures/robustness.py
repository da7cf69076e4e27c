"""Whether heterogeneity acts the same way over a whole plane of pair energies."""

from typing import Any

import pandas as pd

from validation.paper import drawing, theory
from validation.paper.models import CORRECT, DISCRIMINATION, HETEROGENEITIES, INCORRECT, LIMITS
from validation.paper.results import Claim, Result, above, below
from validation.paper.simulation import simulate
from validation.paper.study import Study, product, shared

_CELL = ["heterogeneity", "limit", "g_high", "g_low"]
_SIMULATED_CELLS = ((2, 1), (6, 2), (4, 3), (5, 1))
_SMALL = 3
_TOO_FEW_CELLS = "The quick study has too few cells of the maps to rule out an exception."


def _point(
    heterogeneity: str, limit: str, g_high: float, g_low: float, p_t: float
) -> dict[str, Any]:
    matrix = (
        [[g_high, 0], [0, g_low]] if heterogeneity == CORRECT else [[g_high, 0], [g_low, g_high]]
    )
    return {"limit": limit, "dg_pair": matrix, "composition[1]": p_t}


@shared
def _scan(study: Study) -> pd.DataFrame:
    sizes = study.sizes
    cases = product(
        heterogeneity=HETEROGENEITIES,
        limit=LIMITS,
        g_high=sizes.map_energies,
        g_low=sizes.map_energies,
        p_t=sizes.map_shares,
    )
    cases = cases[cases["g_high"] >= cases["g_low"]]
    homogeneous = cases["g_low"] == cases["g_high"].where(cases["heterogeneity"] == CORRECT, 0)
    return study.run(theory.ratios, cases[~homogeneous], _point, sizes.length)


def _worst(study: Study, name: str) -> pd.DataFrame:
    """For each cell, the composition that is least in the claim's favour."""
    table = _scan(study)
    favour = table[name].where(table["heterogeneity"] == CORRECT, -table[name])
    rows = favour.groupby([table[column] for column in _CELL]).idxmin()
    return table.loc[rows, [*_CELL, "p_t", name]].reset_index(drop=True)


def _result(study: Study, name: str, title: str, claims: list[Claim]) -> Result:
    sizes, table = study.sizes, _worst(study, name)
    cells = _SIMULATED_CELLS[: 1 if sizes.quick else None]
    chosen = table[pd.MultiIndex.from_frame(table[["g_high", "g_low"]]).isin(cells)]
    points = simulate(study, chosen[[*_CELL, "p_t"]], _point, [name])

    figure, axes = drawing.panels(2, 3, wide_gaps=True)
    scale = drawing.signed_scale(table[name])
    for row, heterogeneity in zip(axes, HETEROGENEITIES, strict=True):
        own = points[points["heterogeneity"] == heterogeneity]
        for ax, limit in zip(row, LIMITS, strict=False):
            part = table[(table["heterogeneity"] == heterogeneity) & (table["limit"] == limit)]
            image = drawing.heat_map(ax, part, "g_high", "g_low", name, own, **scale)
            ax.set(xlabel=r"$\Delta G_H$", ylabel=r"$\Delta G_L$")
            ax.set_title(f"{heterogeneity} pairs, {DISCRIMINATION[limit]}")
        extreme = "smallest" if heterogeneity == CORRECT else "largest"
        figure.colorbar(image, ax=row[1], label=f"{extreme} {drawing.LABELS[name]}")
        names = [
            f"{DISCRIMINATION[case['limit']][:4]}.\n{case['g_high']}, {case['g_low']}"
            for _, case in own.iterrows()
        ]
        drawing.strip(row[2], own, names, name)
        row[2].set_title("the ringed cells, simulated")
    drawing.legend(figure, {}, "", points)
    caption = (
        "dg_pair is [[H, 0], [0, L]] for correct pairs and [[H, 0], [L, H]] for incorrect ones, at "
        f"a drive of 0, over the middle 80% of {sizes.length:,} sites. Each cell shows the least "
        f"favourable of {len(sizes.map_shares)} mixed compositions. The paper also counts the "
        "uniform ones, where the value is 0, so its maps are blank wherever a claim holds. Ringed "
        f"cells are simulated, with {sizes.runs} runs on {sizes.simulated_length:,} sites; no "
        "simulation is made in the others."
    )
    return Result(title, caption, figure, table, points, claims)


def _noise(study: Study) -> float:
    """The two edges of the averaged stretch each leave a few sites unbalanced."""
    return 10 / study.sizes.length


def _sides(study: Study, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = _worst(study, name)
    return table[table["heterogeneity"] == CORRECT], table[table["heterogeneity"] == INCORRECT]


def of_error(study: Study) -> Result:
    name = "relative_error"
    correct, incorrect = _sides(study, name)
    claims = [
        above(
            "Unequal correct pairs never lower the relative error.",
            "smallest mean log ratio on the maps",
            correct[name].min(),
            -_noise(study),
        ).undecided_if(study.sizes.quick, _TOO_FEW_CELLS),
        below(
            "Unequal incorrect pairs never raise the relative error.",
            "largest mean log ratio on the maps",
            incorrect[name].max(),
            _noise(study),
        ).undecided_if(study.sizes.quick, _TOO_FEW_CELLS),
    ]
    return _result(study, name, "Robustness of the relative error", claims)


def of_visits(study: Study) -> Result:
    name = "visits_ratio"
    correct, incorrect = _sides(study, name)
    weak = incorrect["g_high"] <= _SMALL
    claims = [
        above(
            "Unequal correct pairs never lower the visits.",
            "smallest log ratio on the maps",
            correct[name].min(),
            -_noise(study),
        ).undecided_if(study.sizes.quick, _TOO_FEW_CELLS),
        below(
            "Unequal incorrect pairs do not raise the visits where discrimination is strong.",
            f"largest log ratio at H > {_SMALL}",
            incorrect[name][~weak].max(),
            _noise(study),
        ).undecided_if(study.sizes.quick, _TOO_FEW_CELLS),
        above(
            "They can raise them where it is weak.",
            f"largest log ratio at H ≤ {_SMALL}",
            incorrect[name][weak].max(),
            _noise(study),
        ),
    ]
    return _result(study, name, "Robustness of the visits", claims)
