"""What a solution says about given times, and about the quantiles of the time of release."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic.in_time.curves import Curves, Estimate
from copolymer.rates.network import check_table_size
from copolymer.support import values
from copolymer.support.display import Summarised, Summary
from copolymer.support.errors import check_choice
from copolymer.support.times import checked_passage, checked_times
from copolymer.support.values import Floats

_PROMISED = 1e-8
_LATEST = 1e200
_MOST_SHOWN = 12
_RAREST = 1e-8  # the tails of a time that its quantiles can tell
# A quantile's octave is cut into so many parts, and then the right part again, for 45 bits in all.
_PARTS, _ROUNDS = 32, 9
_KEYS = ("finished", "density", "mean_length", "lengths", "passage", "passage_density")


class TimeCourse(Summarised):
    """The exact state of the copies at given times. `Solution.at` makes it.

    Each array has an entry for each time, and is worked out when it is first read. Chances are
    right to 10^-8, and one below about 10^-10 may read 0. A `RuntimeWarning` says where that
    accuracy was not reached.
    """

    def __init__(self, curves: Curves, times: ArrayLike, passage: Any = None) -> None:
        self._curves, self._times = curves, _checked("times", times, _LATEST)
        primer, length = curves.network.primer, curves.network.length
        self._ends = None if passage is None else checked_passage(passage, primer, length)
        self._keys = _KEYS if self._ends else _KEYS[:-2]
        self._found: dict[str, Estimate] = {}
        self._read: set[str] = set()

    @property
    def times(self) -> Floats:
        """The times, in the order given."""
        return self._times.copy()

    @property
    def finished(self) -> Floats:
        """The chance that the copy has been released by then."""
        return self._estimate("finished").values.copy()

    @property
    def density(self) -> Floats:
        """The probability density of the time of release."""
        return self._estimate("density").values.copy()

    @property
    def mean_length(self) -> Floats:
        """The mean length of the last completed state. A released copy counts as L."""
        return self._estimate("mean_length").values.copy()

    @property
    def lengths(self) -> Floats:
        """[time, length 0…L]: the chance of being unreleased, with that last completed length."""
        return self._estimate("lengths").values.copy()

    @property
    def passage(self) -> Floats | None:
        """The chance that the passage takes at most this time, or None if none was asked for."""
        return self._estimate("passage").values.copy() if self._ends else None

    @property
    def passage_density(self) -> Floats | None:
        """The probability density of the passage's time, or None if none was asked for."""
        return self._estimate("passage_density").values.copy() if self._ends else None

    def uncertainty(self, key: str = "finished") -> float:
        """An estimate of the largest numerical error in one of the arrays, in its own unit.

        Args:
            key: The array's name, such as "finished" or "lengths".
        """
        check_choice("key", key, self._keys)
        return float(self._estimate(key).errors.max(initial=0.0))

    def to_dict(self, lengths: bool = False) -> dict[str, Any]:
        """The arrays as lists by their names, and under `uncertainty` the error of each.

        Args:
            lengths: Whether to include `lengths`, which has L + 1 numbers for each time.
        """
        keys = [key for key in self._keys if lengths or key != "lengths"]
        # The passes for the lengths give the rest on the way, so they come first.
        found = {key: self._estimate(key).values.tolist() for key in reversed(keys)}
        return {
            "times": self._times.tolist(),
            **{key: found[key] for key in keys},
            "uncertainty": {key: self.uncertainty(key) for key in keys},
        }

    def _estimate(self, key: str) -> Estimate:
        if key not in self._found:
            self._work_out(key)
        if key not in self._read:
            self._read.add(key)
            self._warn_if_inexact(key)
        return self._found[key]

    def _work_out(self, key: str) -> None:
        curves, times, found = self._curves, self._times, self._found
        if key == "lengths":
            check_table_size("The lengths at these times", len(times) * (curves.network.length + 1))
            found[key] = curves.lengths(times)
        elif key == "mean_length":
            found[key] = curves.mean_length(times)
        elif key.startswith("passage") and self._ends:
            found["passage"], found["passage_density"] = curves.passage(times, self._ends)
        else:
            found["finished"], found["density"] = curves.release(times)

    def _warn_if_inexact(self, key: str) -> None:
        """A density is judged in units of 1 / time where that is above 1, and a length in L."""
        errors = self._found[key].errors
        if key == "mean_length":
            errors = errors / self._curves.network.length
        elif key.endswith("density"):
            errors = errors * np.minimum(self._times, 1.0)
        if errors.max(initial=0.0) > _PROMISED:
            worst = int(errors.argmax())
            warnings.warn(
                f"At the time {self._times[worst]:g}, {key} is right only to about "
                f"{self._found[key].errors[worst]:.1g}.",
                RuntimeWarning,
                stacklevel=4,
            )

    def _summary(self) -> Summary:
        course = TimeCourse(self._curves, self._times[:: len(self._times) // _MOST_SHOWN + 1])
        rows = zip(course.times, course.mean_length, course.finished, strict=True)
        return Summary(
            f"Theory at {len(self._times):,} times",
            [(f"{t:g}", f"mean length {mean:.6g}, finished {done:.6g}") for t, mean, done in rows],
        )


def quantiles(curves: Curves, chances: ArrayLike, guess: float) -> Floats:
    """The times by which these shares of the copies are released. `guess` is a typical time."""
    shares = _checked("chances", chances, 1.0)
    inner = (shares > 0) & (shares < 1)
    too_rare = inner & ((shares < _RAREST) | (shares > 1 - _RAREST))
    complaint = f"lies too far in a tail. Keep {_RAREST:g} or more from 0 and from 1."
    values.refuse_where("chances", shares, too_rare, complaint)
    found, wanted = np.where(shares < 1, 0.0, np.inf), shares[inner]

    def is_reached(times: Floats) -> Any:
        return TimeCourse(curves, times.ravel()).finished.reshape(times.shape) >= wanted

    high = np.full(len(wanted), 2.0 ** np.ceil(np.log2(min(guess, _LATEST / 2))))
    while (grows := ~is_reached(high) & (2 * high < _LATEST)).any():
        high[grows] *= 2
    is_finite = is_reached(high)
    while (shrinks := is_reached(high / 2)).any():
        high[shrinks] /= 2
    low = high / 2
    for _ in range(_ROUNDS):
        step = (high - low) / _PARTS
        cuts = low + step * np.arange(1, _PARTS)[:, np.newaxis]
        low = low + step * (~is_reached(cuts)).sum(axis=0)
        high = low + step
    found[inner] = np.where(is_finite, high, np.inf)
    return found


def _checked(field: str, given: ArrayLike, most: float) -> Floats:
    if isinstance(given, list | tuple | np.ndarray) and not np.size(given):
        return np.zeros(0)
    numbers = checked_times(field, given)
    values.refuse_where(field, numbers, numbers > most, f"is out of range. Give 0 to {most:g}.")
    return numbers
