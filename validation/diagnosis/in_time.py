"""Time courses and times of release as evidence, with the slips that belong to their recording."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

import gillespie
from analytic import Solution
from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from validation.checks import Check, release_times
from validation.checks.inputs import Expected, Observed
from validation.checks.snapshots import Course, Laws, Snapshot
from validation.diagnosis.fit_target import FitTarget, root_deviance
from validation.diagnosis.ranking import rank
from validation.diagnosis.runs_or_claims import fault_of_bookkeeping
from validation.diagnosis.suspects import Diagnosis, no_blame
from validation.diagnosis.variants import Change, Prediction, Variant
from validation.diagnosis.work import work_of_solve

LATE = "state recorded after the event that crosses a grid time"
LEFT_OUT = "slow runs left out"
_SNAPSHOTS_FITTED = 6
# What one octave of times costs, in solves, on a short template.
_PASSES_AN_OCTAVE = 50
_FEW_ENTRIES, _MANY_SITES = 40, 500
_PREDICTIONS_AFFORDED = 400
_MOST_EVENTS, _MOST_RUNS = 3e8, 10**5
_SHARES_KEPT = 1 - np.geomspace(0.002, 0.8, 60)
_SIZE_FITTED = 1.0  # the handicap of a slip whose size is fitted and not shown


def diagnose_in_time(observed: Observed, expected: Expected, checks: Sequence[Check]) -> Diagnosis:
    """The suspects once a time course, or a table of stopped runs, has disagreed."""
    if fault := fault_of_bookkeeping(checks):
        return no_blame("these runs", fault)
    if observed.course is None:
        return rank(ReleaseTimes(observed, expected))
    return rank(Lengths(observed.course, expected.solution))


def slow_runs_left_out(observed: Observed, expected: Expected) -> Diagnosis | None:
    """That diagnosis of a plain table, if it explains the table's times."""
    if "time" not in observed.columns or expected.network.length > release_times.LONGEST_FOR_TIMES:
        return None
    evidence = ReleaseTimes(observed, expected)
    if evidence.allows(evidence.unchanged()):
        return None
    if not evidence.allows(evidence.residuals_at(_slip(LEFT_OUT, expected.solution), 0.0)):
        return None
    diagnosis = rank(evidence)
    return diagnosis if diagnosis.suspects and diagnosis.suspects[0].name == LEFT_OUT else None


def _slip(name: str, solution: Solution) -> Change:
    variant = Variant(solution.model, solution.template, recording=name)
    return Change(name, None, lambda _: variant, _SIZE_FITTED)


class _InTime(FitTarget):
    """Each prediction takes the solver's passes at many killing rates."""

    def __init__(self, solution: Solution, times: Floats) -> None:
        super().__init__(solution)
        octaves = len(np.unique(np.ceil(np.log2(times[times > 0]))))
        narrowness = max(solution.network.length / 20, 1) ** 0.25
        self.passes = _PASSES_AN_OCTAVE * narrowness * max(octaves, 1)
        a_prediction = self.passes * work_of_solve(solution.network)
        self.validation_work = _PREDICTIONS_AFFORDED / 8 * a_prediction

    @cached_property
    def _changes(self) -> tuple[list[Change], list[Change]]:
        """The first and the further ones. Few numbers are fitted, so many entries would all tie."""
        # Its own slips come first, so that the budget never leaves them out.
        tables = sorted(super().changes(), key=lambda change: change.name not in (LATE, LEFT_OUT))
        entries = [entry for table in tables for entry in table.entries()]
        if len(entries) <= _FEW_ENTRIES:
            return tables, []
        return [replace(table, entries=tuple) for table in tables], entries

    def changes(self) -> list[Change]:
        return self._changes[0]

    def further_changes(self) -> Iterable[Change]:
        return [*self._changes[1], *super().further_changes()]


