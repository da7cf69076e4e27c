"""What stands under the graph: the key to its colours and signs, and any table of steps."""

import math

from copolymer.diagram import labels, shapes
from copolymer.diagram.graph import LOOKS, Way, kind_of
from copolymer.diagram.labels import Shading
from copolymer.diagram.shapes import (
    FAINT,
    FLUX_INK,
    INK,
    LINE_HEIGHT,
    Panel,
    Path,
    Shape,
    Text,
    clipped,
    width_of,
)
from copolymer.mechanisms.layout import Layout

_SIZE, _ROW = 11.0, 17.0
_MEANINGS = {
    "completed": "before and after a monomer is added",
    "shared": "shared: no monomer is chosen yet",
    "transitory": "a monomer is in transit",
}


def key(
    layout: Layout, ways: list[Way], shading: Shading | None, notes: list[str], width: float
) -> Panel:
    kinds = {kind_of(state, layout) for state in layout.states}
    rows = [[_swatch(kind) for kind in LOOKS if kind in kinds]]
    if shading:
        fluxes = shading.ticks()
        if any(way.stroke.dashed for way in ways if way.rate):
            fluxes = [0.0, *fluxes]
        samples = [_sample(flux, shading) for flux in fluxes]
        rows.append([_words("Flux, in firings a site: ", FLUX_INK), *samples])
    text = " ".join([_signs("".join(way.rate for way in ways)), *notes])
    found: list[Shape] = []
    y = -_ROW / 2
    for row in rows:
        x, y = 0.0, y + _ROW
        for item in row:
            if x and x + item.width > width:
                x, y = 0.0, y + _ROW
            found += [shapes.moved(shape, x, y) for shape in item.shapes]
            x += item.width + 18
    for line in _wrapped(text, width):
        y += _ROW
        found.append(Text((0, y), line, FAINT, size=_SIZE))
    return Panel(found, width, y + _ROW / 2)


def _signs(rates: str) -> str:
    meanings = {
        labels.RIGHT: f"{labels.RIGHT} is for a right pair, and {labels.WRONG} for a wrong one.",
        labels.PREVIOUS: f"With “{labels.PREVIOUS}”, that is the previous pair.",
        labels.BY_SITE_MARK: f"A rate with {labels.BY_SITE_MARK} differs by site.",
    }
    return " ".join(["Black numbers are rates.", *(m for s, m in meanings.items() if s in rates)])


def _wrapped(text: str, width: float) -> list[str]:
    lines = [""]
    for word in text.split():
        if lines[-1] and width_of(f"{lines[-1]} {word}", size=_SIZE) > width:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines


def _words(text: str, colour: str = FAINT, x: float = 0) -> Panel:
    return Panel([Text((x, 0), text, colour, size=_SIZE)], x + width_of(text, size=_SIZE), _ROW)


def _swatch(kind: str) -> Panel:
    fill, outline, _ = LOOKS[kind]
    words = _words(_MEANINGS[kind], x=22)
    words.shapes.append(Path(shapes.box((8, 0), 16, 10, 3), outline, 1, fill))
    return words


def _sample(flux: float, shading: Shading) -> Panel:
    words = _words(labels.number(flux), FLUX_INK, x=24)
    colour, width, dashed = shading.stroke(flux)
    words.shapes.append(Path([((0, 0),), ((20, 0),)], colour, width, dashed=dashed))
    return words


def step_table(layout: Layout, ways: list[Way], width: float) -> Panel:
    """A row for each numbered step, in as many blocks side by side as fit."""
    header = ["", "step", "from", "to", "forward", "flux", "backward", "flux"]
    rows = [
        [str(step + 1), *map(clipped, arrow), *ways[2 * step][:2], *ways[2 * step + 1][:2]]
        for step, arrow in enumerate(layout.arrows)
    ]
    used = [place for place in range(len(header)) if any(row[place] for row in rows)]
    sizes = [max(width_of(row[place], True) for row in (header, *rows)) + 12 for place in used]
    block = sum(sizes) + 24
    each = math.ceil(len(rows) / max(width // block, 1))
    found: list[Shape] = []
    for first in range(0, len(rows), each):
        for line, row in enumerate([header, *rows[first : first + each]]):
            for column, place in enumerate(used):
                at = block * (first // each) + sum(sizes[:column]), LINE_HEIGHT * (line + 0.5)
                colour = FLUX_INK if header[place] == "flux" else INK
                found.append(Text(at, row[place], colour, bold=not line or not place))
    return Panel(found, block * math.ceil(len(rows) / each) - 36, LINE_HEIGHT * (each + 1))
