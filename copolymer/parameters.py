"""Lists a model's parameters, and changes them by name, as sweeps and the search for a fault do."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from copolymer.mechanisms import names
from copolymer.mechanisms.built_in import MECHANISMS
from copolymer.mechanisms.declared import DECLARED, Parameter, declared
from copolymer.mechanisms.description import ALPHABETS
from copolymer.mechanisms.names import parse
from copolymer.mechanisms.petal import Petal, petal_of
from copolymer.mechanisms.presets import SHORTHANDS
from copolymer.mechanisms.reading import BY_SITE, Reading
from copolymer.mechanisms.step import DIRECTIONS, END, START
from copolymer.model import Model
from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.values import Floats

__all__ = [
    "Parameter",
    "as_custom",
    "changed",
    "check_names",
    "in_numbers",
    "parameter",
    "parameter_names",
    "parse",
    "value_of",
]

_FIRST_MONOMER = {"first_step", "first_forward", "first_backward"}


def parameter(model: Model, name: str) -> Parameter:
    """What is declared about the parameter, or about the table of which the name is an entry."""
    field, named = parse(name).field, model.description.named
    if field in named.values:
        return _named_in_use(model).get(field) or named.declared(field)
    if field.rpartition(".")[2] not in DECLARED:
        check_names([name], model)
        raise InputError(f"{field} is not a number. Name a rate, an energy or a named parameter.")
    return declared(field)._replace(name=field)


def _named_in_use(model: Model) -> dict[str, Parameter]:
    tables = model.description.formulas.items()
    uses = ((declared(field), f) for field, table in tables for f in set(table.values()))
    return model.description.named.in_use(uses)


def parameter_names(model: Model, entries: bool = True) -> list[str]:
    """The parameters that act on the model, named ones first, each with its table's entries."""
    petal, pair = model.petal, model.description.pair
    arrows = zip(petal.layout.arrows, petal.layout.before_choice, strict=True)
    before_choice = {f"steps.{arrow.name}" for arrow, is_before in arrows if is_before}
    idle = {"dg_backbone"} & set(petal.preset)  # it only repeats dg_pol
    idle |= {"first_forward", "first_step.forward"} if model.primer else set()
    found = list(_named_in_use(model))
    for field in (field for field in petal.values if field not in idle):
        found.append(field)
        if entries and names.shapes_of(field, pair):
            shape = names.shape_holding(field, petal.values[field].ndim, pair)
            shape = shape[:-1] if field.rpartition(".")[0] in before_choice else shape
            if np.prod(shape) > 1:
                found += [names.spelt(field, entry) for entry in np.ndindex(shape)]
    return found


def value_of(model: Model, name: str) -> Floats:
    """The parameter's value wherever the site table gives no other."""
    field, entry, _ = parse(name)
    if field in model.description.named.values:
        return np.array(model.description.named.values[field])
    value = _values(model.petal)[field]
    if entry:
        shape = names.shape_holding(name, value.ndim, model.description.pair)
        value = np.broadcast_to(value, shape)[tuple(slice(None) if i is None else i for i in entry)]
    return np.array(value)


def check_names(given: Iterable[Any], model: Model, also: Iterable[str] = ()) -> None:
    """Refuse a name that `changed` cannot take, unless its field is among `also`."""
    numeric, named = _values(model.petal), model.description.named.values
    known = dict.fromkeys([*MECHANISMS[model.mechanism].keys, *numeric, *also])
    for name in given:
        names.check_name(name, known, named, model.description.pair)
        field, entry, operation = parse(name)
        if operation and field not in numeric and field not in named:
            plain = names.spelt(field, entry)
            raise InputError(f"{name} has no value to start from in this model. Set {plain}.")


