"""Runs that the user's simulator makes for the validation."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

import analytic
from analytic.solution import Solution
from copolymer.model import Model
from copolymer.support import values
from copolymer.template import Template
from validation.checks import DISAGREE
from validation.checks.inputs import Expected, Observed
from validation.driving.drafts import Drafts
from validation.driving.driver import Driver, Failure, joined
from validation.driving.itinerary import Itinerary, runs_for
from validation.evidence.runs import Runs
from validation.verdict.decision import decide
from validation.verdict.findings import Doubt, Findings, Listing
from validation.verdict.options import Options
from validation.verdict.run_plan import make_plan
from validation.verdict.wording import counted

# An event of plain Python costs about this many of ours.
_SLOWNESS = 50
_CALLS, _RUNS_TO_REPEAT = 4, 5
_UNSEEDED = "The simulator ignores its seed: one seed gave other runs the second time."


@dataclass(frozen=True, eq=False)
class DrivenRuns(Runs):
    """Runs of a program or a function.

    Attributes:
        calls: How many of its seeds have been used.
        failure: Why it gave no runs, if it did not.
    """

    calls: int = field(default=0, kw_only=True)
    failure: Failure | None = field(default=None, kw_only=True)

    @classmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        options = dataclasses.replace(options, seed=values.seed_or_fresh(options.seed))
        with Driver(options) as driver:
            return cls.made_by(driver, solution, options, _CALLS).with_its_seed_tested(driver)

    @classmethod
    def made_by(cls, driver: Driver, solution: Solution, options: Options, calls: int = 2) -> Self:
        expected = Expected.of(solution, options)
        plain = dataclasses.replace(options, guided=False)
        plan = make_plan(expected, plain, _SLOWNESS * solution.events)
        if options.announce:
            cost = f"{plan.plain[0] * solution.events:.2g} events"
            runs = counted(plan.plain[0], "run")
            options.announce(f"Asking the simulator for {runs}, seed {options.seed}: {cost}.")
        parts: list[Observed] = []

        def observe(runs: int, _: int) -> Observed:
            parts.append(driver.observe(solution, runs - sum(p.runs for p in parts), calls))
            return joined(parts)

        try:
            made = cls.following(plan, observe, expected, options)
        except Failure as failure:
            made = cls(options, expected, Observed(0, {}, None), failure=failure)
        return dataclasses.replace(made, calls=driver.calls)

    def with_its_seed_tested(self, driver: Driver) -> Self:
        """A disagreement is worth less if it cannot be repeated, so then that is noted."""
        notes = self.observed.notes
        try:
            if decide(self).verdict != DISAGREE:
                return self
            if not driver.repeats_itself(self.expected.solution, _RUNS_TO_REPEAT):
                notes += (_UNSEEDED,)
        except Failure:
            pass  # the runs that were judged stand
        observed = dataclasses.replace(self.observed, notes=notes)
        return dataclasses.replace(self, observed=observed, calls=driver.calls)

    @property
    def seed(self) -> int | None:
        return self.options.seed

    def examine(self) -> Findings:
        if self.failure is None:
            return super().examine()
        return Findings(doubt=Doubt(self.failure.words), untested=self.nothing_tested("no runs"))

    def diagnose(self) -> Any:
        """A suspect is tested on new cases, if the simulator takes any and this one is cheap."""
        from validation.diagnosis import name_cause

        solution = self.expected.solution
        generator = np.random.default_rng([self.seed or 0, self.calls])
        itinerary = Itinerary(Drafts(solution.model, solution.template, generator))

        def draw(sites: int) -> tuple[Model, Template]:
            draft = itinerary.affordable(sites)
            case = (draft and itinerary.drafts.solved(draft)) or solution
            return case.model, case.template

        def run(model: Model, template: Template, runs: int) -> Observed | None:
            try:
                return driver.observe(analytic.solve(model, template), runs)
            except Failure:
                return None

        is_plain = runs_for(solution) and not (self.options.tolerance or self.options.region)
        with Driver(self.options, self.calls) as driver:
            if not (is_plain and driver.takes_any_case):
                return super().diagnose()
            case = solution.model, solution.template
            return name_cause(*case, self.observed, run, draw, self.options.alpha)

    def pinned_options(self) -> dict[str, Any]:
        options = self.options
        size = {"runs": options.runs, "max_runs": options.max_runs}
        return driving_options(options) | size

    def listings(self) -> list[Listing]:
        if self.failure is None:
            return []
        ending = "its standard error" if self.options.command else "the traceback"
        listings = [
            Listing(f"The end of {ending}", self.failure.last_lines),
            Listing("To repeat that call", self.failure.command),
        ]
        return [listing for listing in listings if listing.text]

    def to_dict(self) -> dict[str, Any]:
        failure = self.failure and {
            "stderr": self.failure.last_lines,
            "command": self.failure.command,
        }
        return {"failure": failure}


def driving_options(options: Options) -> dict[str, Any]:
    """Those that drive the same simulator with the same seeds."""
    names = ("command", "timeout", "explore", "seed")
    return {name: value for name, value in options.given().items() if name in names}
