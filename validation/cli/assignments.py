"""Reads the `NAME=VALUE` of `--set` and the `NAME=VALUES` of `--vary`."""

import json
import math
from typing import Any

from copolymer.support.errors import InputError, shown
from copolymer.support.ranges import number_from, numbers_from
from validation.sweeps.grid import check_size

_TEXT_NAMES = ("limit", "template_letters", "copy_letters")
_COUNTED_NAMES = ("length", "template_seed")


def changes_from(options: list[str]) -> dict[str, Any]:
    """The value that each `--set` gives. Text that is no number is left to the model."""
    changes: dict[str, Any] = {}
    for name, text in _assignments("--set", options, "a value. Give NAME=VALUE.").items():
        try:
            (changes[name],) = _listed("--set", name, text)
        except ValueError:
            if text.startswith("["):
                raise InputError(
                    f"--set {name} has the value {shown(text)}. Write a table as in [[2,0],[0,2]]."
                ) from None
            changes[name] = text
    return changes


def grid_from(options: list[str]) -> dict[str, list[Any]]:
    """The values that each `--vary` gives."""
    lack = "values. Give NAME=1,2,5 or NAME=FIRST:LAST:COUNT."
    grid: dict[str, list[Any]] = {}
    for name, text in _assignments("--vary", options, lack).items():
        grid[name] = _range(name, text) if ":" in text else _listed("--vary", name, text)
        check_size(math.prod(map(len, grid.values())))
    return grid


def _assignments(flag: str, options: list[str], lack: str) -> dict[str, str]:
    texts: dict[str, str] = {}
    for option in options:
        name, _, text = option.replace("−", "-").partition("=")
        name, text = name.strip(), text.strip()
        if not name or not text:
            raise InputError(f"{flag} {shown(option)} lacks a name or {lack}")
        if name in texts:
            raise InputError(f"{flag} names {name} twice. Name it in one option only.")
        texts[name] = text
    return texts


def _listed(flag: str, name: str, text: str) -> list[Any]:
    if name in _TEXT_NAMES:
        return [item.strip() for item in text.split(",")]
    if "[" not in text:
        return [_scalar(flag, name, item.strip()) for item in text.split(",")]
    try:
        return json.loads(f"[{text}]")
    except (ValueError, RecursionError):
        raise InputError(
            f"{flag} {name} has the values {shown(text)}. "
            "Write tables as in [[2,0],[0,2]],[[4,0],[0,0.5]]."
        ) from None


def _scalar(flag: str, name: str, text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    number = number_from(f"{flag} {name}", text)
    if text.lstrip("+-").isdecimal():
        return int(text)  # a long seed would be rounded by a double
    return int(number) if name in _COUNTED_NAMES and number.is_integer() else number


def _range(name: str, text: str) -> list[Any]:
    numbers = numbers_from(f"--vary {name}", text)
    return list(dict.fromkeys(map(round, numbers))) if name in _COUNTED_NAMES else numbers
