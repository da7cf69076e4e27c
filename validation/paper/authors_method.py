"""The paper's quantities as its authors' data have them, which is not always the exact network.

Their errors and visits come from the ideal limit, and their waiting times from finite rates.
Their calculations also differ from one another in how a copy starts and ends.
"""

import numpy as np

import analytic
import copolymer
from copolymer import Model, Template
from validation.paper.models import FORWARD, IDEAL_STIFFNESS
from validation.paper.sizes import MIDDLE, shares

_SEARCH_LENGTH = 10**4


def _ideal(model: Model) -> Model:
    """The propensities of the limit, between this model's own ends."""
    step = analytic.coarse_grain(model.replace(stiffness=IDEAL_STIFFNESS)).steps[0]
    return copolymer.one_step(
        step.forward,
        step.backward,
        first_forward=model.first_step.forward,
        first_backward=model.first_step.backward,
        k_release=model.release,
    )


def error(model: Model, template: Template, seed: int) -> dict[str, float]:
    ideal, parameters = _ideal(model), model.to_dict()
    if parameters["limit"] == FORWARD:
        binding = np.exp(parameters["dg_pair"])
        ideal = ideal.replace(first_forward=binding, first_backward=1.0, k_release=1.0)
    return {"error": analytic.solve(ideal, template).error}


def time_and_visits(model: Model, template: Template, seed: int) -> dict[str, float]:
    """Time and visits for each site, by the authors' method."""
    ideal, length = analytic.solve(_ideal(model), template), len(template)
    # These are two columns of `Solution.tips`, whose spreads would take several times as long.
    visits, waiting = ideal.tip_visits, analytic.solve(model, template).tip_states.waiting_time[:-1]
    seen = visits > 0
    time = (visits[seen] * waiting[seen]).sum()
    return {
        "time_per_site": time / length,
        "visits_per_site": visits.sum() / length,
        "velocity": length / time,
    }


def efficiencies(model: Model, template: Template, seed: int) -> dict[str, float]:
    """Each at its best composition, which is then measured on a template as long as this one.

    The authors' own sampling noise is then nearly all that is left in the comparison.
    """
    ideal = model.replace(stiffness=IDEAL_STIFFNESS)

    def measure(p_t: float, length: int) -> tuple[float, float]:
        drawn = Template.random(length, [1 - p_t, p_t], seed)
        found = analytic.information(analytic.solve(ideal, drawn), middle=MIDDLE)
        return found.thermodynamic_efficiency, found.information_efficiency

    grid = shares(20)
    therm, inf = np.argmax([measure(p_t, _SEARCH_LENGTH) for p_t in grid], axis=0)
    return {
        "eta_therm": measure(grid[therm], len(template))[0],
        "eta_inf": measure(grid[inf], len(template))[1],
    }