def changed(model: Model, changes: Mapping[str, Any]) -> Model:
    """The model with each parameter set, or scaled (`name*`), or shifted (`name+`).

    Setting a value leaves the site table as it is. Scaling and shifting act at every site. They may
    pass a named parameter's bounds, and they turn the formulas of a rate into numbers.
    """
    of_steps = {name: value for name, value in changes.items() if "." in name}
    if any(parse(name).field not in model.petal.values for name in of_steps):
        others = {name: value for name, value in changes.items() if name not in of_steps}
        states_first = any(name.startswith("first_step.") for name in of_steps)
        model, changes = as_custom(changed(model, others), states_first), of_steps
    if given := {name: value for name, value in changes.items() if not parse(name).operation}:
        model = model.replace(**given)
    # Named parameters and shorthands go first, since a change to what they set spells them out.
    named = model.description.named.values
    adjustments = sorted(changes.keys() - given)
    for name in (name for name in adjustments if parse(name).field in named):
        model = _named_adjusted(model, name, changes[name])
    for name in sorted(adjustments, key=lambda name: parse(name).field not in SHORTHANDS):
        if parse(name).field not in named:
            model = _adjusted(model, name, changes[name])
    return model


def _named_adjusted(model: Model, name: str, amount: Any) -> Model:
    check_names([name], model)
    field, _, operation = parse(name)
    by = float(values.shaped(name, values.finite(name, amount)))
    adjust = np.multiply if operation == "*" else np.add
    named, table = model.description.named, model.site_table
    value = float(adjust(named.values[field], by))
    low, high = named.bounds[field]
    is_plain = field not in named.formulas and not (table and field in table.columns)
    if is_plain and low <= value <= high:
        return model.replace(**{field: value})
    if table and field in table.columns:
        column = adjust(table.columns[field], by)
        table = dataclasses.replace(table, columns=table.columns | {field: column})
    ends = adjust([low, high], by) if by else np.array([value, value])
    entry = {"value": value, "min": min(low, *ends.tolist()), "max": max(high, *ends.tolist())}
    if field in named.formulas:
        entry["value"] = f"({named.formulas[field].text}) {operation} {by!r}"
    return model.replace(parameters={field: entry}, sites=table)


def _adjusted(model: Model, name: str, amount: Any) -> Model:
    field, entry, operation = parse(name)
    by = values.shaped(name, values.finite(name, amount))
    if name == "dg_pol+" and (table := model.site_table) and "dg_backbone" in table.columns:
        columns = table.columns | {"dg_backbone": table.columns["dg_backbone"] + by}
        model = model.replace(sites=dataclasses.replace(table, columns=columns))
    unbalances_supply = field == "concentration" and entry and "dg_backbone" in model.petal.preset
    if field in model.petal.preset or unbalances_supply:
        model = _spelt_out(model)
    if field not in model.petal.values:
        raise InputError(f"{shown(name)} has no value to start from in this model. Set it.")
    rank = model.petal.values[field].ndim
    shape = names.shape_holding(name, rank, model.description.pair) if entry else ()

    def adjust(value: Floats) -> Floats:
        result = np.broadcast_to(value, np.broadcast_shapes(value.shape, shape)).copy()
        part = names.part_at(entry, shape)
        result[part] = result[part] * by if operation == "*" else result[part] + by
        return result

    dropped = [field, "dg_pol"] if field == "dg_backbone" else [field]
    by_site = base = {field: adjust(model.petal.values[field])}
    columns = model.site_table.columns if model.site_table else {}
    is_default = field not in model.description.numbers
    may_follow = is_default or field in model.description.formulas
    if any(may_follow or parse(column).field in dropped for column in columns):
        by_site = {field: adjust(_by_site(model).values[field])}
    given = _restated(model, base, by_site, dropped)
    if not is_default and not entry:
        given |= base  # in the shape that its user gave it
    return model.replace(**given)


def _spelt_out(model: Model) -> Model:
    """The same rates, with each parameter that a limit or dg_pol sets given outright."""
    by_site = _by_site(model)
    base = {field: model.petal.values[field] for field in by_site.preset}
    shorthands = [key for key in SHORTHANDS if key in MECHANISMS[model.mechanism].keys]
    restated = _restated(model, base, by_site.values, dropped=[*shorthands, *base])
    return model.replace(**dict.fromkeys(shorthands) | restated)


