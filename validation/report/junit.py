"""A report as JUnit XML, within the schema that Jenkins checks it against (junit-10.xsd)."""

import re
import xml.etree.ElementTree as ET

from copolymer.io.strict_json import to_json
from copolymer.version import __version__
from validation.checks import DISAGREE, INCONCLUSIVE, SKIPPED, Check
from validation.report import content
from validation.verdict.judgement import Judgement, SuiteJudgement
from validation.verdict.wording import deviation_range, difference, named

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
# An inconclusive verdict is an error, so that CI does not show it as a pass.
_TAGS = {DISAGREE: "failure", INCONCLUSIVE: "error", SKIPPED: "skipped"}
_COUNTED = {"tests": "testcase", "failures": "failure", "errors": "error"}
# XML parsers refuse very long attributes, and a table of sites can fill many megabytes.
_LONGEST_PROPERTY = 10**5


def as_junit(report: Judgement | SuiteJudgement, advice: list[list[str]]) -> str:
    """A test suite for each case, and a test for each check."""
    root = ET.Element("testsuites", name="copolymer")
    for case, commands in zip(report.each_case(), advice, strict=True):
        name, opening = case.name or case.model.mechanism, [*content.preamble(case), case.finding]
        suite = ET.SubElement(root, "testsuite", name=name)
        properties = ET.SubElement(suite, "properties")
        for key, value in _facts(case).items():
            ET.SubElement(properties, "property", name=key, value=value)
        outcomes = [(check.name, check.verdict, _message(check)) for check in case.checks]
        if case.verdict == INCONCLUSIVE:
            outcomes.append(("verdict", case.verdict, case.reason))
        _add_tests(suite, outcomes, [*opening, *commands])
        lines = [f"Verdict: {case.verdict}.", *opening, *content.column_lines(case)]
        ET.SubElement(suite, "system-out").text = "\n".join(lines)
    if isinstance(report, SuiteJudgement) and len(report.cases) < report.planned:
        suite = ET.SubElement(root, "testsuite", name="cases not run")
        _add_tests(suite, [("verdict", INCONCLUSIVE, report.reason)], [report.reason])
    _count(root, _COUNTED)  # the schema allows no count of skipped tests here
    ET.indent(root)
    text = _NOT_XML.sub("\ufffd", ET.tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'


def _facts(case: Judgement) -> dict[str, str]:
    model = to_json(case.model.to_dict())
    facts = {"engine": case.engine, "seed": case.seed, "runs": case.runs, "alpha": case.alpha}
    facts |= {"version": __version__, "template": str(case.template)}
    facts |= {"model": model if len(model) <= _LONGEST_PROPERTY else "see report.json"}
    lists = {"untested": case.untested} | {f"columns_{k}": v for k, v in case.columns.items()}
    facts |= {key: ", ".join(names) for key, names in lists.items()}
    return {key: str(value) for key, value in facts.items()}


def _message(check: Check) -> str:
    if check.verdict == DISAGREE:
        return difference(check)
    is_undecided = check.verdict == INCONCLUSIVE and check.p_value >= 0
    return f"{named(check)}: {deviation_range(check)}" if is_undecided else check.note


def _add_tests(suite: ET.Element, outcomes: list[tuple[str, str, str]], lines: list[str]) -> None:
    for check, verdict, message in outcomes:
        test = ET.SubElement(suite, "testcase", classname=suite.get("name", ""), name=check)
        if verdict in _TAGS:
            details = "" if verdict == SKIPPED else "\n".join(lines)
            ET.SubElement(test, _TAGS[verdict], message=message).text = details
    _count(suite, _COUNTED | {"skipped": "skipped"})


def _count(element: ET.Element, tags: dict[str, str]) -> None:
    for attribute, tag in tags.items():
        element.set(attribute, str(len(element.findall(f".//{tag}"))))
