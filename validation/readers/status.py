"""Which outside runs finished. Only what is known to mean success counts as success."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from copolymer.io.cells import RawTable
from copolymer.io.headers import listed
from copolymer.support.errors import InputError, shown
from gillespie.engines.tally import FINISHED, STATUS_NAMES
from validation.readers.limits import RUN_AGAIN

_DONE = {STATUS_NAMES[FINISHED], "ok", "done", "complete", "completed", "released"}
_DONE |= {"success", "successful", "succeeded"}
_YES, _NO = {"true", "t", "yes", "y", "1"}, {"false", "f", "no", "n", "0"}
_OWN_FAILURES = set(STATUS_NAMES) - _DONE
_STATUS = re.compile(r"(?:.*_)?status(?:_.*)?|outcome|(?:ret|return|exit)_?code")
_FLAG = re.compile(r"(?:is_)?(?:finished|completed?|done|success|ok|converged)")
_ALARM = re.compile(r"(?:is_)?(?:failed|crashed|aborted|unfinished|timed_out|truncated|censored)")
# These are taken for a status only if they tell of a failure.
MAY_BE_STATUS = ("state", "result", "reason", "exit", "exitflag", "termination")
_FAILURE = "(?i)crash|fail|abort|kill|cancel|error|unfinished|time[d _]*out|budget|overflow"


class Endings(NamedTuple):
    """How the runs ended.

    Attributes:
        finished: True for each run that finished.
        shortfall: Why the verdict must be inconclusive, or "" if all finished.
        notes: What was assumed.
    """

    finished: NDArray[np.bool_]
    shortfall: str
    notes: tuple[str, ...]


def columns_of(table: RawTable) -> list[str]:
    """The columns that tell how a run ended, the one named status first."""
    names = [
        name
        for name in dict.fromkeys(table.cells.columns)
        if any(kind.fullmatch(name) for kind in (_STATUS, _FLAG, _ALARM))
        or (name in MAY_BE_STATUS and table.glance([name]).text(name).str.contains(_FAILURE).any())
    ]
    return sorted(names, key=lambda name: name != "status")


def _success_in(column: str) -> set[str]:
    if _ALARM.fullmatch(column):
        return _NO
    return _DONE | (_YES if _FLAG.fullmatch(column) else {"0", "true"})


def endings(table: RawTable, columns: list[str], also: str | Sequence[str] | None) -> Endings:
    """How the runs ended, by all of the columns that tell it."""
    also = [also] if isinstance(also, int) else also
    given = {_word(value) for value in listed("finished", also)} if also is not None else set()
    if given & _OWN_FAILURES:
        raise InputError(
            f"finished = {shown(also)} names a status that copolymer gives to runs that did not "
            f"finish. {RUN_AGAIN}."
        )
    if given and not columns:
        raise InputError(
            f"finished = {shown(also)} is given, but {table.source} has no column status. "
            "Name it, as in --columns status=HEADER."
        )
    finished, reasons, notes = np.ones(len(table.cells), dtype=bool), [], []
    for name in columns:
        places, values = table.text(name).fillna("").factorize()
        words = [_word(value) for value in values]
        success = _success_in(name)
        if name == columns[0]:
            # Whoever says that 1 is success has a simulator where 0 is not.
            success = success - ({"0"} if any(map(str.isdigit, given)) else set()) | given
        is_good = np.array([word in success for word in words], dtype=bool)[places]
        finished &= is_good
        if not is_good.all():
            reasons.append(_reason(table, name, ~is_good, words[places[is_good.argmin()]]))
        elif name == "status" and "0" in words and "0" not in given:
            notes.append("A status of 0 was taken for success, as an exit status is.")
    if not reasons:
        return Endings(finished, "", tuple(notes))
    count = f"Only {finished.sum():,} of {len(finished):,} runs finished, by their status."
    return Endings(finished, f"{count} {reasons[0]}", ())


def _word(value: str) -> str:
    word = value.lower().strip("'\": ").removeprefix("returncode.")
    return word.removesuffix(".0") if word[:1].isdigit() else word


def _reason(table: RawTable, name: str, is_bad: NDArray[np.bool_], word: str) -> str:
    remedy = f"{RUN_AGAIN}. Dropping them, or drawing new seeds, would bias the rest."
    remedy += (
        " If they were stopped at a time, write it as their time, and give it as --time-limit."
    )
    if word and word not in _OWN_FAILURES:
        value = shown(word) if not word.isalnum() or len(word) > 40 else word
        remedy += f" If that value does mean success, give --finished {value}."
    return f"{table.first_cell(name, is_bad)} does not count as finished. {remedy}"
