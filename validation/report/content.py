"""What a report says and in what order, for the terminal, Jupyter, the page and JUnit alike.

The order is the verdict, its likely cause, what was not tested, and then the detail.
"""

from __future__ import annotations

import math

from validation.checks import AGREE, DISAGREE, INCONCLUSIVE, SKIPPED, Check
from validation.verdict.findings import Listing, Table
from validation.verdict.judgement import Judgement, SuiteJudgement
from validation.verdict.wording import as_given, digits_to_tell_apart, not_tested, percent

CHECK_LEGEND = (
    "Each row shows its check's least agreeing cell. The interval and the p-value allow for all "
    "the checks together."
)
CASE_LEGEND = (
    "Would have caught: the smallest deviations from the theory, in error / time / visits, that "
    "the runs would have shown with 90% power."
)
_ORDER = {DISAGREE: 0, INCONCLUSIVE: 1, AGREE: 2, SKIPPED: 3}
_RESOLVED = ("error", "time", "visits")
_SUSPECTS_SHOWN = 6
_SMALLEST_P_VALUE = 1e-99


Part = str | Table | Listing


def opening(report: Judgement | SuiteJudgement) -> list[str]:
    """The paragraphs that follow the verdict itself, and come before any table."""
    label = "Likely cause in {}" if isinstance(report, SuiteJudgement) else "Likely cause"
    lines = [
        f"{label.format(case.name)}: {case.diagnosis.summary}"
        for case in report.each_case()
        if case.diagnosis is not None
    ]
    lines.append(not_tested(report.untested_reasons))
    if isinstance(report, Judgement):
        lines += report.notes
    return [line for line in (*lines, report.finding) if line]


def parts(report: Judgement | SuiteJudgement) -> list[Part]:
    """The whole report. A suite gives the detail only of cases that do not agree."""
    name = f" ({report.name})" if isinstance(report, Judgement) and report.name else ""
    head: list[Part] = [f"Verdict{name}: {report.verdict}.", *opening(report)]
    if isinstance(report, Judgement):
        return [*head, *detail(report), setting(report)]
    head += [case_table(report), CASE_LEGEND, setting(report)]
    for case in sorted(report.cases, key=urgency):
        if case.verdict != AGREE:
            head += ["", *parts(case)]
        else:
            head += [f"{case.name}: {line}" for line in (*column_lines(case), *case.notes)]
    return head


def detail(report: Judgement) -> list[Part]:
    """Everything after the opening: the suspects, the checks, and what was passed over."""
    evidence = report.evidence
    found: list[Part] = [*evidence.listings(), *evidence.tables(), suspect_table(report)]
    if (more := len(report.suspects) - _SUSPECTS_SHOWN) > 0:
        found.append(f"The JSON has {more} more under suspects.")
    found += () if report.diagnosis is None else report.diagnosis.skipped
    found += [check_table(report), *column_lines(report), *skipped(report)]
    return [part for part in found if not isinstance(part, Table) or part.rows]


def suspect_table(report: Judgement) -> Table:
    if not report.suspects:
        return Table((), [])
    table = report.diagnosis.table().astype(str).head(_SUSPECTS_SHOWN)
    table = table[sorted(table.columns, key=lambda name: name != "suspect")]
    rows = list(table.itertuples(index=False, name=None))
    return Table(tuple(table.columns), rows, dispensable=("misfit", "rank"))


def check_table(report: Judgement) -> Table:
    """A row for each check that had cells, with failures first."""
    headers = ("check", "where", "theory", "simulation", "interval", "p-value", "verdict")
    made = sorted((c for c in report.checks if c.cells), key=urgency)
    return Table(headers, [_check_row(c, report.alpha) for c in made], "where", ("p-value",))


