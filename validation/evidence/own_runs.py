"""Runs that our own simulator makes for the validation."""

from __future__ import annotations

import dataclasses
from functools import cache
from typing import Any, Self

import numpy as np

from analytic.solution import Solution
from copolymer.support import values
from copolymer.support.errors import InputError
from gillespie.engines.choice import Engine, budget_or_default, choose_engine
from gillespie.engines.time_grid import TimeGrid
from gillespie.ensemble import Ensemble
from gillespie.parallel.job import Job
from gillespie.simulation import run_job
from validation.checks.error_parts import error_parts
from validation.checks.guided import run_guided
from validation.checks.inputs import Expected, Observed
from validation.evidence.runs import Observer, Runs
from validation.verdict.options import Options
from validation.verdict.power import ON_ERRORS, RARE_ERROR
from validation.verdict.run_plan import cost_in_words, make_plan, steps_per_run


class OwnRuns(Runs):
    @classmethod
    def expect(cls, solution: Solution, options: Options) -> Expected:
        return Expected.of(solution, options)

    @classmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        expected = cls.expect(solution, options)
        options = dataclasses.replace(options, seed=values.seed_or_fresh(options.seed))
        how = options.engine, options.leap_window
        engine = choose_engine(solution.network, *how, needs_clock=bool(options.at))
        plan = make_plan(expected, options, steps_per_run(engine, solution))
        if options.announce:
            options.announce(cost_in_words(plan, engine, solution, options))
        return cls.following(plan, observer(solution, engine, options), expected, options)

    def pinned_options(self) -> dict[str, Any]:
        ensemble = self.observed.own()
        return self.pinned_size(ensemble.requested) | self._pinned_guiding() | origin_of(ensemble)

    def _pinned_guiding(self) -> dict[str, bool]:
        """A given number of runs can change whether guided ones are added."""
        if self.observed.guided is not None:
            return {"guided": True}
        expected = self.expected
        if self.observed.shortfall or not any(map(expected.claims, ON_ERRORS)):
            return {}
        rarest = error_parts("site_error", expected.without_predictions()).ours.min()
        asked = (*self.options.required, *(expected.predictions or ()))
        is_rare = rarest < RARE_ERROR or "error" in self.findings.untested or "spectrum" in asked
        return {"guided": False} if is_rare else {}


def origin_of(ensemble: Ensemble) -> dict[str, Any]:
    """The options that make run k of this ensemble again."""
    is_usual = ensemble.budget == budget_or_default(None, ensemble.network)
    return {
        "seed": ensemble.seed,
        "engine": ensemble.engine,
        "leap_window": ensemble.leap_window,
        "budget": None if is_usual else ensemble.budget,
    }


def observer(solution: Solution, engine: Engine, options: Options) -> Observer:
    """Makes the runs of the options' seed. A larger set of them holds every smaller one."""
    seed = values.seed_or_fresh(options.seed)
    budget = budget_or_default(options.budget, engine.network)
    how: dict[str, Any] = {n: getattr(options, n) for n in ("threads", "progress", "scheduler")}

    grid = TimeGrid(np.array(options.at), None, keeps_runs=False) if options.at else None

    @cache
    def plain(runs: int) -> Observed:
        return Observed.of(
            run_job(Job(engine, runs, seed, budget, keep_copies=False, grid=grid), **how)
        )

    @cache
    def guided(runs: int) -> Any:
        return run_guided(solution, runs, seed, budget=budget, **how)

    def observe(runs: int, guided_runs: int) -> Observed:
        """Guided runs that fail leave a note, and no evidence."""
        observed = plain(runs)
        if not guided_runs or observed.shortfall:
            return observed
        try:
            added = guided(guided_runs)
        except InputError as error:
            return dataclasses.replace(observed, notes=(f"No guided runs could be made. {error}",))
        if added.interrupted:
            shortfall = f"Guided runs: {added.shortfall}"
            return dataclasses.replace(observed, shortfall=shortfall, interrupted=True)
        if added.shortfall:
            note = f"The guided runs were set aside. {added.shortfall}"
            return dataclasses.replace(observed, notes=(note,))
        return dataclasses.replace(observed, guided=added)

    return observe
