"""How the runs of an ensemble stood at fixed times."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from copolymer.support.display import Summarised, Summary
from copolymer.support.errors import InputError
from copolymer.support.handing import handed_out
from copolymer.support.values import Flags, Floats, Integers, summed
from gillespie.engines.tally import FINISHED
from gillespie.engines.time_grid import GridCounts

if TYPE_CHECKING:
    import pandas as pd

_UNFINISHED = -1
_TIMES_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class SampledCourse(Summarised):
    """The runs of an ensemble at fixed times. It is `Ensemble.at`, and mirrors `Solution.at`.

    A run's length is that of its last completed state. The shares and means are over the finished
    runs, and are NaN if any run was out of budget or overflowed. Each array is handed out as a
    copy.

    Attributes:
        passage_ends: The two lengths between which the passage is timed, or None.
    """

    passage_ends: tuple[int, int] | None
    _times: Floats
    _sites: int
    _run: Integers
    _status: Integers
    # Below, the times rise and occur once each, and a released run has the length L + 1.
    _cells: Integers  # [cell, 3]: a time's index, a length, and how many runs were there then
    _passages: Integers  # [time]: how many took at most this long
    _kept: tuple[Integers, Floats] | None  # each run's lengths, and its passage

    @cached_property
    def _order(self) -> Integers:
        """Where each of the user's times is among the rising ones."""
        return np.unique(self._times, return_inverse=True)[1]

    @cached_property
    def _count(self) -> float:
        is_fair = self._status.max(initial=0) == FINISHED
        return float((self._status == FINISHED).sum()) if is_fair else np.nan

    def _mean_of(self, by_cell: Floats | Integers | Flags) -> Floats:
        time, _, runs = self._cells.T
        return summed(time, runs * by_cell, len(self._passages)) / self._count

    @cached_property
    def _cell_lengths(self) -> Integers:
        return np.minimum(self._cells[:, 1], self._sites)

    @handed_out
    def times(self) -> Floats:
        """The times, in the order in which they were given."""
        return self._times

    @handed_out
    def finished(self) -> Floats:
        """The share of runs that were released by each time."""
        return self._mean_of(self._cells[:, 1] > self._sites)[self._order]

    @handed_out
    def mean_length(self) -> Floats:
        """The mean length at each time. A released copy counts as L."""
        return self._mean_of(self._cell_lengths)[self._order]

    @handed_out
    def mean_length_se(self) -> Floats:
        """The standard error of each `mean_length`. Those of two times are not independent."""
        deviation = self._cell_lengths - self._mean_of(self._cell_lengths)[self._cells[:, 0]]
        return np.sqrt(self._mean_of(deviation**2) / (self._count - 1 or np.nan))[self._order]

    @property
    def lengths(self) -> Floats:
        """[time, length from 0 to L]: the share of runs that were there, and not yet released."""
        time, length, runs = self._cells.T
        counts = np.zeros((len(self._passages), self._sites + 2))
        counts[time, length] = runs
        return counts[self._order, :-1] / self._count

    @property
    def passage(self) -> Floats | None:
        """The share of runs whose passage took at most each time, or None without a passage."""
        return self._passages[self._order] / self._count if self.passage_ends else None

    def _of_each_run(self) -> tuple[Integers, Floats]:
        if self._kept is None:
            raise InputError("The single runs were not kept. Simulate with keep_lengths=True.")
        return self._kept

    @property
    def run_lengths(self) -> Integers:
        """[run, time], with a row for each of `Ensemble.runs`. It needs `keep_lengths`.

        A released copy counts as L. A run that did not finish has −1 throughout.
        """
        lengths = np.minimum(self._of_each_run()[0][:, self._order], self._sites)
        lengths[self._status != FINISHED] = _UNFINISHED
        return lengths

    @property
    def run_passages(self) -> Floats | None:
        """How long each run's passage took, or None without a passage. It needs `keep_lengths`."""
        if self.passage_ends is None:
            return None
        return np.where(self._status == FINISHED, self._of_each_run()[1], np.nan)

    @property
    def runs(self) -> pd.DataFrame:
        """`run_lengths` as the columns `run`, `time` and `length`. An unfinished run has gaps."""
        import pandas as pd

        lengths = self.run_lengths.ravel()
        columns = {
            "run": np.repeat(self._run, len(self._times)),
            "time": np.tile(self._times, len(self._run)),
            "length": pd.arrays.IntegerArray(lengths, lengths == _UNFINISHED),
        }
        return pd.DataFrame(columns, copy=False)

    def to_dict(self, lengths: bool = False) -> dict[str, Any]:
        """The object `at` of `copolymer simulate --json`.

        Args:
            lengths: Whether to include `lengths`.
        """
        keys = ["times", "finished", "mean_length", "mean_length_se"]
        if lengths:
            keys.append("lengths")
        if self.passage_ends:
            keys.append("passage")
        return {key: getattr(self, key).tolist() for key in keys}

    def _summary(self) -> Summary:
        count, passage = len(self._times), self.passage
        mean, error, finished = self.mean_length, self.mean_length_se, self.finished
        shown = np.unique(np.linspace(0, count - 1, _TIMES_SHOWN).round().astype(int))
        rows = []
        for index in shown:
            text = f"length {mean[index]:.6g} ± {error[index]:.2g}, {finished[index]:.2%} released"
            if passage is not None:
                text += f", {passage[index]:.2%} of passages no longer"
            rows.append(
                (f"{self._times[index]:.6g}", "not known" if np.isnan(self._count) else text)
            )
        title = f"At {len(shown)} of {count:,} times" if len(shown) < count else "At each time"
        if self.passage_ends:
            title += ", with the passage from length {:,} to {:,}".format(*self.passage_ends)
        return Summary(title, rows)


