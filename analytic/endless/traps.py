"""Plants traps in random stretches, and weighs the stretches so that no mean changes.

Where the time has a heavy tail, much of its mean comes from traps too rare to be drawn. So every
other stretch, on average, gets a run of letters that is drawn in proportion to the time that it
would cost. A stretch's weight is then about inverse to its time, and their product has no tail.
"""

import math
from typing import NamedTuple

import numpy as np

from analytic.endless.chain import Chain
from copolymer.support.values import Floats, Integers


class Tilt(NamedTuple):
    """How a trap is drawn: backward, each letter by the word that follows it."""

    chances: Floats  # [letter, word], with a word's first letter as its leading digit
    length: float  # of the mean trap


class Planter:
    """It works on letters as the chain numbers them."""

    def __init__(self, chain: Chain, tilt: Tilt, generator: np.random.Generator) -> None:
        self._chain, self._tilt, self._generator = chain, tilt, generator
        self._letters, self._words = tilt.chances.shape
        size = round(math.log(self._words, self._letters))
        self._digits = self._letters ** np.arange(size)[::-1]
        self._stop = 1 / (1 + tilt.length)
        self._backward, self._bounds = chain.backward, tilt.chances.cumsum(axis=0)[:-1].T

    def planted(self, letters: Integers, others: Integers) -> tuple[Integers, float]:
        """The stretch, with a trap or without, and its weight. `others` is a second draw.

        The weight is 0 if the trap does not fit, or joins letters that never follow each other.
        """
        if self._generator.random() < 0.5:
            end = int(self._generator.integers(1, len(letters) - len(self._digits) + 1))
            start = end - int(self._generator.geometric(self._stop))
            if start < 1:
                return letters, 0.0
            letters = np.concatenate([others[:end], letters[end:]])
            word = int(letters[end : end + len(self._digits)] @ self._digits)
            for site in range(end - 1, start - 1, -1):
                letters[site] = self._bounds[word].searchsorted(self._generator.random(), "right")
                word = (int(letters[site]) * self._words + word) // self._letters
            if not self._backward[letters[start - 1], letters[start]]:
                return letters, 0.0
        return letters, 2 * math.exp(-np.logaddexp(0.0, self._log_odds(letters)))

    def _log_odds(self, letters: Integers) -> float:
        """How much likelier these letters are with a trap than without, over all its places."""
        words = np.correlate(letters[1:], self._digits)
        own = letters[: len(words)]
        plain = self._backward[own, letters[1 : len(words) + 1]]
        # A trap over the sites after i, up to j, has the odds exp(rise[j] − rise[i]).
        rise = np.cumsum(np.log((1 - self._stop) * self._tilt.chances[own, words] / plain))
        # The letter before a trap is drawn with no regard to it.
        starts = np.logaddexp.accumulate(np.log(self._chain.shares[own] / plain) - rise)
        odds = rise[1:] + starts[:-1]
        total = odds.max() + math.log(np.exp(odds - odds.max()).sum())
        return float(total + math.log(self._stop / (1 - self._stop) / len(words)))
