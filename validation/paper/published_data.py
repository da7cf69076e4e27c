"""Reads the authors' figure data from a folder."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from copolymer import InputError, Template
from copolymer.io.files import PathLike, read_text
from validation.paper.models import HETEROGENEITIES, LIMITS

_CHOICES = {"limit": LIMITS, "heterogeneity": HETEROGENEITIES}
_CASE = ("limit", "heterogeneity", "g", "p_t")
_COLUMNS = {
    "error": (*_CASE, "error"),
    "time_visits": (*_CASE, "time_per_site", "visits_per_site"),
    "efficiency": ("limit", "g", "dg_pol", "eta_therm", "eta_inf"),
    "velocity_stc": ("g", "drive_above_equilibrium", "velocity"),
    "velocity_ntc": ("g", "drive_above_equilibrium", "normalised_velocity"),
}


class Published(NamedTuple):
    error: pd.DataFrame
    time_visits: pd.DataFrame
    efficiency: pd.DataFrame
    velocity_stc: pd.DataFrame
    velocity_ntc: pd.DataFrame
    velocity_template: Template


def read_published(folder: PathLike) -> Published:
    """The authors' tables, checked."""
    if not Path(folder).is_dir():
        raise InputError(
            f"published = {folder} is not a folder. Give the one that holds the authors' error.csv."
        )
    tables = {name: _table(Path(folder, f"{name}.csv"), _COLUMNS[name]) for name in _COLUMNS}
    template = Template.read(Path(folder, "velocity_template.txt")).spelt("12")
    return Published(**tables, velocity_template=template)


def _table(path: Path, columns: tuple[str, ...]) -> pd.DataFrame:
    text, remedy = read_text(path), f"Give a CSV table with the columns {', '.join(columns)}."
    try:
        table = pd.read_csv(io.StringIO(text))[list(columns)]
    except (ValueError, KeyError):
        raise InputError(f"{path} is not the authors' table. {remedy}") from None
    if table.empty:
        raise InputError(f"{path} has no rows. {remedy}")
    for name in columns:
        if name in _CHOICES:
            good, wanted = table[name].isin(_CHOICES[name]), " or ".join(_CHOICES[name])
        else:
            good, wanted = np.isfinite(pd.to_numeric(table[name], errors="coerce")), "a number"
        if not good.all():
            raise InputError(f"{path} has {name} = {table[name][~good].iloc[0]}. Give {wanted}.")
    return table