def in_numbers(model: Model) -> Model:
    """The same model with no named parameters, and with each formula's value in its place."""
    description, table = model.description, model.site_table
    if not description.formulas and not description.named.values:
        return model
    base = {field: description.numbers[field] for field in description.formulas}
    read = Reading(description, table.columns if table else {})
    by_site = {field: read(field) for field in base}
    given = _restated(model, base, by_site, dropped=[*base, *description.named.values])
    return model.replace(**given | base, parameters=None)


def as_custom(model: Model, states_first: bool = False) -> Model:
    """The same rates as a custom mechanism in plain numbers, whose parameters are its steps' rates.

    With `states_first`, the first monomer's step gets rates of its own.
    """
    table, petal = model.description.table, model.petal
    columns = model.site_table.columns if model.site_table else {}
    stated = {*table, *(parse(name).field for name in columns)}
    own = {field.partition(".")[0] for field in stated - set(model.description.named.values)}
    wanted = own & {"k_release"} | {"steps"}
    if states_first or own & _FIRST_MONOMER:
        wanted.add("first_step")

    def rates(petal: Petal) -> dict[str, Floats]:
        return {
            name: rate for name, rate in _values(petal).items() if name.partition(".")[0] in wanted
        }

    given = _restated(model, rates(petal), rates(_by_site(model)), dropped=stated)

    def step(holder: str, *arrow: str) -> dict[str, Any]:
        ends = dict(zip(("name", "source", "target"), arrow, strict=True))
        return ends | {way: given.pop(f"{holder}.{way}") for way in DIRECTIONS}

    given["steps"] = [step(f"steps.{arrow.name}", *arrow) for arrow in petal.layout.arrows]
    if "first_step.forward" in given:
        given["first_step"] = step("first_step", petal.first_name, START, END)
    given |= {key: getattr(model, key) for key in ALPHABETS}
    return Model(
        "custom", given | {key: table.get(key) for key in ("right", "primer", "shared_states")}
    )


def _values(petal: Petal) -> dict[str, Floats]:
    steps = [*(f"steps.{arrow.name}" for arrow in petal.layout.arrows), "first_step"]
    reactions = map(".".join, itertools.product(steps, DIRECTIONS))
    return petal.values | dict(zip(reactions, (*petal.rates, *petal.first), strict=True))


def _by_site(model: Model) -> Petal:
    table = model.site_table
    return petal_of(model.description, table.columns) if table else model.petal


def _restated(
    model: Model, base: dict[str, Floats], by_site: dict[str, Floats], dropped: Iterable[str]
) -> dict[str, Any]:
    """Arguments that give each field its `base` value, and its value `by_site` in the site table,
    from which the columns of the `dropped` fields go."""
    pair, table = model.description.pair, model.site_table
    given: dict[str, Any] = {
        field: np.broadcast_to(value, pair) if value.ndim == 2 else value
        for field, value in base.items()
    }
    if table is None:
        return given
    gone = set(dropped)
    columns = {n: column for n, column in table.columns.items() if parse(n).field not in gone}
    for field, value in base.items():
        if (rows := by_site[field]).ndim != BY_SITE:
            continue
        if rows[0].size == 1:
            columns[field] = rows.ravel()
            continue
        shape = names.shape_holding(field, 4 if rows[0, ..., 0, 0].size > 1 else value.ndim, pair)
        whole = np.broadcast_to(rows, (len(rows), *(1,) * (4 - len(shape)), *shape))
        whole = whole.reshape(-1, *shape)
        for entry in map(tuple, np.argwhere((whole != value).any(axis=0))):
            columns[names.spelt(field, entry)] = whole[(slice(None), *entry)].copy()
    return given | {"sites": dataclasses.replace(table, columns=columns) if columns else None}