def gathered_course(counts: GridCounts, run: Integers, status: Integers) -> SampledCourse:
    """The course that the blocks add up to."""
    time, length = np.nonzero(counts.lengths)
    cells = np.column_stack([time, length, counts.lengths[time, length]])
    kept = None
    if counts.kept:
        lengths, passages = map(np.concatenate, zip(*counts.kept, strict=True))
        kept = lengths, passages
    sites, by_time = counts.lengths.shape[1] - 2, counts.passages.cumsum()[:-1]
    passage, times = counts.grid.passage, counts.grid.asked
    return SampledCourse(passage, times, sites, run, status, cells, by_time, kept)


def course_to_store(course: SampledCourse) -> tuple[dict[str, Any], dict[str, Floats]]:
    """Further columns for the stored table of runs, and arrays for its footer."""
    arrays = {
        "at_times": course._times,
        "at_cells": course._cells,
        "at_passages": course._passages,
        "at_passage_ends": np.array(course.passage_ends or ()),
    }
    columns = {}
    if course._kept is not None:
        columns = {"at_lengths": list(course._kept[0]), "at_passage": course._kept[1]}
    return columns, {name: array.astype(float) for name, array in arrays.items()}


def stored_course(
    table: pd.DataFrame, arrays: dict[str, Floats], sites: int, status: Integers
) -> SampledCourse | None:
    """What `course_to_store` gave, if the ensemble has a course."""
    if "at_times" not in arrays:
        return None
    cells, passages, ends = (
        arrays[name].astype(int) for name in ("at_cells", "at_passages", "at_passage_ends")
    )
    kept = None
    if "at_lengths" in table:
        lengths = np.array(table["at_lengths"].tolist(), dtype=np.int32)
        kept = lengths.reshape(-1, len(passages)), table["at_passage"].to_numpy()
    passage = (int(ends[0]), int(ends[1])) if len(ends) else None
    run = table["run"].to_numpy()
    return SampledCourse(passage, arrays["at_times"], sites, run, status, cells, passages, kept)
