"""A table of another simulator's finished runs."""

from __future__ import annotations

from typing import Any, Self

from analytic.solution import Solution
from gillespie.ensemble import Ensemble
from validation.checks.inputs import Expected
from validation.drawing.picture import Picture
from validation.evidence.curves import pictures_in_time
from validation.evidence.runs import Runs, observe
from validation.readers.samples import read_samples
from validation.verdict.options import Options


class RunTable(Runs):
    option = "samples"
    contents = "runs"

    @classmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        table = options.samples
        if isinstance(table, Ensemble):
            observed = observe(table, solution)
        else:
            observed = read_samples(table, solution.network, options.columns, options.finished)
        return cls(options, Expected.of(solution, options), observed)

    def diagnose(self) -> Any:
        from validation.diagnosis.in_time import slow_runs_left_out

        diagnosis = super().diagnose()
        if not diagnosis.suspects or diagnosis.suspects[0].agrees:
            return diagnosis
        return slow_runs_left_out(self.observed, self.expected) or diagnosis

    def pictures(self) -> list[Picture]:
        return pictures_in_time(self.observed, self.expected, self.findings.checks)
