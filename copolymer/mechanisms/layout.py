"""Which states a petal has and which steps join them, without the rates."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from copolymer.mechanisms.names import is_slip
from copolymer.mechanisms.step import END, RELEASE, START, Step
from copolymer.support.errors import InputError, check_choice, shown
from copolymer.support.limits import MAX_PETAL_STATES, MAX_PETAL_STEPS


class ModelWarning(UserWarning):
    """A model is valid, but it looks like a slip."""


class Arrow(NamedTuple):
    name: str
    source: str
    target: str


class Layout(NamedTuple):
    arrows: tuple[Arrow, ...]
    states: tuple[str, ...]  # start, end, the shared states, the others
    shared: tuple[str, ...]
    before_choice: tuple[bool, ...]  # [step]: whether it joins two of start and the shared states
    entry: int  # the first reaction by which a monomer is chosen: 2 × step + direction
    doubts: tuple[str, ...]


def arrow_of(step: Step) -> Arrow:
    arrow = Arrow(step.name, step.source, step.target)
    for field, name in zip(Arrow._fields, arrow, strict=True):
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"A step has {field} = {shown(name)}. Give a name, on one line.")
    if step.name == RELEASE:
        raise InputError(f"The step name {RELEASE!r} is kept for the copy's release. Rename it.")
    return arrow


def layout_of(steps: Sequence[Step], shared: Any) -> Layout:
    if not isinstance(shared, list) or not all(isinstance(name, str) for name in shared):
        raise InputError(
            f"shared_states = {shown(shared)} is not allowed. Give a list of states, "
            'such as ["paused"].'
        )
    ends = tuple([(step.name, step.source, step.target) for step in steps])
    return _checked_layout(ends, tuple(shared))


@functools.lru_cache(maxsize=256)
def _checked_layout(ends: tuple[tuple[str, str, str], ...], shared: tuple[str, ...]) -> Layout:
    arrows, shared = tuple(map(Arrow._make, ends)), tuple(dict.fromkeys(shared))
    _check_arrows(arrows)
    named = [name for arrow in arrows for name in arrow[1:]]
    for name in (START, END):
        if name not in named:
            raise InputError(
                f"No step touches the state {name!r}, so the copy cannot finish. "
                f"Lead the steps from {START!r} to {END!r}."
            )
    doubts = _doubts_of_spelling(named)
    transitory = [name for name in dict.fromkeys(named) if name not in (START, END)]
    if len(transitory) > MAX_PETAL_STATES:
        raise InputError(
            f"The petal has {len(transitory)} transitory states. Use at most {MAX_PETAL_STATES}."
        )
    for name in shared:
        if name in (START, END) or not transitory:
            raise InputError(
                f"shared_states holds {name!r}, which is not a transitory state. Remove it."
            )
        check_choice("shared_states", name, transitory)
    unchosen = {START, *shared}
    leaving = [
        2 * index + way
        for way in (0, 1)
        for index, arrow in enumerate(arrows)
        if arrow[1 + way] in unchosen and arrow[2 - way] not in unchosen
    ]
    if not leaving:
        raise InputError(
            f"No step leads from {START!r} or a shared state towards {END!r}, so the copy cannot "
            "finish. Add one."
        )
    states = tuple(dict.fromkeys([START, END, *shared, *transitory]))
    before_choice = tuple({arrow.source, arrow.target} <= unchosen for arrow in arrows)
    return Layout(arrows, states, shared, before_choice, leaving[0], doubts)


def _check_arrows(arrows: tuple[Arrow, ...]) -> None:
    if not 1 <= len(arrows) <= MAX_PETAL_STEPS:
        raise InputError(f"steps has {len(arrows)} entries. Give 1 to {MAX_PETAL_STEPS}.")
    for index, (name, source, target) in enumerate(arrows):
        if source == target:
            raise InputError(
                f"Step {name!r} leads from {source!r} to itself. Give it another target."
            )
        if any(name == earlier.name for earlier in arrows[:index]):
            raise InputError(f"Two steps are named {name!r}. Give each its own name.")


def _doubts_of_spelling(named: list[str]) -> tuple[str, ...]:
    """A misspelt state makes a blind alley, which is a valid petal."""
    doubts: dict[frozenset[str], str] = {}
    for name, meant in itertools.permutations(dict.fromkeys(named), 2):
        if named.count(name) > 1 or name in (START, END):
            continue
        question = f"Only one step touches the state {name!r}. Did you mean {meant!r}?"
        if meant in (START, END) and sorted(name.strip().lower()) == sorted(meant):
            raise InputError(f"{question} If not, give it a name that is less alike.")
        if is_slip(name, meant):
            doubts[frozenset((name, meant))] = f"{question} As it is, it is a blind alley."
    return tuple(doubts.values())
