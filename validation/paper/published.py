"""How closely the theory here matches the authors' figure data."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import analytic
from validation.paper import authors_method, theory
from validation.paper.models import CORRECT, INCORRECT, NTC, pairs, varied, velocity_pairs
from validation.paper.published_data import Published
from validation.paper.sizes import EQUILIBRIUM, FIRST_DRIVE, FULL
from validation.paper.study import Study

_CASE = ["limit", "heterogeneity", "g", "p_t"]
_DRIVE = "drive_above_equilibrium"
# On the same template by the same method, only rounding is left.
_ROUNDING = 1e-7


class Agreement(NamedTuple):
    data: str
    method: str
    points: int
    difference: float  # the largest; relative, but for the efficiencies
    tolerance: float
    agrees: bool


def compare_published(study: Study, data: Published) -> pd.DataFrame:
    """A row for each comparison. The quick study takes a few values of each table."""
    parts = (stc_velocities, ntc_velocities, errors, times_and_visits, efficiencies)
    return pd.DataFrame([row for part in parts for row in part(study, data)])


def _agreement(data: str, method: str, differences: Any, tolerance: float) -> Iterator[Agreement]:
    sizes = np.abs(np.asarray(differences))
    if sizes.size:
        worst = float(sizes.max())
        yield Agreement(data, method, sizes.size, worst, tolerance, worst <= tolerance)


def _some(study: Study, table: pd.DataFrame, count: int) -> pd.DataFrame:
    if study.sizes.quick and len(table) > count:
        table = table.iloc[np.linspace(0, len(table) - 1, count).round().astype(int)]
    return table.reset_index(drop=True)


def stc_velocities(study: Study, data: Published) -> Iterator[Agreement]:

    def point(g: float, drive_above_equilibrium: float) -> dict[str, Any]:
        return {"dg_pair": velocity_pairs(g), "dg_pol": EQUILIBRIUM + drive_above_equilibrium}

    table = _some(study, data.velocity_stc, 15)
    theirs, exact = (
        study.run(task, table[["g", _DRIVE]], point, data.velocity_template)["velocity"]
        / table["velocity"]
        - 1
        for task in (authors_method.time_and_visits, theory.velocities)
    )
    weak = table["g"] <= 6
    yield from _agreement("STC velocity", "the authors'", theirs, _ROUNDING)
    # Mixing the ideal limit with finite rates is wrong by about exp(g − 12) / 2.
    yield from _agreement("STC velocity, g ≤ 6", "exact network", exact[weak], 1.5e-3)
    yield from _agreement("STC velocity, g > 6", "exact network", exact[~weak], 0.065)


def ntc_velocities(study: Study, data: Published) -> Iterator[Agreement]:
    template, whole = data.velocity_template, data.velocity_ntc
    level = {
        g: analytic.equilibrium_drive(NTC.replace(dg_pair=velocity_pairs(g)), template)
        for g in whole["g"].unique()
    }

    def point(g: float, drive_above_equilibrium: float) -> dict[str, Any]:
        return {"dg_pair": velocity_pairs(g), "dg_pol": level[g] + drive_above_equilibrium}

    ends = whole[(whole[_DRIVE] == whole[_DRIVE].max()) | (whole[_DRIVE] == 0)]
    table = pd.concat([ends, _some(study, whole.drop(ends.index), 40)], ignore_index=True)
    ours = study.run(theory.velocities, table[["g", _DRIVE]], point, template, NTC)
    normalised = ours["coarse_velocity"] / ours.groupby("g")["coarse_velocity"].transform("max")
    differences = normalised / table["normalised_velocity"] - 1
    yield from _agreement("NTC velocity", "the authors'", differences, 0.011)


def _split(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Uniform templates, which are the authors' own, and random ones, which are not."""
    uniform = table["p_t"].isin([0, 1])
    return table[uniform], table[~uniform]


def _differences(study: Study, task: Any, table: pd.DataFrame, draws: Any = 1) -> pd.DataFrame:
    """Each row is compared with the mean over its number of `draws` of the template."""

    def point(draw: int, **case: Any) -> dict[str, Any]:
        return varied(**case) | {"template_seed": study.seed ^ draw}

    names = [name for name in table if name not in _CASE]
    if table.empty:
        return table[names]
    cases = table.loc[table.index.repeat(draws), _CASE]
    cases = cases.assign(draw=cases.groupby(level=0).cumcount())
    ours = study.run(task, cases, point, FULL.long_length)[names]
    return ours.groupby(cases.index.to_numpy()).mean() / table[names] - 1


def errors(study: Study, data: Published) -> Iterator[Agreement]:
    uniform, mixed = (_some(study, part, 12) for part in _split(data.error))
    found = _differences(study, authors_method.error, uniform)
    yield from _agreement("error, uniform templates", "the authors'", found, _ROUNDING)
    found, weak = _differences(study, authors_method.error, mixed), mixed["g"] < 10
    yield from _agreement("error, random templates, g < 10", "the authors'", found[weak], 0.02)
    yield from _agreement("error, random templates, g = 10", "the authors'", found[~weak], 0.05)


def times_and_visits(study: Study, data: Published) -> Iterator[Agreement]:
    uniform, mixed = _split(data.time_visits)
    uniform, mixed = _some(study, uniform, 4), _some(study, mixed, 6)
    found = _differences(study, authors_method.time_and_visits, uniform)
    yield from _agreement("time and visits, uniform templates", "the authors'", found, _ROUNDING)
    # A few hundred pairs of strong letters set these times, which then vary by 3% between
    # templates. The tolerance has room for the authors' draw, and not for a second one.
    noisy = (mixed["heterogeneity"] == CORRECT) & (mixed["g"] == 6) & (mixed["p_t"] >= 0.8)
    found = _differences(study, authors_method.time_and_visits, mixed, np.where(noisy, 24, 1))
    weak = mixed["g"] <= 6
    name = "time and visits, random templates"
    yield from _agreement(f"{name}, g ≤ 6", "the authors'", found[weak], 0.05)
    yield from _agreement(f"{name}, g > 6", "the authors'", found[~weak], 0.27)


def efficiencies(study: Study, data: Published) -> Iterator[Agreement]:

    def point(limit: str, g: float, dg_pol: float) -> dict[str, Any]:
        return {"limit": limit, "dg_pair": pairs(INCORRECT, g), "dg_pol": max(dg_pol, FIRST_DRIVE)}

    table, names = _some(study, data.efficiency, 6), ["eta_therm", "eta_inf"]
    cases = table.drop(columns=names)
    ours = study.run(authors_method.efficiencies, cases, point, FULL.long_length)
    yield from _agreement("both efficiencies", "the authors'", ours[names] - table[names], 0.015)
