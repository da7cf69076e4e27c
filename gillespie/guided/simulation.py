"""Makes guided runs."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copolymer.model import Model
from copolymer.rates.network import Network, build_network
from copolymer.support import values
from copolymer.support.errors import InputError
from copolymer.support.limits import MAX_RUNS
from copolymer.support.progress import progress_bar
from copolymer.template import Template
from copolymer.version import __version__
from gillespie.engines.choice import budget_or_default, copies_or_default
from gillespie.guided.aims import even_aims, spread_aims
from gillespie.guided.course import Allowance, plan_course
from gillespie.guided.ensemble import GuidedEnsemble
from gillespie.guided.job import GuidedJob, run_batches
from gillespie.guided.steering import FALLBACK
from gillespie.parallel.stopping import SUPERVISOR, UnfinishedWarning

USUAL_RUNS = 10_000
# A coarser chain gives the same estimates, so a finer one is taken only where it is cheap.
ALLOWANCES = Allowance(per_run=1000, per_site=0), Allowance(per_run=2000, per_site=30)


def simulate_guided(
    model: Model,
    template: Template | str,
    guide: Mapping[str, ArrayLike],
    runs: int = USUAL_RUNS,
    seed: int | None = None,
    *,
    region: tuple[int, int] | str | None = None,
    engine: str = "auto",
    threads: int | None = None,
    budget: float | None = None,
    keep_copies: bool | None = None,
    leap_window: int | None = None,
    progress: bool | None = None,
    scheduler: Any = None,
) -> GuidedEnsemble:
    """Measure the error, however rare, with runs that are steered to one and weighted for it.

    Run k depends on `seed` and k alone. Ctrl-C returns the runs finished so far, with
    `interrupted` set. Unfinished runs raise an `UnfinishedWarning`.

    Args:
        model: What to simulate.
        template: What it copies.
        guide: From `analytic.build_guide`. A wrong one costs precision, and nothing else.
        runs: How many runs to make.
        seed: Fixes the runs. By default, a fresh one.
        region: The first and last site whose errors count, from 1, as (A, B) or "A:B".
        engine: "direct" fires every reaction, and "leap" walks between completed states. "auto"
            takes "direct" where that is cheap.
        threads: How many to use, by default one for each core. It changes no result.
        budget: Stops a run after this many events, or coarse steps for "leap".
        keep_copies: Whether to keep each run's copy. By default, up to 5×10^7 letters in all.
        leap_window: 1 follows every addition and removal. Any wider window sums them all, and
            adds only the letters that stay. By default, 1 where that is affordable.
        progress: Whether to show a progress bar. By default, where someone is watching.
        scheduler: A Dask address or client, in place of threads.
    """
    if guide is None:
        raise InputError("guide is missing. Make one with analytic.build_guide(model, template).")
    network = build_network(model, template, region)
    options = (engine, threads, budget, keep_copies, leap_window, progress, scheduler)
    ensemble = guided_runs(network, guide, runs, seed, *options)
    supervisor = SUPERVISOR.get()
    if ensemble.shortfall and not (supervisor and supervisor.reports_shortfall):
        warnings.warn(ensemble.shortfall, UnfinishedWarning, stacklevel=2)
    return ensemble


def guided_runs(
    network: Network,
    guide: Mapping[str, ArrayLike],
    runs: int,
    seed: int | None,
    engine: str = "auto",
    threads: int | None = None,
    budget: float | None = None,
    keep_copies: bool | None = False,
    leap_window: int | None = None,
    progress: bool | None = None,
    scheduler: Any = None,
) -> GuidedEnsemble:
    """`simulate_guided` on a network. The caller reports any `shortfall`."""
    runs, seed = values.whole_number("runs", runs, 1, MAX_RUNS), values.seed_or_fresh(seed)
    if supervisor := SUPERVISOR.get():
        threads, progress = supervisor.threads if threads is None else threads, False
    threads, budget = values.threads_or_all(threads), budget_or_default(budget, network)
    keep_copies = copies_or_default(keep_copies, runs, network)
    plan = plan_course(network, guide, spread_aims, engine, leap_window, ALLOWANCES, even_aims)
    job = GuidedJob(plan.course, runs, seed, budget, keep_copies)
    with progress_bar("guided runs", runs, progress) as report:
        batch, interrupted = run_batches(job, threads, scheduler, report)
    # Half of the runs follow the fallback, whose h is right. That bounds every weight.
    aims = plan.course.aims
    ceiling = 2 * plan.chances / np.where(aims[FALLBACK] > 0, aims[FALLBACK], 1.0)
    return GuidedEnsemble(
        *(network.model, network.template, seed, plan.engine, plan.window, budget, __version__),
        requested=runs,
        interrupted=interrupted,
        region=network.region if network.has_region else None,
        _rows=batch.rows,
        _copies=batch.copies,
        _aimed=aims.mean(axis=0),
        _ceiling=ceiling,
    )
