"""A site table: the values that parameters take at single sites."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from copolymer.mechanisms import names
from copolymer.mechanisms.built_in import MECHANISMS
from copolymer.mechanisms.declared import declared
from copolymer.mechanisms.description import NOT_NUMERIC, Description
from copolymer.mechanisms.petal import Petal, check_rates, petal_of
from copolymer.mechanisms.reading import BY_SITE
from copolymer.support.errors import InputError, shown, suggestion
from copolymer.support.limits import MAX_LENGTH
from copolymer.support.values import Flags, Floats, Integers

if TYPE_CHECKING:
    import pandas as pd

NO_ROW = -1
_NUMBERS_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class SiteTable:
    """Rows in order of site. NaN keeps the model's value."""

    site: Integers
    columns: dict[str, Floats]
    # Where each row came from, for messages.
    source: str
    unit: str
    lines: Integers

    @property
    def header(self) -> str:
        """Where the names of the columns stand."""
        if self.unit == "line":
            return f"{self.source}, line {self.lines.min() - 1:,}"
        return f"{self.source}, in its header"

    @cached_property
    def with_empty_row(self) -> tuple[Integers, dict[str, Floats]]:
        """The sites and the columns, with one more row that `NO_ROW` indexes."""
        return np.append(self.site, 0), {n: np.append(c, np.nan) for n, c in self.columns.items()}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "with_empty_row"}

    def cells(self, rows: Integers) -> dict[str, Floats]:
        """The columns at these rows, which are empty at `NO_ROW`."""
        return {name: column.take(rows) for name, column in self.with_empty_row[1].items()}

    def refuse_where(self, name: str, bad: Flags, complaint: str) -> None:
        if bad.any():
            row = np.flatnonzero(bad)[self.lines[bad].argmin()]
            value = f"{self.site[row]:,}" if name == "site" else f"{self.columns[name][row]:g}"
            raise InputError(
                f"{self.source}, {self.unit} {self.lines[row]:,}: {name} = {value} {complaint}"
            )

    def check_fits(self, length: int) -> None:
        if self.site[-1] > length:
            complaint = f"is out of range. The template has the sites 1 to {length:,}."
            self.refuse_where("site", self.site > length, complaint)

    def to_dict(self) -> dict[str, list[Any]]:
        """The columns as TOML and JSON can hold them, with "" for an empty cell."""
        columns = {n: [x if x == x else "" for x in c.tolist()] for n, c in self.columns.items()}
        return {"site": self.site.tolist(), **columns}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({"site": self.site, **self.columns}, copy=True)

    def __hash__(self) -> int:
        return hash((len(self.site), *sorted(self.columns)))

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, SiteTable)
            and np.array_equal(self.site, other.site)
            and self.columns.keys() == other.columns.keys()
            and all(np.array_equal(c, other.columns[n], True) for n, c in self.columns.items())
        )


def read_sites(given: Any, description: Description) -> tuple[SiteTable, list[str]]:
    """The table in a DataFrame, a dict of columns or a file, and a note of any unused columns."""
    if isinstance(given, SiteTable):
        return given, []
    from copolymer.io.table_file import number_table

    known = [*description.named.values, *_numeric_keys(description)]
    raw, columns = number_table(given, "site", known)
    site = columns.pop("site")
    raw.complain(
        "site",
        ~((site >= 1) & (site <= MAX_LENGTH) & (site == np.floor(site))),
        "is out of range. Give a whole number, and count sites from 1.",
    )
    if not len(site):
        raise InputError(f"{raw.source} has no rows. Add one for each site that differs.")
    order = np.argsort(site, kind="stable")
    in_order = {name: column[order] for name, column in columns.items()}
    lines = np.asarray(raw.cells.index)[order]
    table = SiteTable(site[order].astype(np.int64), in_order, raw.source, raw.unit, lines)
    for header in raw.ignored:
        if remedy := _remedy_for_slip(header, known):
            raise InputError(
                f"{table.header}: the column {shown(header)} is no parameter. {remedy}"
            )
    unused = ", ".join(map(shown, raw.ignored[:20]))
    if not columns:
        raise InputError(
            f"{raw.source} has no column but site{f' and {unused}' if unused else ''}. Add one for "
            f"each parameter that varies, such as {known[0]}."
        )
    again = np.diff(table.site, prepend=0) == 0
    table.refuse_where("site", again, "is given twice. Merge its rows.")
    note = (
        f"{raw.source} has columns that are no parameters of the model, and are not used: {unused}."
    )
    return table, [note] if unused else []


