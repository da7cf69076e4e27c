"""Checks the times at which copies are looked at, and the two ends of a passage."""

import re

import numpy as np
from numpy.typing import ArrayLike

from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.values import Floats


def checked_times(field: str, given: ArrayLike) -> Floats:
    """One time or a list of them, in the order given."""
    times = np.atleast_1d(values.finite(field, given))
    if times.ndim > 1:
        raise InputError(f"{field} = {shown(given)} is a table. Give a list of times.")
    values.refuse_where(field, times, times < 0, "is negative. Give times of 0 or more.")
    return times


def checked_passage(passage: object, primer: int, length: int) -> tuple[int, int]:
    """Two rising lengths that a copy can have, from (A, B) or "A:B"."""
    ends = values.plain(passage)
    if isinstance(ends, str) and (match := re.fullmatch(r" *(\d{1,12}) *: *(\d{1,12}) *", ends)):
        ends = [int(end) for end in match.groups()]
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError(
            f'passage = {shown(passage)} is not allowed. Give two lengths, as in "10:20".'
        )
    start = values.whole_number("The passage's first length", ends[0], primer, length - 1)
    return start, values.whole_number("The passage's last length", ends[1], start + 1, length)
