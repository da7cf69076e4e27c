"""Keeps compiled kernels on disk. Whatever goes wrong there costs a recompile and nothing more.

This touches numba's private attributes. If a numba lacks them, kernels are
compiled in every process.
"""

from __future__ import annotations

import functools
import hashlib
import inspect
import logging
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

_COMPILING = "Compiling for this machine. This takes some seconds, and only the first time."
_NOT_KEPT = (
    "Compiling, and the result cannot be kept for next time. "
    "Set NUMBA_CACHE_DIR to a folder that can be written."
)

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_COMPILES = re.compile(r"^from [\w.]*compiling import", re.MULTILINE)


@functools.cache
def _source(path: Path) -> str:
    return path.read_text("utf-8")


@functools.cache
def _imported(path: Path, root: Path) -> list[Path]:
    """The files under `root` whose code or constants this file may bring into a kernel."""
    compiles = _COMPILES.search(_source(path))
    found: list[Path] = []
    for module, listed in _IMPORT.findall(_source(path)):
        names, place = re.findall(r"\w+", listed), root.joinpath(*module.split("."))
        if place.is_dir():
            candidates = [place / f"{name}.py" for name in ("__init__", *names)]
        else:
            candidates = [place.with_suffix(".py")]
        # Plain Python can hand a kernel nothing but constants.
        if compiles or any(name.isupper() for name in names):
            found += filter(Path.is_file, candidates)
    return found


@functools.cache
def _digest(path: Path, module: str) -> str:
    """A digest of a module, and of all that it takes from others, in whatever package."""
    root, files = path.parents[module.count(".")], [path]
    for file in files:
        files += [other for other in _imported(file, root) if other not in files]
    return hashlib.sha256("".join(map(_source, files)).encode()).hexdigest()[:10]


def cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """The function, to be loaded from disk or else compiled when it is first called."""
    # numba watches only the kernel's own file. The digest also covers those of its callees.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)), function.__module__)
    try:
        compiled = numba.njit(cache=True, **options)(function)
        _guard(compiled._cache, needs_runtime=options.get("_nrt", True))
    except Exception:  # no folder is writable, or this numba is laid out otherwise
        compiled = numba.njit(**options)(function)
        with suppress(AttributeError):
            compiled._cache.load_overload = lambda *_: _tell(_NOT_KEPT)
    return compiled


def _guard(cache: Any, needs_runtime: bool) -> None:
    """Make one kernel's cache treat every fault as a miss."""
    load, save, forget = cache.load_overload, cache.save_overload, cache.flush
    _add_checksum(cache._impl)
    # The usual way imports the whole compiler, and scipy with it, which is half of a small
    # command's time. Code without reference counts needs none of that.
    load_quickly = load if needs_runtime else getattr(cache, "_load_overload", load)

    def load_or_miss(signature: Any, context: Any) -> Any:
        for attempt in (load_quickly, load):
            with suppress(Exception):
                found = attempt(signature, context)
                # Two processes that save at once can file code under each other's signature.
                if found is not None and found.signature.args == tuple(signature):
                    return found
                break
        return _tell(_COMPILING)

    def save_if_possible(signature: Any, code: Any) -> None:
        try:
            save(signature, code)
        except Exception:
            try:
                forget()  # a damaged index blocks saving too
                save(signature, code)
            except Exception:
                _tell(_NOT_KEPT)

    cache.load_overload, cache.save_overload = load_or_miss, save_if_possible


def _add_checksum(codec: Any) -> None:
    """Damaged machine code may still unpickle, and would then crash or give wrong numbers."""
    from numba.core.serialize import dumps

    reduce, rebuild = codec.reduce, codec.rebuild

    def seal(code: Any) -> tuple[bytes, bytes]:
        payload = dumps(reduce(code))
        return hashlib.sha256(payload).digest(), payload

    def unseal(context: Any, sealed: tuple[bytes, bytes]) -> Any:
        checksum, payload = sealed
        is_whole = hashlib.sha256(payload).digest() == checksum
        return rebuild(context, pickle.loads(payload)) if is_whole else None

    codec.reduce, codec.rebuild = seal, unseal


@functools.cache
def _tell(notice: str) -> None:
    """Once a process. Logging prints it on standard error unless the program says otherwise."""
    logging.getLogger("copolymer.compiling").warning(notice)
