"""A log of another simulator's events, with an estimate of every rate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from analytic.solution import Solution
from copolymer.mechanisms.names import parse
from validation.checks import AGREE, DISAGREE, SKIPPED, Check
from validation.checks.inputs import Expected, Observed
from validation.diagnosis import Diagnosis, no_blame
from validation.drawing.picture import Picture
from validation.event_logs import checks
from validation.event_logs.clock import slip_of_the_clock
from validation.event_logs.estimates import RATES_SHOWN, UNRESOLVED, Estimates, telling_check
from validation.event_logs.following import Forbidden
from validation.event_logs.reading import read_rows
from validation.event_logs.summary import Summary, gather
from validation.event_logs.suspects import diagnose_log
from validation.event_logs.tally import UNTIMED
from validation.event_logs.transitions import NONE, Transitions
from validation.verdict.findings import Doubt, Evidence, Findings, Table
from validation.verdict.options import Options
from validation.verdict.power import COARSEST_PRECISION
from validation.verdict.wording import as_given, counted, digits_to_tell_apart, percent

_ENTRIES_NAMED, _MOST_LISTED = 4, 1000
_TOO_FEW = "too few events to notice even a doubling"


@dataclass(frozen=True)
class Log:
    """What a report keeps of a log."""

    events: int
    cut_runs: int
    forbidden: Forbidden | None
    rates: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        """The keys that it adds to a report's JSON."""
        return {
            "events": self.events,
            "cut_runs": self.cut_runs,
            "forbidden": self.forbidden and self.forbidden._asdict(),
            "rates": self.rates.to_dict("records"),
        }


@dataclass(frozen=True, eq=False)
class EventLog(Evidence):
    """Another simulator's events."""

    summary: Summary

    option = "event_log"
    subject = "this log"
    contents = "events"

    @classmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        rows = read_rows(options.event_log, solution.network, options.columns)
        with np.errstate(over="ignore"):  # a time may be absurdly long
            summary = gather(rows, Transitions(solution.network))
        table = summary.table
        notes = (*table.notes, *_notes(summary))
        read = Observed(summary.runs, {}, None, notes=notes, used=table.used, ignored=table.ignored)
        return cls(options, Expected.of(solution, options), read, summary)

    @cached_property
    def log(self) -> Log:
        summary = self.summary
        rates = _rate_table(summary, self.options.alpha)
        return Log(summary.rows, len(summary.cut), summary.forbidden, rates)

    def examine(self) -> Findings:
        summary, rates = self.summary, self.log.rates
        with np.errstate(over="ignore"):
            results = checks.judged(checks.all_findings(summary), self.options.alpha)
        if not summary.waits.seen.ended.any():
            results = [_without_waits(check) for check in results]
        resolved = rates["detectable"][rates["detectable"] <= COARSEST_PRECISION]
        detectable = {"rates": float(resolved.max())} if len(resolved) else {}
        if summary.forbidden:
            return Findings(tuple(results), faults=(_forbidden(summary),), detectable=detectable)
        if any(c.verdict == DISAGREE for c in results) and (
            slip := slip_of_the_clock(summary.opening)
        ):
            fault = (
                f"The times cannot be judged, because {slip}. Give the time since the run began."
            )
            return Findings(tuple(results), faults=(fault,))
        untested = _untested(summary, rates, self.options.required, self.expected.precision)
        if not len(resolved):
            words = f"With {counted(summary.rows, 'event')}, no rate could be tested. Log more."
            return Findings(tuple(results), doubt=Doubt(words), untested=untested)
        agreement = f"{_agreement(resolved)} {_by_site(results, summary.transitions.stretch)}"
        return Findings(tuple(results), agreement, detectable=detectable, untested=untested)

    def diagnose(self) -> Diagnosis | None:
        if self.summary.forbidden:
            return None
        if slip := slip_of_the_clock(self.summary.opening):
            return no_blame("these events", slip)
        failed = [check.name for check in self.findings.checks if check.verdict == DISAGREE]
        return diagnose_log(self.summary, self.expected.solution, failed, self.options.alpha)

    def facts(self) -> list[str]:
        runs = counted(self.runs, "run")
        return [counted(self.summary.rows, "event"), f"{runs} from an outside simulator"]

    def tables(self) -> list[Table]:
        if self.findings.faults:
            return []
        rates = Estimates(self.summary, telling_check(self.findings.checks), self.options.alpha)
        if not (wrong := int(rates.is_wrong.sum())):
            return []
        title = f"Rates that disagree ({wrong:,} of {len(rates.reactions):,})"
        if wrong > RATES_SHOWN:
            title = f"The worst {RATES_SHOWN} of {wrong:,} rates that disagree"
        return [_as_text(rates.table(rates.telling(min(wrong, RATES_SHOWN))), title)]

    def appendix(self) -> list[Table]:
        rates = Estimates(self.summary, checks.BY_PAIR, self.options.alpha)
        if len(rates.reactions) <= _MOST_LISTED:
            return [_as_text(rates.table(), "Every rate")]
        title = f"Some of the {len(rates.reactions):,} rates, all of which are in report.json"
        return [_as_text(rates.table(np.sort(rates.telling(_MOST_LISTED))), title)]

    def pictures(self) -> list[Picture]:
        from validation.event_logs.pictures import log_pictures

        if self.findings.faults:  # the rates of such a log mean little
            return []
        return log_pictures(self.summary, self.findings.checks, self.options.alpha)

    def to_dict(self) -> dict[str, Any]:
        return self.log.to_dict()


