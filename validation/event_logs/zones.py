"""Parts a template into the zones over which a log is tallied, so that memory stays bounded."""

import dataclasses

import numpy as np

from copolymer.rates.kinds import Kinds
from copolymer.rates.network import Network, with_fewest_kinds

# In cells over [zone, previous letter, letter, reaction].
_MOST_FOR_SINGLE_SITES, _MOST_FOR_STRETCHES = 2**21, 2**18


def zoned(network: Network) -> tuple[Network, int]:
    """The network with its zones as its kinds, and the number of sites in a stretch.

    If it can be afforded, each site is a zone. Otherwise a zone is those sites of one stretch that
    have the same letters and the same reactions, and it has the rates of the first of them.
    """
    cells, lengths = network.letters**2 * len(network.source), np.arange(network.length + 2)
    alike = with_fewest_kinds(network)
    stretch = 1
    if network.length * cells > _MOST_FOR_SINGLE_SITES:
        stretches = max(_MOST_FOR_STRETCHES // (alike.kind_count * cells), 1)
        stretch = -(-network.length // stretches)
    # Kind 0 stays the first zone, and the release the last.
    place = np.where(lengths > network.primer, (lengths - 1) // stretch, 0)
    key = place * alike.kind_count + alike.kinds
    _, first, zone = np.unique(key, return_index=True, return_inverse=True)
    _, *about = network.site_kinds
    zones = Kinds(zone.astype(np.uint32), *(each[network.kinds[first]] for each in about))
    return dataclasses.replace(network, site_kinds=zones), stretch
