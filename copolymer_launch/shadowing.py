"""Finds a user's file, such as gillespie.py, that Python would import in place of a package."""

from __future__ import annotations

import sys
import warnings
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_PACKAGES = ("copolymer", "gillespie", "analytic", "validation")


def _stranger(spec: ModuleSpec | None) -> str | None:
    """The file or folder, unless it is ours. Each of our packages holds a py.typed."""
    if spec is None or spec.origin is None:  # a plain folder hides nothing
        return None
    if not spec.submodule_search_locations:
        return spec.origin
    folder = spec.submodule_search_locations[0]
    return None if Path(folder, "py.typed").exists() else folder


def _clash(name: str) -> str | None:
    loaded = getattr(sys.modules.get(name), "__spec__", None)
    if (place := _stranger(loaded or PathFinder.find_spec(name))) is None:
        return None
    return (
        f"{place} hides the package {name!r} that comes with copolymer, because Python finds it "
        f"first. Rename it, for instance to my_{name}, and start Python again."
    )


def require(*names: str) -> None:
    """Raise an ImportError that names the clash, if one of these packages is hidden."""
    for name in names:
        if message := _clash(name):
            raise ImportError(message, name=name)


def warn_of_clashes() -> None:
    """Warn of each hidden package. A program that does not use that one still works."""
    for message in filter(None, map(_clash, _PACKAGES)):
        warnings.warn(message, stacklevel=3)


def prefer_ours() -> None:
    """Move each folder that holds such a file to the end of the import path."""
    sys.path.sort(key=lambda at: any(_stranger(PathFinder.find_spec(n, [at])) for n in _PACKAGES))
