"""Recognises tables that share columns with runs or predictions, but hold something else."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from copolymer.io.cells import RawTable
from copolymer.io.numbers import parse_numbers
from copolymer.support.errors import InputError
from validation.readers.axes import ONE_ROW_EACH, TO_TIME_COURSE

_OF_EVENTS = {"step", "direction", "site", "monomer", "change", "event", "move", "reaction"}
# Each column of weights, with what a plain run has in it.
_WEIGHTS = dict.fromkeys(("weight", "weights", "likelihood_ratio"), "1")
_WEIGHTS |= dict.fromkeys(("log_weight", "logweight", "ln_weight"), "0")
_OF_SUMMARIES = [
    f"{quantity}_{kind}"
    for quantity in ("error", "time", "visits")
    for kind in ("sd", "se", "theory", "simulation")
]
_ROWS_TO_TELL = 20


def refuse_events(source: str, names: Collection[str]) -> None:
    """Refuse a table that has a row for each event."""
    found = [name for name in names if name in _OF_EVENTS]
    if len(found) > 1 or (found and found[0] in ("event", "move") and "length" in names):
        columns = "columns" if len(found) > 1 else "column"
        raise InputError(
            f"{source} is a table of events, as `copolymer inspect --out` writes: it has the "
            f"{columns} {', '.join(found)}. Its rows are not runs. Give it "
            "to `validate --event-log`, or give a row for each run, as `simulate --out` writes."
        )


def refuse_by_names(source: str, names: Collection[str]) -> None:
    """Refuse, as runs, a table of events or of means."""
    refuse_events(source, names)
    for name in (*_OF_SUMMARIES, "quantity"):
        if name in names:
            raise InputError(
                f"{source} has the column {name}, so it holds means, as the tables of `solve` and "
                f"`sweep` do, and not runs. {ONE_ROW_EACH} Predictions go to --theory."
            )


def refuse_weights(table: RawTable) -> None:
    for name, plain in _WEIGHTS.items():
        if name in table.cells:
            weights = table.glance([name]).text(name)
            if not weights.str.fullmatch(f"{plain}(?:[.,]0*)?").fillna(False).all():
                raise InputError(
                    f"{table.source} has the column {name}, so its runs are guided or otherwise "
                    "weighted, and cannot be judged as plain runs. Give plain runs. If the column "
                    "means something else, remove it."
                )


def refuse_by_values(table: RawTable) -> None:
    """Refuse, as runs, those with weights, or rows that follow a run along its way."""
    refuse_weights(table)
    for name in ("length", "site"):
        if name in table.cells and table.glance([name]).text(name).nunique() > 1:
            raise InputError(
                f"{table.source} has rows that differ in {name}, so they are not all whole runs "
                f"on one template. {TO_TIME_COURSE} If the short ones were stopped at a time, "
                "give --time-limit. If the column means something else, remove it."
            )
    if "time" in table.cells and {"run", *_OF_EVENTS} & set(table.cells.columns):
        pair = table.glance(["run", "time"])
        runs = pair.text("run").factorize()[0] if "run" in pair.cells else np.zeros(len(pair.cells))
        same = (runs[1:] == runs[:-1]) & (runs[1:] >= 0)
        if same.sum() >= _ROWS_TO_TELL:
            rises = np.diff(parse_numbers(pair, ["time"])["time"])[same] >= 0
            if rises.all():
                raise InputError(
                    f"{table.source} has many rows for one run, at rising times, so it follows "
                    f"runs along their way. {TO_TIME_COURSE} {ONE_ROW_EACH}"
                )
