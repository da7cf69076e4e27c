"""Solves the points of a large grid together, where they differ only in some numbers.

The results match those of `analytic.solve` to rounding. Whether a point is solved this way depends
on the grid alone, and not on how its points are shared out.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from analytic.analyses.batch import totals_of_variants
from copolymer.mechanisms.description import NOT_NUMERIC
from copolymer.model import Model
from copolymer.parameters import parse
from copolymer.rates.network import Network, build_network
from copolymer.rates.variants import rates_of_variants
from copolymer.support.errors import InputError
from copolymer.template import Template
from validation.sweeps.grid import Point
from validation.sweeps.point_model import TEMPLATE_NAMES, copier_at

_SMALLEST_FAMILY = 50
# Past this, Python's share of a solve is small anyway.
_MOST_TIP_STATES = 4000
_RATES_AT_ONCE = 2**19


def numeric_names(names: Sequence[str], points: list[Point]) -> tuple[str, ...]:
    """The names in which the points of a family differ, or none if families would not pay."""
    numeric = []
    for name in names:
        field, entry, operation = parse(name)
        if field in (*TEMPLATE_NAMES, *NOT_NUMERIC):
            continue
        is_number = all(_is_number(point.get(name)) for point in points)
        if operation or (entry and not is_number):  # these act after the others, and on them
            return ()
        if is_number:
            numeric.append(name)
    families = {family_of(point, numeric) for point in points}
    return tuple(numeric) if len(points) >= _SMALLEST_FAMILY * len(families) else ()


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e308


def family_of(point: Point, numeric: Sequence[str]) -> str:
    """A text that is the same for points that can be solved together."""
    return repr([item for item in point.items() if item[0] not in numeric])


def solve_together(
    model: Model, template: Template, points: dict[str, Point], numeric: Sequence[str], region: Any
) -> dict[str, dict[str, float]]:
    """The totals of each point by its key. One that is left out must be solved alone."""
    families: dict[str, list[str]] = defaultdict(list)
    for key, point in points.items():
        families[family_of(point, numeric)].append(key)
    found: dict[str, dict[str, float]] = {}
    for keys in families.values():
        with suppress(InputError):
            common = {n: value for n, value in points[keys[0]].items() if n not in numeric}
            network = build_network(*copier_at(model, template, common), region)
            # A site table's cell may be one number where the model itself needs a matrix.
            if not (_suits(network) and any(_is_sound(model, template, points[k]) for k in keys)):
                continue
            at_once = max(_RATES_AT_ONCE // network.rates.size, 1)
            for start in range(0, len(keys), at_once):
                some = {key: points[key] for key in keys[start : start + at_once]}
                try:
                    found |= _totals(network, some, numeric)
                except InputError:
                    sound = {k: p for k, p in some.items() if _is_sound(model, template, p)}
                    found |= _totals(network, sound, numeric) if sound else {}
    return found


def _suits(network: Network) -> bool:
    is_small = network.length * network.letters**2 <= _MOST_TIP_STATES and network.letters <= 4
    return is_small and not (network.model.site_table or network.model.shared_states)


def _is_sound(model: Model, template: Template, point: Point) -> bool:
    with suppress(InputError):
        return bool(build_network(*copier_at(model, template, point)))
    return False


def _totals(
    network: Network, points: dict[str, Point], numeric: Sequence[str]
) -> dict[str, dict[str, float]]:
    columns = {n: np.array([point[n] for point in points.values()], dtype=float) for n in numeric}
    with np.errstate(all="ignore"):
        totals = totals_of_variants(network, rates_of_variants(network, columns))
    cells = np.column_stack(list(totals.values())).tolist()
    rows = (dict(zip(totals, row, strict=True)) for row in cells)
    return {key: row for key, row in zip(points, rows, strict=True) if not math.isnan(row["time"])}
