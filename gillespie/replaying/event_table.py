"""Runs one run again with recording on, and spells out what happened, piece by piece."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from copolymer.rates.network import END_STATE, Network
from copolymer.support.values import Floats, Integers
from gillespie.engines import jump_table
from gillespie.engines.choice import QUOTA, Engine
from gillespie.engines.tally import ROW, Sums, new_block
from gillespie.engines.walker import STEPS, Record

COMPLETED, RELEASED = "completed", "released"
_PIECE = 2**18
# The paper numbers the transitory states of these mechanisms.
_INDEXED_BY_PAPER = ("stc", "ntc")


def counter_column(engine: str) -> str:
    """The column that numbers a table's rows. A leap run has moves, which are not events."""
    return "move" if engine == "leap" else "event"


class Recorder:
    """Makes one run, and gives the table of its steps."""

    def __init__(self, engine: Engine, seed: int, run: int, budget: int) -> None:
        self.engine, self._seed, self._budget = engine, seed, budget
        self.walker = engine.new_walker()
        self.block = new_block(engine.network, run, 1, keep_copies=False)
        # The last step recorded: its number, and the length and state word after it.
        self._count, self._length, self._word = 0, engine.network.primer, 0

    def pieces(self) -> Iterator[pd.DataFrame]:
        """The run's table. Once it ends, `walker` and `block` hold the run's results."""
        engine, walker, record = self.engine, self.walker, _new_record(_PIECE)
        engine.advance(walker, self.block, self._seed, self._budget, 0)
        while made := engine.trace(walker, record, min(_PIECE, self._budget - walker.place[STEPS])):
            fired = np.flatnonzero(record.reaction[:made] != jump_table.NO_REACTION)
            if len(fired):
                yield self._spell(Record._make(array[fired] for array in record))
        while not self.block.cursor[ROW]:
            engine.advance(walker, self.block, self._seed, self._budget, QUOTA)
        # Sums over runs are of no use for one, and are most of the memory on a long template.
        self.block = self.block._replace(sums=Sums._make(np.empty((3, 0))))

    def no_rows(self) -> pd.DataFrame:
        """An empty table, with the run's columns."""
        return self._spell(_new_record(0))

    def _spell(self, record: Record) -> pd.DataFrame:
        network = self.engine.network
        length, word = np.append(self._length, record.length), np.append(self._word, record.state)
        state = (word >> jump_table.PETAL_STATE_SHIFT) & jump_table.PETAL_STATE_MASK
        change, in_petal = np.diff(length), state >= network.first_transitory
        # A step that leaves a petal or removes a monomer is known by the state before it.
        telling = np.where(in_petal[1:] | (change > 0), word[1:], word[:-1])
        monomer = ((telling >> jump_table.TIP_SHIFT) & jump_table.TIP_MASK) % network.letters
        behind = (telling >> jump_table.BEHIND_SHIFT) & 1
        table = spell_events(
            network,
            self.engine.name,
            self._count + 1,
            self._length,
            time=record.time,
            length=record.length,
            site=record.length + np.where(change == 0, 1 - behind, change < 0),
            monomer=np.where(in_petal[1:] | in_petal[:-1] | (change != 0), monomer, -1),
            state=state[1:],
            reaction=record.reaction,
        )
        self._count, self._length, self._word = self._count + len(table), length[-1], word[-1]
        return table


def _new_record(rows: int) -> Record:
    return Record(np.empty(rows), *np.empty((3, rows), dtype=np.int64))


def spell_events(
    network: Network,
    engine: str,
    first_number: int,
    previous_length: int,
    *,
    time: Floats,
    length: Integers,
    site: Integers,
    monomer: Integers,
    state: Integers,
    reaction: Integers,
) -> pd.DataFrame:
    """Consecutive steps of a run as a table, with names in place of codes."""
    change, released = np.diff(length, prepend=previous_length), length > network.length
    state = np.maximum(state - END_STATE, 0)
    between = [
        f"{name} (transitory)" if name in (COMPLETED, RELEASED) else name
        for name in network.model.states[END_STATE + 1 :]
    ]
    columns: dict[str, object] = {counter_column(engine): np.arange(len(length)) + first_number}
    if engine != "leap":
        columns["time"] = time
        for place, name in enumerate(("step", "direction")):
            labels = np.array([counter[place] for counter in network.counter_names], dtype=object)
            codes, names = pd.factorize(labels)
            columns[name] = _named(codes.astype(np.int16)[network.counter][reaction], list(names))
    columns |= {
        "length": (length - released).astype(np.int32),
        "change": (change - released).astype(np.int8),
        "site": (site - released).astype(np.int32),
        "monomer": _named(np.where(released, -1, monomer), list(network.model.copy_letters)),
        "state": _named(
            np.where(released, len(between) + 1, state), [COMPLETED, *between, RELEASED]
        ),
    }
    if engine != "leap" and network.model.mechanism in _INDEXED_BY_PAPER:
        size = len(between)
        index = np.where(site == length, size + 1 - state, size * (monomer + 1) + state)
        index_type = np.int8 if size * (network.letters + 1) < 2**7 else np.int16
        columns["f"] = np.where(state > 0, index, 0).astype(index_type)
    return pd.DataFrame(columns, copy=False)


def _named(codes: Integers, names: list[str]) -> object:
    return pd.Categorical.from_codes(codes, dtype=_categories(*names), validate=False)


@functools.lru_cache(maxsize=64)
def _categories(*names: str) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(list(names))
