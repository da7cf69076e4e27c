"""Which error each run aims at: one wrong letter, at one site."""

from __future__ import annotations

import numpy as np

from copolymer.rates.network import Network
from copolymer.support.values import Floats
from gillespie.guided.chain import shares

# The share of runs that is spread evenly over the sites, and again over the substitutions.
EVEN_SHARE = 1 / 8
# The weight of a rarer error would underflow.
RAREST = 1e-250


def error_chances(network: Network, distribution: Floats) -> Floats:
    """[..., site from 0, letter]: the chance of each error within the region."""
    counted = np.zeros((network.length, network.letters), dtype=bool)
    counted[network.region_lengths] = network.wrong[network.kinds[1:-1]][network.region_lengths]
    chances = distribution[..., 1:-1, :]
    return np.where(counted & (chances > RAREST), chances, 0.0)


def spread_aims(network: Network, chances: Floats) -> Floats:
    """[site from 0, letter]: the share of runs that aim at each error.

    Aims in proportion to the chances would measure the total best. A part is spread evenly, so
    that rare sites and rare substitutions are measured too.
    """
    by_substitution = _sum_by_substitution(network, chances)[network.template_codes]
    parts = (
        (1 - 2 * EVEN_SHARE, chances),
        (EVEN_SHARE, shares(chances)),
        (EVEN_SHARE, chances / np.where(by_substitution > 0, by_substitution, 1.0)),
    )
    mixed = sum(share * shares(part.ravel()) for share, part in parts)
    return np.reshape(mixed, chances.shape)


def even_aims(network: Network, chances: Floats) -> Floats:
    """As `spread_aims`, but as if all errors that can arise were equally likely.

    Pilot runs aim so, because the rarest errors may take the longest runs.
    """
    return spread_aims(network, (chances > 0).astype(float))


def _sum_by_substitution(network: Network, by_site: Floats) -> Floats:
    """[template letter, copy letter]: sums over the sites with each template letter."""
    size = len(network.model.template_letters)
    return np.stack([np.bincount(network.template_codes, part, size) for part in by_site.T], axis=1)
