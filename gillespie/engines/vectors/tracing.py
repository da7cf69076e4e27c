"""Lets kernels call a function, by running it on stand-ins for their arguments."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ParamSpec, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import extending, from_dtype, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature

from gillespie.engines.vectors.stand_ins import WHOLE, Memory, Value, llvm_type

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

StandIn: TypeAlias = "Value | Memory | _Argument | tuple[StandIn, ...]"
Result: TypeAlias = "Value | tuple[Result, ...] | None"


def traced(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Let kernels call a function of numbers, contiguous arrays and tuples of them."""
    run: Callable[..., object] = function

    def trace(arguments: list[_Argument]) -> Result:
        result = run(*(argument.stand_in() for argument in arguments))
        if not isinstance(result, Value | tuple | None):
            raise TypeError(f"{function.__name__} returns a constant, which cannot be traced.")
        return result

    @functools.cache
    def result_type(*kinds: types.Type) -> types.Type:
        scratch = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "scratch")
        builder = ir.IRBuilder(scratch.append_basic_block())
        return _numba_type(trace([_Argument(builder, kind) for kind in kinds]))

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        pairs = zip(signature.args, values, strict=True)
        result = trace([_Argument(builder, kind, context, value) for kind, value in pairs])
        return _llvm_value(context, builder, result)

    result_type.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    extending.type_callable(function)(lambda _: result_type)
    extending.lower_builtin(function, types.VarArg(types.Any))(generate)
    return function


@dataclass
class _Argument:
    """What a kernel passes. While numba only asks for the result's type, it has no value.

    It stands in for a named tuple itself, so its own fields start with an underscore.
    """

    _builder: ir.IRBuilder
    _kind: types.Type
    _context: BaseContext | None = None
    _value: ir.Value | None = None

    def stand_in(self) -> StandIn:
        kind = types.unliteral(self._kind)
        if isinstance(kind, types.BaseNamedTuple):
            return self
        if isinstance(kind, types.BaseTuple):
            return tuple(self._entry(index) for index in range(len(kind)))
        if isinstance(kind, types.Array):
            return self._memory()
        dtype = np.dtype(kind.name)
        value = llvm_type(dtype)(None) if self._value is None else self._value
        return Value(self._builder, value, dtype)

    def __getattr__(self, field: str) -> StandIn:
        return self._entry(self._kind.fields.index(field))

    def _entry(self, index: int) -> StandIn:
        value = None if self._value is None else self._builder.extract_value(self._value, index)
        return _Argument(self._builder, self._kind[index], self._context, value).stand_in()

    def _memory(self) -> Memory:
        builder, kind = self._builder, self._kind
        if kind.layout != "C":
            raise TypeError("A traced function takes only contiguous arrays.")
        dtype = np.dtype(kind.dtype.name)
        if self._value is None:
            data = llvm_type(dtype).as_pointer()(None)
            size = columns = llvm_type(WHOLE)(None)
        else:
            array = cgutils.create_struct_proxy(kind)(self._context, builder, value=self._value)
            data, size = array.data, array.nitems
            columns = builder.extract_value(array.shape, kind.ndim - 1)
        return Memory(
            builder, data, dtype, Value(builder, size, WHOLE), Value(builder, columns, WHOLE)
        )


def _numba_type(result: Result) -> types.Type:
    if isinstance(result, tuple):
        return types.Tuple([_numba_type(part) for part in result])
    return types.none if result is None else from_dtype(result.dtype)


def _llvm_value(context: BaseContext, builder: ir.IRBuilder, result: Result) -> ir.Value:
    if isinstance(result, tuple):
        parts = [_llvm_value(context, builder, part) for part in result]
        return context.make_tuple(builder, _numba_type(result), parts)
    return context.get_dummy_value() if result is None else result.llvm
