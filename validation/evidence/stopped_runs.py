"""A table of another simulator's runs, which were stopped at a time limit."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np

from analytic.solution import Solution
from gillespie.ensemble import Ensemble
from validation.checks import CHECKS, Check, run_checks
from validation.checks.inputs import Expected
from validation.checks.p_values import normal_score
from validation.checks.results import Z_90
from validation.evidence.run_table import RunTable
from validation.readers.samples import read_samples
from validation.verdict.findings import Findings
from validation.verdict.options import Options
from validation.verdict.run_findings import examine_runs
from validation.verdict.speed_findings import speed_findings

_CHECKS = ("finished", "time quantiles", "repeated runs")
_CHANGES = np.geomspace(1e-4, 1, 200)


class StoppedRuns(RunTable):
    @classmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        table = options.samples.runs if isinstance(options.samples, Ensemble) else options.samples
        how = options.columns, options.finished, options.time_limit
        return cls(
            options, Expected.of(solution, options), read_samples(table, solution.network, *how)
        )

    @property
    def runs(self) -> int:
        return self.observed.runs + self.observed.stopped

    def examine(self) -> Findings:
        """If no run was stopped, the table is what it would have been without a limit.

        Which of the two sets of checks is made depends on the runs, so each has half of alpha.
        """
        observed, expected, alpha = self.observed, self.expected, self.options.alpha / 2
        if observed.shortfall or not observed.stopped:
            return examine_runs(observed, expected, alpha, self.options.required)
        chosen = _CHECKS if observed.runs > 1 else _CHECKS[:1]
        checks = run_checks(observed, expected, alpha, {name: CHECKS[name] for name in chosen})
        reason = "some runs were stopped, and of the others only the time is known exactly"
        return speed_findings(self, checks, self._detectable(checks), reason, {})

    def _detectable(self, checks: list[Check]) -> float:
        """The change of all rates together that the best single share would catch, either way."""
        solution, limit = self.expected.solution, self.observed.time_limit
        tests = [(limit, checks[0])]
        if checks[1:] and checks[1].cells and solution.at(limit).finished[0] > 0.6:
            tests.append((solution.time_quantiles([0.5])[0], checks[1]))
        least = math.inf
        for time, check in tests:
            times = time * np.concatenate([[1], 1 + _CHANGES, 1 / (1 + _CHANGES)])
            # On this scale a share has the same standard error everywhere.
            scores = 2 * math.sqrt(self.runs) * np.arcsin(np.sqrt(solution.at(times).finished))
            moved = np.abs(scores[1:] - scores[0]).reshape(2, -1).min(axis=0)
            is_caught = moved > normal_score(check.alpha / check.cells) + Z_90
            least = min(least, _CHANGES[is_caught].min(initial=math.inf))
        return float(least + self.observed.limit_doubt / limit)

    def diagnose(self) -> Any:
        from validation.diagnosis.in_time import diagnose_in_time

        if not self.observed.stopped:
            return super().diagnose()
        return diagnose_in_time(self.observed, self.expected, self.findings.checks)

    def facts(self) -> list[str]:
        stopped = f"{self.observed.stopped:,} stopped at time {self.options.time_limit:g}"
        return [f"{self.runs:,} runs from an outside simulator", stopped]

    def to_dict(self) -> dict[str, Any]:
        return {"time_limit": self.options.time_limit, "stopped": self.observed.stopped}
