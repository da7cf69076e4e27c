"""Reads a grid from the command line's `NAME=VALUES` options."""

import json
import math
from typing import Any

import numpy as np

from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_GRID_POINTS
from validation.sweeps.grid import check_size

_FORMS = "Give NAME=1,2,5 or NAME=FIRST:LAST:COUNT, with :log for equal ratios."
_TEXT_NAMES = ("limit", "template_letters", "copy_letters")


def grid_from(options: list[str]) -> dict[str, list[Any]]:
    """The values of each name."""
    grid: dict[str, list[Any]] = {}
    for option in options:
        name, _, text = option.replace("−", "-").partition("=")
        name, text = name.strip(), text.strip()
        if not name or not text:
            raise InputError(f"--vary {shown(option)} lacks a name or values. {_FORMS}")
        if name in grid:
            raise InputError(f"--vary names {name} twice. List all its values in one option.")
        grid[name] = _range(name, text) if ":" in text else _listed(name, text)
        check_size(math.prod(map(len, grid.values())))
    return grid


def _listed(name: str, text: str) -> list[Any]:
    if name in _TEXT_NAMES:
        return [item.strip() for item in text.split(",")]
    if "[" not in text:
        return [_scalar(name, item.strip()) for item in text.split(",")]
    try:
        return json.loads(f"[{text}]")
    except (ValueError, RecursionError):
        raise InputError(
            f"--vary {name} has the values {shown(text)}. "
            "Write tables as in [[2,0],[0,2]],[[4,0],[0,0.5]]."
        ) from None


def _scalar(name: str, text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"--vary {name} holds {shown(text)}, which is no number. {_FORMS}")
    # A long seed would be rounded by a double.
    return int(text) if text.lstrip("+-").isdecimal() else _whole_if_counted(name, number)


def _whole_if_counted(name: str, number: float) -> float:
    return int(number) if name in ("length", "template_seed") and number.is_integer() else number


def _range(name: str, text: str) -> list[Any]:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(f"--vary {name} has the range {shown(text)}. {_FORMS}")
    first, last, count = (_scalar(name, part) for part in parts[:3])
    count = values.whole_number(f"COUNT in {name}=FIRST:LAST:COUNT", count, 2, MAX_GRID_POINTS)
    if parts[3:] and min(first, last) <= 0:
        raise InputError(f"--vary {name} has the log range {shown(text)}. Give positive ends.")
    with np.errstate(all="ignore"):
        spaced = (np.geomspace if parts[3:] else np.linspace)(float(first), float(last), count)
    values.refuse_where(name, spaced, ~np.isfinite(spaced), "overflows. Give a narrower range.")
    if name in ("length", "template_seed"):
        return list(dict.fromkeys(round(value) for value in spaced.tolist()))
    # Rounding makes 0:1:11 hold the same 0.3 as a list would, and so the same point.
    spaced[np.abs(spaced) < 1e-12 * abs(last - first) * (not parts[3:])] = 0
    return [float(f"{value:.12g}") for value in spaced]
