"""The exact distribution of the number of wrong sites in the released copy."""

import numpy as np

from copolymer.rates.network import Network
from copolymer.support.compiling import kernel
from copolymer.support.values import Flags, Floats

_SITES_AT_ONCE = 512  # so that Ctrl-C is answered


def mismatch_pmf(network: Network, conditional: Floats, floor: float) -> Floats:
    """Chances under `floor` are dropped on the way, which makes the cost L^1.5 and not L²."""
    mass = np.zeros((2, network.letters, network.length + 2))
    mass[0, 0, 0] = 1.0
    wrong = network.wrong[network.kinds]
    band = (0, 1)
    for first in range(1, network.length + 1, _SITES_AT_ONCE):
        last = min(first + _SITES_AT_ONCE, network.length + 1)
        band = _extend(conditional, wrong, mass, first, last, *band, floor)
    pmf = np.zeros(network.length + 1)
    pmf[slice(*band)] = mass[network.length % 2, :, slice(*band)].sum(axis=0)
    return pmf


@kernel
def _extend(
    conditional: Floats,
    wrong: Flags,
    mass: Floats,
    first: int,
    last: int,
    low: int,
    high: int,
    floor: float,
) -> tuple[int, int]:
    """`mass[l % 2, b, k]` is the chance of letter b at l with k errors, for low ≤ k < high."""
    letters = mass.shape[1]
    for length in range(first, last):
        old, new = mass[1 - length % 2], mass[length % 2]
        for b in range(letters):
            cleared = new[b, low : high + 1]
            for count in range(len(cleared)):
                cleared[count] = 0.0
            into = cleared[int(wrong[length, b]) :]
            for a in range(letters):
                chance, source = conditional[length, a, b], old[a, low:high]
                for count in range(len(source)):
                    into[count] += chance * source[count]
        high += 1
        while high - low > 1:
            lowest = highest = 0.0
            for b in range(letters):
                lowest, highest = lowest + new[b, low], highest + new[b, high - 1]
            if lowest < floor:
                low += 1
            elif highest < floor:
                high -= 1
            else:
                break
    return low, high
