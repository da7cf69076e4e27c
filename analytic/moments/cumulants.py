"""The first four cumulants of any total over a run."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analytic.moments import generating
from analytic.solver import wide
from analytic.solver.coarse_graining import ORDER
from analytic.solver.passes import Passes
from analytic.solver.sections import Section, Tables


class Moments(NamedTuple):
    mean: float
    sd: float
    skewness: float
    excess_kurtosis: float


def moments(
    passes: Passes, pieces: Iterable[tuple[Section, Tables]], unit: float, shape: bool
) -> Moments:
    """`pieces` are the sections, last first, with the series of the total over its `unit`.

    That unit is about the total's size, and keeps its fourth power in range.
    Without `shape`, the skewness and kurtosis are NaN, which saves half of a long pass.
    """
    if unit == math.inf:
        return Moments(math.inf, math.inf, math.nan, math.nan)
    network, hubs = passes.network, passes.hub_count
    links = np.empty((hubs, hubs + 1, generating.LINK_SIZE)) if hubs > 1 else None
    carried, logs = np.zeros((2, network.letters, 2, ORDER + 1)), (0.0, 0.0, 0.0, 0.0)
    common = links, passes.escape, passes.profile.distribution, carried
    for (first, rows, _), (petals, tips) in pieces:
        logs = generating.accumulate(first, rows, petals, tips, *common, logs, shape or None)
    primer, letter = network.primer, network.start_tip[1]
    mantissa, k = passes.escape[primer, letter].tolist()
    stay = min(wide.as_float(1 / mantissa, -k), 1e308)
    a, b, c, d = (stay * x for x in carried[primer % 2, letter, generating.EXCURSIONS, 1:].tolist())
    # The stay at the start adds −ln(1 − aθ − bθ² − cθ³ − dθ⁴).
    mean = float(logs[0]) + a
    variance = 2 * (float(logs[1]) + b) + a * a
    third = 6 * (float(logs[2]) + c + a * b) + 2 * a * a * a
    fourth = 24 * (float(logs[3]) + d + a * c + a * a * b) + 12 * b * b + 6 * (a * a) * (a * a)
    sd = math.sqrt(max(variance, 0.0))
    if not (shape and variance * variance * sd > 0):
        return Moments(mean * unit, sd * unit, math.nan, math.nan)
    return Moments(mean * unit, sd * unit, third / (variance * sd), fourth / (variance * variance))
