"""Keeps a command from replacing a file that it reads.

Every reader and every writer notes its file here, so no command needs a list of its own inputs.
Files are told apart by the system, and so links, case and `..` make no difference.
"""

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

_Identity = tuple[int, int]


class InputAtRiskError(Exception):
    """An output of the command is also one of its inputs."""


@dataclass
class _Files:
    inputs: dict[_Identity, Path] = field(default_factory=dict)
    outputs: dict[_Identity, Path] = field(default_factory=dict)


_commands: list[_Files] = []


@contextmanager
def keeping_inputs() -> Iterator[None]:
    """Within the block no file may be both an input and an output. Outside it, any may."""
    _commands.append(_Files())
    try:
        yield
    finally:
        _commands.pop()


def note_input(path: Path) -> None:
    """Raise an InputAtRiskError if this file is also to be written."""
    if _commands and (identity := _identity(path)):
        _commands[-1].inputs[identity] = path
        _refuse_both(_commands[-1], identity)


def note_output(path: Path) -> None:
    """Raise an InputAtRiskError if this file has been read."""
    if _commands and (identity := _identity(path)):
        _commands[-1].outputs[identity] = path
        _refuse_both(_commands[-1], identity)


def _refuse_both(files: _Files, identity: _Identity) -> None:
    source, out = files.inputs.get(identity), files.outputs.get(identity)
    # The identity of a file that has been replaced may pass to a new one.
    if source and out and _identity(source) == _identity(out) == identity:
        alias = "" if source == out else f", {source}"
        raise InputAtRiskError(
            f"The output {out} is an input file itself{alias}. Choose another path."
        )


def _identity(path: Path) -> _Identity | None:
    """None where nothing could be lost: for a new file, a pipe or a terminal."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
