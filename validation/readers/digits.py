"""How finely numbers were written."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal

import numpy as np

from copolymer.support.values import Floats


def significant_digits(text: str) -> int:
    """Zeros at the end count, as in 0.250."""
    mantissa = re.match(r"[^\d]*([\d.,]*)", text)
    return len(re.sub(r"\D", "", mantissa[1]).lstrip("0")) if mantissa else 0


def as_written(cells: Iterable[tuple[str, float]]) -> dict[float, int]:
    """The most significant digits with which each number was written, from its text and value."""
    digits: dict[float, int] = {}
    for text, number in cells:
        digits[number] = max(digits.get(number, 0), significant_digits(text))
    return digits


def rounding(numbers: Floats, written: Mapping[float, int]) -> Floats:
    """Half a unit in each number's last place.

    Programs drop zeros at the end. So a number among others has at least the significant digits or
    the decimals of the longest, whichever is coarser. A lone 0 is exact.
    """
    # The last digits are dropped, as a number that was given in percent has noise in them.
    decimals = [Decimal(f"{number:.14g}").normalize() for number in numbers.tolist()]
    leading = np.array([decimal.adjusted() for decimal in decimals])
    digits = np.array([len(decimal.as_tuple().digits) for decimal in decimals])
    digits = np.maximum(digits, [written.get(number, 0) for number in numbers.tolist()])
    is_zero = numbers == 0
    if is_zero.all():
        return np.zeros(len(numbers))
    # A whole number that was not text, such as 200, is taken to be right to its units.
    is_whole = (numbers % 1 == 0) & (np.abs(numbers) < 1e6) & ~np.isin(numbers, list(written))
    last = np.where(is_whole, 0, leading - digits + 1)
    longest, finest = (leading - last + 1)[~is_zero].max(), last[~is_zero].min()
    place = np.where(is_zero, finest, np.maximum(leading - longest + 1, finest))
    return 0.5 * 10.0**place
