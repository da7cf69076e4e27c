"""Finds what Python would import in place of one of our packages.

That is a user's file, such as gillespie.py, or another project's package of the same name.
"""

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
        return _overwritten(name)
    remedy = f"Rename it, for instance to my_{name}, and start Python again."
    if Path(place).parent.name in ("site-packages", "dist-packages"):
        remedy = f"Run pip uninstall {name}, or give copolymer an environment of its own."
    return (
        f"{place} hides the package {name!r} that comes with copolymer, because Python finds it "
        f"first. {remedy}"
    )


def _overwritten(name: str) -> str | None:
    """pip lets another project's package replace our __init__.py, and later remove it."""
    folder = Path(__file__).parents[1] / name
    opening = folder / "__init__.py"
    # Each of ours imports this module.
    if not folder.is_dir() or (opening.exists() and b"shadowing" in opening.read_bytes()):
        return None
    return (
        f"Another project's package {name!r} was installed over the one that comes with copolymer, "
        f"in {folder}. Run pip uninstall {name}, and then install copolymer again with "
        "pip install --force-reinstall. To use both, give each an environment of its own."
    )


def damage() -> str | None:
    """What to say if one of the installed packages has been overwritten."""
    return next(filter(None, map(_overwritten, _PACKAGES)), None)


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
