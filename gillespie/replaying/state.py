"""The full state of a run, and how a table of events carries it forward."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from copolymer import alphabet
from copolymer.model import Model
from copolymer.rates.network import Network
from gillespie.replaying.event_table import COMPLETED


@dataclass(frozen=True)
class State:
    """The state of a run between two events.

    Args:
        event: The number of events so far. For the leap engine, of moves.
        time: When the last of them fired, or None for the leap engine.
        copy: The last completed state.
        state: "completed", "released", a shared state, or the transitory state of `monomer`.
        site: The site of the monomer in transit, from 1, if there is one. That is the site after
            the copy's end while it is being added, and the copy's last while it is being removed.
        monomer: Its letter.
        length: The number of sites in `copy`. By default, its number of characters.
    """

    event: int = 0
    time: float | None = 0.0
    copy: str = ""
    state: str = COMPLETED
    site: int | None = None
    monomer: str | None = None
    length: int = field(default=-1, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.length < 0:
            object.__setattr__(self, "length", len(self.copy))


def first_state(network: Network, engine: str) -> State:
    """The state in which every run starts."""
    primer = alphabet.decode(network.primer_codes, network.model.copy_letters)
    return State(time=0.0 if engine == "direct" else None, copy=primer, length=network.primer)


def state_after(start: State, rows: pd.DataFrame, model: Model) -> State:
    """The state after some events."""
    if rows.empty:
        return start
    last = rows.iloc[-1]
    lowest, length = min(start.length, int(rows["length"].min())), int(last["length"])
    site, monomer = rows["site"].to_numpy(), rows["monomer"].cat.codes.to_numpy()
    added = (rows["change"].to_numpy() > 0) & (site <= length)
    codes = np.zeros(length - lowest, dtype=np.uint8)
    codes[site[added] - 1 - lowest] = monomer[added]  # the last addition at each site stands
    grown = alphabet.decode(codes, model.copy_letters)
    if width := alphabet.width_of(model.copy_letters):
        copy = start.copy[: lowest * width] + grown
    else:
        copy = " ".join([*start.copy.split()[:lowest], *grown.split()])
    time = float(last["time"]) if "time" in rows else None
    # The column's categories are "completed", the shared states, the others, and "released".
    state, released = rows["state"].cat.codes.iloc[-1], len(rows["state"].cat.categories) - 1
    in_petal = len(model.shared_states) < state < released
    at, letter = (int(last["site"]), last["monomer"]) if in_petal else (None, None)
    return State(int(last.iloc[0]), time, copy, last["state"], at, letter, length)
