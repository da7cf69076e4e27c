"""Rates that a program reads at the wrong place: a template index or a site that is off by one.

Such a program is itself a model, over a larger alphabet. Each of its template letters stands for
two: the site's own, and the one that is read in its place. So the solver takes it at any length.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from analytic import Solution
from copolymer.alphabet import Codes
from copolymer.mechanisms.names import parse, spelt
from copolymer.mechanisms.step import DIRECTIONS
from copolymer.model import Model
from copolymer.parameters import as_custom, changed, in_numbers, parameter_names, value_of
from copolymer.rates.network import Network
from copolymer.template import Template
from validation.diagnosis.changes import site_table, with_own_ends
from validation.diagnosis.variants import Change, Variant

_SHIFTS = {"next": 1, "previous": -1}


def misreadings(solution: Solution) -> Iterator[Change]:
    """The whole template, or the site table, read one site off."""
    network, model = solution.network, in_numbers(solution.model)
    for side, end, read in _shifted(network.template_codes):
        name = f"a template index off by one, reading the {side} letter"
        template = Template.from_codes(read, model.template_letters)
        # The program may count its errors, and lay its primer, by either template.
        yield Change(name, None, _misread(network, model, read, None), detail=end)
        detail = f"{end}; errors counted likewise"
        yield Change(name, None, _fixed(model, template), 0.5, detail=detail)
    yield from _shifted_columns(solution, solution.model)


def misread_rates(solution: Solution) -> Iterator[Change]:
    """One table read one site off."""
    network, model = solution.network, in_numbers(solution.model)
    stepwise = as_custom(model)
    tables = {name: model for name in _tables(model) if name not in model.petal.preset}
    if model.mechanism != "one-step":
        tables |= {name: stepwise for name in _tables(stepwise) if name not in tables}
    for field, base in tables.items():
        bases = {"": base}
        if field.startswith("steps.") or model.mechanism == "one-step":
            bases |= _with_ends_apart(base, network.length)
        for remark, each in bases.items():
            own = field if field in each.petal.values else f"steps.add.{field}"
            for side, end, read in _shifted(network.template_codes):
                variant = _misread(network, each, read, [own])
                name = f"{field} read at the {side} site"
                yield Change(name, None, variant, 1.0, detail=end + remark)
        yield from _at_the_other_pair(solution, base, field)


def _tables(model: Model) -> list[str]:
    """The parameters that differ between template letters."""
    values = {name: value_of(model, name) for name in parameter_names(model, entries=False)}
    return [
        name
        for name, value in values.items()
        if any(np.ptp(value, axis=axis).any() for axis in range(0, value.ndim - 1, 2))
        and (name in model.description.numbers or name.startswith("steps."))
    ]


def _with_ends_apart(model: Model, length: int) -> dict[str, Model]:
    """By default the ends take the rates of a step. A program may have its own line for them."""
    if "k_release" in model.description.table and model.primer:
        return {}
    return {"; the ends read rightly": with_own_ends(model, length)}


def _shifted(codes: Codes) -> Iterator[tuple[str, str, Codes]]:
    """Each neighbour's letters, with each thing that programs do past the end of the template."""
    for side, shift in _SHIFTS.items():
        edge = -1 if shift > 0 else 0
        ends = {
            "wrapping round": codes[-1 - edge],
            "clamped at the end": codes[edge],
            "with the first letter past the end": 0,
        }
        for end, letter in ends.items():
            read = np.roll(codes, -shift)
            read[edge] = letter
            if (read != codes).any():
                yield side, end, read


def _fixed(model: Model, template: Template) -> Callable[[float], Variant]:
    return lambda _: Variant(model, template)


