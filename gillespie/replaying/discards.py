"""Proofreading, in which a monomer leaves from a state other than one that it binds in."""

from __future__ import annotations

import numpy as np
import pandas as pd

from copolymer.model import START, Model
from copolymer.rates.network import Network
from copolymer.support.values import Flags


def discarding_steps(model: Model) -> list[str]:
    """The names of the steps that discard a monomer when they fire forward."""
    empty = {START, *model.shared_states}
    binding = {step.target for step in model.steps if step.source in empty}
    if binding <= empty:  # Binding is written backward, so directions tell nothing.
        return []
    return [
        step.name
        for step in model.steps
        if step.target in empty and step.source not in empty | binding
    ]


def is_discard(table: pd.DataFrame, model: Model) -> Flags:
    """For each row of a run's table. A leap run's moves hide their steps, so none of them is."""
    if "step" not in table:
        return np.zeros(len(table), dtype=bool)
    by_such_a_step = table["step"].isin(discarding_steps(model))
    return (by_such_a_step & (table["direction"] == "forward")).to_numpy()


def count_discards(table: pd.DataFrame, network: Network) -> tuple[int, int]:
    """How many monomers were discarded, and how many of those were wrong."""
    if not discarding_steps(network.model):
        return 0, 0
    rows = np.flatnonzero(is_discard(table, network.model))
    sites, monomers = table["site"].to_numpy()[rows], table["monomer"].cat.codes.to_numpy()[rows]
    return len(rows), int(network.wrong[network.kinds[sites], monomers].sum())