class ReleaseTimes(_InTime):
    """The counts of runs between cuts in time. Those that were stopped fall in the last bin."""

    def __init__(self, observed: Observed, expected: Expected) -> None:
        times, self.runs = observed.column("time"), observed.runs + observed.stopped
        self.cuts = np.zeros(0)
        if observed.runs >= 20:
            shares = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])
            self.cuts = release_times.between_steps(np.quantile(times, shares), observed)
        # Beyond the slowest run, an empty bin tells of a tail that is missing.
        slowest = times.max(initial=0.0)
        slowest += observed.rounding("time").steps(np.array([slowest]))[0] / 2
        last = observed.time_limit if observed.stopped else slowest * (1 + 1e-9)
        self.cuts = np.append(self.cuts[self.cuts < last], last)
        below = np.mean(release_times.counts_below(observed, self.cuts), axis=0)
        self.counts = np.diff(below, prepend=0, append=self.runs)
        self.floor = len(self.cuts) / 2
        super().__init__(expected.solution, self.cuts)

    def slips(self) -> Iterable[Change]:
        return [_slip(LEFT_OUT, self.solution)]

    def residuals(self, prediction: Prediction) -> Floats:
        finished = prediction.solution.at(self.cuts).finished
        if prediction.variant.recording == LEFT_OUT:
            # The share that was kept makes up the share finished, unless that is too low.
            seen = max(self.counts[:-1].sum(), 0.5) / self.runs
            finished = finished / np.clip(finished[-1] / seen, 1e-300, 1)
        chances = np.diff(finished, prepend=0, append=1).clip(1e-12)
        return root_deviance(self.counts, self.runs * chances)


class _Statistic(NamedTuple):
    """A sum over the runs of a snapshot, less its expectation."""

    snapshot: Snapshot
    excess: float
    parts: Floats  # [entry]: what each adds to its noise


def _mean(snapshot: Snapshot, chances: Floats) -> _Statistic:
    parts = snapshot.lengths - (chances @ np.arange(chances.shape[1]))[snapshot.window]
    return _Statistic(snapshot, float(snapshot.counts @ parts), parts)


def _variances(snapshot: Snapshot, chances: Floats) -> Floats:
    lengths = np.arange(chances.shape[1])
    return (chances @ lengths**2.0 - (chances @ lengths) ** 2).clip(0)[snapshot.window]


def _spread(snapshot: Snapshot, chances: Floats) -> _Statistic:
    """By logarithms, which keep it nearly straight in the size of a change."""
    deviations = _mean(snapshot, chances).parts
    parts = np.square(deviations - deviations.mean())
    seen, exact = parts.sum() + 1, _variances(snapshot, chances).sum() + 1
    return _Statistic(snapshot, seen * math.log(seen / exact), parts)


def _completion(snapshot: Snapshot, chances: Floats) -> _Statistic:
    """By normal scores, for the same reason."""
    parts = 1.0 * (snapshot.lengths == chances.shape[1] - 1)
    runs, hits = len(parts), np.array([parts.sum(), chances[snapshot.window, -1].sum()])
    seen, exact = special.ndtri((hits + 0.5) / (runs + 1))
    slope = runs * math.exp(-(seen**2) / 2) / math.sqrt(2 * math.pi)
    return _Statistic(snapshot, slope * (seen - exact), parts)


