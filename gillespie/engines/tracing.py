"""Arithmetic that is written once, and runs on one number or on a vector of them.

A `traced` function has no branch or loop on its data. Called from Python, it is ordinary numpy
code, in which a vector is an array of WIDTH numbers. Called from a kernel, it runs at compile time
on stand-ins that write down each operation for LLVM, which then picks the instructions of the
processor at hand. That gives numba vectors, and takes far less time than compiling the function.

Indices in a traced function are never negative, and the two sides of an operator have one type.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import extending, types
from numpy.typing import DTypeLike, NDArray

from gillespie.engines.stand_ins import Memory, Value, llvm_type

WIDTH = 8

# One int64, uint64, double or bool; or a vector of them; or a stand-in for either.
Whole: TypeAlias = Any
Bits: TypeAlias = Any
Real: TypeAlias = Any
Flag: TypeAlias = Any

Function = TypeVar("Function", bound=Callable[..., Any])


def traced(function: Function) -> Function:
    """Let kernels call a function of numbers, contiguous arrays and tuples of them."""

    @functools.cache
    def result_type(*kinds: Any) -> Any:
        scratch = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "scratch")
        builder = ir.IRBuilder(scratch.append_basic_block())
        return _numba_type(function(*(_Argument(None, builder, k, None).stand_in() for k in kinds)))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        result = function(*(_Argument(context, builder, *pair).stand_in() for pair in pairs))
        return _returned(context, builder, result)

    result_type.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    extending.type_callable(function)(lambda _: result_type)
    extending.lower_builtin(function, types.VarArg(types.Any))(generate)
    return function


@dataclass
class _Argument:
    """What a kernel passes. While numba only asks for the result's type, it has no context."""

    _context: Any
    _builder: Any
    _kind: Any
    _llvm: Any

    def stand_in(self) -> Any:
        kind = types.unliteral(self._kind)
        if isinstance(kind, types.BaseNamedTuple):
            return self  # its fields are fetched as they are used
        if isinstance(kind, types.BaseTuple):
            return tuple(self._part(part, index) for index, part in enumerate(kind))
        if isinstance(kind, types.Array):
            return self._memory(kind)
        dtype = np.dtype(kind.name)
        return Value(self._builder, self._llvm if self._context else llvm_type(dtype)(None), dtype)

    def __getattr__(self, field: str) -> Any:
        index = self._kind.fields.index(field)
        return self._part(self._kind[index], index)

    def _part(self, kind: Any, path: int | list[int]) -> Any:
        llvm = self._context and self._builder.extract_value(self._llvm, path)
        return _Argument(self._context, self._builder, kind, llvm).stand_in()

    def _memory(self, kind: Any) -> Memory:
        if kind.layout != "C":
            raise TypeError("A traced function takes only contiguous arrays.")
        dtype, builder = np.dtype(kind.dtype.name), self._builder
        if self._context is None:
            size = self._part(types.int64, 0)
            return Memory(builder, llvm_type(dtype).as_pointer()(None), dtype, size, size)
        place = self._context.data_model_manager[kind].get_field_position
        size = self._part(types.int64, place("nitems"))
        columns = self._part(types.int64, [place("shape"), 1]) if kind.ndim == 2 else size
        return Memory(
            builder, builder.extract_value(self._llvm, place("data")), dtype, size, columns
        )


def _numba_type(result: Any) -> Any:
    if isinstance(result, tuple):
        return types.Tuple([_numba_type(part) for part in result])
    return (
        types.none
        if result is None
        else getattr(types, result.dtype.name.replace("bool", "boolean"))
    )


def _returned(context: Any, builder: Any, result: Any) -> Any:
    if isinstance(result, tuple):
        parts = [_returned(context, builder, part) for part in result]
        return context.make_tuple(builder, _numba_type(result), parts)
    return context.get_dummy_value() if result is None else result.llvm


def view(value: Any, dtype: DTypeLike) -> Any:
    """The same 64 bits, read as another type."""
    return value.view(dtype) if isinstance(value, Value) else np.asarray(value).view(dtype)[()]


def as_type(value: Any, dtype: DTypeLike) -> Any:
    """The same number in another type."""
    return value.astype(dtype) if isinstance(value, Value) else np.asarray(value, dtype=dtype)[()]


def where(flag: Flag, chosen: Any, other: Any) -> Any:
    """As `numpy.where`."""
    if isinstance(flag, Value):
        return flag.select(chosen, other)
    return np.where(flag, chosen, other)[()]


def row_at(table: Any, start: Whole, size: int) -> list[Any]:
    """Consecutive entries of a flat table."""
    if isinstance(start, Value):
        if not isinstance(table, Memory):
            table = Memory.of_constants(start.builder, table)
        if start.width:
            pairs = (table.pair_of_vectors(start.singly, offset) for offset in range(0, size, 2))
            return [vector for pair in pairs for vector in pair]
    return [table[start + offset] for offset in range(size)]


def vector_at(array: Any, first: Whole) -> Any:
    """A vector of consecutive entries."""
    if not isinstance(array, Memory):
        return array[first : first + WIDTH].copy()
    vector = array.load(first, WIDTH)
    vector.singly = tuple(array[first + place] for place in range(WIDTH))
    return vector


def set_vector(array: Any, first: Whole, vector: Any) -> None:
    """Store a vector in consecutive entries."""
    array[first if isinstance(array, Memory) else slice(first, first + WIDTH)] = vector


def prefetch(array: Any, index: Whole) -> None:
    """Ask for an entry to be brought into the processor's cache."""
    if isinstance(array, Memory):
        array.prefetch(index)


def as_mask(flags: Flag) -> Whole:
    """A number whose low bits are these flags."""
    return flags.as_mask() if isinstance(flags, Value) else int(flags @ (1 << np.arange(WIDTH)))


@traced
def lowest_bit(mask: Whole) -> Whole:
    """The place of the lowest bit that is set."""
    return mask.trailing_zeros() if isinstance(mask, Value) else int(mask & -mask).bit_length() - 1


@traced
def clear(array: NDArray[Any], count: Whole = None) -> None:
    """Set entries to zero."""
    if isinstance(array, Memory):
        array.clear(count)
    else:
        array[:count] = 0
