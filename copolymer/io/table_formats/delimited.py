"""Reads the cells of CSV and its relatives, as people really save them."""

from __future__ import annotations

import re

import pandas as pd

from copolymer.io.cells import TEXT, RawTable
from copolymer.io.headers import Search, plain_name
from copolymer.io.numbers import is_number
from copolymer.io.table_formats import layout
from copolymer.io.table_formats.layout import Layout
from copolymer.io.table_formats.splitting import cells_of, too_wide
from copolymer.support.errors import InputError, shown

_SUMMARY_ROWS = ("total", "totals", "sum", "mean", "average", "grand total")
_COUNTERS = ("site", "length")


def from_text(text: str, source: str, search: Search, lines_left_out: int = 0) -> RawTable:
    """The table in a text, with its cells as text."""
    text = text.replace("│", " ")  # Julia's, after the row numbers
    lines = first_lines(text)
    found = layout.find_layout(lines, search)
    if found is None:
        raise InputError(f"{source} is empty. Give a header line, and rows under it.")
    if found.sideways:
        return _sideways(text.split("\n")[found.start :], source, found)
    search.vet(source, [plain_name(header) for header in found.headers])
    above = lines[: found.start]
    _check_titles(above[:-1], source, found, search)
    body = "\n" + text[sum(len(line) + 1 for line in above) :].rstrip() + "\n"
    found = found._replace(start=found.start + lines_left_out)
    body, notes = _without_comments(body, above, source, found, search)
    cells = cells_of(body, source, found)
    is_empty = cells.isna().all(axis=1).to_numpy()
    # Julia and MATLAB write a missing value this way when it is alone on its line.
    blank = "" if len(found.headers) == 1 else f"{re.escape(found.delimiter)}+"
    if is_empty.any() and not is_empty.all():
        filled = cells.index[~is_empty] - found.start
        lines = body.split("\n")[filled[0] : filled[-1]]
        if count := sum(re.fullmatch(blank, line) is not None for line in lines):
            notes.append(
                f"{count:,} rows of empty cells were passed over. If they stand for runs that "
                "failed, the rest are biased."
            )
        cells = cells[~is_empty]
    cells = cells[: 0 if is_empty.all() else None]
    headers = _with_row_names(cells, body, above, found)
    _check_rows(cells, headers, source, found.delimiter)
    cells = cells.iloc[:, : len(headers)]
    return RawTable(source, cells, "line", found.delimiter, tuple(headers), notes=tuple(notes))


def first_lines(text: str) -> list[str]:
    """The lines in which a header is looked for."""
    lines: list[str] = []
    start = 0
    while len(lines) < layout.LINES_SEARCHED and start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        lines.append(text[start:end])
        start = end + 1
    return lines


def _check_titles(titles: list[str], source: str, found: Layout, search: Search) -> None:
    """What stands above the header is passed over, so it must not be rows."""
    rows, width_of_header = [], 0
    for number, line in enumerate(titles, 1):
        cells = layout.split(line.rstrip(found.delimiter), found.delimiter)
        numbers = sum(map(is_number, cells))
        if not numbers:
            width_of_header = len(cells) if any(map(search.finds, cells)) else 0
        elif layout.holds_cells(line):
            fits = len(cells) == len(found.headers) and is_number(cells[0])
            if numbers == len(cells) or len(cells) == width_of_header or (fits and numbers > 1):
                rows += [number] * min(len(cells), 2)  # a lone number may count the rows
    if len(rows) > 1:
        raise InputError(
            f"{source}, line {rows[0]}, holds a row above the header, which is on line "
            f"{found.start}. Give one table, with its header first."
        )


