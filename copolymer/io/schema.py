"""Reads TOML and checks its tables with pydantic, reporting one fault in the product's words."""

from __future__ import annotations

import contextlib
import re
import tomllib
from typing import Any, TypeVar

import pydantic

from copolymer.io.files import BACKSLASH_REMEDY, PathLike, read_text
from copolymer.io.typeset import DROP_THE_UNIT, as_typed, has_unit
from copolymer.support.errors import InputError, shown, suggestion

_MAX_TOML_BYTES = 2**28
_TEXT = r"""(?P<quotes>"{3}|'{3})(?s:.*?)(?P=quotes) | "(?:\\.|[^"\\\n])*" | '[^'\n]*' | \#.*"""
# Text and comments are matched so that they are left alone.
_TEXT_OR_REST = re.compile(_TEXT + r""" | (?P<rest>[^"'\#]+)""", re.VERBOSE)
# The numbers are such as 9.26*^-3, 2 * 10^3, 10^3, 5., .5, 1.5`20 and 1.5f0, which TOML forbids.
_TEXT_OR_NUMBER = re.compile(
    _TEXT
    + r""" | (?<=[=\[,\s]) (?P<sign>[-+]?) (?=\.?[0-9])
      (?P<whole>[0-9]*?) (?:\.(?P<fraction>[0-9]*))? (?:`+[0-9.]*)?
      (?:(?:\*\^|[ ]*\*[ ]*10\^|(?<![0-9.])10\^|[eEdDf]) (?P<exponent>[-+]?[0-9]+|\([-+]?[0-9]+\)))?
      (?=[\]},\s\#]|$)""",
    re.VERBOSE,
)
_REMEDIES = (
    (r'=[^#\'"]*(?:"[^"]*)?\\', BACKSLASH_REMEDY),
    (r"\{\s*[-{0-9]|\bc\(|\[[^\]]*[0-9][ ;]+[-0-9]", "Write a table as [[2, 0], [0, 2]]."),
    (r"=[\s\[]*(?:True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"^\s*%|^\s*//|\(\*", "Start a comment with #."),
    (r";\s*$", "Leave out the semicolon at the end of the line."),
    (
        r"[\w)]\s*[*/^]\s*[-\w(.]|\b(?i:exp|log|sqrt|min|max)[(\[]",
        "TOML takes a number, and not a formula. For a rate, an energy or a named parameter, put "
        'the formula in quotes, as in "2 * k_cat".',
    ),
)


class Table(pydantic.BaseModel):
    """The base of a schema, which refuses unknown keys and converts no types."""

    model_config = pydantic.ConfigDict(extra="forbid", strict=True, defer_build=True)


AnyTable = TypeVar("AnyTable", bound=Table)


def read_toml(path: PathLike) -> dict[str, Any]:
    """A TOML file's tables. Numbers may also be written as papers and Mathematica print them."""
    # Web pages and word processors put in true minus signs.
    text = read_text(path, _MAX_TOML_BYTES).replace("\u2212", "-")
    with contextlib.suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    text = respelt_toml(text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = str(error)[:200]
        raise InputError(f"{path} is not valid TOML: {cause}. {_remedy(text, cause)}") from None


def respelt_toml(text: str) -> str:
    """The text with typeset signs and numbers as TOML spells them."""
    text = _TEXT_OR_REST.sub(lambda m: as_typed(m["rest"]) if m["rest"] else m[0], text)
    return _TEXT_OR_NUMBER.sub(_as_toml, text)


def _as_toml(match: re.Match[str]) -> str:
    sign, whole, fraction, exponent = match.group("sign", "whole", "fraction", "exponent")
    if sign is None or (fraction is None and exponent is None):
        return match[0]
    if not whole and fraction is None:
        whole = "1"  # a bare power of ten
    return f"{sign}{whole or 0}.{fraction or 0}e{(exponent or '0').strip('()')}"


def _remedy(text: str, error: str) -> str:
    if "=" not in text or text.lstrip().startswith(("{", ">")):
        return "Give a model file, such as `copolymer init` writes."
    if "Cannot" in error:
        return "Give each key and table once. One that repeats takes double brackets: [[case]]."
    number = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
    if has_unit(_TEXT_OR_REST.sub(lambda match: match["rest"] or "", line[:1000])):
        return DROP_THE_UNIT
    for pattern, remedy in _REMEDIES:
        if re.search(pattern, line[:1000]):
            return remedy
    return "Put text in straight quotes, and write decimals with a point, as in 0.5."


def parse(schema: type[AnyTable], table: Any, where: str) -> AnyTable:
    """A table of a TOML file, checked."""
    if not isinstance(table, dict):
        raise InputError(f"{where} is {shown(table)}. Give a table of keys and values.")
    try:
        return schema.model_validate(table)
    except pydantic.ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the better clue.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = fault["loc"][0]
    if fault["type"] == "extra_forbidden":
        raise InputError(
            f"{where} has an unknown key {shown(key)} (given {shown(fault['input'])}). "
            f"{suggestion(key, schema.model_fields)}"
        )
    if fault["type"] == "missing":
        raise InputError(f"{where} lacks {key!r}. Add it.")
    raise InputError(f"{where}: {key} = {shown(fault['input'])} is not allowed. {fault['msg']}.")
