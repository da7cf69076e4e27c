"""The paper's parameter sets, with the template letter as the row of each matrix."""

from typing import Any

import numpy as np

import analytic
import copolymer
from copolymer import Model, Step

BACKWARD, FORWARD = LIMITS = ("slow-binding", "slow-polymerisation")
DISCRIMINATION = {BACKWARD: "backward", FORWARD: "forward"}
CORRECT, INCORRECT = HETEROGENEITIES = ("correct", "incorrect")
# Stiff enough that the propensities are those of the limit to ten digits.
IDEAL_STIFFNESS = 40.0

STC = copolymer.stc([[2, 0], [0, 2]], limit=BACKWARD)
# The paper's NTC velocities have no long wait for the release.
NTC = copolymer.ntc([[2, 0], [0, 2]], limit=BACKWARD, k_release=1.0)


def pairs(heterogeneity: str, g: float) -> list[list[float]]:
    return [[g, 0], [0, 2]] if heterogeneity == CORRECT else [[6, 0], [g, 6]]


def velocity_pairs(g: float) -> list[list[float]]:
    return [[2, 0], [0, g]]


def varied(
    limit: str, heterogeneity: str, g: float, p_t: float, dg_pol: float = 0.0
) -> dict[str, Any]:
    """A point of a sweep over `STC`."""
    matrix = pairs(heterogeneity, g)
    return {"limit": limit, "dg_pair": matrix, "dg_pol": dg_pol, "composition[1]": p_t}


def with_quiet_ends(model: Model) -> Model:
    """The same petals, between ends that are as quick as the sites in the middle.

    As the limits stand, the first monomer can flicker 10^5 times, and the last wait e^g for its
    release. On a template short enough to simulate, those two would swamp the totals.
    """
    speed = np.asarray(analytic.coarse_grain(model).steps[0].forward).mean(axis=(0, 1))
    first = model.first_step
    backward = np.asarray(first.backward) * speed / np.asarray(first.forward)
    return copolymer.custom(
        model.steps,
        first_step=Step("first", first.source, first.target, speed, backward),
        k_release=float(speed.sum(axis=1).mean()),
    )
