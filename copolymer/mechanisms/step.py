"""One step of a petal, and the names that every petal uses."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

START = "start"
END = "end"
RELEASE = "release"
DIRECTIONS = ("forward", "backward")


@dataclass(frozen=True, eq=False)
class Step:
    """One step of a petal, which leads from one state to another and may be reversible.

    Args:
        name: What reports and sweeps call it.
        source: The state that it leaves. "start" is the completed state before the monomer is
            added, and "end" the one after. Any other name makes a transitory state.
        target: The state that it reaches.
        forward: Its rate: a number, a table over the new pair `[template][copy]`, or a table over
            both pairs `[previous template][previous copy][new template][new copy]`. An axis of
            length 1 stands for every letter. Text is a formula of the model's named parameters.
        backward: The rate from `target` to `source`, in the same forms.
    """

    name: str
    source: str
    target: str
    forward: ArrayLike
    backward: ArrayLike = 0.0
