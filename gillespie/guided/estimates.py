"""From weighted runs to the chance of an error, for the whole region or for parts of it.

A part, such as a site, is estimated from the runs that aimed at it, with the known share of runs
that do so. Their number is then no source of noise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from copolymer.support.values import Floats, Integers, summed


class Estimates(NamedTuple):
    """For each part. Every run that aims at one gives a value between 0 and `ceiling`."""

    runs: Floats
    mean: Floats  # NaN with no runs
    ceiling: Floats
    scatter: Floats  # the sum of the squares of (value / mean − 1)

    @property
    def standard_error(self) -> Floats:
        """It allows for one run, as far from the mean as can be, that chance has left out."""
        with np.errstate(divide="ignore", invalid="ignore"):
            seen = self.mean * np.sqrt(self.scatter / np.maximum(self.runs - 1, 1) / self.runs)
            return np.hypot(seen, np.maximum(self.mean, self.ceiling - self.mean) / self.runs)


def estimate(
    part: Integers, sizes: Floats, aimed: Floats, ceiling: Floats, aim: Integers, value: Floats
) -> Estimates:
    """The chance that one site of each part holds one of the part's errors.

    Each error has its `part`, the share of runs `aimed` at it and its `ceiling`. Each part has its
    number of sites in `sizes`. Each run has its `aim`, which is an error, and its `value`.
    """
    count, of_run = len(sizes), part[aim]
    share = np.bincount(part, aimed, count)
    scale = share / np.maximum(sizes, 1)
    highest = np.zeros(count)
    np.maximum.at(highest, part, ceiling)
    np.maximum.at(highest, of_run, value)
    # No run aims where no error can arise, and every run bears that out.
    runs = np.where(share > 0, np.bincount(of_run, minlength=count), len(aim)).astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.bincount(of_run, value, count) / runs
        deviation = np.where(mean[of_run] > 0, value / mean[of_run] - 1, 0.0)
    return Estimates(runs, mean * scale, highest * scale, summed(of_run, deviation**2, count))
