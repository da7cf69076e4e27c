"""What a traced function can do besides using operators. Each acts on numpy's values or stand-ins.

To a type checker, a vector or a stand-in has the type of one of its numbers.
"""

from __future__ import annotations

from typing import TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

from gillespie.engines.vectors.stand_ins import Memory, Value
from gillespie.engines.vectors.tracing import traced

WIDTH = 8

Whole: TypeAlias = int  # of 64 bits, with a sign
Bits: TypeAlias = np.uint64
Real: TypeAlias = float
Flag: TypeAlias = bool

Number = TypeVar("Number", Flag, Whole, Bits, Real)
Array: TypeAlias = NDArray[np.number]


def view(value: Whole | Bits | Real, kind: type[Number]) -> Number:
    """The same 64 bits, read as another type."""
    if isinstance(value, Value):
        return cast(Number, value.view(kind))
    return cast(Number, np.asarray(value).view(kind)[()])


def as_type(value: Flag | Whole | Bits | Real, kind: type[Number]) -> Number:
    """The same number in another type. It is not negative, unless it has that type already."""
    if isinstance(value, Value):
        return cast(Number, value.astype(kind))
    return cast(Number, np.asarray(value, dtype=kind)[()])


def where(flag: Flag, chosen: Number, other: Number) -> Number:
    """As `numpy.where`. One of the two results may be a constant."""
    if isinstance(flag, Value):
        return cast(Number, flag.select(chosen, other))
    return cast(Number, np.where(flag, chosen, other)[()])


def negated(flag: Flag) -> Flag:
    return flag ^ True


def has_bit(word: Whole, place: int) -> Flag:
    """Shifted into the sign, a bit is tested in one instruction, also in a vector."""
    return word << (63 - place) < 0


def signed_field(word: Whole, place: int, bits: int) -> Whole:
    """The number, in two's complement, that these bits of a word hold."""
    return word << (64 - bits - place) >> (64 - bits)


def narrow_product(number: Bits, factor: int) -> Bits:
    """The product for a number below 2^32. Once it is told so, LLVM needs one instruction."""
    return (number & (2**32 - 1)) * factor


@overload
def row_at(table: NDArray[np.float64], start: Whole | Bits, size: int) -> list[Real]: ...
@overload
def row_at(table: NDArray[np.int64], start: Whole | Bits, size: int) -> list[Whole]: ...
def row_at(table: Array | Memory, start: Whole | Bits | Value, size: int) -> object:
    """An even number of consecutive entries of a flat table, which may be a module's constant.

    A vector of starts makes each entry a vector. It must come from `vector_at`, by way of
    operations with constants alone.
    """
    if not isinstance(start, Value):
        return [cast(Array, table)[start + offset] for offset in range(size)]
    if not isinstance(table, Memory):
        table = Memory.of_constants(start.builder, table)
    if not start.width:
        return [table[start + offset] for offset in range(size)]
    pairs = (table.pair_of_vectors(start.singly, offset) for offset in range(0, size, 2))
    return [vector for pair in pairs for vector in pair]


@overload
def vector_at(array: NDArray[np.float64], first: Whole) -> Real: ...
@overload
def vector_at(array: NDArray[np.int64], first: Whole) -> Whole: ...
@overload
def vector_at(array: NDArray[np.uint64], first: Whole) -> Bits: ...
def vector_at(array: Array | Memory, first: Whole) -> object:
    """A vector of consecutive entries."""
    if not isinstance(array, Memory):
        return array[first : first + WIDTH].copy()
    vector = array.load(first, WIDTH)
    vector.singly = tuple(array.load(first + place) for place in range(WIDTH))
    return vector


def set_vector(array: Array | Memory, first: Whole, vector: Whole | Bits | Real) -> None:
    if isinstance(array, Memory):
        array[first] = vector
    else:
        array[first : first + WIDTH] = vector


def prefetch(array: Array | Memory, index: Whole | tuple[Whole, Whole]) -> None:
    """Ask for an entry to be brought into the processor's cache. It may lie outside the array."""
    if isinstance(array, Memory):
        array.prefetch(index)


def as_mask(flags: Flag) -> Whole:
    """A number whose low bits are this vector of flags."""
    if isinstance(flags, Value):
        return cast(Whole, flags.as_mask())
    return int(np.dot(flags, 1 << np.arange(WIDTH)))


@traced
def pop_lowest(mask: Whole) -> tuple[Whole, Whole]:
    """The place of the lowest bit that is set, and the mask without it."""
    if isinstance(mask, Value):
        place = cast(Whole, mask.trailing_zeros())
    else:
        place = int(mask & -mask).bit_length() - 1
    return place, mask & (mask - 1)


@traced
def clear(array: Array | Memory, count: Whole | None = None) -> None:
    """Set a flat array to zero, or only its first entries."""
    if isinstance(array, Memory):
        array.clear(count)
    else:
        array[:count] = 0
