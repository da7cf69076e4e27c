"""Another theory's numbers."""

from __future__ import annotations

import copy
from typing import Any

from analytic.solution import Solution
from validation.checks.inputs import Expected
from validation.evidence.own_runs import OwnRuns
from validation.readers.predictions import read_predictions
from validation.verdict.options import Options


class Claims(OwnRuns):
    """They are judged by our runs, and borrow only the variances of our theory."""

    option = "theory"

    @classmethod
    def expect(cls, solution: Solution, options: Options) -> Expected:
        claims = read_predictions(options.theory, solution.network, options.columns)
        return Expected.of(solution, options, claims)

    def to_dict(self) -> dict[str, Any]:
        claims = dict(self.expected.predictions or {})
        return super().to_dict() | {"predictions": copy.deepcopy(claims)}
