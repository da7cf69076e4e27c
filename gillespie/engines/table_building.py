"""Lays a network's rates out as a `JumpTable`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from copolymer.rates.network import END_STATE, START_STATE, Network, check_table_size
from copolymer.support.values import Floats, Integers
from gillespie.engines import alias
from gillespie.engines.arrays import Int64s
from gillespie.engines.jump_table import (
    ABOVE,
    BEHIND_SHIFT,
    BELOW,
    CELL_WORDS,
    MOVE_SHIFT,
    NO_REACTION,
    PETAL_STATE_SHIFT,
    REACTION_SHIFT,
    ROW_SHIFT,
    THRESHOLD,
    TIP_SHIFT,
    TO_HOME,
    WAIT,
    JumpTable,
)

# Past this many cells, a completed state first picks a side and then a reaction from a shared row.
_MOST_DIRECT_CELLS = 2**19
# Rows are filled about this many rates at a time, which bounds the temporary arrays.
_BATCH = 2**17


class _Options(NamedTuple):
    """Reactions out of a batch of states: [..., option]."""

    rate: Floats
    outcome: Integers
    energy: Floats


def _row_bits(options: int) -> int:
    """A row has 2^bits cells, and n cells hold n + 1 outcomes."""
    return max(options - 2, 0).bit_length()


class _Rows:
    """Rows of one width, placed in the table. The first axis counts kinds, or pairs of them."""

    def __init__(self, first_cell: int, shape: tuple[int, ...], options: int) -> None:
        self.bits = _row_bits(options)
        self.first_cell, self.shape, self.width = first_cell, shape, 2**self.bits
        self.each = math.prod(shape[1:])
        self.end = first_cell + self.width * self.each * shape[0]
        check_table_size("The simulator", self.end * CELL_WORDS)

    def words(self, which: Integers) -> Integers:
        rows = which[:, np.newaxis] * self.each + np.arange(self.each)
        starts = self.first_cell + (rows.reshape(-1, *self.shape[1:]) << self.bits)
        return (starts << ROW_SHIFT) | (63 - self.bits)

    def fill(self, table: Int64s, options: Callable[[Integers], _Options], timed: bool) -> None:
        cells = table.reshape(-1, CELL_WORDS)[self.first_cell : self.end]
        batch = max(2, _BATCH // (self.each * max(self.width, 4)))
        for which in np.array_split(np.arange(self.shape[0]), max(1, self.shape[0] // batch)):
            first, count = which[0] * self.each * self.width, len(which) * self.each
            part = cells[first : first + count * self.width].reshape(count, self.width, -1)
            shaped = _Options._make(array.reshape(count, -1) for array in options(which))
            self._fill(part, *shaped, timed)

    def _fill(
        self, cells: Int64s, rate: Floats, outcome: Integers, energy: Floats, timed: bool
    ) -> None:
        total = rate.sum(axis=1, keepdims=True)
        total[total == 0] = 1
        share, below, above = alias.pack(rate * (self.width / total), self.width)
        span = 2**63 // self.width  # the draws that fall in one cell
        inside = (np.minimum(share, 1 - 2.0**-53) * float(span)).astype(np.int64)
        firsts = np.array([cell * span for cell in range(self.width)])
        cells[..., THRESHOLD] = firsts + inside
        cells[..., WAIT] = ((1.0 if timed else 0.0) / total).view(np.int64)
        rows = np.arange(len(rate))[:, np.newaxis]
        for part, words in enumerate((outcome, energy.view(np.int64))):
            cells[..., BELOW + part] = words[rows, below]
            cells[..., ABOVE + part] = words[rows, above]


class _Builder:
    """Places the rows of every state, and then says what leads out of each."""

    def __init__(
        self, network: Network, rates: Floats, energy: Floats, source: Integers, target: Integers
    ) -> None:
        self.rates, self.energy, self.source, self.target = rates, energy, source, target
        self.petals, letters = rates.shape[:3], network.letters
        self.tip = np.arange(letters**2).reshape(letters, letters) << TIP_SHIFT
        self.lower, self.upper, self.context = _contexts(network.kinds, len(rates))
        self.shared = range(END_STATE + 1, network.first_transitory)
        self.end = 0

        # By state, and whether it is in the petal behind.
        self.rows: dict[tuple[int, bool], _Rows] = {}
        for state in range(END_STATE + 1, int(source.max()) + 1):
            sides = (False,) if state in self.shared else (False, True)
            options = self._count(state)
            self.rows |= {(state, side): self._place(self._shape(state), options) for side in sides}
        growing, shrinking = self._count(START_STATE), self._count(END_STATE)
        homes = (len(self.lower), letters, letters)
        self.split = math.prod(homes) * (growing + shrinking) > _MOST_DIRECT_CELLS
        self.homes = self._place(homes, 2 if self.split else growing + shrinking)
        self.first_homes = self.homes.words(np.zeros(1, dtype=int))[0] | self.tip
        if self.split:
            self.rows[START_STATE, False] = self._place(self._shape(START_STATE), growing)
            self.rows[END_STATE, True] = self._place(self._shape(END_STATE), shrinking)

    def _shape(self, state: int) -> tuple[int, ...]:
        """Before the next letter is chosen, a state has one row for all of them."""
        return self.petals[:2] if state == START_STATE or state in self.shared else self.petals

    def _count(self, state: int) -> int:
        """The most reactions that are open at once out of this state."""
        count = np.zeros(self.petals, dtype=np.int16)
        for reaction in np.flatnonzero(self.source == state):
            count += self.rates[..., reaction] > 0
        return int(count.reshape(*self._shape(state), -1).sum(axis=-1).max())

    def _place(self, shape: tuple[int, ...], options: int) -> _Rows:
        rows = _Rows(self.end, shape, options)
        self.end = rows.end
        return rows

    def _outcome(self, reaction: int, behind: bool, kinds: Integers) -> Integers | int:
        state = int(self.target[reaction])
        if state <= END_STATE:
            is_back_home = state == (END_STATE if behind else START_STATE)
            if is_back_home:
                return _fields(reaction) | TO_HOME
            moved = _fields(reaction, -1) if behind else self.first_homes | _fields(reaction, 1)
            return moved | TO_HOME
        named = state << PETAL_STATE_SHIFT
        if state in self.shared:  # from behind, it belongs to the shorter copy
            words = self.rows[state, False].words(kinds)[..., np.newaxis]
            return words | (_fields(reaction, -1 if behind else 0) | named)
        fields = _fields(reaction) | named | behind << BEHIND_SHIFT
        return self.rows[state, behind].words(kinds) | (self.tip | fields)

    def options(self, state: int, behind: bool, kinds: Integers) -> _Options:
        reactions = np.flatnonzero(self.source == state)
        rate, energy = (_taken(array, kinds, reactions) for array in (self.rates, self.energy))
        outcome = np.empty_like(rate, dtype=np.int64)
        for option, reaction in enumerate(reactions.tolist()):
            outcome[..., option] = self._outcome(reaction, behind, kinds)
        shape = (len(kinds), *self._shape(state)[1:], -1)
        return _Options._make(array.reshape(shape) for array in (rate, outcome, energy))

    def _side(self, state: int, behind: bool, kinds: Integers) -> _Options:
        """A home's options on one side. If split, they are one, which leads to their own row."""
        if not self.split:
            return self.options(state, behind, kinds)
        rate = _taken(self.rates, kinds, np.flatnonzero(self.source == state))
        total = rate.reshape(len(kinds), *self._shape(state)[1:], -1).sum(axis=-1, keepdims=True)
        outcome = self.rows[state, behind].words(kinds) | _fields(NO_REACTION)
        return _Options(total, outcome[..., np.newaxis], np.zeros_like(total))

    def home_options(self, contexts: Integers) -> _Options:
        shrink = self._side(END_STATE, True, self.lower[contexts])
        grow = self._side(START_STATE, False, self.upper[contexts])
        shape = (*shrink.rate.shape[:3], grow.rate.shape[-1])
        return _Options._make(
            np.concatenate([back, np.broadcast_to(on[:, np.newaxis], shape)], axis=-1).copy("C")
            for back, on in zip(shrink, grow, strict=True)
        )


