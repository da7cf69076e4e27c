"""Writes out the rates of a range of kinds."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from copolymer.mechanisms.petal import Petal
from copolymer.mechanisms.reading import BY_SITE
from copolymer.mechanisms.sites import petals_of
from copolymer.model import Model
from copolymer.rates.kinds import Kinds
from copolymer.support.errors import InputError
from copolymer.support.limits import MAX_TABLE_CELLS
from copolymer.support.values import Flags, Floats, Integers

_FEW_CELLS, _MOST_REMEMBERED, _ZERO = 10**4, 64, np.zeros(1)
_sources: dict[Any, Integers] = {}


def petals_at(model: Model, kinds: Kinds, chosen: Integers) -> Iterable[tuple[slice, Petal]]:
    """Slices of `chosen`, each with its petal, which may have a row for each kind."""
    if model.site_rates and model.site_rates.petal:
        return [(slice(None), model.site_rates.petal.at_rows(kinds.row[chosen]))]
    if model.site_table:
        return petals_of(model.description, model.site_table, kinds.row[chosen])
    return [(slice(None), model.petal)]


def rate_table(model: Model, kinds: Kinds, chosen: Integers) -> Floats:
    """[reaction, kind, previous copy letter, new copy letter], for kinds in rising order."""
    petal, letters = model.petal, len(model.copy_letters)
    is_large = len(petal.rates) * len(chosen) * letters**2 > _FEW_CELLS
    if model.site_table or len(chosen) < len(kinds.new) or is_large:
        return table_of_petals(model, petals_at(model, kinds, chosen), kinds, chosen)
    # Fits and sweeps solve many small models that differ only in their numbers.
    tables = petal.tables
    shapes = tuple([table.shape for table in tables])
    pairs = kinds.previous.tobytes(), kinds.new.tobytes()
    key = petal.layout.before_choice, shapes, pairs, letters, model.primer
    if (sources := _sources.get(key)) is None:
        if len(_sources) > _MOST_REMEMBERED:
            _sources.clear()
        sources = _sources[key] = _numbered(model, tables, kinds, chosen)
    return np.concatenate([_ZERO, *tables], axis=None).take(sources)


def _numbered(model: Model, tables: tuple[Floats, ...], kinds: Kinds, chosen: Integers) -> Integers:
    """For each rate, its place among the entries of these tables, from 1, or 0 if it has none."""
    ends = np.cumsum([table.size for table in tables])
    *rates, forward, backward, release = (
        np.arange(end - table.size + 1.0, end + 1).reshape(table.shape)
        for table, end in zip(tables, ends, strict=True)
    )
    petal = model.petal._replace(rates=tuple(rates), first=(forward, backward), release=release)
    return table_of_petals(model, [(slice(None), petal)], kinds, chosen).astype(np.intp)


def table_of_petals(
    model: Model,
    parts: Iterable[tuple[slice, Petal]],
    kinds: Kinds,
    chosen: Integers,
    letters: int | None = None,
) -> Floats:
    """The same table, from petals that stand in for the model's own, maybe with fewer `letters`."""
    letters, reactions = letters or len(model.copy_letters), len(model.petal.rates) + 4
    check_table_size("The rates", reactions * len(chosen) * letters**2)
    rates = np.zeros((reactions, len(chosen), letters, letters))
    for part, petal in parts:
        _fill(rates[:, part], petal, kinds, chosen[part], has_first=not model.primer)
    return rates


def open_table(model: Model, kinds: Kinds) -> Flags:
    """Where the whole `rate_table` is positive, in an eighth of its memory."""
    chosen, letters = np.arange(len(kinds.new)), len(model.copy_letters)
    is_open = np.zeros((len(model.petal.rates) + 4, len(chosen), letters, letters), dtype=bool)
    for part, petal in petals_at(model, kinds, chosen):
        _fill(is_open[:, part], petal, kinds, chosen[part], has_first=not model.primer)
    return is_open


def _fill(
    rates: Floats | Flags, petal: Petal, kinds: Kinds, chosen: Integers, has_first: bool
) -> None:
    first, inner, last = chosen.searchsorted(
        [1, 2 if has_first else 1, len(kinds.new) - 1]
    ).tolist()
    previous, new = kinds.previous[chosen], kinds.new[chosen]

    def along(table: Floats, low: int, high: int | None, monomers: int | None = None) -> Any:
        if table.ndim == 0:
            return table
        table = table[low:high] if table.ndim == BY_SITE else table
        return _at_letters(table, previous[low:high], new[low:high])[..., :monomers]

    if first < inner:
        rates[-4, first:inner, :1] = along(petal.first[0], first, inner)
        rates[-3, first:inner, :1] = along(petal.first[1], first, inner)
    for reaction, table in enumerate(petal.rates if inner < last else ()):
        monomers = 1 if petal.layout.before_choice[reaction // 2] else None
        rates[reaction, inner:last, :, :monomers] = along(table, inner, last, monomers)
    if last < len(chosen):
        rates[-2, last:, np.newaxis, :, 0] = along(petal.release, last, None)


def _at_letters(table: Floats, previous: Integers, new: Integers) -> Floats:
    """The table at each kind's template letters, as [kind, previous copy letter, copy letter]."""
    if table.ndim == 2:
        return (table.take(new, axis=0) if len(table) > 1 else table)[:, np.newaxis]
    table = table if table.ndim == BY_SITE else table[np.newaxis]
    rows, before, _, after, _ = table.shape
    if before == after == 1:
        return table[:, 0, :, 0]
    row = np.arange(rows) if rows > 1 else 0
    return table[row, previous if before > 1 else 0, :, new if after > 1 else 0]


def check_table_size(what: str, cells: int, limit: int = MAX_TABLE_CELLS) -> None:
    if cells > limit:
        raise InputError(
            f"{what} would need a table of {cells:,} numbers, and the limit is {limit:,}. "
            "Use a shorter template, fewer letters or a smaller petal."
        )
