"""The test of a count of events against the count that its rate and its time open imply.

If events come at rate k, then exp(θ N − (e^θ − 1) k t) is a martingale for every θ, and so is its
average over a prior for the factor e^θ. By Ville's inequality, one over that average is a p-value
wherever the counting stops.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from copolymer.support.values import Floats
from validation.checks.p_values import Cells

# Gamma priors, by shape and rate. The first are centred on 1, with widths from 300% to 0.03%. The
# last are for events that should hardly happen at all.
_SHAPES = np.array([*10.0 ** np.arange(-1, 8), 1, 1])
_RATES = np.array([*10.0 ** np.arange(-1, 8), 1e-4, 1e-8])
_BISECTIONS, _WIDEST = 32, 80.0


def _log_evidence(count: Any, expected: Any) -> Floats:
    count, expected = (np.asarray(x)[..., np.newaxis] for x in (count, expected))
    each = (
        special.gammaln(_SHAPES + count)
        - special.gammaln(_SHAPES)
        - _SHAPES * np.log1p(expected / _RATES)
        - count * np.log(_RATES + expected)
        + expected
    )
    return np.logaddexp.reduce(each, axis=-1) - math.log(len(_SHAPES))


def allowed_expectations(count: Any, level: float) -> tuple[Floats, Floats]:
    """The least and the greatest expected count that a count does not refute."""
    count = np.asarray(count, dtype=float)
    centre, way = np.maximum(count, 1e-3), np.array([-1, 1]).reshape(2, *[1] * count.ndim)
    inside, outside = np.zeros((2, *count.shape)), np.full((2, *count.shape), _WIDEST)
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        refuted = _log_evidence(count, centre * np.exp(way * middle)) > -math.log(level)
        inside, outside = np.where(refuted, inside, middle), np.where(refuted, middle, outside)
    low, high = centre * np.exp(way * outside)
    return low * (count > 0), high


@dataclass(frozen=True)
class Counts(Cells):
    """`theory` is in any unit, and `simulation` is that times the count over the expected one."""

    count: Floats
    least: Floats
    most: Floats
    method = "martingale of a count"

    def interval(self, cell: Any, level: float) -> tuple[Any, Any]:
        low, high = allowed_expectations(self.count[cell], level)
        with np.errstate(all="ignore"):
            ends = np.nan_to_num(low / self.most[cell]), high / self.least[cell]
            return ends[0] * self.theory[cell], ends[1] * self.theory[cell]


def count_test(count: Floats, least: Floats, most: Floats, theory: Floats | None = None) -> Counts:
    """Tests counts whose expected values are known to lie in a range."""
    nearest, middle = np.clip(count, least, most), (least + most) / 2
    with np.errstate(all="ignore"):
        p_value = np.exp(-_log_evidence(count, nearest))
        residual = np.sign(count - nearest) * np.sqrt(2 * np.abs(special.kl_div(count, nearest)))
        simulation = count if theory is None else theory * count / middle
    shown = middle if theory is None else theory
    return Counts(shown, simulation, np.nan_to_num(residual), p_value, count, least, most)
