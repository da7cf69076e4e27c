"""The lengths of runs at fixed times, and their exact distribution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytic.solution import Solution
from copolymer.support.values import Floats, Integers
from gillespie.sampled_course import SampledCourse

MOST_TIMES = 100
MOST_CHANCES = 10**7  # in a table of exact lengths
# Given that a copy is incomplete, its length is known too roughly if that is less likely than this.
_LEAST_GROWING = 1e-6


class Snapshot(NamedTuple):
    """The lengths at about one time. No run is there twice, so its entries are independent."""

    windows: Floats  # [window, 2]: the earliest and the latest that an entry's time may be
    window: Integers  # [entry]
    lengths: Floats  # [entry], or the mean length if only that is known
    counts: Floats  # [entry]: how many runs it stands for
    run: Integers | None = None  # [entry], where each is one run

    @classmethod
    def at(
        cls, time: float, step: float, lengths: Floats, counts: Floats | None = None
    ) -> Snapshot:
        """At one time that was rounded to this step. Without counts, each entry is the next run."""
        window, entries = np.array([[time - step / 2, time + step / 2]]), np.arange(len(lengths))
        if counts is None:
            return cls(window, 0 * entries, lengths, np.ones(len(lengths)), entries)
        return cls(window, 0 * entries, lengths, counts)

    @property
    def time(self) -> float:
        return float(self.windows.mean())

    @property
    def place(self) -> str:
        return (
            f"at time {self.time:.6g}" if len(self.windows) == 1 else f"near time {self.time:.3g}"
        )


@dataclass(frozen=True)
class Laws:
    """Chances by [time, length], in which a released copy counts as L."""

    times: Floats
    chances: Floats

    def of(self, snapshot: Snapshot, among_growing: bool = False) -> Floats:
        """[window, early or late, length]. Among growing copies it is 0 where there are too few."""
        chances = self.chances[np.searchsorted(self.times, snapshot.windows)]
        if not among_growing:
            return chances
        chances[..., -1] = 0
        growing = chances.sum(axis=-1, keepdims=True)
        is_known = growing.min(axis=1, keepdims=True) > _LEAST_GROWING
        return np.where(is_known, chances / np.maximum(growing, _LEAST_GROWING), 0.0)


@dataclass(frozen=True)
class ExactLaws:
    """Gives a solution's `Laws`. It is a value, so that a theory can remember what it gave."""

    times: tuple[float, ...]
    unreleased_at: float = 0.0

    def __call__(self, solution: Solution) -> Laws:
        times = np.array(self.times)
        course = solution.at(times)
        chances = course.lengths
        early = solution.at(self.unreleased_at).finished[0]
        chances[:, -1] += np.maximum(course.finished - early, 0)
        return Laws(times, chances / np.maximum(chances.sum(axis=1, keepdims=True), 1e-300))


@dataclass(frozen=True, eq=False)
class Course:
    """What is judged of a time course.

    Attributes:
        snapshots: Those whose lengths are judged.
        completions: Those whose share of complete copies, of length L, is judged.
        among_growing: Whether `snapshots` hold only incomplete copies. Runs with grids of their own
            do not show at which times they would have been looked at after their release.
        unreleased_at: The runs that were released by this time are missing.
        mean_steps: If only the mean lengths are known, the step to which each was rounded.
    """

    snapshots: tuple[Snapshot, ...]
    completions: tuple[Snapshot, ...]
    among_growing: bool = False
    unreleased_at: float = 0.0
    mean_steps: Floats | None = None

    @classmethod
    def of(cls, sampled: SampledCourse, runs: int) -> Course:
        """Of our own runs."""
        times, places = np.unique(sampled.times, return_index=True)
        shares = sampled.lengths[places]
        shares[:, -1] += sampled.finished[places]
        snapshots = tuple(
            Snapshot.at(
                time, 0.0, np.flatnonzero(row).astype(float), np.round(row[row != 0] * runs)
            )
            for time, row in zip(times, shares, strict=True)
        )
        return cls(snapshots, snapshots)

    @cached_property
    def laws(self) -> ExactLaws:
        ends = [snapshot.windows.ravel() for snapshot in (*self.snapshots, *self.completions)]
        return ExactLaws(tuple(np.unique(np.concatenate(ends)).tolist()), self.unreleased_at)
