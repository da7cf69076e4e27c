"""The decorators that compile kernels with numba.

A kernel is a function of numbers, arrays and tuples of them. It allocates nothing, and runs without
the GIL. With NUMBA_DISABLE_JIT=1 it stays plain Python, for a debugger to step through.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import extending

from copolymer.support.kernel_cache import CachedKernel, sources_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# `_nrt=False` is how numba's `register_jitable` says to do without allocation. It spares the
# reference counts on every array that a kernel passes on.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:  # machine arithmetic wraps and overflows without a word
        return cast(Function, np.errstate(all="ignore")(function))
    digest = sources_digest(function.__module__)
    variants: dict[tuple[type, ...], CachedKernel] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        classes = tuple(map(type, arguments))
        if classes not in variants:
            variants.setdefault(classes, CachedKernel(function, _OPTIONS, digest, classes))
        return variants[classes](*arguments)

    # Other kernels may call it too.
    extending.overload(call, jit_options=_OPTIONS, strict=False)(lambda *_: function)
    return cast(Function, call)


def subroutine(function: Function) -> Function:
    """Compile a function that kernels call."""
    # Unless it is told not to, numba inlines whatever an inlined function calls.
    return cast(Function, extending.register_jitable(**_OPTIONS, forceinline=False)(function))


def inlined(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return cast(Function, extending.register_jitable(**_OPTIONS, forceinline=True)(function))


def rarely(condition: bool) -> bool:
    """The condition itself. The compiler keeps its registers for the path where it is false."""
    return condition


@extending.type_callable(rarely)
def _type_of_rarely(context: Any) -> Callable[[numba.types.Type], numba.types.Type]:
    return lambda condition: numba.boolean


@extending.lower_builtin(rarely, numba.types.Boolean)
def _expect_false(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    flag = ir.IntType(1)
    expect = builder.module.declare_intrinsic(
        "llvm.expect", [flag], ir.FunctionType(flag, [flag, flag])
    )
    return builder.call(expect, [values[0], flag(0)])
