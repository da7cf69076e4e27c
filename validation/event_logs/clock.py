"""How finely a log gives its times, and the slips that are made in keeping them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from copolymer.io.rounding import Rounding
from copolymer.support.values import Floats

_TIMES_KEPT, _LARGEST_KEPT = 4000, 30
# Programs write doubles with 15 digits or more, and some read them back a little off.
_OF_A_DOUBLE = 1e-13
_MOST, _FEWEST_RUNS = 0.7, 3
# Exponential waits have a least one this far above their mean over their number once in e^this.
_FAR = 20.0


class Clock(NamedTuple):
    """The rounding of the times so far, with the sample of them from which it was found."""

    sample: Floats = np.empty(0)
    rounding: Rounding = Rounding()

    def after(self, times: Floats) -> Clock:
        """What is known once these times have been seen too."""
        largest = np.partition(times, max(len(times) - _LARGEST_KEPT, 0))[-_LARGEST_KEPT:]
        kept = (each[:: len(each) // _TIMES_KEPT + 1] for each in (self.sample, times))
        sample = np.unique(np.concatenate([*kept, self.sample[-_LARGEST_KEPT:], largest]))
        return Clock(sample, Rounding.of(sample))

    def ticks(self, times: Floats) -> tuple[Floats, Floats]:
        """The step to which each time was rounded, and one that also covers a double's digits."""
        step = self.rounding.steps(times)
        return step, np.maximum(step, _OF_A_DOUBLE * times)


def slip_of_the_clock(events: Any) -> str:
    """What is wrong with the times at which runs start, in a way that no wrong rate could cause.

    It only explains a disagreement, and never makes one.
    """
    firsts = np.flatnonzero(events["number"] == 1)
    starts, ends = events["wait"][firsts], (events["since"] + events["wait"])[firsts[1:] - 1]
    later = events["wait"][events["number"] > 1]
    if len(firsts) < _FEWEST_RUNS or not len(later):
        return ""
    if np.mean(starts[1:] >= ends) >= _MOST and np.mean(ends > starts[:-1]) >= _MOST:
        return "the clock is not reset between runs, and each starts where the one before ended"
    if not starts.any() and np.mean(later > 0) >= _MOST:
        return "each run's first event is at time 0, as when a row has the time before its wait"
    least, excess = starts.min(), starts.mean() - starts.min()
    is_late = excess > 0 and (len(starts) - 1) * np.log1p(least / excess) > _FAR
    # Waits on a grid, or set to their mean, have a least one too, but so do the later ones.
    if is_late and np.quantile(later, 0.05) < least / 4:
        return f"the clock does not start at 0, but at about {least:.3g}"
    return ""
