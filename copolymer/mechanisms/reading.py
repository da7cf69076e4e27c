"""Hands a mechanism its numeric parameters, for the plain model or for many sites at once.

A value that differs by site has five axes: [row, previous template, previous copy, template, copy].
Every other value has a tail of those axes, so that a mechanism's arithmetic serves both.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from copolymer.mechanisms import fields, names
from copolymer.mechanisms.declared import declared
from copolymer.mechanisms.description import Description
from copolymer.support.errors import InputError, shown
from copolymer.support.values import Floats, Integers

BY_SITE = 5


class Reading:
    """`cells` are columns of a site table. If `sites` numbers their rows, formulas are checked."""

    def __init__(
        self, description: Description, cells: Mapping[str, Floats], sites: Integers | None = None
    ) -> None:
        self.given, self.pair = description.table, description.pair
        self._description, self._sites = description, sites
        self._numbers, named = description.numbers, description.named
        self._varying = named.by_site(cells, sites) if cells else {}
        self._cells: dict[str, list[tuple[str, Floats]]] = {}
        for name in sorted(cells, key=lambda name: names.parse(name).narrowness):
            if name not in named.values:
                self._cells.setdefault(names.parse(name).field, []).append((name, cells[name]))
        self.preset: dict[str, Any] = {}  # what a limit or dg_pol sets
        self.values: dict[str, Floats] = {}  # all that was read, defaults included

    def has(self, field: str) -> bool:
        return field in self.given or self.has_column(field)

    def has_column(self, field: str) -> bool:
        return field in self._cells

    def __call__(self, field: str, default: Any = None) -> Floats:
        """`default` is for a field whose default follows from other parameters."""
        value = self._numbers.get(field)
        if field in self.preset:
            value = np.asarray(self.preset[field], dtype=float)
        elif value is None:
            value = np.asarray(declared(field).default if default is None else default, dtype=float)
        else:
            if value.ndim:
                fields.check_shape(field, value, self.pair)
            if self._varying and field in self._description.formulas:
                value = self._with_formulas(field, value)
        if field in self._cells:
            value = self.with_cells(field, value)
        self.values[field] = value
        return value

    def take(self, field: str) -> Floats:
        """Read a field that a limit goes on to set, so that its cells do not count again."""
        value = self(field)
        self._cells.pop(field, None)
        del self.values[field]
        return value

    def _with_formulas(self, field: str, value: Floats) -> Floats:
        formulas = fields.using(self._description.formulas[field], self._varying)
        if not formulas:
            return value
        parameters = self._description.named.values | self._varying
        table = np.empty((len(next(iter(self._varying.values()))), *value.shape))
        table[:] = value
        for entry, formula in formulas.items():
            table.T[entry[::-1]] = formula(parameters)  # its rows are the last axis
        if self._sites is not None:
            self._check(field, table, self._sites)
        return table.reshape(len(table), *(1,) * (4 - value.ndim), *value.shape)

    def _check(self, field: str, table: Floats, sites: Integers) -> None:
        for bad, complaint in declared(field).faults(table):
            # A cell for the whole field takes the place of its formulas.
            cells = dict(self._cells.get(field, ())).get(field, np.nan)
            for row, *entry in np.argwhere((bad.T & np.isnan(cells)).T)[:1].tolist():
                place = names.spelt(names.label(field), tuple(entry))
                text = shown(self._description.formulas[field][tuple(entry)].text)
                value = table[row, *entry]
                raise InputError(
                    f"At site {sites[row]:,}, {place} = {text} = {value:g} {complaint}"
                )

    def with_cells(self, field: str, value: Floats, shift: Any = 0.0) -> Floats:
        """The value, replaced wherever the site table gives the field. Wholes come before parts."""
        for name, column in self._cells.get(field, ()):
            entry = names.parse(name).entry
            cells = column.reshape(-1, 1, 1, 1, 1) + shift
            if not entry:
                value = np.where(np.isnan(cells), value, cells)
                continue
            rank = np.ndim(self._numbers.get(field, 0))
            shape = names.shape_holding(name, rank, self.pair)
            needed = np.broadcast_shapes(value.shape, cells.shape, names.picked(entry, shape))
            value = np.broadcast_to(value, needed).copy()
            np.copyto(value[names.part_at(entry, shape)], cells, where=~np.isnan(cells))
        return value
