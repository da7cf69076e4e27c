"""What another program may have computed in place of the model, and what that predicts."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

import analytic
from copolymer.model import Model
from copolymer.rates.network import Network
from copolymer.support.quiet import ignoring_warnings
from copolymer.support.values import Floats
from copolymer.template import Template


@dataclass(frozen=True, eq=False)
class Variant:
    """A model on a template, with the way in which its results were written down."""

    model: Model
    template: Template
    backwards: bool = False  # copies and sites are listed from the last site to the first
    recounted: Mapping[str, Callable[[analytic.Solution], Any]] = field(default_factory=dict)
    recording: str = ""  # names a slip that only one kind of evidence knows how to apply
    solver: Callable[[], Any] | None = None  # for a bug that is no change of rates

    @property
    def is_plain(self) -> bool:
        """Whether its rates say all that there is to say."""
        return not (self.backwards or self.recounted or self.recording or self.solver)


@dataclass(frozen=True, eq=False)
class Change:
    """A family of variants, by their size: the logarithm of a factor, or a shift.

    A change of size 0 is none. A slip without a `scale` has one variant, whatever the size.
    """

    name: str
    scale: Literal["factor", "shift"] | None
    variant: Callable[[float], Variant]
    # Added to the misfit, to put the plainest first among changes that fit equally well.
    handicap: float = 0.0
    entries: Callable[[], Iterable[Change]] = tuple  # the changes of its table's parts
    detail: str = ""  # the letters of an entry, or which reading of a slip this is
    unit: str = "kT"  # of a shift
    extra_work: float = 0.0  # what a prediction costs beyond one of the model's own


@dataclass(frozen=True, eq=False)
class Prediction:
    """A variant's exact results, as the other program would report them."""

    variant: Variant
    solution: analytic.Solution
    original: Network  # the model as it was given, on its template

    @classmethod
    def of(cls, variant: Variant, own: analytic.Solution) -> Prediction:
        if variant.solver:
            return cls(variant, variant.solver(), own.network)
        solution = analytic.solve(variant.model, variant.template, region=own.region)
        return cls(variant, solution, own.network)

    def value(self, name: str) -> Any:
        """A result, by its name in `analytic.Solution`."""
        if name == "spectrum":
            return self._spectrum()
        recount = self.variant.recounted.get(name)
        value = recount(self.solution) if recount else getattr(self.solution, name)
        return value[::-1] if self.variant.backwards and name.startswith("site_") else value

    def _spectrum(self) -> Floats:
        """[template letter, copy letter]"""
        network = self.original
        inside, counts = network.region_lengths, network.letter_counts
        sums = np.zeros((len(counts), network.letters))
        np.add.at(sums, network.template_codes[inside], self.solution.site_distribution[inside])
        return sums / np.maximum(counts, 1)[:, np.newaxis]

    def conditional(self) -> Floats:
        """[site, previous letter, letter]. A Markov chain that is read backwards is another."""
        forwards = self.solution.conditional
        if not self.variant.backwards:
            return forwards
        letters = self.solution.site_distribution
        pairs = (letters[:-1, :, np.newaxis] * forwards[1:])[::-1].swapaxes(1, 2)
        pairs = np.concatenate([np.broadcast_to(letters[-1], forwards[:1].shape), pairs])
        return pairs / np.maximum(pairs.sum(axis=-1, keepdims=True), np.finfo(float).tiny)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Changes far from the model overflow, or make petals that would earn a warning."""
    with np.errstate(all="ignore"), ignoring_warnings():
        yield
