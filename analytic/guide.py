"""The theory as a guide for `gillespie.simulate_guided`, in plain arrays."""

from __future__ import annotations

from typing import Any

from analytic.solution import Solution
from copolymer.model import Model
from copolymer.template import Template


def build_guide(model: Model, template: Template | str) -> dict[str, Any]:
    """What a guided simulation needs in order to guess the chance of an error from any state.

    Args:
        model: The model whose theory guides. It need not be the one that is simulated, but it
            must have the same letters.
        template: The template that is simulated.

    Returns:
        Three arrays over [site from 0, previous copy letter, copy letter], and the model's
        `template_letters` and `copy_letters`. `kept` is the chance that a monomer, once added, is
        never removed: the paper's Q. `lost` is 1 − Q. `conditional` is the chance that the
        released copy has that letter after the previous one.
    """
    return guide_of(Solution(model, template))


def guide_of(solution: Solution) -> dict[str, Any]:
    """The same, from a model that is already solved."""
    tips = solution.tip_states
    return {
        "kept": tips.lasting[1:-1].copy(),
        "lost": tips.removed[1:-1].copy(),
        "conditional": tips.conditional[1:-1].copy(),
        "template_letters": list(solution.model.template_letters),
        "copy_letters": list(solution.model.copy_letters),
    }
