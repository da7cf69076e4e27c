"""Reads PHYLIP alignments, whose header alone can tell which of four layouts they have."""

from __future__ import annotations

import itertools

from copolymer.support.errors import InputError

_NAME_WIDTH = 10  # of a strict file, where no space need follow the name


def phylip_records(text: str, source: str) -> list[tuple[str, str]]:
    """Each record's name and letters, by the one layout that gives the stated numbers of both."""
    header, *lines = (line for line in text.split("\n") if line.strip())
    count, length = map(int, header.split()[:2])
    readings = []
    for arrange, is_strict in itertools.product((_interleaved, _sequential), (False, True)):
        records = arrange(lines, count, length, is_strict)
        if len(records) == count and all(len(letters) == length for _, letters in records):
            readings.append(records)
    if not readings:
        raise InputError(
            f"{source} starts as a PHYLIP alignment, but does not hold the {count:,} × {length:,} "
            "letters that its first line states. Get the whole file again, or write it as FASTA."
        )
    if len({tuple(letters for _, letters in records) for records in readings}) > 1:
        raise InputError(
            f"{source} is a PHYLIP alignment that can be read in two ways. Write it as FASTA."
        )
    return readings[0]


def _named(line: str, is_strict: bool) -> tuple[str, str]:
    name = line[:_NAME_WIDTH] if is_strict else line.split()[0]
    return name.strip(), "".join(line.replace(name, "", 1).split())


def _interleaved(
    lines: list[str], count: int, length: int, is_strict: bool
) -> list[tuple[str, str]]:
    if not count or len(lines) % count:
        return []
    starts = [_named(line, is_strict) for line in lines[:count]]
    # The records of one block have equally many letters.
    if len({len(letters) for _, letters in starts}) > 1:
        return []
    return [
        (name, letters + "".join(" ".join(lines[count + place :: count]).split()))
        for place, (name, letters) in enumerate(starts)
    ]


def _sequential(
    lines: list[str], count: int, length: int, is_strict: bool
) -> list[tuple[str, str]]:
    records, rest = [], iter(lines)
    for first in rest:
        name, letters = _named(first, is_strict)
        parts, missing = [letters], length - len(letters)
        while missing > 0 and (line := next(rest, "")):
            parts.append("".join(line.split()))
            missing -= len(parts[-1])
        records.append((name, "".join(parts)))
    return records
