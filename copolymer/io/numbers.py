"""Parses columns of numbers, whichever decimal mark they use and whichever program wrote them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from copolymer.io.cells import RawTable
from copolymer.support.values import Floats

_MISSING = (
    r"(?i)[-+]?nan|na|na_real_|n/a|#n/a|null|none|<na>|nothing|indeterminate"
    r"|<?missing>?(?:\[.*\])?"
)
_SPACES = "[ '_\u00a0\u2009\u202f\u2019]"
_RESPELLINGS = (
    ("\u2212", "-"),
    *((chr(ord(sign) + 0xFEE0), sign) for sign in "0123456789.-"),  # typed at full width
    (r"^np\.[a-z]+[0-9]+\((.*)\)$", r"\1"),  # NumPy's repr
    (r"`+-?[0-9.]*", ""),  # Mathematica's marks of precision
    (r"(?:\*\^|\s*[*×]\s*10\^)\(?([-+]?[0-9]+)\)?$", r"e\1"),  # and its exponents
    (r"([0-9.])[dDf]([-+]?[0-9]+)$", r"\1e\2"),  # Fortran's doubles, and Julia's singles
    (r"([0-9])L$", r"\1"),  # R's integers
    (r"^'", ""),  # a spreadsheet's mark of text
)
_MANY_TIMES = 20
_FRACTION = r"[-+]?[0-9]{1,300}//?[1-9][0-9]{0,300}"  # exact, in Mathematica and Julia


def _pattern(decimal: str) -> str:
    point, grouping = re.escape(decimal), re.escape("." if decimal == "," else ",")
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:{grouping}|{_SPACES})[0-9]{{3}})+)"
    return f"[-+]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]+)?"


_ANY_NUMBER = re.compile(
    f"{_MISSING}|{_pattern('.')}|{_pattern(',')}|{_FRACTION}|[-+]?inf(?:inity)?"
)


def is_number(cell: str) -> bool:
    """Whether a cell holds a number in some notation, or stands for a missing one."""
    if len(cell) > 1000:
        return cell.isdigit()
    if _ANY_NUMBER.fullmatch(cell):
        return True
    for old, new in _RESPELLINGS:
        cell = re.sub(old, new, cell)
    return bool(_ANY_NUMBER.fullmatch(cell))


def parse_numbers(table: RawTable, columns: Sequence[str]) -> dict[str, Floats]:
    """Finite numbers, rounded as Python rounds them, with NaN for an empty or missing one.

    One decimal mark holds for the whole table. A scale or an origin in a header is applied. The
    arrays are the caller's own.
    """
    parsed, unusual = {}, {}
    for name in columns:
        column = table.cells[name]
        if column.dtype.kind in "iuf":
            parsed[name] = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        elif (numbers := _plain(text := table.text(name))) is not None:
            parsed[name] = numbers
        else:
            unusual[name] = _respelt(text)
    if any(text.str.contains(",", regex=False).any() for text in unusual.values()):
        # Then "1.234" may be a whole number in any column.
        texts = [name for name in parsed if table.cells[name].dtype.kind not in "iuf"]
        unusual |= {name: table.text(name) for name in texts}
        decimal = _decimal_mark(table, unusual)
    else:
        decimal = "."
        if table.delimiter == ";":
            _refuse_points_that_may_group(table, columns)
    parsed |= {name: _from_text(table, name, text, decimal) for name, text in unusual.items()}
    for name, numbers in parsed.items():
        table.complain(name, np.isinf(numbers), "is not finite. Give a finite number.")
        meaning = table.meaning(name)
        if (meaning.divisor, meaning.shift) != (1, 0):
            parsed[name] = numbers / meaning.divisor + meaning.shift
    return {name: parsed[name] for name in columns}


def _floats(text: pd.Series[str]) -> Floats:
    return np.array(pa.array(text).cast(pa.float64()).to_numpy(zero_copy_only=False))


def _plain(text: pd.Series[str]) -> Floats | None:
    try:
        numbers = _floats(text)
    except pa.ArrowInvalid:
        return None
    return numbers if np.isfinite(numbers).sum() == text.count() else None


def _fits(text: pd.Series[str], pattern: str) -> NDArray[np.bool_]:
    return text.str.fullmatch(f"(?:{pattern})").fillna(False).to_numpy(dtype=bool)


def _respelt(text: pd.Series[str]) -> pd.Series[str]:
    text = text.mask(_fits(text.str.lower(), _MISSING.removeprefix("(?i)")))
    is_odd = ~_fits(text, f"{_pattern('.')}|{_pattern(',')}")
    odd = text[is_odd]
    for old, new in _RESPELLINGS:
        odd = odd.str.replace(old, new, regex=True)
    text[is_odd] = odd.array
    return text


def _misfits(text: pd.Series[str], decimal: str) -> NDArray[np.bool_]:
    return ~_fits(text, f"{_pattern(decimal)}|{_FRACTION}") & text.notna().to_numpy()


def _decimal_mark(table: RawTable, texts: dict[str, pd.Series[str]]) -> str:
    marks = ".," if table.delimiter == "," else ",."
    misfits = {mark: sum(_misfits(text, mark).sum() for text in texts.values()) for mark in marks}
    if not any(misfits.values()) and table.delimiter not in ",;":
        for name, text in texts.items():
            table.complain(
                name,
                _fits(text, ".*,.*"),
                "may have a decimal comma or a comma between thousands. Write numbers as 1234.5.",
            )
    return min(marks, key=misfits.__getitem__)


def _refuse_points_that_may_group(table: RawTable, columns: Sequence[str]) -> None:
    """Spreadsheets that part cells with semicolons write 1500 as 1.500, unless a cell shows not."""
    grouped = r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+"
    texts = {
        name: table.text(name) for name in columns if table.cells[name].dtype.kind not in "iuf"
    }
    if any((_fits(text, r".*\..*") & ~_fits(text, grouped)).any() for text in texts.values()):
        return
    for name, text in texts.items():
        if name.endswith("time") and len(text) >= _MANY_TIMES and _fits(text, grouped).all():
            continue  # written to three decimals, since times are not whole numbers
        table.complain(
            name,
            _fits(text, grouped),
            "may have a decimal point or a point between thousands, since semicolons part the "
            "cells. Write numbers as 1500 or 1,5, or part the cells with commas.",
        )


def _from_text(table: RawTable, name: str, text: pd.Series[str], decimal: str) -> Floats:
    complaint = f"is not a number. Write it like 12{decimal}5, as in the rest of the table."
    table.complain(name, _misfits(text, decimal), complaint)
    is_fraction = _fits(text, _FRACTION)
    grouping = "," if decimal == "." else r"\."
    digits = text.mask(is_fraction).str.replace(rf"^\+|{_SPACES}|{grouping}", "", regex=True)
    numbers = _floats(digits.str.replace(",", "."))
    parts = (fraction.split("/") for fraction in text[is_fraction])
    numbers[is_fraction] = [int(part[0]) / int(part[-1]) for part in parts]
    return numbers
