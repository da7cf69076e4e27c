"""The parameters that a fit may change, and the coordinate in which each is searched."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from copolymer.io.headers import listed
from copolymer.model import Model
from copolymer.parameters import check_names, parameter, parse, value_of
from copolymer.support.errors import InputError, shown

MOST_FREE = 50
# No coordinate goes further than this from its start: a factor of 10^20, or 46 kT.
REACH = 46.0


class Free(NamedTuple):
    """A free parameter. Its coordinate is its logarithm, or else its value in steps of `unit`."""

    name: str
    start: float
    low: float
    high: float
    unit: float | None = None

    def coordinate(self, value: float) -> float:
        if self.unit:
            return value / self.unit
        return math.log(value) if value > 0 else -math.inf

    def value(self, coordinate: float) -> float:
        value = coordinate * self.unit if self.unit else math.exp(coordinate)
        return float(min(max(value, self.low), self.high))

    def slope(self, value: float) -> float:
        """How fast the value grows with the coordinate."""
        return self.unit or value

    @property
    def range(self) -> tuple[float, float]:
        """The coordinates that are searched."""
        start, low, high = map(self.coordinate, (self.start, self.low, self.high))
        return max(low, start - REACH), min(high, start + REACH)


def free_parameters(model: Model, given: Any, conditions: Collection[str]) -> list[Free]:
    names = listed("free", given)
    if not names or not all(names) or len(names) > MOST_FREE:
        raise InputError(
            f"free = {shown(given)} cannot be used. Name 1 to {MOST_FREE} parameters, "
            "as in k_cat,K_d."
        )
    check_names(names, model)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{name} is named twice as free. Name it once.")
        if name in conditions:
            raise InputError(
                f"{name} is free, but the data have a column that sets it. Drop one of the two."
            )
    return [_free(model, name) for name in names]


def _free(model: Model, name: str) -> Free:
    field, _, operation = parse(name)
    declared = parameter(model, name)
    if operation == "*":
        return Free(name, 1.0, 0.0, math.inf)
    if operation == "+":
        return Free(name, 0.0, -math.inf, math.inf, 1.0)

    _warn_of_what_is_overridden(model, name)
    start, low, high = _single_value(model, name), declared.low, declared.high
    if low == high:
        raise InputError(f"{name} is free, but its min and its max are equal. Widen them.")
    if declared.kind == "signed":
        # Only its user knows its unit. A value far from 1 hints at it.
        unit = abs(start) if start and not 1e-3 < abs(start) < 10 else 1.0
        return Free(name, start, low, high, min(unit, (high - low) / 4))
    if declared.is_shifted:
        return Free(name, start, low, high, 1.0)
    if start <= 0:
        remedy = f" If it may be negative, give {field} a min below 0." if declared.is_named else ""
        raise InputError(
            f"{name} is 0, and a rate is fitted by its logarithm. Give it a guess above 0 to start "
            f"from, in the model or with --set.{remedy}"
        )
    return Free(name, start, low, high)


def _single_value(model: Model, name: str) -> float:
    try:
        values = np.unique(value_of(model, name))
    except KeyError:
        raise InputError(f"{name} has no value to start from in this model. Set it.") from None
    if len(values) > 1:
        raise InputError(
            f"{name} holds several values. Free its entries, which count from 0, or "
            f"{_all_together(model, name)} them all."
        )
    return float(values[0])


def _warn_of_what_is_overridden(model: Model, name: str) -> None:
    field, table = parse(name).field, model.site_table
    if table and field in {parse(column).field for column in table.columns}:
        remedy = f"Free {_all_together(model, name)} those too."
        warnings.warn(f"Fitting {name} leaves the site table's values. {remedy}", stacklevel=2)
    elif parameter(model, name).formula or field in model.description.formulas:
        remedy = f"Free {_all_together(model, name)} it and keep it."
        warnings.warn(
            f"Fitting {name} puts a number in its formula's place. {remedy}", stacklevel=2
        )


def _all_together(model: Model, name: str) -> str:
    return f"{name}+ to shift" if parameter(model, name).is_shifted else f"{name}* to scale"
