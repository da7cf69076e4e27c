"""Plants faults that can be switched on one at a time, in plain Python and in kernels alike.

As a module is imported, each value that a chosen function returns or stores is wrapped in a call
of `fault`. Such a place is a *spot*. All spots are compiled in at once, so trying another fault
costs no compiling. A live fault doubles real numbers, adds 1 to whole ones, and negates flags.
A fault may also be *written*: an expression of the source, and a wrong one to take its place.
"""

import ast
import atexit
import dataclasses
import importlib.machinery
import math
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import event
from numba.extending import intrinsic, overload

ROOT = Path(__file__).parent.parent
_COMPILERS = {"kernel", "subroutine", "inlined"}

# What a spot has handled that its fault would change.
NOTHING, DISCRETE, REAL = range(3)
_MOST_SPOTS = 2**16
# A slot for each spot, and last the number of the live one. Kernels reach it by its address.
SEEN = np.zeros(_MOST_SPOTS + 1, dtype=np.int64)
SEEN[-1] = -1


class Spot(NamedTuple):
    function: str  # as "package/file.py:Class.method"
    line: int
    is_result: bool  # returned, or stored in an array or object; not just given a local name


class Written(NamedTuple):
    file: str
    fault: str  # in words
    right: str  # an expression that occurs once in the file
    wrong: str

    @property
    def name(self) -> str:
        return f"{self.file}:{self.fault}"

    def planted(self, source: str, spots: list[Spot]) -> str:
        if source.count(self.right) != 1:
            raise ValueError(f"{self.file} must hold {self.right!r} once, for {self.fault!r}.")
        before, _, after = source.partition(self.right)
        choice = f"({self.wrong} if planted_fault({len(spots)}, False) else {self.right})"
        spots.append(Spot(self.name, before.count("\n") + 1, is_result=True))
        return before + choice + after


class _Compiling(event.Listener):
    """Knows whether numba is at work, in which case Python code is only being traced."""

    depth = 0

    def on_start(self, happening: event.Event) -> None:
        self.depth += 1

    def on_end(self, happening: event.Event) -> None:
        self.depth -= 1


_COMPILING = _Compiling()


def switch_on(spot: int) -> None:
    SEEN[-1] = spot


