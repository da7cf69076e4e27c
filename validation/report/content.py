"""What a report says and in what order, for the terminal, Jupyter, the page and JUnit alike.

The order is the verdict, its likely cause, what was not tested, and then the detail.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from validation.checks import AGREE, DISAGREE, INCONCLUSIVE, SKIPPED, Check
from validation.verdict.findings import Listing, Table
from validation.verdict.judgement import Judgement, SuiteJudgement
from validation.verdict.wording import as_given, digits_to_tell_apart, listed, not_tested, percent

CASE_LEGEND = (
    "Would have caught: the smallest deviations from the theory, in error / time / visits, that "
    "the runs would have shown with 90% power."
)
_ORDER = {DISAGREE: 0, INCONCLUSIVE: 1, AGREE: 2, SKIPPED: 3}
_RESOLVED = ("error", "time", "visits")
_SUSPECTS_SHOWN, _UNTESTED_NAMED = 6, 3
_WIDEST_BESIDE = 77  # characters, in half of a desk's screen
_SMALLEST_P_VALUE, _MOST_RESOLVED = 1e-99, 100


class Bullets(NamedTuple):
    items: tuple[str, ...]


Part = str | Bullets | Table | Listing


def causes(report: Judgement | SuiteJudgement) -> list[str]:
    label = "Likely cause in {}" if isinstance(report, SuiteJudgement) else "Likely cause"
    return [
        f"{label.format(case.name)}: {case.diagnosis.summary}"
        for case in report.each_case()
        if case.diagnosis is not None
    ]


def preamble(report: Judgement | SuiteJudgement) -> list[str]:
    """The paragraphs between the verdict and the findings."""
    notes = report.notes if isinstance(report, Judgement) else []
    return [line for line in (*causes(report), not_tested(report.untested_reasons), *notes) if line]


def opening(report: Judgement | SuiteJudgement) -> list[Part]:
    """All that comes before the first table."""
    name = f" ({report.name})" if isinstance(report, Judgement) and report.name else ""
    sentences = report.sentences
    findings = [Bullets(sentences)] if len(sentences) > 1 else sentences
    return [f"Verdict{name}: {report.verdict}.", *preamble(report), *findings]


def parts(report: Judgement | SuiteJudgement) -> list[Part]:
    """The whole report. A suite gives the detail only of cases that do not agree."""
    if isinstance(report, Judgement):
        return [*opening(report), *_detail(report), setting(report)]
    found = [*opening(report), case_table(report), CASE_LEGEND, setting(report)]
    for case in sorted(report.cases, key=urgency):
        if case.verdict != AGREE:
            found += ["", *parts(case)]
        else:
            found += [f"{case.name}: {line}" for line in (*column_lines(case), *case.notes)]
    return found


def _detail(report: Judgement) -> list[Part]:
    found: list[Part] = [*report.evidence.listings(), *report.evidence.tables()]
    found += [suspect_table(report), *suspect_notes(report)]
    found += [check_table(report), *column_lines(report), *passed_over(report)]
    return [part for part in found if not isinstance(part, Table) or part.rows]


def page_tables(report: Judgement) -> tuple[list[Table], list[Table]]:
    """The first table if it is narrow enough to stand beside the picture, and the others."""
    tables = [table for table in (*report.evidence.tables(), suspect_table(report)) if table.rows]
    fits = tables and _width(tables[0]) <= _WIDEST_BESIDE
    return (tables[:1], tables[1:]) if fits else ([], tables)


def _width(table: Table) -> int:
    """The least, in characters. The first column and the aside may be wrapped between words."""
    width = 0
    for number, column in enumerate(zip(table.headers, *table.rows, strict=True)):
        is_wrapped = number == 0 or column[0] == table.aside
        width += 2 + max(map(len, " ".join(column).split() if is_wrapped else column))
    return width


def untested_in_brief(report: Judgement | SuiteJudgement) -> str:
    names = report.untested
    if len(names) > _UNTESTED_NAMED + 1:
        names = [*names[:_UNTESTED_NAMED], f"{len(names) - _UNTESTED_NAMED:,} more"]
    return f"Not tested: {listed(names)}"


def untested_table(report: Judgement | SuiteJudgement) -> Table:
    reason = "where" if isinstance(report, SuiteJudgement) else "why"
    return Table(("not tested", reason), list(report.untested_reasons.items()), reason)


def suspect_table(report: Judgement) -> Table:
    if not report.suspects:
        return Table((), [])
    table = report.diagnosis.table().astype(str).head(_SUSPECTS_SHOWN)
    suspects = report.suspects[:_SUSPECTS_SHOWN]
    table = table.assign(suspect=[s.name for s in suspects], detail=[s.detail for s in suspects])
    table = table[sorted(table.columns, key=lambda name: name not in ("suspect", "detail"))]
    if not report.evidence.is_random:
        table = table.drop(columns=["interval", "misfit"])
    rows = list(table.itertuples(index=False, name=None))
    title = "Suspects: the single changes of the model that fit best"
    return _without_blanks(Table(tuple(table.columns), rows, "detail", ("misfit", "rank"), title))


def suspect_notes(report: Judgement) -> list[str]:
    notes = [] if report.diagnosis is None else list(report.diagnosis.skipped)
    more = len(report.suspects) - _SUSPECTS_SHOWN
    return [f"The JSON has {more} more under suspects.", *notes] if more > 0 else notes


def _without_blanks(table: Table) -> Table:
    kept = [n for n in range(len(table.headers)) if any(row[n] for row in table.rows)]
    headers, *rows = (tuple(row[n] for n in kept) for row in (table.headers, *table.rows))
    return table._replace(headers=headers, rows=rows)


def check_table(report: Judgement) -> Table:
    """A row for each check that has numbers worth showing, with failures first."""
    return _table_of(report, report.checks, "Checks")


def check_tables(report: Judgement) -> tuple[Table, Table]:
    """The same in two parts: the checks that decide against "agree", and the others."""
    deciding = [check for check in report.checks if check.verdict in (DISAGREE, INCONCLUSIVE)]
    others = [check for check in report.checks if check.verdict in (AGREE, SKIPPED)]
    title = "The other checks" if deciding else "The checks"
    return (
        _without_blanks(_table_of(report, deciding, "Checks that do not agree")),
        _without_blanks(_table_of(report, others, f"{title} ({len(others)})")),
    )


def _table_of(report: Judgement, checks: Iterable[Check], title: str) -> Table:
    headers = ("check", "where", *report.evidence.sides, "interval", "p-value", "verdict")
    made = sorted((c for c in checks if c.cells and not _is_passed_guard(c)), key=urgency)
    rows = [_check_row(check, report) for check in made]
    table = Table(headers, rows, "where", ("p-value",), title)
    return table if report.evidence.is_random else _without_blanks(table)


def check_legend(report: Judgement) -> str:
    words = "Each row shows its check's least agreeing cell."
    if not report.evidence.is_random:
        return words
    return f"{words} The interval and the p-value allow for all the checks together."


def _is_passed_guard(check: Check) -> bool:
    """A guard looks for what should never happen. Its numbers say nothing while it passes."""
    found_none = not check.quantity and check.theory == check.simulation == 0
    return check.verdict == AGREE and (check.is_limit or found_none)


def _check_row(check: Check, report: Judgement) -> tuple[str, ...]:
    is_tested, alpha = check.verdict != SKIPPED, report.alpha
    has_p_value = is_tested and report.evidence.is_random
    # Rounding must not put the theory on the wrong side of an interval's end.
    has_width = check.high - check.low > 1e-5 * abs(check.simulation)
    ends = (check.low, check.high) if has_width else ()
    others = ends or ((check.simulation,) if check.verdict == DISAGREE else ())
    digits = max((digits_to_tell_apart(check.theory, end) for end in others), default=4)
    margin = f" ±{as_given(check.margin)}" if check.margin and check.theory else ""
    interval = " to ".join(_number(end, digits) for end in ends)
    if ends and check.high == math.inf:
        interval = f"{_number(check.low, digits)} or more"
    return (
        check.title,
        check.where,
        ("≤ " if check.is_limit else "") + _number(check.theory, digits) + margin,
        _number(check.simulation, digits),
        interval or ("no spread" if check.low <= check.high else ""),
        _p_value(check.p_value * alpha / check.alpha, alpha) if has_p_value else "",
        check.verdict if is_tested else "unresolved",
    )


def _number(value: float, digits: int) -> str:
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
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
    rows = [case_row(suite, case) for case in sorted(suite.cases, key=urgency)]
    return Table(headers, rows, dispensable=("p-value", "runs", "engine"), title="Cases")


def case_row(suite: SuiteJudgement, case: Judgement) -> tuple[str, ...]:
    has_p_value = case.checks and case.evidence.is_random
    return (
        case.name,
        engine_of(case),
        f"{case.runs:,}" if case.runs else "",
        _would_have_caught(case),
        _p_value(case.p_value * suite.alpha / case.alpha, suite.alpha) if has_p_value else "",
        case.verdict,
    )


def _would_have_caught(case: Judgement) -> str:
    """In error, time and visits, or by name if the evidence bears on other things."""
    shares = {
        name: f"±{percent(share)}" if share < _MOST_RESOLVED else "unresolved"
        for name, share in case.detectable.items()
    }
    if shares.keys().isdisjoint(_RESOLVED):
        return ", ".join(f"{share} in {name}" for name, share in shares.items())
    shares |= dict.fromkeys(case.untested, "untested")
    return " / ".join(shares.get(name, "exact") for name in _RESOLVED)


def engine_of(report: Judgement) -> str:
    window = f" (window {report.leap_window})" if (report.leap_window or 1) > 1 else ""
    engine = f"{report.engine}{window}"
    return f"{engine}, guided" if report.guided_runs else engine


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
    if report.evidence.is_random:
        facts.append(f"alpha {report.alpha:.3g}")
    return f"{', '.join(facts)}."


def column_lines(report: Judgement) -> list[str]:
    """Which columns of an outside table were used, and which were ignored."""
    if not any(report.columns.values()):
        return []
    used, ignored = (", ".join(names) or "none" for names in report.columns.values())
    return [f"Columns used: {used}. Columns ignored: {ignored}."]


def passed_over(report: Judgement) -> list[str]:
    """Sentences on the checks that have no row in a table."""
    by_label: dict[str, list[str]] = {}
    for check in sorted(report.checks, key=urgency):
        if _is_passed_guard(check):
            by_label.setdefault("Also passed", []).append(check.title)
        elif check.verdict == SKIPPED and not check.cells:
            by_label.setdefault(f"Skipped, {check.note}", []).append(check.title)
    return [f"{label}: {'; '.join(names)}." for label, names in by_label.items()]
