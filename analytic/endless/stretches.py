"""Solves finite stretches of an endless template, with margins that hide their two ends."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from analytic.endless.chain import Chain
from analytic.solution import Solution
from copolymer.alphabet import Codes
from copolymer.draws import Draw
from copolymer.mechanisms.sites import NO_ROW
from copolymer.model import Model
from copolymer.support.limits import MAX_SEED
from copolymer.support.values import Floats, Integers
from copolymer.template import Template

QUANTITIES = ("error", "time", "visits", "free_energy")
LONGEST_MARGIN = 2**21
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

    def region(self, stretch: Stretch) -> tuple[int, int]:
        """The sites that they leave."""
        return self.left + 1, len(stretch.codes) - self.right


def repeating(model: Model, codes: Codes) -> Source:
    """Stretches of this sequence and the model's site table, repeated."""
    if model.site_table is None:
        return lambda sites: Stretch(np.resize(codes, sites))
    rows = np.full(len(codes), NO_ROW)
    rows[model.site_table.site - 1] = np.arange(len(model.site_table.site))
    return lambda sites: Stretch(np.resize(codes, sites), np.resize(rows, sites))


def drawing(chain: Chain, generator: np.random.Generator) -> Source:
    """A fresh stretch at each call."""
    letters = chain.letters.astype(np.uint8)
    rows = None if chain.is_independent else tuple(map(tuple, chain.forward.tolist()))

    def draw(sites: int) -> Stretch:
        own = int(generator.integers(MAX_SEED, dtype=np.uint64))
        return Stretch(letters[Draw(tuple(chain.shares.tolist()), own, None, rows).codes(sites)])

    return draw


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
    return Solution(*laid_out(model, stretch), margins.region(stretch))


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


class Settled(NamedTuple):
    margins: Margins
    solution: Solution


def settled(model: Model, source: Source, sites: int, reach: float) -> Settled | None:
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
            return Settled(margins, wide)
        extra *= 2
    return None


def _fingerprint(solution: Solution) -> Floats:
    """The values at the two edges of the region, which feel the ends most."""
    edges = np.array(solution.network.region) - 1
    return np.append(solution.site_distribution[edges], solution.site_time[edges])
