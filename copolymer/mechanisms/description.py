"""A `[model]` table, checked and in plain lists: all that the user said about one petal."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from copolymer.alphabet import Letters
from copolymer.mechanisms import fields
from copolymer.mechanisms.named import Named
from copolymer.mechanisms.step import DIRECTIONS
from copolymer.support.values import Flags, Floats

ALPHABETS = ("template_letters", "copy_letters")
NOT_NUMERIC = frozenset(
    (
        *ALPHABETS,
        "limit",
        "separation",
        "steps",
        "first_step",
        "shared_states",
        "right",
        "primer",
        "sites",
        "parameters",
    )
)


class Description(NamedTuple):
    """Nothing in it is ever changed, so descriptions share their parts."""

    mechanism: str
    table: dict[str, Any]  # as it was written, with any formulas
    numbers: dict[str, Floats]  # of each field, as sweeps name it
    formulas: dict[str, fields.Formulas]  # of each field that has any
    named: Named
    template_letters: Letters
    copy_letters: Letters
    right: Flags

    @property
    def pair(self) -> tuple[int, int]:
        return len(self.template_letters), len(self.copy_letters)

    def holds_number(self, name: str) -> bool:
        """Whether it is a named parameter, or a key that was given one plain number."""
        is_plain = name in self.numbers and type(self.table.get(name)) in (int, float)
        return is_plain or name in self.named.values

    def with_numbers(self, given: Mapping[str, float]) -> "Description":
        """With new values for names that hold a number. Only what they affect is redone."""
        table, numbers, named = dict(self.table), dict(self.numbers), self.named
        for key in given.keys() - named.values:
            table[key], numbers[key] = given[key], fields.read_field(key, given[key], {})[0]
        if own := {name: value for name, value in given.items() if name in named.values}:
            named = named.with_numbers(own)
            table["parameters"] = named.written
            moved = {name for name, was in self.named.values.items() if named.values[name] != was}
            for field, formulas in self.formulas.items():
                if affected := fields.using(formulas, moved):
                    numbers[field] = fields.evaluated(field, numbers[field], affected, named.values)
        return self._replace(table=table, numbers=numbers, named=named)


def numeric_fields(table: Mapping[str, Any]) -> dict[str, Any]:
    """The table's numbers and tables of numbers, by the names of sweeps."""
    found = {key: value for key, value in table.items() if key not in NOT_NUMERIC}
    for step in table.get("steps", ()):
        for way in DIRECTIONS:
            found[f"steps.{step['name']}.{way}"] = step[way]
    if "first_step" in table:
        found |= {f"first_step.{way}": table["first_step"][way] for way in DIRECTIONS}
    return found