def _misread(
    network: Network, model: Model, read: Codes, fields: Collection[str] | None
) -> Callable[[float], Variant]:
    """The variant in which these fields, or all, are read at the letters `read`."""

    def variant(_: float) -> Variant:
        pairs, codes = np.unique([network.template_codes, read], axis=1, return_inverse=True)
        own, other = pairs

        def widened(field: str) -> Any:
            value = model.description.numbers[field]
            rows = other if fields is None or field in fields else own
            for axis in range(0, value.ndim - 1, 2):
                value = value.take(rows if value.shape[axis] > 1 else 0 * rows, axis)
            return value

        letters = tuple(f"t{index:04}" for index in range(len(own)))
        given: dict[str, Any] = {"template_letters": letters, "copy_letters": model.copy_letters}
        given |= {"right": model.right[own], "sites": _widened_sites(model, fields, own, other)}
        given |= _as_arguments(model, {name: widened(name) for name in model.description.numbers})
        wide = Model(model.mechanism, model.description.table | given)
        return Variant(wide, Template.from_codes(codes.ravel().astype(np.uint8), letters))

    return variant


def _widened_sites(model: Model, fields: Collection[str] | None, own: Codes, other: Codes) -> Any:
    """The site table, with a column of an entry repeated for each letter that stands for it."""
    if model.site_table is None:
        return None
    columns: dict[str, Any] = {}
    for name, column in model.site_table.columns.items():
        field, entry, _ = parse(name)
        rows = other if fields is None or field in fields else own
        indices = [
            np.flatnonzero(rows == at).tolist() if axis % 2 == 0 and at is not None else [at]
            for axis, at in enumerate(entry)
        ]
        each = [entry] if field == "concentration" else itertools.product(*indices)
        columns |= {spelt(field, entry): column for entry in each}
    return site_table(model.site_table.site, columns) if columns else None


def _as_arguments(model: Model, numbers: dict[str, Any]) -> dict[str, Any]:
    """The numbers under the keys of a model's table, where steps hold their own rates."""
    given = {name: value for name, value in numbers.items() if "." not in name}

    def step(holder: str, written: dict[str, Any]) -> dict[str, Any]:
        rates = {way: numbers.get(f"{holder}.{way}") for way in DIRECTIONS}
        return written | {way: rate for way, rate in rates.items() if rate is not None}

    table = model.description.table
    if "steps" in table:
        given["steps"] = [step(f"steps.{each['name']}", each) for each in table["steps"]]
    if "first_step" in table:
        given["first_step"] = step("first_step", table["first_step"])
    return given


def _at_the_other_pair(solution: Solution, model: Model, field: str) -> Iterator[Change]:
    """A rate of the new pair read at the previous pair, copy letter and all, or the reverse."""
    value, length = value_of(model, field), solution.network.length
    if model.mechanism != "one-step" and not field.startswith("steps."):
        return
    if not field.endswith(DIRECTIONS) or field.startswith("first_"):
        return
    whole = np.broadcast_to(value, model.description.pair * 2)
    side = "previous" if value.ndim == 2 else "other"
    own = field if field.startswith("steps.") else f"steps.add.{field}"

    def variant(_: float) -> Variant:
        swapped = changed(with_own_ends(model, length), {own: whole.transpose(2, 3, 0, 1)})
        return Variant(swapped, solution.template)

    yield Change(f"{field} read at the {side} pair", None, variant, 1.0)


def _shifted_columns(solution: Solution, model: Model) -> Iterator[Change]:
    """The site table, and each of its columns if it has several, read one site off."""
    if (sites := model.sites) is None:
        return
    sites, template = sites.set_index("site"), solution.template
    parts = {"the site table": list(sites.columns)}
    if len(sites.columns) > 1:
        parts |= {f"the column {name}": [name] for name in sites.columns}

    def variant(columns: list[str], shift: int, _: float) -> Variant:
        moved = sites[columns].set_axis(sites.index + shift)
        table = sites.drop(columns=columns).join(moved, how="outer").loc[1 : len(template)]
        return Variant(model.replace(sites=table.reset_index() if len(table) else None), template)

    for part, columns in parts.items():
        for way, shift in (("early", -1), ("late", 1)):
            name = f"{part} read one site {way}"
            yield Change(name, None, functools.partial(variant, columns, shift))
