"""Finds how finely a column of numbers was rounded, even if its unit was changed afterwards.

Values that were rounded and then multiplied by a factor lie on a lattice. Euclid's algorithm finds
its spacing from the gaps between them, and in that unit the values have few digits again.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from copolymer.support.values import Floats

_FEWEST_VALUES, _VALUES_READ = 5, 2000
# With more digits than this, values count as unrounded.
_MOST_DIGITS = 12
# Relative to a value, this covers writing a double with 15 digits and a few operations on it.
_OF_A_DOUBLE = 1e-14
# A lattice is believed if values would lie so near to it by chance once in e^this times.
_CONVINCING = 25.0


class _Digits(NamedTuple):
    """In multiples of `unit`, values have so many significant digits, down to some last place."""

    unit: float
    digits: int
    last_place: int
    is_single: bool

    def steps(self, sizes: Floats) -> Floats:
        sizes, steps = sizes / self.unit, np.zeros(len(sizes))
        if self.digits <= _MOST_DIGITS:
            leading = np.floor(np.log10(np.maximum(sizes, 1e-300)) + 1e-9)
            steps = 10.0 ** np.clip(leading - self.digits + 1, self.last_place, 300)
        if self.is_single:
            steps = np.maximum(steps, np.spacing(np.minimum(sizes, 1e38).astype(np.float32)))
        return steps * self.unit


class Rounding(NamedTuple):
    """The roundings that a column has been through: to decimals, digits or single precision."""

    stages: tuple[_Digits, ...] = ()

    @classmethod
    def of(cls, values: Floats, as_written: bool = False) -> Rounding:
        """The coarsest that these values allow, which for a few may be coarser than the truth.

        `as_written`, only their digits count, and no change of unit is looked for.
        """
        sizes = np.unique(np.abs(values))
        sizes = sizes[(sizes > 1e-250) & (sizes < 1e250)]
        if not len(sizes):
            return cls()
        some = np.append(sizes[:: len(sizes) // _VALUES_READ + 1], sizes[-30:])
        written = _digits(some, 1.0, _OF_A_DOUBLE * some)
        if as_written or len(values) < _FEWEST_VALUES:
            return cls((written,))
        middle = sizes[len(sizes) // 2]
        near = sizes[max(len(sizes) // 2 - _VALUES_READ, 0) :][: 2 * _VALUES_READ]
        near = near[(near >= middle / 3) & (near <= middle * 3)] if len(near) > 30 else near
        # The converted values were written in full, with 15 digits, or were rounded a second time.
        for last, slack in ((cls(), 3e-16), (cls(), _OF_A_DOUBLE), (cls((written,)), _OF_A_DOUBLE)):
            if lattice := _spacing(near, last.steps(near) / 2 + slack * near):
                spacing, error = lattice
                noise = last.steps(some) / 2 + some * (_OF_A_DOUBLE + error / spacing)
                # The few values with a finer last digit may all have an even one, or a 5.
                found = [_digits(some, spacing / parts, noise) for parts in (1, 2, 5)]
                first = max(found, key=lambda digits: np.median(digits.steps(some)))
                if np.median(first.steps(some)) > 1.01 * np.median(written.steps(some)):
                    return cls((first, *last.stages))
        return cls((written,))

    def steps(self, values: Floats) -> Floats:
        """For each value the step to which it was rounded, or 0. Two roundings add their steps."""
        sizes = np.abs(values)
        with np.errstate(over="ignore"):
            steps = [stage.steps(sizes) for stage in self.stages]
        return np.sum(steps, axis=0) if steps else np.zeros(len(sizes))


def _digits(sizes: Floats, unit: float, noise: Floats) -> _Digits:
    """The fewest digits that give each value to within its noise."""
    sizes, noise = sizes / unit, noise / unit
    leading = np.floor(np.log10(sizes) + 1e-9)
    digits, first_place = np.full(len(sizes), _MOST_DIGITS + 1), 10.0**leading
    for count in range(_MOST_DIGITS, 0, -1):
        step = first_place / 10.0 ** (count - 1)
        digits[np.abs(sizes - np.round(sizes / step) * step) <= noise] = count
    places = leading - digits + 1
    with np.errstate(over="ignore"):
        off = np.abs(sizes.astype(np.float32) - sizes)
    # Single precision is printed with up to 9 digits, and fewer than 7 hide it.
    is_single = digits.max() >= 7 and (off <= 0.51 * 10.0**places + noise).all()
    return _Digits(unit, int(digits.max()), int(places.min()), bool(is_single))


def _spacing(sizes: Floats, noise: Floats) -> tuple[float, float] | None:
    """The widest lattice through 0 that holds these sorted values, with its error, if any."""
    gaps, errors = np.diff(sizes, prepend=0), noise + np.append(0, noise[:-1])
    order = np.argsort(gaps)
    order = order[gaps[order] > errors[order]]
    if not len(order):
        return None
    # Each span is a little longer than the last, so the spacing is known well enough to count it.
    spans = [(gaps[i], errors[i]) for i in order[:20]]
    for ahead in np.unique(np.geomspace(1, len(sizes), 40).astype(int))[:-1]:
        spans.append((sizes[ahead] - sizes[0], noise[ahead] + noise[0]))
    spans += [(sizes[0], noise[0]), (sizes[-1], noise[-1])]
    spacing, error = spans[0]
    for span in sorted(spans):
        spacing, error = _common_measure(*span, spacing, error)
        if not spacing:
            return None
    allowed = noise + sizes * error / spacing
    if (np.abs(sizes - np.round(sizes / spacing) * spacing) > allowed).any():
        return None
    # Two values fit some lattice whatever they are.
    surprise = np.log(np.maximum(spacing / (2 * allowed), 1))[2:].sum()
    return (spacing, error) if surprise > _CONVINCING else None


def _common_measure(
    span: float, span_error: float, measure: float, error: float
) -> tuple[float, float]:
    """Euclid's algorithm on two lengths with errors. It gives 0 once the errors swamp the rest."""
    larger, larger_error = span, span_error
    while True:
        times = round(larger / measure)
        rest, rest_error = abs(larger - times * measure), larger_error + times * error
        if rest_error > measure / 2 or not math.isfinite(rest_error):
            return 0.0, 0.0
        if rest <= rest_error:
            break
        larger, larger_error, measure, error = measure, error, rest, rest_error
    count = max(round(span / measure), 1)
    if span_error < count * error and span_error + count * error < measure / 2:
        return span / count, span_error / count  # a long span gives the measure more precisely
    return measure, error
