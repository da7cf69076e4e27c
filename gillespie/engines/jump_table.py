"""A network's rates as one table that a short loop can walk.

Each state has a row of 2^k cells, and each cell a threshold and two outcomes (an alias table), so
one random word picks the next reaction at the same cost for any alphabet.

Transitory states have a row for each petal and side, and shared states one for each kind and last
letter. Completed states have one for each pair of neighbouring kinds and each tip, the last two
copy letters. An outcome cannot know where on the template it is, so the walker keeps the last
completed state, its *home*, and completes the address of a new one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from copolymer.support.limits import MAX_PETAL_STEPS
from gillespie.engines.arrays import Int64s
from gillespie.engines.vectors.operations import (
    Bits,
    Flag,
    Real,
    Whole,
    has_bit,
    narrow_product,
    row_at,
    signed_field,
    view,
    where,
)
from gillespie.engines.vectors.tracing import traced

# Fields of a state's word. The low six bits shift a random word down to a cell of the row.
_CELL_SHIFT_MASK = 2**6 - 1
TIP_SHIFT, TIP_MASK = 6, 2**12 - 1
PETAL_STATE_SHIFT, PETAL_STATE_MASK = 18, 2**6 - 1  # an index into model.states; 0 at home
BEHIND_SHIFT = 24  # set in the petal behind the home
ROW_SHIFT = 36
# Fields that an outcome adds.
REACTION_SHIFT, REACTION_MASK = 25, 2**9 - 1
MOVE_SHIFT = 34  # two bits with a sign: 0 to stay, 1 to grow, −1 to shrink
TO_HOME = -(2**63)  # the sign: the next state is the home, after any move
STATE_MASK = (2**63 - 2**ROW_SHIFT) | (2**REACTION_SHIFT - 1)
NO_REACTION = 2 * (MAX_PETAL_STEPS + 2)

# Words of a cell: its threshold, the state's mean wait, and the outcomes below and above the
# threshold. Each outcome is followed by the free energy that it consumes.
THRESHOLD, WAIT, BELOW, ABOVE = 0, 1, 2, 4
CELL_WORDS = 6


class JumpTable(NamedTuple):
    cells: Int64s  # [cell, CELL_WORDS]
    ahead: Int64s  # [length]: where the rows of the next length begin
    primer_homes: Int64s  # [length up to the primer's]: the tip, as in a state's word
    primer: int
    start: int  # the word of the first state
    tips: int


def aim(state: Whole, bits: Bits) -> tuple[Whole, Whole]:
    """Where the cell that a random word picks begins, and the draw to hold to its threshold."""
    draw, word = bits >> 1, view(state, np.uint64)
    cell = (word >> ROW_SHIFT) + (draw >> (word & _CELL_SHIFT_MASK))
    return view(narrow_product(cell, CELL_WORDS), int), view(draw, int)


def look_up(table: JumpTable, cell: Whole, draw: Whole) -> tuple[Whole, Real, Real]:
    """The outcome of a jump, the mean wait for it, and the free energy that it consumes."""
    words = row_at(table.cells, cell, CELL_WORDS)
    is_below = draw < words[THRESHOLD]
    outcome, energy = (where(is_below, words[BELOW + i], words[ABOVE + i]) for i in (0, 1))
    return outcome, view(words[WAIT], float), view(energy, float)


@traced
def state_after(outcome: Whole, home: Whole) -> Whole:
    """The word of the state that a jump reaches."""
    leads_home = outcome < 0
    return where(leads_home, home, outcome)


@traced
def moves(outcome: Whole) -> Flag:
    """Whether a jump arrives at another completed state."""
    return has_bit(outcome, MOVE_SHIFT)


@traced
def move_of(outcome: Whole) -> Whole:
    """What a jump adds to the length."""
    return signed_field(outcome, MOVE_SHIFT, 2)


@traced
def reaction_of(outcome: Whole) -> Whole:
    """The reaction that a jump fires, or NO_REACTION."""
    return (outcome >> REACTION_SHIFT) & REACTION_MASK


def tip_of(state: Whole) -> Whole:
    """A state's last two letters, as previous × letters + last."""
    return (state >> TIP_SHIFT) & TIP_MASK
