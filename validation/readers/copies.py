"""The released copies of outside runs, checked and counted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from copolymer import alphabet
from copolymer.io.cells import RawTable
from copolymer.rates.network import Network
from copolymer.support.errors import InputError
from copolymer.support.values import Floats, Integers

_LETTERS_AT_ONCE = 2**22
_AS_TEXT = "Save the column as text, and write the file again from the simulator."
# Spelt out, since pandas leaves a pattern with \s to Python, which takes each copy in turn.
_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))
_NUMBER = r"[0-9]+(?:\.[0-9]*(?:[eE][-+]?[0-9]+)?|(?:,[0-9]+)?[eE][-+][0-9]+)"


class Copies(NamedTuple):
    """What the checks need of the copies.

    Attributes:
        pairs: The count of copies by [length, previous letter, letter].
        errors: Each copy's wrong letters.
        region_errors: Those of them that lie in the network's region.
        labels: A number from 0 for each copy, which equal copies share.
    """

    pairs: Floats
    errors: Floats
    region_errors: Floats
    labels: Integers


def read_copies(table: RawTable, network: Network) -> Copies:
    """Count the letters in the column `copy`."""
    copies, size = _spelt(table, network), network.letters
    pairs = np.zeros((network.length + 1) * size**2)
    pairs[0] = len(copies)
    offsets = np.arange(1, network.length + 1) * size**2
    is_wrong = ~network.model.right
    errors, in_region, rows = [], [], max(_LETTERS_AT_ONCE // network.length, 1)
    for first in range(0, len(copies), rows):
        codes = _codes(table, copies, slice(first, first + rows), network)
        wrong = is_wrong[network.template_codes, codes]
        errors.append(wrong.sum(axis=1))
        in_region.append(wrong[:, network.region_lengths].sum(axis=1))
        cells = offsets + codes
        cells[:, 1:] += codes[:, :-1].astype(int) * size
        pairs += np.bincount(cells.ravel(), minlength=len(pairs))
    totals = (np.concatenate(counts).astype(float) for counts in (errors, in_region))
    labels = copies.factorize()[0]
    return Copies(pairs.reshape(-1, size, size), next(totals), next(totals), labels)


def _spelt(table: RawTable, network: Network) -> pd.Series[str]:
    """The copies as `alphabet.encode` takes them, each of the template's length."""
    letters, text = network.model.copy_letters, table.text("copy")
    table.complain("copy", text.isna(), "gives no copy. Fill it in, or remove the column.")
    # Spreadsheets keep a cell as text with a leading apostrophe, or as ="0012".
    text = text.str.replace("""^['=]|"$""", "", regex=True).str.lstrip('"')
    table.complain(
        "copy",
        text.str.fullmatch(_NUMBER),
        f"was turned into a number, as a spreadsheet does, and its letters may be lost. {_AS_TEXT}",
    )
    # A list of letters comes with its brackets, commas and quotes.
    parting = _SPACES + r""",;\[\]{}()"'""" + ("" if "-" in "".join(letters) else r"\-")
    width = alphabet.width_of(letters)
    copies = text.str.replace(f"[{parting}]+", "" if width else " ", regex=True).str.strip()
    lengths = copies.str.len() / width if width else copies.str.count("[^ ]+")
    is_off = lengths.to_numpy(dtype=float) != network.length
    if is_off.any():
        found, remedy = lengths[is_off].iloc[0], "Give whole copies."
        if network.primer and found == network.length - network.primer:
            remedy = "Include the primer's letters."
        elif found < network.length and any(letter.startswith("0") for letter in letters):
            remedy = f"A spreadsheet may have dropped leading zeros. {_AS_TEXT}"
        elif not width:
            remedy = "Give whole copies, and part their letters with spaces."
        table.complain(
            "copy", is_off, f"does not have the template's {network.length:,} letters. {remedy}"
        )
    return copies


def _codes(
    table: RawTable, copies: pd.Series[str], rows: slice, network: Network
) -> alphabet.Codes:
    letters = network.model.copy_letters
    parting = "" if alphabet.width_of(letters) else " "
    is_row = np.zeros(len(copies), dtype=bool)
    try:
        codes = alphabet.encode(parting.join(copies.iloc[rows].tolist()), letters, "A copy")
    except InputError:
        # Only a copy by itself can say where the fault is.
        for row, copy in enumerate(copies.iloc[rows].tolist(), rows.start):
            try:
                alphabet.encode(copy, letters, "")
            except InputError as error:
                is_row[row] = True
                fault = str(error).removeprefix(" has ").partition(", which")[0]
                table.complain(
                    "copy",
                    is_row,
                    f"has a letter that is not among {alphabet.listed(letters)!r}: {fault}. "
                    "Give the model that copy_letters.",
                )
        raise
    codes = codes.reshape(-1, network.length)
    is_row[rows] = (codes[:, : network.primer] != network.primer_codes).any(axis=1)
    if is_row.any():
        primer = alphabet.decode(network.primer_codes[:60], letters)
        complaint = f"does not start with the primer, {primer}. Give the model the runs' primer."
        table.complain("copy", is_row, complaint)
    return codes
