"""The checks of a log: of its rates, of its waits, and that its events are possible."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from copolymer.support.values import Floats
from validation.checks import Check
from validation.checks.counting import Counts, count_test
from validation.checks.inputs import Finding
from validation.checks.p_values import Cells, binomial_test
from validation.checks.results import judge_finding
from validation.event_logs.summary import Summary, Waits
from validation.event_logs.tally import CLASS_EDGES, CLASS_OF_BIN, CLASSES, COARSEST_TICK, EDGES
from validation.event_logs.transitions import Grouping

BY_PAIR, BY_SITE, POSSIBLE = "rates by pair", "rates by site", "possible events"
# Each check's share of the false-alarm rate is in proportion to its weight.
WEIGHTS = {
    POSSIBLE: 0.05,
    "rates": 2,
    BY_PAIR: 4,
    "rates in both directions": 1,
    "rates by the other pair": 0.5,
    "rates by both pairs": 0.5,
    BY_SITE: 0.5,
    "all rates together": 0.5,
    "exponential waits": 1,
    "tied times": 0.1,
    "successive waits": 0.5,
    "waits and choices": 0.5,
    "repeated waits": 0.1,
}
GROUPINGS = {
    "rates": "whole",
    BY_PAIR: "pair",
    "rates in both directions": "step",
    "rates by the other pair": "other pair",
    "rates by both pairs": "both pairs",
    BY_SITE: "site",
}
# Waits count as repeated if so many in a row fall in the same quantiles as an earlier stretch.
_STRETCH, _BITS = 10, 6
_MARGIN = 10.0  # for waits that rounding or a cut makes a little alike
_FEWEST_TIES = 0.25  # of those that rounding should make, since its step is only inferred


class _Repeats(Cells):
    method = "Markov's bound"


def share_of(name: str) -> float:
    return WEIGHTS[name] / sum(WEIGHTS.values())


def judged(findings: Iterator[tuple[str, Finding]], alpha: float) -> list[Check]:
    each = (judge_finding(name, finding, alpha * share_of(name)) for name, finding in findings)
    return [replace(check, title=check.name) for check in each]


def refuting(findings: Iterator[tuple[str, Finding]], alpha: float) -> list[str]:
    """The names of those that disagree, without the work of describing each."""
    least = {name: found.cells.p_value.min() * len(found.cells.p_value) for name, found in findings}
    return [name for name, p_value in least.items() if p_value <= alpha * share_of(name)]


def all_findings(log: Summary) -> Iterator[tuple[str, Finding]]:
    rate, failed = log.transitions.rate, np.array([log.failed_runs])
    first = log.forbidden and f"first on {log.forbidden.unit} {log.forbidden.line}"
    yield POSSIBLE, Finding(binomial_test(failed, log.runs, 0.0), lambda _: first or "")
    yield from rate_findings(log, rate)
    yield from wait_findings(log, log.waits)


def exposures(log: Summary) -> tuple[Floats, Floats, Floats]:
    """For each transition: its count, and the least and the most time for which it was open."""
    seen, unseen = log.waits
    return seen.count, seen.time_open, seen.time_open + unseen.time_open


def rate_cells(log: Summary, rate: Floats, grouping: Grouping) -> Counts:
    """Where a group's transitions differ in their rates, it shows the mean while they were open."""
    (count, least, most), total = exposures(log), grouping.total
    seen, unseen = log.waits
    was_open = total(most)[grouping.group] > 0
    weight = np.where(was_open, least + most, 1.0)
    plain_weight = np.where(was_open, 2 * seen.plain_time + unseen.plain_time, 1.0)
    mean = total(rate * weight) / total(plain_weight)
    return count_test(total(count), total(rate * least), total(rate * most), mean)


def rate_findings(log: Summary, rate: Floats) -> Iterator[tuple[str, Finding]]:
    for name, by in GROUPINGS.items():
        grouping = log.transitions.grouped(by)
        yield name, Finding(rate_cells(log, rate, grouping), grouping.name)
    count, least, most = exposures(log)
    cells = count_test(*np.array([[count.sum()], [rate @ least], [rate @ most]]))
    yield "all rates together", Finding(cells, lambda _: "events")


def wait_findings(log: Summary, waits: Waits) -> Iterator[tuple[str, Finding]]:
    seen, unseen = waits
    sums = np.maximum([seen.ended, seen.lasted, seen.lasted + unseen.lasted], 0)

    def of_length(edges: object, index: int) -> str:
        low, high = np.asarray(edges)[index : index + 2]
        return f"over {low:.2g}" if high == math.inf else f"{low:.2g} to {high:.2g}"

    def bin_in_words(cell: int) -> str:
        return f"waits of {of_length(EDGES, cell)} times the mean"

    yield "exponential waits", Finding(count_test(*sums.sum(axis=1)), bin_in_words)

    ties, from_rounding = seen.ties[:, np.newaxis]
    least = _FEWEST_TIES * from_rounding
    cells = count_test(ties, least, np.maximum(least, ties))
    cells = replace(cells, theory=from_rounding, least=from_rounding, most=from_rounding)
    yield "tied times", Finding(cells, lambda _: "events at the time of the one before")

    def classes_in_words(cell: int) -> str:
        last, this = (of_length(CLASS_EDGES, index) for index in divmod(cell, CLASSES))
        return f"waits of {this} times the mean, after one of {last}"

    pairs = sums[:, :CLASSES] @ np.eye(CLASSES)[CLASS_OF_BIN]
    yield "successive waits", Finding(count_test(*pairs.reshape(3, -1)), classes_in_words)

    grouping = log.transitions.by_pair
    count, expected = (table[:, :CLASSES].T.ravel() for table in (seen.chosen, seen.chances))

    def choice_in_words(cell: int) -> str:
        index, group = divmod(cell, len(grouping.keys))
        return (
            f"{grouping.name(group)}, after waits of {of_length(CLASS_EDGES, index)} times the mean"
        )

    yield "waits and choices", Finding(count_test(count, expected, expected), choice_in_words)
    yield "repeated waits", _repeated_waits(log, waits)


def _repeated_waits(log: Summary, waits: Waits) -> Finding:
    """Runs that share a seed, and a generator with a short period, repeat stretches of waits."""
    events = log.opening
    total = waits.seen.total_rate(events)
    is_fine = total * log.clock.ticks(events["since"])[1] <= COARSEST_TICK / 2
    uniform = -np.expm1(-(total * events["wait"])[is_fine])
    quantile = np.minimum(uniform * 2**_BITS, 2**_BITS - 1).astype(np.int64)
    count = max(len(quantile) - _STRETCH + 1, 0)
    stretches = np.sort(sum(quantile[at : at + count] << _BITS * at for at in range(_STRETCH)))
    repeats = int((np.diff(stretches) == 0).sum())
    alike = np.square(np.bincount(quantile) / max(len(quantile), 1)).sum()
    expected = _MARGIN * math.comb(count, 2) * alike**_STRETCH
    p_value = expected / repeats if repeats else 1.0
    cells = _Repeats(*np.array([[expected], [repeats], [0], [p_value]]))
    return Finding(cells, lambda _: f"stretches of {_STRETCH}", is_limit=True)
