"""A mechanism's picture, with its steps shaded by the theory's fluxes."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from copolymer.diagram.picture import DIRECTIONS, picture
from copolymer.diagram.shapes import Panel
from copolymer.diagram.svg import as_svg
from copolymer.io.files import PathLike, check_writable, ending, write_text
from copolymer.mechanisms import step
from copolymer.model import Model, check_is_model
from copolymer.support.errors import check_choice
from copolymer.template import Template

if TYPE_CHECKING:
    import pandas as pd

    from analytic import Solution

SUFFIXES = (".svg", ".png", ".pdf")


def draw_mechanism(
    model: Model,
    template: Template | str | None = None,
    path: PathLike | None = None,
    *,
    direction: str = "auto",
) -> Drawing:
    """Draw a model's states, steps and rates. The result shows itself in Jupyter.

    Without a primer, the first monomer's firings count towards the step of the same name. The
    release is not drawn. Shading is logarithmic, over at most three decades. If labels would make
    the picture too wide, the steps are numbered, and a table gives their rates and fluxes. PNG and
    PDF use matplotlib's font, which lacks some scripts, such as Chinese. SVG uses the reader's.

    Args:
        model: The mechanism and its rates.
        template: If it is given, each arrow is shaded by its exact flux on this template: the mean
            number of times that it fires for each site copied.
        path: A file to write, ending in .svg, .png or .pdf.
        direction: "across" or "down" the page. "auto" goes across if that fits a screen.
    """
    check_is_model(model)
    check_choice("direction", direction, DIRECTIONS)
    if path is not None:
        check_writable(path, *SUFFIXES)
    solution = None
    if template is not None:
        import analytic

        solution = analytic.solve(model, template)
    drawing = Drawing(model, solution, direction)
    if path is not None:
        drawing.save(path)
    return drawing


class Drawing:
    """The picture of a mechanism, as `draw_mechanism` makes it.

    Args:
        model: The mechanism and its rates.
        solution: Its theory, if the arrows are to be shaded.
        direction: As for `draw_mechanism`.
    """

    def __init__(
        self, model: Model, solution: Solution | None = None, direction: str = "auto"
    ) -> None:
        self.model, self._solution, self._direction = model, solution, direction

    @property
    def fluxes(self) -> pd.DataFrame | None:
        """For each `step` and `direction`, its `flux`: the theory's mean count in one run, over
        the number of sites after the primer. It is None without a template."""
        if self._solution is None:
            return None
        counts, sites = self._solution.steps, len(self._solution.template) - self.model.primer
        return counts[["step", "direction"]].assign(flux=counts["count"] / sites)

    @cached_property
    def panel(self) -> Panel:
        model, table, fluxes, length = self.model, self.fluxes, None, None
        if table is not None and self._solution is not None:
            by_name = {(name, way): flux for name, way, flux in table.itertuples(index=False)}
            arrows, length = model.petal.layout.arrows, len(self._solution.template)
            fluxes = [by_name[arrow.name, way] for arrow in arrows for way in step.DIRECTIONS]
        about = model.description, model.petal, model.site_table
        return picture(*about, self._direction, fluxes, length)

    @property
    def svg(self) -> str:
        """The picture as the text of an SVG file."""
        return as_svg(self.panel, f"The states and steps of {self.model.mechanism}")

    def save(self, path: PathLike) -> None:
        """Write the picture to a file.

        Args:
            path: It ends in .svg, .png or .pdf.
        """
        check_writable(path, *SUFFIXES)
        if ending(path) == ".svg":
            write_text(path, self.svg)
        else:
            from validation.drawing.painting import save_panel

            save_panel(self.panel, path)

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        counts = f"{len(self.model.states)} states, {len(self.model.petal.layout.arrows)} steps"
        return f"<Drawing of {self.model.mechanism}: {counts}>"


def for_page(model: Model, solution: Solution | None = None) -> list[str]:
    """The picture as markup for a page: one for a wide screen, and one for a narrow one."""
    drawings = (Drawing(model, solution, direction).svg for direction in ("auto", "down"))
    return [svg.replace(' xmlns="http://www.w3.org/2000/svg"', "") for svg in drawings]
