"""Runs a sweep: checks it, takes what its journal holds, and does the rest."""

from __future__ import annotations

import warnings
from collections import Counter
from contextlib import ExitStack
from typing import Any

import pandas as pd

from copolymer.io.files import PathLike, check_writable
from copolymer.io.tables import TABLE_SUFFIXES, write_table
from copolymer.model import Model, check_is_model
from copolymer.support import values
from copolymer.support.errors import InputError
from copolymer.support.progress import progress_bar
from copolymer.template import Template, as_template
from copolymer.version import __version__
from gillespie.parallel.stopping import UnfinishedWarning
from validation.sweeps import OF_SWEEPS
from validation.sweeps.dispatch import dispatch
from validation.sweeps.fingerprint import describe_function, describe_template, digest
from validation.sweeps.grid import Grid, Point, keys_of, points_of, seed_of
from validation.sweeps.journal import FORMAT_VERSION, Journal, open_journal
from validation.sweeps.point_model import check_names
from validation.sweeps.solve_together import family_of, numeric_names
from validation.sweeps.table import tidy_table, verdict_of
from validation.sweeps.task_options import (
    checked_task,
    keywords_of,
    keywords_of_the_limit,
    region_of,
)
from validation.sweeps.tasks import (
    FAILED,
    PENDING,
    Function,
    Order,
    Row,
    Theory,
    Work,
)
from validation.sweeps.theory_table import predictions_by_point
from validation.verdict.options import Options, takes_options

# A table's file is the same however often its sweep was resumed.
_OF_THIS_CALL = ("resumed", "redone", "failures")


@takes_options(OF_SWEEPS)
def sweep(
    model: Model,
    template: Template | str,
    grid: Grid,
    task: str | Function | None = None,
    *,
    theory: Theory | PathLike | pd.DataFrame | None = None,
    long: bool = False,
    precision: float | str | None = None,
    out: PathLike | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Do a task at each point of a grid.

    The table has a row for each point, in the grid's order. `status` is "ok", "unfinished" or
    "failed", and `message` says why. A matrix appears as JSON text. `attrs` holds the inputs.

    `alpha` holds for the whole grid, and the counts of runs for each point. Without a tolerance, a
    point gets 1,000 runs by default. Its seed depends only on its values and on `seed`, which by
    default is the journal's if there is one.

    Ctrl-C or SIGTERM returns the table so far, with a warning. The other points are then
    "pending", `attrs["interrupted"]` is set, and `out` is not written.

    Args:
        model: The copier, whose parameters the points change.
        template: What it copies.
        grid: {name: values} for their product, in which the last name varies fastest, or a list
            of {name: value}, or a DataFrame with a row for each point. A name is a parameter, an
            entry such as `dg_pair[0][1]` or `k_pol[:][1]`, a rate such as `steps.bind.forward`,
            `length`, `composition`, `composition[1]` or `template_seed`. A parameter that ends in
            "*" is scaled, and one in "+" is shifted.
        task: "solve", "simulate", "validate", or `function(model, template, seed)`, which returns
            a dict of numbers. The default is "validate" with a theory or a tolerance, and
            otherwise "solve".
        theory: An outside theory to judge. Either `function(model, template)`, which returns
            predictions such as {"error": 0.1}, or a table or file with a column for each varied
            name and for each prediction. Those for single sites need a column `site`.
        long: Whether solving also gives the limit of `analytic.solve_long`, in columns such as
            `long_velocity` and `long_velocity_se`.
        precision: The largest standard error of that limit, as a share. The default is 0.001.
        out: A .csv or .parquet file for the table. Points are saved to `out` + ".journal" as they
            finish, and the same call resumes.
    """
    for name in options.keys() - set(OF_SWEEPS):
        raise TypeError(f"sweep() got an unexpected keyword argument {name!r}")
    check_is_model(model)
    template = as_template(template).spelt(model.template_letters)
    listed = points_of(grid, model)
    points = dict(zip(keys_of(listed), listed, strict=True))
    names = tuple(dict.fromkeys(name for point in listed for name in point))
    check_names(names, model)
    task = checked_task(task, options | {"theory": theory})
    checked = Options(theory=theory, **options)
    region = region_of(checked.region, model, template, names)
    keywords = keywords_of(task, checked, region, len(points))
    keywords |= keywords_of_the_limit(task, long, precision)
    numeric = numeric_names(names, listed) if task == "solve" and not long else ()
    claims: Any = theory
    if theory is not None and not callable(theory):
        claims = dict(zip(points, predictions_by_point(theory, names, listed), strict=True))
    work = Work(model, template, task, keywords, names, claims, numeric)
    for name in set(names) & {*work.columns, "status", "message"}:
        raise InputError(f"{name} is also a column of the results. Rename that parameter.")
    with ExitStack() as stack:
        journal, seed = None, checked.seed
        if out is not None:
            check_writable(out, *TABLE_SUFFIXES)
            journal = stack.enter_context(open_journal(out))
            if seed is None and journal.inputs:
                seed = journal.inputs.get("seed")
        table = _table(work, points, values.seed_or_fresh(seed), checked, journal)
        if out is not None and not table.attrs["interrupted"]:
            stored = table.copy(deep=False)
            stored.attrs = {n: fact for n, fact in table.attrs.items() if n not in _OF_THIS_CALL}
            write_table(stored, out)
    if table.attrs["interrupted"]:
        done = (table["status"] != PENDING).sum()
        message = f"Interrupted with {done:,} of {len(points):,} points finished."
        warnings.warn(message, UnfinishedWarning, stacklevel=2)
    return table


def _table(
    work: Work, points: dict[str, Point], seed: int, options: Options, journal: Journal | None
) -> pd.DataFrame:
    inputs, stored = _inputs(work, seed), {}
    if journal:
        journal.begin(inputs)
        stored = {key: journal.rows[key] for key in points if key in journal.rows}
    # A point's seed gives the same runs again, and with them the columns that its row lacks.
    rows = {key: row for key, row in stored.items() if work.is_complete(row)}
    redone = len(stored) - len(rows)
    orders = [Order(k, point, seed_of(seed, k)) for k, point in points.items() if k not in rows]
    if work.numeric:
        orders.sort(key=lambda order: family_of(order.point, work.numeric))
    failures: Counter[str] = Counter()
    with progress_bar("points", len(points), options.progress) as report:

        def keep(new: dict[str, Row]) -> None:
            failures.update(row.pop("cause") for row in new.values() if row["status"] == FAILED)
            if journal:  # a failure may be the machine's, so it is tried again on resuming
                journal.add({key: row for key, row in new.items() if row["status"] != FAILED})
            rows.update(new)
            report(len(rows))

        if orders:
            dispatch(work, orders, values.threads_or_all(options.threads), options.scheduler, keep)
    in_order = [rows.get(key, {"status": PENDING, "message": "Interrupted."}) for key in points]
    table = tidy_table(work.names, list(points.values()), work.columns, in_order)
    table.attrs = {"format_version": FORMAT_VERSION, "varied": list(work.names)}
    table.attrs.update(inputs, interrupted=len(rows) < len(points))
    if work.task == "validate":
        table.attrs.update(alpha=options.alpha, verdict=verdict_of(table))
    table.attrs.update(resumed=len(stored), redone=redone, failures=dict(failures))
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
