"""The paper's data figures in its order, each with the claims that rest on it."""

from collections.abc import Callable

from validation.paper.figures import (
    drives,
    efficiency,
    entropies,
    error_minimum,
    kinetic,
    landscapes,
    markov_order,
    ratios,
    robustness,
    sampling,
    velocities,
)
from validation.paper.results import Result
from validation.paper.study import Study

FIGURES: dict[str, Callable[[Study], Result]] = {
    "velocities": velocities.make,
    "drives": drives.make,
    "landscapes": landscapes.make,
    "correct-pairs": ratios.correct_pairs,
    "incorrect-pairs": ratios.incorrect_pairs,
    "relative-error": ratios.relative_error,
    "error-minimum": error_minimum.make,
    "efficiency": efficiency.make,
    "robustness-error": robustness.of_error,
    "robustness-visits": robustness.of_visits,
    "kinetic": kinetic.make,
    "markov-order": markov_order.make,
    "sampling": sampling.make,
    "entropies": entropies.make,
}
