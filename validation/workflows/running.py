"""Solves, simulates and compares in one call."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import analytic
from analytic.solver.small_jobs import one_off
from copolymer.model import Model
from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_RUNS
from copolymer.template import Template
from gillespie.engines.choice import budget_or_default, choose_engine
from validation.report.reports import Report
from validation.verdict import planning
from validation.verdict.judging import judge
from validation.workflows.comparison import check_reading_options, conclude, expect, observe
from validation.workflows.plan import cost_in_words, make_plan
from validation.workflows.trial import Trial

_CLASHES = (
    *(("samples", name) for name in ("runs", "theory", "max_runs", "guided")),
    *(("event_log", name) for name in ("samples", "runs", "theory", "max_runs", "guided")),
    *(("event_log", name) for name in ("tolerance", "region")),
    ("tolerance", "precision"),
    ("runs", "max_runs"),
)


@one_off()
def validate(
    model: Model,
    template: Template | str,
    runs: int | None = None,
    seed: int | None = None,
    *,
    alpha: float = planning.DEFAULT_ALPHA,
    precision: float | str | None = None,
    engine: str = "auto",
    samples: Any = None,
    theory: Any = None,
    event_log: Any = None,
    tolerance: float | str | None = None,
    max_runs: int | None = None,
    region: tuple[int, int] | str | None = None,
    require: Sequence[str] | str | None = None,
    guided: bool | None = None,
    columns: Sequence[str] | Mapping[str, str] | str | None = None,
    finished: Sequence[str] | str | None = None,
    suspects: bool = True,
    threads: int | None = None,
    budget: float | None = None,
    leap_window: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    announce: Callable[[str], None] | None = None,
) -> Report:
    """Solve the model, simulate it, and compare the two.

    Args:
        model: The copier.
        template: What it copies.
        runs: How many plain runs to make. By default, a few seconds' worth.
        seed: The runs depend on it alone. By default it is fresh, and the report gives it.
        alpha: If both sides are right, "disagree" has at most this chance.
        precision: A share such as "0.5%". It picks the runs that catch that deviation in error,
            time and visits with 90% power. What `require` names must be resolved this finely.
        engine: "direct", "leap", or "auto", which takes "direct" where that is affordable.
        samples: Another simulator's runs, as a table or a file, to be judged in place of ours.
        theory: Another theory's numbers, as a dict, table or file, to be judged in place of ours.
        event_log: Another simulator's events, as a table or a file, to be judged one by one. Its
            columns are run, time, step, direction, site and monomer. A `Trajectory` will do.
        tolerance: A share such as "5%". The verdict is then "agree" if the truth is shown to be
            that close to the theory, and "disagree" if it is shown to be further off. Without
            `runs`, runs are added until they can tell.
        max_runs: The most plain runs that a tolerance may call for. By default, about half a
            minute's worth for one core.
        region: The sites, as (A, B) or "A:B", that error and velocity cover.
        require: Quantities, as in "error,time". Unless they are tested, the verdict is
            "inconclusive".
        guided: Whether to add guided runs. By default they are added when plain ones cannot
            resolve the error to `precision`, or to 10%.
        columns: Names for the columns of a table without a header, or renames as in "time=t_end".
        finished: Further values of an outside table's `status` that mean success.
        suspects: Whether to search for the cause of a disagreement.
        threads: How many to use, by default one for each core. No result depends on it.
        budget: A run is stopped after this many events, or coarse steps for "leap".
        leap_window: The sites over which "leap" sums flicker.
        scheduler: A Dask address or client to run on.
        progress: Whether to show a progress bar. By default, on a terminal.
        announce: It is told the expected cost before the simulation starts.
    """
    alpha = planning.checked_alpha(alpha)
    given: dict[str, Any] = {
        "runs": runs,
        "precision": precision,
        "tolerance": tolerance,
        "max_runs": max_runs,
    }
    given |= {"samples": samples, "theory": theory, "require": require, "guided": guided}
    given |= {"event_log": event_log, "region": region, "columns": columns, "finished": finished}
    options = checked_options(given)
    seed, cores = values.seed_or_fresh(seed), values.threads_or_all(threads)
    solution = analytic.solve(model, template, region=region)
    expected = expect(solution, theory, columns, options["tolerance"], options["precision"])
    if event_log is not None:
        from validation.event_logs import judge_log

        judgement = judge_log(event_log, expected, alpha, options["require"], columns, suspects)
    elif samples is not None:
        observed = observe(samples, solution, columns, finished)
        judgement = judge(observed, expected, alpha, options["require"])
    else:
        budget = budget_or_default(budget, solution.network)
        chosen = choose_engine(solution.network, engine, leap_window)
        sizes = options["runs"], options["max_runs"]
        plan = make_plan(expected, chosen, alpha, *sizes, guided, options["require"])
        if announce:
            announce(cost_in_words(plan, chosen, solution, seed, cores))
        trial = Trial(solution, chosen, budget, seed, threads, progress, scheduler)
        judgement = trial.carry_out(plan, expected, alpha, options["require"])
        if runs is None and tolerance is not None:
            request = judgement.request._replace(max_runs=plan.plain[-1])
            judgement = dataclasses.replace(judgement, request=request)
    return conclude(judgement, suspects, given)


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Refuses options of `validate` that clash, and gives its counts, shares and requirements."""
    given = {name: value for name, value in options.items() if value is not None}
    required = planning.checked_requirements(given.get("require"))
    # With fixed runs, a precision can only say how finely a requirement must be met.
    idle_precision = [
        (name, "precision") for name in ("runs", "samples", "event_log") if not required
    ]
    for first, second in (*_CLASHES, *idle_precision):
        if first in given and second in given and given[second] is not False:
            raise InputError(f"{first} and {second} do not go together. Give only one of them.")
    if "max_runs" in given and "tolerance" not in given:
        raise InputError("max_runs limits the runs that a tolerance adds. Give runs, or tolerance.")
    if not isinstance(given.get("guided", True), bool):
        raise InputError(f"guided = {shown(given['guided'])} is not allowed. Give true or false.")
    check_reading_options(given)
    checked: dict[str, Any] = dict.fromkeys(("runs", "max_runs", "precision", "tolerance"))
    for name in [name for name in checked if name in given]:
        if name.endswith("runs"):
            checked[name] = values.whole_number(name, given[name], 1, MAX_RUNS)
        else:
            checked[name] = planning.checked_share(name, given[name])
    return checked | {"require": required}
