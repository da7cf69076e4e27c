"""Guided runs as a table, and back."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from copolymer import alphabet
from copolymer.alphabet import Codes, Letters
from copolymer.support.values import Floats
from gillespie.guided import seeker

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {
    "weight": seeker.WEIGHT,
    "errors": seeker.ERRORS,
    "region_errors": seeker.REGION_ERRORS,
    "aim_site": seeker.AIM_SITE,
    "aim_letter": seeker.AIM_LETTER,
    "steered_by": seeker.STEERED_BY,
    "misfit": seeker.MISFIT,
    "misfit_site": seeker.MISFIT_SITE,
}


def table_of_runs(rows: Floats, copies: Codes, letters: Letters, has_region: bool) -> pd.DataFrame:
    """A row for each run."""
    import pandas as pd

    table = pd.DataFrame({name: rows[:, column] for name, column in _COLUMNS.items()})
    table = table.astype({name: int for name in _COLUMNS if name not in ("weight", "misfit")})
    table.insert(0, "run", np.arange(len(rows)))
    for name, names in (("aim_letter", list(letters)), ("steered_by", ["guide", "fallback"])):
        table[name] = pd.Categorical.from_codes(table[name], pd.Index(names))
    if copies.shape[1]:
        table["copy"] = pd.Series([alphabet.decode(row, letters) for row in copies], dtype="string")
    return table if has_region else table.drop(columns="region_errors")


def runs_of_table(table: pd.DataFrame, letters: Letters, length: int) -> tuple[Floats, Codes]:
    """The rows and copies that gave a table."""
    rows = np.empty((len(table), seeker.ROW_WIDTH))
    for name, column in _COLUMNS.items():
        found = table[name if name in table else name.removeprefix("region_")]
        rows[:, column] = found.cat.codes if found.dtype == "category" else found
    copies = np.zeros((len(table), length if "copy" in table else 0), dtype=np.uint8)
    for row, copy in enumerate(table.get("copy", ())):
        copies[row] = alphabet.encode(copy, letters, "A copy")
    return rows, copies
