"""Which keys a user wrote in `[model]`, and how, so that their simulator finds what it expects."""

from collections.abc import Mapping
from typing import Any

from copolymer.labels import with_labels_of
from copolymer.mechanisms.built_in import MECHANISMS
from copolymer.mechanisms.declared import DECLARED, declared
from copolymer.mechanisms.description import ALPHABETS, Description
from copolymer.mechanisms.step import DIRECTIONS, Step
from copolymer.support.values import plain

# Each key or step's rate that was given, with its value if it is a table that has labels.
Form = dict[str, Any]

_WHEN_EMPTY = {"primer": 0, "shared_states": []}


def form_of(given: Mapping[str, Any], description: Description) -> Form:
    """`description` is the one that was made from `given`."""
    written = {key: value for key, value in given.items() if value is not None}
    for holder, step in _steps(written).items():
        keys = vars(step) if isinstance(step, Step) else step
        written |= {f"{holder}.{way}": keys[way] for way in DIRECTIONS if way in keys}
    tables = {*description.numbers, "right"}
    return {k: plain(v) if k in tables and _has_labels(v) else None for k, v in written.items()}


def _steps(table: Mapping[str, Any]) -> dict[str, Any]:
    """Each step, under the name by which its rates start."""
    steps = {
        f"steps.{step.name if isinstance(step, Step) else step['name']}": step
        for step in table.get("steps", ())
    }
    return steps | {key: table[key] for key in table.keys() & {"first_step"}}


def _has_labels(value: Any) -> bool:
    is_nested = isinstance(value, list) and bool(value) and not isinstance(value[0], int | float)
    return isinstance(value, dict) or (is_nested and any(map(_has_labels, value)))


def in_form(table: dict[str, Any], form: Form, description: Description) -> dict[str, Any]:
    """A table from `Model.to_dict`, with the given keys and labels, and no unasked default."""
    alphabets = [(key, getattr(description, key)) for key in ALPHABETS]

    def restore(holder: dict[str, Any], key: str, field: str, default: Any) -> None:
        if field not in form and holder[key] == default:
            del holder[key]
        elif form.get(field):
            tables = declared(field).axes if field != "right" else DECLARED["dg_pair"].axes
            axes = [alphabets[axis] for axis in tables[0]]
            holder[key] = with_labels_of(form[field], holder[key], *axes)

    table = table | {key: plain(empty) for key, empty in _WHEN_EMPTY.items() if key in form} | table
    for key in list(table):
        restore(table, key, key, MECHANISMS[description.mechanism].defaults.get(key))
    for holder, step in _steps(table).items():
        restore(step, "forward", f"{holder}.forward", None)
        restore(step, "backward", f"{holder}.backward", 0)
    return table
