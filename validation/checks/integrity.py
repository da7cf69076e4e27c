"""Checks that the runs are distinct, and that each one's columns fit together."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analytic.solution import Solution
from copolymer.support.values import Floats, Integers
from validation.checks.inputs import Expected, Finding, Observed, Skip
from validation.checks.p_values import Cells, binomial_test, normal_score

_NEIGHBOURS = 10
_MARGIN = 2.0
_HEAPS = 2.0  # such as the one at zero
_SHORTEST_STRETCH, _LONGEST_STRETCH = 16, 1024
_NARROW = 0.04  # of the runs, in two bins of time
_SAME_BIN = 0.7  # which allows one bin to be four times as likely as the next

# What a failure of each check shows. No rate is to blame for these.
FAULTS = {
    "repeated runs": "Some runs repeat others, as when waits are fixed or workers share a seed.",
    "clock reset": "Each time includes those before it: the clock is not reset between runs.",
    "errors match copies": "The column errors is not the count of wrong letters in the copies.",
}


class _Sign(NamedTuple):
    allowed: float
    seen: float
    p_value: float


class _Ties(Cells):
    method = "bound on chance repeats"


class _Repeats(Cells):
    method = "Markov's bound"


def repeated_runs(observed: Observed, expected: Expected) -> Finding:
    """Runs that share a random stream are alike in every column.

    Unrounded times show it by any tie. Rounded ones tie by chance, so further signs are sought.
    """
    signs = {}
    if observed.copy_labels is None or "time" in observed.columns:
        signs["ties in time"] = ties_in(observed.column("time"))
    if observed.ensemble is None:
        rows = _row_labels(observed)
        signs["rows that each come several times"] = _multiples(rows)
        signs["rows in a stretch that comes again"] = _stretch(rows)
        if observed.copy_labels is not None and "time" in observed.columns:
            signs["equal copies at equal times"] = _twins(
                observed.copy_labels, observed.column("time")
            )
    allowed, seen, p_value = np.array([*signs.values()], dtype=float).T
    excess = np.maximum(seen - allowed, 0) / np.sqrt(np.maximum(allowed, 1))
    cells = _Ties(allowed, seen, np.minimum(excess, np.abs(normal_score(p_value))), p_value)
    return Finding(cells, [*signs].__getitem__, is_limit=True)


def ties_in(all_times: Floats) -> _Sign:
    """How many times are held by several runs, beside what rounding allows."""
    times, counts = np.unique(all_times, return_counts=True)
    # Values are counted, and not runs, because rounding can heap many runs on one value.
    tied, allowed = int((counts > 1).sum()), _ties_from_rounding(times, counts)
    if len(times) == 1:
        tied = len(all_times) - 1
    return _Sign(allowed, tied, float(special.gammainc(tied, allowed)) if tied else 1.0)


def _row_labels(observed: Observed) -> Integers:
    """A number for each row, which equal rows share. It rises with the first column."""
    columns = [*observed.columns.values()]
    if observed.copy_labels is not None:
        columns.append(observed.copy_labels.astype(float))
    labels = np.zeros(observed.runs, dtype=np.int64)
    for column in columns:
        if labels.max() == observed.runs - 1:  # all rows differ already
            break
        values, places = np.unique(column, return_inverse=True)
        labels = np.unique(labels * len(values) + places, return_inverse=True)[1]
    return labels


def _multiples(rows: Integers) -> _Sign:
    """If k workers share a seed, each row comes a multiple of k times, in whatever order.

    A Poisson count that is not 0 is a multiple of k with a chance of at most 1 / k. Fixing the
    number of runs at n raises the chance of any event by a factor of at most e √n.
    """
    counts = np.bincount(rows)
    workers = np.unique([2, 3, 5, 7, max(np.gcd.reduce(counts), 2)])
    seen = (counts % workers[:, np.newaxis] == 0).sum(axis=1)
    chances = special.bdtrc(seen - 1, len(counts), 1 / np.minimum(workers, 7))
    best = chances.argmin()
    p_value = 5 * math.e * math.sqrt(len(rows)) * chances[best]
    return _Sign(len(counts) / workers[best], seen[best], min(p_value, 1.0))


def _stretch(rows: Integers) -> _Sign:
    """Some workers may share a seed and others not. Then a stretch of rows comes again.

    Given its rows, each order of a stretch is equally likely. Tables may be partly sorted, so only
    a stretch that goes up and down counts, and for the square root of its number of orders.
    """
    import pandas as pd

    def scrambled(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
        return pd.util.hash_array(words + np.uint64(1))

    hashes, length, best = scrambled(rows.astype(np.uint64)), 1, _Sign(0, 0, 1.0)
    while 4 * length <= len(rows) and length < _LONGEST_STRETCH:
        hashes = scrambled(scrambled(hashes[:-length]) + hashes[length:])
        length *= 2
        if length < _SHORTEST_STRETCH:
            continue
        again = np.flatnonzero(pd.Series(hashes).duplicated())
        if not len(again):
            break
        for start in again[:: len(again) // 20 + 1]:
            stretch = rows[start : start + length]
            rises, falls = (np.diff(stretch) > 0).sum(), (np.diff(stretch) < 0).sum()
            if min(rises, falls) >= (rises + falls) / 3:
                counts = np.unique(stretch, return_counts=True)[1]
                orders = special.gammaln(length + 1) - special.gammaln(counts + 1).sum()
                p_value = 4 * len(rows) ** 2 * math.exp(-orders / 2)
                best = _Sign(0, length, p_value) if p_value < best.p_value else best
    return best


def _twins(copies: Integers, times: Floats) -> _Sign:
    """Two equal copies in two neighbouring narrow bins of time are in one bin half of the time."""
    _, places, counts = np.unique(times, return_inverse=True, return_counts=True)
    pairs = places // 2
    is_narrow = np.bincount(pairs)[pairs] <= _NARROW * len(times)
    groups = np.unique((copies * len(counts) + pairs)[is_narrow], return_inverse=True)[1]
    is_two = np.bincount(groups) == 2
    same = int((np.bincount(groups, places[is_narrow] % 2)[is_two] != 1).sum())
    p_value = special.bdtrc(same - 1, is_two.sum(), _SAME_BIN) if same else 1.0
    return _Sign(_SAME_BIN * is_two.sum(), same, p_value)


def clock_reset(observed: Observed, expected: Expected) -> Finding:
    """A clock that runs on from run to run gives times that rise evenly, by about a run's mean.

    Sorted times rise too, but unevenly. The p-value is Markov's bound on the greatest time, by
    the fourth moment, so it holds whatever the order.
    """
    if observed.ensemble is not None or "time" not in observed.columns:
        raise Skip("")
    times, exact = observed.column("time"), expected.solution.moments("time")
    steps, greatest, p_value = np.diff(times), times.max(), 1.0
    rises, fourth = steps[steps >= 0], len(times) * (exact.excess_kurtosis + 3)
    if len(rises) >= max(0.9 * len(steps), 30) and greatest > exact.mean:
        paces = np.array([part.mean() for part in np.array_split(rises, min(len(rises) // 10, 10))])
        if (np.abs(np.log(np.maximum(paces / exact.mean, 1e-9))) < 1).all():
            p_value = fourth * (exact.sd / (greatest - exact.mean)) ** 4
    allowed = exact.mean + exact.sd * fourth**0.25
    cells = _Repeats(*np.array([[allowed], [greatest], [normal_score(p_value)], [p_value]]))
    return Finding(cells, lambda _: "the greatest time", is_limit=True)


def _ties_from_rounding(times: Floats, counts: Integers) -> float:
    """A generous estimate, for times rounded to any number of decimals or significant digits.

    No rounding step is wider than the smallest gap, or ten times the smallest relative gap.
    """
    if len(times) <= _NEIGHBOURS:  # too few to see the step
        return float(len(times))
    gaps = np.diff(times)
    step = np.maximum(gaps.min(), 10 * (gaps / times[1:]).min() * times)
    low = np.clip(np.arange(len(times)) - _NEIGHBOURS // 2, 0, len(times) - 1 - _NEIGHBOURS)
    high, passed = low + _NEIGHBOURS, np.cumsum(counts)
    density = (passed[high] - passed[low]) / (times[high] - times[low])
    return _HEAPS + _MARGIN * float(np.minimum(density * step / 2, 1).sum())


def _chance_of_equal_copies(solution: Solution) -> float:
    """That two runs give the same copy. It is an upper bound once it is negligible."""
    network = solution.network
    both = np.eye(network.letters)[network.start_tip[1]]
    for table in solution.conditional[network.primer :]:
        both = both @ table**2
        if both.sum() < 1e-40:
            break
    return float(both.sum())


def repeated_copies(observed: Observed, expected: Expected) -> Finding:
    """For a table of long copies, which shows shared streams even if it has no times."""
    if observed.copy_labels is None:
        raise Skip("")
    repeats = observed.runs - int(observed.copy_labels.max()) - 1
    pairs = math.comb(observed.runs, 2) * expected.remembered(_chance_of_equal_copies)
    cells = _Repeats(*np.array([[pairs], [repeats], [0], [pairs / repeats if repeats else 1]]))
    return Finding(cells, is_limit=True)


def errors_match_copies(observed: Observed, expected: Expected) -> Finding:
    if observed.errors_in_copies is None:
        raise Skip("")
    differing = np.flatnonzero(observed.errors_in_copies != observed.column("errors"))
    cells = binomial_test(np.array([len(differing)]), observed.runs, 0.0)
    return Finding(cells, lambda _: "".join(f"first in run {run:,}" for run in differing[:1]))
