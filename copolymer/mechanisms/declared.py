"""The table of the mechanisms' numeric parameters: each one's kind, shape, bounds and default."""

import functools
from collections.abc import Iterator
from typing import Literal, NamedTuple

from copolymer.support import values
from copolymer.support.limits import MAX_ENERGY, MAX_RATE
from copolymer.support.values import Flags, Floats

TEMPLATE, COPY = 0, 1
_PAIR = (TEMPLATE, COPY)
_BOTH_PAIRS = _PAIR + _PAIR


class Parameter(NamedTuple):
    """What is declared about a parameter, by its mechanism or under `[parameters]`.

    A "rate" is never negative, and changes by factors. An "energy" is in kT, and changes by shifts.
    So does a "signed" parameter, such as a force, whose unit only its user knows.
    """

    name: str
    kind: Literal["rate", "energy", "signed"]
    axes: tuple[tuple[int, ...], ...]  # for each table that it may be, the alphabet of each index
    default: float | None  # None if it must be given, or follows from other parameters
    low: float
    high: float
    is_named: bool = False
    formula: str | None = None  # of a named parameter that follows from others
    broadcasts: bool = False  # whether an axis of length 1 may stand for every letter

    @property
    def is_shifted(self) -> bool:
        return self.kind != "rate"

    def faults(self, table: Floats) -> Iterator[tuple[Flags, str]]:
        """Each way in which entries do not suit its kind: where, and the complaint."""
        return values.energy_faults(table) if self.is_shifted else values.rate_faults(table)


def _energy(name: str, *axes: tuple[int, ...], default: float | None = None) -> Parameter:
    return Parameter(name, "energy", axes, default, -MAX_ENERGY, MAX_ENERGY)


def _rate(name: str, *axes: tuple[int, ...], default: float | None = 1.0) -> Parameter:
    return Parameter(name, "rate", axes, default, 0.0, MAX_RATE)


def _step_rate(name: str, *axes: tuple[int, ...], default: float | None = None) -> Parameter:
    return _rate(name, *axes, default=default)._replace(broadcasts=True)


DECLARED = {
    parameter.name: parameter
    for parameter in (
        _energy("dg_pair", _PAIR),
        _energy("dg_backbone"),
        _energy("dg_generic", default=0.0),
        _energy("dg_pol", default=0.0),
        _energy("dg_kinetic", _PAIR),
        _energy("dg_fuel"),
        _energy("dg_activate"),
        _energy("stiffness", default=12.0),  # the paper's
        _rate("concentration", (COPY,)),
        _rate("tail_concentration"),
        _rate("k_bind"),
        _rate("k_pol", _PAIR),
        _rate("k_tail"),
        _rate("k_activate", _PAIR),
        _rate("k_discard", _PAIR),
        _rate("k_release", _PAIR, default=None),
        _step_rate("forward", _PAIR, _BOTH_PAIRS),
        _step_rate("backward", _PAIR, _BOTH_PAIRS, default=0.0),
        _step_rate("first_forward", _PAIR),
        _step_rate("first_backward", _PAIR),
        _step_rate("first_step.forward", _PAIR),
        _step_rate("first_step.backward", _PAIR, default=0.0),
        _rate("composition", (TEMPLATE,), default=None)._replace(high=1.0),  # of the template
    )
}


@functools.lru_cache(maxsize=4096)
def declared(field: str) -> Parameter:
    """A key of `[model]`, or a step's rate: `steps.bind.forward` is declared as `forward` is."""
    return DECLARED.get(field) or DECLARED[field.rpartition(".")[2]]
