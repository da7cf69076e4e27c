"""Time courses and times of release as evidence, with the slips that belong to their recording."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

import gillespie
from analytic import Solution
from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from validation.checks import DISAGREE, Check, release_times
from validation.checks.inputs import Expected, Observed
from validation.checks.integrity import FAULTS
from validation.checks.lengths import counted
from validation.checks.snapshots import Course, Laws, Snapshot
from validation.diagnosis.evidence import Evidence, root_deviance
from validation.diagnosis.ranking import rank
from validation.diagnosis.runs_or_claims import fault_of_bookkeeping
from validation.diagnosis.suspects import Diagnosis, no_blame
from validation.diagnosis.variants import Change, Prediction, Variant
from validation.diagnosis.work import work_of_solve

LATE = "state recorded after the event that crosses a grid time"
LEFT_OUT = "slow runs left out"
_SNAPSHOTS_FITTED = 5
# What one octave of times costs, in solves.
_PASSES_AN_OCTAVE = 25
_PREDICTIONS_AFFORDED = 400
_MOST_EVENTS, _MOST_RUNS = 3e8, 10**5
_SHARES_KEPT = 1 - np.geomspace(0.002, 0.8, 60)
_SIZE_FITTED = 1.0  # the handicap of a slip whose size is fitted and not shown


def diagnose_in_time(observed: Observed, expected: Expected, checks: Sequence[Check]) -> Diagnosis:
    """The suspects once a time course, or a table of stopped runs, has disagreed."""
    if any(check.verdict == DISAGREE and check.name in FAULTS for check in checks):
        return no_blame("these runs", fault_of_bookkeeping(checks))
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


class _InTime(Evidence):
    """Each prediction takes the solver's passes at many killing rates."""

    def __init__(self, solution: Solution, times: Floats) -> None:
        super().__init__(solution)
        octaves = len(np.unique(np.ceil(np.log2(times[times > 0]))))
        self.passes = _PASSES_AN_OCTAVE * max(octaves, 1)
        self.validation_work = (
            _PREDICTIONS_AFFORDED / 8 * self.passes * work_of_solve(solution.network)
        )

    def changes(self) -> list[Change]:
        """Its own slips come first, so that the budget never leaves them out."""
        return sorted(super().changes(), key=lambda change: change.name not in (LATE, LEFT_OUT))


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
        self.floor = len(self.cuts)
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


