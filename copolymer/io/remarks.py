"""What a header says beside its name: a unit, a scale or an origin.

Each remark is understood or refused, for one that was dropped could change every value under it.
A model's rates have no unit, so a unit of time is never converted, and must be the same throughout.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from copolymer.io.headers import PERCENT, STATISTIC, UNIT
from copolymer.support.errors import InputError, shown

_TIME_UNITS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|milliseconds?",
    "μs": "[μu]s|[μu]secs?|microseconds?",
    "ns": "ns|nanoseconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
}
_TIME = "|".join(_TIME_UNITS.values())
_MOLAR = "[mμunp]?m"
_OTHER_UNITS = (
    rf"(?:1 ?/|/|per ) ?\(?(?:{_TIME}|{_MOLAR}|time|k)|(?:{_TIME}|{_MOLAR}|time)(?:\^?[({{]?-1)?"
    r"|hz|k_?b? ?t|rt|pn|nts?|bp|aa|nucleotides?|codons?|sites?|letters?|monomers?|counts?"
    r"|a\.? ?u|arb(?:itrary)?|units?|dimensionless|unitless|fraction|probability"
)
_HARMLESS = (
    r"in|of|to|the|per run|runs?|total|number|no|n|id|name|index|position|text|int(?:eger)?|float"
    r"|mean|average|simulated|simulation|sim|model|theory|exact|predicted|measured|observed"
    r"|final|end|release|completion|forward|backward|0 ?= ?(?:ok|success)|5' ?(?:-+>?|→|to) ?3'"
)
_FROM = r"(?:{0})[- _]?(?:based|indexed|index)|(?:count\w* |start\w* )?(?:from|at) (?:{0})"
_FROM_0, _FROM_1 = _FROM.format("0|zero"), _FROM.format("1|one")
_DIVISORS = {PERCENT: 100.0, "‰|per ?mille": 1e3, "ppm": 1e6}
# The columns that a scale or an origin can apply to, and those whose values only tell rows apart.
_SHARE = re.compile(r"(?:.*_)?error(?:_s[de])?|spectrum|rate")
_PLACE, _LABELS = "site", ("run", "event")
_CHANGES_VALUES = re.compile(
    r"[0-9%‰√±]|minus|hundred|thousand|million|based|revers|complement|cumul|relativ|normal|mol"
)


class Meaning(NamedTuple):
    """A cell stands for `cell / divisor + shift`."""

    divisor: float = 1.0
    shift: int = 0
    time_unit: str = ""


def _remark(header: str, name: str) -> str:
    """All of a header but its name, in lower case."""
    text = unicodedata.normalize("NFKC", header).lower().replace("−", "-").strip("\"' \t")
    if "[" in name:  # these brackets choose an entry of a parameter
        text = re.sub(r"\[[0-9:, ]+\]", "", text)
    text = re.sub(rf"[._]+({UNIT})[._]$|[ _.]+(percent|pct)$", r"(\1\2)", text)
    before, after = re.fullmatch(r"([\W_]*)[^(\[{/%‰]*(.*)", text, re.DOTALL).groups()  # type: ignore[union-attr]
    signs = re.sub("[^-√±%]", "", before).replace("-", " minus ").replace("%", " ± ")
    return f"{signs} {after}".strip()


def _without(pattern: str, text: str) -> str:
    """The text less each whole word or phrase that matches."""
    return re.sub(rf"(?<![^\W\d_])(?<![0-9])(?:{pattern})(?![^\W_])", " ", text)


def is_unit(text: str) -> bool:
    """Whether a text holds units and nothing else."""
    text = unicodedata.normalize("NFKC", text[:200]).lower().replace("−", "-")
    rest = _without(f"{_OTHER_UNITS}|{'|'.join(_DIVISORS)}|{_FROM_0}|{_FROM_1}", text)
    return rest != text and not rest.strip(" ()[]{}/*·.")


def meaning_of(header: str, name: str, source: str, is_renamed: bool = False) -> Meaning:
    """How to take the values under a header that is read as `name`. An unclear one is refused.

    If the user gave the column its name, words that cannot be a scale or an origin are let pass.
    """
    remark = "" if header == name or name in _LABELS else _remark(header, name)
    if not remark:
        return Meaning()
    rest, divisor, shift = remark, 1.0, 0
    if _SHARE.fullmatch(name):
        for pattern, size in _DIVISORS.items():
            if divisor == 1 and (less := _without(pattern, rest)) != rest:
                rest, divisor = less, size
    if name == _PLACE:
        shift = int(_without(_FROM_0, rest) != rest)
        rest = _without(_FROM_0 if shift else _FROM_1, rest)
    unit = next((u for u, words in _TIME_UNITS.items() if _without(words, rest) != rest), "")
    rest = _without(f"{_OTHER_UNITS}|{_HARMLESS}", rest)
    if is_renamed:  # these are part of the plain name, so the user has seen them
        rest = _without(f"{STATISTIC}|{PERCENT}", rest)
    rest = rest.strip(" ()[]{}/*·.,;:#-_'")
    if rest and (_CHANGES_VALUES.search(rest) or not is_renamed):
        advice = "Give energies in kT" if "mol" in rest else "Give the plain values"
        raise InputError(
            f"{source} has the header {shown(header)}, which says more of {name} than can be "
            f"applied. {advice}, under the header {name}."
        )
    return Meaning(divisor, shift, unit)


def check_units(meanings: Mapping[str, Meaning], source: str) -> None:
    """Refuse headers that give different units of time."""
    by_unit = {meaning.time_unit: header for header, meaning in meanings.items()}
    by_unit.pop("", None)
    if len(by_unit) > 1:
        raise InputError(
            f"{source} has the headers {shown(list(by_unit.values()))}, in different units of "
            "time. Units are not converted: give them all in the unit of the model's rates."
        )


def name_of_share(name: str) -> str:
    """A plain name without the percent that `meaning_of` will apply: error_percent is error."""
    stem = re.sub("_(?:percent|pct)$", "", name)
    return stem if _SHARE.fullmatch(stem) else name
