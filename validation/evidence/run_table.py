"""A table of another simulator's finished runs."""

from __future__ import annotations

from typing import Self

from analytic.solution import Solution
from gillespie.ensemble import Ensemble
from validation.checks.inputs import Expected
from validation.evidence.runs import Runs, observe
from validation.readers.samples import read_samples
from validation.verdict.options import Options


class RunTable(Runs):
    option = "samples"

    @classmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        table = options.samples
        if isinstance(table, Ensemble):
            observed = observe(table, solution)
        else:
            observed = read_samples(table, solution.network, options.columns, options.finished)
        return cls(options, Expected.of(solution, options), observed)
