"""The `[parameters]` table: constants that a user names, and from which formulas give the rates."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from copolymer.mechanisms.declared import Parameter
from copolymer.mechanisms.formulas import FUNCTIONS, NAME, Formula, read_formula
from copolymer.support import values
from copolymer.support.errors import InputError, shown, suggestion
from copolymer.support.values import Floats, Integers

MAX_PARAMETERS = 10**4
_KEYS = ("value", "min", "max")
# Model files, site tables and sweeps give these a meaning of their own.
_RESERVED = ("mechanism", "site", "length", "composition", "template_seed")


class Named(NamedTuple):
    """A model's named parameters. Nothing in it is ever changed."""

    written: dict[str, Any]
    formulas: dict[str, Formula]  # of those that have one, each after those that it uses
    bounds: dict[str, tuple[float, float]]
    values: dict[str, float]

    def with_numbers(self, numbers: Mapping[str, float]) -> Named:
        formulas = {name: f for name, f in self.formulas.items() if name not in numbers}
        written = merged(self.written, numbers)
        known = self.values | {name: float(number) for name, number in numbers.items()}
        return Named(written, formulas, self.bounds, known)._evaluated()

    def _evaluated(self) -> Named:
        known = dict(self.values)
        for name, formula in self.formulas.items():
            known[name] = float(formula(known))
        for name in (*(known.keys() - self.formulas.keys()), *self.formulas):
            if complaint := self._complaint(name, known[name]):
                formula_is = (
                    f"{shown(self.formulas[name].text)} = " if name in self.formulas else ""
                )
                raise InputError(f"[parameters]: {name} = {formula_is}{known[name]:g} {complaint}")
        return self._replace(values=known)

    def _complaint(self, name: str, value: float) -> str | None:
        low, high = self.bounds[name]
        if not math.isfinite(value):
            return "is not finite. For an instant step, give a large rate, such as 1e15."
        if value < low:
            return f"is below its min, {low:g}. Raise it, or lower the min."
        if value > high:
            return f"is above its max, {high:g}. Lower it, or raise the max."
        return None

    def by_site(self, cells: Mapping[str, Floats], sites: Integers | None) -> dict[str, Floats]:
        """The columns of those that these cells set or affect. `sites` asks for a check."""
        varying = {
            name: _filled(column, self.values[name])
            for name, column in cells.items()
            if name in self.values and name not in self.formulas
        }
        for name, formula in self.formulas.items():
            if not formula.names.isdisjoint(varying):
                varying[name] = formula({n: varying.get(n, self.values[n]) for n in formula.names})
            if name in cells:
                varying[name] = _filled(cells[name], varying.get(name, self.values[name]))
        if sites is not None:
            for name, column in varying.items():
                for row in (column.argmin(), column.argmax()):  # both find any NaN
                    if complaint := self._complaint(name, column[row]):
                        place = f"At site {sites[row]:,}"
                        raise InputError(f"{place}, {name} = {column[row]:g} {complaint}")
        return varying

    def in_use(self, rates: Iterable[tuple[Parameter, Formula]]) -> dict[str, Parameter]:
        """The declarations of those on which these formulas depend.

        One that acts only in exponents and energies is signed, as is one that may be negative.
        """
        levels: dict[str, int] = {}

        def note(formula: Formula, outer: int) -> None:
            for name, level in formula.exponent_levels():
                levels[name] = min(levels.get(name, outer + level), outer + level)

        for field, formula in rates:
            note(formula, int(field.is_shifted))
        for name, formula in reversed(self.formulas.items()):
            if name in levels:
                note(formula, levels[name])
        return {n: self.declared(n, levels[n] > 0) for n in self.written if n in levels}

    def declared(self, name: str, is_exponent: bool = False) -> Parameter:
        low, high = self.bounds[name]
        formula = self.formulas.get(name)
        text = formula.text if formula and formula.names else None
        if is_exponent or self.values[name] < 0 or -math.inf < low < 0:
            return Parameter(name, "signed", (), None, low, high, True, text)
        return Parameter(name, "rate", (), None, max(low, 0.0), high, True, text)


