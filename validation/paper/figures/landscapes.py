"""The free-energy landscapes at equilibrium."""

import numpy as np
import pandas as pd

import analytic
from copolymer.support.values import Floats
from validation.paper import drawing
from validation.paper.models import NTC, STC, velocity_pairs
from validation.paper.results import Result, below, between
from validation.paper.simulation import NOT_MADE, left_out
from validation.paper.sizes import EQUILIBRIUM
from validation.paper.study import Study, product

_ZOOM = 50
_LAGS = 2, 32


def make(study: Study) -> Result:
    sizes = study.sizes
    template = study.template(sizes.length)
    heights, drives = {}, {}
    for base in (NTC, STC):
        for g in sizes.correct:
            model, key = base.replace(dg_pair=velocity_pairs(g)), (base.mechanism, g)
            drives[key] = analytic.equilibrium_drive(model, template)
            energy = analytic.landscape(model.replace(dg_pol=drives[key]), template)[1:]
            heights[key] = energy - energy.mean()
    table = product(mechanism=["ntc", "stc"], g=sizes.correct, length=range(1, sizes.length + 1))
    table["free_energy"] = np.concatenate(list(heights.values()))

    figure, axes = drawing.panels(1, 3)
    colours = drawing.colours_of(sizes.correct)
    panels = (
        ("ntc", sizes.length, "NTC"),
        ("stc", sizes.length, "STC"),
        ("stc", _ZOOM, "STC, close"),
    )
    for ax, (mechanism, last, title) in zip(axes[0], panels, strict=True):
        for g in reversed(sizes.correct):
            shown = heights[mechanism, g][:last]
            ax.plot(range(1, last + 1), shown, color=colours[g], linewidth=0.9)
        ax.set(title=title, xlabel="length", ylabel="free energy less its mean, kT")
    drawing.legend(figure, colours, "g = {}", pd.DataFrame({"outcome": []}))

    strongest = max(sizes.correct)
    measure = "power of the distance that height differences follow"
    claims = [
        below(
            "With separation, equilibrium lies at a drive of −ln 2.",
            "largest distance from it",
            max(abs(drives["stc", g] - EQUILIBRIUM) for g in sizes.correct),
            1e-9,
        ),
        between(
            "With separation, the landscape switches between two levels.",
            "number of levels",
            1 + (np.diff(np.sort(heights["stc", strongest])) > 1e-6).sum(),
            2,
            2,
        ),
        between(
            "Without separation, barriers grow as the square root of their width.",
            measure,
            _roughness(heights["ntc", strongest]),
            0.4,
            0.6,
        ),
    ]
    caption = (
        "−ln Z at each length, at the equilibrium drive, for the models and the template of the "
        "velocity figure. The paper plots ln Z, which is the mirror image. No simulation is made: "
        "these are sums over states, and no run measures them."
    )
    points = left_out(product(mechanism=["ntc", "stc"]), "free_energy", np.nan, NOT_MADE)
    return Result("Free-energy landscapes", caption, figure, table, points, claims)


def _roughness(heights: Floats) -> float:
    near, far = (np.std(heights[lag:] - heights[:-lag]) for lag in _LAGS)
    return float(np.log(far / near) / np.log(_LAGS[1] / _LAGS[0]))
