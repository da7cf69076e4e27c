"""Windows of several sites, over which the flicker between lengths is summed.

Window k is centred k widths past the primer and reaches one width each way, so every length lies
in two windows, of opposite parity. A walk leaves a window at its floor or top, and is then at the
centre of the next. Within one, an added monomer either *escapes*, which is to reach the top before
it is removed, or *returns*. At a width of 1, every addition escapes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from copolymer.rates.network import Network
from copolymer.support.compiling import inlined
from copolymer.support.values import Floats, Integers
from gillespie.engines.leap.petals import Reduced


class Windows(NamedTuple):
    """The rates between completed states, and the chances of leaving each window at its top."""

    width: int
    primer: int
    kinds: Integers  # [length]
    surviving: Floats  # [kind, a, b, survivor], as in `Reduced`
    shrink: Floats  # [kind, a, b]: the total rate of removals
    escape: Floats  # [length, parity, letter]: the rate of escapes from `start`; ∞ at a top


def new_windows(network: Network, reduced: Reduced, width: int) -> Windows:
    """Windows in which every length is still a top. `fill_escapes` completes them."""
    shrink = reduced.rates[..., reduced.removals].sum(axis=-1)
    escape = np.full((network.length + 2, 2, network.letters), np.inf)
    return Windows(width, network.primer, network.kinds.copy(), reduced.rates, shrink, escape)


@inlined
def fates(back: float, onward: float) -> tuple[float, float]:
    """The chances that an added monomer escapes, and that it returns."""
    if back == 0 or onward == math.inf:
        return 1.0, 0.0
    return onward / (onward + back), back / (onward + back)
