"""Runs that our own simulator makes, with their lengths at fixed times."""

from __future__ import annotations

from typing import Any

from validation.drawing.picture import Picture
from validation.evidence.curves import pictures_in_time
from validation.evidence.own_runs import OwnRuns
from validation.evidence.time_course import course_as_dict
from validation.verdict.wording import counted


class OwnCourse(OwnRuns):
    """The checks on lengths join the usual ones, since the ensemble has a course."""

    def facts(self) -> list[str]:
        return [*super().facts(), f"lengths at {counted(len(set(self.options.at)), 'time')}"]

    def pictures(self) -> list[Picture]:
        return pictures_in_time(self.observed, self.expected, self.findings.checks)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | course_as_dict(self.observed, self.expected)
