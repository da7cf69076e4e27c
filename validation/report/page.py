"""What the page shows of each case, and what it folds away."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import tomli_w
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine

from copolymer.io.files import PathLike
from validation.checks import AGREE, DISAGREE
from validation.checks.inputs import Skip
from validation.drawing.mechanism import for_page
from validation.drawing.pages import write_page
from validation.drawing.picture import Picture
from validation.drawing.style import as_data_url
from validation.report import content
from validation.report.figures import pictures_of
from validation.verdict.judgement import Judgement, SuiteJudgement

_LEADING_INCHES, _OTHER_INCHES = (6.2, 3.7), (5.4, 3.4)


class Image(NamedTuple):
    caption: str
    url: str


class Section(NamedTuple):
    """One case. `leading` is the image for the first screen, if there is any."""

    case: Judgement
    commands: Sequence[str]
    leading: Image | None
    images: list[Image]
    mechanism: list[str]
    model: str


def write_report_page(
    path: PathLike, report: Judgement | SuiteJudgement, advice: Sequence[Sequence[str]]
) -> None:
    """`advice` has the commands for each case."""
    sections = list(map(_section, report.each_case(), advice))
    sections.sort(key=lambda section: content.urgency(section.case))
    is_suite = isinstance(report, SuiteJudgement)
    shown = {"report": report, "sections": sections, "is_suite": is_suite, "content": content}
    write_page(path, "report/report.html", AGREE=AGREE, DISAGREE=DISAGREE, **shown)


def _section(case: Judgement, commands: Sequence[str]) -> Section:
    pictures, solution = pictures_of(case), case.expected.solution
    leading = _image(pictures[0], _LEADING_INCHES) if pictures else None
    images = [_image(picture, _OTHER_INCHES) for picture in pictures[1:]]
    mechanism = for_page(solution.model, solution)
    return Section(case, commands, leading, images, mechanism, _model_text(case))


def _image(picture: Picture, inches: tuple[float, float]) -> Image:
    figure = Figure(inches)
    with np.errstate(all="ignore"), contextlib.suppress(Skip):
        picture.draw(figure.subplots())
    # A figure that keeps a layout engine is drawn twice when it is saved.
    TightLayoutEngine(pad=0.4).execute(figure)
    return Image(picture.caption, as_data_url(figure, "svg"))


def _model_text(case: Judgement) -> str:
    table = case.model.to_dict()
    note = "# Its table of sites is in report.json.\n" if table.pop("sites", None) else ""
    return note + tomli_w.dumps({"model": table})
