"""The paper's limits and the drive `dg_pol`, as values of the rate parameters."""

import math
from typing import Any

import numpy as np

from copolymer.mechanisms.reading import Reading
from copolymer.support.errors import InputError, check_choice, shown
from copolymer.support.values import Floats

# They act only by setting other parameters.
SHORTHANDS = ("limit", "stiffness", "dg_pol", "dg_kinetic")


def _of_number(function: str, value: Floats) -> Any:
    """numpy and math may round differently, and seeded runs rest on math's result."""
    return getattr(np if np.ndim(value) else math, function)(value)


def _limits(separation: bool, stiffness: Floats, dg_pol: Floats) -> dict[str, dict[str, Any]]:
    fast = _of_number("exp", stiffness)
    unit_concentration = {"concentration": 1.0, "dg_backbone": dg_pol}
    if not separation:
        return {"slow-binding": {"k_pol": fast, **unit_concentration}}
    fast_ends = {"k_bind": fast, "k_tail": fast, "tail_concentration": 1.0}
    return {
        "slow-binding": {
            **fast_ends,
            "k_pol": fast,
            "concentration": _of_number("exp", -stiffness),
            "dg_generic": stiffness,
            "dg_backbone": dg_pol + stiffness,
        },
        "slow-polymerisation": {**fast_ends, **unit_concentration},
    }


def preset_of(read: Reading, separation: bool) -> dict[str, Any]:
    """The parameters that `limit`, `dg_pol` and `dg_kinetic` set."""
    limit = read.given.get("limit")
    if read.has("dg_kinetic") and limit != "slow-polymerisation":
        raise InputError('dg_kinetic belongs to one limit. Add limit = "slow-polymerisation".')
    if limit is None:
        return _drive_without_limit(read, separation)
    limits = _limits(separation, read("stiffness"), read("dg_pol"))
    check_choice("limit", limit, limits)
    preset = limits[limit]
    if read.has("dg_kinetic"):
        preset["k_pol"] = np.exp(read("dg_kinetic", read("dg_pair")) - read("dg_pair"))
    settable = []
    if limit == "slow-binding" and read.has("concentration"):
        shares = read.take("concentration")
        preset["concentration"] = preset["concentration"] * shares
        preset["dg_backbone"] = preset["dg_backbone"] - _log_supply(shares, np.array(1.0))
        settable = ["concentration"]
    for name in (name for name in preset if read.has(name) and name not in settable):
        given = f"{name} = {shown(read.given[name])}" if name in read.given else name
        raise InputError(
            f"{given} clashes with limit = {limit!r}, which sets it. "
            f"Remove {name}; the limit takes dg_pol and stiffness."
        )
    return preset


def without_other_drive(table: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """There are two ways to give the drive, so a change to one drops the other."""
    table = dict(table)
    for drive, other in (("dg_pol", "dg_backbone"), ("dg_backbone", "dg_pol")):
        if changes.get(drive) is not None:
            table.pop(other, None)
    return table


def _drive_without_limit(read: Reading, separation: bool) -> dict[str, Any]:
    if read.has("stiffness"):
        given = f" = {shown(read.given['stiffness'])}" if "stiffness" in read.given else ""
        raise InputError(
            f"stiffness{given} has no effect without a limit. "
            'Add one, such as limit = "slow-binding".'
        )
    in_two_columns = read.has_column("dg_pol") and read.has_column("dg_backbone")
    if ("dg_pol" in read.given) == ("dg_backbone" in read.given) or in_two_columns:
        raise InputError("Give the drive once: either dg_backbone, or dg_pol.")
    if not read.has("dg_pol"):
        return {}
    tail = read("tail_concentration") if separation else np.array(1.0)
    supplied = _log_supply(read("concentration"), tail)
    if "dg_pol" in read.given:
        return {"dg_backbone": read("dg_pol") - supplied}
    return {"dg_backbone": read.with_cells("dg_pol", read("dg_backbone"), -supplied)}


def _log_supply(free: Floats, tail: Floats) -> Any:
    """What the concentrations add to the drive. Unequal ones count by their mean."""
    mean = free
    if free.ndim:
        # The mean of equal numbers may round away from them.
        first = free[..., :1]
        mean = first if (free == first).all() else free.mean(axis=-1, keepdims=True)
        mean = mean[0] if free.ndim == 1 else mean
    if not (mean.all() and tail.all()):
        raise InputError(
            f"dg_pol needs positive concentrations, not {shown(free.squeeze())} for the monomers "
            f"and {shown(tail.squeeze())} for the tail. Give dg_backbone instead."
        )
    return _of_number("log", mean / tail)
