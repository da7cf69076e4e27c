"""Checks on the lengths of runs at fixed times.

Each cell looks at one snapshot, whose entries are independent. The cells share a check's alpha
equally, so it holds however the rows of one run depend on each other. Where a time is known only
within a window, the theory is given the benefit of either end.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from copolymer.support.values import Floats, summed
from validation.checks.inputs import Expected, Finding, Observed, Skip
from validation.checks.p_values import Cells, binomial_within
from validation.checks.snapshots import Course, Laws, Snapshot

_QUANTILES = (0.05, 0.5, 0.95)
_TILTS = 2.0 ** np.arange(-6, 2.1, 0.5)  # times the one that is best for a normal sum
_STEEPEST_TILT = 16.0
_NUMERICAL_ERROR = 1e-8


@dataclass(frozen=True)
class Means(Cells):
    standard_error: Floats
    slack: Floats  # what the rounding of times and of means allows
    method = "Chernoff's bound, by the exact distribution"

    def reach(self, level: float) -> Floats:
        """About how far a mean may lie from the theory's."""
        return math.sqrt(2 * math.log(2 / level)) * self.standard_error + self.slack

    def interval(self, cell: Any, level: float) -> tuple[Any, Any]:
        reach = self.reach(level)[cell]
        return self.simulation[cell] - reach, self.simulation[cell] + reach


def _course_and_laws(observed: Observed, expected: Expected) -> tuple[Course, Laws]:
    if observed.course is None:
        raise Skip("")
    return observed.course, expected.remembered(observed.course.laws)


def counted(snapshot: Snapshot, chances: Floats) -> tuple[Floats, Floats]:
    """The runs in each entry and in each window, less those in a window that has no chances."""
    counts = snapshot.counts * (chances.sum(axis=(1, 2)) > 0)[snapshot.window]
    return counts, summed(snapshot.window, counts, len(chances))


def mean_length(observed: Observed, expected: Expected) -> Finding:
    course, laws = _course_and_laws(observed, expected)
    steps = np.zeros(len(course.snapshots)) if course.mean_steps is None else course.mean_steps
    rows = [
        _mean_cell(snapshot, laws.of(snapshot, course.among_growing), step)
        for snapshot, step in zip(course.snapshots, steps, strict=True)
    ]
    whose = ", of incomplete copies" if course.among_growing else ""
    limits = (0.0, float(expected.network.length))
    return Finding(Means(*np.array(rows).T), lambda i: course.snapshots[i].place + whose, limits)


def _mean_cell(snapshot: Snapshot, chances: Floats, step: float) -> tuple[float, ...]:
    """The fields of `Means` for one snapshot."""
    counts, by_window = counted(snapshot, chances)
    if not (runs := counts.sum()):
        return math.nan, math.nan, 0.0, 1.0, math.nan, 0.0
    chances, by_window = chances[by_window > 0], by_window[by_window > 0]
    lengths = np.flatnonzero(chances.any(axis=(0, 1)))
    chances, seen = chances[..., lengths], counts @ snapshot.lengths / runs
    means = chances @ lengths
    variance = by_window @ (chances * (lengths - means[..., np.newaxis]) ** 2).sum(axis=2).max(
        axis=1
    )
    theory, slack = by_window @ means.mean(axis=1) / runs, step / 2 + _NUMERICAL_ERROR * lengths[-1]
    width = by_window @ np.ptp(means, axis=1) / runs / 2 + slack
    side, excess, exponent = np.sign(seen - theory), abs(seen - theory) - width, 0.0
    if excess > 0:
        tilts = _TILTS * min(runs * excess / max(variance, 1e-300), _STEEPEST_TILT)
        powers = np.multiply.outer(tilts, side * (lengths - seen) + slack)
        logs = special.logsumexp(powers[:, np.newaxis, np.newaxis], axis=-1, b=chances)
        exponent = min((logs.max(axis=-1) @ by_window).min(), 0.0)
    residual, p_value = side * math.sqrt(-2 * exponent), 2 * math.exp(exponent)
    return theory, seen, residual, p_value, math.sqrt(variance) / runs, width


def length_distribution(observed: Observed, expected: Expected) -> Finding:
    course, laws = _course_and_laws(observed, expected)
    if course.mean_steps is not None:
        raise Skip("needs the single runs")
    rows, places = [], []
    for snapshot in course.snapshots:
        chances = laws.of(snapshot, course.among_growing)
        at_most = chances.cumsum(axis=-1)
        typical = at_most.sum(axis=(0, 1))
        cuts = np.searchsorted(typical, np.multiply(_QUANTILES, typical[-1]))
        for cut in np.unique(np.minimum(cuts, expected.network.length - 1)):
            rows.append(_share_cell(snapshot, chances, snapshot.lengths <= cut, at_most[..., cut]))
            places.append(f"share of at most {cut:,}, {snapshot.place}")
    return Finding(binomial_within(*np.array(rows).T), places.__getitem__, (0.0, 1.0))


def complete_copies(observed: Observed, expected: Expected) -> Finding:
    course, laws = _course_and_laws(observed, expected)
    if not course.completions:
        raise Skip("needs single runs that are followed to their release")
    rows = []
    for snapshot in course.completions:
        chances, is_complete = laws.of(snapshot), snapshot.lengths == expected.network.length
        rows.append(_share_cell(snapshot, chances, is_complete, chances[..., -1]))
    return Finding(
        binomial_within(*np.array(rows).T), lambda i: course.completions[i].place, (0, 1)
    )


def _share_cell(snapshot: Snapshot, chances: Floats, is_hit: Any, chance: Floats) -> list[float]:
    """The arguments of `binomial_within`. `chance` is that of a hit, by [window, early or late]."""
    counts, by_window = counted(snapshot, chances)
    hits, runs = counts @ is_hit, counts.sum()
    least, most = by_window @ np.sort(chance, axis=1) / max(runs, 1)
    return [hits, hits, runs, least, most]
