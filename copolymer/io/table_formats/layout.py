"""Finds, in the first lines of a text, its header, its delimiter and where its rows start."""

from __future__ import annotations

import csv
import re
from typing import NamedTuple

from copolymer.io.headers import Search
from copolymer.io.numbers import is_number
from copolymer.io.remarks import is_unit

LINES_SEARCHED = 200
MAX_COLUMNS = 20_000
# A spreadsheet's #N/A or #DIV/0! is a cell, and not a comment.
COMMENT = r"[ \t]*(?:#(?!N/A|[A-Z/0]+[!?])|%|//).*"
# What printed tables have under their headers: a rule, and in Julia the columns' types.
RULE = r"(?=.*[-=_─]{3})[-=_─┼|+: \t]+|(?: +(?:(?:U?Int|Float|String)[0-9]*|Bool|Any)\??)+ *"
_DELIMITERS = ("\t", ";", ",", "|", " ")
_WORD = re.compile(r"""(?:"[^"]*"|\([^()]*\)|\[[^\[\]]*\]|\S)+""")
_ENCLOSED = re.compile(r""""[^"]*"|\([^()]*\)|\[[^\[\]]*\]""")
_UNNAMED = re.compile(r"(?:x|V|Var|Column)[0-9]*|")  # what R, MATLAB and Julia call any column
_CELLS_SEARCHED = 2000


class Layout(NamedTuple):
    """How a text holds its table.

    Attributes:
        start: The number of lines above the rows.
        delimiter: What parts the cells of a row.
        headers: One for each column. They are all "" if there is no header.
        sideways: Whether each line holds a column, and not a row.
    """

    start: int
    delimiter: str
    headers: list[str]
    sideways: bool = False


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells, without their quotes and outer spaces."""
    if delimiter == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a very long cell
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def header_cells(line: str, delimiter: str, search: Search, width: int = 0) -> list[str]:
    """The headers on a line, where neither a comment's mark, a label nor a unit is one."""
    line = re.sub(r"^ *(?:[#%]+|//) *", "", line)
    label = re.match(r"\s*([^\s,;|]+):\s", line)
    cells = split(line[label.end() :] if label and not search.finds(label[1]) else line, delimiter)
    if delimiter != " ":
        return cells
    headers: list[str] = []
    for word in cells:
        is_remark = word.startswith(("(", "[", "%")) and not search.finds(word)
        if headers and is_remark and (len(cells) != width or is_unit(word)):
            headers[-1] += f" {word}"
        else:
            headers.append(word)
    return headers


def holds_cells(line: str) -> bool:
    """Whether a line is neither blank, a comment nor a rule."""
    return bool(line.strip(" \t;,|")) and not re.fullmatch(f"{COMMENT}|{RULE}", line)


def find_layout(lines: list[str], search: Search) -> Layout | None:
    """The layout, or None if the lines hold nothing."""
    rows = {number: line for number, line in enumerate(lines) if holds_cells(line)}
    return _by_known_names(lines, rows, search) or _by_numbers(lines, rows, search)


def _by_known_names(lines: list[str], rows: dict[int, str], search: Search) -> Layout | None:
    """The line and delimiter that give the most known names. Titles come earlier, and lose ties."""
    stems = {name.split("_")[0] for name in (*search.known, *search.renamed)}
    candidates = []
    for number, line in enumerate(lines):
        is_repeat = line in lines[:number]  # files that were joined repeat their header
        if is_repeat or not any(stem in line.lower() for stem in stems):
            continue
        below = [row for place, row in rows.items() if place > number]
        for rank, delimiter in enumerate(_DELIMITERS):
            if delimiter == " " and re.search("[,;|]", _ENCLOSED.sub("", line).strip(" ,;|")):
                continue  # the spaces are inside its headers
            row = split(below[0], delimiter) if below else []
            cells = header_cells(line, delimiter, search, len(row))
            first = cells[:_CELLS_SEARCHED]
            found = len({cell.lower() for cell in first if search.finds(cell)})
            has_numbers = any(is_number(cell) and not search.finds(cell) for cell in first)
            # Words in a title are parted by spaces too.
            is_prose = delimiter == " " and 2 * found < len(cells)
            lines_up = len(row) - len(cells) in (0, 1)
            if not found or (is_prose and not lines_up and not has_numbers):
                continue
            is_unsplit = len(cells) == 1 and re.search(r"[)\]][,;|\t]", line)
            if is_unsplit or (has_numbers and number not in rows):
                continue
            width = 0 if delimiter == " " else len(cells)
            score = (not has_numbers, not is_prose, found, number, width)
            candidates.append(((*score, -rank), number, delimiter, cells, below))
    if not candidates:
        return None
    _, number, delimiter, cells, below = max(candidates)
    values = [cell for cell in cells[1:_CELLS_SEARCHED] if cell not in ("", "=")]
    heads_numbers = bool(below) and is_number(split(below[0], delimiter)[0])
    if values and search.finds(cells[0]) and all(map(is_number, values)) and not heads_numbers:
        return Layout(0, delimiter, cells, sideways=True)
    # A row of units may be a comment, or look like one because it starts with a percent sign.
    units = split("".join(lines[number + 1 : number + 2]).lstrip("# "), delimiter)
    if are_units(units) and (number + 1 in rows or len(units) == len(cells)):
        below = below[1:] if number + 1 in rows else below
        number, cells = number + 1, with_units(cells, units, delimiter)
    return Layout(number + 1, _of_rows(delimiter, len(cells), below), cells)


