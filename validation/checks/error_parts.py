"""The parts of the error, by site or by substitution, and what a theory claims of each."""

from typing import NamedTuple

import numpy as np

from analytic.solution import Solution
from copolymer.support.values import Floats, Integers
from validation.checks.inputs import Expected

IN_PARTS = ("site_error", "spectrum")


class Parts(NamedTuple):
    """The sites or substitutions of the region that a theory gives a chance for."""

    ours: Floats
    claimed: Floats
    sites: Integers  # at how many sites of one copy each can occur


def pair_rates(solution: Solution) -> Floats:
    """[template letter, copy letter]: chance of the second, given the first, in the region."""
    network = solution.network
    sites, rates = network.region_lengths, np.zeros(network.model.right.shape)
    np.add.at(rates, network.template_codes[sites], solution.site_distribution[sites])
    return rates / np.maximum(network.letter_counts, 1)[:, np.newaxis]


def error_parts(quantity: str, expected: Expected) -> Parts:
    """Those that the theory under test speaks of."""
    network, solution = expected.network, expected.solution
    if quantity == "site_error":
        ours, sites = solution.site_error, np.zeros(network.length, dtype=int)
        sites[network.region_lengths] = 1
    else:
        ours = pair_rates(solution)
        sites = network.letter_counts[:, np.newaxis] * ~network.model.right
    claimed = ours if expected.predictions is None else expected.predictions[quantity]
    kept = (sites > 0) & ~np.isnan(claimed)
    return Parts(ours[kept], claimed[kept], sites[kept])
