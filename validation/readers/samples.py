"""An outside simulator's runs: a table with a row for each."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from copolymer.io.cells import RawTable
from copolymer.io.headers import Columns, Search, given_names, hints, plain_name
from copolymer.io.numbers import parse_numbers
from copolymer.io.table_file import raw_table, require
from copolymer.rates.network import Network
from copolymer.support.values import Floats
from validation.checks.inputs import Observed
from validation.readers import other_tables, status
from validation.readers.axes import refuse_axes
from validation.readers.copies import read_copies
from validation.readers.limits import refuse_stopped, stopped_at

_TOTALS = ("time", "visits", "events", "errors")
_REGIONAL = ("region_errors", "region_time")
_KNOWN = (*_TOTALS, "copy", *_REGIONAL, "status")
# Other simulators' words, which no likeness of spelling would find.
_SYNONYMS = {
    "time": ("t", "tau", "duration", "elapsed"),
    "errors": ("mismatches", "mistakes", "mutations", "wrong"),
    "events": ("steps", "reactions", "firings"),
    "copy": ("sequence", "seq", "product", "polymer"),
    "status": status.MAY_BE_STATUS,
}


def read_samples(
    source: Any,
    network: Network,
    columns: Columns = None,
    finished: str | Sequence[str] | None = None,
    time_limit: float | None = None,
) -> Observed:
    """The finished runs in a table, with what was used and what was passed over."""
    search = Search(_KNOWN, *given_names(columns, _KNOWN), other_tables.refuse_by_names)
    whole = raw_table(source, search)
    numeric = (*_TOTALS, *_REGIONAL) if network.has_region else _TOTALS
    limit, doubt, stopped = math.inf, 0.0, 0
    if time_limit is not None:
        is_stopped, limit, doubt = stopped_at(whole, time_limit)
        whole, stopped = (
            dataclasses.replace(whole, cells=whole.cells[~is_stopped]),
            is_stopped.sum(),
        )
    # Given release by a limit, the theory knows only the time.
    wanted = ["time"] if stopped else [*numeric, "copy"]
    statuses = status.columns_of(whole)
    table = whole.only([*wanted, *statuses])
    if not stopped:
        require(table, wanted)
    endings = status.endings(table, statuses, finished)
    if endings.shortfall:
        whole, table = (
            dataclasses.replace(t, cells=t.cells[endings.finished]) for t in (whole, table)
        )
    other_tables.refuse_by_values(whole)
    numbers = parse_numbers(table, [name for name in numeric if name in table.cells])
    for name in numbers:
        _check_numbers(table, name, numbers, network)
    if not endings.shortfall:
        refuse_axes(whole, numbers)
        refuse_stopped(whole, numbers, network, is_cut=bool(stopped))
    observed = Observed(
        len(table.cells),
        numbers,
        None,
        shortfall=endings.shortfall,
        notes=(*_hints(table, network), *table.notes, *endings.notes),
        used=table.used,
        ignored=table.ignored,
        time_limit=limit,
        limit_doubt=doubt,
        stopped=int(stopped),
    )
    if "copy" not in table.cells or endings.shortfall:
        return observed
    copies = read_copies(table, network)
    counted = {"errors": copies.errors}
    if network.has_region:
        counted["region_errors"] = copies.region_errors
        table.complain(
            "region_errors",
            numbers.get("region_errors", copies.region_errors) != copies.region_errors,
            f"is not what the copy has at the sites {network.region[0]:,} to "
            f"{network.region[1]:,}. Give the region that the runs were made with.",
        )
    return dataclasses.replace(
        observed,
        columns=counted | numbers,
        pair_counts=copies.pairs,
        errors_in_copies=copies.errors if "errors" in numbers else None,
        copy_labels=copies.labels,
    )


def _hints(table: RawTable, network: Network) -> list[str]:
    known = [name for name in _KNOWN if network.has_region or name not in _REGIONAL]
    regional = [header for header in table.ignored if plain_name(header) in _REGIONAL]
    pairs = table.near_misses(known) + [
        (header, name)
        for name, words in _SYNONYMS.items()
        for header in table.ignored
        if name not in table.cells and plain_name(header) in words
    ]
    found = hints([pair for pair in dict(pairs).items() if pair[0] not in regional])
    if regional and not network.has_region:
        found.append(f"To check {' and '.join(regional)}, give --region.")
    return found


def _check_numbers(
    table: RawTable, name: str, columns: dict[str, Floats], network: Network
) -> None:
    numbers = columns[name]
    table.complain(
        name,
        np.isnan(numbers),
        "gives no value. Fill it in, or remove the column. Dropping the run would bias the rest.",
    )
    table.complain(name, numbers < 0, "is negative. Give zero or more.")
    if not name.endswith("time"):
        table.complain(name, numbers % 1 != 0, "is not a count. Give each run's whole number.")
    if name == "errors":
        sites = network.length
        table.complain(name, numbers > sites, f"is more than the template's {sites:,} sites.")
    if name == "region_errors":
        sites = network.region_size
        table.complain(name, numbers > sites, f"is more than the region's {sites:,} sites.")
