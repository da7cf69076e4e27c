"""How finely numbers were written."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal

import numpy as np

from copolymer.support.values import Floats

_LARGEST_COUNTED = 1e6


def _digits_in(text: str) -> int:
    """The significant ones, with zeros at the end. For a zero, its decimals, as in 0.000."""
    found = re.match(r"[^\d.,]*(\d*)[.,]?(\d*)", text)
    whole, decimals = found.groups() if found else ("", "")
    is_fixed = not re.search(r"\d[eE]", text)
    return len((whole + decimals).lstrip("0")) or (len(decimals) if is_fixed else 0)


def as_written(cells: Iterable[tuple[str, float]]) -> dict[float, int]:
    """The most digits with which each number was written, from its text and value."""
    digits: dict[float, int] = {}
    for text, number in cells:
        digits[number] = max(digits.get(number, 0), _digits_in(text))
    return digits


def rounding(numbers: Floats, written: Mapping[float, int]) -> Floats:
    """Half a unit in each number's last place.

    Programs drop zeros at the end. So a number among others has at least the significant digits or
    the decimals of the longest, whichever is coarser. A lone 0, or 0.0, is exact.
    """
    is_zero = numbers == 0
    if is_zero.all():
        places = written.get(0.0, 0)
        return np.full(len(numbers), 0.5 * 10.0**-places if places > 1 else 0.0)
    # The last digits are dropped, as a number that was given in percent has noise in them.
    decimals = [Decimal(f"{number:.14g}").normalize() for number in numbers.tolist()]
    leading = np.array([decimal.adjusted() for decimal in decimals])
    digits = np.array([len(decimal.as_tuple().digits) for decimal in decimals])
    digits = np.maximum(digits, [written.get(number, 0) for number in numbers.tolist()])
    # A whole number that was not text, such as 200, is taken to be right to its units.
    is_whole = (numbers % 1 == 0) & (np.abs(numbers) < _LARGEST_COUNTED)
    last = np.where(is_whole & ~np.isin(numbers, list(written)), 0, leading - digits + 1)
    longest, finest = (leading - last + 1)[~is_zero].max(), last[~is_zero].min()
    place = np.where(is_zero, finest, np.maximum(leading - longest + 1, finest))
    return 0.5 * 10.0**place
