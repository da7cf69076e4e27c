"""Which events of a run a trajectory keeps."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from copolymer import values
from copolymer.errors import InputError, shown

Span: TypeAlias = tuple[float | None, float | None]


@dataclass(frozen=True)
class Selection:
    """Inclusive bounds on columns of the event table."""

    bounds: dict[str, tuple[float, float]]

    @classmethod
    def of(cls, counter: str, time: Span | None, sites: Span | None, events: Span | None) -> Any:
        if time is not None and counter != "event":
            raise InputError(
                f"time = {shown(time)} cannot select from a leap run, whose moves have no times. "
                "Select by site or by move number, or use the direct engine."
            )
        given = {"time": ("time", time), "sites": ("length", sites), "events": (counter, events)}
        return cls(
            {
                column: _checked(name, span)
                for name, (column, span) in given.items()
                if span is not None
            }
        )

    def rows(self, piece: pd.DataFrame) -> Any:
        keep = np.ones(len(piece), dtype=bool)
        for column, (low, high) in self.bounds.items():
            keep &= piece[column].between(low, high).to_numpy()
        return np.flatnonzero(keep)


def _checked(field: str, span: Any) -> tuple[float, float]:
    if isinstance(span, tuple | list) and len(span) == 2:
        low, high = (
            open_end
            if end in (None, open_end)
            else float(values.shaped(field, values.finite(field, end)))
            for end, open_end in zip(span, (-math.inf, math.inf), strict=True)
        )
        if low <= high:
            return low, high
    raise InputError(
        f"{field} = {shown(span)} is not a window. Give its first and last value, in that order."
    )
