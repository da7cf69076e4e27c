"""Recognises runs that were stopped at a limit, by their pile on one value.

Where values are fine, a few ties show it. Where they are coarse, as counts are, the sign is a tail
that ends while it is still thick.
"""

from __future__ import annotations

import contextlib
import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

import analytic
from copolymer.io.cells import RawTable
from copolymer.io.numbers import parse_numbers
from copolymer.io.rounding import Rounding
from copolymer.io.table_file import require
from copolymer.rates.network import Network
from copolymer.support.errors import InputError
from copolymer.support.values import Flags, Floats, Integers
from validation.checks.integrity import ties_in

RUN_AGAIN = "Run them again with the same seeds and a higher limit"
# Columns that are not judged, though a simulator may stop by them.
_EFFORT = re.compile(r"(?:.*_)?n?(?:steps|events|iter\w*|reactions|firings|wall\w*|cpu\w*)(?:_.*)?")
_BY_CHANCE = 1e-6
_FEWEST_BELOW, _MOST_BELOW = 5, 10
# A value may be so many times as likely as those below it: the highest, and any other.
_AT_THE_TOP, _ELSEWHERE = 1.5, 100.0
# So many piles come from waits that are not random, which the checks tell.
_NO_LIMIT = 4
# A tail has ended too soon if so many runs are missing beyond it.
_MISSED = 15.0
_SHOW_THEIR_ROUNDING = 4  # different times


class Stop(NamedTuple):
    """Which runs were stopped. Rounding moves the limit, since a time may be rounded up to it."""

    is_stopped: Flags
    limit: float
    doubt: float = 0.0  # how much later the limit may be, where too few times show their rounding


def stopped_at(whole: RawTable, limit: float) -> Stop:
    table = whole.only(["time"])
    require(table, ["time"])
    is_endless = table.text("time").str.fullmatch(r"(?i)\+?inf(?:inity)?").fillna(False)
    is_given, times = ~is_endless.to_numpy(bool), np.full(len(is_endless), np.inf)
    times[is_given] = parse_numbers(replace(table, cells=table.cells[is_given]), ["time"])["time"]
    is_stopped = times >= limit * (1 - 1e-11)
    earlier = np.unique(times[times < limit * (1 - 1e-11)])
    is_known = len(earlier) >= _SHOW_THEIR_ROUNDING
    written = earlier if is_known else np.unique(times[np.isfinite(times)])
    step = Rounding.of(written).steps(np.array([limit]))[0]
    if not step:
        return Stop(is_stopped, limit)
    below = math.ceil(limit / step - 1e-6) - 1  # the last rounded time before the limit, in steps
    if not is_stopped.any() and limit <= (below + 0.5) * step:  # the limit was rounded down too
        below -= 1
    edge = min((below + 0.5) * step, limit)
    if edge <= 0:
        return Stop(is_stopped, limit)
    return Stop(is_stopped | (times >= edge), edge, 0.0 if is_known else limit - edge)


def refuse_stopped(
    whole: RawTable, numbers: dict[str, Floats], network: Network, is_cut: bool
) -> None:
    """Refuse a table in which some runs were cut short, though no status says so.

    If it `is_cut` at a known limit, its tails end early by right.
    """
    efforts: dict[str, Floats] = {}
    for name in whole.cells.columns:
        if name not in numbers and _EFFORT.fullmatch(name):
            with contextlib.suppress(InputError):
                efforts |= parse_numbers(whole.glance([name]), [name])
    for name, column in (numbers | efforts).items():
        values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        if len(values) < 2 or (pile := _pile(name, values, counts, network, is_cut)) is None:
            continue
        limit = f"{values[pile]:.12g}"
        remedy = f"{RUN_AGAIN}. Dropping them would bias the rest."
        if name == "time":
            if counts[pile] < _MOST_BELOW and ties_in(column).p_value < _BY_CHANCE:
                continue  # runs repeat all over the table, which a check tells
            remedy = f"To judge them as stopped runs, give --time-limit {limit}."
            if counts[pile] < _MOST_BELOW:
                remedy += " If there was no limit, they repeat each other, as with a shared seed."
        raise InputError(
            f"{whole.source}: {counts[pile]:,} of {len(column):,} runs have {name} = {limit} "
            f"exactly, so they seem to have been stopped at that limit. {remedy}"
        )


