"""The verdict on a log, with an estimate of every rate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from copolymer.io.headers import Columns
from copolymer.mechanisms.names import parse
from validation.checks import AGREE, DISAGREE, INCONCLUSIVE, SKIPPED, Check
from validation.checks.counting import allowed_expectations
from validation.checks.evidence import normal_score
from validation.checks.inputs import Expected, Observed
from validation.checks.results import Z_90
from validation.event_logs import checks
from validation.event_logs.evidence import Evidence, gather
from validation.event_logs.following import Forbidden
from validation.event_logs.reading import read_rows
from validation.event_logs.suspects import diagnose_log
from validation.event_logs.tally import UNTIMED
from validation.event_logs.transitions import NONE, Transitions
from validation.verdict.judgement import Judgement, Request
from validation.verdict.judging import disagreement
from validation.verdict.planning import COARSEST_PRECISION
from validation.verdict.wording import as_given, counted, listed, percent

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


def judge_log(
    log: Any,
    expected: Expected,
    alpha: float,
    require: Sequence[str] = (),
    columns: Columns = None,
    suspects: bool = True,
) -> Judgement:
    """The verdict on another simulator's events."""
    with np.errstate(over="ignore"):  # a time may be absurdly long
        evidence = gather(read_rows(log, expected.network, columns), Transitions(expected.network))
        results = checks.judged(checks.all_findings(evidence), alpha)
        rates = _rate_table(evidence, alpha)
    untested = _untested(evidence, rates, require, expected.precision)
    if not evidence.waits.seen.ended.any():
        results = [_without_waits(check) for check in results]
    resolved = rates["detectable"][rates["detectable"] <= COARSEST_PRECISION]
    failed, diagnosis = [check.name for check in results if check.verdict == DISAGREE], None
    if evidence.forbidden:
        others = f" {evidence.failed_runs:,} runs hold such an event." * (evidence.failed_runs > 1)
        verdict, finding, untested = DISAGREE, f"{evidence.forbidden}{others}", {}
    elif outcome := disagreement(results):
        verdict, finding, _ = outcome
        diagnosis = diagnose_log(evidence, expected.solution, failed, alpha) if suspects else None
    elif not len(resolved):
        verdict = INCONCLUSIVE
        finding = f"With {counted(evidence.rows, 'event')}, no rate could be tested. Log more."
    elif missing := [name for name in require if name in untested]:
        verdict = INCONCLUSIVE
        finding = f"A test of {listed(missing)} was required, and this log could not give one."
    else:
        finest, coarsest = map(percent, (resolved.min(), resolved.max()))
        verdict = AGREE
        finding = (
            f"Every event is possible, and tests of {counted(len(resolved), 'rate')} found no "
            "difference. "
            "With 90% power the log would have caught a deviation of "
            f"{finest if finest == coarsest else f'{finest} to {coarsest}, by rate'}."
        )
    table = evidence.table
    notes = (*table.notes, *_notes(evidence))
    observed = Observed(
        evidence.runs, {}, None, notes=notes, used=table.used, ignored=table.ignored
    )
    return Judgement(
        *(verdict, finding, alpha, observed, expected, tuple(results)),
        _detectable={"rates": float(resolved.max())} if len(resolved) else {},
        _untested=untested,
        request=Request(require=tuple(require)),
        diagnosis=diagnosis,
        log=Log(evidence.rows, len(evidence.cut), evidence.forbidden, rates),
    )


def _without_waits(check: Check) -> Check:
    needs_waits = "waits" in check.name or check.name == "all rates together"
    if needs_waits and check.verdict == AGREE:
        return replace(check, verdict=SKIPPED, note="the log resolves no wait", cells=0)
    return check


def _rate_table(evidence: Evidence, alpha: float) -> pd.DataFrame:
    transitions = evidence.transitions
    grouping, network = transitions.grouped("pair"), transitions.network
    cells = checks.rate_cells(evidence, transitions.rate, grouping)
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


def _untimed(evidence: Evidence) -> int:
    return int(evidence.waits.seen.count[:, UNTIMED].sum())


def _untested(
    evidence: Evidence, rates: pd.DataFrame, require: Sequence[str], precision: float | None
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
    if untimed := _untimed(evidence):
        reason = (
            f"the times are too coarse for {untimed:,} waits, where only the choice of step was "
            "tested. Write more digits"
        )
        timed = [name for name in require if "time" in name or name == "velocity"]
        untested |= dict.fromkeys(["time", *timed], reason)
    return untested


def _notes(evidence: Evidence) -> list[str]:
    if not (cut := len(evidence.cut)):
        return []
    return [f"{counted(cut, 'run')} had no release, and counted as far as the log goes."]
