"""Reads the rows of a log as codes, and refuses those that name no event."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from copolymer.io import parquet_file
from copolymer.io.cells import RawTable
from copolymer.io.files import explaining
from copolymer.io.headers import Columns, Search, given_names, near_miss, renaming
from copolymer.io.numbers import parse_numbers
from copolymer.io.table_pieces import is_plain_parquet, table_pieces
from copolymer.io.tables import as_cell
from copolymer.mechanisms.step import DIRECTIONS, RELEASE
from copolymer.rates.network import Network
from copolymer.support.errors import InputError, shown, suggestion
from copolymer.support.limits import MAX_LENGTH
from copolymer.support.values import Floats, Integers
from gillespie.replaying.trajectory import Trajectory
from gillespie.storage import parquet

COLUMNS = ("run", "time", "step", "direction", "site", "monomer")
NO_LETTER = -1
_OF_OUR_TABLES = ("event", "change", "state")
_UNKNOWN = -2
_MISSING = r"(?i)nan|na|n/a|null|none|<na>|missing|nothing|-"


class Rows(NamedTuple):
    """Consecutive rows of a log."""

    table: RawTable
    run: Integers  # an index into `labels`
    labels: pd.Index
    time: Floats
    counter: Integers  # an index into the network's `counter_names`
    site: Integers  # from 1, and L + 1 for the release
    monomer: Integers
    number: Floats | None  # of each event in its run, if this is one of our own tables


def read_rows(log: Any, network: Network, columns: Columns = None) -> Iterator[Rows]:
    """The log, a piece at a time."""
    names = (*(step.name for step in network.model.steps), *network.model.copy_letters)
    search = Search(COLUMNS, *given_names(columns, COLUMNS), labels=names)
    for whole in table_pieces(_as_table(log), search, ("time", "site", "event")):
        is_ours = all(name in whole.cells for name in _OF_OUR_TABLES)
        numbered = ["event"] if is_ours else []
        table = whole.only([*COLUMNS, *numbered])
        _check_columns(table)
        numbers = parse_numbers(table, ["time", "site", *numbered])
        complaint = "is not the time since its run began. Give a number, from 0."
        table.complain("time", ~(numbers["time"] >= 0), complaint)
        counter = _counters(table, network)
        is_release = counter == network.counter[-1]
        site = _sites(table, numbers["site"], is_release, network)
        monomer = _monomers(table, counter, site, network)
        run, labels = _runs(table)
        yield Rows(
            table, run, labels, numbers["time"], counter, site, monomer, numbers.get("event")
        )


def _as_table(log: Any) -> Any:
    runs = [log] if isinstance(log, Trajectory) else log
    if isinstance(runs, Sequence) and runs and all(isinstance(r, Trajectory) for r in runs):
        _refuse_conditioned(any(run.with_error or run.error_site for run in runs))
        return pd.concat([run.table.assign(run=number) for number, run in enumerate(runs)])
    if isinstance(log, str | os.PathLike):
        with explaining("read", log):
            if not is_plain_parquet(log):
                return log
        with parquet_file.reading(log) as file:
            facts = parquet.footer_of(file)[0] if parquet.is_ours(file) else {}
        _refuse_conditioned(facts.get("with_error") or facts.get("error_site"))
    return log


def _refuse_conditioned(is_conditioned: object) -> None:
    if is_conditioned:
        raise InputError(
            "That run was drawn given that it ends with an error, so its events do not follow the "
            "model's rates. Give a plain run."
        )


def _check_columns(table: RawTable) -> None:
    missing = [name for name in COLUMNS[1:] if name not in table.cells]
    near = [(header, near_miss(header, [*missing, "run"])) for header in table.ignored[:100]]
    # Without its runs a log is read as one, so a column that may hold them cannot be passed over.
    if "run" not in table.cells and any(name == "run" for _, name in near):
        missing.append("run")
    if not missing:
        return
    remedy = f"Give the columns {', '.join(COLUMNS)}."
    if "move" in table.ignored:
        remedy = "The leap engine has no single events. Replay the run with the direct engine."
    elif "step" in missing and {"visits", "errors", "copy"} & set(table.ignored):
        remedy = "It seems to have a row for each run. Give it to --samples."
    elif found := next((pair for pair in near if pair[1] in missing), None):
        remedy = f"If {shown(found[0])} is one, give {renaming(found[0], str(found[1]))}."
    raise InputError(f"{table.source} lacks the columns of a log: {', '.join(missing)}. {remedy}")


def _distinct(
    table: RawTable, column: str, names: Sequence[str] = ()
) -> tuple[Integers, pd.Series[str]]:
    """Each row's index into the column's distinct values, as text. Only `names` keep spaces."""
    cells = table.cells[column]
    try:
        coded = cells.astype("category").cat
    except TypeError:  # cells that are lists
        coded = table.text(column).astype("category").cat
    values = RawTable(table.source, pd.DataFrame({column: coded.categories})).text(column)
    values = values.mask(coded.categories.isin(names), pd.Series(coded.categories.astype(str)))
    # An empty cell has the code −1, and so the last value.
    return coded.codes.to_numpy(), values.reindex(range(len(values) + 1))


def _coded(table: RawTable, column: str, names: Sequence[str]) -> Integers:
    """An index into `names` for each row, or NO_LETTER if its cell is empty."""
    folded = [name.lower() for name in names]
    marked = (
        [as_cell(name) for name in names] if table.unit == "line" and "event" in table.cells else []
    )
    trimmed = [name.strip() for name in names]

    def code(text: Any) -> int:
        if pd.isna(text):
            return NO_LETTER
        if text in marked:
            return marked.index(text)
        # Older files have fewer marks, and pandas makes 1.0 of a letter 1.
        for spelling in (text, text.removeprefix("'"), re.sub(r"[.,]0*$", "", text)):
            if spelling in names:
                return names.index(spelling)
        if trimmed.count(text) == 1:
            return trimmed.index(text)
        if folded.count(text.lower()) == 1:
            return folded.index(text.lower())
        return NO_LETTER if re.fullmatch(_MISSING, text) else _UNKNOWN

    codes, values = _distinct(table, column, names)
    for name, short in zip(names, trimmed, strict=True):
        may_be_lost = table.unit == "line" and name != short and trimmed.count(short) > 1
        if may_be_lost and not values.isin([as_cell(name)]).any():
            complaint = f"may be {shown(name)} without its spaces. Give the log as Parquet."
            table.complain(column, values.isin([short]).to_numpy()[codes], complaint)
    found = np.array([code(text) for text in values], dtype=np.int64)[codes]
    if (unknown := found == _UNKNOWN).any():
        remedy = suggestion(values.iloc[codes[unknown.argmax()]][:100], names)
        table.complain(column, unknown, f"is not known to the model. {remedy}")
    return found


def _counters(table: RawTable, network: Network) -> Integers:
    """−1 stands for a release that runs backward."""
    steps = list(dict.fromkeys(step for step, _ in network.counter_names))
    step, direction = _coded(table, "step", steps), _coded(table, "direction", DIRECTIONS)
    table.complain("step", step == NO_LETTER, f"names no step. {suggestion('', steps)}")
    direction[(direction == NO_LETTER) & (step == steps.index(RELEASE))] = 0
    table.complain("direction", direction == NO_LETTER, "is not forward or backward. Give one.")
    counters = np.full((len(steps), len(DIRECTIONS)), -1)
    for counter, (name, way) in enumerate(network.counter_names):
        counters[steps.index(name), DIRECTIONS.index(way)] = counter
    return counters[step, direction]


def _sites(table: RawTable, site: Floats, is_release: Any, network: Network) -> Integers:
    site[is_release & (np.isnan(site) | (site == network.length))] = network.length + 1
    is_site = (site >= 1) & (site <= MAX_LENGTH + 1) & (site == np.floor(site))
    complaint = "is not a site. Give the one whose monomer the step belongs to, counting from 1."
    table.complain("site", ~is_site, complaint)
    return site.astype(np.int64)


def _monomers(table: RawTable, counter: Integers, site: Integers, network: Network) -> Integers:
    monomer = _coded(table, "monomer", list(network.model.copy_letters))
    has_monomer = np.ones(len(network.counter_names) + 1, dtype=bool)
    unchosen = np.flatnonzero(np.repeat(network.model.petal.layout.before_choice, 2))
    has_monomer[[*network.counter[unchosen], network.counter[-1], -1]] = False
    is_first = (site == 1) & np.isin(counter, network.counter[-4:-2]) & (not network.primer)
    lacks = (has_monomer[counter] | is_first) & (monomer == NO_LETTER)
    table.complain("monomer", lacks, "this step needs. Give the copy letter at its site.")
    return monomer


def _runs(table: RawTable) -> tuple[Integers, pd.Index]:
    if "run" not in table.cells:
        return np.zeros(len(table.cells), dtype=np.int64), pd.Index([""])
    codes, values = _distinct(table, "run")
    table.complain("run", values.isna().to_numpy()[codes], "names no run. Give it in every row.")
    merged, labels = pd.factorize(values)
    return merged[codes], pd.Index(labels)