def check_jump_table_size(network: Network) -> None:
    """Refuse a network whose table is sure to be too large, before all its rates are built.

    The last petal alone shows how wide the rows of the transitory states must at least be.
    """
    petals = network.kind_count * network.letters**2
    if petals * len(network.source) < _BATCH:
        return
    is_open = network.rates_at(network.kinds[-2:-1]) > 0
    cells = 0
    for state in range(network.first_transitory, len(network.model.states)):
        options = int(is_open[..., network.source == state].sum(axis=-1).max())
        cells += 2 * petals * 2 ** _row_bits(options)  # a row on each side of the home
    check_table_size("The simulator", cells * CELL_WORDS)


def build_jump_table(
    network: Network, rates: Floats, energy: Floats, source: Integers, target: Integers
) -> JumpTable:
    """The table of a chain that has the network's kinds, primer and numbering of states.

    The network's own reactions are not read. `rates` and `energy` are [kind, a, b, reaction].
    """
    builder = _Builder(network, rates, energy, source, target)
    homes, letters = builder.homes, network.letters
    cells = np.zeros(builder.end * CELL_WORDS, dtype=np.int64)
    for (state, behind), rows in builder.rows.items():
        rows.fill(cells, partial(builder.options, state, behind), timed=state > END_STATE)
    homes.fill(cells, builder.home_options, timed=True)

    offsets = builder.context * (homes.each * homes.width << ROW_SHIFT)
    codes = np.append([0, 0], network.primer_codes)
    primer_homes = (codes[:-1] * letters + codes[1:]) << TIP_SHIFT
    start = int(builder.first_homes[network.start_tip] + offsets[network.primer])
    ahead = np.append(offsets[1:], [0, 0])
    return JumpTable(cells, ahead, primer_homes, network.primer, start, letters**2)


def _taken(table: Floats, kinds: Integers, reactions: Integers) -> Floats:
    return table[kinds][..., reactions]


def _fields(reaction: int, move: int = 0) -> int:
    return reaction << REACTION_SHIFT | (move & 3) << MOVE_SHIFT


def _contexts(kinds: Integers, count: int) -> tuple[Integers, Integers, Integers]:
    """The pairs of kinds that meet at some length, and which pair meets at each."""
    pairs = kinds[:-1].astype(np.int64) * count + kinds[1:]
    if count**2 > len(pairs):
        occurring, context = np.unique(pairs, return_inverse=True)
    else:  # a long template with few kinds needs no sorting
        occurs = np.bincount(pairs) > 0
        occurring, context = np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[pairs]
    return *np.divmod(occurring, count), context
