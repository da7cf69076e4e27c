"""What one figure of the study consists of."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure


class Claim(NamedTuple):
    statement: str
    measure: str  # what `value` is
    value: float
    criterion: str
    holds: bool


def above(statement: str, measure: str, value: float, bound: float = 0.0) -> Claim:
    """A claim that holds above a threshold."""
    return Claim(statement, measure, float(value), f"above {bound:g}", bool(value > bound))


def below(statement: str, measure: str, value: float, bound: float = 0.0) -> Claim:
    """A claim that holds below a threshold."""
    return Claim(statement, measure, float(value), f"below {bound:g}", bool(value < bound))


def between(statement: str, measure: str, value: float, low: float, high: float) -> Claim:
    """A claim that holds within a range."""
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