def _check_row(check: Check, alpha: float) -> tuple[str, ...]:
    is_tested = check.verdict != SKIPPED
    # Rounding must not put the theory on the wrong side of an interval's end.
    has_width = check.high - check.low > 1e-5 * abs(check.simulation)
    ends = (check.low, check.high) if has_width else ()
    others = ends or ((check.simulation,) if check.verdict == DISAGREE else ())
    digits = max((digits_to_tell_apart(check.theory, end) for end in others), default=4)
    margin = f" ±{as_given(check.margin)}" if check.margin and check.theory else ""
    interval = " to ".join(_number(end, digits) for end in ends)
    return (
        check.title,
        check.where,
        ("≤ " if check.is_limit else "") + _number(check.theory, digits) + margin,
        _number(check.simulation, digits),
        interval or ("no spread" if check.low <= check.high else ""),
        _p_value(check.p_value * alpha / check.alpha, alpha) if is_tested else "",
        check.verdict if is_tested else "unresolved",
    )


def _number(value: float, digits: int) -> str:
    if 1e4 <= abs(value) < 1e7 and digits <= math.log10(abs(value)) + 1:
        return f"{value:.0f}"
    return "" if math.isnan(value) else f"{value:.{digits}g}"


def _p_value(value: float, alpha: float) -> str:
    """With enough digits to stay on its own side of alpha, also as the setting rounds that."""
    if value < _SMALLEST_P_VALUE:
        return f"<{_SMALLEST_P_VALUE:g}"
    levels = alpha, float(f"{alpha:.3g}")
    for digits in range(2, 17):
        text = _number(min(value, 1), digits)
        if not text or all((float(text) <= level) == (value <= level) for level in levels):
            break
    return text


def urgency(judged: Check | Judgement) -> int:
    """Sorts failures first."""
    return _ORDER[judged.verdict]


def case_table(suite: SuiteJudgement) -> Table:
    """A row for each case, with failures first."""
    headers = ("case", "engine", "runs", "would have caught", "p-value", "verdict")
    rows = [
        (
            case.name,
            engine_of(case),
            f"{case.runs:,}",
            " / ".join(_resolution(case, name) for name in _RESOLVED),
            _p_value(case.p_value * suite.alpha / case.alpha, suite.alpha),
            case.verdict,
        )
        for case in sorted(suite.cases, key=urgency)
    ]
    return Table(headers, rows, dispensable=("p-value", "runs", "engine"))


def _resolution(case: Judgement, name: str) -> str:
    if name in case.untested:
        return "untested"
    if name not in case.detectable:
        return "by rate" if case.rates is not None else "exact"
    share = case.detectable[name]
    return f"±{percent(share)}" if share < math.inf else "unresolved"


def engine_of(report: Judgement) -> str:
    window = f" (window {report.leap_window})" if (report.leap_window or 1) > 1 else ""
    return report.engine + window + (", guided" if report.guided_runs else "")


def setting(report: Judgement | SuiteJudgement) -> str:
    if isinstance(report, SuiteJudgement):
        return f"Seed {report.seed}, alpha {report.alpha:g} over all cases."
    facts = [f"{report.model.mechanism} on {len(report.template):,} sites"]
    if report.region:
        facts.append("error and velocity over sites {:,} to {:,}".format(*report.region))
    facts += report.evidence.facts()
    if report.seed is not None:
        facts.append(f"seed {report.seed}")
    if report.tolerance:
        facts.append(f"tolerance {as_given(report.tolerance)}")
    return f"{', '.join(facts)}, alpha {report.alpha:.3g}."


def column_lines(report: Judgement) -> list[str]:
    """Which columns of an outside table were used, and which were ignored."""
    if not any(report.columns.values()):
        return []
    used, ignored = (", ".join(names) or "none" for names in report.columns.values())
    return [f"Columns used: {used}. Columns ignored: {ignored}."]


def skipped(report: Judgement) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for check in report.checks:
        if check.verdict == SKIPPED and not check.cells:
            by_reason.setdefault(check.note, []).append(check.title)
    return [f"Skipped, {reason}: {'; '.join(names)}." for reason, names in by_reason.items()]