def _pile(
    name: str, values: Floats, counts: Integers, network: Network, is_cut: bool
) -> int | None:
    """The index of the value at which runs were stopped, if there is one."""
    top = len(values) - 1
    if name.endswith("errors"):
        return top if name == "errors" and _errors_end_early(values, counts, network) else None
    if counts.max() == 1:
        return None
    steps = Rounding.of(values).steps(values)
    if name.endswith("time"):
        is_alone = np.diff(values, prepend=-np.inf) > 3 * steps  # so rounding did not make it
        if (is_alone & (counts >= _MOST_BELOW)).sum() >= _NO_LIMIT:
            return None
        if _is_heap(values, counts, steps, int(counts.argmax()), _ELSEWHERE):
            return int(counts.argmax())
    if is_cut:
        return None
    if not name.endswith("time"):
        steps = np.maximum(steps, np.diff(values)[-_MOST_BELOW:].max())
    if not (_is_heap(values, counts, steps, top, _AT_THE_TOP) or _ends_early(values, counts)):
        return None
    if name.endswith("time"):
        return top
    # Where no step can be repeated, a count has a greatest value of its own.
    exact = analytic.solve(network.model, network.template).moments("events")
    return top if exact.skewness > 0 and exact.excess_kurtosis > 0 else None


def _is_heap(values: Floats, counts: Integers, steps: Floats, place: int, margin: float) -> bool:
    """Whether a value is held more often than its width allows, beside the values below it."""
    low = max(place - _MOST_BELOW, 0)
    if place < _FEWEST_BELOW:
        return False
    # Runs that repeat make ties everywhere, and a check of their own finds them.
    nearby = counts[max(place - 200, 0) : place]
    if nearby.max() >= counts[place] and counts[low:place].max() <= counts[place] < _MOST_BELOW:
        return False
    width = margin * max(steps[place], 1e-15 * values[place])
    share = width / (width + values[place] - values[low])
    runs = counts[low : place + 1].sum()
    # The first run at a value is what makes it a value.
    return bool(special.bdtrc(counts[place] - 2, runs - 1, share) < _BY_CHANCE)


def _ends_early(values: Floats, counts: Integers) -> bool:
    """Whether many runs are missing above the top, if the tail bends down as it does below it."""
    if len(values) <= _FEWEST_BELOW:
        return False
    gaps = np.diff(values[-5:])
    if np.ptp(gaps[:-1]) > 0.01 * gaps[0] or gaps[-1] > 1.01 * gaps[0]:
        return False
    first, second, third, top = counts[-4:]
    fall = min(third / second, 1.0)
    bend = min(fall / min(second / first, 1.0), 1.0)
    missed = top * np.cumprod(fall * bend ** np.arange(2, 6)).sum()
    # Without a pile, the slow runs were left out and not stopped, which the checks tell.
    return bool(missed > _MISSED and top > third * fall + 3 * math.sqrt(third * fall + 1))


def _errors_end_early(values: Floats, counts: Integers, network: Network) -> bool:
    """Errors may pile up by right, so only their exact distribution can tell."""
    top, runs = int(values[-1]), counts.sum()
    if counts[-1] < _MISSED or top == network.length or network.length > 10**5:
        return False
    chances = analytic.solve(network.model, network.template).mismatch_pmf
    beyond, expected = runs * chances[top + 1 :].sum(), runs * chances[top:].sum()
    return bool(beyond > _MISSED and abs(counts[-1] - expected) < 4 * np.sqrt(expected))
