"""An outside theory's numbers as a table: a column for each quantity, or a row for each number."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from copolymer.io.cells import RawTable
from copolymer.io.headers import plain_name
from copolymer.io.numbers import parse_numbers
from copolymer.io.remarks import meaning_of, name_of_share
from copolymer.rates.network import Network
from copolymer.support.errors import InputError, suggestion
from copolymer.support.values import Floats
from validation.readers.spectrum import PAIR, spectrum_of_rows

TOTALS = ("error", "time", "visits", "events", "free_energy", "time_sd", "visits_sd", "velocity")
PER_SITE = ("site_error", "site_time", "site_visits")
QUANTITIES = (*TOTALS, *PER_SITE, "spectrum")
PLACES = ("site", "length")
IF_RUNS = "If these are runs, give them as samples."


def value_columns(table: RawTable) -> list[str]:
    """The columns that hold predictions."""
    cells = table.cells
    if "value" not in cells:
        rate = ["rate"] if "rate" in cells and any(name in cells for name in PAIR) else []
        return [name for name in (*QUANTITIES, *rate) if name in cells]
    if "quantity" not in cells:
        raise InputError(f"{table.source} has a column value but none named quantity. Add it.")
    return ["value"]


def from_rows(table: RawTable, network: Network) -> tuple[dict[str, Any], dict[str, set[str]]]:
    """The predictions, and for each column of values the quantities that it gave."""
    cells, length, columns = table.cells, network.length, value_columns(table)
    place = [name for name in PLACES if name in cells][:1]
    numbers = parse_numbers(table, columns + place)
    places = numbers[place[0]] if place else np.full(len(cells), np.nan)
    if place:
        outside = ~np.isnan(places) & ~np.isin(places, np.arange(length + 1))
        table.complain(place[0], outside, f"is not on the template. Give 0 to {length:,}.")
    if place == ["length"] and places.tolist() == [length] and not set(columns) & set(PER_SITE):
        raise InputError(
            f"{table.source} has one row, with length = {length}, which could hold totals or the "
            "last site's values. Remove that column for totals, or name it site."
        )
    paired = cells[[name for name in PAIR if name in cells]]
    is_pair = (paired.notna() & (paired != "")).any(axis=1).to_numpy(dtype=bool)
    predictions: dict[str, Any] = {}
    given: dict[str, set[str]] = {column: set() for column in columns}
    for column in columns:
        names = pd.Series(column, cells.index)
        if column == "value":
            spellings = table.text("quantity").fillna("")
            plain = {spelt: name_of_share(plain_name(spelt)) for spelt in spellings.unique()}
            divisors = {s: meaning_of(s, n, table.source).divisor for s, n in plain.items()}
            names = spellings.map(plain)
            numbers[column] /= spellings.map(divisors).to_numpy(dtype=float)
        for name in names.unique():
            rows, found = (names == name).to_numpy(dtype=bool), numbers[column]
            if name in ("rate", "spectrum"):
                rows = rows & (is_pair | ~np.isnan(found))
                table.complain(column, rows & ~np.isnan(places), "has a site. Give it none.")
                new = {"spectrum": spectrum_of_rows(table, column, rows, found, network)}
            else:
                if name not in QUANTITIES:
                    complaint = f"is not known. {suggestion(name, QUANTITIES)}"
                    table.complain("quantity", rows, complaint)
                complaint = "is given for a pair of letters. Only the spectrum's rate can be."
                table.complain(column, rows & is_pair & ~np.isnan(found), complaint)
                new = _numbers(table, column, name, rows & ~is_pair, found, places, length)
            for quantity, value in new.items():
                predictions[quantity] = _merged(table, quantity, predictions.get(quantity), value)
            given[column] |= set(new)
    return predictions, given


def _merged(table: RawTable, quantity: str, old: Any, new: Any) -> Any:
    if old is None:
        return new
    if (~np.isnan(old) & ~np.isnan(new)).any():
        raise InputError(f"{table.source} predicts {quantity} under two names. Keep one.")
    return np.where(np.isnan(old), new, old)


def _numbers(
    table: RawTable, column: str, name: str, rows: Any, numbers: Floats, places: Floats, length: int
) -> dict[str, Any]:
    """A row with a site or length gives that site's value, and one without gives the total."""
    per_site = name if name in PER_SITE else f"site_{name}"
    placed, first = rows & ~np.isnan(places), int(per_site == "site_error")
    total, is_given = rows & ~placed, ~np.isnan(numbers)
    if name in PER_SITE:
        table.complain(column, total & is_given, "has no site. Add a column site or length.")
        total = total & False
    if per_site not in PER_SITE:
        placed = placed & False  # a site's own standard deviation is not checked
    complaint = "is an error at site 0. Number the sites from 1."
    table.complain(column, placed & (places < first) & is_given, complaint)
    placed &= places >= first
    table.complain(column, (placed | total) & ~is_given, "predicts nothing. Fill it in.")
    again = pd.Series(np.where(placed, places, np.where(total, -1, -2))).duplicated().to_numpy()
    table.complain(
        column,
        again & (placed | total),
        f"predicts {name} a second time. Keep one, or give each its site. {IF_RUNS}",
    )
    found: dict[str, Any] = {name: float(numbers[total][0])} if total.any() else {}
    if placed.any():
        found[per_site] = np.full(length + 1 - first, np.nan)
        found[per_site][places[placed].astype(int) - first] = numbers[placed]
    return found
