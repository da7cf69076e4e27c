"""Writes a picture as SVG, which stands alone or inside a page. All text is escaped."""

import html
import math

from copolymer.diagram.shapes import PAPER, Group, Panel, Shape, Text

_FONTS = "Helvetica, Arial, 'Liberation Sans', sans-serif"
# In a tangle, the step under the pointer is the only one that can be followed.
_STYLE = ".mechanism:has(.step:hover) .step:not(:hover) { opacity: .2; }"


def as_svg(picture: Panel, title: str) -> str:
    width, height = math.ceil(picture.width), math.ceil(picture.height)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="mechanism" width="{width}" '
        f'height="{height}" viewBox="0 0 {width} {height}" font-family="{_FONTS}" role="img" '
        f'text-rendering="geometricPrecision" aria-label="{html.escape(title)}">\n'
        f"<style>{_STYLE}</style>\n"
        f'<rect width="{width}" height="{height}" rx="6" fill="{PAPER}"/>\n'
        + "".join(f"{_element(shape)}\n" for shape in picture.shapes)
        + "</svg>\n"
    )


def _element(shape: Shape) -> str:
    if isinstance(shape, Group):
        return (
            f'<g class="{shape.kind}" data-{shape.kind}="{shape.number}">'
            f"<title>{html.escape(shape.title)}</title>{''.join(map(_element, shape.parts))}</g>"
        )
    if isinstance(shape, Text):
        (x, y), text = shape.at, shape.text.replace("  ", " \N{NO-BREAK SPACE}")
        looks = ' font-weight="bold"' if shape.bold else ""
        looks += ' text-anchor="middle"' if shape.centred else ""
        return (
            f'<text x="{x:.1f}" y="{y + 0.35 * shape.size:.1f}" font-size="{shape.size:g}" '
            f'fill="{shape.colour}"{looks}>{html.escape(text)}</text>'
        )
    steps = "".join(
        "LQ"[len(segment) - 1] + " ".join(f"{x:.1f},{y:.1f}" for x, y in segment)
        for segment in shape.segments
    )
    looks = ' stroke-dasharray="4 3"' if shape.dashed else ""
    if shape.fill == "none":
        looks += ' class="line"'
    else:
        steps += "Z"
    return (
        f'<path d="M{steps[1:]}" fill="{shape.fill}" stroke="{shape.stroke}" '
        f'stroke-width="{shape.width:.2g}"{looks}/>'
    )
