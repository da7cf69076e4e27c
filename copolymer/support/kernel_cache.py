"""Keeps compiled kernels on disk. Whatever goes wrong there costs a recompile and nothing more.

numba's own cache watches only the file that a kernel is in, and trusts the bytes that it reads.
It names its files after the function, so each kernel gets a name that tells all that its machine
code depends on. A checksum beside the files shows whether they are whole.
"""

from __future__ import annotations

import functools
import hashlib
import inspect
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from numbers import Number
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import binding

_COMPILING = "Compiling for this machine. This takes some seconds, and only the first time."
_NOT_KEPT = (
    "Compiling, and the result cannot be kept for next time. "
    "Set NUMBA_CACHE_DIR to a folder that can be written."
)
_DECORATORS = "copolymer.support.compiling"


class CachedKernel:
    """A kernel for arguments of given classes, loaded from disk or else compiled.

    Each such variant has its own files, as has each processor. If two processes save under one
    name at once, numba can file the code of one as that of the other.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        options: dict[str, Any],
        sources: str,
        classes: tuple[type, ...],
    ) -> None:
        key = repr((sources, classes, numba.__version__, sys.version, _processor()))
        self._name = f"{function.__name__}_{_digest(key.encode())}"
        renamed = FunctionType(
            function.__code__, function.__globals__, argdefs=function.__defaults__
        )
        renamed.__qualname__ = self._name
        self._known_signatures = 0
        try:
            self._compiled = numba.njit(cache=True, **options)(renamed)
            self._discard_if_damaged()
        except (OSError, RuntimeError):  # numba raises the second if no folder is writable
            self._compiled = numba.njit(**options)(renamed)
            _tell(_NOT_KEPT)

    def __call__(self, *arguments: Any) -> Any:
        try:
            result = self._compiled(*arguments)
        except OSError:  # it was compiled, could not be saved, and has not run yet
            _tell(_NOT_KEPT)
            return self._compiled(*arguments)
        if len(self._compiled.overloads) > self._known_signatures:
            self._known_signatures = len(self._compiled.overloads)
            self._seal_if_saved()
        return result

    def _files(self) -> list[Path]:
        return sorted(Path(self._compiled.stats.cache_path).glob(f"*.{self._name}-*.nb[ic]"))

    def _seal(self) -> Path:
        return Path(self._compiled.stats.cache_path, f"{self._name}.checksum")

    def _checksum(self) -> bytes:
        return _digest(*map(Path.read_bytes, self._files())).encode()

    def _discard_if_damaged(self) -> None:
        """Damaged machine code may still load, and would then crash or give wrong numbers."""
        with suppress(FileNotFoundError):
            if self._seal().read_bytes() == self._checksum():
                return
        for file in self._files():
            file.unlink(missing_ok=True)
        _tell(_COMPILING)

    def _seal_if_saved(self) -> None:
        stats = self._compiled.stats
        if stats.cache_path and stats.cache_misses:
            with suppress(OSError):
                self._seal().write_bytes(self._checksum())


def sources_digest(module: str) -> str:
    """A digest of all the code and constants that the kernels of a module may take in."""
    modules = source_modules(module)
    constants = [
        _as_bytes(value) for each in modules for name, value in vars(each).items() if name.isupper()
    ]
    return _digest(*map(_source, modules), *constants)


def source_modules(module: str) -> list[ModuleType]:
    """A module, and those that it takes code from, directly or not.

    Kernels take code only from their own package and from the decorators. From elsewhere they take
    constants, which are among the globals of these modules.
    """
    package = module.partition(".")[0]
    found = [sys.modules[module]]
    for each in found:
        for value in list(vars(each).values()):
            home = _home_of(value)
            if home is None or home in found or hasattr(home, "__path__"):
                continue
            if home.__name__ == _DECORATORS or home.__name__.partition(".")[0] == package:
                found.append(home)
    return found


def _home_of(value: object) -> ModuleType | None:
    is_code = isinstance(value, ModuleType | FunctionType | type)
    return inspect.getmodule(value) if is_code else None


@functools.cache
def _source(module: ModuleType) -> bytes:
    return Path(inspect.getfile(module)).read_bytes()


def _as_bytes(constant: object) -> bytes:
    """Empty for what a kernel cannot use, whose text might hold an address in memory."""
    if isinstance(constant, tuple):
        return b",".join(map(_as_bytes, constant))
    if isinstance(constant, np.ndarray):
        return constant.tobytes()
    return repr(constant).encode() if isinstance(constant, Number) else b""


@functools.cache
def _processor() -> tuple[object, ...]:
    """The one at hand, and any other that numba was told to compile for."""
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on this system
        features = ""
    chosen = numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.ENABLE_AVX
    return binding.get_process_triple(), binding.get_host_cpu_name(), features, *chosen


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


@functools.cache
def _tell(notice: str) -> None:
    """Once a process. Logging prints it on standard error unless the program says otherwise."""
    logging.getLogger("copolymer.compiling").warning(notice)