def are_units(cells: list[str]) -> bool:
    """Dashes alone are not, for they may stand for a run that failed."""
    words = [cell for cell in cells if cell.strip("-[]()")]
    # In capitals, such as AA or NT, a unit could be a copy.
    return bool(words) and all(
        is_unit(word) and not re.fullmatch("[A-Z]+|a[au]", word) for word in words
    )


def with_units(headers: list[str], units: list[str], delimiter: str = ",") -> list[str]:
    """Each header with the unit that stands under it."""
    if delimiter == " " and len(units) != len(headers):  # spaces do not show whose they are
        units = [" ".join(units)] * len(headers)
    units = [unit.strip("-[]() ") for unit in units] + [""] * len(headers)
    return [f"{h} ({unit})" if h and unit else h for h, unit in zip(headers, units, strict=False)]


def _of_rows(delimiter: str, width: int, rows: list[str]) -> str:
    """The rows' delimiter, which with NumPy's savetxt need not be the header's."""
    if width == 1 and rows and re.match(r'"[^"]*" +\S|[01] +\S+$', rows[0]):
        return " "  # R's row names
    if width > 1 and delimiter in " ,\t" and rows:
        for other in (delimiter, *_DELIMITERS):
            widths = {len(split(row, other)) for row in rows}
            if widths == {width} or (other == delimiter and widths != {1}):
                return other
    return delimiter


def _by_numbers(lines: list[str], rows: dict[int, str], search: Search) -> Layout | None:
    """With no name that we know, the rows start at the first line that holds a number."""
    if not rows:
        return None
    sample = list(rows.values())[-5:]
    delimiter = _likely_delimiter(sample, len(search.in_order))
    cells = {number: split(line, delimiter) for number, line in rows.items()}
    start = next((number for number, row in cells.items() if any(map(_is_data, row))), None)
    if start is None:  # a table of words alone
        start, row = next(iter(cells.items()))
        if not search.in_order or all(_UNNAMED.fullmatch(cell) for cell in row):
            return Layout(start + 1, delimiter, row)
    row, below = cells[start], [row for number, row in cells.items() if number > start]
    if _is_numbered_header(row, below):
        return Layout(start + 1, delimiter, row)
    if len(cells) == len(search.in_order) and len(row) >= max(10, 2 * len(cells)):
        return Layout(start, delimiter, [""] * len(cells), sideways=True)
    above = next((line for line in reversed(lines[:start]) if line.strip()), "")
    headers = header_cells(above, delimiter, search, len(row))
    has_row_names = lines[start].startswith('"') and len(headers) == len(row) - 1
    is_remark = not holds_cells(above) and " " in "".join(headers)
    is_header = any(headers) and not is_remark and (len(headers) == len(row) or has_row_names)
    return Layout(start, delimiter, headers if is_header else [""] * len(row))


def _is_data(cell: str) -> bool:
    return is_number(cell) or cell[:1].isdigit()


def _likely_delimiter(rows: list[str], names: int) -> str:
    if names == 1 and is_number(rows[-1].strip()):
        return "\t"  # so "1,5" is one cell
    row = rows[-1][:10_000].strip()
    words = row.split()
    if len(words) > 1 and not re.search("[\t;|]", row) and all(map(is_number, words)):
        return "," if words[0].endswith(",") else " "
    return next((delimiter for delimiter in _DELIMITERS if delimiter in row), "\t")


def _is_numbered_header(row: list[str], below: list[list[str]]) -> bool:
    """Whether the row is the 0, 1, 2… that pandas writes over columns without names."""
    numbers = row[1:] if row[:1] == [""] else row
    if not below or numbers != [str(place) for place in range(len(numbers))]:
        return False
    return numbers != row or any(
        not any(cell.isdigit() for cell in column) for column in zip(*below, strict=False)
    )
