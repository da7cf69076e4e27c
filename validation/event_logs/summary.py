"""Goes through a log once, and keeps what the checks and the search for suspects need."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from copolymer.io.cells import RawTable
from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from validation.event_logs.clock import Clock
from validation.event_logs.following import EVENT, Follower, Forbidden
from validation.event_logs.reading import Rows
from validation.event_logs.tally import Tally
from validation.event_logs.transitions import Transitions

EVENTS_KEPT = 2**19


class Waits(NamedTuple):
    """Events that were tallied under one set of rates."""

    seen: Tally
    unseen: Tally  # the most that runs may have waited between their last event and the cut


@dataclass(frozen=True)
class Summary:
    """What a log held.

    Attributes:
        transitions: What the model allows.
        waits: The sums over all of its events.
        opening: Its first events, which can be tallied again under other rates.
        cut: The next event of each run that was cut short.
        clock: How finely it gives its times.
        latest: The greatest of them.
        longest: The most events that a run has.
        rows: How many it has.
        runs: How many runs they belong to.
        forbidden: The first event that the model forbids.
        failed_runs: How many runs hold such an event.
        table: Its columns, without their rows.
    """

    transitions: Transitions
    waits: Waits
    opening: Any
    cut: Any
    clock: Clock
    latest: float
    longest: int
    rows: int
    runs: int
    forbidden: Forbidden | None
    failed_runs: int
    table: RawTable

    def waits_under(self, rate: Floats) -> Waits:
        """The opening events, tallied as if the model had these rates."""
        seen = Tally(self.transitions, rate)
        is_biased = (self.opening["number"] == 1) & (len(self.cut) > 0)
        seen.add(self.opening[~is_biased], self.clock)
        limits = self.latest, self.longest
        return Waits(seen, _unseen(self.transitions, rate, self.cut, self.clock, *limits))


def gather(pieces: Iterable[Rows], transitions: Transitions) -> Summary:
    """Follow and tally every row of a log."""
    follower, clock, rate = Follower(transitions), Clock(), transitions.rate
    firsts, seen = Tally(transitions, rate), Tally(transitions, rate)
    opening, notes, latest = np.empty(0, EVENT), list[str](), 0.0
    rows = runs = longest = 0
    for piece in pieces:
        table = piece.table
        notes += table.notes
        if not len(piece.time):
            continue
        events, clock = follower.follow(piece), clock.after(piece.time)
        is_first = events["number"] == 1
        firsts.add(events.compress(is_first), clock)
        seen.add(events.compress(~is_first), clock)
        if len(opening) < EVENTS_KEPT:
            opening = np.append(opening, events)
        rows, runs = rows + len(piece.time), runs + int(is_first.sum())
        latest = max(latest, float(piece.time.max()))
        longest = max(longest, int(events["number"].max(initial=0)))
    if not rows:
        raise InputError(f"{table.source} has no rows under its header. Add them.")
    # A run that was cut before its first event is not in the log, so the first waits are biased.
    if not len(cut := follower.unfinished()):
        seen.include(firsts)
    waits = Waits(seen, _unseen(transitions, rate, cut, clock, latest, longest))
    about = {"headers": table.headers, "ignored": table.ignored, "notes": (*dict.fromkeys(notes),)}
    columns = RawTable(table.source, table.cells.iloc[:0].copy(), **about)  # type: ignore[arg-type]
    failures = follower.forbidden, follower.failed_runs
    runs += follower.failed_at_once
    sizes = latest, longest, rows, runs
    return Summary(transitions, waits, opening, cut, clock, *sizes, *failures, columns)


def _unseen(
    transitions: Transitions, rate: Floats, cut: Any, clock: Clock, latest: float, longest: int
) -> Tally:
    """A log does not say why a run stops. If a limit on time stopped it, a wait went unrecorded."""
    unseen, cut = Tally(transitions, rate), cut.copy()
    # A limit on events stopped them if each has as many as the longest run. Else they may merely
    # have been waiting at the same slow step.
    if len(cut) < 2 or (cut["number"] > longest).all():
        return unseen
    total, cut["wait"] = unseen.total_rate(cut), latest - cut["since"]
    # Runs with one limit would not be silent for so long. Then each gets twice the usual wait.
    if (total * cut["wait"]).max() > math.log(len(cut)) + 15:
        cut["wait"] = 2 * np.random.default_rng(0).exponential(1 / total)
    unseen.add(cut, clock, fired=False)
    return unseen
