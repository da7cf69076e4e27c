"""The whole picture of a mechanism: its graph, and the key under it."""

from collections.abc import Sequence

from copolymer.diagram import labels, shapes
from copolymer.diagram.graph import Way, graph
from copolymer.diagram.key import key, step_table
from copolymer.diagram.shapes import Panel, Shape, clipped
from copolymer.mechanisms.description import Description
from copolymer.mechanisms.petal import Petal
from copolymer.mechanisms.sites import SiteTable

DIRECTIONS = ("auto", "across", "down")
_MARGIN, _LEAST_WIDTH = 12.0, 320.0
_WIDEST_ACROSS, _WIDEST_LABELLED = 1060.0, 1500.0


def picture(
    description: Description,
    petal: Petal,
    table: SiteTable | None,
    direction: str = "auto",
    fluxes: Sequence[float] | None = None,
    length: int | None = None,
) -> Panel:
    """`fluxes` has one for each reaction, on a template of this `length`."""
    layout, right = petal.layout, description.right
    petals = labels.petals_in_use(description, petal, table, length)
    shading = labels.Shading.of(() if fluxes is None else fluxes)
    ways = []
    for reaction in range(len(petal.rates)):
        rate = labels.rate_label((one.rates[reaction] for one in petals), right)
        flux = None if fluxes is None else fluxes[reaction]
        said = f"{labels.number(flux)} a site" if rate and flux is not None else ""
        ways.append(Way(rate, said, shading.stroke(flux)))

    down = direction == "down"
    drawn = graph(layout, ways, down, numbered=False)
    if direction == "auto" and drawn.width > _WIDEST_ACROSS:
        drawn = graph(layout, ways, down := True, numbered=False)
    panels = [drawn]
    if (drawn.width if down else 2 * drawn.height) > _WIDEST_LABELLED:
        drawn = graph(layout, ways, down, numbered=True)
        panels = [drawn, step_table(layout, ways, drawn.width)]

    notes = [] if length is None else [f"Fluxes are exact means on {length:,} sites."]
    if not description.table.get("primer"):
        notes.append(f"The first monomer takes one step alone, “{clipped(petal.first_name)}”.")
    width = max(_LEAST_WIDTH, *(panel.width for panel in panels))
    panels.insert(1, key(layout, ways, None if fluxes is None else shading, notes, width))
    found: list[Shape] = []
    y = _MARGIN
    for panel in panels:
        x = _MARGIN + (width - panel.width) / 2 if panel is drawn else _MARGIN
        found += [shapes.moved(shape, x, y) for shape in panel.shapes]
        y += panel.height + _MARGIN
    return Panel(found, width + 2 * _MARGIN, y)
