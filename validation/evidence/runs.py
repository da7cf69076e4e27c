"""What all evidence that consists of finished runs has in common."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from analytic.solution import Solution
from copolymer import alphabet
from copolymer.support.errors import InputError
from gillespie.ensemble import Ensemble
from validation.checks import INCONCLUSIVE
from validation.checks.inputs import Expected, Observed
from validation.verdict.coverage import is_guided
from validation.verdict.decision import decide
from validation.verdict.findings import Evidence, Findings
from validation.verdict.options import Options
from validation.verdict.run_findings import examine_runs
from validation.verdict.run_plan import Plan
from validation.verdict.wording import counted

Observer = Callable[[int, int], Observed]  # from the numbers of plain and of guided runs


@dataclass(frozen=True, eq=False)
class Runs(Evidence):
    """Runs against a theory.

    Attributes:
        looks: The sizes at which a growing set of runs may be judged. They share alpha equally.
    """

    looks: tuple[int, ...] = field(default=(), kw_only=True)

    @classmethod
    def following(cls, plan: Plan, observe: Observer, expected: Expected, options: Options) -> Self:
        """The runs at the first look that can tell, or else at the last.

        Each kind of run grows only while a quantity that it is there for is undecided.
        """
        last, plain, guided = len(plan.plain) - 1, 0, 0
        while True:
            observed = observe(plan.plain[plain], plan.guided[guided] if plan.guided else 0)
            runs = cls(options, expected, observed, looks=plan.plain)
            undecided = [check for check in runs.findings.checks if check.verdict == INCONCLUSIVE]
            needs_plain = any(check.p_value >= 0 and not is_guided(check) for check in undecided)
            needs_guided = any(map(is_guided, undecided))
            following = min(plain + needs_plain, last), min(guided + needs_guided, last)
            if decide(runs).verdict != INCONCLUSIVE or following == (plain, guided):
                return runs
            plain, guided = following

    def pinned_size(self, runs: int) -> dict[str, Any]:
        """The option that gives as many runs again, unless the precision does."""
        options = self.options
        if self.looks and options.tolerance and not options.runs:
            return {"max_runs": self.looks[-1]}
        return {} if options.precision and not options.require else {"runs": runs}

    def examine(self) -> Findings:
        alpha = self.options.alpha / max(len(self.looks), 1)
        return examine_runs(self.observed, self.expected, alpha, self.options.required)

    def diagnose(self) -> Any:
        from validation.diagnosis import diagnose_runs

        return diagnose_runs(self.observed, self.expected, self.findings.checks, self.options.alpha)

    def facts(self) -> list[str]:
        ensemble, guided = self.observed.ensemble, self.observed.guided
        if ensemble is None:
            return [f"{counted(self.runs, 'run')} from an outside simulator"]
        facts = [counted(self.runs, "run")]
        if guided is not None:
            facts.append(f"{guided.finished:,} guided runs")
        window = f" (window {ensemble.leap_window})" if (ensemble.leap_window or 1) > 1 else ""
        return [*facts, f"engine {ensemble.engine}{window}"]

    def to_dict(self) -> dict[str, Any]:
        ensemble = self.observed.ensemble
        if ensemble is None or ensemble.model == self.expected.solution.model:
            return {}
        return {"simulated_model": ensemble.model.to_dict()}


def observe(ensemble: Ensemble, solution: Solution) -> Observed:
    """An ensemble that the user made, which may be of another model but not of another template."""
    theirs, ours = ensemble.model.copy_letters, solution.model.copy_letters
    if ensemble.template != solution.template or theirs != ours:
        raise InputError(
            f"The runs copy {ensemble.template} in the letters {alphabet.listed(theirs)}, and the "
            f"theory {solution.template} in {alphabet.listed(ours)}. Give both the same."
        )
    return Observed.of(ensemble, solution.network)
