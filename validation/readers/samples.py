"""An outside simulator's runs: a table with a row for each."""

import dataclasses

import numpy as np
import pandas as pd

from copolymer import alphabet
from copolymer.errors import InputError
from copolymer.files import PathLike
from copolymer.network import Network
from copolymer.values import Floats
from gillespie.tally import FINISHED, STATUS_NAMES
from validation.checks.inputs import Observed
from validation.readers.numbers import parse_numbers
from validation.readers.table_file import RawTable, raw_table

_NUMBERS = ("time", "visits", "events", "errors")
_CHECKED = (*_NUMBERS, "copy")
_UNFINISHED = set(STATUS_NAMES) - {STATUS_NAMES[FINISHED]}
_LETTERS_AT_ONCE = 2**22


def read_samples(source: PathLike | pd.DataFrame, network: Network) -> Observed:
    table = raw_table(source, (*_CHECKED, "status"), _CHECKED)
    cells, shortfall = table.cells, ""
    if "status" in cells and (unfinished := cells["status"].isin(_UNFINISHED)).any():
        shortfall = (
            f"Only {(~unfinished).sum():,} of {len(cells):,} runs finished, by their status."
        )
        cells = cells[~unfinished]
    # A column that was left wholly empty was not recorded.
    recorded = [name for name in _CHECKED if name in cells and cells[name].notna().any()]
    if not recorded and not shortfall:
        raise InputError(
            f"{table.source} has no values in {', '.join(cells.columns)}. Fill them in."
        )
    table = dataclasses.replace(table, cells=cells)
    columns = parse_numbers(table, [name for name in recorded if name != "copy"])
    for name, numbers in columns.items():
        _check_numbers(table, name, numbers, network.length)
    if "copy" not in recorded:
        return Observed(len(cells), columns, None, shortfall=shortfall)
    pairs, errors = _count_letters(table, network)
    both = errors if "errors" in columns else None
    return Observed(len(cells), {"errors": errors} | columns, pairs, None, both, shortfall)


def _check_numbers(table: RawTable, name: str, numbers: Floats, length: int) -> None:
    table.complain(
        name,
        np.isnan(numbers),
        "gives no value. Fill it in, or remove the column. Dropping the run would bias the rest.",
    )
    table.complain(name, numbers < 0, "is negative. Give zero or more.")
    if name != "time":
        table.complain(name, numbers % 1 != 0, "is not a count. Give each run's whole number.")
    if name == "errors":
        table.complain(name, numbers > length, f"is more than the template's {length:,} sites.")


def _copies(table: RawTable, network: Network) -> pd.Series:
    # Spreadsheets keep a cell as text with a leading apostrophe, or as ="0012".
    copies = table.cells["copy"].astype("string").str.replace(r"""^['=]|["\s]""", "", regex=True)
    table.complain(
        "copy", copies.isna().to_numpy(), "gives no copy. Fill it in, or remove the column."
    )
    as_text = "Save the column as text, and write the file again from the simulator."
    table.complain(
        "copy",
        copies.str.fullmatch(r"[0-9]+(?:[.,][0-9]*(?:[eE][-+]?[0-9]+)?|[eE][-+][0-9]+)").to_numpy(
            bool
        ),
        f"was turned into a number, as a spreadsheet does, and its letters may be lost. {as_text}",
    )
    lengths = copies.str.len().to_numpy(dtype=int)
    may_lose_zeros = "0" in network.model.copy_letters and (lengths < network.length).any()
    table.complain(
        "copy",
        lengths != network.length,
        f"does not have the template's {network.length:,} letters. "
        + (
            f"A spreadsheet may have dropped leading zeros. {as_text}"
            if may_lose_zeros
            else "Give whole copies."
        ),
    )
    return copies


def _count_letters(table: RawTable, network: Network) -> tuple[Floats, Floats]:
    """The count of each pair of neighbouring letters at each length, and each copy's errors."""
    copies, letters, size = _copies(table, network), network.model.copy_letters, network.letters
    table.complain(
        "copy",
        ~copies.str.fullmatch(f"[{letters}{letters.swapcase()}]*").to_numpy(dtype=bool),
        f"has a letter that is not among {letters!r}. Give the model that copy_letters.",
    )
    pairs = np.zeros((network.length + 1) * size**2)
    pairs[0] = len(copies)
    offsets = np.arange(1, network.length + 1) * size**2
    errors, rows = [], max(_LETTERS_AT_ONCE // network.length, 1)
    for first in range(0, len(copies), rows):
        text = "".join(copies.iloc[first : first + rows].tolist())
        codes = alphabet.encode(text, letters, "A copy").reshape(-1, network.length)
        errors.append((codes != network.template_codes).sum(axis=1))
        cells = offsets + codes
        cells[:, 1:] += codes[:, :-1].astype(int) * size
        pairs += np.bincount(cells.ravel(), minlength=len(pairs))
    return pairs.reshape(-1, size, size), np.concatenate(errors).astype(float)
