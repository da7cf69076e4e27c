"""How a numeric parameter is spelt, wherever it is named: `k_tail`, `steps.bind.forward[0][1]`."""

import difflib
import functools
import re
from collections.abc import Collection
from itertools import zip_longest
from typing import Any, NamedTuple

from copolymer.mechanisms.declared import DECLARED, declared
from copolymer.support.errors import InputError, shown, suggestion

Shape = tuple[int, ...]
Entry = tuple[int | None, ...]  # None is `[:]`, which stands for every letter

_NAME = re.compile(r"(.*?)((?:\[(?:\d{1,9}|:)\]){0,9})([*+]?)", re.DOTALL)


class Name(NamedTuple):
    """`dg_pair[0][1]+` has the field "dg_pair", the entry (0, 1) and the operation "+"."""

    field: str
    entry: Entry
    operation: str  # "" sets, "*" scales and "+" shifts

    @property
    def narrowness(self) -> int:
        """The number of indices that it fixes. Wholes are set before their parts."""
        return len(self.entry) - self.entry.count(None)


@functools.lru_cache(maxsize=4096)
def parse(name: str) -> Name:
    match = _NAME.fullmatch(name)
    assert match is not None
    indices = re.findall(r"\d+|:", match[2])
    return Name(match[1], tuple(None if i == ":" else int(i) for i in indices), match[3])


def spelt(field: str, entry: Entry) -> str:
    return field + "".join("[:]" if index is None else f"[{index}]" for index in entry)


def label(field: str) -> str:
    """How a message names the field."""
    if not field.startswith("steps."):
        return field
    step, direction = field.removeprefix("steps.").rsplit(".", 1)
    return f"step {step!r}: {direction} rate"


@functools.lru_cache(maxsize=4096)
def shapes_of(field: str, pair: Shape) -> tuple[Shape, ...]:
    """The shapes of table that the field takes, smallest first, for alphabets of sizes `pair`."""
    if field not in DECLARED and "." not in field:
        return ()
    return tuple(tuple(pair[axis] for axis in axes) for axes in declared(field).axes)


def shape_holding(name: str, rank: int, pair: Shape) -> Shape:
    """The smallest table that holds both the named entry and a value with `rank` indices."""
    field, entry, _ = parse(name)
    for shape in shapes_of(field, pair):
        if len(shape) >= max(rank, len(entry)):
            return shape
    raise InputError(f"{name} is no entry of {field}. Keep the size of the model's table.")


def picked(entry: Entry, shape: Shape) -> Shape:
    """The shape with length 1 on each axis of which the entry takes all."""
    return tuple(1 if index is None else size for index, size in zip_longest(entry, shape))


def part_at(entry: Entry, shape: Shape) -> tuple[Any, ...]:
    """The index of an entry in an array whose last axes are `shape`. It keeps every axis."""
    indices = (index for index, _ in zip_longest(entry, shape))
    return ..., *(slice(None) if i is None else slice(i, i + 1) for i in indices)


def check_name(name: object, known: Collection[str], named: Collection[str], pair: Shape) -> None:
    """Refuse all but the `known` fields, their entries, and the `named` parameters."""
    field, entry, _ = parse(str(name))
    if not isinstance(name, str) or (field not in known and field not in named):
        remedy = suggestion(field, [*named, *known])
        if "[" in field:
            remedy = "Write an entry with indices from 0, as in dg_pair[0][1] or dg_pair[:][1]."
        raise InputError(f"{shown(name)} cannot be varied in this model. {remedy}")
    shapes = () if field in named else shapes_of(field, pair)
    if entry and not shapes:
        raise InputError(f"{name} is an entry of {field}, which is no table. Vary {field}.")
    if entry and not any(_fits(entry, shape) for shape in shapes):
        size = " × ".join(map(str, shapes[0]))
        raise InputError(f"{name} lies outside {field}, which has {size} values. Count from 0.")


def _fits(entry: Entry, shape: Shape) -> bool:
    indices = zip(entry, shape, strict=False)
    return len(entry) <= len(shape) and all(i is None or i < size for i, size in indices)


def is_slip(name: str, meant: str) -> bool:
    """Whether they differ as a slip of the hand would make them, and not as a series does."""
    first, second = (re.sub(r"[\s_.-]", "", text.lower()) for text in (name, meant))
    if first == second:
        return True
    if min(len(first), len(second)) < 3 or re.sub(r"\d", "", first) == re.sub(r"\d", "", second):
        return False
    blocks = difflib.SequenceMatcher(None, first, second).get_matching_blocks()
    unmatched = max(len(first), len(second)) - sum(block.size for block in blocks)
    return unmatched <= 1 + (min(len(first), len(second)) >= 8)
