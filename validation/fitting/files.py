"""Writes a fit: the fitted model, the residuals, the JSON and one offline page."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from copolymer.io.files import PathLike, as_path, make_folder, write_text
from copolymer.io.strict_json import to_json
from copolymer.io.tables import write_table
from copolymer.mechanisms.layout import ModelWarning
from copolymer.support.quiet import ignoring_warnings
from validation.drawing.pages import write_page
from validation.drawing.style import as_data_url
from validation.fitting import plots, wording
from validation.fitting.estimates import Estimates
from validation.fitting.model_text import model_text
from validation.fitting.search import Search

FILE_NAMES = MODEL_FILE, RESIDUALS_FILE, JSON_FILE, PAGE_FILE = (
    "fitted.toml",
    "residuals.csv",
    "fit.json",
    "fit.html",
)
_MOST_ROWS = 500


def write_fit(
    fit: Estimates, search: Search, as_json: dict[str, Any], path: PathLike, source: PathLike | None
) -> None:
    source = None if source is None else as_path(source)
    folder, problem = make_folder(path), search.problem
    with ignoring_warnings(ModelWarning), np.errstate(all="ignore"):
        text = model_text(fit.model, fit.template, folder, source)
        write_text(folder / MODEL_FILE, text)
        write_table(fit.residuals, folder / RESIDUALS_FILE)
        write_text(folder / JSON_FILE, to_json(as_json, indent=1) + "\n")
        profiled = problem.free if search.profiles else []
        write_page(
            folder / PAGE_FILE,
            "fitting/fit.html",
            fit=fit,
            wording=wording,
            cautions=list(wording.cautions(fit, search)),
            remarks=list(wording.remarks(fit, search)),
            curves=_pictures(plots.curve_figures(fit, problem)),
            residuals=as_data_url(plots.residual_figure(fit)),
            profiles={each.name: as_data_url(plots.profile_figure(fit, each)) for each in profiled},
            table=fit.residuals.head(_MOST_ROWS),
        )


def _pictures(figures: Iterable[Figure]) -> dict[str, str]:
    """Each figure, by words for those who cannot see it."""
    return {
        f"{figure.axes[0].get_ylabel()} against {figure.axes[0].get_xlabel()}": as_data_url(figure)
        for figure in figures
    }