class Lengths(_InTime):
    """At a few times: the mean length, the share below the lower quartile, and the share complete.

    They are made independent by their covariance over the runs.
    """

    subject = "these lengths"

    def __init__(self, course: Course, solution: Solution) -> None:
        self.course = course = replace(
            course, snapshots=_some(course.snapshots), completions=_some(course.completions)
        )
        super().__init__(solution, np.array(course.laws.times))
        self.laws, lengths = course.laws(solution), np.arange(solution.network.length + 1)
        # Each is a snapshot, a score for each length, and whether it is of growing copies only.
        self.statistics = [(one, lengths * 1.0, course.among_growing) for one in course.snapshots]
        if course.mean_steps is None:
            self.statistics += [
                (one, (lengths <= np.quantile(one.lengths, 0.25)) * 1.0, course.among_growing)
                for one in course.snapshots
            ]
            self.statistics += [
                (one, lengths // lengths[-1] * 1.0, False) for one in course.completions
            ]
        values, vectors = np.linalg.eigh(self._covariance())
        self.whitening = (vectors / np.sqrt(values.clip(1e-12))).T
        self.floor = len(values)

    def _deviations(self, laws: Laws) -> Iterator[Floats]:
        """For each statistic, how far each entry lies from its expectation, times its count."""
        for snapshot, scores, among_growing in self.statistics:
            chances = laws.of(snapshot, among_growing)
            seen = np.interp(snapshot.lengths, np.arange(len(scores)), scores)
            yield snapshot.counts * (seen - (chances.mean(axis=1) @ scores)[snapshot.window])

    def _covariance(self) -> Floats:
        """Of the sums of the deviations, with some more for what the runs may not have shown."""
        snapshots = [snapshot for snapshot, *_ in self.statistics]
        if any(snapshot.run is None for snapshot in snapshots):
            # Without single runs, lengths are taken to go together as those of a random walk.
            times = np.array([max(snapshot.time, 1e-300) for snapshot in snapshots])
            sds = np.array([self._exact_sd(*statistic) for statistic in self.statistics])
            together = np.sqrt(np.minimum.outer(times, times) / np.maximum.outer(times, times))
            return np.outer(sds, sds) * (together + np.eye(len(sds)) / 2) + np.eye(len(sds))
        by_run = np.zeros((len(snapshots), 1 + max(np.max(s.run) for s in snapshots)))  # type: ignore[arg-type]
        for row, snapshot, part in zip(by_run, snapshots, self._deviations(self.laws), strict=True):
            row[snapshot.run] = part - part.mean()
        covariance = by_run @ by_run.T
        return covariance + np.diag(0.02 * np.diag(covariance) + 2)

    def _exact_sd(self, snapshot: Snapshot, scores: Floats, among_growing: bool) -> float:
        chances = self.laws.of(snapshot, among_growing)
        variances = chances.mean(axis=1) @ scores**2 - (chances.mean(axis=1) @ scores) ** 2
        return math.sqrt(counted(snapshot, chances)[1] @ variances.clip(0))

    def slips(self) -> Iterable[Change]:
        return [_slip(LATE, self.solution), _slip(LEFT_OUT, self.solution)]

    def residuals(self, prediction: Prediction) -> Floats:
        if prediction.variant.recording == LATE:
            return self._if_late()
        if prediction.variant.recording == LEFT_OUT:
            return self._if_left_out
        return self._residuals(self.course.laws(prediction.solution))

    def _residuals(self, laws: Laws) -> Floats:
        return self.whitening @ [part.sum() for part in self._deviations(laws)]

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
        return before + change * np.clip(-before @ change / max(change @ change, 1e-300), 0, 1)

    @cached_property
    def _if_left_out(self) -> Floats:
        """The lengths given release by a time take our own runs. That time is fitted."""
        own, times = self.solution, self.laws.times
        theirs = max(snapshot.counts.sum() for snapshot, *_ in self.statistics)
        runs = int(min(max(30 * theirs, 10_000), _MOST_RUNS, _MOST_EVENTS / own.events))
        if runs < 200:
            raise InputError("Such runs take too long.")
        made = gillespie.simulate(
            *(own.model, own.template, runs, 0),
            **{"engine": "direct", "progress": False, "at": times, "keep_lengths": True},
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


def _some(snapshots: tuple[Snapshot, ...]) -> tuple[Snapshot, ...]:
    """A few, among those that still have incomplete copies. A first one at time 0 costs nothing."""
    if not snapshots:
        return ()
    means = np.array([one.counts @ one.lengths / one.counts.sum() for one in snapshots])
    last = int(np.argmax(means >= means[0] + 0.97 * (means.max() - means[0])))
    places = np.linspace(0, last, _SNAPSHOTS_FITTED + 1).round().astype(int)
    return (
        snapshots
        if len(snapshots) <= len(places)
        else tuple(snapshots[i] for i in np.unique(places))
    )


def _next_moves(solution: Solution) -> tuple[Floats, Floats]:
    """By length, the chances that its next change is up and down, over all time spent there."""
    tips = solution.tip_states
    with np.errstate(all="ignore"):
        falls = np.nan_to_num(tips.removed / tips.stay / tips.leaving)
        time = np.nan_to_num(tips.occupancy * tips.dwell)
        down = np.nan_to_num((time * falls).sum(axis=(1, 2)) / time.sum(axis=(1, 2)))[:-1]
    return np.append(1 - down[:-1], 0.0), down
