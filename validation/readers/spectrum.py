"""An outside theory's error spectrum, read by its letters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from copolymer import alphabet
from copolymer.io.cells import RawTable
from copolymer.io.headers import Search
from copolymer.io.numbers import parse_numbers
from copolymer.io.table_file import Content, raw_table
from copolymer.labels import by_labels
from copolymer.rates.network import Network
from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.values import Floats, Integers

PAIR = ("template_letter", "copy_letter")


def spectrum_of_rows(
    table: RawTable, column: str, rows: Any, rates: Floats, network: Network
) -> Floats:
    """Rates by [template letter, copy letter], with NaN where no row gives one."""
    model = network.model
    for name in PAIR:
        if name not in table.cells:
            raise InputError(f"{table.source} has a spectrum but no column {name}. Add it.")
    under = _codes(table, PAIR[0], rows, model.template_letters)
    letter = _codes(table, PAIR[1], rows, model.copy_letters)
    table.complain(column, rows & np.isnan(rates), "predicts nothing. Fill it in.")
    again = pd.Series(np.where(rows, under * network.letters + letter, -1)).duplicated().to_numpy()
    table.complain(column, rows & again, "predicts that pair of letters a second time. Keep one.")
    spectrum = np.full((len(model.template_letters), network.letters), np.nan)
    spectrum[under[rows], letter[rows]] = rates[rows]
    return spectrum


def _codes(table: RawTable, column: str, rows: Any, letters: alphabet.Letters) -> Integers:
    # A spreadsheet, or pandas, turns the letter 01 into the number 1.
    codes = {letter.casefold().lstrip("0"): code for code, letter in enumerate(letters)}
    loose = codes if len(codes) == len(letters) else {}
    exact = {letter: code for code, letter in enumerate(letters)}
    cells = table.text(column).fillna("?").tolist()
    found = np.array([exact.get(c, loose.get(c.casefold().lstrip("0"), -1)) for c in cells])
    complaint = f"is not among the letters {alphabet.listed(letters)!r}. Give one of them."
    table.complain(column, rows & (found < 0), complaint)
    return found


def spectrum_of_value(value: Any, network: Network) -> Floats:
    """The same, from a table like `Solution.spectrum`, or from a matrix, labelled or not."""
    model = network.model
    first = value[0] if isinstance(value, list) and value else value
    names = [*first, *first.index.names] if isinstance(first, pd.DataFrame) else first
    if isinstance(first, Mapping | pd.DataFrame) and "rate" in names:
        known = (*PAIR, "rate")
        table = raw_table(Content("The spectrum", value), Search(known)).only(known)
        rates = parse_numbers(table, ["rate"])["rate"]
        return spectrum_of_rows(table, "rate", np.ones(len(rates), dtype=bool), rates, network)
    axes = ("template_letters", model.template_letters), ("copy_letters", model.copy_letters)
    spectrum = values.finite("spectrum", by_labels("spectrum", value, *axes))
    shape = len(model.template_letters), network.letters
    if spectrum.shape != shape:
        raise InputError(
            f"spectrum = {shown(spectrum)} has the wrong size. Give {shape[0]} × {shape[1]} rates, "
            "or a table with the columns template_letter, copy_letter and rate."
        )
    return spectrum
