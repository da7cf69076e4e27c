"""An outside theory's numbers, named as `analytic.Solution` names them."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from copolymer.io.cells import RawTable, spelt
from copolymer.io.headers import Columns, Search, given_names, hints, plain_name
from copolymer.io.numbers import parse_numbers
from copolymer.io.remarks import meaning_of, name_of_share
from copolymer.io.table_file import Content, content_of, raw_table, require
from copolymer.io.table_formats.objects import is_array
from copolymer.rates.network import Network
from copolymer.support import values
from copolymer.support.errors import InputError, check_choice, shown
from copolymer.support.values import Floats
from validation.readers import digits
from validation.readers.other_tables import refuse_events
from validation.readers.predicted_rows import (
    IF_RUNS,
    PER_SITE,
    PLACES,
    QUANTITIES,
    from_rows,
    value_columns,
)
from validation.readers.spectrum import PAIR, spectrum_of_value

_LABELS = (*PLACES, "quantity", *PAIR)
_KNOWN = (*QUANTITIES, *_LABELS, "value", "rate")


class Predictions(dict[str, Any]):
    """Totals as numbers, and values by site or by pair of letters as arrays, NaN where not given.

    Attributes:
        used: The columns or keys that were read, as the source spells them.
        ignored: Those that were not.
        notes: Sentences on what was passed over.
        implied: The totals that were not given, but added up from every site.
        written: The significant digits of each number that was read from text.
    """

    used: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    implied: tuple[str, ...] = ()
    written: Mapping[float, int] = MappingProxyType({})

    def rounding(self, numbers: Floats) -> Floats:
        """By how much some of its numbers may be off, only for being rounded."""
        return digits.rounding(numbers, self.written)


def read_predictions(source: Any, network: Network, columns: Columns = None) -> Predictions:
    """An outside theory's predictions. Values for every site imply their total."""
    search = Search(_KNOWN, *given_names(columns, _KNOWN), refuse_events)
    content = content_of(source, search)
    value = content.value
    if isinstance(value, pd.Series) and any(map(search.finds, value.index[:100])):
        if not value.index.is_unique:
            raise InputError(
                f"The theory has a name twice in {shown(list(value.index))}. Keep one."
            )
        value = value.to_dict()
    if _is_by_name(value, search):
        is_file = content.value is not source
        predictions = _from_names(value, content.source, network, search, is_file)
    else:
        predictions = _from_table(content, network, search)
    if not predictions:
        raise InputError(f"The theory predicts nothing. Give any of: {', '.join(QUANTITIES)}.")
    for name, value in predictions.items():
        known = np.asarray(value)
        if name != "free_energy":
            values.refuse_where(name, known, known < 0, "is negative. Give zero or more.")
        if name.endswith(("error", "spectrum")):
            values.refuse_where(name, known, known > 1, "is not a chance. Give one from 0 to 1.")
    _add_totals(predictions, network)
    return predictions


def _add_totals(predictions: Predictions, network: Network) -> None:
    for name in PER_SITE:
        sites = network.region_lengths if name == "site_error" else slice(network.primer, None)
        if name in predictions and not np.isnan(parts := predictions[name][sites]).any():
            with np.errstate(over="ignore"):
                total = parts.mean() if name == "site_error" else parts.sum()
            values.finite(f"The sum of {name}", total)
            if (implied := name.removeprefix("site_")) not in predictions:
                predictions[implied] = float(total)
                predictions.implied += (implied,)


def _is_by_name(value: Any, search: Search) -> bool:
    """Whether it gives each quantity under its name, as opposed to the columns of a table."""
    if not isinstance(value, Mapping) or search.in_order:
        return False
    plain = {plain_name(key): key for key in value}
    names = {search.renamed.get(name, name_of_share(name)): key for name, key in plain.items()}
    has_labels = any(name in names and _size(value[names[name]]) > 1 for name in _LABELS)
    wraps_table = not names.keys() & set(QUANTITIES) and any(map(is_array, value.values()))
    return not (has_labels or wraps_table or names.keys() & {"site", "value", "rate"})


def _size(value: Any) -> int:
    return len(value) if is_array(value) else 1


def _from_table(content: Content, network: Network, search: Search) -> Predictions:
    whole = raw_table(content, search)
    columns = value_columns(whole)
    place = [name for name in PLACES if name in whole.cells][:1]
    labels = [*place, *PAIR, "quantity"] if columns == ["value"] else [*place, *PAIR]
    table = whole.only([*labels, *columns])
    require(table, columns or QUANTITIES)
    notes = _hints(table.source, table.near_misses([] if columns == ["value"] else QUANTITIES))
    found, given = from_rows(table, network)
    table = table.only([*labels, *(column for column in columns if given[column])])
    if columns == ["value"]:
        names = set(table.text("quantity").map(plain_name).map(name_of_share)) - {"rate"}
        unread = sorted(name for name in names if not {name, f"site_{name}"} & given["value"])
        notes += [
            f"The rows of {name} were not read: only its total is checked." for name in unread
        ]
    predictions = _described(found, table, notes)
    texts = [
        name for name in columns if name in table.cells and table.cells[name].dtype.kind == "O"
    ]
    predictions.written = digits.as_written(
        (text, number)
        for name, numbers in parse_numbers(table, texts).items()
        for text, number in zip(table.text(name).fillna(""), numbers.tolist(), strict=True)
    )
    return predictions


