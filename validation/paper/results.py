"""What one figure of the study consists of."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

HOLDS, FAILS, UNDECIDED = "holds", "fails", "undecided"


class Claim(NamedTuple):
    statement: str
    measure: str  # what `value` is
    value: float
    criterion: str
    holds: bool | None  # None if it is undecided
    explanation: str = ""  # of any verdict but "holds"

    @property
    def verdict(self) -> str:
        return {True: HOLDS, False: FAILS, None: UNDECIDED}[self.holds]

    def failing_because(self, explanation: str) -> "Claim":
        return self._replace(explanation=explanation) if self.verdict == FAILS else self

    def undecided_if(self, is_quick: bool, reason: str) -> "Claim":
        """For a claim that turns on what the quick study leaves out."""
        return self._replace(holds=None, explanation=reason) if is_quick else self


def above(statement: str, measure: str, value: float, bound: float = 0.0) -> Claim:
    return Claim(statement, measure, float(value), f"above {bound:g}", bool(value > bound))


def below(statement: str, measure: str, value: float, bound: float = 0.0) -> Claim:
    return Claim(statement, measure, float(value), f"below {bound:g}", bool(value < bound))


def between(statement: str, measure: str, value: float, low: float, high: float) -> Claim:
    criterion = f"from {low:g} to {high:g}" if low < high else f"exactly {low:g}"
    return Claim(statement, measure, float(value), criterion, bool(low <= value <= high))


@dataclass(frozen=True, eq=False)
class Result:
    title: str
    caption: str
    picture: Figure
    theory: pd.DataFrame
    simulation: pd.DataFrame
    claims: list[Claim]
