"""Finds the least sum of squares, and the ends of an interval around it, through SciPy."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from copolymer.support.values import Flags, Floats

# The search for an end overshoots a straight line by this factor, and grows at most by the other.
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 5.0
_FAR = 10.0  # distances are cut off here, so that an infinite one can be interpolated


class Minimum(NamedTuple):
    """Where a search ended."""

    point: Floats
    residuals: Floats
    slopes: Floats  # [residual, coordinate]
    converged: bool
    at_bound: Flags  # [coordinate]

    @property
    def misfit(self) -> float:
        return float(self.residuals @ self.residuals)


def minimise(
    residuals: Callable[[Floats], Floats],
    start: ArrayLike,
    bounds: tuple[ArrayLike, ArrayLike] = (-math.inf, math.inf),
    *,
    slopes: Callable[[Floats], Floats] | None = None,
    tolerance: float = 1e-10,
    most_steps: int | None = None,
) -> Minimum:
    """The local minimum of the sum of squared residuals that is reached from `start`.

    Coordinates should have a scale of about 1, as logarithms do. A point whose residuals are not
    finite is backed away from. Without `slopes`, they are taken by differences. The search ends
    once a step lowers the sum by less than the share `tolerance`.
    """
    from scipy import optimize

    options: dict[str, Any] = {
        "bounds": bounds,
        "jac": slopes or "2-point",
        # Reflection copes better with parameters that the data leave open, but one has a box.
        "method": "trf" if np.size(start) > 1 else "dogbox",
        "ftol": tolerance,
        "xtol": 1e-12,
        "gtol": 1e-12,
        "max_nfev": most_steps,
    }
    found = optimize.least_squares(residuals, np.asarray(start, float), **options)
    return Minimum(found.x, found.fun, np.asarray(found.jac), found.success, found.active_mask != 0)


def descend(
    residuals: Callable[[float], Floats],
    slopes: Callable[[], Floats],
    start: float,
    first_stride: float,
    most_steps: int,
) -> float:
    """A rough minimum along one coordinate. `slopes` are those at the best point so far.

    It runs in MINPACK's own loop, since the Python in `minimise` takes as long as a small solve.
    """
    from scipy import optimize

    options: dict[str, Any] = {
        # MINPACK writes into the arrays that it is given.
        "func": lambda offset: residuals(start + float(offset[0])).copy(),
        "Dfun": lambda _: slopes()[:, np.newaxis].copy(),
        "ftol": 1e-4,
        "maxfev": most_steps,
        "factor": first_stride,
        "diag": [1.0],
    }
    # With the full output, reaching the last step earns no warning.
    return start + float(optimize.leastsq(x0=[0.0], full_output=True, **options)[0][0])


def crossing(
    distance: Callable[[float], float], guess: float, most: float, tolerance: float = 1e-6
) -> float:
    """The reach at which a distance that is below 1 at the reach 0 rises to 1.

    It is infinite if that does not happen by `most`, and otherwise right to the share `tolerance`.
    The search is quickest for a distance that grows in step with the reach, such as the root of
    the rise in χ².
    """
    from scipy import optimize

    @functools.cache
    def excess(reach: float) -> float:
        found = min(distance(reach), _FAR) - 1
        return 0.0 if reach and abs(found) < tolerance * -excess(0.0) else found

    inner, outer = 0.0, min(guess, most)
    while excess(outer) < 0:
        if outer >= most:
            return math.inf
        risen = max(1 - excess(outer) / excess(0.0), 1e-9)
        inner, outer = outer, min(outer * min(_LEAST_GROWTH / risen, _MOST_GROWTH), most)
    return float(optimize.brentq(excess, inner, outer, xtol=1e-300, rtol=tolerance, disp=False))
