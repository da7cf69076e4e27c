"""Tells what each column of a table of measurements stands for."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from copolymer.io.cells import RawTable, spelt
from copolymer.io.headers import Columns, Search, listed, plain_name, renaming
from copolymer.io.numbers import is_number
from copolymer.io.remarks import is_unit, name_of_share
from copolymer.io.table_file import raw_table
from copolymer.mechanisms.built_in import MECHANISMS
from copolymer.mechanisms.declared import DECLARED
from copolymer.mechanisms.names import is_slip, parse
from copolymer.mechanisms.step import DIRECTIONS
from copolymer.model import Model
from copolymer.support.errors import InputError, shown, suggestion

AT, SE = "at", "_se"
IN_TIME = ("mean_length", "finished")  # in this order, since the first gives the second for free
QUANTITIES = ("velocity", "error", "time", "time_sd", "visits", "events", "free_energy", *IN_TIME)
OWN_NAMES = (*QUANTITIES, *(quantity + SE for quantity in QUANTITIES), AT)
_PASSED_OVER = "_"
_OF_THE_TEMPLATE = ("length", "composition", "template_seed")
_ERROR_BAR = re.compile(r"(?:s[de]m?|std\w*|err|error|sigma|uncertainty)")
_SPELT_OUT = re.compile(r"([^(\[{/%]*(?:\[[0-9:]+\])*[*+]?)\s*(?:[(\[{/%].*)?", re.DOTALL)


def named_table(data: Any, model: Model, columns: Columns) -> RawTable:
    """The columns that are conditions or measurements, under their names. The rest are set aside.

    A column of numbers that could well have been meant for one of them is refused.
    """
    known = [*OWN_NAMES, *_condition_names(model)]
    search = _search(columns, known)
    raw = raw_table(data, search)
    renamed = tuple(filter(None, (_name_of(name, known) for name in raw.renamed)))
    names = []
    for header, name in zip(raw.headers, raw.cells.columns, strict=True):
        own = _name_of(header, known)
        if name in raw.renamed and name:
            names.append(_name_of(name, known) or _PASSED_OVER)
        else:
            names.append(_PASSED_OVER if search.in_order or own in renamed else own)
    for place, (header, name) in enumerate(zip(raw.headers, names, strict=True)):
        if not name and _holds_numbers(raw.cells.iloc[:, place]):
            _refuse_a_slip(raw.source, header, [other for other in known if other not in names])
        elif name in OWN_NAMES and name in model.parameters:
            raise InputError(
                f"{raw.source} has the column {name}, which may be a measurement or the model's "
                f"parameter {name}. Give the parameter another name."
            )
    raw = dataclasses.replace(raw, cells=raw.cells.set_axis(names, axis=1), renamed=renamed)
    return raw.only([name for name in names if name not in ("", _PASSED_OVER)])


def _condition_names(model: Model) -> list[str]:
    keys = [key for key in MECHANISMS[model.mechanism].keys if key in DECLARED]
    steps = [f"steps.{step.name}" for step in model.steps] + ["first_step"]
    return [*model.parameters, *keys, *(f"{step}.{way}" for step in steps for way in DIRECTIONS)]


def _name_of(header: str, known: Collection[str]) -> str:
    """The known spelling with the header's indices, or "" if there is no single one.

    Case counts only where it tells names apart, as it may for K and k.
    """
    spelt_out = _SPELT_OUT.fullmatch(header.strip("\"' \t"))
    name = spelt_out[1].strip() if spelt_out else ""
    field, plain = parse(name).field, name_of_share(plain_name(header))
    alike = [other for other in known if plain_name(other) == plain]
    if field in alike:
        return name
    return alike[0] + name.removeprefix(field) if len(alike) == 1 else ""


def _search(columns: Columns, known: Collection[str]) -> Search:
    """As for other tables, but that a name may be an entry, and may differ by case alone."""
    search = Search([plain_name(name) for name in known])
    if columns is None:
        return search
    if isinstance(columns, Mapping):
        columns = [f"{name}={header}" for name, header in columns.items()]
    items = [item.partition("=") for item in listed("columns", columns)]
    if len({sign for _, sign, _ in items}) != 1:
        raise InputError(
            f"columns = {shown(columns)} cannot be used. Name every column in order, as in "
            "force,_,velocity, or rename some, as in velocity=speed."
        )
    names = [_given_name(name.strip(), known) for name, _, _ in items]
    headers = [plain_name(header) for _, sign, header in items if sign]
    if any(len(set(given)) < len(given) for given in (headers, [*filter(None, names)])):
        raise InputError(f"columns = {shown(columns)} names a column twice. Name each once.")
    if headers:
        renamed = {header: n or _PASSED_OVER for header, n in zip(headers, names, strict=True)}
        return dataclasses.replace(search, renamed=renamed)
    return dataclasses.replace(search, in_order=tuple(names))


def _given_name(given: str, known: Collection[str]) -> str:
    """The plain name, by which readers know a header, unless that would lose something."""
    if given in ("", _PASSED_OVER):
        return ""
    if not (name := _name_of(given, known)):
        raise InputError(
            f"columns: {shown(given)} is no parameter and no quantity. {suggestion(given, known)}"
        )
    return plain_name(name) if _name_of(plain_name(name), known) == name else name


def _holds_numbers(cells: pd.Series[Any]) -> bool:
    return any(is_number(spelt(cell).strip()) for cell in cells.dropna().head(100))


def _refuse_a_slip(source: str, header: str, absent: Collection[str]) -> None:
    plain, pass_over = plain_name(header), renaming(header, _PASSED_OVER)
    if plain in _OF_THE_TEMPLATE:
        raise InputError(
            f"{source} has the column {shown(header)}, but a fit has one template. If it is the "
            f"copy's length, give {renaming(header, 'mean_length')}. To pass over it, give "
            f"{pass_over}."
        )
    for name in absent:
        if _may_mean(plain, plain_name(name)):
            raise InputError(
                f"{source} has the column {shown(header)}. If it is {name}, give "
                f"{renaming(header, name)}. To pass over it, give {pass_over}."
            )


def _may_mean(header: str, name: str) -> bool:
    """Whether it is the name with a slip of the hand, a unit, or another word for an error bar."""
    stem = name.removesuffix(SE)
    rest = header.removeprefix(f"{stem}_")
    if stem != name:
        return is_slip(header, name) or (rest != header and bool(_ERROR_BAR.fullmatch(rest)))
    return is_slip(header, name) or (rest != header and is_unit(rest.replace("_", " ")))
