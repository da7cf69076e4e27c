"""One run, event by event."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from copolymer import alphabet
from copolymer.io.files import PathLike, check_writable
from copolymer.io.tables import TABLE_SUFFIXES, is_parquet, write_table
from copolymer.rates.network import Network, build_network
from copolymer.support import values
from copolymer.support.display import Summarised, Summary
from copolymer.support.errors import InputError
from copolymer.support.handing import handed_out
from copolymer.support.values import Floats
from gillespie.replaying import discards, episodes, passage, selection, text
from gillespie.replaying.selection import Span
from gillespie.replaying.source import RunSource
from gillespie.replaying.state import State, first_state, state_after
from gillespie.storage import parquet
from gillespie.storage.provenance import origin_from_json

_TOTALS = ("time", "visits", "events", "free_energy")
_FACTS = ("run", "status", "errors", "copy", "selected", "rows_in_run", "with_error", "error_site")
_FRAMES = ("sites", "outline")


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(RunSource, Summarised):
    """The result of `replay`. Each table is handed out as a copy.

    `table` has a row for each selected event. The totals, `sites` and `outline` cover the whole
    run. If `status` is not "finished", they say how far it got.

    Attributes:
        model: What was simulated.
        template: What it copied.
        seed: The ensemble's seed.
        run: The run's number.
        engine: "direct" or "leap".
        status: "finished", or why not.
        time: When the copy was released.
        visits: The arrivals at a completed state of another length.
        events: The reactions that fired.
        errors: The wrong letters in the copy.
        free_energy: The free energy that the run dissipated, in kT.
        copy: The copy's letters.
    """

    status: str
    time: float
    visits: float
    events: float
    errors: int
    free_energy: float
    copy: str
    before: State  # just before the table's first row
    selected: int  # rows within the selection, kept or not
    rows_in_run: int
    _discards: list[int] | None  # all and wrong ones, where they are known
    _spans: dict[str, Span]
    _table: pd.DataFrame
    _sites: pd.DataFrame
    _outline: pd.DataFrame

    @property
    def window(self) -> dict[str, Span]:
        """The selection: the spans of `time`, `sites` and `events` that `replay` was given."""
        return dict(self._spans)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each selected event, up to `max_rows`, with the state just after it.

        `length` is that of the last completed state, and `change` is +1 or −1 on arrival at another
        length. `site` and `monomer` name the monomer that reacted, if any did. `state` is
        "completed", "released", a shared state, or the monomer's transitory state.

        STC and NTC also have `f`, the paper's index of the state. It is 0 when completed, and
        counts up through the petal behind, and then through the petal ahead for each letter. As in
        the paper's appendix, a polymerised 1 ahead in STC is 4, where its main text says 3.
        """
        return self._table.copy()

    @property
    def sites(self) -> pd.DataFrame:
        """For each `length`: `error`, `time`, `visits`, `removed_errors`, `deepest_backtrack`.

        Under a leap window wider than 1, the last sees only the net path, and the rest are exact.
        """
        return self._sites.copy()

    @property
    def outline(self) -> pd.DataFrame:
        """Length against time, in at most 8,000 points that keep the extremes."""
        return self._outline.copy()

    @property
    def error_sites(self) -> tuple[int, ...]:
        """The sites at which the copy is wrong, from 1."""
        return tuple(np.flatnonzero(self._sites["error"]).tolist())

    @cached_property
    def _network(self) -> Network:
        return build_network(self.model, self.template)

    def _warn_if_cut_short(self) -> None:
        if len(self._table) < self.selected:
            warnings.warn(
                f"The table holds only the first {len(self._table):,} of {self.selected:,} rows. "
                "Replay with a narrower selection or a larger max_rows, or with out= for a file "
                "of them all.",
                stacklevel=3,
            )

    @handed_out
    def coarse(self) -> pd.DataFrame:
        """The rows of `table` that arrive at another completed state."""
        self._warn_if_cut_short()
        moves = self._table[self._table["change"] != 0]
        return moves.drop(columns=["state", "f"], errors="ignore").reset_index(drop=True)

    @handed_out
    def backtracks(self) -> pd.DataFrame:
        """Each fall below the greatest `length` so far within the selection: its `depth`, when it
        began, and when that length was regained. An end outside the selection is NaN."""
        return episodes.backtracks(self.coarse)

    @handed_out
    def removed_errors(self) -> pd.DataFrame:
        """Each wrong monomer that was completed and then removed within the selection."""
        return episodes.removed_errors(self.coarse, self._network)

    def passage(self, site: int) -> pd.DataFrame:
        """The events by which the letter at a site came to stay, whatever the selection.

        They run from when the copy last stood just before that site, to when the next letter was
        added for good. Events at other sites than those two are left out.

        Args:
            site: The site, from 1, such as one of `error_sites`.
        """
        site = values.whole_number("site", site, self.model.primer + 1, len(self.template))
        if self.status != "finished":
            raise InputError(f"The run is {self.status}, so no letter stayed. Raise the budget.")
        return passage.last_passage(self.covering(self._table.columns[0], 0, np.inf)[1], site)

    def route(self, site: int) -> list[str]:
        """The names of the steps that added the letter at a site, less any that were undone.

        A leap run has no steps, so its route is drawn afresh among those that add that letter.
        That is approximate where a removal can land in a shared state, since the true route may
        have begun there.

        Args:
            site: The site, from 1.
        """
        rows = self.passage(site)
        if self.engine == "direct":
            return passage.route_taken(rows, self.model)
        codes = [0, *alphabet.encode(self.copy, self.model.copy_letters, "The copy").tolist()]
        site = int(site)
        generator = np.random.default_rng([self.seed, self.run, site])
        return passage.route_drawn(self._network, site, (codes[site - 1], codes[site]), generator)

    def state_at(self, time: float | None = None, *, event: int | None = None) -> State:
        """The full state at one moment. One that lies outside the table is found by running again.

        Args:
            time: The moment, as a time.
            event: The moment, as a number of events, in place of that.
        """
        if (time is None) == (event is None):
            raise InputError("Give either a time or an event number.")
        if event is None:
            column, moment = "time", float(values.shaped("time", self._checked_times(time)))
        else:
            column = self._table.columns[0]
            moment = values.whole_number("event", event, 0, self.rows_in_run)
        state, pieces = self.covering(column, moment, moment)
        for piece in pieces:
            count = piece[column].searchsorted(moment, side="right")
            state = state_after(state, piece.iloc[:count], self.model)
            if count < len(piece):
                break
        return state

    def sample(self, times: ArrayLike) -> pd.DataFrame:
        """The number of events so far, the copy's length and the state, at several times.

        Args:
            times: The times, in any order.
        """
        grid = self._checked_times(times).ravel()
        start, pieces = self.covering("time", grid.min(), grid.max())
        found = {"event": start.event, "length": start.length, "state": start.state}
        columns = {name: np.full(len(grid), value, dtype=object) for name, value in found.items()}
        for piece in pieces:
            rows = piece["time"].to_numpy().searchsorted(grid, side="right") - 1
            if rows.max() < 0:
                break
            for name, column in columns.items():
                column[rows >= 0] = piece[name].iloc[rows[rows >= 0]]
        return pd.DataFrame({"time": grid, **columns}).infer_objects()

    def _checked_times(self, times: Any) -> Floats:
        if self.engine != "direct":
            raise InputError(
                "A leap run has no times for its moves. Ask by event number, or use the direct "
                "engine."
            )
        grid = values.finite("time", times)
        values.refuse_where("time", grid, grid < 0, "is negative. Give zero or more.")
        if self.status != "finished":
            complaint = f"is past {self.time:g}, where the run was cut off. Raise the budget."
            values.refuse_where("time", grid, grid > self.time, complaint)
        return grid

    def covering(
        self, column: str, low: float, high: float
    ) -> tuple[State, Iterable[pd.DataFrame]]:
        """A state, and the events after it in pieces, that cover a span of times or of numbers.

        :meta private:
        """
        table, before = self._table, self.before
        last = int(table.iloc[-1:, 0].sum())
        if len(table) and last - before.event == len(table):
            start = (before.time or 0.0) if column == "time" else before.event
            # In a stiff run, the next event's time can round to the last one's.
            within = high < table["time"].iloc[-1] if column == "time" else high <= last
            if start <= low and (within or last == self.rows_in_run):
                return before, [table.copy()]
        return first_state(self._network, self.engine), self._record(self._network).pieces()

    def alignment(self, width: int = 60, lines: int | None = None, first: int = 1) -> str:
        """The copy under the template, with ^ at each error.

        Args:
            width: The characters for letters in each line.
            lines: The most lines to show. By default, all.
            first: The first site to show, from 1.
        """
        width = values.whole_number("width", width, 1, 10**9)
        lines = None if lines is None else values.whole_number("lines", lines, 1, 10**9)
        first = values.whole_number("first", first, 1, len(self.template))
        wrong = self._sites["error"].to_numpy()[1:]
        return text.alignment(self.model, self.template, self.copy, wrong, first, width, lines)

    def save(self, path: PathLike) -> None:
        """Write the trajectory. It warns if `max_rows` cut the table short.

        Args:
            path: A `.parquet` file, which `gillespie.load` reads back whole, or a `.csv` file for
                the table alone.
        """
        check_writable(path, *TABLE_SUFFIXES)
        self._warn_if_cut_short()
        if not is_parquet(path):
            return write_table(self._table, path)
        with parquet.writing(path) as writer:
            writer.append(self._table)
            self.describe(writer)

    def describe(self, writer: parquet.Writer) -> None:
        """Write all but the table.

        :meta private:
        """
        facts = self.origin_as_json() | {name: getattr(self, name) for name in _FACTS}
        facts |= {"window": self._spans, "before": dataclasses.asdict(self.before)}
        facts["discards"] = self._discards
        arrays = {"totals": np.array([getattr(self, name) for name in _TOTALS])}
        for name in _FRAMES:
            frame = getattr(self, name)
            facts[name] = [[column, str(dtype)] for column, dtype in frame.dtypes.items()]
            arrays[name] = frame.to_numpy(dtype=float)
        writer.describe("trajectory", facts, arrays)

    def run_summary(self) -> Summary:
        """What is true of the whole run, whatever the table holds.

        :meta private:
        """
        rows, unit = self.origin_rows(), self._table.columns[0]
        rows += [(name, text.figure(getattr(self, name))) for name in ("time", "visits", "events")]
        rows += text.highlights(self._sites, self.leap_window not in (None, 1))
        if steps := discards.discarding_steps(self.model):
            rows.append(("proofreading", text.proofreading(steps, self._discards)))
        if self.engine == "leap":
            rows.append(("summed", text.summed_by_leap(self.leap_window, self.with_error)))
        if self.status != "finished":
            length = self._outline["length"].iloc[-1]
            rows.append(("unfinished", f"{self.status}, at length {length:,}"))
        if self._spans:
            share = f"{self.selected:,} of {self.rows_in_run:,} {unit}s"
            rows.append(("selection", f"{selection.describe(self._spans, unit)}: {share}"))
        return Summary(self.title, rows)

    def _summary(self) -> Summary:
        summary, table = self.run_summary(), self._table
        summary.rows.append(
            ("table", f"{len(table):,} of {self.rows_in_run:,} {table.columns[0]}s")
        )
        if len(table) < self.selected:
            summary.rows.append(("cut short", "narrow the selection, or stream the run to a file"))
        return summary


def stored_trajectory(
    table: pd.DataFrame, footer: dict[str, Any], arrays: dict[str, Floats]
) -> Trajectory:
    """What `Trajectory.save` wrote."""
    footer = {"with_error": False, "error_site": None} | footer  # format version 1 lacks them
    parts = origin_from_json(footer) | {name: footer[name] for name in _FACTS}
    parts |= dict(zip(_TOTALS, arrays["totals"].tolist(), strict=True))
    for name in _FRAMES:
        types = dict(footer[name])
        parts[f"_{name}"] = pd.DataFrame(arrays[name], columns=list(types)).astype(types)
    spans = {name: selection.checked(name, span) for name, span in footer["window"].items()}
    parts["_discards"] = footer.get("discards")  # formats 1 and 2 lack it
    return Trajectory(**parts, _spans=spans, _table=table, before=State(**footer["before"]))
