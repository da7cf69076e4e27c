"""The theory that is worked out at one point of a sweep."""

import analytic
from copolymer import Model, Template
from validation.paper.sizes import MIDDLE

HIGHEST_ORDER = 8


def velocities(model: Model, template: Template, seed: int) -> dict[str, float]:
    """The velocity, in real and in coarse-grained time."""
    solution = analytic.solve(model, template)
    coarse = len(template) / solution.coarse_time
    return {"velocity": solution.velocity, "coarse_velocity": coarse}


def ratios(model: Model, template: Template, seed: int) -> dict[str, float]:
    """Error, time and visits, with their baselines and ratios."""
    found = analytic.independent_sites(analytic.solve(model, template), middle=MIDDLE)
    row = {"relative_error": found.error.mean_log_ratio}
    for name, ratio in found._asdict().items():
        row |= {
            name: ratio.mean,
            f"{name}_independent": ratio.independent,
            f"{name}_ratio": ratio.log_ratio,
        }
    return row


def entropies(model: Model, template: Template, seed: int) -> dict[str, float]:
    """The entropies at each order, and the efficiencies."""
    found = analytic.information(analytic.solve(model, template), HIGHEST_ORDER, middle=MIDDLE)
    first_order = found.entropies[1] - found.conditional_entropy
    return {
        "conditional_entropy": found.conditional_entropy,
        **{f"entropy_{k}": h for k, h in enumerate(found.entropies) if k},
        "entropy_gap": found.entropies[1] - found.entropy,
        "eta_therm": found.thermodynamic_efficiency,
        "eta_inf": first_order / found.excess_drive,
    }
