"""The means for each site of an endless random template, from independent stretches of it.

A plain average converges slowly, and for γ ≤ 2 its standard error means nothing: the mean time
rests on traps too rare to be drawn. So each stretch also gives *controls*, sums whose mean is known
to be 0, and the estimate is the intercept of a regression on them.

A control counts how much more often than expected one letter stands before another, each time with
a weight that depends only on the sites ahead. With the weight 1, it removes the luck of the
composition. With the weight 1 / v, it removes the traps: deep in one, 1 / v is multiplied at each
site by a factor that the letters set, so the time in the trap is a sum of such controls plus a
bounded rest. What the controls miss of the deepest traps is found by planting some. Where the
backward pass is linear throughout, as with one copy letter, there is no rest and the intercept is
exact.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analytic.endless.chain import Chain
from analytic.endless.setting import Endless
from analytic.endless.stretches import Margins, Stretch, means_of, solve_within
from analytic.endless.traps import Planter
from analytic.solution import Solution
from analytic.solver.wide import as_floats
from copolymer.support.values import Flags, Floats, Integers

FIRST_SITES = 2**10  # of each stretch, between its margins
MOST_SITES = 2 * 10**9  # in all, which takes minutes
_CHEAP_SITES = 2 * 10**6
_LONGEST_STRETCH = 2**14
_LEAST_BATCHES, _BATCHES_WITH_TRAPS = 60, 180  # and two more for each control
_MOST_LETTERS_PAIRED = 4
# A regression learns nothing sound about what it has seen less often than this.
_OFTEN = 200
_ROUNDING = 1e-13


class Estimates(NamedTuple):
    means: Floats
    errors: Floats
    sites: int
    is_precise: bool


def estimate(
    endless: Endless,
    chain: Chain,
    margins: Margins,
    wanted: tuple[str, ...],
    precision: float,
) -> Estimates:
    """Add a stretch to each of a fixed number of batches, until the errors are small enough."""
    sites = max(FIRST_SITES, sum(margins) // 4)
    least = _least_sites(chain)
    assured = max(_LEAST_BATCHES * sites, least if least <= MOST_SITES else 0)
    # With many letters and no traps, the controls for traps cost more than they save.
    is_worthwhile = len(chain.letters) <= _MOST_LETTERS_PAIRED or bool(endless.growth.exponent)
    controls = _Controls(chain, assured, "time" in wanted and is_worthwhile)
    fewest = _LEAST_BATCHES if endless.growth.tilt is None else _BATCHES_WITH_TRAPS
    batches = fewest + 2 * controls.count
    longest = max(sites, _LONGEST_STRETCH)
    # A free energy may be near 0, so below 1 kT its precision is absolute.
    floor = np.array([float(name == "free_energy") for name in wanted])
    draw = _weighted_source(endless, chain)
    totals, sums = np.zeros((batches, len(wanted))), np.zeros((batches, controls.count + 1))
    done = 0
    while True:
        for batch in range(batches):
            stretch, weight = draw(sites + sum(margins))
            sums[batch, -1] += sites * (weight - 1)
            if weight:
                solution = solve_within(endless.model, stretch, margins)
                totals[batch] += weight * sites * means_of(solution, wanted)
                sums[batch, :-1] += weight * controls.of(solution)
        done += batches * sites
        is_finite = np.isfinite(totals).all(axis=0)
        means, errors = _intercepts(np.where(is_finite, totals * (batches / done), 0.0), sums)
        allowed = precision * np.maximum(np.abs(means), floor)
        excess = np.divide(errors, allowed, out=np.zeros(len(wanted)), where=errors > 0).max()
        needed = max(done * excess**2, least)
        is_hopeless = needed > MOST_SITES and done >= max(assured, batches * _LONGEST_STRETCH)
        if needed <= done or is_hopeless:
            is_exact = (errors < _ROUNDING * np.abs(means)) & (done >= least)
            return Estimates(
                np.where(is_finite, means, np.inf),
                np.where(is_exact, 0.0, errors),
                done,
                needed <= done,
            )
        sites = math.ceil(np.clip((1.2 * needed - done) / batches, FIRST_SITES, longest))


def _least_sites(chain: Chain) -> float:
    """Enough to meet each letter often, and if that is cheap, each run of three letters."""
    of_letters = _OFTEN / chain.rarest
    if len(chain.letters) > _MOST_LETTERS_PAIRED:
        return of_letters
    of_runs = _OFTEN / (chain.shares.min() * chain.forward[chain.forward > 0].min() ** 2)
    return max(of_letters, min(float(of_runs), _CHEAP_SITES))


def _weighted_source(endless: Endless, chain: Chain) -> Callable[[int], tuple[Stretch, float]]:
    if endless.growth.tilt is None:
        return lambda sites: (endless.source(sites), 1.0)
    planter = Planter(chain, endless.growth.tilt, endless.generator)

    def draw(sites: int) -> tuple[Stretch, float]:
        plain = (chain.numbered(endless.source(sites).codes) for _ in range(2))
        letters, weight = planter.planted(*plain)
        return Stretch(chain.letters[letters].astype(np.uint8)), weight

    return draw


class _Controls:
    """Sums over a stretch's region that have a mean of 0, fit for a sample of so many sites."""

    def __init__(self, chain: Chain, sites: float, for_traps: bool) -> None:
        self._chain, self._is_paired = chain, len(chain.letters) <= _MOST_LETTERS_PAIRED
        expected = sites * chain.shares[:, np.newaxis] * chain.forward
        if not self._is_paired:
            expected = np.where(expected > 0, expected.sum(axis=1, keepdims=True), 0.0)
        # For each weight, the pairs that are counted. 1 / v depends on the next letter too.
        counts = [expected, expected * chain.forward[chain.forward > 0].min()]
        self._common = [count >= _OFTEN / 4 for count in counts[: 1 + for_traps]]
        self._backward = chain.backward
        self.count = sum(len(self._sums(np.zeros(2, np.intp), np.ones(2), c)) for c in self._common)

    def of(self, solution: Solution) -> Floats:
        first, last = solution.network.region
        # Each length from the one before the region to its last, with its last two letters.
        codes = self._chain.numbered(solution.network.template_codes[first - 3 : last])
        pairs = codes[:-1] * len(self._chain.letters) + codes[1:]
        sums = [self._sums(pairs, np.ones(len(pairs)), self._common[0])]
        for is_common in self._common[1:]:
            escape = solution._passes.escape[first - 1 : last + 1]
            weights = 1 / as_floats(escape[..., 0], escape[..., 1]).sum(axis=1)
            sums.append(self._sums(pairs, weights, is_common))
        return np.concatenate(sums)

    def _sums(self, pairs: Integers, weights: Floats, is_common: Flags) -> Floats:
        """The surplus of each pair, and then its weight at the far edge less that at the near."""
        shape, cells = is_common.shape, is_common.size
        seen = np.bincount(pairs[1:], weights[1:], cells).reshape(shape) * is_common
        chances = self._backward * is_common
        surplus = seen - chances / np.maximum(chances.sum(axis=0), 1e-300) * seen.sum(axis=0)
        edges = np.bincount(pairs[[0, -1]], weights[[0, -1]] * (-1, 1), cells).reshape(shape)
        if self._is_paired:
            return np.append(surplus[1:], edges)
        return np.concatenate([surplus.sum(axis=1), edges.sum(axis=0)])


def _intercepts(values: Floats, controls: Floats) -> tuple[Floats, Floats]:
    """For each column of values, its fit at controls of 0, and that fit's jackknife error."""
    spread = controls.std(axis=0)
    controls = controls[:, spread > 0] / spread[spread > 0]
    design = np.column_stack([np.ones(len(values)), controls])
    # A control that only repeats earlier ones may differ from them by events too rare to have been
    # drawn. Its mean in the sample is then far from 0, and it would take a part of the intercept.
    is_new = np.abs(np.linalg.qr(design).R.diagonal()) > 1e-9 * np.sqrt(len(design))
    design = design[:, is_new]
    inverse = np.linalg.pinv(design)
    fit = inverse @ values
    leverage = np.einsum("ij,ji->i", design, inverse)
    shifts = (inverse[0] / np.maximum(1 - leverage, 1e-6))[:, np.newaxis] * (values - design @ fit)
    return fit[0], np.sqrt((shifts**2).sum(axis=0))
