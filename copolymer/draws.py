"""How a random template is drawn: letter by letter, or as a Markov chain of letters."""

import bisect
import itertools
from typing import Any, NamedTuple

import numpy as np

from copolymer.alphabet import Codes, Letters, checked_letters
from copolymer.labels import by_labels
from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.values import Floats

_DRAWS_AT_ONCE = 2**20
_ROUNDING = 1e-6


class Draw(NamedTuple):
    """The arguments that drew a random template, so that it can be drawn again or without end."""

    composition: tuple[float, ...]
    seed: int
    letters: Letters | None
    # A row for each previous letter. The composition is then the chain's stationary one.
    transitions: tuple[tuple[float, ...], ...] | None = None

    @property
    def name(self) -> str:
        key = "transitions" if self.transitions else "composition"
        return f"random, {key} {np.round(getattr(self, key), 6).tolist()}, seed {self.seed}"

    def codes(self, length: int) -> Codes:
        generator = np.random.Generator(np.random.PCG64(self.seed))
        # The last row stands before the first letter.
        shares = np.array([*(self.transitions or ()), self.composition])
        bounds = (shares.cumsum(axis=1)[:, :-1] / shares.sum(axis=1, keepdims=True)).tolist()

        def after(letter: int, uniform: float) -> int:
            return bisect.bisect_right(bounds[letter], uniform)

        codes = np.empty(length, dtype=np.uint8)
        for start in range(0, length, _DRAWS_AT_ONCE):
            part = codes[start : start + _DRAWS_AT_ONCE]
            uniforms = generator.random(len(part))
            if self.transitions:
                before = int(codes[start - 1]) if start else -1
                part[:] = list(itertools.accumulate(uniforms.tolist(), after, initial=before))[1:]
            else:
                part[:] = np.searchsorted(bounds[0], uniforms, side="right")
        return codes


def checked_draw(composition: Any, transitions: Any, seed: int, letters: Any) -> Draw:
    """The arguments are those of `Template.random`."""
    if composition is not None and transitions is not None:
        raise InputError("transitions fix the composition too. Give only one of them.")
    given = composition if transitions is None else transitions
    labels = list(given.keys()) if hasattr(given, "keys") else []
    if letters is None and labels and all(isinstance(label, str) for label in labels):
        letters = labels
    own = None if letters is None else checked_letters("letters", letters)
    if transitions is not None:
        rows = _checked_transitions(transitions, own)
        return Draw(tuple(_stationary(rows).tolist()), seed, own, tuple(map(tuple, rows.tolist())))
    if composition is None:
        size = len(own) if own else 2
        composition = [1 / size] * size
    shares = values.finite("composition", by_labels("composition", composition, ("letters", own)))
    if shares.ndim != 1 or shares.min() < 0 or abs(shares.sum() - 1) > _ROUNDING:
        raise InputError(
            f"composition = {shown(shares)} is not a list of shares. "
            "Give one share for each letter, none negative, that add up to 1."
        )
    return Draw(tuple(shares.tolist()), seed, own)


def _checked_transitions(given: Any, letters: Letters | None) -> Floats:
    rows = values.finite("transitions", by_labels("transitions", given, ("letters", letters)))
    size = len(letters) if letters else len(np.atleast_1d(rows))
    if rows.shape != (size, size):
        raise InputError(
            f"transitions = {shown(rows)} is no table of {size} × {size}. Give a row for each "
            "previous letter, with the chance of each next letter."
        )
    checked_letters("transitions", None, size)
    values.refuse_where("transitions", rows, rows < 0, "is negative. Give a chance from 0 to 1.")
    for row in np.flatnonzero(abs(rows.sum(axis=1) - 1) > _ROUNDING):
        raise InputError(
            f"transitions[{row}] adds up to {rows[row].sum():.7g}. Each row is for one previous "
            "letter, so make it add up to 1."
        )
    return rows


def _stationary(transitions: Floats) -> Floats:
    """The long-run shares, by Grassmann, Taksar and Heyman's elimination, which never subtracts."""
    size = len(transitions)
    reaches = np.linalg.matrix_power((transitions > 0) | np.eye(size, dtype=bool), size)
    lasting = reaches.all(axis=0)
    if not lasting.any():
        raise InputError(
            "transitions part the letters into groups that never lead to each other, so the first "
            "letter would decide the composition. Give a chance of passing between them."
        )
    rows = transitions[np.ix_(lasting, lasting)]
    for last in range(len(rows) - 1, 0, -1):
        rows[:last, last] /= rows[last, :last].sum()
        rows[:last, :last] += np.outer(rows[:last, last], rows[last, :last])
    weights = np.ones(len(rows))
    for letter in range(1, len(rows)):
        weights[letter] = weights[:letter] @ rows[:letter, letter]
    shares = np.zeros(size)
    shares[lasting] = weights / weights.sum()
    return shares
