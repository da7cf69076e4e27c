"""Reads the command line's `--theory`, which is a table's file or a function in a Python file."""

from __future__ import annotations

import re
import sys
from importlib.util import module_from_spec, spec_from_file_location
from typing import Any

from copolymer.io.files import as_path
from copolymer.support.errors import InputError, suggestion
from copolymer_launch.kept_inputs import note_input


def theory_from(option: str) -> Any:
    """The function, or else the path as it was given."""
    if not (match := re.fullmatch(r"(.+\.py)(?::(\w+))?", option)):
        return option
    path, name = as_path(match[1]).absolute(), match[2] or "theory"
    note_input(path)
    spec = spec_from_file_location("theory_of_the_sweep", path)
    assert spec and spec.loader
    sys.modules[spec.name] = module = module_from_spec(spec)
    sys.path.append(str(path.parent))  # it may import its neighbours
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot load {match[1]}: {type(error).__name__}: {error}. Give a Python file that "
            "defines function(model, template)."
        ) from None
    finally:
        del sys.modules[spec.name]  # so that workers are sent the function itself
    if not callable(function := getattr(module, name, None)):
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", None) == spec.name]
        remedy = suggestion(name, own) if own else "Define one that takes (model, template)."
        raise InputError(f"{match[1]} has no function {name!r}. {remedy}")
    return function
