"""What is kept of a whole run, however long, as its events stream past."""

import numpy as np
import pandas as pd

from copolymer.network import Network

BINS = 2000


def thin(path: pd.DataFrame, along: str, bins: int = BINS) -> pd.DataFrame:
    """The first, last, shortest and longest row in each of `bins` equal stretches of a column."""
    if len(path) <= 4 * bins:
        return path
    position, length = path[along].to_numpy(), path["length"].to_numpy()
    starts = np.unique(np.searchsorted(position, np.linspace(position[0], position[-1], bins + 1)))
    sizes = np.diff(starts, append=len(path))
    kept = [starts, starts + sizes - 1]
    for extreme in (np.minimum, np.maximum):
        rows = np.flatnonzero(length == np.repeat(extreme.reduceat(length, starts), sizes))
        kept.append(rows[np.searchsorted(rows, starts)])
    return path.iloc[np.unique(np.concatenate(kept))].reset_index(drop=True)


class Overview:
    def __init__(self, network: Network, no_rows: pd.DataFrame) -> None:
        columns = [no_rows.columns[0], *no_rows.filter(["time"]).columns, "length"]
        self._along = columns[-2]
        self.outline = pd.DataFrame(0, [0], columns).astype(no_rows.dtypes[columns].to_dict())
        self.deepest_backtrack = np.zeros(network.length + 1, dtype=np.int64)
        self._peak = 0

    def take(self, piece: pd.DataFrame) -> None:
        moves = piece["change"].to_numpy() != 0
        moves[-1] = True
        path = piece.loc[moves, list(self.outline.columns)]
        self.outline = thin(pd.concat([self.outline, path], ignore_index=True), self._along)
        length = path["length"].to_numpy().astype(np.int64)
        peak = np.maximum(np.maximum.accumulate(length), self._peak)
        np.maximum.at(self.deepest_backtrack, peak, peak - length)
        self._peak = peak[-1]
