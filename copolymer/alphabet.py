"""Letters, and their conversion to and from the codes 0, 1, 2… that kernels see."""

import functools
import re
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_LETTERS
from copolymer.support.values import plain

# A tuple only where some letter has several characters.
Letters: TypeAlias = str | tuple[str, ...]
Codes: TypeAlias = NDArray[np.uint8]

_DEFAULT_CHARACTERS = "123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_LETTER = re.compile(r"[^\W_][\w-]*")
_NOT_A_LETTER = 255


def default_letters(size: int) -> Letters:
    if size <= len(_DEFAULT_CHARACTERS):
        return _DEFAULT_CHARACTERS[:size]
    return tuple(f"{number:02}" for number in range(1, size + 1))


def checked_letters(field: str, letters: Any, size: int | None = None) -> Letters:
    """The alphabet, by default "123…", which must have `size` letters if that is given."""
    if size is not None and size > MAX_LETTERS:
        raise InputError(f"{field}: the tables imply {size} letters. Use at most {MAX_LETTERS}.")
    if letters is None:
        return default_letters(size or 1)
    given = plain(letters)
    if isinstance(given, list):
        is_spelt = bool(given) and all(isinstance(g, str) and _LETTER.fullmatch(g) for g in given)
    else:
        is_spelt = isinstance(given, str) and given.isalnum()
    if not is_spelt or len(set(given)) < len(given):
        raise InputError(
            f"{field} = {shown(letters)} is not an alphabet. Give distinct letters or digits in "
            'one string, such as "ACGT", or a list of distinct words, such as ["AAA", "AAC"].'
        )
    if len(given) > MAX_LETTERS or size not in (None, len(given)):
        wanted = f"at most {MAX_LETTERS}" if size is None else f"{size}, to match the tables"
        raise InputError(f"{field} = {shown(letters)} has {len(given)} letters. Give {wanted}.")
    return "".join(given) if max(map(len, given)) == 1 else tuple(given)


@functools.lru_cache(maxsize=64)
def width_of(letters: Letters) -> int | None:
    """The characters in each letter, or None if they differ and spaces must part the letters."""
    widths = set(map(len, letters))
    return widths.pop() if len(widths) == 1 else None


def listed(letters: Letters) -> str:
    """The alphabet as a message shows it."""
    if isinstance(letters, str):
        return letters
    return ", ".join(letters if len(letters) <= 8 else [*letters[:6], "…", letters[-1]])


def encode(sequence: str, letters: Letters, what: str) -> Codes:
    """Codes of the letters. Case is ignored unless the alphabet itself uses it."""
    sequence = with_bases_of(sequence, letters)
    width = width_of(letters)
    symbols: Any = sequence
    if width == 1:
        codes = _encode_characters(sequence, letters)
    else:
        symbols = sequence.split() if width is None else _groups(sequence, width, what)
        known = {letter.casefold(): code for code, letter in reversed(list(enumerate(letters)))}
        known |= {letter: code for code, letter in enumerate(letters)}
        found, places = np.unique(symbols, return_inverse=True)
        found_codes = [known.get(s, known.get(s.casefold(), _NOT_A_LETTER)) for s in found.tolist()]
        codes = np.array(found_codes, dtype=np.uint8)[places]
        codes.flags.writeable = False
    if codes.max(initial=0) == _NOT_A_LETTER:
        site = int(codes.argmax())
        symbol = str(symbols[site])
        raise InputError(
            f"{what} has {shown(symbol)} at position {site + 1:,}, which is not among the "
            f"letters {listed(letters)!r}. {_remedy(symbol, letters)}"
        )
    return codes


def with_bases_of(text: str, letters: Letters) -> str:
    """The text with T for U, or U for T, if the alphabet is of bases and has only that one.

    Databases spell RNA with T, and a strand that has no U does not show that it is RNA.
    """
    characters = set("".join(letters).upper())
    for own, other in ("TU", "UT"):
        if own in characters and characters <= set(f"ACGN{own}"):
            return text.replace(other, own).replace(other.lower(), own.lower())
    return text


def _encode_characters(sequence: str, letters: Letters) -> Codes:
    codes = {ord(letter.swapcase()[0]): code for code, letter in enumerate(letters)}
    codes |= {ord(letter): code for code, letter in enumerate(letters)}
    points = range(128) if sequence.isascii() else map(ord, set(sequence))
    codes |= {point: _NOT_A_LETTER for point in points if point not in codes}
    return np.frombuffer(sequence.translate(codes).encode("latin-1"), dtype=np.uint8)


def _groups(sequence: str, width: int, what: str) -> NDArray[np.str_]:
    if len(sequence) % width:
        raise InputError(
            f"{what} has {len(sequence):,} characters, which is no whole number of letters of "
            f"{width} characters. Cut it to its reading frame, as with start and end."
        )
    return np.frombuffer(sequence.encode("utf-32-le", "replace"), dtype=f"<U{width}")


def _remedy(symbol: str, letters: Letters) -> str:
    bases, unknown = set("ACGTU"), set(symbol.upper()) - set("".join(letters).upper())
    if unknown and unknown <= set("NRYSWKMBDHV") and set("".join(letters).upper()) <= bases:
        return 'Replace it, or choose a rule for unknown bases, such as ambiguous = "random".'
    if width_of(letters) is None:
        return "Part the letters with spaces, since they differ in width."
    return "Replace it, or give the model that alphabet."


def decode(codes: Codes, letters: Letters) -> str:
    parting = "" if width_of(letters) else " "
    spelling = {code: letter + parting for code, letter in enumerate(letters)}
    return codes.tobytes().decode("latin-1").translate(spelling).rstrip()
