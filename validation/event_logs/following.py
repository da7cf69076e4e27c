"""Follows each run of a log through the model's states, and finds what the model forbids."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from copolymer import alphabet
from copolymer.io.cells import TEXT
from copolymer.rates.network import END_STATE, START_STATE
from copolymer.support.compiling import kernel
from copolymer.support.values import Flags, Floats, Integers
from validation.event_logs.reading import NO_LETTER, Rows
from validation.event_logs.transitions import NONE, Transitions

# In place of a transition.
_FORBIDDEN, _AFTER_FORBIDDEN, _EARLIER = -1, -2, -3
# Of a run. Its copy includes a monomer that is still in its petal, and `state` is then that
# monomer's. The places and the wait are those before its last event.
_RUN = np.dtype(
    [(name, np.int64) for name in ("top", "length", "state", "events", "failed", "behind", "ahead")]
    + [("time", float), ("wait", float)]
)
# Of an event: the places that it left, and the wait there, `since` the event before.
EVENT = np.dtype(
    [(name, np.int64) for name in ("transition", "number", "behind", "ahead")]
    + [(name, np.int64) for name in ("last_behind", "last_ahead")]
    + [("since", float), ("wait", float), ("last_wait", float)]
)
_LETTERS_SHOWN = 12


class Forbidden(NamedTuple):
    """An event that the model does not allow."""

    line: int
    unit: str  # "line" in a text, and otherwise "row"
    run: str
    event: str
    state: str
    why: str

    def __str__(self) -> str:
        run = f", in run {self.run}" if self.run else ""
        return (
            f"The model forbids the event on {self.unit} {self.line}{run}: {self.event}. "
            f"The state was: {self.state}. {self.why}"
        )


class _Rules(NamedTuple):
    zones: Integers
    transition: Integers  # [zone, previous letter, letter, reaction]
    reaction: Integers  # [whether the site has no petal, counter], with NONE for the counter −1
    source: Integers
    target: Integers
    is_chosen: Flags


class _Copies(NamedTuple):
    """The letters of all open runs, as linked lists. Nodes that are not in use form one too."""

    below: Integers
    letter: Integers
    free: Integers  # the first of those, and how many there are


class Follower:
    """Holds the state of each run that has begun and not yet ended. Runs may be interleaved."""

    def __init__(self, transitions: Transitions) -> None:
        self.network = network = transitions.network
        reaction = np.full((2, len(network.counter_names) + 1), NONE)
        first, release = transitions.first, transitions.release
        reaction[0, network.counter[:first]] = np.arange(first)
        reaction[1, network.counter[first:release]] = first, first + 1
        reaction[:, network.counter[release]] = release
        reaction[1] = reaction[0] if network.primer else reaction[1]
        about = network.source, network.target, transitions.is_chosen
        self._rules = _Rules(
            transitions.zones.kinds.astype(np.int64), transitions.number, reaction, *about
        )
        # Node 0 is the dummy letter before site 1, and the primer's nodes follow it.
        letters = np.append(0, network.primer_codes).astype(np.uint8)
        below = np.maximum(np.arange(len(letters)) - 1, 0)
        self._copies = _Copies(below, letters, np.zeros(2, dtype=np.int64))
        self._start = np.zeros(1, _RUN)
        self._start[["top", "length", "state"]] = network.primer, network.primer, END_STATE
        self._labels: pd.Index = pd.Index([], dtype=TEXT)
        self._runs = self._start[:0]
        self.forbidden: Forbidden | None = None

    def follow(self, rows: Rows) -> Any:
        """The EVENT of each row, with those of one run together.

        A run is followed no further than an event that the model forbids.
        """
        slots = self._labels.get_indexer(rows.labels)
        is_new = slots < 0
        slots[is_new] = len(self._labels) + np.arange(is_new.sum())
        self._labels = self._labels.append(rows.labels[is_new])
        self._runs = np.append(self._runs, self._start.repeat(is_new.sum()))
        self._make_room(len(rows.time))
        events, slot = np.empty(len(rows.time), EVENT), slots[rows.run]
        columns = slot, rows.time, rows.counter, rows.site, rows.monomer
        _follow(self._rules, self._copies, self._start, self._runs, *columns, events)
        self._check(rows, events, slot)
        is_open = (self._runs["events"] > 0) | (self._runs["failed"] > 0)
        self._labels, self._runs = self._labels[is_open], self._runs[is_open]
        if (np.diff(slot) < 0).any():
            events = events[np.argsort(slot, kind="stable")]
        return events if self.forbidden is None else events[events["transition"] >= 0]

    @property
    def failed_runs(self) -> int:
        return int(self._runs["failed"].sum())

    @property
    def failed_at_once(self) -> int:
        """The runs whose very first event is forbidden."""
        return int((self._runs["events"] == 0).sum())

    def unfinished(self) -> Any:
        """For each run that was cut short, the EVENT that would have come next."""
        runs = self._runs[self._runs["failed"] == 0]
        events, nothing = np.empty(len(runs), EVENT), np.full(len(runs), NONE)
        columns = np.arange(len(runs)), runs["time"].copy(), nothing, -nothing, nothing
        _follow(self._rules, self._copies, self._start, runs, *columns, events)
        return events

    def _make_room(self, nodes: int) -> None:
        below, letter, free = self._copies
        if (lacking := nodes - free[1]) > 0:
            added = max(lacking, len(below) // 2)
            chain = np.append(len(below) + np.arange(1, added), free[0])
            free[:] = len(below), free[1] + added
            letter = np.append(letter, np.zeros(added, dtype=np.uint8))
            self._copies = _Copies(np.append(below, chain), letter, free)

    def _check(self, rows: Rows, events: Any, slot: Integers) -> None:
        table, outcome = rows.table, events["transition"]
        if rows.number is not None:
            table.complain(
                "event",
                (rows.number != events["number"]) & (outcome != _AFTER_FORBIDDEN),
                "does not follow the row before, so the table leaves out events. Give a run from "
                "its start, with no selection of sites.",
            )
        table.complain(
            "time",
            outcome == _EARLIER,
            "is earlier than its run's last event. Give the time since the run began, keep each "
            "run's rows in order, and give each run its own name.",
        )
        if self.forbidden is None and (outcome == _FORBIDDEN).any():
            row = int((outcome == _FORBIDDEN).argmax())
            where = int(table.cells.index[row]), table.unit, str(self._labels[slot[row]])[:60]
            self.forbidden = Forbidden(*where, *self._in_words(rows, row, self._runs[slot[row]]))

    def _in_words(self, rows: Rows, row: int, run: Any) -> tuple[str, str, str]:
        """The event, the state before it, and why the one cannot follow the other."""
        network, rules, model = self.network, self._rules, self.network.model
        counter, site, monomer = rows.counter[row], rows.site[row], rows.monomer[row]
        step, way = network.counter_names[counter] if counter >= 0 else ("release", "backward")
        reaction, length = rules.reaction[int(site == 1), counter], int(run["length"])
        event = f"{step} {way}" if step == "release" else f"{step} {way} at site {site:,}"
        if monomer != NO_LETTER:
            event += f" with the monomer {model.copy_letters[monomer]}"

        node, codes = run["top"], []
        for _ in range(min(length, _LETTERS_SHOWN)):
            codes.append(self._copies.letter[node])
            node = self._copies.below[node]
        letters = alphabet.decode(np.array(codes[::-1], dtype=np.uint8), model.copy_letters)
        copy = f"the copy {'…' if length > len(codes) else ''}{letters}, of length {length:,}"
        state, name = copy if length else "an empty copy", model.states[run["state"]]
        if run["state"] != END_STATE:
            has_monomer = rules.is_chosen[run["state"]]
            state += f", with its last monomer in {name!r}" if has_monomer else f", in {name!r}"
        elif length:
            state += ", completed"
        if run["events"] == 0:
            state += ", at the start of a run"

        if reaction == NONE:
            return (
                event,
                state,
                f"The model has no such step{' at site 1' if counter >= 0 else ''}.",
            )
        source = rules.source[reaction]
        needed = length + (not rules.is_chosen[source])
        if run["state"] != (END_STATE if source == START_STATE else source):
            from_ = "a completed copy" if source <= END_STATE else repr(model.states[source])
            why = f"That step starts from {from_}."
        elif step == "release" and length < network.length:
            why = f"A copy is released only at its full length, {network.length:,}."
        elif needed <= network.primer:
            why = "The copy has no monomer to lose."
        elif site != needed:
            why = f"That step could only be at site {needed:,}."
        elif site > network.length and step != "release":
            why = f"The template has only {network.length:,} sites."
        elif monomer not in (NO_LETTER, *codes[:1]) and (site == length or step == "release"):
            why = "The last monomer is another."
        else:
            why = "Its rate there is zero."
        return event, state, why


@kernel
def _follow(
    rules: _Rules,
    copies: _Copies,
    start: Any,
    runs: Any,
    slot: Integers,
    time: Floats,
    counter: Integers,
    site: Integers,
    monomer: Integers,
    events: Any,
) -> None:
    letters, states, past = rules.transition.shape[1], len(rules.is_chosen), len(rules.zones) - 1
    for row in range(len(slot)):
        run, event = runs[slot[row]], events[row]
        top, length, state = run["top"], run["length"], run["state"]
        a, b = np.int64(copies.letter[copies.below[top]]), np.int64(copies.letter[top])
        # Place 0 has no transitions.
        behind = ((length * letters + a) * letters + b) * states + state
        ahead = ((length + 1) * letters + b) * letters * states
        event["behind"] = behind if rules.is_chosen[state] else 0
        event["ahead"] = (
            ahead if state == END_STATE else 0 if rules.is_chosen[state] else ahead + state
        )
        event["last_behind"], event["last_ahead"] = run["behind"], run["ahead"]
        event["since"], event["wait"] = run["time"], time[row] - run["time"]
        event["last_wait"], event["number"] = run["wait"], run["events"] + 1
        if run["failed"] or time[row] < run["time"]:
            event["transition"] = _AFTER_FORBIDDEN if run["failed"] else _EARLIER
            continue

        reaction, transition = rules.reaction[1 if site[row] == 1 else 0, counter[row]], _FORBIDDEN
        source, target = rules.source[reaction], rules.target[reaction]
        had, has, is_release = rules.is_chosen[source], rules.is_chosen[target], site[row] == past
        fits = reaction != NONE and state == (END_STATE if source == START_STATE else source)
        if fits and had and site[row] == length and monomer[row] == b:
            transition = rules.transition[rules.zones[length], a, b, reaction]
        elif fits and not had and site[row] == length + 1:
            letter = monomer[row] if has and not is_release else 0
            if not is_release or monomer[row] == NO_LETTER or monomer[row] == b:
                transition = rules.transition[rules.zones[length + 1], b, letter, reaction]
        event["transition"] = transition
        if transition == _FORBIDDEN:
            run["failed"] = 1
            continue

        run["behind"], run["ahead"], run["wait"] = event["behind"], event["ahead"], event["wait"]
        run["state"] = END_STATE if target == START_STATE else target
        run["time"], run["events"] = time[row], run["events"] + 1
        if has and not had and not is_release:
            node = copies.free[0]
            copies.free[0], copies.free[1] = copies.below[node], copies.free[1] - 1
            copies.below[node], copies.letter[node] = top, monomer[row]
            run["top"], run["length"] = node, length + 1
        for _ in range(length - start[0]["length"] if is_release else 1 if had and not has else 0):
            node = run["top"]
            run["top"], run["length"] = copies.below[node], run["length"] - 1
            copies.below[node] = copies.free[0]
            copies.free[0], copies.free[1] = node, copies.free[1] + 1
        if is_release:
            runs[slot[row]] = start[0]
