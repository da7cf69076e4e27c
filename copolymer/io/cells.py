"""A table's cells before they are parsed, and where each came from."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from copolymer.io.headers import near_miss, plain_name
from copolymer.io.remarks import Meaning, check_units, meaning_of
from copolymer.support.errors import InputError, shown

TEXT = pd.StringDtype("pyarrow")


@dataclass(frozen=True)
class RawTable:
    """A table that is not yet parsed.

    Attributes:
        source: Its name, to start a sentence.
        cells: Its columns. The index numbers the lines or rows, from 1.
        unit: What that index counts.
        delimiter: What parted its cells, which hints at its decimal mark.
        headers: Each column's header as the table spells it, or "" for none.
        ignored: The headers of what has been set aside.
        notes: Sentences on the rows that were passed over.
        renamed: The names that the user gave to columns.
    """

    source: str
    cells: pd.DataFrame
    unit: str = "row"
    delimiter: str = ","
    headers: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    renamed: tuple[str, ...] = ()

    def first_cell(self, column: str, bad: Any) -> str:
        """The place and value of the first cell where `bad` holds, to start a sentence."""
        row = int(bad.argmax())
        cell = self.cells[column].iloc[row]
        value = "is empty, which" if pd.isna(cell) is True else f"= {shown(cell)}"
        return f"{self.source}, {self.unit} {self.cells.index[row]:,}: {_brief(column)} {value}"

    def complain(self, column: str, bad: Any, complaint: str) -> None:
        """Refuse the first cell where `bad` holds, if there is one."""
        if bad.any():
            raise InputError(f"{self.first_cell(column, bad)} {complaint}")

    def text(self, column: str) -> pd.Series[str]:
        """A column as text without outer spaces, with NA for an empty cell."""
        cells = self.cells[column]
        if not isinstance(cells.dtype, pd.StringDtype):
            cells = cells.astype(object).map(spelt, na_action="ignore")
        text = cells.astype(TEXT).str.strip()
        return text.mask(text.isin([""]))

    def meaning(self, column: str) -> Meaning:
        """The scale and the origin that a column's header gives."""
        headers = dict(zip(self.cells.columns, self.headers, strict=False))
        return meaning_of(headers.get(column, ""), column, self.source, column in self.renamed)

    def only(self, names: Collection[str]) -> RawTable:
        """The table with those of these columns that it has, and the others set aside.

        A header among them that says more than can be applied is refused.
        """
        table = self.glance(names)
        named = zip(table.headers, table.cells.columns, strict=True)
        check_units(
            {h: meaning_of(h, n, self.source, n in self.renamed) for h, n in named}, self.source
        )
        return table

    def glance(self, names: Collection[str]) -> RawTable:
        """The same for columns that are looked at and not read, whatever their headers say."""
        present = list(self.cells.columns)
        for name in names:
            if present.count(name) > 1:
                both = [h for h, n in zip(self.headers, present, strict=True) if n == name]
                raise InputError(
                    f"{self.source} has two columns named {name}: {shown(both)}. "
                    "Remove or rename one."
                )
        kept = [present.index(name) for name in names if name in present]
        is_filled = self.cells.notna().any().tolist()
        ignored = [
            _brief(header) or name or f"column {place + 1}"
            for place, (header, name) in enumerate(zip(self.headers, present, strict=True))
            if place not in kept and (header or is_filled[place])
        ]
        return dataclasses.replace(
            self,
            cells=self.cells.iloc[:, kept],
            headers=tuple(self.headers[place] for place in kept),
            ignored=(*self.ignored, *ignored),
        )

    @property
    def used(self) -> tuple[str, ...]:
        """Each column's header, with its name if that is another: "[errors] as errors"."""
        return tuple(
            name if header in ("", name) else f"{_brief(header)} as {name}"
            for header, name in zip(self.headers, self.cells.columns, strict=True)
        )

    def near_misses(self, known: Collection[str]) -> list[tuple[str, str]]:
        """Each ignored header that resembles a column which the table lacks, and that name."""
        absent = [name for name in known if name not in self.cells]
        pairs = [(header, near_miss(header, absent)) for header in self.ignored[:1000]]
        return [(header, near) for header, near in pairs if near and plain_name(header) != near]


def _brief(header: str) -> str:
    return " ".join(header.split())[:80]


def spelt(cell: Any) -> str:
    """A value of any type as a text file would hold it."""
    if isinstance(cell, np.ndarray | np.generic) and cell.dtype.kind not in "mM":
        cell = cell.tolist()
    if isinstance(cell, list | tuple):
        return ", ".join(map(spelt, cell))
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        cell = int(cell)
    if isinstance(cell, int) and cell.bit_length() > 10_000:  # Python would refuse to spell it
        return "inf"
    return "" if cell is None else str(cell).encode(errors="replace").decode()
