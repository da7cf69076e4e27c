"""The decorators that compile kernels, without the GIL.

With NUMBA_DISABLE_JIT=1 they leave plain Python, in which a debugger can step through a small job.
"""

from __future__ import annotations

import functools
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from copolymer.support.kernel_cache import cached
from copolymer.support.lean_compiler import lean_options

Function = TypeVar("Function", bound=Callable[..., Any])


def _if_known(**options: bool) -> dict[str, Any]:
    """Those of these undocumented options that this numba has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_JIT_IS_OFF = bool(getattr(numba.config, "DISABLE_JIT", False))
# Kernels allocate nothing, so they need no reference counts on the arrays they pass around.
_OPTIONS = {"nogil": True, "error_model": "numpy", **_if_known(_nrt=False, no_cfunc_wrapper=True)}
_OPTIONS |= lean_options()
_INNER_OPTIONS = _OPTIONS | _if_known(no_cpython_wrapper=True)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    if _JIT_IS_OFF:  # machine arithmetic wraps and overflows without a word
        return cast(Function, np.errstate(all="ignore")(function))
    return cast(Function, cached(function, _OPTIONS))


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small function into each place that calls it."""
    return cast(Function, numba.njit(**_INNER_OPTIONS, **_if_known(forceinline=True))(function))


def spliced(function: Function) -> Function:
    """Paste a function with one caller into that caller.

    numba optimises all of a function's callees again with it, so each level of calls saved is
    compile time saved.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def intrinsic(plain: Function) -> Callable[[Callable[..., Any]], Function]:
    """Like `numba.extending.intrinsic`, for an operation that is written in LLVM's terms."""

    def define(typed: Callable[..., Any]) -> Any:
        compiled = numba.extending.intrinsic(typed)
        compiled.py_func = plain
        return plain if _JIT_IS_OFF else compiled

    return define


@functools.cache
def uncompiled(function: Function) -> Function:
    """A kernel and all that it calls in plain Python."""
    plain = cast(Any, function).py_func
    if not hasattr(plain, "__code__"):
        return plain
    callees = {name: plain.__globals__.get(name) for name in plain.__code__.co_names}
    twins = {name: uncompiled(one) for name, one in callees.items() if hasattr(one, "py_func")}
    twin = types.FunctionType(plain.__code__, plain.__globals__ | twins)
    return cast(Function, np.errstate(all="ignore")(twin))


@intrinsic(bool)
def rarely(context: Any, condition: Any) -> Any:
    """The condition itself. The compiler keeps its registers for the path where it is false."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        from llvmlite.ir import FunctionType

        flag = arguments[0].type
        function = FunctionType(flag, [flag, flag])
        expect = builder.module.declare_intrinsic("llvm.expect", [flag], function)
        return builder.call(expect, [arguments[0], flag(0)])

    return numba.boolean(numba.boolean), generate
