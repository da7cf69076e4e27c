"""Writes a report as JSON, JUnit XML and one offline page."""

from pathlib import Path

import tomli_w

from copolymer.io.files import PathLike, make_folder, write_text
from copolymer.io.strict_json import to_json
from validation.checks import AGREE
from validation.drawing.mechanism import for_page
from validation.drawing.pages import write_page
from validation.drawing.style import as_data_url
from validation.report import content
from validation.report.commands import commands_for
from validation.report.figures import evidence_figures
from validation.report.junit import as_junit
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
    in_order = sorted(zip(cases, advice, strict=True), key=lambda pair: content.urgency(pair[0]))
    sections = [
        {
            "report": case,
            "commands": commands,
            "model": _model_text(case),
            "mechanism": for_page(case.expected.solution.model, case.expected.solution),
            "figures": [(text, [*map(as_data_url, some)]) for text, some in evidence_figures(case)],
        }
        for case, commands in in_order
    ]
    is_suite = isinstance(report, SuiteJudgement)
    shown = {"report": report, "sections": sections, "is_suite": is_suite, "content": content}
    write_page(folder / PAGE_FILE, "report/report.html", **shown)
    return written


def _model_text(case: Judgement) -> str:
    table = case.model.to_dict()
    note = "# Its table of sites is in report.json.\n" if table.pop("sites", None) else ""
    return note + tomli_w.dumps({"model": table})
