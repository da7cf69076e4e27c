"""Why a simulated point's short template can differ from the long one of its curve."""

from __future__ import annotations

import functools
import math

import numpy as np

import analytic
from analytic.analyses.baselines import Baselines
from copolymer import Model, Template
from validation.paper.sizes import FULL, MIDDLE

# One more template falls within the range of this many, 38 times in 40.
_OTHER_TEMPLATES = 39
_TOTALS = ("error", "time", "visits")


def baseline(solution: analytic.Solution, name: str) -> float:
    """The independent-site value for the template's letters, from inside long uniform templates.

    On a uniform template of a strongly paired letter the copy barely drifts, and the ends lower the
    visits for hundreds of sites. A baseline from the short template's own length would read low.
    """
    letters = solution.model.template_letters
    counts = np.bincount(solution.template.codes(letters), minlength=len(letters))
    inside = [getattr(_uniform(solution.model, letter), name).mean for letter in letters]
    return float(np.average(inside, weights=counts))


@functools.lru_cache(maxsize=16)
def _uniform(model: Model, letter: str) -> Baselines:
    return analytic.independent_sites(analytic.solve(model, letter * FULL.length), middle=MIDDLE)


def range_over_templates(
    model: Model, template: Template, quantity: str, seed: int
) -> dict[str, float]:
    """The least and greatest theory over other random templates, for a total or its log ratio."""
    name = quantity.removesuffix("_ratio")
    if name not in _TOTALS or template.draw is None:
        return {}
    found = []
    for solution in _others(model, len(template), tuple(template.draw.composition), seed):
        value = getattr(solution, name) / (1 if name == "error" else len(template))
        found.append(value if name == quantity else math.log(value / baseline(solution, name)))
    return {"templates_low": min(found), "templates_high": max(found)}


@functools.lru_cache(maxsize=2)
def _others(
    model: Model, length: int, shares: tuple[float, ...], seed: int
) -> list[analytic.Solution]:
    seeds = range(seed, seed + _OTHER_TEMPLATES)
    return [analytic.solve(model, Template.random(length, shares, other)) for other in seeds]
