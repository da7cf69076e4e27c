"""Text for the user's terminal: commands quoted for its shell, and symbols that it can show."""

import codecs
import re
import shlex
import sys
from collections.abc import Iterable

_GREEK = {"α": "alpha", "γ": "gamma", "η": "eta", "μ": "mu", "µ": "u", "σ": "sigma", "Φ": "Phi"}
_SPELT = _GREEK | {
    **{"×": "x", "−": "-", "±": "+/-", "≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "∞": "inf"},
    **{"→": "->", "←": "<-", "⇌": "<=>", "↑": "^", "↓": "v", "✓": "+", "✗": "x"},
    **{"…": "...", "–": "-", "—": "-", "“": '"', "”": '"', "’": "'", "·": "*", "\xa0": " "},
    **{"─": "-", "│": "|", "┼": "+"},
}
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED, "-0123456789")


def spell_out_symbols() -> None:
    """Where standard output or error cannot encode a symbol such as ≤, write <= in its place."""
    codecs.register_error(__name__, _spelt)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=__name__)


def _spelt(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, start = error.object, error.start
    if power := re.compile(f"[{_RAISED}]+").match(text, start):
        return "^" + power[0].translate(_LOWERED), power.end()
    escaped = text[start].encode("ascii", "backslashreplace").decode()
    return _SPELT.get(text[start], escaped), start + 1


def shell_line(arguments: Iterable[object]) -> str:
    """The arguments, quoted for a POSIX shell or, on Windows, for both cmd and PowerShell."""
    quote = _for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(argument)) for argument in arguments)


def _for_windows(argument: str) -> str:
    if re.fullmatch(r"[\w./\\:+-]+", argument):
        return argument
    # Backslashes are doubled only before a quote, the closing one included.
    escaped = re.sub(r'(\\+)("|\Z)', r"\1\1\2", argument)
    return '"{}"'.format(escaped.replace('"', '""'))
