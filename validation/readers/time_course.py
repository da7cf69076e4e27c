"""An outside simulator's lengths at fixed times: a row or a column for each run, or their means."""

from __future__ import annotations

import dataclasses
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from copolymer.io.cells import RawTable, spelt
from copolymer.io.headers import Columns, Search, given_names, renaming
from copolymer.io.numbers import is_number, parse_numbers
from copolymer.io.table_file import raw_table, require
from copolymer.rates.network import Network
from copolymer.support.errors import InputError
from copolymer.support.values import Floats, Integers
from validation.readers import other_tables

_KNOWN = ("time", "run", "length", "mean_length", "runs")
_MEANS = ("mean_length", "mean", "length_mean", "average", "avg", "average_length", "avg_length")
_COUNTS = ("runs", "n_runs", "num_runs", "n")
# Beside a column for each run, these hold something else.
_NO_RUN = re.compile(
    r"(?:.*_)?(?:mean|avg|average|median|sd|se|sem|std|var|variance|min|max)(?:_.*)?"
    r"|index|unnamed_0|step|finished|released|runs|n_runs|num_runs|n"
)
_OF_RUNS = ("visits", "events", "errors", "copy")


class Rows(NamedTuple):
    """Lengths in order of run and then of time."""

    table: RawTable  # for what was used and what was passed over
    runs: int  # some of which may have no row
    run: Integers | None  # from 0, or None if the lengths are means
    time: Floats
    length: Floats
    skips_numbers: bool = False  # whether the runs are numbered, with gaps


def read_course(source: Any, network: Network, columns: Columns, runs: int | None) -> Rows:
    """The rows of a time course in any form. `runs` is their number, if the user gave it."""
    whole = raw_table(
        source, Search(_KNOWN, *given_names(columns, _KNOWN), other_tables.refuse_events)
    )
    require(whole.only(["time"]), ["time"])
    other_tables.refuse_weights(whole)
    names = list(whole.cells.columns)
    mean = next((name for name in _MEANS if name in names), None)
    places = [p for p, name in enumerate(names) if _may_be_run(whole, p, name, bool(mean))]
    if names.count("length") == 1:
        rows = _long(whole, network, runs)
    elif mean and not places:
        rows = _means(whole, mean, network, runs)
    elif places and not {"run", *_OF_RUNS} & set(names):
        rows = _wide(whole, places, network)
    else:
        header = whole.headers[places[0]][:80] if places else "HEADER"
        remedy = f"Add it, or give {renaming(header, 'length')}."
        if set(_OF_RUNS) & set(names):
            remedy = "It seems to have a row for each run. Give it to --samples."
        raise InputError(f"{whole.source} has no column length. {remedy}")
    if runs not in (None, rows.runs):
        raise InputError(
            f"runs = {runs:,}, and {whole.source} holds {rows.runs:,}. Give all of its runs: "
            "leaving some out would bias the rest."
        )
    return rows