def _remedy_for_slip(header: str, known: list[str]) -> str | None:
    """What to write for an unknown header, unless it is plainly a remark."""
    name = re.split(r"[(\[{/]", header[:200])[0].strip().lower()
    if name[-1:] in ("*", "+") and name[:-1] in map(str.lower, known):
        return "Name each parameter plainly, and give its values."
    for meant in known:
        spellings = (meant.lower(), meant.lower().removeprefix("steps."))
        # Short names, such as ATP and NTP, differ by one letter on purpose.
        is_short = min(len(name), len(meant)) <= 3 and _letters(name) != _letters(meant)
        if not is_short and any(names.is_slip(name, spelling) for spelling in spellings):
            return f"Did you mean {meant!r}? If not, give it a name that is less alike."
    is_key = any(name in mechanism.keys for mechanism in MECHANISMS.values())
    if is_key or name.startswith(("steps.", "first_step.")) or re.search(r"\[[0-9:]+\]", header):
        return suggestion(name, known)
    return None


def _letters(name: str) -> list[str]:
    return sorted(filter(str.isalnum, name.lower()))


class SiteRates(NamedTuple):
    """What the check of a site table's rates found, so that it need not be found again."""

    zeros: tuple[bytes, ...]  # each pattern of rates that are 0. Few rows differ in that
    pattern_of_row: bytes  # places in `zeros`, as int32
    petal: Petal | None  # of every row and then of `NO_ROW`, unless that is large


def check_sites(table: SiteTable, description: Description) -> SiteRates:
    """Refuse a column or a cell that the model cannot take."""
    known, named = _numeric_keys(description), description.named.values
    seen: dict[names.Name, str] = {}
    for name, column in table.columns.items():
        parsed = names.parse(name)
        try:
            names.check_name(name, known, named, description.pair)
            if parsed.operation or seen.setdefault(parsed, name) != name:
                raise InputError(f"{name} is not allowed. Name each parameter once, and plainly.")
        except InputError as error:
            raise InputError(f"{table.header}: the column {error}") from None
        if name not in named:
            for fault in declared(parsed.field).faults(np.where(np.isnan(column), 1.0, column)):
                table.refuse_where(name, *fault)
    return check_site_rates(table, description)


def _numeric_keys(description: Description) -> dict[str, None]:
    """The mechanism's fields that a column may set, in order."""
    keys = [key for key in MECHANISMS[description.mechanism].keys if key not in NOT_NUMERIC]
    return dict.fromkeys([*keys, *description.numbers])


def check_site_rates(table: SiteTable, description: Description) -> SiteRates:
    """Refuse a row whose cells give a rate that is not allowed."""
    patterns: dict[bytes, int] = {}
    all_sites, columns = table.with_empty_row
    of_row = np.empty(len(all_sites), dtype=np.int32)
    for part in _parts(description, len(all_sites)):
        cells, sites = {name: column[part] for name, column in columns.items()}, all_sites[part]
        try:
            petal = petal_of(description, cells, sites)
            check_rates(petal, sites)
        except InputError as error:
            raise InputError(f"{table.source}: {error}") from None
        distinct, place = _zeros_by_row(petal)
        numbers = [patterns.setdefault(pattern, len(patterns)) for pattern in distinct]
        of_row[part] = np.array(numbers)[place]
    is_kept = part.start == 0 and sum(rates.size for rates in petal.tables) <= _NUMBERS_AT_ONCE
    return SiteRates(tuple(patterns), of_row[:-1].tobytes(), petal if is_kept else None)


def _zeros_by_row(petal: Petal) -> tuple[list[bytes], Any]:
    """The distinct patterns of rates that are 0, and each row's place among them."""
    tables = [t.reshape(len(t), -1) for t in petal.tables if t.ndim == BY_SITE]
    if all(table.min() > 0 for table in tables):
        return [b""], 0
    zeros = np.concatenate([table == 0 for table in tables], axis=1)
    if (zeros == zeros[0]).all():
        return [zeros[0].tobytes()], 0
    rows = np.ascontiguousarray(zeros).view(f"V{zeros.shape[1]}").ravel()
    distinct, place = np.unique(rows, return_inverse=True)
    return distinct.tolist(), place


def petals_of(
    description: Description, table: SiteTable, rows: Integers
) -> Iterator[tuple[slice, Petal]]:
    """The petals at these rows, a part at a time, so that their tables stay small."""
    for part in _parts(description, len(rows)):
        yield part, petal_of(description, table.cells(rows[part]))


def _parts(description: Description, rows: int) -> Iterator[slice]:
    numbers = math.prod(description.pair)
    if any(table.ndim == 4 for table in description.numbers.values()):
        numbers **= 2
    at_once = max(_NUMBERS_AT_ONCE // numbers, 1)
    return (slice(start, start + at_once) for start in range(0, rows, at_once))