def _forbidden(summary: Summary) -> str:
    others = f" {summary.failed_runs:,} runs hold such an event." if summary.failed_runs > 1 else ""
    return f"{summary.forbidden}{others}"


def _agreement(resolved: pd.Series) -> str:
    finest, coarsest = map(percent, (resolved.min(), resolved.max()))
    span = finest if finest == coarsest else f"{finest} to {coarsest}, by rate"
    return (
        f"Every event is possible, and tests of {counted(len(resolved), 'rate')} found no "
        f"difference. With 90% power the log would have caught a deviation of {span}."
    )


def _by_site(results: list[Check], stretch: int) -> str:
    share = next(check.detectable for check in results if check.name == checks.BY_SITE)
    place = "one site" if stretch == 1 else f"one stretch of {stretch:,} sites"
    if not share <= COARSEST_PRECISION:
        return f"It is too short to show a typical rate that is doubled at only {place}."
    return f"For a typical rate at only {place}, that is {percent(share)}."


def _without_waits(check: Check) -> Check:
    needs_waits = "waits" in check.name or check.name == "all rates together"
    if needs_waits and check.verdict == AGREE:
        return replace(check, verdict=SKIPPED, note="the log resolves no wait", cells=0)
    return check


def _rate_table(summary: Summary, alpha: float) -> pd.DataFrame:
    transitions, estimates = summary.transitions, Estimates(summary, checks.BY_PAIR, alpha)
    network, table = transitions.network, estimates.table().drop(columns="letters")
    reaction, template_letter, copy_letter = estimates.grouping.keys.T
    step, direction = np.array(network.counter_names)[network.counter[reaction]].T
    model = network.model
    about = {
        "name": table.pop("name"),
        "step": step,
        "direction": direction,
        "pair": np.where(transitions.starts_with_previous_pair(reaction), "previous", "new"),
        "template_letter": [model.template_letters[code] for code in template_letter],
        "copy_letter": ["" if code == NONE else model.copy_letters[code] for code in copy_letter],
    }
    return pd.DataFrame(about).join(table)


def _as_text(rates: pd.DataFrame, title: str) -> Table:
    headers = ("rate", "letters", "events", "in the model", "log over model", "interval", "verdict")
    rows = []
    for row in rates.to_dict("records"):
        low, ratio, high = (row[key] / row["rate"] for key in ("low", "estimate", "high"))
        digits = max(digits_to_tell_apart(1.0, end, least=3) for end in (low, high))
        factor = f"× {ratio:.{digits}g}" if math.isfinite(ratio) else ""
        interval = f"{low:.{digits}g} to {high:.{digits}g}" if high < math.inf else ""
        numbers = f"{row['count']:,}", f"{row['rate']:.4g}", factor, interval
        rows.append((row["name"], row["letters"], *numbers, row["verdict"]))
    return Table(headers, rows, "letters", ("in the model", "events"), title)


def _untimed(summary: Summary) -> int:
    return int(summary.waits.seen.chosen[:, UNTIMED].sum())


def _untested(
    summary: Summary, rates: pd.DataFrame, require: Sequence[str], precision: float | None
) -> dict[str, str]:
    untested = {}
    fields = rates["name"].map(lambda name: parse(name).field)
    for field, rows in rates.groupby(fields, sort=False):
        names = rows["name"][rows["verdict"] == UNRESOLVED].tolist()
        if len(names) == len(rows):
            untested[str(field)] = _TOO_FEW
        elif len(names) > _ENTRIES_NAMED:
            untested[str(field)] = f"for some letters, {_TOO_FEW}"
        else:
            untested |= dict.fromkeys(names, _TOO_FEW)
    coarsest = rates["detectable"].max()
    if coarsest > (precision or COARSEST_PRECISION):
        finely = f"to {as_given(precision)}" if precision else "at all"
        untested |= dict.fromkeys(require, f"it depends on rates that are not resolved {finely}")
    if untimed := _untimed(summary):
        reason = (
            f"the times are too coarse for {untimed:,} waits, where only the choice of step was "
            "tested. Write more digits"
        )
        timed = [name for name in require if "time" in name or name == "velocity"]
        untested |= dict.fromkeys(["time", *timed], reason)
    return untested


def _notes(summary: Summary) -> list[str]:
    if not (cut := len(summary.cut)):
        return []
    return [f"{counted(cut, 'run')} had no release, and counted as far as the log goes."]
