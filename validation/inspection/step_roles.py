"""What a mechanism's steps and states mean for its picture: bonds, peeling and pauses."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from copolymer.model import END, START, Model, Step
from gillespie.replaying.discards import discarding_steps

# Rates cannot tell which step makes the backbone bond, so the name of a step or its target must.
_MAKES_THE_BOND = re.compile("polymeri[sz]|cataly|chem|join|bond|peptid|ligat|incorporat", re.I)


def peeling_step(model: Model) -> Step | None:
    """The step that breaks the bond of the previous pair, if there is one.

    Every monomer must take it, and it is harder after a right pair, which binds more tightly, than
    after a wrong one. A step named "tail", as the paper's is, counts whatever its rates.
    """
    named = [step for step in model.steps if step.name == "tail"]
    needed = [one for one in model.steps if END in _unreached(model, [one.name], through_end=True)]
    return next(iter(named + [step for step in needed if _breaks_previous_pair(model, step)]), None)


def peeled_states(model: Model) -> set[str]:
    """The states in which the previous monomer has left the template."""
    peel = peeling_step(model)
    return _unreached(model, [peel.name] if peel else [], through_end=False)


def joined_states(model: Model) -> set[str]:
    """The states in which the new monomer is bonded to the copy."""
    empty = {START, *model.shared_states}
    bonding = [
        step.name
        for step in model.steps
        if step.source not in empty and _MAKES_THE_BOND.search(f"{step.name} {step.target}")
    ]
    joined = _unreached(model, bonding + discarding_steps(model), through_end=False)
    if peel := peeling_step(model):  # The copy cannot peel off before it is joined.
        joined |= {peel.source, peel.target, *peeled_states(model)}
    return joined - empty


def side_states(model: Model) -> set[str]:
    """The states of pauses: the way on from them leads back through the state that they hang on."""
    links = [(step.source, step.target) for step in model.steps]
    links += [(target, source) for source, target in links]
    found = set()
    for hinge in model.states:
        others = [link for link in links if hinge not in link]
        found |= set(model.states) - _reached({START, END, hinge}, others)
    return found


def _reached(states: set[str], ways: list[tuple[str, str]]) -> set[str]:
    while more := {target for source, target in ways if source in states} - states:
        states = states | more
    return states


def _unreached(model: Model, without: Collection[str], through_end: bool) -> set[str]:
    """Only steps that have a rate lead anywhere."""
    ways = [
        (source, target)
        for step in model.steps
        if step.name not in without
        for source, target, rate in (
            (step.source, step.target, step.forward),
            (step.target, step.source, step.backward),
        )
        if np.any(rate) and (through_end or source != END)
    ]
    return set(model.states) - _reached({START}, ways)


def _breaks_previous_pair(model: Model, step: Step) -> bool:
    onward, back = np.asarray(step.forward), np.asarray(step.backward)
    if step.target not in _unreached(model, [step.name], through_end=True):
        onward, back = back, onward
    if model.right.all() or not model.right.any() or not onward.all():
        return False
    drive = np.log(onward) - np.log(back if back.all() else 1.0)
    by_previous_pair = np.broadcast_to(drive, model.right.shape * 2).mean(axis=(2, 3))
    return bool(by_previous_pair[model.right].mean() < by_previous_pair[~model.right].mean() - 1e-6)
