"""Formulas such as `k_cat * exp(-force / 13)`, parsed into steps that NumPy carries out."""

import functools
import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np

from copolymer.io.typeset import DROP_THE_UNIT, as_typed, has_unit
from copolymer.support.errors import InputError, shown, suggestion

MAX_CHARACTERS = 1000
MAX_NESTING = 50
FUNCTIONS: dict[str, np.ufunc] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "min": np.minimum,
    "max": np.maximum,
}
NAME = re.compile(r"[^\W\d]\w*")

_SUMS = {"+": np.add, "-": np.subtract}
_PRODUCTS = {"*": np.multiply, "/": np.divide}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|\S")


class Formula(NamedTuple):
    """`program` is in postfix order: numbers, names, and the operations that consume them."""

    text: str
    program: tuple[float | str | np.ufunc, ...]
    names: frozenset[str]

    def __call__(self, parameters: Mapping[str, Any]) -> Any:
        """Its value, for parameters that are numbers or columns. It may be NaN or infinite."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for item in self.program:
                if isinstance(item, np.ufunc):
                    stack[-item.nin :] = [item(*stack[-item.nin :])]
                else:
                    stack.append(parameters[item] if isinstance(item, str) else item)
        return stack[0]

    def exponent_levels(self) -> list[tuple[str, int]]:
        """For each use of a name, the exponents that it stands in, less the logarithms."""
        stack: list[list[tuple[str, int]]] = []
        for item in self.program:
            if not isinstance(item, np.ufunc):
                stack.append([(item, 0)] if isinstance(item, str) else [])
                continue
            rise = {np.exp: 1, np.power: 1, np.log: -1}.get(item, 0)
            uses = [(name, level + rise) for name, level in stack.pop()]
            stack.append(uses if item.nin == 1 else stack.pop() + uses)
        return stack[0]


def read_formula(place: str, text: str, known: Collection[str]) -> Formula:
    """The formula that stands at `place`, which may use only the parameters that are `known`."""
    try:
        formula = _parsed(text)
        for name in sorted(formula.names.difference(known)):
            raise InputError(f"has an unknown name {shown(name)}. {_remedy(name, known)}")
    except InputError as error:
        fault = str(error)
        if has_unit(text[:MAX_CHARACTERS]) and not _uses_any(text, known):
            fault = f"has a unit. {DROP_THE_UNIT}"
        raise InputError(f"{place} = {shown(text)} {fault}") from None
    return formula


def _uses_any(text: str, known: Collection[str]) -> bool:
    return any(name in known for name in NAME.findall(text[:MAX_CHARACTERS]))


def _remedy(name: str, known: Collection[str]) -> str:
    if name.lower() in ("inf", "infinity"):
        return "For an instant step, give a rate far above the others, such as 1e15."
    declare = "Give it a value under [parameters] (parameters= in Python)."
    hint = suggestion(name, known)
    return f"{hint} If not, g{declare[1:]}" if hint.startswith("Did") else declare


@functools.lru_cache(maxsize=4096)
def _parsed(text: str) -> Formula:
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"has {len(text):,} characters, and the limit is {MAX_CHARACTERS:,}. "
            "Give parts of it names of their own under [parameters]."
        )
    program = _Parser(_TOKEN.findall(as_typed(text))).whole()
    return Formula(text, program, frozenset(item for item in program if isinstance(item, str)))


class _Parser:
    """Recursive descent, with the usual order: -a^b is -(a^b), and a^b^c is a^(b^c)."""

    def __init__(self, tokens: list[str]) -> None:
        self._ahead = ["", *reversed(tokens)]  # the next token is the last, and "" is the end
        self._program: list[float | str | np.ufunc] = []
        self._depth = 0

    def whole(self) -> tuple[float | str | np.ufunc, ...]:
        self._sum()
        self._close("")
        return tuple(self._program)

    def _take(self, *wanted: str) -> str | None:
        return self._ahead.pop() if self._ahead[-1] in wanted else None

    def _sum(self) -> None:
        self._product()
        while sign := self._take(*_SUMS):
            self._product()
            self._program.append(_SUMS[sign])

    def _product(self) -> None:
        self._signed_power()
        while sign := self._take(*_PRODUCTS):
            self._signed_power()
            self._program.append(_PRODUCTS[sign])

    def _signed_power(self) -> None:
        if self._depth > MAX_NESTING:
            raise InputError(f"is nested more than {MAX_NESTING} deep. Write it more simply.")
        self._depth += 1
        if sign := self._take("+", "-"):
            self._signed_power()
            if sign == "-":
                self._program.append(np.negative)
        else:
            self._operand()
            if self._take("^", "**"):
                self._signed_power()
                self._program.append(np.power)
        self._depth -= 1

    def _operand(self) -> None:
        if self._take("("):
            self._sum()
            self._close(")")
        elif _NUMBER.fullmatch(self._ahead[-1]):
            self._program.append(float(self._ahead.pop()))
        elif not NAME.fullmatch(self._ahead[-1]):
            self._refuse("a number, a name or '('")
        elif self._ahead[-2] == "(":
            self._call(self._ahead.pop())
        elif self._ahead[-1] in FUNCTIONS:
            name = self._ahead[-1]
            raise InputError(f"has {name} with no brackets. Write {name}(…).")
        else:
            self._program.append(self._ahead.pop())

    def _call(self, name: str) -> None:
        if name not in FUNCTIONS:
            raise InputError(
                f"has an unknown function {shown(name)}. Use exp, log (which is natural), sqrt, "
                "min or max, and write * for a product."
            )
        function, arguments = FUNCTIONS[name], 0
        while self._take("," if arguments else "("):
            self._sum()
            arguments += 1
        self._close(")")
        if (arguments == 1) != (function.nin == 1):
            wanted = "one" if function.nin == 1 else "two or more"
            raise InputError(f"gives {name} {arguments} argument(s). Give it {wanted}.")
        self._program += [function] * max(arguments - 1, 1)

    def _close(self, end: str) -> None:
        if self._take(end) is not None:
            return
        if self._ahead[-1] == "," and not end:
            raise InputError("has a comma. Write decimals with a point, as in 0.5.")
        self._refuse("')' or an operator" if end else "an operator")

    def _refuse(self, wanted: str) -> NoReturn:
        found = f"has {shown(self._ahead[-1])}" if self._ahead[-1] else "ends"
        raise InputError(
            f"is no formula: it {found} where {wanted} should be. "
            "Use numbers, parameters, + - * / ^ and round brackets, and no units."
        )
