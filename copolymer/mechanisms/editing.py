"""Sets parameters that are named as in sweeps: whole ones, a step's rates, or parts of tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copolymer.labels import Axis, by_labels
from copolymer.mechanisms import fields, named, names
from copolymer.mechanisms.built_in import MECHANISMS
from copolymer.mechanisms.declared import DECLARED, declared
from copolymer.mechanisms.description import ALPHABETS, Description, numeric_fields
from copolymer.mechanisms.model_table import describe
from copolymer.mechanisms.petal import petal_of
from copolymer.mechanisms.presets import without_other_drive
from copolymer.support import values
from copolymer.support.errors import InputError, shown


def with_values(description: Description, given: Mapping[str, Any]) -> dict[str, Any]:
    """The `[model]` table after the changes. A key that is removed may stay, with None."""
    keys, own, parts = {}, {}, []
    for name, value in given.items():
        if name in description.named.values:
            own[name] = value
        elif name.isidentifier():
            keys[name] = value
        else:
            parts.append(name)
    added = keys.get("parameters", {})
    if added is not None and (own or "parameters" in keys):
        written = named.merged(description.named.written, own)
        keys["parameters"] = named.merged(written, named.as_table(added))
    table = without_other_drive(description.table, keys) | keys
    if parts and keys.keys() & {"steps", "first_step"}:
        table |= _described(table, description).table
    for name in sorted(parts, key=_turn):
        _check_name(name, table, description)
        field, entry, _ = names.parse(name)
        value = _with_entry(name, given[name], table, description) if entry else given[name]
        holder, _, way = field.rpartition(".")
        if not holder:
            table[field] = value
        elif holder == "first_step":
            table[holder] = {**table[holder], way: value}
        else:
            table["steps"] = [
                {**step, way: value} if f"steps.{step['name']}" == holder else step
                for step in table["steps"]
            ]
    return table


def _check_name(name: str, table: dict[str, Any], description: Description) -> None:
    if names.parse(name).operation:
        raise InputError(f"{name} would scale or shift, as in a sweep. Give the new value itself.")
    given = {key: value for key, value in table.items() if value is not None}
    known = dict.fromkeys([*MECHANISMS[description.mechanism].keys, *numeric_fields(given)])
    names.check_name(name, known, description.named.values, description.pair)


def _described(table: dict[str, Any], like: Description) -> Description:
    given = {key: value for key, value in table.items() if key not in ("mechanism", "sites")}
    return describe(like.mechanism, given, like)


def _turn(name: str) -> tuple[bool, int, bool, str]:
    """Wholes come before their parts, and a default that follows from other rates comes last."""
    parsed = names.parse(name)
    follows = parsed.field in ("dg_kinetic", "k_release", "first_forward", "first_backward")
    return follows, parsed.narrowness, "." in parsed.field, name


def _with_entry(name: str, value: Any, table: dict[str, Any], description: Description) -> Any:
    field, entry, _ = names.parse(name)
    table = {key: given for key, given in table.items() if given is not None}
    alphabets: list[Axis] = [(key, getattr(description, key)) for key in ALPHABETS]
    whole = numeric_fields(table).get(field)
    if whole is None:
        whole = _default(field, table, description)
    known = _as_array(field, whole, [alphabets[axis] for axis in declared(field).axes[0]])
    shape = names.shape_holding(name, known.ndim, description.pair)
    free = [i for i in range(len(shape)) if i >= len(entry) or entry[i] is None]
    part = _as_array(name, value, [alphabets[declared(field).axes[-1][i]] for i in free])
    values.shaped(name, np.zeros(part.shape), tuple(shape[i] for i in free))
    try:
        result = np.broadcast_to(known, shape)
    except ValueError:
        raise InputError(
            f"{name} is no entry of {field} = {shown(known)}. Keep the size of the model's table."
        ) from None
    if None in entry and declared(field).broadcasts and not part.ndim:
        # A row that stands for every letter stays one row.
        result = np.broadcast_to(
            known, np.broadcast_shapes(known.shape, names.picked(entry, shape))
        )
    result = result.copy()
    result[tuple(slice(None) if i is None else i for i in entry)] = part if part.ndim else part[()]
    return result.tolist()


def _as_array(name: str, value: Any, axes: list[Axis]) -> NDArray[np.object_]:
    """The table's numbers and formulas, in the alphabets' order."""
    if isinstance(value, float):
        return np.array(float(value), dtype=object)
    numbers, texts = fields.split(by_labels(name, value, *axes) if axes else values.plain(value))
    table = values.finite(name, numbers).astype(object)
    for entry, text in texts.items():
        table[entry] = text
    return table


def _default(field: str, table: dict[str, Any], description: Description) -> Any:
    if field == "dg_kinetic":
        return table["dg_pair"]
    default = DECLARED[field].default
    return petal_of(_described(table, description)).values[field] if default is None else default
