"""The error spectrum: how often a site with each template letter holds each copy letter.

Neighbouring sites are not independent, so a count is not binomial. But reading a copy letter by
letter changes the expected final count in steps of mean zero (Doob's martingale). Each step depends
only on two neighbouring letters, so the counts of pairs give the sum of their squares exactly.
"""

import numpy as np

from copolymer.rates.network import Network
from copolymer.support.values import Floats, Integers
from validation.checks.inputs import Expected, Finding, Observed
from validation.checks.letters import chain_counts
from validation.checks.p_values import martingale_test

# A longer region is cut into stretches that are worked on side by side. Each is then expected
# from the letters seen just before it, which is as exact a test.
_STRETCH = 512


def spectrum_rows(network: Network) -> Integers:
    """The template letters that occur in the region. The cells are [these, copy letter]."""
    return np.flatnonzero(network.letter_counts)


def spectrum(observed: Observed, expected: Expected) -> Finding:
    network = expected.network
    rows, model = spectrum_rows(network), network.model
    pairs, _, usual, chance = chain_counts(observed, expected)
    row_of_site = np.searchsorted(rows, network.template_codes[network.region_lengths])
    seen = np.zeros((len(rows), network.letters))
    np.add.at(seen, row_of_site, pairs.sum(axis=1))
    theory, *spreads = _martingale_sums(pairs, usual[..., 0], chance, row_of_site, len(rows))
    sites = np.repeat(network.letter_counts[rows], network.letters) * float(observed.runs)
    cells = martingale_test(theory / sites, seen.ravel() / sites, *(s / sites**2 for s in spreads))

    def place(cell: int) -> str:
        row, letter = divmod(cell, network.letters)
        return f"{model.copy_letters[letter]} on {model.template_letters[rows[row]]}"

    return Finding(cells, place, (0.0, 1.0), letters=np.where(theory > 0, sites, np.inf))


def _martingale_sums(
    pairs: Floats, usual: Floats, chance: Floats, row_of_site: Integers, rows: int
) -> Floats:
    """For each cell: its expected count, and the three sums that `martingale_test` takes."""
    sites, letters = usual.shape
    starts, each = np.arange(0, sites, _STRETCH), np.arange(letters)
    # The count expected from here to the stretch's end, [stretch, letter here, cell]. What the
    # likeliest letter expects is kept apart, so that the squares of rare cells do not cancel.
    ahead = np.zeros((len(starts), letters, rows * letters))
    common, sums = np.zeros_like(ahead[:, :1]), np.zeros((4, rows * letters))
    for offset in reversed(range(min(sites, _STRETCH))):
        here = starts[starts + offset < sites] + offset
        count, table, stretch = pairs[here], chance[here], np.arange(len(here))
        value = ahead[: len(here)]
        value[stretch[:, None], each, row_of_site[here, None] * letters + each] += 1
        likeliest = value[stretch, (usual[here, None] @ table)[:, 0].argmax(axis=1), None]
        value -= likeliest
        common[: len(here)] += likeliest
        mean, square = table @ value, np.square(value)
        variance, before = table @ square - np.square(mean), count.sum(axis=2)
        sums[1] += _weighted(count.sum(axis=1), square) + _weighted(before, np.square(mean))
        sums[1] -= 2 * (mean * (count @ value)).sum(axis=(0, 1))
        sums[2] += _weighted(before, variance)
        sums[3] += _weighted(usual[here], variance)
        value[:] = mean
    sums[0] = _weighted(pairs[starts].sum(axis=2), ahead + common)
    return np.maximum(sums, 0)


def _weighted(weights: Floats, table: Floats) -> Floats:
    return weights.ravel() @ table.reshape(weights.size, -1)
