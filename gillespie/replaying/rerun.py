"""Replays one run, in bounded memory."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd

from copolymer import alphabet
from copolymer.io.files import PathLike, check_writable
from copolymer.io.tables import TABLE_SUFFIXES, is_parquet, write_csv
from copolymer.model import Model
from copolymer.rates.network import build_network
from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_RUNS
from copolymer.support.progress import progress_bar
from copolymer.template import Template
from copolymer.version import __version__
from gillespie.engines.choice import budget_or_default
from gillespie.engines.tally import STATUS_NAMES
from gillespie.parallel.stopping import UnfinishedWarning
from gillespie.replaying.discards import count_discards
from gillespie.replaying.event_table import RELEASED
from gillespie.replaying.outline import Overview
from gillespie.replaying.recording import Recording
from gillespie.replaying.selection import Selection, Span
from gillespie.replaying.source import new_recording
from gillespie.replaying.state import State, first_state, state_after
from gillespie.replaying.trajectory import Trajectory
from gillespie.storage import parquet


def replay(
    model: Model,
    template: Template | str,
    run: int = 0,
    seed: int | None = None,
    *,
    engine: str = "auto",
    time: Span | None = None,
    sites: Span | None = None,
    events: Span | None = None,
    with_error: bool = False,
    error_site: int | None = None,
    max_rows: int = 5_000_000,
    out: PathLike | None = None,
    budget: float | None = None,
    leap_window: int | None = None,
    progress: bool | None = None,
) -> Trajectory:
    """Make one run of an ensemble again, without the others, and record its events.

    `time`, `sites` and `events` select the rows of the table. Each is a span (first, last), with
    its ends included, and None for an open end. A selection that holds no event gets a warning.

    Args:
        model: What to simulate.
        template: What it copies.
        run: The run's number, from 0.
        seed: The ensemble's. By default, a fresh one.
        engine: The ensemble's: "direct", "leap" or "auto".
        time: A span of times.
        sites: A span of the copy's length.
        events: A span of event numbers, from 1.
        with_error: Draw the run given that it ends with an error, however rare that is. Such
            runs are numbered apart from the ensemble's. Under "auto", a run that would take over
            100,000 events, and 500 more for each site, is drawn by "leap" and has no times.
        error_site: Draw it given an error at this site, from 1.
        max_rows: The most rows that the table holds, at about 30 bytes each. Past that, the
            summary says "cut short", and what is read from the table warns.
        out: A Parquet or CSV file, which gets all selected rows as they come, however many.
        budget: Stops the run after this many events, or coarse steps for "leap".
        leap_window: The ensemble's.
        progress: Whether to show a progress bar. By default, where someone is watching.
    """
    run = values.whole_number("run", run, 0, MAX_RUNS - 1)
    room = values.whole_number("max_rows", max_rows, 0, 10**10)
    seed = values.seed_or_fresh(seed)
    if out is not None:
        check_writable(out, *TABLE_SUFFIXES)
    network = build_network(model, template)
    budget = budget_or_default(budget, network)
    if not isinstance(with_error, bool | np.bool_):
        raise InputError(
            f"with_error = {shown(with_error)} is not allowed. Give True, or a site as error_site."
        )
    if error_site is not None:
        error_site = values.whole_number("error_site", error_site, 1, network.length)
    condition = bool(with_error) or error_site is not None, error_site
    recording = new_recording(network, engine, leap_window, seed, run, budget, *condition)
    selection = Selection.of(recording.engine_name, time=time, sites=sites, events=events)
    seen = _Observer(recording, selection, room)
    with ExitStack() as stack:
        writer = None
        if out is None:
            for _ in seen.watch(progress):
                pass
        elif is_parquet(out):
            writer = stack.enter_context(parquet.writing(out))
            for piece in seen.watch(progress):
                writer.append(piece)
        else:
            write_csv(seen.watch(progress), out)
        chosen = recording.engine_name, recording.leap_window
        origin = (model, network.template, seed, *chosen, budget, __version__)
        trajectory = Trajectory(*origin, run, *condition, **seen.results())
        if writer:
            trajectory.describe(writer)
    if trajectory.status != "finished":
        warnings.warn(f"Run {run} is {trajectory.status}.", UnfinishedWarning, stacklevel=2)
    return trajectory


class _Observer:
    """Keeps what a trajectory holds, as the events stream past."""

    def __init__(self, recording: Recording, selection: Selection, room: int) -> None:
        self._recording, self._selection, self._room = recording, selection, room
        self._kept = [recording.no_rows()]
        self._overview = Overview(recording.network, self._kept[0])
        self._state = first_state(recording.network, recording.engine_name)
        self._before: State | None = None
        self._selected = 0
        self._discards = np.zeros(2, dtype=np.int64)

    def watch(self, progress: bool | None) -> Iterator[pd.DataFrame]:
        """Every selected row, in at least one piece."""
        network = self._recording.network
        is_impossible = self._selection.warn_if_impossible(network)
        with progress_bar("sites replayed", network.length, progress) as report:
            for piece in self._recording.pieces():
                rows = self._selection.rows(piece)
                if len(rows):
                    if self._before is None:
                        earlier = piece.iloc[: rows[0]]
                        self._before = state_after(self._state, earlier, network.model)
                    if self._selected < self._room:
                        self._kept.append(piece.iloc[rows[: self._room - self._selected]])
                    self._selected += len(rows)
                    yield piece if len(rows) == len(piece) else piece.iloc[rows]
                self._overview.take(piece)
                self._discards += count_discards(piece, network)
                self._state = state_after(self._state, piece, network.model)
                report(self._state.length)
        if not self._selected:
            if self._state.state == RELEASED and not is_impossible:
                self._selection.warn_of_no_rows(piece)
            yield self._kept[0]

    def results(self) -> dict[str, Any]:
        """The rest of a `Trajectory`, once the run has been watched."""
        network, outcome, last = self._recording.network, self._recording.outcome(), self._state
        codes = alphabet.encode(last.copy, network.model.copy_letters, "The copy")
        wrong = np.zeros(network.length + 1, dtype=bool)
        wrong[1 : last.length + 1] = network.wrong[network.kinds[1 : last.length + 1], codes]
        sites = {
            "length": np.arange(network.length + 1),
            "error": wrong,
            "time": outcome.site_time,
            "visits": outcome.site_visits,
            "removed_errors": outcome.wrong_additions - wrong,
            "deepest_backtrack": self._overview.deepest_backtrack,
        }
        return outcome.totals | {
            "status": STATUS_NAMES[outcome.status],
            "errors": int(wrong.sum()),
            "copy": last.copy,
            "before": self._before or last,
            "selected": self._selected,
            "rows_in_run": last.event,
            "_discards": self._discards.tolist() if "step" in self._kept[0] else None,
            "_spans": self._selection.spans,
            "_table": pd.concat(self._kept, ignore_index=True),
            "_sites": pd.DataFrame(sites),
            "_outline": self._overview.outline,
        }
