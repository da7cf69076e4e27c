"""Numbers as papers print them: with typeset signs and powers, and with units."""

import re

from copolymer.io.remarks import is_unit

DROP_THE_UNIT = "Drop the unit: give energies in kT, and all rates in one unit of time."

_SIGNS = str.maketrans("×·⋅∗÷−–⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹\u00a0\u2009\u202f", "****/--+-0123456789   ")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_THOUSANDS = re.compile("(?<=[0-9])[\u00a0\u2009\u202f](?=[0-9]{3}(?![0-9]))")
_TIMES_TEN = re.compile(r"(?<=[0-9]) ?[xX] ?(?=10\^)")
_NUMBER_AND_REST = re.compile(
    r"(?:^|[=\[,])\s*[-+]?[0-9.]++(?:(?:[eE]|\s*\*\s*10\^)[-+]?[0-9]+)?+([^,\]}]+)"
)


def as_typed(text: str) -> str:
    """The same arithmetic in a keyboard's signs: 1.5×10⁻³ is 1.5*10^-3."""
    text = _SUPERSCRIPT.sub(r"^\g<0>", _THOUSANDS.sub("", text)).translate(_SIGNS)
    return _TIMES_TEN.sub("*", text)


def has_unit(text: str) -> bool:
    """Whether a value, or a list of values, has a number that a unit follows."""
    rests = _NUMBER_AND_REST.findall(as_typed(text))
    return any(is_unit(rest) or re.match(r"\s+[^\W\d]|\s*°", rest) for rest in rests)
