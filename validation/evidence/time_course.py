"""Another simulator's lengths at fixed times."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Self

import numpy as np

from analytic.solution import Solution
from validation.checks import AGREE, CHECKS, DISAGREE, Check, run_checks
from validation.checks.inputs import Expected, Observed
from validation.checks.lengths import complete_copies, mean_length
from validation.checks.p_values import normal_score
from validation.checks.results import Z_90
from validation.checks.snapshots import Course, Snapshot
from validation.drawing.picture import Picture
from validation.evidence.curves import pictures_in_time
from validation.readers.grids import Reading, readings
from validation.readers.time_course import Rows, read_course
from validation.verdict.findings import Evidence, Findings
from validation.verdict.options import Options
from validation.verdict.speed_findings import speed_findings
from validation.verdict.wording import counted

_CHECKS = {name: CHECKS[name] for name in ("mean length", "lengths", "complete", "repeated runs")}
_FASTER, _SNAPSHOTS_TRIED = 1.1, 12


class TimeCourse(Evidence):
    option = "time_course"
    subject = "this time course"

    @classmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        """If the table can be taken in two ways, a later one counts only if the first disagrees."""
        rows = read_course(options.time_course, solution.network, options.columns, options.runs)
        expected = Expected.of(solution, options)
        first, *others = (
            cls(options, expected, _observed(rows, r)) for r in readings(rows, solution)
        )
        if any(check.verdict == DISAGREE for check in first.findings.checks):
            for other in others:
                if all(check.verdict != DISAGREE for check in other.findings.checks):
                    return other
        return first

    @property
    def course(self) -> Course:
        assert self.observed.course is not None
        return self.observed.course

    def examine(self) -> Findings:
        observed, expected = self.observed, self.expected
        has_runs = observed.copy_labels is not None
        chosen = {name: one for name, one in _CHECKS.items() if has_runs or name != "repeated runs"}
        checks = run_checks(observed, expected, self.options.alpha, chosen)
        return speed_findings(self, checks, self._detectable(checks), *self._untested())

    def _detectable(self, checks: list[Check]) -> float:
        """The change of all rates together that the best single cell would catch."""
        means, _, shares, *_ = checks
        if means.verdict != AGREE:
            return math.nan
        course, observed, expected = self.course, self.observed, self.expected
        tried = _tried(course.snapshots), _tried(course.completions)
        now, later = (
            replace(observed, course=_stretched(course, *tried, by)) for by in (1, _FASTER)
        )
        ours: Any = mean_length(now, expected).cells
        needed = ours.reach(means.alpha / means.cells) + ours.slack + Z_90 * ours.standard_error
        # However narrow the spread, a few runs must be a site further on.
        needed = np.maximum(needed, 10 / self.runs)
        with np.errstate(all="ignore"):
            powers = needed / np.abs(mean_length(later, expected).cells.theory - ours.theory)
            if shares.cells:
                before, after = (
                    complete_copies(one, expected).cells.theory for one in (now, later)
                )
                # On this scale a share has the same standard error everywhere.
                moved = (
                    2
                    * math.sqrt(self.runs)
                    * np.abs(np.diff(np.arcsin(np.sqrt([before, after])), axis=0)[0])
                )
                moved[self.runs * before * (1 - before) < 10] = 0
                slack = np.array(
                    [np.ptp(one.windows, axis=1)[one.window].mean() / one.time for one in tried[1]]
                )
                needed = normal_score(shares.alpha / shares.cells) + Z_90
                powers = np.append(powers, needed / moved + slack / math.log(_FASTER))
            return float(np.nan_to_num(_FASTER**powers - 1, nan=math.inf, posinf=math.inf).min())

    def _untested(self) -> tuple[str, dict[str, str]]:
        """Why other quantities were not tested, and what else was not."""
        sites, laws = self.expected.network.length, self.expected.remembered(self.course.laws)
        reached = int(np.searchsorted(laws.chances[-1].cumsum(), 0.5))
        untested = {}
        if reached < sites and self.expected.solution.at(laws.times[-1]).finished[0] < 0.5:
            untested["time"] = f"the course ends with most runs short of site {reached + 1:,}"
        return "a time course holds only lengths", untested

    def diagnose(self) -> Any:
        from validation.diagnosis.in_time import diagnose_in_time

        return diagnose_in_time(self.observed, self.expected, self.findings.checks)

    def pinned_options(self) -> dict[str, Any]:
        return {"runs": self.options.runs}

    def facts(self) -> list[str]:
        what = "lengths" if self.course.mean_steps is None else "mean lengths"
        times = counted(len(self.course.snapshots), "time")
        return [f"{what} at {times}", f"{counted(self.runs, 'run')} from an outside simulator"]

    def pictures(self) -> list[Picture]:
        return pictures_in_time(self.observed, self.expected, self.findings.checks)

    def to_dict(self) -> dict[str, Any]:
        return course_as_dict(self.observed, self.expected)


def _tried(snapshots: tuple[Snapshot, ...]) -> tuple[Snapshot, ...]:
    return snapshots[:: -1 - len(snapshots) // _SNAPSHOTS_TRIED]


def _stretched(
    course: Course, snapshots: tuple[Snapshot, ...], completions: tuple[Snapshot, ...], by: float
) -> Course:
    """Later times are to the theory what faster rates would be."""
    stretched = (
        tuple(one._replace(windows=by * one.windows) for one in some)
        for some in (snapshots, completions)
    )
    steps = None if course.mean_steps is None else np.full(len(snapshots), course.mean_steps.max())
    return Course(
        next(stretched), next(stretched), course.among_growing, by * course.unreleased_at, steps
    )


def course_as_dict(observed: Observed, expected: Expected) -> dict[str, Any]:
    """The object `at` of a report's JSON."""
    if observed.course is None:
        return {}
    cells: Any = mean_length(observed, expected).cells
    at = {
        "times": [snapshot.time for snapshot in observed.course.snapshots],
        "mean_length": cells.simulation.tolist(),
        "mean_length_theory": cells.theory.tolist(),
        "mean_length_se": cells.standard_error.tolist(),
        "incomplete_only": observed.course.among_growing,
    }
    return {"at": at}


def _observed(rows: Rows, reading: Reading) -> Observed:
    table, labels = rows.table, None
    if rows.run is not None:
        # Runs that are alike in every row get one label, as equal copies do.
        marks = np.sin(rows.time + 1) * np.sqrt(rows.length + 2)
        run = np.unique(rows.run, return_inverse=True)[1]
        labels = np.unique(np.bincount(run, marks), return_inverse=True)[1]
    return Observed(
        reading.runs,
        {},
        None,
        copy_labels=labels,
        notes=(*table.notes, *reading.notes),
        used=table.used,
        ignored=table.ignored,
        course=reading.course,
    )
