"""Checks the value of one numeric field: a number, a formula, or a table of either."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from copolymer.mechanisms import names
from copolymer.mechanisms.declared import declared
from copolymer.mechanisms.formulas import Formula, read_formula
from copolymer.mechanisms.names import Shape, label
from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_ENERGY, MIN_RATE
from copolymer.support.values import Floats

# A field's formulas, by their entries. That of a field that is no table is ().
Formulas = dict[tuple[int, ...], Formula]

_MOST_INDICES = 4


def split(value: Any) -> tuple[Any, dict[tuple[int, ...], str]]:
    """The value with 1 in the place of each formula, and the formulas' texts by their entries."""
    texts: dict[tuple[int, ...], str] = {}

    def numbers_of(part: Any, entry: tuple[int, ...]) -> Any:
        if isinstance(part, str):
            texts[entry] = part
            return 1.0
        if isinstance(part, list) and len(entry) < _MOST_INDICES and not values.is_row(part):
            return [numbers_of(item, (*entry, index)) for index, item in enumerate(part)]
        return part

    return numbers_of(value, ()), texts


def read_field(field: str, value: Any, parameters: Mapping[str, float]) -> tuple[Floats, Formulas]:
    """The field's checked numbers, and the formulas that gave any of them."""
    # Most values would do both as a rate and as an energy, which spares them their checks.
    if type(value) is float and MIN_RATE <= value <= MAX_ENERGY:
        return _frozen(np.array(value)), {}
    numbers, texts = split(value)
    check = values.energies if declared(field).is_shifted else values.rates
    table = check(label(field), numbers)
    formulas = {
        entry: read_formula(names.spelt(label(field), entry), text, parameters)
        for entry, text in texts.items()
    }
    return evaluated(field, table, formulas, parameters) if formulas else _frozen(table), formulas


def evaluated(
    field: str, table: Floats, formulas: Formulas, parameters: Mapping[str, float]
) -> Floats:
    """The table with the formulas' values in their places."""
    table = table.copy()
    for entry, formula in formulas.items():
        table[entry] = value = np.asarray(formula(parameters))
        for is_bad, complaint in declared(field).faults(value):
            if is_bad:
                place = names.spelt(label(field), entry)
                raise InputError(f"{place} = {shown(formula.text)} = {value:g} {complaint}")
    return _frozen(table)


def using(formulas: Formulas, parameters: Collection[str]) -> Formulas:
    """Those of the formulas that use any of these parameters."""
    return {entry: f for entry, f in formulas.items() if not f.names.isdisjoint(parameters)}


def _frozen(table: Floats) -> Floats:
    table.flags.writeable = False
    return table


def check_shape(field: str, table: Floats, pair: Shape) -> None:
    shapes = names.shapes_of(field, pair)
    if table.shape in shapes:
        return
    if not declared(field).broadcasts:
        values.shaped(field, table, *shapes)
    if table.ndim not in map(len, shapes):
        otherwise = ": the first monomer has no previous pair"
        if len(shapes) > 1:
            otherwise = ", or one [previous template][previous copy][template][copy]"
        raise InputError(
            f"{label(field)} = {shown(table)} has {table.ndim} index(es). Give a number, a table "
            f"[template][copy]{otherwise}."
        )
    if any(size not in (1, full) for size, full in zip(table.shape, pair + pair, strict=False)):
        raise InputError(
            f"{label(field)} has shape {table.shape}. With these alphabets, give a number, or a "
            f"table of shape {' or '.join(map(str, shapes))}."
        )
