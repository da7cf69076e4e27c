"""The one error that bad input raises, and the wording its messages share."""

import difflib
import reprlib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message gives the field, the value and the remedy."""


def shown(value: object) -> str:
    """A value as a message quotes it: on one line, and short."""
    if hasattr(value, "_repr_html_"):  # a result or a table, which prints on many lines
        return f"<{type(value).__name__}>"
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 60
    is_array = hasattr(value, "tolist") and not isinstance(value, type)
    return brief.repr(value.tolist() if is_array else value)  # type: ignore[attr-defined]


def suggestion(given: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the whole list."""
    by_folded = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(str(given).lower(), by_folded, n=1, cutoff=0.7)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"Use one of: {', '.join(by_folded.values())}."


def check_choice(field: str, given: object, known: Iterable[str]) -> None:
    """Raise an InputError unless a name is among those known."""
    names = list(known)
    if not isinstance(given, str) or given not in names:
        raise InputError(f"{field} = {shown(given)} is not known. {suggestion(given, names)}")
