"""Finds the table in a file or a Python value, and names its columns."""

from __future__ import annotations

import dataclasses
import io
import os
import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from copolymer.io.cells import RawTable, spelt
from copolymer.io.decoding import decode_text
from copolymer.io.files import read_bytes
from copolymer.io.headers import Search, plain_name, renaming
from copolymer.io.numbers import parse_numbers
from copolymer.io.remarks import name_of_share
from copolymer.io.sequence_formats import records_of
from copolymer.io.table_formats.binary import from_binary
from copolymer.io.table_formats.delimited import from_text
from copolymer.io.table_formats.layout import are_units, with_units
from copolymer.io.table_formats.nested import from_brackets
from copolymer.io.table_formats.objects import from_object
from copolymer.support.errors import InputError, shown, suggestion
from copolymer.support.values import Floats


class Content(NamedTuple):
    """What a source holds. A pipe can be read only once, so this stands in for it.

    Attributes:
        source: Its name, to start a sentence.
        value: Delimited text, or any value that `from_object` takes.
    """

    source: str
    value: Any


def content_of(table: Any, search: Search) -> Content:
    """Read a file as far as its text or its values. Its content, not its name, gives the format."""
    if isinstance(table, Content):
        return table
    if isinstance(table, str | os.PathLike):
        source, content = str(table), read_bytes(table)
    elif isinstance(table, io.IOBase) and not table.closed and table.readable():
        source, content = str(getattr(table, "name", "The table")), table.read()
        content = content.encode(errors="replace") if isinstance(content, str) else content
    else:
        return Content("The table", table)
    return content_in(content, source, search)


def content_in(content: bytes, source: str, search: Search) -> Content:
    """The same for a file that has been read."""
    value = from_binary(content, source, search)
    if value is None:
        text = decode_text(content, source)
        value = _copies_in(text, source) if "copy" in search.known else None
        value = from_brackets(text, source) if value is None else value
        value = text if value is None else value
    return Content(source, value)


def _copies_in(text: str, source: str) -> dict[str, list[str]] | None:
    """A FASTA or FASTQ file is a table with the one column `copy`, and a row for each record."""
    if not re.match(r"\s*(?:[;#].*\n\s*)*(?:>|@.*\n.*\n\+)", text[:100_000]):
        return None
    return {"copy": [" ".join(record.lines) for record in records_of(text.encode(), source)]}


def _found(table: Any, search: Search) -> RawTable:
    source, value = content_of(table, search)
    return (from_text if isinstance(value, str) else from_object)(value, source, search)


def raw_table(table: Any, search: Search) -> RawTable:
    """All of a table's columns, under their plain names or the names that the user gave them."""
    return with_names(_found(table, search), search)


def with_names(raw: RawTable, search: Search) -> RawTable:
    """The table with each column under its plain name, or the name that the user gave it."""
    names = [plain_name(header) for header in raw.headers]
    search.vet(raw.source, names)
    if search.in_order:
        names = _named_in_order(raw, names, search)
    elif raw.headers and not any(names) and not search.renamed:
        count, example = len(names), ",".join([*search.known][: len(names)])
        size = "is a single column" if count == 1 else f"has {count:,} columns"
        raise InputError(
            f"{raw.source} {size} with no header, so what it holds is ambiguous. Add a header, "
            f"or name {'it' if count == 1 else 'them in order'}, as in --columns {example} "
            "(columns= in Python)."
        )
    for header in search.renamed:
        if header not in names:
            raise InputError(
                f"{raw.source} has no column {shown(header)} to rename. "
                f"{suggestion(header, filter(None, names[:50])) if any(names) else 'Add a header.'}"
            )
    names = [
        n if n in search.renamed or name_of_share(n) in names else name_of_share(n) for n in names
    ]
    taken = set(search.renamed.values())
    names = [search.renamed.get(name, "" if name in taken else name) for name in names]
    search.vet(raw.source, names)
    for beside in raw.ignored:
        if search.finds(beside) and plain_name(beside) not in names:
            raise InputError(
                f"{raw.source} has {shown(beside)} beside its table. Make it a column of the "
                "table, or remove it."
            )
    renamed = (*search.in_order, *taken)
    return dataclasses.replace(raw, cells=raw.cells.set_axis(names, axis=1), renamed=renamed)


def _named_in_order(raw: RawTable, names: list[str], search: Search) -> list[str]:
    given = list(search.in_order)
    # What the user did not name is not read, but for a status, which is never passed over.
    unread = [name if name == "status" or name not in search.known else "" for name in names]
    if set(given) <= {"", *names}:  # a header that has these names outranks their order
        return [name if name in given else other for name, other in zip(names, unread, strict=True)]
    if len(names) == len(given) + 1 and not names[0] and any(names):
        given.insert(0, "")  # row names
    if not any(names[len(given) :]) and raw.cells.iloc[:, len(given) :].isna().all(axis=None):
        given += [""] * (len(names) - len(given))  # delimiters at the ends of the lines
    if len(given) != len(names):
        raise InputError(
            f"{raw.source} has {len(names):,} columns, and {shown(list(search.in_order))} names "
            f"{len(search.in_order)}. Name each in order, with _ for one to pass over."
        )
    for name, new in zip(names, given, strict=True):
        if name in search.known and new not in ("", name):
            raise InputError(
                f"{raw.source} has the column {name} where {new} was named. Leave the names "
                f"out, or rename it with --columns {new}={name}."
            )
    return [new or other for new, other in zip(given, unread, strict=True)]


