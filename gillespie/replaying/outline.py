"""What is kept of a whole run, however long, as its events stream past."""

from __future__ import annotations

import numpy as np
import pandas as pd

from copolymer.rates.network import Network
from copolymer.support.values import Floats, Integers

BINS = 2000


def extremes(position: Floats | Integers, value: Floats | Integers, bins: int = BINS) -> Integers:
    """Where the first, last, least and greatest value lie, in each of some equal stretches."""
    if len(position) <= 4 * bins:
        return np.arange(len(position))
    edges = np.linspace(position[0], position[-1], bins, endpoint=False)
    starts = np.unique(np.searchsorted(position, edges))
    sizes = np.diff(starts, append=len(position))
    kept = [starts, starts + sizes - 1]
    for extreme in (np.minimum, np.maximum):
        rows = np.flatnonzero(value == np.repeat(extreme.reduceat(value, starts), sizes))
        kept.append(rows[np.searchsorted(rows, starts)])
    return np.unique(np.concatenate(kept))


def path_columns(table: pd.DataFrame) -> list[str]:
    """The counter, the time if there is one, and the length. A path runs along the last but one."""
    return [table.columns[0], *(["time"] if "time" in table else []), "length"]


def thin(table: pd.DataFrame) -> pd.DataFrame:
    """The path of a table of events, with its extremes kept."""
    path = table[path_columns(table)]
    rows = extremes(path.iloc[:, -2].to_numpy(), path["length"].to_numpy())
    return path.iloc[rows].reset_index(drop=True)


class Overview:
    """A run's outline and its deepest backtracks."""

    def __init__(self, network: Network, no_rows: pd.DataFrame) -> None:
        columns = path_columns(no_rows)
        start = pd.DataFrame(0, [0], columns).assign(length=network.primer)
        self.outline = start.astype(no_rows.dtypes[columns].to_dict())
        self.deepest_backtrack = np.zeros(network.length + 1, dtype=np.int64)
        self._peak = network.primer

    def take(self, piece: pd.DataFrame) -> None:
        """Follow the run further."""
        moves = piece["change"].to_numpy() != 0
        moves[-1] = True
        rows = np.flatnonzero(moves)
        path = pd.DataFrame({name: piece[name].to_numpy()[rows] for name in self.outline})
        self.outline = thin(pd.concat([self.outline, path], ignore_index=True))
        length = path["length"].to_numpy().astype(np.int64)
        peak = np.maximum(np.maximum.accumulate(length), self._peak)
        np.maximum.at(self.deepest_backtrack, peak, peak - length)
        self._peak = peak[-1]
