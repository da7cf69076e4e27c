"""The least that an event can cost: its two random words and its exponential, and nothing else.

They are drawn as the direct engine draws them, a vector of lanes at a time.
"""

import time

import numba
import numpy as np

from gillespie.engines.direct.lanes import LANES
from gillespie.engines.streams import next_bits, open_stream, past_the_edge, ziggurat
from gillespie.engines.vectors.operations import WIDTH, as_mask, pop_lowest, set_vector, vector_at
from gillespie.engines.vectors.tracing import traced

ROUNDS = 300_000
*_STREAM, _JUMP_BITS, _WAIT_BITS, _WORDS = range(0, 7 * LANES, LANES)


def cost() -> float:
    """CPU seconds for each event."""
    words, waits = np.zeros(_WORDS, dtype=np.uint64), np.zeros(LANES)
    words[:_JUMP_BITS] = np.ravel(open_stream(np.ones(1, dtype=np.uint64), np.arange(LANES)))
    start = time.process_time()
    _draw(words, waits)
    return (time.process_time() - start) / (ROUNDS * LANES)


@numba.njit(error_model="numpy", _nrt=False)  # not cached, as its code is in another package
def _draw(words, waits):
    for _ in range(ROUNDS):
        slow = 0
        for first in range(0, LANES, WIDTH):
            _draw_words(words, first)
        for first in range(0, LANES, WIDTH):
            slow |= _draw_waits(words, waits, first) << first
        while slow:
            lane, slow = pop_lowest(slow)
            waits[lane], stream = past_the_edge(words[_WAIT_BITS + lane], _stream(words, lane))
            _set_stream(words, lane, stream)


@traced
def _draw_words(words, first):
    jump_bits, stream = next_bits(tuple(vector_at(words, word + first) for word in _STREAM))
    wait_bits, stream = next_bits(stream)
    for field, bits in enumerate((*stream, jump_bits, wait_bits)):
        set_vector(words, field * LANES + first, bits)


@traced
def _draw_waits(words, waits, first):
    exponential, is_slow = ziggurat(vector_at(words, _WAIT_BITS + first))
    set_vector(waits, first, exponential)
    return as_mask(is_slow)


@traced
def _stream(words, lane):
    return tuple(words[word + lane] for word in _STREAM)


@traced
def _set_stream(words, lane, stream):
    for word, bits in zip(_STREAM, stream, strict=True):
        words[word + lane] = bits