def require(table: RawTable, needed: Collection[str]) -> None:
    """Refuse a table that has no rows, or none of these columns."""
    if not any(name in table.cells for name in needed):
        headers = [*table.headers, *table.ignored]
        if not headers:
            raise InputError(f"{table.source} is empty. Give it any of: {', '.join(needed)}.")
        header, near = next(iter(table.near_misses(needed)), ("HEADER", None))
        remedy = f"Did you mean {near!r}?" if near else f"Use any of: {', '.join(needed)}."
        raise InputError(
            f"{table.source} has the columns {shown(headers)}, and none can be checked. {remedy} "
            f"Rename one, or give {renaming(header, near or next(iter(needed)))}."
        )
    if not len(table.cells):
        raise InputError(f"{table.source} has no rows under its header. Add them.")


def number_table(
    table: Any, key: str = "site", known: Collection[str] | None = None
) -> tuple[RawTable, dict[str, Floats]]:
    """A table of numbers by `key`: its cells, and each column's numbers, NaN for an empty cell.

    A header is one of the `known` names, in any case, perhaps with indices and a unit. Others are
    not read, and are listed in the cells' `ignored`. Without `known`, every column is read.
    """
    raw = _without_row_of_units(_found(table, Search([key])))
    stems = [key if plain_name(header) == key else _stem(header) for header in raw.headers]
    if key not in stems:
        has = f"the columns {shown(stems)}" if any(stems) else "no header"
        raise InputError(f"{raw.source} has {has}. Give it a column, or an index, named {key}.")
    if raw.ignored:
        raise InputError(
            f"{raw.source} has {shown(raw.ignored[0])}, which is not a column as long as {key}. "
            "Give it a value for each row, or remove it."
        )
    for place in np.flatnonzero(raw.cells.notna().to_numpy(dtype=bool).any(axis=0)).tolist():
        if not stems[place] and (place or not _numbers_rows(raw.cells.iloc[:, 0])):
            raise InputError(f"{raw.source} has no header over column {place + 1}. Name it.")
    names = [stem if stem in ("", key) else _known_name(stem, known) for stem in stems]
    unread = tuple(
        h for h, stem, n in zip(raw.headers, stems, names, strict=True) if stem and not n
    )
    raw = dataclasses.replace(raw, cells=raw.cells.set_axis(names, axis=1))
    raw = raw.only([name for name in names if name])
    raw = dataclasses.replace(raw, cells=raw.cells.dropna(how="all"), ignored=unread)
    numbers = parse_numbers(raw, list(raw.cells.columns))
    for name, parsed in numbers.items():
        if raw.cells[name].dtype.kind != "f" and np.isnan(parsed).any():
            is_spelt = np.isnan(parsed) & raw.text(name).notna().to_numpy()
            raw.complain(name, is_spelt, "is not a number. Give one, or leave the cell empty.")
    return raw, numbers


def _numbers_rows(column: pd.Series[Any]) -> bool:
    """Whether it holds the row labels that pandas and R write first, under no header."""
    labels = column.astype(str)
    return bool(labels.str.fullmatch("[0-9]+").all()) and labels.is_unique


def _stem(header: str) -> str:
    """A header as it is spelt, with the indices of an entry, but without its unit."""
    header = header.strip().strip("'\"").strip()
    if re.fullmatch("Unnamed: [0-9]+", header):
        return ""
    return re.split(r"(?<=.)(?:[({/%（［％]|\[(?![-0-9:, ]*\]))", header, maxsplit=1)[0].strip()


def _without_row_of_units(raw: RawTable) -> RawTable:
    """In a table by site no row stands for a run that failed, so dashes alone are units too."""
    first = [
        spelt(cell) if pd.notna(cell) is True else "" for cell in raw.cells.head(1).to_numpy().flat
    ]
    if not are_units(first) and set(first) - {""} != {"-"}:
        return raw
    headers = tuple(with_units(list(raw.headers), first))
    return dataclasses.replace(raw, cells=raw.cells.iloc[1:], headers=headers)


def _known_name(stem: str, known: Collection[str] | None) -> str:
    """The known spelling with the header's indices, or "" if there is no single one."""
    name, bracket, indices = stem.partition("[")
    if known is None or name.strip() in known:
        return stem
    alike = {other for other in known if other.lower() == name.strip().lower()}
    return alike.pop() + bracket + indices if len(alike) == 1 else ""
