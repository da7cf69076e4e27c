"""Checks a `[model]` table, key by key, and makes its `Description`."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from copolymer.alphabet import Letters, checked_letters
from copolymer.labels import Axis, by_labels
from copolymer.mechanisms import fields
from copolymer.mechanisms.built_in import MECHANISMS
from copolymer.mechanisms.declared import DECLARED, declared
from copolymer.mechanisms.description import ALPHABETS, NOT_NUMERIC, Description, numeric_fields
from copolymer.mechanisms.layout import arrow_of
from copolymer.mechanisms.named import NO_PARAMETERS, Named, read_named
from copolymer.mechanisms.names import label
from copolymer.mechanisms.step import DIRECTIONS, END, START, Step
from copolymer.support import values
from copolymer.support.errors import InputError, check_choice, shown, suggestion
from copolymer.support.limits import MAX_LENGTH
from copolymer.support.values import Flags, Floats

_STEP_KEYS = tuple(field.name for field in dataclasses.fields(Step))


def describe(
    mechanism: Any, given: Mapping[str, Any], like: Description | None = None
) -> Description:
    """Whatever `given` shares with `like` is not checked again."""
    given = {key: value for key, value in given.items() if value is not None}
    if not (like and mechanism is like.mechanism and given.keys() == like.table.keys()):
        _check_keys(mechanism, given, like.named.values if like else ())
    given = {**MECHANISMS[mechanism].defaults, **given}
    old = like.table if like else {}
    if "parameters" not in given:
        named = NO_PARAMETERS
    elif like and mechanism == like.mechanism and given["parameters"] is old.get("parameters"):
        named = like.named
    else:
        named = read_named(given["parameters"], {*MECHANISMS[mechanism].keys, *NOT_NUMERIC})
    axes = [(key, _letters(key, given, like, old) if key in given else None) for key in ALPHABETS]
    table = {
        key: given[key] if given[key] is old.get(key) else _plain(key, given[key], axes, old)
        for key in MECHANISMS[mechanism].keys
        if key in given and key != "parameters"
    }
    if named.written:
        table["parameters"] = named.written
    for key in ("primer", "shared_states"):
        if table.get(key) in (0, []):
            del table[key]
    numbers, formulas = _read_fields(table, named, like)
    template_letters, copy_letters = (
        letters if letters and size in (None, len(letters)) else checked_letters(key, letters, size)
        for (key, letters), size in zip(axes, _sizes(table, numbers), strict=True)
    )
    pair = len(template_letters), len(copy_letters)
    is_same = like and like.pair == pair and table.get("right") is old.get("right")
    right = like.right if like and is_same else _right(table.get("right"), pair)
    return Description(
        mechanism, table, numbers, formulas, named, template_letters, copy_letters, right
    )


def _read_fields(
    table: dict[str, Any], named: Named, like: Description | None
) -> tuple[dict[str, Floats], dict[str, fields.Formulas]]:
    was = numeric_fields(like.table) if like else {}
    numbers, formulas = {}, {}
    for field, value in numeric_fields(table).items():
        if like and value is was.get(field) and (named is like.named or field not in like.formulas):
            numbers[field], found = like.numbers[field], like.formulas.get(field)
        else:
            numbers[field], found = fields.read_field(field, value, named.values)
        if found:
            formulas[field] = found
    return numbers, formulas


def _letters(
    key: str, given: Mapping[str, Any], like: Description | None, old: dict[str, Any]
) -> Letters:
    return getattr(like, key) if given[key] is old.get(key) else checked_letters(key, given[key])


def _check_keys(mechanism: Any, given: Mapping[str, Any], named: Collection[str]) -> None:
    if mechanism is None:
        raise InputError(
            f"[model] lacks 'mechanism'; its keys are {shown(list(given))}. "
            f"Add mechanism = one of: {', '.join(MECHANISMS)}."
        )
    check_choice("mechanism", mechanism, MECHANISMS)
    own = MECHANISMS[mechanism]
    for key in given.keys() - own.keys:
        for owner in (name for name, other in MECHANISMS.items() if key in other.keys):
            raise InputError(
                f"Mechanism {mechanism!r} has no parameter {key} (given {shown(given[key])}). "
                f"Remove it, or use mechanism = {owner!r}."
            )
    _check_known("[model]", given, [*own.keys, *named], own.required)


def _check_known(
    where: str, given: Mapping[str, Any], known: Collection[str], required: Collection[str]
) -> None:
    for key in given:
        if key not in known:
            raise InputError(
                f"{where} has an unknown key {shown(key)} (given {shown(given[key])}). "
                f"{suggestion(key, known)}"
            )
    for key in required:
        if key not in given:
            raise InputError(f"{where} lacks {key!r}. Add it.")


def _plain(key: str, value: Any, axes: list[Axis], old: dict[str, Any]) -> Any:
    if type(value) in (float, np.float64) and key not in NOT_NUMERIC:
        return float(value)
    if key == "steps":
        if not isinstance(value, Sequence) or isinstance(value, str):
            raise InputError(f"steps = {shown(value)} is not allowed. Give a list of steps.")
        unchanged = set(map(id, old.get("steps", ())))
        return [
            step if id(step) in unchanged else _plain_step(step, f"Step {number}", axes)
            for number, step in enumerate(value, 1)
        ]
    if key == "first_step":
        step = _plain_step(value, key, axes)
        if (step["source"], step["target"]) != (START, END):
            raise InputError(
                f"first_step {step['name']!r} has no previous pair and no transitory state. Lead "
                f"it from {START!r} to {END!r}, with numbers or tables over the new pair."
            )
        return step
    if key == "primer":
        return values.whole_number(key, value, 0, MAX_LENGTH - 1)
    if key == "shared_states" and isinstance(value, set | frozenset):
        return sorted(value, key=str)
    if key in NOT_NUMERIC and key != "right":
        return values.plain(value)
    tables = DECLARED[key].axes if key in DECLARED else ()
    return by_labels(key, value, *([axes[axis] for axis in tables[0]] if tables else axes))


def _plain_step(step: Any, where: str, axes: list[Axis]) -> dict[str, Any]:
    given = vars(step) if isinstance(step, Step) else step
    if not isinstance(given, dict):
        raise InputError(f"{where} is {shown(step)}. Give a Step, or a table of its keys.")
    _check_known(where, given, _STEP_KEYS, _STEP_KEYS[:-1])
    step = Step(**given)
    rates = {
        way: by_labels(label(f"steps.{step.name}.{way}"), getattr(step, way), *axes)
        for way in DIRECTIONS
    }
    return values.plain(arrow_of(step)._asdict()) | rates


def _sizes(table: dict[str, Any], numbers: dict[str, Floats]) -> tuple[int | None, ...]:
    """Alphabet sizes that the tables imply; None where the letters themselves decide."""
    if (dg_pair := numbers.get("dg_pair")) is not None:
        if dg_pair.ndim != 2:
            raise InputError(
                f"dg_pair = {shown(dg_pair)} is not a matrix. Give a row for each template "
                "letter and a column for each copy letter, such as [[2, 0], [0, 2]]."
            )
        return dg_pair.shape
    shapes = [
        n.shape for field, n in numbers.items() if declared(field).broadcasts and n.ndim % 2 == 0
    ]
    if "right" in table:
        shapes.append(_as_flags(table["right"]).shape)
    return tuple(
        None if key in table else max((n for shape in shapes for n in shape[axis::2]), default=1)
        for axis, key in enumerate(ALPHABETS)
    )


def _as_flags(right: Any) -> Flags:
    rows: list[Any] = right if isinstance(right, list) and right else [None]
    is_table = all(isinstance(row, list) and 0 < len(row) == len(rows[0]) for row in rows)
    if not is_table or any(entry not in (0, 1) for row in rows for entry in row):
        raise InputError(
            f"right = {shown(right)} is not allowed. Give true or false for each pair, in a row "
            "for each template letter."
        )
    return np.array(rows, dtype=bool)


def _right(given: Any, pair: tuple[int, int]) -> Flags:
    right = np.eye(*pair, dtype=bool) if given is None else _as_flags(given)
    if right.shape != pair:
        raise InputError(
            f"right has {right.shape[0]} × {right.shape[1]} values. Give {pair[0]} × {pair[1]}: a "
            "row for each template letter and a column for each copy letter."
        )
    right.flags.writeable = False
    return right
