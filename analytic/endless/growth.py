"""Whether the copy grows on an endless template, and how deep its traps are.

Where growth is slow, the backward pass is linear: each site multiplies v by its matrix of gains.
Let Z_n be the size of the product over n sites, and Λ(θ) = lim ln E[Z_n^−θ] / n over templates.
The copy grows if the *drift*, lim ln Z_n / n, is positive. The time at a site goes as 1 / v, so its
tail is t^−γ, where Λ(γ) = 0, and its mean is finite if Λ(1) < 0.

The factor by which one site changes the size of v depends on the direction of v, and so on the
next few letters, a *word*. Then exp Λ is the largest eigenvalue of a matrix over words. Words of
one letter are exact if each gain is a factor for the previous pair times one for the new pair, as
in `stc`, `ntc` and `proofreading`. Otherwise the error falls geometrically with their length.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic.analyses.coarse_model import propensities
from analytic.analyses.equilibrium import landscape
from analytic.analyses.gains import log_gains
from analytic.endless.chain import Chain
from analytic.endless.stretches import Source, laid_out
from analytic.endless.traps import Tilt
from copolymer.model import Model
from copolymer.support.values import Floats

# Finite stand-ins for ±inf, such that a step that is never taken outweighs one never undone.
_NEVER_UNDONE, _NEVER_TAKEN = 1e6, -1e9
_LEAST_DRIFT = 1e-11  # below this it is rounding error
_LARGEST_DRIFT = 1e3  # above this it comes from a stand-in
_LEVEL = 1e-8  # a loop of words that loses less than this is no trap
_MOST_WORDS, _MOST_CELLS = 256, 10**7
_LARGEST_EXPONENT = 1e6
_LIGHT_TAIL = 4  # from this exponent on, plain draws find the traps that matter
_DEEPEST_TRAP, _LONGEST_TRAP = 10, 100  # of those planted, on average: in kT, and in sites
_FADED = 30  # an influence of e^−30 is none


class Growth(NamedTuple):
    drift: float  # in kT for each site
    mean_drift: float  # −Λ(1), which is positive if the mean time is finite
    reach: float = math.inf  # the number of sites ahead that can be felt
    exponent: float | None = None
    exponent_error: float = 0.0  # what the last lengthening of the words changed
    tilt: Tilt | None = None  # if the time has a mean, and a heavy tail

    @property
    def grows(self) -> bool:
        return self.drift > _LEAST_DRIFT

    @property
    def has_velocity(self) -> bool:
        return self.grows and self.mean_drift > _LEAST_DRIFT

    @property
    def power(self) -> float:
        """The length of the copy goes as this power of time."""
        return min(self.exponent or 1.0, 1.0) if self.grows else 0.0

    def drives(self, drive: float) -> tuple[float, float] | tuple[None, None]:
        """Those at which growth starts and the velocity leaves 0, given the present one.

        Every gain goes as exp(drive). If a step is never undone, no drive stops the copy.
        """
        if not (math.isfinite(drive) and abs(self.drift) < _LARGEST_DRIFT):
            return None, None
        return drive - self.drift, drive - min(self.mean_drift, self.drift)


def repeated_growth(model: Model, source: Source, period: int) -> Growth:
    """A repeated sequence has no trap longer than its period, and so no tail."""
    sites = period * math.ceil(2**12 / period)
    heights = landscape(*laid_out(model, source(2 * sites)))
    is_final = heights[-1] == -math.inf
    drift = math.inf if is_final else float(heights[sites] - heights[-1]) / sites
    return Growth(drift, drift, period + _FADED / max(drift, _LEAST_DRIFT))


def random_growth(model: Model, chain: Chain) -> Growth:
    gains = _gains(model, chain)
    *shorter, words = _lengthening_words(gains, chain)
    drift, mean_drift = words.drift, -words.log_moment(1.0)
    if drift <= _LEAST_DRIFT:
        return Growth(drift, mean_drift)
    exponent, error = words.exponent(), 0.0
    if exponent is not None and shorter and not words.is_exact:
        error = abs(exponent - (shorter[-1].exponent() or 0.0))
    # The chance that n sites pass an influence on is at most exp(n · Λ(θ)), for any θ ≤ 1.
    fading = -words.log_moment(min(1.0, (exponent or math.inf) / 2))
    tilt = words.tilt() if exponent is not None and 1 < exponent < _LIGHT_TAIL else None
    return Growth(drift, mean_drift, _FADED / max(fading, _LEAST_DRIFT), exponent, error, tilt)


def _gains(model: Model, chain: Chain) -> Floats:
    """[previous template letter, template letter, previous copy letter, copy letter], as logs."""
    letters, copy_letters = pair = model.description.pair
    tables = np.stack([log_gains(means)[0] for means in propensities(model.petal, pair)])
    tables = np.clip(tables, _NEVER_TAKEN, _NEVER_UNDONE).swapaxes(1, 2)
    whole = np.broadcast_to(tables, (letters, letters, tables.shape[2], copy_letters))
    return whole[np.ix_(chain.letters, chain.letters)]


class _Words:
    """The step of the backward pass from each word to the one that starts a site earlier.

    Tables are [the letter before the word, word]. A word's first letter is its leading digit.
    """

    def __init__(self, shares: Floats, chances: Floats, growth: Floats, is_exact: bool) -> None:
        letters, count = chances.shape
        self.drift = float((shares * chances * growth).sum())
        self.is_exact, self._chances = is_exact, chances
        self._word = np.arange(count)
        self._earlier = (np.arange(letters)[:, np.newaxis] * count + self._word) // letters
        self._loss = np.where(shares * chances > 0, -growth, -np.inf)
        self._has_traps = self._level()

    def _level(self) -> bool:
        """Take out of the losses what cancels round every loop. True if some loop still loses.

        This is Bellman and Ford's search. It keeps the powers in `log_moment` within range.
        """
        depth = np.zeros(len(self._word))
        for _ in range(len(depth) + 1):
            before = depth.copy()
            np.maximum.at(depth, self._earlier, before + self._loss)
        self._loss += depth - depth[self._earlier]
        return bool((depth - before).max() > _LEVEL)

    def log_moment(self, power: float) -> float:
        """Λ at this power."""
        radius = np.abs(np.linalg.eigvals(self._matrix(power))).max()
        return float(power * self._loss.max() + math.log(radius)) if radius else -math.inf

    def _matrix(self, power: float) -> Floats:
        """[earlier word, word], in units of the greatest loss."""
        matrix, loss = np.zeros((len(self._word),) * 2), self._loss - self._loss.max()
        matrix[self._earlier, self._word] = self._chances * np.exp(power * loss)
        return matrix

    def tilt(self) -> Tilt:
        """The letters as they occur in the traps that make up the mean time."""
        matrix = self._matrix(1.0)
        roots, vectors = np.linalg.eig(matrix.T)
        worth = np.abs(vectors[:, roots.real.argmax()])
        chances = matrix[self._earlier, self._word] * worth[self._earlier]
        # A little of the plain chances keeps every stretch possible.
        chances = chances / np.maximum(chances.sum(axis=0), 1e-300) + 1e-3 * self._chances
        decay = -self.log_moment(1.0)
        deepening = (self.log_moment(1.01) + decay) / 0.01
        length = 1 / max(decay, deepening / _DEEPEST_TRAP, 1 / _LONGEST_TRAP)
        return Tilt(chances / chances.sum(axis=0), length)

    def exponent(self) -> float | None:
        if not self._has_traps:
            return None
        from scipy.optimize import brentq

        def slope(power: float) -> float:
            return self.log_moment(power) / power if power else -self.drift

        high = 1.0
        while slope(high) < 0:
            high *= 2
            if high > _LARGEST_EXPONENT:
                return None
        return float(brentq(slope, 0.0, high, xtol=1e-10))


def _lengthening_words(gains: Floats, chain: Chain) -> Iterator[_Words]:
    """Words of one letter, then two, until they are exact or too many."""
    letters, shares = len(chain.shares), chain.shares
    ahead = _log_sum(gains, axis=3) + np.where(chain.forward > 0, 0.0, -np.inf)[..., np.newaxis]
    direction = _log_sum(ahead, axis=1)  # [word, copy letter], ln v
    direction -= _log_sum(direction, axis=1)[:, np.newaxis]
    while True:
        count = len(shares)
        first = np.arange(count) // (count // letters)
        longer = np.stack([_log_sum(g[first] + direction[:, np.newaxis], axis=2) for g in gains])
        growth = _log_sum(longer, axis=2)
        longer = (longer - growth[..., np.newaxis]).reshape(letters * count, -1)
        chances = chain.backward[:, first]
        longer_shares = (chances * shares).ravel()
        change = np.abs(longer - direction.repeat(letters, axis=0))[longer_shares > 0]
        # The logarithm of a v that is 0 is a stand-in, whose changes mean nothing.
        is_exact = bool(((change < 1e-9) | (longer[longer_shares > 0] < _NEVER_TAKEN / 2)).all())
        yield _Words(shares, chances, growth, is_exact)
        if is_exact or len(longer) > _MOST_WORDS or count * gains.size > _MOST_CELLS:
            return
        direction, shares = longer, longer_shares


def _log_sum(logs: Floats, axis: int) -> Floats:
    return np.asarray(np.logaddexp.reduce(logs, axis=axis))
