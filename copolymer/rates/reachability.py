"""Refuses a network in which a run could get stuck.

A run can always finish if, from every state that it can enter, it can either get back to the
completed state below, or reach one above from which the copy can finish without shrinking.
"""

import functools
from typing import NamedTuple

import numpy as np

from copolymer.alphabet import Letters
from copolymer.mechanisms.layout import Layout
from copolymer.rates.reactions import END_STATE, FIRST_TRANSITORY_STATE, START_STATE, reactions_of
from copolymer.support.errors import InputError
from copolymer.support.values import Flags, Integers

_MOST_REMEMBERED = 10**5


class _Petals(NamedTuple):
    layout: Layout
    is_open: Flags  # [kind, previous copy letter, new copy letter, reaction]

    def reached(self, state: int, letters: Flags | bool = True, backward: bool = False) -> Flags:
        """[state, kind, a, b]: where a run can get from `state` with one of the monomers `letters`,
        or with `backward`, from where it can get there."""
        source, target, *_ = reactions_of(self.layout, "")
        unchosen = [START_STATE, *range(2, FIRST_TRANSITORY_STATE + len(self.layout.shared))]
        found = np.zeros((len(self.layout.states), *self.is_open.shape[:3]), dtype=bool)
        found[state] = letters
        # Steps are mostly listed from start to end, so this order needs few rounds.
        reactions = list(enumerate(zip(source, target, strict=True)))
        if backward:
            reactions.reverse()
        count = -1
        while count < (count := int(np.count_nonzero(found))):
            for reaction, ends in reactions:
                here, there = ends[::-1] if backward else ends
                moves = found[here] & self.is_open[..., reaction]
                found[there] |= moves.any(axis=-1, keepdims=True) if there in unchosen else moves
        return found

    def of_kind(self, kind: int) -> "_Petals":
        return _Petals(self.layout, self.is_open[kind : kind + 1])


def check_can_finish(
    layout: Layout, letters: Letters, kinds: Integers, is_open: Flags, first_tip: int
) -> None:
    """`kinds` runs over the lengths 0…L+1, and a run starts at the last one of kind 0."""
    if is_open.size + kinds.size > _MOST_REMEMBERED:
        _check(_Petals(layout, is_open), letters, kinds, first_tip)
    else:
        _check_once(layout, letters, kinds.tobytes(), is_open.tobytes(), first_tip)


@functools.lru_cache(maxsize=64)
def _check_once(layout: Layout, letters: Letters, kinds: bytes, flags: bytes, tip: int) -> None:
    shape = (-1, len(letters), len(letters), 2 * len(layout.arrows) + 4)
    petals = _Petals(layout, np.frombuffer(flags, dtype=bool).reshape(shape))
    _check(petals, letters, np.frombuffer(kinds, dtype=np.uint32), tip)


def _check(petals: _Petals, letters: Letters, kinds: Integers, first_tip: int) -> None:
    entered = petals.reached(START_STATE)
    astray = entered & ~petals.reached(START_STATE, backward=True)
    traps = astray & ~petals.reached(END_STATE, backward=True)
    grows = entered[END_STATE].any(axis=2)
    first = kinds[np.count_nonzero(kinds == 0)]
    if np.count_nonzero(kinds == first) == 1:
        grows[first] = grows[first, first_tip]
    if traps.any() or not grows[1:].all():
        _follow_template(petals, letters, kinds.tolist(), first_tip, entered, astray, traps)


def _follow_template(
    petals: _Petals,
    letters: Letters,
    kinds: list[int],
    first_tip: int,
    entered: Flags,
    astray: Flags,
    traps: Flags,
) -> None:
    """Look for a dead end among the states that this template lets a run enter.

    Sets of tip letters are bytes, so that each transition between sets is worked out once.
    """
    states, adds = petals.layout.states, entered[END_STATE]

    def flags(tips: bytes) -> Flags:
        return np.frombuffer(tips, dtype=bool)

    @functools.cache
    def finishers_below(kind: int, finishers: bytes) -> bytes:
        return bytes((adds[kind] & flags(finishers)).any(axis=1))

    @functools.cache
    def step_up(kind: int, tips: bytes, finishers: bytes) -> tuple[bytes, str | None]:
        live = flags(tips)[:, np.newaxis]
        onward = petals.of_kind(kind).reached(END_STATE, flags(finishers), backward=True)[:, 0]
        for stuck in (traps[:, kind], astray[:, kind] & ~onward & can_finish):
            for state, _, letter in np.argwhere(stuck & live)[:1]:
                if states[state] in petals.layout.shared:
                    return tips, repr(states[state])
                return tips, f"{states[state]!r} with monomer {letters[letter]!r}"
        return bytes((adds[kind] & live).any(axis=0)), None

    # finishers[l]: tip letters at length l from which the copy can finish without shrinking.
    finishers = [bytes(np.ones(len(letters), dtype=bool))]
    for kind in kinds[:0:-1]:
        finishers.append(finishers_below(kind, finishers[-1]))
    finishers.reverse()

    primer = kinds.count(0) - 1
    can_finish = bool(finishers[primer][first_tip])
    tips = bytes(np.arange(len(letters)) == first_tip)
    for site in range(primer + 1, len(kinds)):
        grown, dead_end = step_up(kinds[site], tips, finishers[site])
        if dead_end:
            raise InputError(
                f"The state {dead_end} at position {site:,} is a dead end: a run can enter it "
                "and then never finish. Give a step out of it a positive rate."
            )
        if not any(grown) and site == len(kinds) - 1:
            raise InputError(
                "The copy cannot finish: at full length, the state 'end' is never released. "
                "Give a positive k_release."
            )
        if not any(grown):
            furthest = np.flatnonzero(entered[:, kinds[site], flags(tips)].any(axis=(1, 2)))[-1]
            raise InputError(
                f"The copy cannot finish: at position {site:,}, nothing leads from the state "
                f"{states[furthest]!r} on to 'end'. Give the steps between them positive rates."
            )
        tips = grown
