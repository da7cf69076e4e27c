"""Solves finite stretches of an endless template, with margins that hide their two ends."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from analytic.solution import Solution
from copolymer.alphabet import Codes
from copolymer.mechanisms.sites import NO_ROW
from copolymer.model import Model
from copolymer.support.values import Floats, Integers
from copolymer.template import Template

QUANTITIES = ("error", "time", "visits", "free_energy")
LONGEST_MARGIN = 2**21
# Far above any rate of growth, so that the last site holds nothing back.
_INSTANT = 1e50
_SHORTEST_MARGIN = 32
_SETTLED = 1e-10


class Stretch(NamedTuple):
    codes: Codes
    rows: Integers | None = None  # [site], its row of the model's site table

    def trimmed(self, sites: int) -> "Stretch":
        inner = slice(sites, -sites)
        return Stretch(self.codes[inner], None if self.rows is None else self.rows[inner])


# Gives a stretch of so many sites.
Source: TypeAlias = Callable[[int], Stretch]


class Margins(NamedTuple):
    left: int
    right: int


def with_plain_ends(model: Model) -> Model:
    """The same petals. The ends make no difference to the limit, so they should not be felt."""
    return model.replace(primer=int(model.right.any(axis=1).all()), k_release=_INSTANT)


def repeating(model: Model, codes: Codes) -> Source:
    """Stretches of this sequence and the model's site table, repeated."""
    if model.site_table is None:
        return lambda sites: Stretch(np.resize(codes, sites))
    rows = np.full(len(codes), NO_ROW)
    rows[model.site_table.site - 1] = np.arange(len(model.site_table.site))
    return lambda sites: Stretch(np.resize(codes, sites), np.resize(rows, sites))


def laid_out(model: Model, stretch: Stretch) -> tuple[Model, Template]:
    if stretch.rows is not None and (table := model.site_table):
        places = np.flatnonzero(stretch.rows != NO_ROW)
        rows = stretch.rows[places]
        tiled = dataclasses.replace(
            table, site=places + 1, columns=table.cells(rows), lines=table.lines[rows]
        )
        model = model.replace(sites=tiled)
    return model, Template.from_codes(stretch.codes, model.template_letters)


def solve_within(model: Model, stretch: Stretch, margins: Margins) -> Solution:
    """Its region is what the margins leave."""
    region = margins.left + 1, len(stretch.codes) - margins.right
    return Solution(*laid_out(model, stretch), region)


def means_of(solution: Solution, wanted: tuple[str, ...]) -> Floats:
    """Some of the `QUANTITIES`, for each site of the region."""
    lengths, sites = solution.network.region_lengths, solution.network.region_size
    means: dict[str, Callable[[], float]] = {
        "error": lambda: solution.error,
        "time": lambda: solution.site_time[lengths].mean(),
        "visits": lambda: solution.site_visits[lengths].mean(),
        "free_energy": lambda: solution.region_free_energy / sites,
    }
    return np.array([means[name]() for name in wanted])


def settled(
    model: Model, source: Source, sites: int, reach: float
) -> tuple[Margins, Solution] | None:
    """Margins that no longer matter to so many sites between them, and those sites solved.

    `reach` is how far ahead a trap can be felt. The margins grow beyond that for as long as the
    copy remembers its own letters. The result is None if they would be too long to solve.
    """
    extra = _SHORTEST_MARGIN
    while max(extra, reach - sites) <= LONGEST_MARGIN:
        margins = Margins(extra, extra + math.ceil(reach))
        wider = Margins(margins.left + extra, margins.right + extra)
        stretch = source(sites + sum(wider))
        narrow = solve_within(model, stretch.trimmed(extra), margins)
        wide = solve_within(model, stretch, wider)
        if np.allclose(_fingerprint(narrow), _fingerprint(wide), rtol=_SETTLED, atol=0):
            return margins, wide
        extra *= 2
    return None


def _fingerprint(solution: Solution) -> Floats:
    """The values at the two edges of the region, which feel the ends most."""
    edges = np.array(solution.network.region) - 1
    return np.append(solution.site_distribution[edges], solution.site_time[edges])
