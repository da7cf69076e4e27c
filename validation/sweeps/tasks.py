"""The work done at one point, which gives one row."""

from __future__ import annotations

import numbers
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

import analytic
import gillespie
from analytic.endless.limit import solve_long
from copolymer.model import Model
from copolymer.support.errors import InputError, shown
from copolymer.support.values import plain
from copolymer.template import Template
from gillespie.parallel.pools import WorkerDeath
from gillespie.parallel.stopping import Stopped, Supervisor, supervised
from validation.sweeps.grid import Point
from validation.sweeps.point_model import copier_at
from validation.sweeps.solve_together import solve_together
from validation.workflows import one_model

Row: TypeAlias = dict[str, Any]
Function: TypeAlias = Callable[[Model, Template, int], Mapping[str, Any]]
Theory: TypeAlias = Callable[[Model, Template], Any]

OK, UNFINISHED, FAILED, PENDING = ("ok", "unfinished", "failed", "pending")
_BATCH_SECONDS = 0.1

_COMPARED = ("error", "time", "visits", "events", "velocity")
_MEANS = ("error", "time", "visits", "events", "free_energy", "velocity")
TEXT_COLUMNS = ("engine", "verdict", "untested")
COLUMNS = {
    "solve": (
        *("error", "time", "log_time", "time_sd", "visits", "events"),
        *("velocity", "coarse_time", "free_energy"),
    ),
    "simulate": (*(name + end for name in _MEANS for end in ("", "_se")), "engine", "seed"),
    "validate": (
        *("verdict", "p_value"),
        *(name + end for name in _COMPARED for end in ("_theory", "_simulation", "_se")),
        *("untested", "runs", "engine", "seed"),
    ),
}
_ESTIMATED = ("velocity", "error", "time", "visits", "free_energy", "exponent")
_OF_THE_LIMIT = (
    *(name + end for name in _ESTIMATED for end in ("", "_se")),
    *("growth_drive", "velocity_drive"),
)


def columns_of(task: str | Function, long: bool) -> tuple[str, ...]:
    """Those of the results, unless only a user's function knows them."""
    if callable(task):
        return ()
    return (*COLUMNS[task], *(f"long_{name}" for name in _OF_THE_LIMIT if long))


class Order(NamedTuple):
    key: str
    point: Point
    seed: int


@dataclass(frozen=True)
class Work:
    """All that a thread or a Dask worker needs, besides the point and its seed."""

    model: Model
    template: Template
    task: str | Function
    options: dict[str, Any]
    names: tuple[str, ...]
    theory: Theory | dict[str, Any] | None = None  # a function, or predictions by key
    numeric: tuple[str, ...] = ()  # points that differ only in these are solved together

    @property
    def columns(self) -> tuple[str, ...]:
        return columns_of(self.task, "long" in self.options)

    def is_complete(self, row: Row) -> bool:
        """Whether a stored row has this release's columns. Those that compare may be absent."""
        needed = (n for n in self.columns if not n.endswith(("_theory", "_simulation", "_se")))
        return row["status"] != OK or all(name in row for name in needed)

    def rows(
        self, batch: list[Order], threads: int, should_stop: Callable[[], bool]
    ) -> dict[str, Row]:
        """The rows of as many points as a moment allows, so that none waits long to be saved."""
        rows: dict[str, Row] = {}
        if self.numeric:
            points, region = {order.key: order.point for order in batch}, self.options.get("region")
            solved = solve_together(self.model, self.template, points, self.numeric, region)
            rows = {key: {"status": OK, "message": ""} | row for key, row in solved.items()}
        deadline = time.monotonic() + _BATCH_SECONDS
        supervisor = Supervisor(should_stop, threads, isinstance(self.task, str))
        with supervised(supervisor), suppress(Stopped):
            for order in [order for order in batch if order.key not in rows]:
                rows[order.key] = self._row(order, threads)
                if time.monotonic() > deadline:
                    break
        return rows

    def _row(self, order: Order, threads: int) -> Row:
        try:
            model, template = copier_at(self.model, self.template, order.point)
            if self.task == "solve":
                return {"status": OK, "message": ""} | _solve(model, template, self.options)
            if isinstance(self.task, str):
                options = self.options | {"seed": order.seed, "threads": threads, "progress": False}
                if self.theory is not None:
                    options["theory"] = self._predictions(model, template, order.key)
                results = _TASKS[self.task](model, template, options)
            else:
                results = self._checked(self.task(model, template, order.seed), order.point)
            return {"status": OK, "message": ""} | plain(results)
        except (Exception, SystemExit) as error:
            return failure(error)

    def _predictions(self, model: Model, template: Template, key: str) -> Any:
        assert self.theory is not None
        if not callable(self.theory):
            return self.theory[key]
        try:
            predictions = self.theory(model, template)
        except (MemoryError, InputError):
            raise
        except (Exception, SystemExit) as error:  # the user's code, and so no fault of ours
            raise InputError(f"theory raised {type(error).__name__}: {error}") from error
        if not isinstance(predictions, Mapping | pd.Series | pd.DataFrame):
            raise InputError(
                f"theory returned {shown(predictions)}. Return a dict, as in {{'error': 0.1}}."
            )
        return predictions

    def _checked(self, results: Any, point: Point) -> Row:
        if not isinstance(results, Mapping):
            raise InputError(f"task returned {shown(results)}. Return a dict of numbers.")
        row = plain(dict(results))
        for name, value in row.items():
            if not isinstance(name, str) or not isinstance(value, numbers.Real | str | None):
                raise InputError(
                    f"task returned {shown(name)}: {shown(value)}. Give each name one number."
                )
            if name in ("status", "message") or (name in self.names and value != point.get(name)):
                raise InputError(f"task returned {name!r}, which is a column already. Rename it.")
            if not isinstance(value, int | str | None):
                row[name] = float(value)
        return {name: value for name, value in row.items() if name not in self.names}


