"""Works out the rate of escapes at each length, from each window's top down."""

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
    elif windows.width > 1:
        _fill(windows, None, np.empty(0), np.empty((0, 0)))
    else:  # every addition escapes, which needs no recursion and so no compiling
        additions = windows.surviving[..., ADDITION].cumsum(axis=-1)[..., -1]
        lengths = np.arange(windows.primer, len(windows.escape) - 1)
        parities = (lengths - windows.primer) & 1
        windows.escape[lengths, parities] = additions[windows.kinds[lengths + 1]]


@kernel
def _fill(windows: Windows, hubs: Hubs | None, rates: Floats, weights: Floats) -> None:
    width, primer, kinds, surviving, shrink, escape = windows
    letters = escape.shape[2]
    for length in range(len(escape) - 2, primer - 1, -1):
        kind, centre = kinds[length + 1], (length - primer) // width
        for parity in range(2):
            if length == primer + centre * width and centre & 1 != parity:
                continue  # the top of a window of this parity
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