class Lengths(_InTime):
    """At a few times: the mean length, its spread, and the share of complete copies.

    They are made independent by their covariance over the runs.
    """

    subject = "these lengths"
    bends = True

    def __init__(self, course: Course, solution: Solution) -> None:
        is_long = solution.network.length > _MANY_SITES
        completions = () if is_long else _some(course.completions, is_long)
        self.course = replace(
            course, snapshots=_some(course.snapshots, is_long), completions=completions
        )
        super().__init__(solution, np.array(self.course.laws.times))
        self.laws = self.course.laws(solution)
        covariance = self._covariance()
        # Some more is allowed, for what the runs may not have shown.
        widened = covariance + np.diag(0.02 * np.diag(covariance) + 2)
        self.whitening = np.linalg.inv(np.linalg.cholesky(widened))
        self.floor = float(np.trace(self.whitening @ covariance @ self.whitening.T)) / 2

    def _statistics(self, laws: Laws) -> Iterator[_Statistic]:
        course = self.course
        for snapshot in course.snapshots:
            chances = laws.of(snapshot, course.among_growing).mean(axis=1)
            yield _mean(snapshot, chances)
            if snapshot.run is not None:
                yield _spread(snapshot, chances)
        for snapshot in course.completions:
            yield _completion(snapshot, laws.of(snapshot).mean(axis=1))

    def _covariance(self) -> Floats:
        if self.course.mean_steps is not None:
            # Without single runs, lengths are taken to go together as those of a random walk.
            snapshots = self.course.snapshots
            times = np.array([max(snapshot.time, 1e-300) for snapshot in snapshots])
            sds = np.sqrt(
                [one.counts @ _variances(one, self.laws.of(one)[:, 0]) for one in snapshots]
            )
            together = np.sqrt(np.minimum.outer(times, times) / np.maximum.outer(times, times))
            return np.outer(sds, sds) * (together + np.eye(len(sds)) / 2)
        statistics = list(self._statistics(self.laws))
        runs = [np.asarray(statistic.snapshot.run) for statistic in statistics]
        by_run = np.zeros((len(runs), 1 + max(map(np.max, runs))))
        for row, run, statistic in zip(by_run, runs, statistics, strict=True):
            row[run] = statistic.parts - statistic.parts.mean()
        return by_run @ by_run.T

    def slips(self) -> Iterable[Change]:
        return [_slip(LATE, self.solution), _slip(LEFT_OUT, self.solution)]

    def residuals(self, prediction: Prediction) -> Floats:
        if prediction.variant.recording == LATE:
            return self._if_late()
        if prediction.variant.recording == LEFT_OUT:
            return self._if_left_out
        return self._residuals(self.course.laws(prediction.solution))

    def _residuals(self, laws: Laws) -> Floats:
        return self.whitening @ [statistic.excess for statistic in self._statistics(laws)]

    def _if_late(self) -> Floats:
        """Each length moves as the next event would move it.

        With steps inside a site, only some events move it, and their share is fitted.
        """
        up, down = _next_moves(self.solution)
        times, chances = self.laws.times, self.laws.chances
        rising, falling = chances * up, chances * down
        falling[:, -1] = (chances[:, -1] - self.solution.at(times).finished).clip(0) * down[-1]
        moved = chances - rising - falling + np.roll(rising, 1, 1) + np.roll(falling, -1, 1)
        before, after = self._residuals(self.laws), self._residuals(Laws(times, moved))
        if len(self.solution.model.states) == 2:
            return after
        change = after - before
        return before + change * np.clip(-before @ change / (change @ change + 1e-300), 0, 1)

    @cached_property
    def _if_left_out(self) -> Floats:
        """The lengths given release by a time take our own runs. That time is fitted."""
        own, times = self.solution, self.laws.times
        theirs = max(snapshot.counts.sum() for snapshot in self.course.snapshots)
        runs = int(min(max(30 * theirs, 10_000), _MOST_RUNS, _MOST_EVENTS / own.events))
        if runs < 200:
            raise InputError("Such runs take too long.")
        made = gillespie.simulate(
            own.model,
            own.template,
            runs,
            0,
            engine="direct",
            progress=False,
            at=times,
            keep_lengths=True,
        )
        if made.shortfall or made.at is None:
            raise InputError("Such runs take too long.")
        order = np.argsort(made.column("time"))
        lengths, size = made.at.run_lengths[order], own.network.length + 1
        first, fits = np.searchsorted(made.column("time")[order], self.course.unreleased_at), []
        for count in ((runs - first) * _SHARES_KEPT).astype(int).clip(1):
            kept = lengths[first : first + count]
            laws = Laws(
                times, np.array([np.bincount(row, minlength=size) for row in kept.T]) / count
            )
            fits.append(self._residuals(laws) / math.sqrt(1 + theirs / count))
        return min(fits, key=self.misfit)


def _some(snapshots: tuple[Snapshot, ...], is_long: bool) -> tuple[Snapshot, ...]:
    """A few, up to where the lengths level off. On a long template they keep to one octave."""
    if len(snapshots) > _SNAPSHOTS_FITTED:
        means = np.array([one.counts @ one.lengths / one.counts.sum() for one in snapshots])
        last = int(np.argmax(means >= means[0] + 0.97 * (means.max() - means[0])))
        snapshots = snapshots[: max(last + 1, _SNAPSHOTS_FITTED)]
    if is_long and snapshots and snapshots[-1].time > 0:
        middle = snapshots[len(snapshots) * 2 // 3].time
        top = 2 ** math.ceil(math.log2(middle))
        snapshots = tuple(one for one in snapshots if not one.time or top / 2 < one.time <= top)
    places = np.linspace(0, len(snapshots) - 1, min(len(snapshots), _SNAPSHOTS_FITTED))
    return tuple(snapshots[place] for place in places.round().astype(int))


def _next_moves(solution: Solution) -> tuple[Floats, Floats]:
    """By length, the chances that its next change is up and down, over all time spent there."""
    tips = solution.tip_states
    with np.errstate(all="ignore"):
        falls = np.nan_to_num(tips.removed / tips.stay / tips.leaving)
        time = np.nan_to_num(tips.occupancy * tips.dwell)
        down = np.nan_to_num((time * falls).sum(axis=(1, 2)) / time.sum(axis=(1, 2)))[:-1]
    return np.append(1 - down[:-1], 0.0), down
