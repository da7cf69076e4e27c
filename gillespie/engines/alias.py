"""Alias tables, with which one random number picks among any number of outcomes."""

from __future__ import annotations

import numpy as np

from copolymer.support.values import Floats, Integers


def pack(mass: Floats, width: int) -> tuple[Floats, Integers, Integers]:
    """Pack each row's masses into cells of size 1, with two outcomes in each.

    `mass` is [row, outcome]. Each row sums to `width`, with at most `width` + 1 masses above 0.
    Each [row, cell] gets the share of its first outcome, that outcome, and the second. A cell takes
    the whole of the smallest mass left, so rare outcomes suffer no rounding.
    """
    used = np.flatnonzero(mass.any(axis=0) | (np.arange(mass.shape[1]) == 0))
    left = np.ascontiguousarray(mass.T[used])
    rows, outcomes = np.arange(len(mass)), np.arange(len(used), dtype=np.int16)[:, np.newaxis]

    def first(flags: Integers) -> Integers:
        """As `argmax(axis=0)`, which is slow along a short axis."""
        return len(used) - 1 - (flags * outcomes[::-1]).max(axis=0)

    share = np.zeros((width, len(mass)))
    picks = np.zeros((2, width, len(mass)), dtype=np.int16)
    waiting = left > 0
    for cell in range(width):
        sizes = np.where(waiting, left, -np.inf)
        largest = first(sizes == sizes.max(axis=0))
        others = waiting & (outcomes != largest)
        sizes = np.where(others, left, np.inf)
        least = sizes.min(axis=0)
        smallest = first(sizes == least)
        # With cells to spare, the largest mass fills one alone.
        paired = (least <= 1) | (others.sum(axis=0) >= width - cell)
        share[cell] = np.where(paired, least.clip(0, 1), 0)
        picks[:, cell] = np.where(paired, smallest, largest), largest
        if cell + 1 < width:
            waiting[smallest[paired], rows[paired]] = False
            left[largest, rows] -= 1 - share[cell]
    return share.T, used[picks[0].T], used[picks[1].T]