def failure(error: BaseException) -> Row:
    """The row of a point that failed. Its `cause` is "input", "machine" or "code"."""
    cause = "input" if isinstance(error, InputError) else "code"
    cause = "machine" if isinstance(error, OSError | MemoryError | WorkerDeath) else cause
    kind = "" if cause == "input" else f"{type(error).__name__}: "
    return {"status": FAILED, "message": " ".join(f"{kind}{error}".split()), "cause": cause}


def _solve(model: Model, template: Template, options: dict[str, Any]) -> Row:
    solution = analytic.solve(model, template, region=options.get("region"))
    row: Row = {name: float(getattr(solution, name)) for name in COLUMNS["solve"]}
    if "long" in options:
        limit = solve_long(model, template, precision=options["precision"])
        row |= plain({f"long_{name}": getattr(limit, name) for name in _OF_THE_LIMIT})
        row["message"] = (limit.warning or "") if limit.grows else "The endless copy does not grow."
    return row


def _simulate(model: Model, template: Template, options: dict[str, Any]) -> Row:
    ensemble = gillespie.simulate(model, template, keep_copies=False, **options)
    row: Row = {"engine": ensemble.engine, "seed": ensemble.seed}
    if ensemble.shortfall:
        # The shortfall's own counts depend on when hopeless runs were given up.
        message = (
            f"Some runs overflowed or passed the budget of {ensemble.budget:,}. "
            "Raise the budget or the drive, or shorten the template."
        )
        return row | {"status": UNFINISHED, "message": message}
    sampled = {"error": "region_errors", "velocity": "region_time"}
    for name in _MEANS:
        sample, mean = ensemble.column(sampled.get(name, name)), getattr(ensemble, name)
        with np.errstate(all="ignore"):
            error = (sample.std(ddof=1) if len(sample) > 1 else np.nan) / len(sample) ** 0.5
            if name == "velocity":
                error *= mean / sample.mean()
        row[name] = mean
        row[f"{name}_se"] = error / ensemble.network.region_size if name == "error" else error
    return row


def _validate(model: Model, template: Template, options: dict[str, Any]) -> Row:
    report = one_model.validate(model, template, suspects=False, **options)
    row = {name: getattr(report, name) for name in ("verdict", "p_value", "engine", "seed", "runs")}
    claimed = report.expected.predictions
    for name, (theory, simulation) in report.totals.items():
        # Our own value must not pass for one that the outside theory did not give.
        if name in _COMPARED and (claimed is None or name in claimed):
            row |= {f"{name}_theory": theory, f"{name}_simulation": simulation}
            if estimate := report.estimates.get(name):
                row[f"{name}_se"] = estimate.standard_error
    row["untested"] = ", ".join(report.untested)
    return row | {"message": "" if report.verdict == "agree" else report.reason}


_TASKS = {"simulate": _simulate, "validate": _validate}
