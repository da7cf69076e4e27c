"""Fits a model to measurements: from several starts to the best, and on to its intervals."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from copolymer.io.headers import Columns
from copolymer.mechanisms.layout import ModelWarning
from copolymer.model import Model
from copolymer.rates.network import build_network
from copolymer.support import values
from copolymer.support.progress import progress_bar
from copolymer.support.quiet import ignoring_warnings
from copolymer.template import Template
from gillespie.parallel.stopping import UnfinishedWarning
from validation.fitting.free import free_parameters
from validation.fitting.measurements import read_measurements
from validation.fitting.problem import Problem
from validation.fitting.result import Fit
from validation.fitting.search import DEFAULT_STARTS, Search

_MOST_STARTS = 1000


def fit(
    model: Model,
    template: Template | str,
    data: Any,
    free: str | Sequence[str],
    *,
    columns: Columns = None,
    region: tuple[int, int] | str | None = None,
    starts: int = DEFAULT_STARTS,
    progress: bool | None = None,
) -> Fit:
    """Fit parameters to measurements by least squares, and give each a 95% profile interval.

    Nothing is drawn at random. Ctrl-C ends the work early, and gives what has been found.

    Args:
        model: The mechanism and its rates. The search starts from its values.
        template: What is copied.
        data: A table, as a file or a value such as a DataFrame. A column named after a parameter
            sets each row's conditions. The measurements are in the columns `velocity`, `error`,
            `time`, `time_sd`, `visits`, `events` and `free_energy`, and in `finished` and
            `mean_length`, whose times are in `at`. `velocity_se` holds the standard errors of
            `velocity`, and so on.
        free: The parameters to fit, spelt as in sweeps: a list, or names parted by commas.
        columns: New names for some columns, as {"velocity": "speed"} or "velocity=speed", or a name
            for each column in order. The name `_` passes over a column.
        region: The sites that `error` and `velocity` cover, as for `analytic.solve`.
        starts: The number of points from which the search starts.
        progress: Whether to show a progress bar. By default it shows in a terminal or a notebook.
    """
    network = build_network(model, template, region)
    starts = values.whole_number("starts", starts, 1, _MOST_STARTS)
    measurements = read_measurements(data, model, columns)
    parameters = free_parameters(model, free, measurements.conditions)
    sites = network.region if network.has_region else None
    problem = Problem(model, network.template, sites, measurements, parameters)
    problem.predictions(problem.start)  # refuses conditions that the model cannot take

    search = Search(problem, starts)
    with ignoring_warnings(ModelWarning), np.errstate(all="ignore"):
        with progress_bar("Fitting", starts + 2 * len(parameters), progress) as show:
            search.run(show)
        result = Fit(search)
    if search.interrupted:
        warnings.warn("Interrupted: the fit is not finished.", UnfinishedWarning, stacklevel=2)
    return result
