"""Replays one run of an ensemble, in bounded memory."""

import warnings
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd

from copolymer import alphabet, values
from copolymer.files import PathLike, check_writable
from copolymer.limits import MAX_RUNS
from copolymer.model import Model
from copolymer.network import build_network
from copolymer.progress import progress_bar
from copolymer.template import Template
from copolymer.version import __version__
from gillespie import parquet
from gillespie.engines import budget_or_default, choose_engine
from gillespie.event_table import Recorder, counter_column
from gillespie.outline import Overview
from gillespie.selection import Selection, Span
from gillespie.simulation import UnfinishedWarning
from gillespie.state import State, state_after
from gillespie.tally import COLUMNS, FINISHED, STATUS_NAMES
from gillespie.trajectory import Trajectory
from gillespie.walker import CLOCK, DWELL, ENERGY, FROM_BELOW, STEPS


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
    max_rows: int = 5_000_000,
    out: PathLike | None = None,
    budget: float | None = None,
    leap_window: int | None = None,
    progress: bool | None = None,
) -> Trajectory:
    """Run number `run` of the ensemble with this seed, without the others.

    `time`, `sites` (the copy's length) and `events` are windows (first, last), inclusive, with
    None for an open end. The trajectory's table holds up to `max_rows` of the rows within them.
    `out`, a Parquet file, gets all those rows as they come, however many.
    """
    run = values.whole_number("run", run, 0, MAX_RUNS - 1)
    room = values.whole_number("max_rows", max_rows, 0, 10**10)
    seed = values.seed_or_fresh(seed)
    if out is not None:
        check_writable(out, ".parquet")
    network = build_network(model, template)
    budget = budget_or_default(budget, network)
    chosen = choose_engine(network, engine, leap_window)
    selection = Selection.of(counter_column(chosen.name), time, sites, events)
    recorder = Recorder(chosen, seed, run, budget)
    kept = [recorder.no_rows()]
    overview = Overview(network, kept[0])
    state = State(time=0.0 if chosen.name == "direct" else None)
    before, selected = None, 0
    with ExitStack() as stack:
        report = stack.enter_context(progress_bar("sites replayed", network.length, progress))
        writer = stack.enter_context(parquet.writing(out)) if out is not None else None
        for piece in recorder.pieces():
            rows = selection.rows(piece)
            if len(rows) and before is None:
                before = state_after(state, piece.iloc[: rows[0]], model.copy_letters)
            if len(rows) and writer:
                writer.append(piece.iloc[rows])
            if len(rows) and selected < room:
                kept.append(piece.iloc[rows[: room - selected]])
            selected += len(rows)
            overview.take(piece)
            state = state_after(state, piece, model.copy_letters)
            report(state.length)
        origin = (model, network.template, seed, chosen.name, chosen.window, budget, __version__)
        trajectory = Trajectory(
            *origin,
            run=run,
            **_results(recorder, state, overview),
            table=pd.concat(kept, ignore_index=True),
            _before=before or state,
            _selected=selected,
            _rows_in_run=state.event,
        )
        if writer:
            writer.append(kept[0])
            trajectory._describe(writer)
    if trajectory.status != "finished":
        warnings.warn(f"Run {run} is {trajectory.status}.", UnfinishedWarning, stacklevel=2)
    return trajectory


def _results(recorder: Recorder, last: State, overview: Overview) -> dict[str, Any]:
    network, walker = recorder.engine.network, recorder.walker
    finished = recorder.block.status[0] == FINISHED
    arrivals = walker.arrivals.reshape(-1, network.letters, network.letters, 2)[:-1]
    wrong = network.wrong[network.kinds[:-1]]
    in_copy = np.zeros(network.length + 1, dtype=bool)
    codes = alphabet.encode(last.copy, network.model.copy_letters, "The copy")
    in_copy[1 : last.length + 1] = codes != network.template_codes[: last.length]
    site_time = walker.site_time[:-1].copy()
    visits = arrivals.sum(axis=(1, 2, 3), dtype=float)
    if finished:
        totals = recorder.block.rows[0].tolist()
    elif recorder.engine.name == "direct":
        site_time[last.length] += walker.totals[DWELL]
        time = walker.totals[CLOCK] + walker.totals[DWELL]
        totals = [time, visits.sum(), walker.place[STEPS], 0, walker.totals[ENERGY]]
    else:  # a leap run draws these only once it has finished
        site_time[:], totals = np.nan, [np.nan] * len(COLUMNS)
    with np.errstate(invalid="ignore"):
        made = (arrivals[..., FROM_BELOW].sum(axis=1, dtype=float) * wrong).sum(axis=1)
    sites = pd.DataFrame(
        {
            "length": np.arange(network.length + 1),
            "error": in_copy,
            "time": site_time,
            "visits": visits,
            "removed_errors": made - in_copy,
            "deepest_backtrack": overview.deepest_backtrack,
        }
    )
    return dict(zip(COLUMNS, map(float, totals), strict=True)) | {
        "errors": int(in_copy.sum()),
        "copy": last.copy,
        "status": STATUS_NAMES[recorder.block.status[0]],
        "sites": sites,
        "outline": overview.outline,
    }
