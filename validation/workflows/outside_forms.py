"""Writes runs as other simulators would, so that the verdicts on such tables can be measured.

Each form gives the options that judge its table.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from copolymer.support.values import Flags, Floats, Integers
from gillespie.ensemble import Ensemble


class Record(NamedTuple):
    """What a simulator noted of its runs."""

    times: Floats
    lengths: Integers  # [run, time]
    releases: Floats  # [run]

    @classmethod
    def of(cls, ensemble: Ensemble) -> Record:
        assert ensemble.at is not None
        times, places = np.unique(ensemble.at.times, return_index=True)
        return cls(times, ensemble.at.run_lengths[:, places], ensemble.column("time"))

    @property
    def is_running(self) -> Flags:
        return self.times < self.releases[:, np.newaxis]

    def rows(self, is_written: Flags | bool = True) -> pd.DataFrame:
        run, place = np.nonzero(np.broadcast_to(is_written, self.lengths.shape))
        return pd.DataFrame(
            {"run": run, "time": self.times[place], "length": self.lengths[run, place]}
        )


def to_digits(values: Any, digits: int) -> Floats:
    return np.char.mod(f"%.{digits}g", np.asarray(values, dtype=float)).astype(float)


def _long(record: Record) -> dict[str, Any]:
    return {"time_course": record.rows()}


def _ending(record: Record) -> dict[str, Any]:
    rows = record.rows(record.is_running)
    return {"time_course": rows.assign(time=to_digits(rows["time"], 3))}


def _own_grids(record: Record) -> dict[str, Any]:
    """Each run has a third of the times, and ends with a row after its release."""
    runs, count = record.lengths.shape
    is_own = np.add.outer(np.arange(runs), np.arange(count)) % min(3, count) == 0
    is_written = is_own & ((is_own & ~record.is_running).cumsum(axis=1) <= 1)
    return {"time_course": record.rows(is_written)}


def _means(record: Record) -> dict[str, Any]:
    means = {"time": record.times, "mean_length": to_digits(record.lengths.mean(axis=0), 4)}
    return {"time_course": means, "runs": len(record.lengths)}


def _rounded(record: Record) -> dict[str, Any]:
    return {"samples": {"time": to_digits(record.releases, 2)}}


def _stopped(record: Record) -> dict[str, Any]:
    limit = record.times[len(record.times) // 2]
    times = to_digits(np.minimum(record.releases, limit), 3)
    return {"samples": {"time": times}, "time_limit": limit}


FORMS: dict[str, Callable[[Record], dict[str, Any]]] = {
    "a row for each run and time": _long,
    "ending before release, rounded": _ending,
    "grids of their own": _own_grids,
    "means alone, rounded": _means,
    "times of release, rounded": _rounded,
    "stopped runs, rounded": _stopped,
}
