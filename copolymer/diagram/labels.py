"""Words a table of rates in a few characters, and shades an arrow by its flux."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from copolymer.mechanisms.description import Description
from copolymer.mechanisms.petal import Petal
from copolymer.mechanisms.reading import BY_SITE
from copolymer.mechanisms.sites import SiteTable, petals_of
from copolymer.support.values import Flags, Floats

RIGHT, WRONG, PREVIOUS, BY_SITE_MARK = "✓", "✗", "after", "*"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN, _UNUSED = "#444444", "#999999"
_RAMP = np.array([[158, 196, 222], [33, 128, 189], [8, 40, 92]])
_MOST_DECADES = 3


def number(value: float) -> str:
    """To three significant digits, or two beside a power of ten."""
    if not math.isfinite(value):
        return ">10³⁰⁰"
    if value == 0 or 1e-3 <= value < 99_950:
        return f"{float(f'{value:.3g}'):g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return power if mantissa == "1.0" else f"{float(mantissa):g}×{power}"


def petals_in_use(
    description: Description, petal: Petal, table: SiteTable | None, length: int | None
) -> list[Petal]:
    """The model's own petal stands for the sites that have no row in the table, if any do not."""
    if table is None:
        return [petal]
    lead = max(description.table.get("primer", 0), 1)  # these sites have no petal
    rows = np.flatnonzero(table.site > lead)
    is_covered = 0 < len(rows) == (length or table.site[-1]) - lead
    by_site = [one for _, one in petals_of(description, table, rows)]
    return by_site if is_covered else [petal, *by_site]


def rate_label(tables: Iterable[Floats], right: Flags) -> str:
    """The range of one reaction's rates, by right and wrong pair if that tells them apart.

    It is empty if the reaction never fires.
    """
    lows, highs = [], []
    for table in tables:
        table = table.reshape((1,) * (BY_SITE - table.ndim) + table.shape)
        lows.append(table.min(axis=0))
        highs.append(table.max(axis=0))
    low, high = (
        pick(np.broadcast_arrays(*ends), axis=0) for pick, ends in ((np.min, lows), (np.max, highs))
    )
    if not high.any():
        return ""
    mark = BY_SITE_MARK if (low != high).any() else ""
    for lead, axes in ("", (0, 1)), (f"{PREVIOUS} ", (2, 3)):
        least, most = (np.broadcast_to(a, right.shape) for a in (low.min(axes), high.max(axes)))
        spans = [_span(least[side], most[side]) for side in (right, ~right) if side.any()]
        if len(set(spans)) == 2:
            return f"{lead}{RIGHT} {spans[0]}  {WRONG} {spans[1]}{mark}"
    return _span(low, high) + mark


def _span(low: Floats, high: Floats) -> str:
    return "–".join(dict.fromkeys(map(number, (low.min(), high.max()))))


class Stroke(NamedTuple):
    colour: str
    width: float
    dashed: bool = False


class Shading(NamedTuple):
    """A logarithmic scale of flux. It spans one to three decades below the largest."""

    lowest: float
    highest: float

    @classmethod
    def of(cls, fluxes: Sequence[float]) -> "Shading":
        logs = [math.log10(flux) for flux in fluxes if 0 < flux < math.inf] or [0.0]
        return cls(min(max(min(logs), max(logs) - _MOST_DECADES), max(logs) - 1), max(logs))

    def stroke(self, flux: float | None) -> Stroke:
        if flux is None:
            return Stroke(_PLAIN, 1.5)
        if flux == 0:
            return Stroke(_UNUSED, 1.0, dashed=True)
        share = (math.log10(flux) - self.lowest) / (self.highest - self.lowest)
        share = max(share, 0.0) if share < 1 else 1.0
        channels = (round(np.interp(share, (0, 0.5, 1), column)) for column in _RAMP.T)
        return Stroke("#{:02x}{:02x}{:02x}".format(*channels), 1.2 + 4.3 * share**1.5)

    def ticks(self) -> list[float]:
        return [float(f"{10**power:.1e}") for power in np.linspace(self.lowest, self.highest, 3)]
