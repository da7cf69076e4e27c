"""Recognises a column that is an axis, as in a time course or a histogram, and no run's result."""

from __future__ import annotations

import re

import numpy as np
from scipy import special

from copolymer.io.cells import RawTable
from copolymer.support.errors import InputError
from copolymer.support.values import Floats

TO_TIME_COURSE = "If it holds lengths at fixed times, give it to --time-course."
ONE_ROW_EACH = "Give a row for each run, as `copolymer simulate --out` writes."
_TALLY = re.compile(
    r"(?:.*_)?(?:freq|frequency|density|pdf|pmf|cdf|ecdf|prob|probability|survival|hist|histogram"
    r"|quantile|percentile)|bin_?(?:left|right|start|end|low|high|cent\w+|mid|width|edges?)"
)
_COUNT = re.compile(r"counts?|(?:n|num|number_of)_?runs|occurrences|fraction|share|proportion")
# Rounding makes the steps of a grid a little unequal.
_UNEVENNESS = 0.1
_FEWEST_POINTS, _FEWEST_FROM_0, _FEWEST_UNORDERED, _FEWEST_REPEATED = 8, 3, 20, 60
_BY_CHANCE = 1e-6


def refuse_axes(whole: RawTable, numbers: dict[str, Floats]) -> None:
    """Refuse, as runs, a histogram or a time course. Runs that were merely sorted are neither."""
    if tally := _tally_in(whole, numbers):
        raise InputError(
            f"{whole.source} seems to be a histogram: no two rows have the same "
            f"{' and '.join(numbers)}, and it has the column {tally}. Its rows are not runs. "
            f"{ONE_ROW_EACH} If the column means something else, remove it."
        )
    if "time" in numbers and (sign := _sign_of_axis(numbers["time"])):
        raise InputError(
            f"{whole.source} seems to be a time course or a histogram: its times {sign}, so they "
            f"are an axis, and its rows are not runs. {TO_TIME_COURSE} If it holds runs, reset "
            "the clock before each."
        )


def _tally_in(whole: RawTable, numbers: dict[str, Floats]) -> str:
    """The column that says how often each row's values came up, if there is one."""
    for name in whole.cells.columns:
        if not numbers or not (_TALLY.fullmatch(name) or _COUNT.fullmatch(name)):
            continue
        rows = np.column_stack([*numbers.values()])
        tallies = whole.glance([name]).text(name)
        if tallies.nunique() < 2 or len(np.unique(rows, axis=0)) < len(rows):
            continue
        # A count may be of something within each run, unless the rows are in a histogram's order.
        steps = np.diff(rows[:, 0])
        is_ordered = (steps > 0).all() or (steps < 0).all() or tallies.nunique() < len(rows) / 2
        if is_ordered and ("time" not in numbers or _TALLY.fullmatch(name) or (steps > 0).all()):
            return name
    return ""


def _sign_of_axis(times: Floats) -> str:
    """What shows that these times were chosen beforehand, or "" if nothing does."""
    steps = np.diff(times)
    if len(times) >= _FEWEST_FROM_0 and times[0] == 0 and (steps > 0).all():
        return "rise from 0"
    with np.errstate(all="ignore"):
        if _is_grid(steps) or _is_grid(np.diff(np.log(times))):
            return "go in equal steps"
    points, counts = np.unique(times, return_counts=True)
    if len(times) >= _FEWEST_UNORDERED and len(points) > 2 and (counts == counts[0]).all():
        is_in_order = (steps < 0).sum() in (0, counts[0] - 1)
        is_often = counts[0] >= 10 and len(times) >= _FEWEST_REPEATED
        if (is_often and is_in_order) or _is_grid(np.diff(points)):
            return f"each come {counts[0]:,} times" if counts[0] > 1 else "are evenly spaced"
    # A course that stops at each release goes over the start of its grid again and again.
    if len(points) > 2 and 20 <= counts[0] <= len(times) / 2:
        places = np.searchsorted(points, times)
        if ((np.diff(places) == 1) | (places[1:] == 0)).all():
            return "go over one grid again and again"
    return ""


def _is_grid(steps: Floats) -> bool:
    """Whether most steps are alike. Even in sorted and rounded runs, at most half are."""
    moves = steps[np.isfinite(steps) & (steps != 0)]
    if not len(moves):
        return False
    usual = np.sort(moves)[len(moves) // 2]
    alike = int((np.abs(moves - usual) <= _UNEVENNESS * abs(usual)).sum())
    if alike == len(steps):
        return len(steps) + 1 >= _FEWEST_POINTS
    return bool(special.bdtrc(alike - 1, len(steps), 0.5) < _BY_CHANCE)
