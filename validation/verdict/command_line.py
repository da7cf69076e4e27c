"""The command that runs a simulator: its words, and the places that are filled in for each call."""

import difflib
import re
import shlex
import shutil
import sys
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from typing import Any

from copolymer.support.errors import InputError, shown

PLACES = ("model", "runs", "seed", "out")
_PLACE = re.compile(r"\{(\w+)\}")
_OF_A_SHELL = re.compile(r"[|&;]+|[12&]?[<>]+\S*")
_EXAMPLE = '"python sim.py {model} {runs} {seed}"'


def words_of(command: Any) -> tuple[str, ...]:
    """Text is split as a shell would split it. A list is taken as it is."""
    if isinstance(command, str):
        words = _split(command)
    elif isinstance(command, Sequence) and all(isinstance(w, str | PathLike) for w in command):
        words = [fspath(word) for word in command]
    else:
        words = []
    if not words or "\0" in "".join(words):
        raise InputError(f"command = {shown(command)} is not allowed. Give one such as {_EXAMPLE}.")
    for name in _PLACE.findall(" ".join(words)):
        near = difflib.get_close_matches(name.lower(), PLACES, n=1, cutoff=0.8)
        if near and name not in PLACES:
            raise InputError(f"The command has {{{name}}}. Did you mean {{{near[0]}}}?")
    if shutil.which(words[0]) is None:
        raise InputError(
            f"The command starts with {words[0]!r}, which is no program that can be run. Give its "
            "path, as in ./sim, or start with its interpreter, as in python sim.py."
        )
    return tuple(words)


def _split(command: str) -> list[str]:
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if sys.platform == "win32":
        lexer.escape = ""  # a backslash parts folders there
    try:
        words = list(lexer)
    except ValueError as error:
        raise InputError(f"command = {shown(command)} cannot be split. {error}.") from None
    for word in words:
        if _OF_A_SHELL.fullmatch(word) and word in command.split():
            raise InputError(
                f"The command has {word}, but no shell runs it. Put it in a script, or let the "
                "program write its table to {out}."
            )
    return words


def as_text(words: Sequence[str]) -> str:
    """What `words_of` splits into these words."""
    return " ".join(w if re.fullmatch(r"[\w{}./=:+-]+", w) else shlex.quote(w) for w in words)


def has_place(words: Sequence[str], place: str) -> bool:
    return any(f"{{{place}}}" in word for word in words)


def filled(words: Sequence[str], values: Mapping[str, object]) -> list[str]:
    """Other braces, such as those of an awk program, stay as they are."""
    return [_PLACE.sub(lambda found: str(values.get(found[1], found[0])), word) for word in words]
