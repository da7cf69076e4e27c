"""Runs an ensemble."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from copolymer.model import Model
from copolymer.rates.network import build_network
from copolymer.support import values
from copolymer.support.limits import MAX_RUNS
from copolymer.support.progress import progress_bar
from copolymer.template import Template
from copolymer.version import __version__
from gillespie.engines.choice import budget_or_default, choose_engine, copies_or_default
from gillespie.ensemble import Ensemble
from gillespie.parallel.runner import Gathered, Job, run_on_threads
from gillespie.parallel.stopping import SUPERVISOR, UnfinishedWarning


def simulate(
    model: Model,
    template: Template | str,
    runs: int = 1000,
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
) -> Ensemble:
    """Copy the template `runs` times, exactly. Run k depends on `seed` and k alone.

    Ctrl-C returns the runs finished so far, with `interrupted` set. Unfinished runs raise an
    `UnfinishedWarning`.

    Args:
        model: What to simulate.
        template: What it copies.
        runs: How many runs to make.
        seed: Fixes the runs. By default, a fresh one.
        region: The first and last site of the error, velocity and spectrum, from 1, as (A, B) or
            "A:B". It changes no run.
        engine: "direct", "leap", or "auto", which takes "direct" where that is affordable.
        threads: How many to use, by default one for each core. It changes no result.
        budget: Stops a run after this many events, or coarse steps for "leap".
        keep_copies: Whether to keep each run's copy. By default, up to 5×10^7 letters in all.
        leap_window: The sites over which "leap" sums flicker. By default, the fewest affordable.
        progress: Whether to show a progress bar. By default, where someone is watching.
        scheduler: A Dask address or client, in place of threads.
    """
    runs = values.whole_number("runs", runs, 1, MAX_RUNS)
    seed = values.seed_or_fresh(seed)
    network = build_network(model, template, region)
    keep_copies = copies_or_default(keep_copies, runs, network)
    budget = budget_or_default(budget, network)
    job = Job(choose_engine(network, engine, leap_window), runs, seed, budget, keep_copies)
    ensemble = run_job(job, threads, progress, scheduler)
    supervisor = SUPERVISOR.get()
    if ensemble.shortfall and not (supervisor and supervisor.reports_shortfall):
        warnings.warn(ensemble.shortfall, UnfinishedWarning, stacklevel=2)
    return ensemble


def run_job(
    job: Job, threads: int | None, progress: bool | None, scheduler: Any = None
) -> Ensemble:
    """Make a job's runs. The caller reports any `shortfall`."""
    if supervisor := SUPERVISOR.get():
        threads, progress = supervisor.threads if threads is None else threads, False
    threads = values.threads_or_all(threads)
    with progress_bar(f"{job.engine.name} runs", job.runs, progress) as report:
        if scheduler is None:
            return _ensemble(job, run_on_threads(job, threads, report))
        from gillespie.parallel.cluster import run_on_cluster

        return _ensemble(job, run_on_cluster(job, scheduler, report))


def _ensemble(job: Job, gathered: Gathered) -> Ensemble:
    if not gathered.parts:
        gathered.add(job.new_block((0, 0)))
    engine, network = job.engine, job.engine.network
    origin = (network.model, network.template, job.seed, engine.name, engine.window, job.budget)
    run, status, rows, copies, regional = map(np.concatenate, zip(*gathered.parts, strict=True))
    return Ensemble(
        *origin,
        __version__,
        job.runs,
        gathered.interrupted,
        run,
        status,
        rows,
        copies,
        gathered.sums,
        *((network.region, regional) if network.has_region else (None, None)),
    )
