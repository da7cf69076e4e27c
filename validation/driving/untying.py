"""Lets entries of a table that share a formula vary apart, since such a tie is a symmetry too."""

from typing import Any

import numpy as np

from copolymer.mechanisms.description import numeric_fields
from copolymer.mechanisms.formulas import NAME
from copolymer.model import Model
from copolymer.parameters import parameter


def untied(model: Model) -> Model:
    """The same rates, with a parameter of its own in each entry that repeats a formula.

    It is a twin of one that the formula names, with the same bounds, or else a factor or a shift.
    """
    named = model.description.named
    columns = model.site_table.columns if model.site_table else {}
    plain = named.values.keys() - named.formulas.keys() - columns.keys()
    added: dict[str, Any] = {}

    def with_own_parameter(text: str, is_shifted: bool) -> str:
        own = f"entry_{len(added)}"
        while own in named.values:
            own += "_"
        twin = next((name for name in NAME.findall(text) if name in plain), None)
        if twin is None:
            added[own] = 0 if is_shifted else 1
            return f"({text}) {'+' if is_shifted else '*'} {own}"
        added[own] = named.written[twin]
        return NAME.sub(lambda found: own if found[0] == twin else found[0], text)

    tables = {}
    for field, written in numeric_fields(model.description.table).items():
        table, seen = np.array(written, dtype=object), set()
        for entry, text in np.ndenumerate(table):
            if isinstance(text, str) and text in seen:
                table[entry] = with_own_parameter(text, parameter(model, field).is_shifted)
                tables[field] = table.tolist()
            seen.add(text)
    return model.replace(parameters=added, **tables) if added else model