def _may_be_run(whole: RawTable, place: int, name: str, beside_means: bool) -> bool:
    is_row_number = place == 0 and not whole.headers[0].strip()
    if name in ("time", "run") or _NO_RUN.fullmatch(name) or is_row_number:
        return False
    column = whole.cells.iloc[:, place]
    if is_number(spelt(column.iloc[0])) and not beside_means:
        return True
    cells = [spelt(cell) for cell in column.dropna().iloc[:: len(column) // 10 + 1]]
    if beside_means:  # a share or a density is no run
        return bool(cells) and all(re.fullmatch(r"[0-9]+(?:[.,]0*)?", cell) for cell in cells)
    return any(map(is_number, cells)) if cells else bool(name)


def _numbers(table: RawTable, column: str, network: Network) -> tuple[Floats, Floats]:
    """The times, and the lengths, which are NaN in an empty cell."""
    times, lengths = parse_numbers(table, ["time", column]).values()
    table.complain("time", ~(times >= 0), "is not a time since the run began. Give one, from 0.")
    complaint = f"is more than the template's {network.length:,} sites, as which a release counts."
    table.complain(column, lengths > network.length, complaint)
    complaint = f"is less than {network.primer:,}, the length at the start, with any primer."
    table.complain(column, lengths < network.primer, complaint)
    return times, lengths


def _long(whole: RawTable, network: Network, runs: int | None) -> Rows:
    table = whole.only(["run", "time", "length"])
    times, lengths = _numbers(table, "length", network)
    if "run" in table.cells:
        labels = table.text("run")
        table.complain("run", labels.isna().to_numpy(), "names no run. Fill it in.")
        run, names = labels.factorize()
        rows = _sorted(table, table, run, times, lengths, network)
        span = (
            np.ptp(pd.to_numeric(pd.Series(names, dtype=object), errors="coerce").to_numpy(float))
            + 1
        )
        return rows._replace(skips_numbers=bool(rows.runs < span < 100 * rows.runs))
    if len(np.unique(times)) == len(times):
        return _means(whole, "length", network, runs)
    if (np.diff(times) < 0).any():
        run = np.cumsum(np.diff(times, prepend=-1) <= 0)
    elif np.ptp(np.unique(times, return_counts=True)[1]) == 0:
        run = pd.Series(times).groupby(times).cumcount().to_numpy()
    else:
        raise InputError(
            f"{table.source} does not show which rows belong to one run. Add a column run, or "
            f"give {renaming('HEADER', 'run')}."
        )
    return _sorted(table, table, run, times, lengths, network)


def _wide(whole: RawTable, places: list[int], network: Network) -> Rows:
    time = whole.only(["time"])
    block, rows = whole.cells.iloc[:, places], len(whole.cells)
    cells = {
        "time": pd.concat([time.cells["time"]] * len(places)),
        "length": pd.concat([column for _, column in block.items()]),
    }
    stacked = dataclasses.replace(
        time, cells=pd.DataFrame(cells), headers=(*time.headers, "length")
    )
    unread = [
        h for p, h in enumerate(whole.headers) if h and p not in {*places} and h not in time.headers
    ]
    first, last = (whole.headers[place] for place in (places[0], places[-1]))
    span = f"{first} to {last}" if len(places) > 1 else first
    shown = dataclasses.replace(stacked, headers=(*time.headers, span), ignored=tuple(unread))
    run = np.repeat(np.arange(len(places)), rows)
    return _sorted(stacked, shown, run, *_numbers(stacked, "length", network), network)


def _sorted(
    table: RawTable,
    shown: RawTable,
    run: Integers,
    times: Floats,
    lengths: Floats,
    network: Network,
) -> Rows:
    complaint = "is not a whole number. If these are means, name their column mean_length."
    table.complain("length", lengths % 1 > 0, complaint)
    order = np.lexsort((times, run))
    order = order[~np.isnan(lengths[order])]
    if not len(order):
        raise InputError(f"{table.source} holds no length. Add them.")
    is_same = (np.diff(run[order]) == 0) & (np.diff(times[order]) == 0)
    # A last row at the release may have been rounded to the time of the row before it.
    is_last = np.append(np.diff(run[order]) != 0, True)[1:]
    is_again = np.zeros(len(run), dtype=bool)
    is_again[order[1:]] = is_same & ~(is_last & (lengths[order[1:]] == network.length))
    complaint = "comes twice in one run. Give each run its own name, and each time enough digits."
    table.complain("time", is_again, complaint)
    # The cells are not kept, since they may be many.
    shown = dataclasses.replace(shown, cells=shown.cells.iloc[:0].copy())
    return Rows(shown, int(run.max()) + 1, run[order], times[order], lengths[order])


def _means(whole: RawTable, column: str, network: Network, runs: int | None) -> Rows:
    counts = [name for name in _COUNTS if name in whole.cells][:1]
    table = whole.only(["time", column, *counts])
    times, means = _numbers(table, column, network)
    table.complain(column, np.isnan(means), "gives no value. Fill it in, or remove the row.")
    table.complain("time", pd.Series(times).duplicated().to_numpy(), "comes twice. Keep one.")
    for name, given in parse_numbers(table, counts).items():
        complaint = "is not the number of all runs. Each mean must count a released copy as L."
        table.complain(name, ~((given == given[0]) & (given >= 1) & (given % 1 == 0)), complaint)
        runs = int(given[0])
    if runs is None:
        raise InputError(
            f"{table.source} holds one length for each time, which cannot be judged without the "
            "number of runs that it is the mean of. Give --runs, or a row for each run."
        )
    order = np.argsort(times)
    return Rows(table, runs, None, times[order], means[order])