def _described(found: dict[str, Any], table: RawTable, notes: list[str]) -> Predictions:
    predictions = Predictions(found)
    predictions.used, predictions.ignored = table.used, table.ignored
    predictions.notes = (*notes, *table.notes)
    return predictions


def _hints(source: str, near_misses: list[tuple[str, str]]) -> list[str]:
    """A misspelling is refused. A name that only holds a known one, as log_time does, is noted."""
    for header, near in near_misses:
        name = plain_name(header)
        if difflib.get_close_matches(name, [near], cutoff=0.8) and not name.endswith("_se"):
            raise InputError(
                f"{source} has a column {header}. Rename it {near}, or remove it. {IF_RUNS}"
            )
    return hints([pair for pair in near_misses if not plain_name(pair[0]).endswith("_se")])


def _from_names(
    given: Mapping[Any, Any], source: str, network: Network, search: Search, is_file: bool
) -> Predictions:
    """A file may hold more than predictions, as that of `solve --json` does. A dict may not."""
    headers = tuple(map(spelt, given))
    names = [search.renamed.get(name, name_of_share(name)) for name in map(plain_name, headers)]
    for header in search.renamed:
        check_choice(f"{source}: the key to rename", header, map(plain_name, headers))
    for header, name in zip(headers, names, strict=True):
        if not is_file:
            check_choice("prediction", name if name in QUANTITIES else header, QUANTITIES)
    table = RawTable(source, pd.DataFrame(columns=names), headers=headers).only(QUANTITIES)
    notes = _hints(source, table.near_misses(QUANTITIES))
    found: dict[str, Any] = {}
    for header, name, value in zip(headers, names, given.values(), strict=True):
        if name == "length" and isinstance(value, int) and value != network.length:
            raise InputError(
                f"{source} is for a length of {value:,}, and the template has {network.length:,} "
                "sites. Give the model file that it was made for."
            )
        if name == "spectrum":
            found[name] = spectrum_of_value(value, network)
        elif name in PER_SITE:
            found[name] = _per_site(source, name, value, network.length, is_file)
        elif name in QUANTITIES:
            numbers = _numbers(source, name, value, is_file)
            if numbers.size != 1:
                raise InputError(
                    f"{name} = {shown(numbers)} has the wrong size. Give one number. {IF_RUNS}"
                )
            found[name] = numbers.item()
        if name in found:
            found[name] = found[name] / meaning_of(header, name, source, True).divisor
    return _described(found, table, notes)


def _numbers(source: str, name: str, value: Any, is_file: bool) -> Floats:
    """In a file a number may be text, in any notation."""
    value = list(value.values()) if isinstance(value, Mapping) else values.plain(value)
    if not is_file:
        return values.finite(name, value)
    cells = value if isinstance(value, list) else [value]
    column = pd.Series(np.fromiter(cells, dtype=object), range(1, len(cells) + 1), dtype=object)
    table = RawTable(source, column.to_frame(name), "value")
    numbers = parse_numbers(table, [name])[name]
    table.complain(name, np.isnan(numbers), "predicts nothing. Fill it in, or remove it.")
    return numbers


def _per_site(source: str, name: str, value: Any, length: int, is_file: bool) -> Floats:
    first = int(name == "site_error")
    size = length + 1 - first
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]
    if isinstance(value, pd.Series):
        # pandas numbers any list from 0, which says nothing of sites.
        is_plain = value.index.name is None and value.index.equals(pd.RangeIndex(size))
        if not is_plain:
            return _by_labels(name, list(value.index), value.tolist(), first, length)
    if isinstance(value, Mapping):
        parts = _numbers(source, name, value, is_file).tolist() if is_file else [*value.values()]
        return _by_labels(name, list(value), parts, first, length)
    numbers = _numbers(source, name, value, is_file)
    numbers = numbers.reshape(-1) if numbers.shape in ((size, 1), (1, size)) else numbers
    if numbers.shape != (size,):
        raise InputError(f"{name} = {shown(numbers)} has the wrong size. Give {size:,} numbers.")
    return numbers


def _by_labels(name: str, labels: list[Any], parts: list[Any], first: int, length: int) -> Floats:
    """The labels are sites. `Solution.sites` has an error of NaN at 0, so that may be there."""
    numbers, seen = np.full(length + 1 - first, np.nan), set()
    for label, part in zip(labels, parts, strict=True):
        text = spelt(label)
        site = int(text) if text.isdecimal() and len(text) < 12 else -1
        if site == 0 < first and pd.isna(part) is True:
            continue
        if not first <= site <= length or site in seen:
            twice = " twice" if site in seen else ""
            raise InputError(
                f"{name} has the label {shown(label)}{twice}. Label it with "
                f"distinct sites from {first} to {length:,}, or give a plain array."
            )
        seen.add(site)
        numbers[site - first] = values.shaped(name, values.finite(f"{name}[{site}]", part))
    if not seen:
        raise InputError(f"{name} is empty. Give it values, or remove it.")
    return numbers
