"""Numbers as a command line spells them: a list `1,2,5`, or a range `0:100:51[:log]`."""

import math

import numpy as np

from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_GRID_POINTS

FORMS = "Give a list such as 1,2,5, or FIRST:LAST:COUNT, with :log for equal ratios."


def numbers_from(field: str, text: str) -> list[float]:
    """The numbers of a list or a range, in the order written. Messages start with `field`."""
    if ":" in text:
        return _range(field, text)
    return [number_from(field, item) for item in text.split(",")]


def number_from(field: str, text: str) -> float:
    try:
        number = float(text.replace("−", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{field} holds {shown(text.strip())}, which is no number. {FORMS}")
    return number


def _range(field: str, text: str) -> list[float]:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(f"{field} has the range {shown(text)}. {FORMS}")
    is_log = len(parts) == 4
    first, last, count = (number_from(field, part) for part in parts[:3])
    count = values.whole_number(f"The COUNT of {field}", count, 2, MAX_GRID_POINTS)
    if is_log and min(first, last) <= 0:
        raise InputError(f"{field} has the log range {shown(text)}. Give positive ends.")
    with np.errstate(all="ignore"):
        spaced = (np.geomspace if is_log else np.linspace)(first, last, count)
    if not np.isfinite(spaced).all():
        raise InputError(f"{field} has the range {shown(text)}, which overflows. Narrow it.")
    # Rounding makes -1:1:21 hold the same 0 and 0.3 as a list would.
    if not is_log:
        spaced[np.abs(spaced) < 1e-12 * abs(last - first)] = 0
    return [float(f"{value:.12g}") for value in spaced]
