"""Writes a report as JSON, JUnit XML and one offline page."""

from pathlib import Path

from copolymer.io.files import PathLike, make_folder, write_text
from copolymer.io.strict_json import to_json
from validation.checks import AGREE
from validation.report.commands import commands_for
from validation.report.junit import as_junit
from validation.report.page import write_report_page
from validation.verdict.judgement import Judgement, SuiteJudgement

FILE_NAMES = JSON_FILE, JUNIT_FILE, PAGE_FILE = "report.json", "junit.xml", "report.html"


def write_report(report: Judgement | SuiteJudgement, path: PathLike) -> list[Path]:
    """Returns the files of the report itself, and those that its evidence adds."""
    folder = make_folder(path)
    cases = report.each_case()
    advice = [
        [] if case.verdict == AGREE else commands_for(case, folder, f"report-case-{number}")
        for number, case in enumerate(cases, 1)
    ]
    write_text(folder / JSON_FILE, to_json(report.to_dict(), indent=1) + "\n")
    write_text(folder / JUNIT_FILE, as_junit(report, advice))
    written = [folder / name for name in FILE_NAMES]
    for number, case in enumerate(cases, 1):
        for name, text in case.evidence.files().items():
            written.append(folder / (f"case-{number}-{name}" if case.name else name))
            write_text(written[-1], text)
    write_report_page(folder / PAGE_FILE, report, advice)
    return written
