"""The verdict on one model: from options, through evidence, to a report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import analytic
from copolymer.io.files import PathLike
from copolymer.model import Model
from copolymer.support.errors import InputError
from copolymer.template import Template
from gillespie.ensemble import Ensemble
from gillespie.guided.ensemble import GuidedEnsemble
from validation import evidence
from validation.evidence.own_runs import OwnRuns
from validation.evidence.runs import observe
from validation.report.reports import Report
from validation.verdict.options import DEFAULT_ALPHA, Options, takes_options

if TYPE_CHECKING:
    import pandas as pd

_OF_COMPARING = (
    "alpha",
    "tolerance",
    "region",
    "require",
    "columns",
    "finished",
    "suspects",
    "time_limit",
)


@takes_options()
def validate(
    model: Model,
    template: Template | str,
    runs: int | None = None,
    seed: int | None = None,
    **options: Any,
) -> Report:
    """Solve the model, simulate it, and compare the two. Or judge someone else's evidence.

    A table may be a file, a data frame or a dict. A `Trajectory` will do for an event log.

    Args:
        model: The copier.
        template: What it copies.
    """
    return validate_case(model, template, Options(runs, seed, **options))


def validate_case(
    model: Model,
    template: Template | str,
    options: Options,
    name: str = "",
    model_file: str | None = None,
) -> Report:
    solution = analytic.solve(model, template, region=options.region)
    return Report.on(evidence.gather(solution, options), name, model_file)


@takes_options(_OF_COMPARING)
def compare(
    runs: Ensemble | pd.DataFrame | Mapping[str, Any] | PathLike,
    theory: analytic.Solution | pd.DataFrame | Mapping[str, Any] | PathLike,
    alpha: float = DEFAULT_ALPHA,
    **options: Any,
) -> Report:
    """Test runs against a theory. One of the two may be someone else's. No runs are added.

    By default the region is the one that the theory or the runs were made for.

    Args:
        runs: The result of `gillespie.simulate`, or a table or file with a row for each run and
            any of the columns time, visits, events, errors and copy.
        theory: The result of `analytic.solve`, or a dict, table or file of numbers named as there.
    """
    for name in options.keys() - set(_OF_COMPARING):
        raise TypeError(f"compare() got an unexpected keyword argument {name!r}")
    _check_sides(runs, theory)
    is_ours = isinstance(theory, analytic.Solution)
    outside: dict[str, Any] = {} if is_ours else {"theory": theory}
    if not isinstance(runs, Ensemble):
        outside = {"samples": runs}
    checked = Options(alpha=alpha, **options, **outside)
    solution = _solution_for(runs, theory, checked.region)
    if not isinstance(runs, Ensemble):
        return Report.on(evidence.gather(solution, checked))
    from validation.evidence.claims import Claims

    kind = OwnRuns if is_ours else Claims
    return Report.on(kind(checked, kind.expect(solution, checked), observe(runs, solution)))


def _check_sides(runs: Any, theory: Any) -> None:
    if isinstance(runs, analytic.Solution):
        raise InputError("runs = <Solution> is a theory. Give the runs first, and it second.")
    if isinstance(runs, GuidedEnsemble):
        raise InputError(
            "runs = <GuidedEnsemble> are weighted, and compare takes plain runs. To judge a rare "
            "error, call validate, which adds guided runs by itself."
        )
    if isinstance(theory, Ensemble | GuidedEnsemble):
        raise InputError(
            f"theory = <{type(theory).__name__}> holds runs, and compare does not test two sets of "
            "runs against each other. Compare each with analytic.solve(model, template)."
        )
    if runs is None or theory is None:
        raise InputError("compare needs both sides. Give the runs and the theory.")
    if not (isinstance(theory, analytic.Solution) or isinstance(runs, Ensemble)):
        raise InputError(
            "Give compare the result of gillespie.simulate as its runs, or that of analytic.solve "
            "as its theory. One of them must say what the model is."
        )


def _solution_for(runs: Any, theory: Any, region: Any) -> analytic.Solution:
    """Of whichever side is ours, in the region that was asked for or that either was made for."""
    is_solved = isinstance(theory, analytic.Solution)
    if region is None and isinstance(runs, Ensemble):
        region = None if is_solved and theory.network.has_region else runs.region
    if is_solved and region is None:
        return theory
    ours = theory if is_solved else runs
    return analytic.solve(ours.model, ours.template, region=region)