def functions_in(
    path: str, tree: ast.AST, outer: str = ""
) -> Iterator[tuple[str, ast.FunctionDef]]:
    """Functions and methods, by name. A nested function counts as part of the one around it."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.FunctionDef):
            yield f"{path}:{outer}{node.name}", node
        elif isinstance(node, ast.stmt):
            inner = f"{outer}{node.name}." if isinstance(node, ast.ClassDef) else outer
            yield from functions_in(path, node, inner)


def _is_compiled(function: ast.FunctionDef) -> bool:
    return any(ast.unparse(decorator) in _COMPILERS for decorator in function.decorator_list)


def fault(spot: int, value: Any) -> Any:
    """The value itself, unless this spot is live."""
    if _COMPILING.depth:
        return _traced_fault(spot, value)
    is_live = SEEN[-1] == spot
    if is_live or SEEN[spot] < REAL:
        kind, changed = _spoilt(value)
        SEEN[spot] = max(SEEN[spot], kind)
        if is_live:
            return changed
    return value


def _spoilt(value: Any) -> tuple[int, Any]:
    """The kind of a value, and its faulty twin. In a collection, real numbers go first."""
    name = type(value).__name__
    if isinstance(value, tuple | list | dict):
        items = list(value.values() if isinstance(value, dict) else value)
        parts = [_spoilt(item) for item in items]
        kind = max((kind for kind, _ in parts), default=NOTHING)
        items = [new if k == kind else old for old, (k, new) in zip(items, parts, strict=True)]
        if isinstance(value, dict):
            return kind, dict(zip(value, items, strict=True))
        return kind, getattr(value, "_make", type(value))(items)
    if name == "DataFrame":
        kind, columns = _spoilt(dict(value.select_dtypes(float).items()))
        return kind, value.assign(**{str(name): column for name, column in columns.items()})
    if name == "Step":
        kind, forward = _spoilt(value.forward)
        return kind, dataclasses.replace(value, forward=forward)
    if hasattr(value, "products"):  # a term in one of the solver's recipes
        return REAL if value.products else NOTHING, type(value)(value.recorder, value.products * 2)
    if isinstance(value, int | float | complex | np.generic | np.ndarray) or name == "Series":
        array = np.asarray(value)
        with np.errstate(all="ignore"):
            if array.dtype.kind in "fc" and (np.isfinite(array) & (array != 0)).any():
                return REAL, value * 2
            if array.dtype.kind in "iub" and array.size:
                return DISCRETE, value ^ True if array.dtype.kind == "b" else value + 1
    return NOTHING, value


def _traced_fault(spot: int, value: Any) -> Any:
    """`fault` for the stand-ins of `gillespie.engines.vectors`, which emit instructions."""
    if isinstance(value, tuple) and not hasattr(value, "_fields"):
        return tuple(_traced_fault(spot, part) for part in value)
    if not hasattr(value, "singly"):
        return value
    builder, whole = value.builder, ir.IntType(64)
    seen, live = (
        builder.inttoptr(whole(SEEN[slot:].ctypes.data), whole.as_pointer()) for slot in (spot, -1)
    )
    builder.store(whole(REAL if value.dtype.kind == "f" else DISCRETE), seen)
    changed = {"f": lambda: value * 2, "b": lambda: value ^ True}.get(
        value.dtype.kind, lambda: value + 1
    )()
    is_live = builder.icmp_signed("==", builder.load(live), whole(spot))
    return dataclasses.replace(
        value,
        llvm=builder.select(is_live, changed.llvm, value.llvm),
        singly=_traced_fault(spot, value.singly),
    )


@intrinsic
def _seen(context: Any) -> Any:
    pointer = types.CPointer(types.int64)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.get_constant(types.uintp, SEEN.ctypes.data)
        return builder.inttoptr(address, context.get_value_type(pointer))

    return pointer(), generate


@overload(fault, jit_options={"forceinline": True})
def _fault_in_kernels(spot, value):
    """A kernel cannot allocate, so arrays pass as they are. A plain tuple has its last changed."""
    if isinstance(value, types.UniTuple | types.Tuple) and isinstance(value.types[-1], types.Float):
        return lambda spot, value: value[:-1] + (fault(spot, value[-1]),)  # noqa: RUF005
    if isinstance(value, types.Float | types.Complex):

        def doubled(spot, value):
            if value != 0 and abs(value) < math.inf:
                _seen()[spot] = REAL
            return value * 2 if _seen()[_MOST_SPOTS] == spot else value

        return doubled
    if isinstance(value, types.Integer | types.Boolean):
        cast, is_flag = types.unliteral(value), isinstance(value, types.Boolean)

        def shifted(spot, value):
            _seen()[spot] = DISCRETE
            if _seen()[_MOST_SPOTS] != spot:
                return cast(value)
            return cast(not value) if is_flag else cast(value + cast(1))

        return shifted
    return lambda spot, value: value


class _Wrapper(ast.NodeTransformer):
    """Wraps the spots of one function. Kernels keep their local names, to compile sooner."""

    def __init__(self, name: str, spots: list[Spot], with_locals: bool) -> None:
        self.name, self.spots, self.with_locals = name, spots, with_locals

    def wrap(self, value: Any, is_result: bool) -> Any:
        if isinstance(value, ast.Tuple):
            value.elts = [self.wrap(element, is_result) for element in value.elts]
        elif isinstance(value, ast.IfExp):
            value.body, value.orelse = (self.wrap(v, is_result) for v in (value.body, value.orelse))
        elif isinstance(value, ast.Starred):
            value.value = self.wrap(value.value, is_result)
        elif value is not None and (is_result or self.with_locals):
            number = ast.Constant(len(self.spots))
            self.spots.append(Spot(self.name, value.lineno, is_result))
            call = ast.Call(ast.Name("planted_fault", ast.Load()), [number, value], [])
            return ast.copy_location(call, value)
        return value

    def visit_Return(self, node: Any) -> Any:
        node.value = self.wrap(node.value, is_result=True)
        return node

    def visit_Assign(self, node: Any) -> Any:
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        parts = (part for target in targets for part in ast.walk(target))
        stores = any(isinstance(part, ast.Subscript | ast.Attribute) for part in parts)
        if stores and isinstance(node, ast.AugAssign) and isinstance(node.value, ast.Constant):
            # A constant is no stand-in, so in a traced function only the sum can be switched.
            before = ast.parse(ast.unparse(node.target), mode="eval").body
            total = ast.copy_location(ast.BinOp(before, node.op, node.value), node)
            node = ast.copy_location(ast.Assign([node.target], total), node)
        node.value = self.wrap(node.value, stores)
        return node

    visit_Yield = visit_Return
    visit_AugAssign = visit_AnnAssign = visit_Assign


def plant(chosen: set[str], written: list[Written]) -> list[Spot]:
    """Have these functions and written faults imported with their spots in place.

    The list fills as that happens.
    """
    event.register("numba:compile", _COMPILING)
    spots: list[Spot] = []
    files = {str(ROOT / name.partition(":")[0]): name.partition(":")[0] for name in chosen}

    class Loader(importlib.machinery.SourceFileLoader):
        def exec_module(self, module: Any) -> None:
            source = Path(self.path).read_text("utf-8")
            for each in written:
                if each.file == files[self.path] and each.name in chosen:
                    source = each.planted(source, spots)
            tree = ast.parse(source)
            for name, function in functions_in(files[self.path], tree):
                if name in chosen:
                    before = len(spots)
                    _Wrapper(name, spots, not _is_compiled(function)).generic_visit(function)
                    if len(spots) == before:
                        _Wrapper(name, spots, with_locals=True).generic_visit(function)
            module.planted_fault = fault
            exec(compile(ast.fix_missing_locations(tree), self.path, "exec"), vars(module))

    class Finder:
        @staticmethod
        def find_spec(name: str, path: Any = None, target: Any = None) -> Any:
            spec = importlib.machinery.PathFinder.find_spec(name, path)
            if spec is None or spec.origin not in files:
                return None
            spec.loader = Loader(name, spec.origin)
            return spec

    sys.meta_path.insert(0, Finder)
    return spots


def bypass_the_compile_cache() -> None:
    """Kernels with faults in them must be neither loaded from the usual cache nor saved to it."""
    numba.config.CACHE_DIR = folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
