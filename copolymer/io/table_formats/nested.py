"""Reads JSON, and the lists in brackets that Mathematica, Julia, MATLAB and Python print."""

from __future__ import annotations

import json
import re
from collections import Counter
from typing import Any

from copolymer.support.errors import InputError, shown

_MAX_DEPTH = 20
_COMMENT = r"\(\*.*?\*\)|(?<![^\s])(?://|[#%])[^\n]*"
# Mathematica opens a file with a comment, and Julia a list with its type.
_START = re.compile(rf"(?:\s|{_COMMENT})*+(?:Any|Real|(?:Int|Float)[0-9]+)?(?=[\[{{]|<\|)", re.S)
_TOKEN = re.compile(
    rf"""(?:[\s,]|{_COMMENT})*+(?:
        (?P<open>[\[{{]|<\|) | (?P<close>[\]}}]|\|>) | (?P<rule>->|=>|:) | (?P<row>;)
        | "(?P<text>[^"]*)" | '(?P<quoted>[^']*)'
        | (?P<word>(?:(?!->|=>|\|>)[^\s,;:\[\]{{}}"'])+(?:\[[^\[\]]*\])?) | (?P<end>\Z)
    )""",
    re.VERBOSE | re.DOTALL,
)
_CLOSERS = {"[": "]", "{": "}", "<|": "|>"}
_RULE, _ROW = object(), object()


def from_brackets(text: str, source: str) -> Any:
    """The lists and dicts that a text spells, or None if it is not written in brackets.

    Values that follow one another, as in JSON Lines, make a list.
    """
    start = _START.match(text)
    if not start:
        return None
    text = text[start.end() :].rstrip()
    try:
        values = _json_values(text)
    except (json.JSONDecodeError, RecursionError) as error:
        try:
            values = _printed_values(text.replace("\\\n", ""))
        except _Repeated as name:
            raise name.refusal(source) from None
        except ValueError as other:
            if re.match(r'[\[{](?:"[^"\n]*"|[^\[{"\n]*)[\]}]', text):
                return None  # a header such as [time], or a title
            cause = error if re.match(r'[\[\s]*\{\s*"[^"]*"\s*:', text) else other
            raise InputError(
                f"{source} starts as JSON or as a list in brackets, but is not whole ({cause}). "
                "Write it again."
            ) from None
    except _Repeated as name:
        raise name.refusal(source) from None
    if len(values) > 1 and all(_holds_rows(value) for value in values):
        return [row for value in values for row in value]  # files that were joined
    return values[0] if len(values) == 1 else values


class _Repeated(Exception):
    def refusal(self, source: str) -> InputError:
        return InputError(f"{source} gives {shown(self.args[0])} twice in one record. Keep one.")


def _record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise _Repeated(Counter(name for name, _ in pairs).most_common(1)[0][0])
    return record


def _holds_rows(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(row, list | dict) for row in value)


def _json_values(text: str) -> list[Any]:
    # A long whole number is a copy in digits, or else too large for anything.
    decoder = json.JSONDecoder(
        object_pairs_hook=_record, parse_int=lambda word: word if len(word) > 15 else int(word)
    )
    values, place, gap = [], 0, re.compile(r"[\s,]*")
    while place < len(text):
        value, place = decoder.raw_decode(text, place)
        if not isinstance(value, list | dict):
            raise json.JSONDecodeError("Extra data", text, place)
        values.append(value)
        place = gap.match(text, place).end()  # type: ignore[union-attr]
    if _depth(values) > _MAX_DEPTH:
        raise RecursionError("it is nested too deeply")
    return values


def _depth(values: list[Any]) -> int:
    depth = 0
    while values := [value for value in values if isinstance(value, list | dict)]:
        values = [x for value in values for x in (value.values() if type(value) is dict else value)]
        depth += 1
    return depth


def _printed_values(text: str) -> list[Any]:
    """Numbers stay text, for `parse_numbers`."""
    stack: list[tuple[str, list[Any]]] = [("", [])]
    place = 0
    while token := _TOKEN.match(text, place):
        kind, place = str(token.lastgroup), token.end()
        closer, items = stack[-1]
        if kind == "end" and not closer:
            return items
        if kind == "open" and len(stack) <= _MAX_DEPTH:
            stack.append((_CLOSERS[token[kind]], []))
        elif kind == "close" and token[kind] == closer:
            stack.pop()
            stack[-1][1].append(_closed(items))
        elif closer and kind not in ("open", "close", "end"):
            items.append({"rule": _RULE, "row": _ROW}.get(kind, token[kind]))
        elif kind != "row":
            break
    raise ValueError(f"the brackets do not match at line {text.count(chr(10), 0, place) + 1:,}")


def _closed(items: list[Any]) -> Any:
    if _RULE in items:
        names, rules, values = items[::3], items[1::3], items[2::3]
        is_whole = len(names) == len(values) and all(rule is _RULE for rule in rules)
        if not is_whole or _RULE in values or _ROW in values or {*map(type, names)} != {str}:
            raise ValueError("a name lacks its value")
        return _record(list(zip(names, values, strict=True)))
    rows: list[list[Any]] = [[]]
    for item in items:
        if item is _ROW:
            rows.append([])
        else:
            rows[-1].append(item)
    return rows[0] if len(rows) == 1 else [row for row in rows if row]
