"""The events that people open the player for: errors, pauses and proofreading."""

from __future__ import annotations

import numpy as np
import pandas as pd

from copolymer import alphabet
from gillespie.replaying.discards import discarding_steps, is_discard
from gillespie.replaying.trajectory import Trajectory
from validation.inspection.step_roles import side_states

# A length holds a pause if the copy stays there this many times as long as at the median one.
_LONG_DWELL = 5


def landmarks(trajectory: Trajectory, table: pd.DataFrame) -> dict[str, list[int]]:
    """The rows of each kind, counted from 1. Discards are left out where none could be seen."""
    found = {"error": _errors(trajectory, table), "pause": _pauses(trajectory, table)}
    if "step" in table and discarding_steps(trajectory.model):
        found["discard"] = table.index[is_discard(table, trajectory.model)]
    return {kind: (rows + 1).tolist() for kind, rows in found.items()}


def _errors(trajectory: Trajectory, table: pd.DataFrame) -> pd.Index:
    """For each wrong letter of the final copy, its last addition among these rows."""
    copy = alphabet.encode(trajectory.copy, trajectory.model.copy_letters, "The copy")
    added = table[(table["change"] > 0) & table["site"].isin(trajectory.error_sites)]
    last = added.drop_duplicates("site", keep="last")
    return last.index[last["monomer"].cat.codes == copy[last["site"].to_numpy() - 1]]


def _pauses(trajectory: Trajectory, table: pd.DataFrame) -> pd.Index:
    """Each entry to a side branch, and the longest wait at every other length with a long dwell."""
    is_aside = table["state"].isin(side_states(trajectory.model))
    entries = table[is_aside & ~is_aside.shift(fill_value=False)]
    dwell = trajectory.sites["time"]
    slow = dwell.index[dwell > _LONG_DWELL * dwell[dwell > 0].median()]
    slow = slow.difference(entries["length"])
    wait = pd.Series(np.zeros(len(table)))  # A leap run has none, so it gives its first arrival.
    if "time" in table:
        is_followed = table["event"].diff(-1) == -1
        wait = -table["time"].diff(-1).where(is_followed, 0)
    longest = wait.groupby(table["length"]).idxmax()
    return entries.index.union(pd.Index(longest[longest.index.isin(slow)]))
