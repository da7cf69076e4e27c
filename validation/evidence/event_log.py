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
from validation.checks.counting import allowed_expectations
from validation.checks.evidence import normal_score
from validation.checks.inputs import Expected, Observed
from validation.checks.results import Z_90
from validation.diagnosis import Diagnosis, no_blame
from validation.event_logs import checks
from validation.event_logs.clock import slip_of_the_clock
from validation.event_logs.following import Forbidden
from validation.event_logs.reading import read_rows
from validation.event_logs.summary import Summary, gather
from validation.event_logs.suspects import diagnose_log
from validation.event_logs.tally import UNTIMED
from validation.event_logs.transitions import NONE, Transitions
from validation.verdict.findings import Doubt, Evidence, Findings
from validation.verdict.options import Options
from validation.verdict.power import COARSEST_PRECISION
from validation.verdict.wording import as_given, counted, percent

UNRESOLVED = "unresolved"
_ENTRIES_NAMED = 4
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
        with np.errstate(over="ignore"):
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
    transitions = summary.transitions
    grouping, network = transitions.by_pair, transitions.network
    cells = checks.rate_cells(summary, transitions.rate, grouping)
    share = checks.share_of(checks.BY_PAIR) / len(grouping.keys)
    low, high = cells.interval(slice(None), alpha * share)
    with np.errstate(divide="ignore", invalid="ignore"):
        # A count this far above the most that is expected would be refuted.
        reach = allowed_expectations(cells.most, alpha * share)[1] / cells.least - 1
        detectable = np.nan_to_num(reach, nan=math.inf, posinf=math.inf)
    detectable *= 1 + Z_90 / normal_score(alpha * share)
    reaction, template_letter, copy_letter = grouping.keys.T
    step, direction = np.array(network.counter_names)[network.counter[reaction]].T
    verdict = np.where(detectable <= COARSEST_PRECISION, AGREE, UNRESOLVED)
    model = network.model
    return pd.DataFrame(
        {
            "name": list(map(grouping.name, range(len(reaction)))),
            "step": step,
            "direction": direction,
            "pair": np.where(transitions.starts_with_previous_pair(reaction), "previous", "new"),
            "template_letter": [model.template_letters[code] for code in template_letter],
            "copy_letter": [
                "" if code == NONE else model.copy_letters[code] for code in copy_letter
            ],
            "count": cells.count.astype(np.int64),
            "expected": (cells.least + cells.most) / 2,
            "rate": cells.theory,
            "estimate": cells.simulation,
            "low": low,
            "high": high,
            "detectable": detectable,
            "p_value": np.minimum(cells.p_value / share, 1),
            "verdict": np.where(cells.p_value <= alpha * share, DISAGREE, verdict),
        }
    )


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
