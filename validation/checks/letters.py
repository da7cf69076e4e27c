"""Checks that each letter of a copy follows the one before it as the theory's Markov chain does."""

from typing import Any

import numpy as np

from copolymer import alphabet
from copolymer.support.values import Floats
from validation.checks.inputs import Expected, Finding, Observed
from validation.checks.p_values import binomial_test, martingale_test


def chain_counts(observed: Observed, expected: Expected) -> tuple[Floats, Floats, Floats, Floats]:
    """For each [site of the region, a, b]: its count, the count of a, the expected count of a,
    and P(b | a)."""
    sites = expected.network.region_lengths
    pairs, tips = observed.pairs()[1:][sites], expected.own().tip_states
    usual = observed.runs * tips.in_copy[1:][sites].sum(axis=-1, keepdims=True)
    return pairs, pairs.sum(axis=-1, keepdims=True), usual, tips.conditional[1:][sites]


def neighbours(observed: Observed, expected: Expected) -> Finding:
    """Given how many copies have a at one site, the number with b next is binomial."""
    pairs, after_a, _, chance = chain_counts(observed, expected)
    letters = expected.solution.model.copy_letters
    trials = np.broadcast_to(after_a, pairs.shape)
    # Of two letters, one tells all.
    columns = slice(1 if len(letters) == 2 else None)
    shape = pairs[..., columns].shape
    cells = binomial_test(*(table[..., columns].ravel() for table in (pairs, trials, chance)))

    def place(cell: int) -> str:
        row, a, b = map(int, np.unravel_index(cell, shape))
        site = expected.network.region[0] + row
        return f"site {site:,}, {letters[b]}" + (f" after {letters[a]}" if site > 1 else "")

    return Finding(cells, place)


def pooled_neighbours(observed: Observed, expected: Expected) -> Finding:
    """The same, summed over the sites that have the same two template letters."""
    pairs, after_a, usual, chance = chain_counts(observed, expected)
    network = expected.network
    model, codes = network.model, network.template_codes.astype(int)
    two_letters = np.append(-1, codes[:-1] * len(model.template_letters) + codes[1:])
    _, first_row, group = np.unique(
        two_letters[network.region_lengths], return_index=True, return_inverse=True
    )
    size = chance[0].size
    cell_of = (group[:, np.newaxis] * size + np.arange(size)).ravel()

    def pooled(table: Any, power: int) -> Floats:
        return np.bincount(cell_of, table.ravel()) / observed.runs**power

    variance = chance * (1 - chance)
    cells = martingale_test(
        pooled(after_a * chance, 1),
        pooled(pairs, 1),
        pooled(pairs * (1 - chance) ** 2 + (after_a - pairs) * chance**2, 2),
        pooled(after_a * variance, 2),
        pooled(usual * variance, 2),
    )

    def place(cell: int) -> str:
        site = network.region[0] + first_row[cell // size]
        pair = np.array(divmod(cell % size, network.letters), dtype=np.uint8)
        if site == 1:
            return f"{model.copy_letters[pair[1]]} at site 1"
        under = alphabet.decode(network.template_codes[site - 2 : site], model.template_letters)
        return f"count of {alphabet.decode(pair, model.copy_letters)} on {under}"

    can_occur = pooled(usual * chance, 1) > 0
    return Finding(cells, place, letters=np.where(can_occur, observed.runs, np.inf))


def entropy(observed: Observed, expected: Expected) -> Finding:
    """The copies' mean surprisal for each site, in nats, against h(Y|X) for the letters before."""
    pairs, after_a, usual, chance = chain_counts(observed, expected)
    surprisal = -np.log(np.maximum(chance, np.finfo(float).tiny))
    usual_surprisal = (chance * surprisal).sum(axis=-1, keepdims=True)
    squares = np.square(surprisal - usual_surprisal)
    count = observed.runs * len(chance)
    cells = martingale_test(
        (after_a * usual_surprisal).sum() / count,
        (pairs * surprisal).sum() / count,
        (pairs * squares).sum() / count**2,
        (after_a * chance * squares).sum() / count**2,
        (usual * chance * squares).sum() / count**2 + 1e-26,
    )
    return Finding(cells)
