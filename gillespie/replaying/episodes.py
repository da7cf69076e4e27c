"""Backtracks and removed errors, found in the moves between completed states."""

from __future__ import annotations

import numpy as np
import pandas as pd

from copolymer.rates.network import Network
from gillespie.replaying.outline import path_columns


def _when(moves: pd.DataFrame) -> list[str]:
    return path_columns(moves)[:-1]


def backtracks(moves: pd.DataFrame) -> pd.DataFrame:
    """Each fall below the greatest length so far."""
    length, change = moves["length"].to_numpy(), moves["change"].to_numpy()
    peak = np.maximum.accumulate(length - change)
    starts = np.flatnonzero((change < 0) & (length - change == peak))
    recoveries = np.append(np.flatnonzero(length >= peak), -1)
    ends = recoveries[np.searchsorted(recoveries[:-1], starts)]
    found = moves.iloc[starts][_when(moves)].reset_index(drop=True)
    found["length"] = peak[starts]
    found["depth"] = peak[starts] - np.minimum.reduceat(length, starts)
    for column in _when(moves):
        found[f"end_{column}"] = np.where(ends >= 0, moves[column].to_numpy()[ends], np.nan)
    return found


def removed_errors(moves: pd.DataFrame, network: Network) -> pd.DataFrame:
    """Each wrong monomer that was completed and then removed."""
    kinds = network.kinds[moves["site"].to_numpy()]
    wrong = moves[network.wrong[kinds, moves["monomer"].cat.codes.to_numpy()]]
    # At one site additions and removals alternate, but a selection may hide the additions.
    earlier = wrong.groupby("site")[[*_when(moves), "change"]].shift()
    made = earlier[_when(moves)].where(earlier["change"] > 0, axis=0).add_prefix("made_")
    removed = wrong[_when(moves)].add_prefix("removed_")
    found = pd.concat([wrong[["site", "monomer"]], made, removed], axis=1)
    return found[wrong["change"] < 0].reset_index(drop=True)
