"""Checks at each site, length and tip state."""

import numpy as np

from copolymer import alphabet
from copolymer.rates.network import Network
from copolymer.support.values import Floats
from gillespie.engines import tally
from validation.checks.inputs import Expected, Finding, Observed
from validation.checks.p_values import binomial_test, mean_test


def wrong_copies(observed: Observed, network: Network) -> Floats:
    """How many copies are wrong at each site."""
    return (observed.pairs()[1:].sum(axis=1) * network.wrong[network.kinds[1:-1]]).sum(axis=1)


def site_error(observed: Observed, expected: Expected) -> Finding:
    wrong, sites = wrong_copies(observed, expected.network), expected.predicted_sites("site_error")
    cells = binomial_test(wrong[sites], observed.runs, expected.value("site_error")[sites])
    return Finding(cells, lambda cell: f"site {sites[cell] + 1:,}")


def site_mean(quantity: str, observed: Observed, expected: Expected) -> Finding:
    first = {"time": tally.SITE_TIME, "visits": tally.SITE_VISITS}[quantity]
    sums = observed.own().sums.sites
    lengths = expected.predicted_sites(f"site_{quantity}")
    cells = mean_test(
        observed.runs,
        expected.value(f"site_{quantity}")[lengths],
        getattr(expected.solution.site_variances, quantity)[lengths],
        *sums[lengths, first : first + 2].T,
    )
    return Finding(cells, lambda cell: f"length {lengths[cell]:,}")


def tip_visits(observed: Observed, expected: Expected) -> Finding:
    sums, solution = observed.own().sums.tips, expected.own()
    variances = solution.site_variances.tip_visits
    first, letters = tally.TIP_VISITS, solution.model.copy_letters
    cells = mean_test(
        observed.runs,
        solution.tip_visits.ravel(),
        variances.ravel(),
        *sums[:, first : first + 2].T,
    )

    def place(cell: int) -> str:
        length, a, b = map(int, np.unravel_index(cell, variances.shape))
        ending = alphabet.decode(np.array([a, b][-min(length, 2) :], dtype=np.uint8), letters)
        return f"length {length:,}, ending {ending}" if length else "length 0"

    return Finding(cells, place)
