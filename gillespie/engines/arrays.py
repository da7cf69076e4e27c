"""The types of the arrays that kernels take, and how a thread's own arrays are allocated."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Words: TypeAlias = NDArray[np.uint64]
Int64s: TypeAlias = NDArray[np.int64]
# Whole numbers in the direct engine, and doubles in the leap engine, whose counts pass 2^63.
Counts: TypeAlias = NDArray[np.int64 | np.float64]

_LINE = 16  # words in the longest cache line


def padded(size: int, dtype: DTypeLike = float) -> NDArray[Any]:
    """Zeros that start on a cache line, and share none with the arrays of another thread."""
    room = np.empty(size + 3 * _LINE, dtype=dtype)
    first = _LINE + -(room.__array_interface__["data"][0] // 8) % _LINE
    zeros = room[first : first + size]
    # A page of `np.zeros` that is added to faults twice, for the read and the write.
    zeros.view(np.uint8).fill(0)
    return zeros