NO_PARAMETERS = Named({}, {}, {}, {})


def _filled(cells: Floats, usual: Any) -> Floats:
    is_empty = np.isnan(cells)
    return np.where(is_empty, usual, cells) if is_empty.any() else cells


def merged(written: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The table after changes. A bare value keeps its parameter's bounds, and None removes one."""
    table = dict(written)
    for name, new in changes.items():
        if new is None:
            table.pop(name, None)
        elif isinstance(table.get(name), dict) and not isinstance(new, Mapping):
            table[name] = table[name] | {"value": new}
        else:
            table[name] = new
    return table


def as_table(given: Any) -> dict[str, Any]:
    if not hasattr(given, "items"):
        raise InputError(
            f"parameters = {shown(given)} is not allowed. Give a table of names and values."
        )
    return {name: values.plain(entry) for name, entry in given.items()}


def read_named(given: Any, keys: Collection[str]) -> Named:
    """The checked table, for a mechanism that has these keys."""
    written = as_table(given)
    if len(written) > MAX_PARAMETERS:
        raise InputError(
            f"[parameters] has {len(written):,} names. Use at most {MAX_PARAMETERS:,}."
        )
    formulas, bounds, numbers = {}, {}, {}
    for name, entry in written.items():
        _check_name(name, keys)
        value, bounds[name] = _value_and_bounds(f"[parameters]: {name}", entry)
        if isinstance(value, str):
            formulas[name] = read_formula(f"[parameters]: {name}", value, written)
        numbers[name] = math.nan if isinstance(value, str) else value
    return Named(written, _in_order(formulas), bounds, numbers)._evaluated()


def _check_name(name: Any, keys: Collection[str]) -> None:
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(
            f"[parameters]: {shown(name)} is no name for a formula. "
            "Use letters, digits and _, and do not start with a digit."
        )
    if name in keys:
        raise InputError(
            f"[parameters]: {name} clashes with the key {name} of [model]. Give it another name."
        )
    if name in (*FUNCTIONS, *_RESERVED):
        raise InputError(f"[parameters]: {name} has another meaning. Give it another name.")


def _value_and_bounds(place: str, entry: Any) -> tuple[float | str, tuple[float, float]]:
    entry = entry if isinstance(entry, dict) else {"value": entry}
    for key in entry:
        if key not in _KEYS:
            raise InputError(f"{place} has an unknown key {shown(key)}. {suggestion(key, _KEYS)}")
    if "value" not in entry:
        raise InputError(f"{place} lacks 'value'. Add it.")
    low, high = (
        _number(f"{place}.{key}", entry[key]) if entry.get(key, none) != none else none
        for key, none in (("min", -math.inf), ("max", math.inf))
    )
    if not low <= high:
        raise InputError(f"{place} has min = {low:g} and max = {high:g}. Give min ≤ max.")
    # JSON holds no infinity, and such a bound says nothing.
    for key in ("min", "max"):
        if entry.get(key) in (-math.inf, math.inf):
            del entry[key]
    value = entry["value"]
    return value if isinstance(value, str) else _number(place, value), (low, high)


def _number(place: str, value: Any) -> float:
    if isinstance(value, str):
        value = read_formula(place, value, ())({})
    if isinstance(value, float) and value == math.inf:
        raise InputError(f"{place} is infinite. For an instant step, give a rate such as 1e15.")
    return float(values.shaped(place, values.finite(place, value)))


def _in_order(formulas: dict[str, Formula]) -> dict[str, Formula]:
    uses = {name: sorted(formula.names) for name, formula in formulas.items()}
    try:
        order = list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = " → ".join(error.args[1][::-1][:12])
        raise InputError(
            f"[parameters] has a circle: {circle}. Give one of them a number."
        ) from None
    return {name: formulas[name] for name in order if name in formulas}