def _without_comments(
    body: str, above: list[str], source: str, found: Layout, search: Search
) -> tuple[str, list[str]]:
    """The rows, with a space in place of each comment, rule, and repeated title or header."""
    repeats = {line for line in above if line.strip() and not is_number(line.strip())}
    wanted = [plain_name(header) for header in found.headers]
    hidden_rows, first_row = 0, re.match(f"(?:\n(?:{layout.RULE}|)(?=\n))*", body).end()  # type: ignore[union-attr]

    def blank(match: re.Match[str]) -> str:
        nonlocal hidden_rows
        if match[1].partition(found.delimiter)[0].strip() in search.labels:
            return match[0]
        if match[1] not in repeats:
            cells = layout.header_cells(match[1], found.delimiter, search, len(wanted))
            # Among the rows, a rule may stand for missing values.
            is_inside = match.start() > first_row and match.end() < len(body) - 1
            is_rule = is_inside and re.fullmatch(layout.RULE, match[1])
            if is_rule or (len(cells) == len(wanted) and any(map(is_number, cells))):
                hidden_rows += 1
            elif cells and all(map(search.finds, cells)) and [*map(plain_name, cells)] != wanted:
                line = found.start + body.count("\n", 0, match.end())
                raise InputError(
                    f"{source}, line {line:,}, starts another table, of {shown(cells)}. "
                    "Give one table, with a column for each name."
                )
        return "\n "

    passed_over = "|".join([*map(re.escape, repeats), layout.COMMENT, layout.RULE])
    starts = re.escape("".join({line[0] for line in repeats}) + "#%/-=_─┼|+: \t")
    body = re.sub(f"\n(?=[{starts}])({passed_over})(?=\n)", blank, body)
    # pandas writes a missing value this way when it is alone on its line.
    body = re.sub('\n""(?=\n)', "\nNaN", body)
    notes = [f"{hidden_rows:,} rows were passed over as comments or rules."] if hidden_rows else []
    return body, notes


def _with_row_names(cells: pd.DataFrame, body: str, above: list[str], found: Layout) -> list[str]:
    """The headers, and one for the row names that R, and pandas when it prints, give none."""
    headers = found.headers
    if cells.empty or not any(headers) or cells[len(headers)].isna().any():
        return headers
    first = cells[0].head(1000).fillna("").tolist()
    counts_rows = any(first == [str(n + start) for n in range(len(first))] for start in (0, 1))
    # A counter with its own header, or numbers split at decimal commas, would look the same.
    has_points = any(
        cells[place].head(1000).str.contains(".", regex=False).any() for place in cells
    )
    is_plain = plain_name(headers[0]) not in _COUNTERS and (found.delimiter != "," or has_points)
    is_quoted = body.lstrip().startswith('"') and not re.match(r'\s*(?:"[^"\n]*".?)+\n', body)
    is_printed = found.delimiter == " " and counts_rows and above[-1].startswith(" ")
    return ["", *headers] if is_quoted or is_printed or (counts_rows and is_plain) else headers


def _check_rows(cells: pd.DataFrame, headers: list[str], source: str, delimiter: str) -> None:
    summaries = cells[0].str.lower().str.rstrip(":").isin(_SUMMARY_ROWS)
    if summaries.any() and len(cells) > summaries.sum():
        line, label = summaries.idxmax(), cells[0][summaries].iloc[0]
        raise InputError(f"{source}, line {line:,}, is a row of {label!r}. Remove it.")
    extra = cells.iloc[:, len(headers) :].notna().any(axis=1)
    if extra.any():
        raise too_wide(source, extra.idxmax(), len(headers))
    is_short = cells[len(headers) - 1].isna()
    if delimiter == " " and len(cells) and is_short.all():
        raise InputError(
            f"{source} has more words in its header, {shown(headers)}, than cells in its rows. "
            "Name each column with one word."
        )
    if delimiter == " " and is_short.any():
        raise InputError(
            f"{source}, line {is_short.idxmax():,}, lacks a cell, and spaces do not show which. "
            "Fill it in, or part the cells with commas."
        )


def _sideways(lines: list[str], source: str, found: Layout) -> RawTable:
    rows = [layout.split(line, found.delimiter) for line in lines if layout.holds_cells(line)]
    headers = found.headers
    if any(headers):
        rows = [[cell for cell in row if cell != "="] for row in rows]
        headers = [row[0] for row in rows if len(row) > 1]
        rows = [row[1:] for row in rows if len(row) > 1]
    if len(rows) != len(headers) or len(rows) > layout.LINES_SEARCHED:
        raise InputError(f"{source} has no header over its rows. Add one that names each column.")
    columns = [pd.Series([cell or None for cell in row], dtype=TEXT) for row in rows]
    cells = pd.concat(columns, axis=1).dropna(how="all")
    cells.index += 1
    return RawTable(source, cells, "value", found.delimiter, tuple(headers))
