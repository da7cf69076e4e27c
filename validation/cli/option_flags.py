"""Turns the declared options of a validation into a command's flags."""

import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from validation.cli import common
from validation.verdict.options import DECLARED, DEFAULTS, Function

_WHOLE = ("count", "seed", "threads", "window")
_REAL = ("alpha", "steps", "seconds", "time")
_METAVARS = {
    "share": "5%",
    "engine": "auto|direct|leap",
    "times": "TIMES",
    "region": "A:B",
    "command": "COMMAND",
    "names": "NAMES",
    "scheduler": "ADDRESS",
}


def with_flags(names: Collection[str]) -> Callable[[Function], Function]:
    """Gives a command these flags in place of its `**options`. One that is left out is None."""

    def flagged(command: Function) -> Function:
        signature = inspect.signature(command)
        *own, _ = signature.parameters.values()
        keyword = inspect.Parameter.KEYWORD_ONLY
        flags = [inspect.Parameter(n, keyword, default=None, annotation=_flag(n)) for n in names]
        command.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in own + flags}
        return command

    return flagged


def _flag(name: str) -> Any:
    kind, help = DECLARED[name][:2]
    default, flag = DEFAULTS[name], name.replace("_", "-")
    if default is not None and not isinstance(default, bool):
        help += f"  [default: {default}]"
    if kind in _WHOLE:
        return Annotated[int | None, common.whole_option(help)]
    if kind in _REAL:
        return Annotated[float | None, common.real_option(help)]
    if kind in ("choice", "switch"):
        spelling = f"--{flag}" if default is False else f"--{flag}/--no-{flag}"
        return Annotated[bool | None, typer.Option(spelling, show_default=False, help=help)]
    if kind == "table":
        return Annotated[Path | None, typer.Option(metavar="FILE", help=help)]
    if kind == "quantities":
        option = typer.Option(metavar="error,time", callback=_as_one_list, help=help)
        return Annotated[list[str] | None, option]
    return Annotated[str | None, typer.Option(metavar=_METAVARS[kind], help=help)]


def _as_one_list(given: list[str] | None) -> list[str] | None:
    """The flag may be repeated, and each may hold several names."""
    if not given:
        return None
    return ",".join(given).replace(",", " ").split() or given
