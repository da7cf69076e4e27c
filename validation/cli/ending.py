"""How a command ends: whatever stops it becomes a message and an exit status other than 1."""

from __future__ import annotations

import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import typer

from copolymer_launch.kept_inputs import InputAtRiskError, keeping_inputs
from copolymer_launch.shadowing import damage
from copolymer_launch.signals import answering_signals
from copolymer_launch.terminal import spell_out_symbols
from validation.cli.common import BAD_INPUT, INTERNAL_FAULT, MISHAP, discard, say

_SIGNALLED = 128  # shells report this plus the signal's number
_SIGPIPE = 13


def status_of(command: Callable[[], Any]) -> Any:
    """Run the command, with warnings shown as one line each, and give its exit status."""
    spell_out_symbols()
    if message := damage():
        say(f"Error: {message}")
        return MISHAP
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            with answering_signals(), keeping_inputs():
                status = _run(command)
                _flush()  # at exit, a failure would be past reporting
        except (Exception, KeyboardInterrupt) as error:
            status = _report(error)
            try:
                _flush()
            except OSError:
                discard(sys.stdout)
    return status


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    # Commands report unfinished work themselves.
    if not _is_a(message, "gillespie.parallel.stopping", "UnfinishedWarning"):
        say(f"Warning: {_one_line(message)}")


def _is_a(thing: object, module: str, name: str) -> bool:
    """Without importing the class's module, which is slow, and may be what failed."""
    return isinstance(thing, getattr(sys.modules.get(module), name, ()))


def _run(command: Callable[[], Any]) -> Any:
    try:
        command()
    except SystemExit as stop:
        # Typer and rich turn a closed pipe or an early end of file into status 1.
        cause = stop.__context__
        if isinstance(cause, typer.Exit | typer.Abort):
            cause = cause.__cause__
        if isinstance(cause, BrokenPipeError | EOFError | KeyboardInterrupt):
            raise cause from None
        return stop.code
    return 0


def _flush() -> None:
    if sys.stdout is not None:
        sys.stdout.flush()


def _report(error: BaseException) -> int:
    if isinstance(error, BrokenPipeError):  # as after `| head`, which needs no comment
        discard(sys.stdout)
        return _SIGNALLED + _SIGPIPE
    if isinstance(error, KeyboardInterrupt):
        number = next((n for n in error.args if isinstance(n, signal.Signals)), signal.SIGINT)
        say(f"Stopped by {number.name}.")
        return _SIGNALLED + number
    if mishap := _mishap(error):
        say(f"Error: {_one_line(mishap)}")
        return MISHAP
    if isinstance(error, InputAtRiskError) or _is_a(
        error, "copolymer.support.errors", "InputError"
    ):
        say(f"Error: {error}")
        return BAD_INPUT
    say("".join(traceback.format_exception(error)).rstrip())
    say("Error: this is a fault in copolymer, and no verdict. Please report it with this output.")
    return INTERNAL_FAULT


def _mishap(error: BaseException) -> str | None:
    """What to say, if the machine is at fault."""
    if isinstance(error, MemoryError):
        return "out of memory. Use a shorter template, fewer runs or fewer threads."
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror}." if error.strerror else str(error) or repr(error)
    if isinstance(error, ImportError):
        return f"a library cannot be loaded: {error}. Check the installation and the memory limit."
    if isinstance(error, RuntimeError) and "can't start new thread" in str(error):
        return "the system allows no more threads. Lower --threads."
    return None


def _one_line(message: object) -> str:
    return " ".join(str(message).split())
