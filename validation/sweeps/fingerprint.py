"""Digests of a sweep's inputs that are the same in every process."""

from __future__ import annotations

import ast
import dis
import functools
import hashlib
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from copolymer.model import Model
from copolymer.template import Template

_SCALARS = (type(None), int, float, complex, str, bytes, range, os.PathLike)
# Lists, dicts and sets are not among them: at module level, those are often caches.
_CONSTANTS = (*_SCALARS, tuple, np.ndarray, np.generic, Model, Template)


def digest(value: Any, read: Callable[[CodeType], Any] = lambda code: None) -> str:
    """A digest of a value, and of all that it holds."""

    def content(value: Any, within: tuple[int, ...]) -> Any:
        if isinstance(value, _SCALARS) or id(value) in within:
            return repr(value) if isinstance(value, _SCALARS) else "recursion"
        found = [content(part, (*within, id(value))) for part in _parts(value, read)]
        # The order of a set changes with the hash seed.
        return sorted(found, key=repr) if isinstance(value, set | frozenset) else found

    return _sha256(repr(content(value, ())))


def describe_template(template: Template) -> dict[str, Any]:
    """Its length, a digest of its letters, and how it was drawn if it is random."""
    draw = template.draw._asdict() if template.draw else None
    if draw and not draw.get("transitions"):
        draw.pop("transitions", None)  # older journals lack the key, and must still match
    return {"length": len(template), "sha256": _sha256(template.sequence), "draw": draw}


def describe_function(function: Any) -> str:
    """Its name, and a digest of its source and of what it uses."""
    inner = function.func if isinstance(function, functools.partial) else function
    return f"{getattr(inner, '__qualname__', type(inner).__qualname__)} {digest(function, _source)}"


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _source(code: CodeType) -> str | bytes:
    """Without comments or layout. Where no one text can be found, cloudpickle's form stands in."""
    with suppress(OSError, SyntaxError, ValueError):
        (definition,) = (
            node
            for node in ast.walk(ast.parse("".join(inspect.findsource(code)[0])))
            if isinstance(node, ast.FunctionDef | ast.Lambda)
            and [*getattr(node, "decorator_list", ()), node][0].lineno == code.co_firstlineno
        )
        return ast.unparse(definition)
    import cloudpickle

    return bytes(cloudpickle.dumps(code))


def _parts(value: Any, read: Callable[[CodeType], Any]) -> Any:
    if isinstance(value, list | tuple | set | frozenset):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return [value.tolist()]
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, Model):
        return [value.to_dict()]
    if isinstance(value, Template):
        return [describe_template(value)]
    if isinstance(value, ModuleType | type):
        return [value.__name__]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value := getattr(value, "py_func", value), FunctionType):  # numba wraps them
        bound = value.__defaults__, value.__kwdefaults__, inspect.getclosurevars(value).nonlocals
        return [read(value.__code__), bound, list(_used(value, value.__code__))]
    call = type(value).__call__
    with suppress(Exception):  # a lock or an open file does not pickle, and says nothing anyway
        return [inspect.isfunction(call) and call, value.__reduce_ex__(2)]
    return [type(value)]


def _used(function: FunctionType, code: CodeType) -> Iterator[Any]:
    """These come from the loaded code, since its file may have been edited after the import."""
    for name in (op.argval for op in dis.get_instructions(code) if op.opname == "LOAD_GLOBAL"):
        value = function.__globals__.get(name)
        is_own = isinstance(value, FunctionType) and value.__module__ == function.__module__
        yield value if is_own or isinstance(value, _CONSTANTS) else name
    for constant in code.co_consts:
        yield from _used(function, constant) if isinstance(constant, CodeType) else [constant]
