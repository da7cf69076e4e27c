"""Which events of a run a trajectory keeps."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from copolymer.rates.network import Network
from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.values import Integers

Span: TypeAlias = tuple[float | None, float | None]


class EmptySelection(UserWarning):
    """A replay's selection holds no event."""


@dataclass(frozen=True)
class Selection:
    """Spans of the event table, with their ends included, by the name of `replay`'s argument."""

    spans: dict[str, Span]

    @classmethod
    def of(cls, engine: str, **given: Span | None) -> Selection:
        """The selection that a user asked for."""
        if given.get("time") is not None and engine == "leap":
            raise InputError(
                f"time = {shown(given['time'])} cannot select from a leap run, whose moves have "
                "no times. Select by site or by move number, or use the direct engine."
            )
        return cls({name: checked(name, span) for name, span in given.items() if span is not None})

    def rows(self, piece: pd.DataFrame) -> Integers:
        """Where the selected rows lie."""
        columns = {"time": "time", "sites": "length", "events": piece.columns[0]}
        keep = np.ones(len(piece), dtype=bool)
        for name, (low, high) in self.spans.items():
            column = piece[columns[name]].to_numpy()
            if low is not None:
                keep &= column >= low
            if high is not None:
                keep &= column <= high
        return np.flatnonzero(keep)

    def warn_if_impossible(self, network: Network) -> bool:
        """Warn of a span that no run can enter, and return whether there is one."""
        lengths = f"The copy's length runs from {network.primer:,} to {network.length:,}"
        ranges = {
            "sites": (network.primer, network.length, lengths),
            "events": (1, math.inf, "Events have whole numbers, from 1"),
            "time": (0, math.inf, "Time starts at 0"),
        }
        for name, (low, high) in self.spans.items():
            least, most, fact = ranges[name]
            low, high = max(least, low or 0), most if high is None else min(most, high)
            if (low if name == "time" else math.ceil(low)) > high:
                self._warn(f"{fact}. Select within that.", name)
                return True
        return False

    def warn_of_no_rows(self, last: pd.DataFrame) -> None:
        """Warn that the run never entered the selection."""
        unit, row = last.columns[0], last.iloc[-1]
        until = f" and ends at time {row['time']:,.7g}" if "time" in last else ""
        self._warn(f"The run has {row[unit]:,} {unit}s{until}. Select more widely.", *self.spans)

    def _warn(self, cause: str, *names: str) -> None:
        asked = " with ".join(f"{name} {as_typed(self.spans[name])}" for name in names)
        warnings.warn(
            f"The selection {asked} holds no event. {cause}", EmptySelection, stacklevel=4
        )


def checked(field: str, span: Any) -> Span:
    """A span, with None for an open end."""
    ends = values.plain(span)
    if isinstance(ends, list) and len(ends) == 2 and not isinstance(span, range):
        low, high = (
            None
            if end in (None, open_end)
            else float(values.shaped(field, values.finite(field, end)))
            for end, open_end in zip(ends, (-np.inf, np.inf), strict=True)
        )
        if low is None or high is None or low <= high:
            return low, high
    raise InputError(
        f"{field} = {shown(span)} is not a span. Give its first and last value, in that order."
    )


def as_typed(span: Span) -> str:
    """A span as FIRST:LAST."""
    return ":".join("" if end is None else f"{end:.12g}" for end in span)


def describe(spans: dict[str, Span], counter: str) -> str:
    """A selection in words."""
    names = {"time": "time", "sites": "lengths", "events": f"{counter}s"}
    return "; ".join(
        f"{names[name]} {low or 0:,.12g} to {'the end' if high is None else f'{high:,.12g}'}"
        for name, (low, high) in spans.items()
    )
