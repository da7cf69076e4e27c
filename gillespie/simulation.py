"""Runs an ensemble."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copolymer.model import Model
from copolymer.rates.network import Network, build_network
from copolymer.support import values
from copolymer.support.errors import InputError
from copolymer.support.limits import MAX_RUNS, MAX_TABLE_CELLS
from copolymer.support.progress import progress_bar
from copolymer.support.times import checked_passage, checked_times
from copolymer.template import Template
from copolymer.version import __version__
from gillespie.engines.choice import budget_or_default, choose_engine, copies_or_default
from gillespie.engines.time_grid import TimeGrid
from gillespie.ensemble import Ensemble
from gillespie.parallel.job import Gathered, Job, run_on_cluster, run_on_threads
from gillespie.parallel.stopping import SUPERVISOR, UnfinishedWarning
from gillespie.sampled_course import gathered_course

# Each run in progress has room for a length at every time.
_MOST_TIMES = 10**5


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
    at: ArrayLike | None = None,
    passage: tuple[int, int] | str | None = None,
    keep_lengths: bool = False,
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
        at: Times at which to note the length of every run, for `Ensemble.at`. It changes no run,
            and needs the direct engine.
        passage: With `at`, two lengths, as (A, B) or "A:B". It times the passage from first
            reaching A to first reaching B.
        keep_lengths: With `at`, whether to keep each run's lengths and passage, and not only
            their counts.
    """
    runs = values.whole_number("runs", runs, 1, MAX_RUNS)
    seed = values.seed_or_fresh(seed)
    network = build_network(model, template, region)
    keep_copies = copies_or_default(keep_copies, runs, network)
    budget = budget_or_default(budget, network)
    grid = _time_grid(at, passage, keep_lengths, network, runs)
    chosen = choose_engine(network, engine, leap_window, needs_clock=grid is not None)
    job = Job(chosen, runs, seed, budget, keep_copies, grid)
    ensemble = run_job(job, threads, progress, scheduler)
    supervisor = SUPERVISOR.get()
    if ensemble.shortfall and not (supervisor and supervisor.reports_shortfall):
        warnings.warn(ensemble.shortfall, UnfinishedWarning, stacklevel=2)
    return ensemble


def _time_grid(
    at: ArrayLike | None, passage: object, keep_lengths: bool, network: Network, runs: int
) -> TimeGrid | None:
    if at is None:
        if passage is not None or keep_lengths:
            name = "passage" if passage is not None else "keep_lengths"
            raise InputError(f"{name} needs times. Add them, as in at=[1, 10, 100].")
        return None
    times = checked_times("at", at)
    rows = max(network.length + 2, runs if keep_lengths else 0)
    most = min(_MOST_TIMES, MAX_TABLE_CELLS // rows)
    if len(times) > most:
        kept = f", and to keep of {runs:,} runs" if keep_lengths else ""
        raise InputError(
            f"at has {len(times):,} times, which are too many to count on {network.length:,} "
            f"sites{kept}. Give at most {most:,}."
        )
    ends = None if passage is None else checked_passage(passage, network.primer, network.length)
    return TimeGrid(times, ends, bool(keep_lengths))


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
        requested=job.runs,
        interrupted=gathered.interrupted,
        _run=run,
        _status=status,
        _rows=rows,
        copies=copies,
        sums=gathered.sums,
        region=network.region if network.has_region else None,
        _regional=regional if network.has_region else None,
        at=gathered_course(gathered.in_time, run, status) if gathered.in_time else None,
    )
