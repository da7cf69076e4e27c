"""The Markov chain that draws an endless template. Independent letters are a special case."""

from typing import NamedTuple

import numpy as np

from copolymer.alphabet import Codes
from copolymer.support.values import Floats, Integers


class Chain(NamedTuple):
    """It is over only those of the model's template letters that go on occurring."""

    letters: Integers  # their places in the model's alphabet
    shares: Floats
    forward: Floats  # [letter, the next one]

    @classmethod
    def of(cls, shares: Floats, transitions: Floats) -> "Chain":
        letters = np.flatnonzero(shares > 0)
        forward = transitions[np.ix_(letters, letters)]
        forward = forward / forward.sum(axis=1, keepdims=True)
        return cls(letters, shares[letters] / shares.sum(), forward)

    @property
    def backward(self) -> Floats:
        """[the letter before, letter]: the chance of the first, given the second."""
        pairs = self.shares[:, np.newaxis] * self.forward
        return pairs / pairs.sum(axis=0)

    @property
    def is_independent(self) -> bool:
        return bool((self.forward == self.forward[0]).all())

    @property
    def rarest(self) -> float:
        """How often, for each site, the rarest letter is met afresh.

        Letters that come in long runs, or that seldom follow one another, are rarer than their
        shares say.
        """
        return float(self.shares.min() * (self.forward / self.shares)[self.forward > 0].min())

    def numbered(self, codes: Codes) -> Integers:
        """From places in the model's alphabet to places among `letters`."""
        places = np.zeros(self.letters.max() + 1, np.intp)
        places[self.letters] = np.arange(len(self.letters))
        return places[codes]

    def cycle(self) -> Codes | None:
        """The sequence that it repeats, if it leaves nothing to chance."""
        if (np.count_nonzero(self.forward, axis=1) > 1).any():
            return None
        order = [0]
        while len(order) < len(self.letters):
            order.append(int(self.forward[order[-1]].argmax()))
        return self.letters[order].astype(np.uint8)
