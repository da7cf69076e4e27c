"""Random streams: xoshiro256++ keyed by (seed, run), with uniform and exponential draws.

A stream is a tuple of four words, so that a hot loop keeps it in registers. A `next_` draw
returns the advanced stream beside its value. The others advance `stream_state`, an array, in place.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from copolymer.support.compiling import inlined, rarely
from gillespie.engines.arrays import Words as Words
from gillespie.engines.vectors.operations import Bits, Flag, Real, Whole, as_type, row_at, view
from gillespie.engines.vectors.tracing import traced

Stream: TypeAlias = tuple[Bits, Bits, Bits, Bits]

_GOLDEN = 0x9E3779B97F4A7C15
_MIX_1, _MIX_2 = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB

_LAYERS = 256
# Where the tail starts when 256 layers of equal area cover exp(−x) (Marsaglia and Tsang, 2000).
_TAIL = 7.69711747013104972
_ROUNDING = 1e-12  # far more than any in a height


def _layer_widths() -> list[float]:
    area = (_TAIL + 1) * math.exp(-_TAIL)
    widths = [_TAIL + 1, _TAIL]
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return [*widths, 0.0]


_WIDTH = np.array(_layer_widths())
_HEIGHT = np.exp(-_WIDTH)
_ZIGGURAT = np.column_stack([_WIDTH[:-1] * 2.0**-53, _WIDTH[1:]]).ravel()


def _mix(word: Bits) -> Bits:
    """The splitmix64 finaliser, a bijection."""
    word = (word ^ (word >> 30)) * _MIX_1
    word = (word ^ (word >> 27)) * _MIX_2
    return word ^ (word >> 31)


@traced
def open_stream(seed: Bits, run: Whole) -> Stream:
    """A run's stream. Distinct (seed, run) give distinct streams, and both reach every word."""
    key = _mix(view(seed, np.uint64) + _GOLDEN)
    first = _mix(key + _mix(view(run, np.uint64) + _GOLDEN + _GOLDEN))
    second = _mix(first + _GOLDEN) ^ key
    third = _mix(second + _GOLDEN)
    return first, second, third, _mix(third + _GOLDEN)


@traced
def fetch(stream_state: Words) -> Stream:
    """The stream that an array holds."""
    return stream_state[0], stream_state[1], stream_state[2], stream_state[3]


@traced
def store(stream_state: Words, stream: Stream) -> None:
    """Put a stream in an array."""
    stream_state[0], stream_state[1], stream_state[2], stream_state[3] = stream


def _rotate(word: Bits, by: int) -> Bits:
    return (word << by) | (word >> (64 - by))


@traced
def next_bits(stream: Stream) -> tuple[Bits, Stream]:
    """64 random bits."""
    a, b, c, d = stream
    bits = _rotate(a + d, 23) + a
    c, d = c ^ a, d ^ b
    return bits, (a ^ d, b ^ c, c ^ (b << 17), _rotate(d, 45))


@traced
def _next_uniform(stream: Stream) -> tuple[Real, Stream]:
    bits, stream = next_bits(stream)
    return (as_type(bits >> 12, float) + 0.5) * 2.0**-52, stream


@traced
def uniform(stream_state: Words) -> float:
    """A draw strictly between 0 and 1."""
    value, stream = _next_uniform(fetch(stream_state))
    store(stream_state, stream)
    return value


@traced
def ziggurat(bits: Bits) -> tuple[Real, Flag]:
    """An exact exponential with no logarithm, unless it is flagged for `past_the_edge`."""
    scale, edge = row_at(_ZIGGURAT, (bits & (_LAYERS - 1)) * 2, 2)
    value = as_type(bits >> 11, float) * scale
    return value, value >= edge


@traced
def _in_wedge(bits: Bits, share: Real) -> tuple[Flag, Real, Real, Real, Real]:
    """Whether a draw fell in the tail, its value and height, and two bounds on exp(−value)."""
    layer = bits & (_LAYERS - 1)
    (scale, edge), (low, high) = row_at(_ZIGGURAT, layer * 2, 2), row_at(_HEIGHT, layer, 2)
    value = as_type(bits >> 11, float) * scale
    drop = high * (value - edge)
    tangent, parabola = high - drop, high - drop + drop * (value - edge) * 0.5
    return layer == 0, value, low + share * (high - low), tangent - _ROUNDING, parabola + _ROUNDING


@inlined
def past_the_edge(bits: Bits, stream: Stream) -> tuple[float, Stream]:
    """The exponential, for the one draw in 45 that `ziggurat` flags."""
    share, stream = _next_uniform(stream)
    is_tail, value, height, at_least, at_most = _in_wedge(bits, share)
    if is_tail:  # which is an exponential again
        return _TAIL - math.log(share), stream
    if height < at_least or (height < at_most and height < math.exp(-value)):
        return value, stream
    share, stream = _next_uniform(stream)
    return -math.log(share), stream


@inlined
def exponential(stream_state: Words) -> float:
    """A draw with mean 1."""
    bits, stream = next_bits(fetch(stream_state))
    value, is_past = ziggurat(bits)
    if rarely(is_past):
        value, stream = past_the_edge(bits, stream)
    store(stream_state, stream)
    return value
