"""Reads one sequence from a file, in any format of `sequence_formats`."""

from __future__ import annotations

import numbers

from copolymer.io.files import PathLike, read_bytes
from copolymer.io.sequence_formats import Record, records_of
from copolymer.support.errors import InputError, shown, suggestion


def read_sequence(
    path: PathLike, record: str | int | None = None, keep_spaces: bool = False
) -> tuple[str, str]:
    """The name and letters of a file's only record, or of the one chosen."""
    chosen = _choose(records_of(read_bytes(path), str(path)), record, path)
    words = _without_numbering(chosen.lines, path)
    # A star closes a protein sequence.
    sequence = (" " if keep_spaces else "").join(words).removesuffix("*").rstrip()
    if not sequence:
        raise InputError(f"{path} holds no sequence. Give FASTA, GenBank or plain letters.")
    length = len(sequence) - sequence.count(" ")
    if chosen.stated_length not in (None, length):
        raise InputError(
            f"{path} states {chosen.stated_length:,} letters but holds {length:,}. "
            "Get the whole file again."
        )
    return chosen.names[0], sequence


def _choose(records: list[Record], wanted: str | int | None, path: PathLike) -> Record:
    names = [record.names[0] for record in records]
    if not records:
        raise InputError(f"{path} holds no sequence. Give FASTA, GenBank or plain letters.")
    if wanted is None:
        if len(records) == 1:
            return records[0]
        if len(set(names)) == 1:
            raise _ambiguous(path, names[0], list(range(len(names))))
        repeats = " Some share a name, which is ambiguous." if len(set(names)) < len(names) else ""
        raise InputError(
            f"{path} holds {len(records):,} records: {shown(names)}.{repeats} Choose one by name "
            f'or by number, as in record = "{names[0][:60]}" or record = 1.'
        )
    is_number = isinstance(wanted, numbers.Integral) and not isinstance(wanted, bool)
    if not is_number and not isinstance(wanted, str):
        raise InputError(f"record = {shown(wanted)} is not allowed. Give a name or a number.")
    name = str(wanted).strip().removeprefix(">")
    places = [place for place, other in enumerate(names) if other == name]
    if not is_number:
        places = places or [place for place, record in enumerate(records) if name in record.names]
    if len(places) == 1:
        return records[places[0]]
    if places:
        raise _ambiguous(path, name, places)
    if not is_number or any(map(str.isdecimal, names)):
        raise InputError(f"{path} has no record {shown(name)}. {suggestion(name, names[:50])}")
    if not 1 <= int(wanted) <= len(records):
        raise InputError(
            f"record = {wanted} is not in {path}. Give a name, or count from 1 to {len(records):,}."
        )
    return records[int(wanted) - 1]


def _ambiguous(path: PathLike, name: str, places: list[int]) -> InputError:
    by_number = "" if name.isdecimal() else f", or choose by number, as in record = {places[0] + 1}"
    return InputError(
        f"{path} has {len(places):,} records named {shown(name)}, so that name is ambiguous. "
        f"Rename all but one{by_number}."
    )


def _without_numbering(lines: list[str], path: PathLike) -> list[str]:
    """The words, less any position or line numbers at the start or end of each line."""
    rows = [row for line in lines if (row := line.split())]
    whole = [word for row in rows for word in row]
    # "1 2 2 1" is four letters, not a numbered line.
    if len(whole) == len(rows) or all(len(word) == 1 for word in whole):
        return whole
    # Nor is "01 02 02" or "1 10 2".
    if len(rows) == 1 and all(word.isdigit() and len(word) <= 2 for word in whole):
        return whole
    for leading, trailing in ((True, True), (True, False), (False, True)):
        bodies = [row[leading : len(row) - trailing] for row in rows]
        for sizes in ([sum(map(len, body)) for body in bodies], [len(body) for body in bodies]):
            if all(bodies) and _numbers_fit(rows, sizes, leading, trailing):
                return [word for body in bodies for word in body]
    if len(rows) > 1 and rows[0][0] == "1" and all(row[0].isdigit() for row in rows):
        raise InputError(
            f"{path} has numbered lines whose numbers do not match the letters on them. "
            "Restore what is missing, or remove the numbers."
        )
    return whole


def _numbers_fit(rows: list[list[str]], sizes: list[int], leading: bool, trailing: bool) -> bool:
    as_positions = as_line_numbers = True
    before = 0
    for index, (row, size) in enumerate(zip(rows, sizes, strict=True)):
        first = row[0].rstrip(":.").lstrip("0")
        as_line_numbers &= not trailing and first == str(index + 1)
        as_positions &= not leading or first == str(before + 1)
        before += size
        as_positions &= not trailing or row[-1] == str(before)
    return as_positions or as_line_numbers
