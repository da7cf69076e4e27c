"""What a table's headers mean, and the names that a user gives to its columns."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from copolymer.support.errors import InputError, check_choice, shown
from copolymer_launch.terminal import shell_line

Columns: TypeAlias = str | Sequence[str] | Mapping[str, str] | None

UNIT = "(?:[mμun]?s|secs?|seconds|min|h|counts?)"
# In brackets these make another quantity of a name, where a unit does not.
STATISTIC = r"sd|se|sem|std\w*|var|variance|log\w*|ln|percent|per(?! run\b| sec)|max|ci"
PERCENT = r"%|per ?cent(?:age)?|pct"


def plain_name(header: object) -> str:
    """A header without its case, its unit, or the marks around it: "[Time] (s)" is "time"."""
    text = unicodedata.normalize("NFKC", str(header)[:200]).lower().strip("\"' \t")
    # R and MATLAB respell "[errors]" as X.errors. and x_errors_, and "time (s)" likewise.
    text = re.sub(r"^x[._]+(.+)[._]$", r"\1", text)
    text = re.sub(rf"(?:[._]+{UNIT}[._]|\s*/\s*{UNIT})$", "", text)
    text = re.sub(r"^[\W_]+", "", text).replace("%", " percent ")
    name, *bracketed = re.split(r"[(\[{]", text, maxsplit=1)
    words = [name, *re.findall(rf"\b(?:{STATISTIC})\b", "".join(bracketed))]
    return re.sub(r"[\W_]+", "_", " ".join(words)).strip("_")


def near_miss(header: str, known: Collection[str]) -> str | None:
    """The known name that a header nearly spells, or has among its words."""
    close = difflib.get_close_matches(plain_name(header), known, n=1, cutoff=0.75)
    name = re.sub(r"[\W_]+", "_", header.lower()).strip("_")
    within = [near for near in known if re.search(f"(?:^|_){near.rstrip('s')}s?(?:$|_)", name)]
    joined = [near for near in known if name.endswith(near) or name.startswith(near)]
    return next(iter(close + sorted(within, key=len, reverse=True) + joined), None)


def renaming(header: str, name: str) -> str:
    """The flag that gives a header this name, as it is typed."""
    return shell_line(["--columns", f"{name}={plain_name(header) if ',' in header else header}"])


def hints(near_misses: Sequence[tuple[str, str]]) -> list[str]:
    """A sentence for each of the first few near misses."""
    return [
        f"The column {header} was not read: is it {name}? If so, give {renaming(header, name)}."
        for header, name in near_misses[:10]
    ]


@dataclass(frozen=True)
class Search:
    """What a reader looks for in a table.

    Attributes:
        known: The plain names by which the header is found.
        in_order: Names that the user gave to the columns, from the left.
        renamed: The name that the user gave to a header, by the header's plain name.
        vet: Given the source and its plain names as early as can be, it may refuse the table.
        labels: Texts that a cell may hold, so that a line that starts with one is no comment.
    """

    known: Collection[str]
    in_order: tuple[str, ...] = ()
    renamed: Mapping[str, str] = field(default_factory=dict)
    vet: Callable[[str, Collection[str]], None] = lambda source, names: None
    labels: tuple[str, ...] = ()

    def finds(self, header: object) -> bool:
        """Whether a header is one of those looked for."""
        name = plain_name(header)
        return name.removesuffix("_percent") in self.known or name in self.renamed


def given_names(columns: Columns, known: Collection[str]) -> tuple[tuple[str, ...], dict[str, str]]:
    """The `in_order` and `renamed` of a Search, from what the user wrote."""
    if columns is None:
        return (), {}
    if isinstance(columns, Mapping):
        columns = [f"{name}={header}" for name, header in columns.items()]
    items = listed("columns", columns)
    pairs = [item.partition("=") for item in items]
    names = [plain_name(name) for name, _, _ in pairs]
    if len({sign for _, sign, _ in pairs}) != 1 or not any(names):
        raise InputError(
            f"columns = {shown(columns)} cannot be used. Name every column in order, as in "
            "time,_,errors, or rename some, as in time=t_end."
        )
    is_renaming = bool(pairs[0][1])
    renamed = {plain_name(pair[2]): name for name, pair in zip(names, pairs, strict=True)}
    given = [name for name in names if name]
    if len(set(given)) < len(given) or (is_renaming and len(renamed) < len(pairs)):
        raise InputError(f"columns = {shown(columns)} names a column twice. Name each once.")
    if not is_renaming:
        return tuple(names), {}
    for name in names:
        check_choice("columns: the name before '='", name, known)
    return (), renamed


def listed(what: str, given: object) -> list[str]:
    """The items of a list, or of text that parts them by commas."""
    items = given.split(",") if isinstance(given, str) else given
    if not isinstance(items, Iterable) or isinstance(items, bytes):
        raise InputError(f"{what} = {shown(given)} cannot be used. Give a list of names.")
    return [str(item).strip() for item in items]
