"""Runs a sweep: checks it, takes what its journal holds, and does the rest."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import pandas as pd

from copolymer.io.files import PathLike, check_writable
from copolymer.io.tables import TABLE_SUFFIXES, write_table
from copolymer.model import Model, check_is_model
from copolymer.support import values
from copolymer.support.progress import progress_bar
from copolymer.template import Template, as_template
from copolymer.version import __version__
from gillespie.parallel.stopping import UnfinishedWarning
from validation.sweeps.dispatch import dispatch
from validation.sweeps.fingerprint import describe_function, describe_template, digest
from validation.sweeps.grid import Grid, keys_of, points_of, seed_of
from validation.sweeps.journal import FORMAT_VERSION, open_journal
from validation.sweeps.options import options_of, region_of
from validation.sweeps.point_model import check_names
from validation.sweeps.table import tidy_table, verdict_of
from validation.sweeps.tasks import COLUMNS, FAILED, PENDING, Function, Order, Row, Theory, Work
from validation.sweeps.theory_table import predictions_by_point
from validation.sweeps.together import family_of, numeric_names
from validation.verdict.planning import DEFAULT_ALPHA


def sweep(
    model: Model,
    template: Template | str,
    grid: Grid,
    task: str | Function | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    alpha: float = DEFAULT_ALPHA,
    budget: float | None = None,
    region: tuple[int, int] | str | None = None,
    theory: Theory | PathLike | pd.DataFrame | None = None,
    tolerance: float | str | None = None,
    max_runs: int | None = None,
    require: Sequence[str] | str | None = None,
    out: PathLike | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Do a task at each point of a grid.

    Ctrl-C or SIGTERM returns the table so far, with a warning. The other points are then
    "pending", `attrs["interrupted"]` is set, and `out` is not written.

    Args:
        model: The copier, whose parameters the points change.
        template: What it copies.
        grid: {name: values} for their product, or a list of {name: value}, or a DataFrame with a
            row for each point. A name is a parameter, an entry such as `dg_pair[0][1]`, a rate
            such as `steps.bind.forward`, `length`, `composition`, `composition[1]` or
            `template_seed`. A parameter that ends in "*" is scaled, and one in "+" is shifted.
        task: "solve", "simulate", "validate", or `function(model, template, seed)`, which returns
            a dict of numbers. The default is "validate" with a theory, and otherwise "solve".
        runs: The runs at each point. The default is 1,000, or with a tolerance as many as it takes.
        seed: A point's seed depends on this and on the point's values alone. By default it is
            that of the journal, or else fresh.
        engine: "direct", "leap", or "auto", which takes "direct" where that is affordable.
        alpha: The false-alarm rate of the whole grid.
        budget: The events after which a run is stopped.
        region: The sites that error and velocity cover, as (A, B) or "A:B", from 1.
        theory: An outside theory to judge. Either `function(model, template)`, which returns
            predictions such as {"error": 0.1}, or a table or file with a column for each varied
            name and for each prediction.
        tolerance: A share such as "5%". A point agrees if the truth is shown to be that close.
        max_runs: The most runs that a tolerance may take at one point.
        require: Quantities, such as "error", that must be resolved for a point to agree.
        out: A .csv or .parquet file for the table. Points are saved to `out` + ".journal" as they
            finish, and the same call resumes.
        threads: How many cores to use. By default, all that the job was given.
        scheduler: A Dask address or client, to work on a cluster.
        progress: Whether to draw a progress bar. By default, in a terminal or a notebook.

    Returns:
        A row for each point, in the grid's order. `status` is "ok", "unfinished" or "failed", and
        `message` says why. A matrix appears as JSON text. `attrs` holds the inputs and the seed.
    """
    check_is_model(model)
    template = as_template(template).spelt(model.template_letters)
    threads = values.threads_or_all(threads)
    chosen_seed = values.seed_or_fresh(seed)
    points = points_of(grid, model)
    names = tuple(dict.fromkeys(name for point in points for name in point))
    check_names(names, model)
    if task is None:
        task = "solve" if theory is None and tolerance is None else "validate"
    given: dict[str, Any] = {"runs": runs, "engine": engine, "alpha": alpha, "budget": budget}
    given |= {"theory": theory, "tolerance": tolerance, "max_runs": max_runs, "require": require}
    given["region"] = region_of(region, model, template, names)
    options, keys = options_of(task, given, len(points)), keys_of(points)
    claims: Any = theory
    if theory is not None and not callable(theory):
        claims = dict(zip(keys, predictions_by_point(theory, names, points), strict=True))
    numeric = numeric_names(names, points) if task == "solve" else ()
    work = Work(model, template, task, options, names, claims, numeric)
    rows: dict[str, Row] = {}
    failures: Counter[str] = Counter()
    with ExitStack() as stack:
        journal = None
        if out is not None:
            check_writable(out, *TABLE_SUFFIXES)
            journal = stack.enter_context(open_journal(out))
            if seed is None and journal.inputs:
                chosen_seed = journal.inputs.get("seed", chosen_seed)
        inputs = _inputs(work, chosen_seed)
        if journal:
            journal.begin(inputs)
            rows = {key: journal.rows[key] for key in keys if key in journal.rows}
        resumed = len(rows)
        orders = [
            Order(key, point, seed_of(chosen_seed, key))
            for key, point in zip(keys, points, strict=True)
            if key not in rows
        ]
        if numeric:
            orders.sort(key=lambda order: family_of(order.point, numeric))
        with progress_bar("points", len(points), progress) as report:

            def keep(new: dict[str, Row]) -> None:
                failures.update(row.pop("cause") for row in new.values() if row["status"] == FAILED)
                if journal:  # a failure may be the machine's, so it is tried again on resuming
                    journal.add({key: row for key, row in new.items() if row["status"] != FAILED})
                rows.update(new)
                report(len(rows))

            if orders:
                dispatch(work, orders, threads, scheduler, keep)
        in_order = [rows.get(key, {"status": PENDING, "message": "Interrupted."}) for key in keys]
        table = tidy_table(names, points, COLUMNS[task] if isinstance(task, str) else (), in_order)
        interrupted = len(rows) < len(points)
        table.attrs = {"format_version": FORMAT_VERSION, "varied": list(names)}
        table.attrs.update(inputs, interrupted=interrupted)
        if task == "validate":
            table.attrs |= {"alpha": float(alpha), "verdict": verdict_of(table)}
        if out is not None and not interrupted:
            write_table(table, out)
    table.attrs |= {"resumed": resumed, "failures": dict(failures)}
    if interrupted:
        message = f"Interrupted with {len(rows):,} of {len(points):,} points finished."
        warnings.warn(message, UnfinishedWarning, stacklevel=2)
    return table


class _Constant(dict[str, Any]):
    """pandas copies a table's attrs at every operation, and a site table can be long."""

    def __deepcopy__(self, _: Any) -> _Constant:
        return self


def _inputs(work: Work, seed: int) -> dict[str, Any]:
    """All that a point's row depends on, besides the point."""
    inputs = {
        "version": __version__,
        "task": work.task if isinstance(work.task, str) else describe_function(work.task),
        "model": _Constant(work.model.to_dict()),
        "template": values.plain(describe_template(work.template)),
        **{{"alpha": "alpha_per_point"}.get(n, n): value for n, value in work.options.items()},
    }
    if callable(work.theory):
        inputs["theory"] = describe_function(work.theory)
    elif work.theory is not None:
        inputs["theory"] = (
            f"table {digest(sorted((k, v.to_csv(index=False)) for k, v in work.theory.items()))}"
        )
    return inputs if work.task == "solve" else inputs | {"seed": seed}
