"""The rates of one petal, or of one for each of many sites, with those of the copy's two ends."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from copolymer.mechanisms.built_in import MECHANISMS
from copolymer.mechanisms.description import Description
from copolymer.mechanisms.layout import Layout, layout_of
from copolymer.mechanisms.names import label
from copolymer.mechanisms.reading import BY_SITE, Reading
from copolymer.mechanisms.step import DIRECTIONS
from copolymer.support import values
from copolymer.support.errors import InputError
from copolymer.support.limits import MAX_RATE, MIN_RATE
from copolymer.support.values import Floats, Integers


class Petal(NamedTuple):
    """Each table has only the axes that it depends on, as `reading` lays them out."""

    layout: Layout
    rates: tuple[Floats, ...]  # [reaction]: each step's forward rate, then its backward one
    first_name: str
    first: tuple[Floats, Floats]  # of the step that the first monomer takes alone
    release: Floats
    values: dict[str, Floats]  # of every parameter that was read
    preset: tuple[str, ...]  # those of them that a limit or dg_pol set

    @property
    def tables(self) -> tuple[Floats, ...]:
        """Every rate: the reactions', the first monomer's and the release's."""
        return *self.rates, *self.first, self.release

    def at_rows(self, rows: Integers) -> "Petal":
        """The rates of these rows alone, without the values that they came from."""
        *rates, forward, backward, release = (
            table.take(rows, axis=0) if table.ndim == BY_SITE else table for table in self.tables
        )
        return Petal(
            self.layout, tuple(rates), self.first_name, (forward, backward), release, {}, ()
        )


def petal_of(
    description: Description,
    cells: Mapping[str, Floats] | None = None,
    sites: Integers | None = None,
) -> Petal:
    """`cells` are columns of a site table, for which the petal gets a leading axis.

    If `sites` numbers their rows, the formulas' values are checked in each.
    """
    table = description.table
    read = Reading(description, cells or {}, sites)
    steps = MECHANISMS[description.mechanism].steps(read)
    layout = layout_of(steps, table.get("shared_states", []))
    rates = tuple(np.asarray(rate) for step in steps for rate in (step.forward, step.backward))

    first_name = steps[layout.entry // 2].name
    forward, backward = (_alone(rates[layout.entry ^ way], description.pair) for way in (0, 1))
    if "first_step" in table:
        first_name = table["first_step"]["name"]
        forward, backward = read("first_step.forward"), read("first_step.backward")
    elif "first_forward" in MECHANISMS[description.mechanism].keys:
        forward, backward = read("first_forward", forward), read("first_backward", backward)
    release = read("k_release", backward)
    first = forward, backward
    return Petal(layout, rates, first_name, first, release, read.values, tuple(read.preset))


def _alone(table: Floats, pair: tuple[int, int]) -> Floats:
    """A rate as the first monomer has it: averaged over the previous pair."""
    if table.ndim < 4:
        return table
    corner = table[..., :1, :1, :, :]
    if table.ndim == BY_SITE:
        return corner if corner.shape == table.shape else table.mean(axis=(1, 2), keepdims=True)
    if (table == corner).all():
        return corner[0, 0]
    return np.broadcast_to(table, pair * 2).mean(axis=(0, 1))


def check_rates(petal: Petal, sites: Integers | None = None) -> None:
    """`sites` numbers the rows, if the petal has them."""
    is_small = not petal.layout.shared and sum([table.size for table in petal.rates]) <= 32
    if is_small and values.is_within(np.concatenate(petal.rates, axis=None), MIN_RATE, MAX_RATE):
        return
    # A rate that was given outright, as in a custom mechanism, was checked when it was read.
    checked = {id(rate) for field, rate in petal.values.items() if field.endswith(DIRECTIONS)}
    for reaction, table in enumerate(petal.rates):
        step = reaction // 2
        faults = [] if id(table) in checked else list(values.rate_faults(table))
        if petal.layout.before_choice[step] and table.ndim and table.shape[-1] > 1:
            complaint = (
                "differs by the next copy letter, but the step comes before a monomer is chosen. "
                "Give it one rate for all copy letters, or do not share its states."
            )
            faults.append((table != table[..., :1], complaint))
        for bad, complaint in faults:
            field = label(f"steps.{petal.layout.arrows[step].name}.{DIRECTIONS[reaction % 2]}")
            if sites is not None and table.ndim == BY_SITE and bad.any():
                place = np.argwhere(bad)[0]
                rate = table[tuple(place)]
                raise InputError(f"At site {sites[place[0]]:,}, {field} = {rate:g} {complaint}")
            values.refuse_where(field, table, bad, complaint)
