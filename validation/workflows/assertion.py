"""Validation as one line of a test."""

from __future__ import annotations

import os
from typing import Any

from analytic.solution import Solution
from copolymer.model import Model
from validation.checks import AGREE
from validation.report.commands import commands_for
from validation.report.reports import Report, SuiteReport
from validation.workflows.one_model import compare, validate
from validation.workflows.suite import read_suite, validate_as_read


def assert_agrees(subject: Any, /, *arguments: Any, **options: Any) -> Report | SuiteReport:
    """Raise AssertionError unless the verdict is "agree".

    The message has the report, and the command that repeats the validation.

    Args:
        subject: A model, as for `validate`; runs, as for `compare`; the path of a model file or a
            suite file; or a report.
        *arguments: The template after a model, or the theory after runs.
        **options: The options of `validate` or `compare`.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    report: Report | SuiteReport
    if isinstance(subject, Report | SuiteReport):
        if arguments or options:
            raise TypeError("A report is already judged, and takes no further arguments.")
        report = subject
    elif isinstance(subject, Model):
        report = validate(subject, *arguments, **options)
    elif isinstance(subject, str | os.PathLike) and not arguments and not _has_theory(options):
        report = validate_as_read(read_suite(subject), **options)
    else:
        report = compare(subject, *arguments, **options)
    if report.verdict != AGREE:
        advice = [
            line
            for case in report.each_case()
            if case.verdict != AGREE
            for line in commands_for(case)
        ]
        raise AssertionError(
            "\n".join([f"{report.verdict}: {report.reason}", str(report), *advice])
        )
    return report


def _has_theory(options: dict[str, Any]) -> bool:
    """Then the path before it is that of runs, and not of a model."""
    return isinstance(options.get("theory"), Solution)
