"""Numbers of unlimited range, as (mantissa, k) for mantissa × 2^(256·k).

Below equilibrium, rates of escape underflow a double and times overflow it. k changes rarely, so
these cost little more than doubles, and unlike logarithms they lose no digits.

A mantissa is zero or positive, but for a complex killing rate, which makes it complex. An array of
such numbers holds k as a complex number too, and `.real` reads it from either kind.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from copolymer.support.compiling import inlined, rarely
from copolymer.support.values import Floats

Number: TypeAlias = Any  # a float or a complex number: numba compiles a kernel for each
Numbers: TypeAlias = NDArray[Any]
Wide: TypeAlias = tuple[Number, float]

_BITS = 256
_UNIT, _HIGH, _LOW = 2.0**_BITS, 2.0 ** (_BITS // 2), 2.0 ** -(_BITS // 2)
_FAR = 9  # this many units take any double out of range
_FOURTH_ROOTS = 2.0 ** (_BITS // 4 * np.arange(-_FAR, _FAR + 1))  # of 2^(256·k)


@inlined
def to_float(mantissa: Number, k: float) -> Number:
    if rarely(k != 0):
        if not -_FAR < k < _FAR:
            return mantissa * math.inf if k > 0 and mantissa != 0 else 0.0
        root = _FOURTH_ROOTS[_FAR + int(k)]
        return mantissa * root * root * root * root
    return mantissa


@inlined
def add(left: Wide, right: Wide) -> Wide:
    if rarely(left[1] != right[1]):
        if left[0] == 0 or (left[1] < right[1] and right[0] != 0):
            left, right = right, left
        return left[0] + to_float(right[0], right[1] - left[1]), left[1]
    return left[0] + right[0], left[1]


@inlined
def balanced(number: Wide) -> Wide:
    mantissa, k = number
    size = abs(mantissa.real) + abs(mantissa.imag)
    while rarely((size > _HIGH) | (size < _LOW)) and 0 < size < math.inf:
        factor, k = (1 / _UNIT, k + 1) if size > 1 else (_UNIT, k - 1)
        mantissa, size = mantissa * factor, size * factor
    return mantissa, k


@inlined
def leaving_rate(escape: Wide, other: Number) -> Wide:
    """`escape` + `other`, as a divisor: the rate at which a state is left for good."""
    if other == 0 and escape[0] != 0:
        return escape
    # A state with no way out is one that no run enters.
    return other + to_float(escape[0], escape[1]) if other else 1.0, 0.0


def log(mantissa: float, k: float) -> float:
    return math.log(mantissa) + k * _BITS * math.log(2) if mantissa else -math.inf


def as_floats(mantissa: Floats, k: Floats) -> Floats:
    with np.errstate(over="ignore", under="ignore"):
        return np.ldexp(mantissa, np.clip(k, -_FAR, _FAR).astype(np.int32) * _BITS)


def as_float(mantissa: float, k: float) -> float:
    try:
        return math.ldexp(mantissa, int(k) * _BITS)
    except (OverflowError, ValueError):
        return math.inf
