"""Works out the rate of escapes at each length, from each window's top down.

With Φ+ and Φ− the rates of adding and removing b after a, that from a copy that ends in a is
e_l(a) = Σ_b Φ+(a, b) · e_{l+1}(b) / (Φ−(a, b) + e_{l+1}(b)), and e = ∞ at the top.
"""

from __future__ import annotations

import numpy as np

from copolymer.support.compiling import kernel
from copolymer.support.values import Floats
from gillespie.engines.leap.elimination import RATE
from gillespie.engines.leap.hubs import Hubs, HubScratch, hub_scratch_shapes, weigh_hubs
from gillespie.engines.leap.petals import ADDITION
from gillespie.engines.leap.windows import Windows, fates


def fill_escapes(windows: Windows, hubs: Hubs | None) -> None:
    """Fill in the windows' `escape`, and the `odds` of the ways among hubs."""
    if hubs is not None:
        shapes = dict(zip(HubScratch._fields, hub_scratch_shapes(hubs, windows), strict=True))
        _fill(windows, hubs, np.empty(shapes["rates"]), np.empty(shapes["weights"]))
    else:
        _fill(windows, None, np.empty(0), np.empty((0, 0)))


@kernel
def _fill(windows: Windows, hubs: Hubs | None, rates: Floats, weights: Floats) -> None:
    width, primer, kinds, surviving, shrink, escape = windows
    letters = escape.shape[2]
    for length in range(len(escape) - 2, primer - 1, -1):
        kind, centre = kinds[length + 1], (length - primer) // width
        for parity in range(2):
            is_top = length == primer + centre * width and centre % 2 != parity
            if is_top:
                continue
            for a in range(letters):
                total = 0.0
                if hubs is None:
                    for b in range(letters):
                        escapes, _ = fates(shrink[kind, a, b], escape[length + 1, parity, b])
                        total += surviving[kind, a, b, ADDITION] * escapes
                else:
                    weigh_hubs(windows, hubs, rates, weights, length, parity, a)
                    for way in range(hubs.first_way[0], len(hubs.launch)):
                        hubs.odds[length, parity, a, way] = weights[way, RATE]
                        if way < hubs.first_way[1]:
                            total += weights[way, RATE]
                escape[length, parity, a] = total
