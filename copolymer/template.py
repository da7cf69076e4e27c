"""The sequence that is copied."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copolymer import alphabet, bases
from copolymer.alphabet import Codes, Letters
from copolymer.draws import Draw, checked_draw
from copolymer.io.files import PathLike
from copolymer.io.sequence_file import read_sequence
from copolymer.mechanisms.layout import ModelWarning
from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_LENGTH, MAX_SEED
from copolymer.support.values import Floats

__all__ = ["Draw", "Template", "as_template"]

_LONGEST_REMEMBERED = 10**4


@dataclass(frozen=True, repr=False, init=False)
class Template:
    """A template's letters. White space is dropped, and case is ignored where the model allows.

    Text is read in groups if the model's letters have several characters, so that a gene reads as
    codons. Until a model has read it, `len` counts its characters.

    Args:
        sequence: Text, a list of letters, or a Biopython `Seq` or `SeqRecord`. In text, letters
            that differ in width are parted by spaces.
        name: What reports call it. A `SeqRecord` lends its own.
        **known: For copolymer's own use.
    """

    sequence: str
    name: str = field(default="", compare=False)
    draw: Draw | None = field(default=None, compare=False)
    # A draw made without letters fits any alphabet: "1" is the model's first letter.
    _by_position: bool = field(default=False, compare=False)
    # Whether it was drawn with two letters only because nothing said how many there are.
    _assumes_two: bool = field(default=False, compare=False)
    # The alphabet that it is known to be written in.
    _letters: Letters | None = field(default=None, compare=False)
    # The text with its spaces, for an alphabet that needs them.
    _spaced: str = field(default="", compare=False)

    def __init__(self, sequence: Any, name: str = "", **known: Any) -> None:
        if hasattr(sequence, "seq") and hasattr(sequence, "id"):
            sequence, name = sequence.seq, name or str(sequence.id)
        text, letters = _text_of(sequence)
        known.setdefault("_letters", letters)
        pieces = text.split()
        is_parted = known["_letters"] is not None and not alphabet.width_of(known["_letters"])
        known.setdefault("_spaced", text if len(pieces) > 1 else "")
        vars(self).update(known, sequence=(" " if is_parted else "").join(pieces), name=name)
        if not 1 <= len(self) <= MAX_LENGTH:
            raise InputError(f"sequence has {len(self):,} letters. Give 1 to {MAX_LENGTH:,}.")

    @classmethod
    def read(
        cls,
        path: PathLike,
        record: str | int | None = None,
        *,
        start: int | None = None,
        end: int | None = None,
        reverse_complement: bool = False,
        ambiguous: str | None = None,
        seed: int = 0,
    ) -> Template:
        """Read a sequence file, such as FASTA, GenBank or plain text, compressed or not.

        Args:
            path: The file.
            record: The name of one of several records, or its number, from 1.
            start: The first character to keep, from 1. Sites then count from it.
            end: The last character to keep.
            reverse_complement: Whether to take the other strand of the part that is kept.
            ambiguous: What to do with N and the other codes for an unknown base: "random" draws
                one of the bases that the code stands for, "drop" removes it, and a base such as
                "A" takes its place. Without a rule, a model that lacks the letter refuses it.
            seed: The seed of the rule "random".
        """
        name, sequence = read_sequence(path, record, keep_spaces=True)
        return cls(sequence, name).prepared(start, end, reverse_complement, ambiguous, seed)

    @classmethod
    def random(
        cls,
        length: int,
        composition: ArrayLike | Mapping[str, float] | None = None,
        seed: int | None = None,
        letters: str | Sequence[str] | None = None,
        *,
        transitions: ArrayLike | Mapping[str, Any] | None = None,
    ) -> Template:
        """Draw each letter independently, or by the letter before it.

        Args:
            length: The number of sites.
            composition: The share of each letter. A dict or Series is read by its labels. By
                default the `letters` have equal shares, and without them there are two.
            seed: Fixes the draw. The template's `name` keeps it.
            letters: The alphabet. Without it or labels, the template takes the model's.
            transitions: In place of `composition`, a Markov chain: a row for each previous letter,
                with the chance of each next one. The first letter has the chain's long-run shares.
        """
        length = values.whole_number("length", length, 1, MAX_LENGTH)
        seed = values.seed_or_fresh(seed)
        draw = checked_draw(composition, transitions, seed, letters)
        chosen = alphabet.checked_letters("letters", draw.letters, len(draw.composition))
        assumes_two = composition is None and transitions is None and letters is None
        known = {"draw": draw, "_by_position": draw.letters is None, "_assumes_two": assumes_two}
        return cls.from_codes(draw.codes(length), chosen, draw.name, **known)

    @classmethod
    def from_codes(cls, codes: Codes, letters: Letters, name: str = "", **known: Any) -> Template:
        """The template whose sites hold the letters at these places of the alphabet.

        :meta private:
        """
        letters = alphabet.checked_letters("letters", letters)
        text = alphabet.decode(np.asarray(codes, dtype=np.uint8), letters)
        return cls(text, name, _letters=letters, **known)

    def prepared(
        self,
        start: int | None = None,
        end: int | None = None,
        reverse_complement: bool = False,
        ambiguous: str | None = None,
        seed: int = 0,
    ) -> Template:
        """This template cut, turned and freed of unknown bases. The arguments are as for `read`.

        :meta private:
        """
        if not isinstance(reverse_complement, bool):
            raise InputError(
                f"reverse_complement = {shown(reverse_complement)} is not allowed. "
                "Give true or false."
            )
        text, notes, size = self.sequence, [], len(self.sequence)
        if start is not None or end is not None:
            start = values.whole_number("start", 1 if start is None else start, 1, size)
            end = values.whole_number("end", size if end is None else end, start, size)
            text, notes = text[start - 1 : end], [f"characters {start} to {end}"]
        if ambiguous is not None:
            seed = values.whole_number("seed", seed, 0, MAX_SEED)
            text, count = bases.resolve(text, ambiguous, seed)
            fates = {"random": f"drawn with seed {seed}", "drop": "dropped"}
            notes.append(f"{count:,} unknown bases {fates.get(ambiguous, f'read as {ambiguous}')}")
        if reverse_complement:
            text, notes = bases.reverse_complement(text), [*notes, "reverse complement"]
        return Template(text, ", ".join(filter(None, [self.name, *notes]))) if notes else self

    def reverse_complement(self) -> Template:
        """The other strand of a DNA or RNA template."""
        return self.prepared(reverse_complement=True)

    def reversed(self) -> Template:
        """The same sites in the opposite order.

        :meta private:
        """
        return self._of_sites(slice(None, None, -1))

    def first(self, sites: int) -> Template:
        """The template cut short after that many sites.

        :meta private:
        """
        return self._of_sites(slice(sites))

    def _of_sites(self, part: slice) -> Template:
        letters = self._letters or "".join(set(self.sequence))
        text = ("" if alphabet.width_of(letters) else " ").join(self.symbols[part])
        return Template(text, self.name, _letters=self._letters, _by_position=self._by_position)

    @property
    def symbols(self) -> Sequence[str]:
        """The letter at each site.

        :meta private:
        """
        width = alphabet.width_of(self._letters or "1")
        if width is None:
            return self.sequence.split()
        text = self.sequence
        return text if width == 1 else [text[i : i + width] for i in range(0, len(text), width)]

    def codes(self, letters: Letters) -> Codes:
        """The place of each site's letter in the alphabet `letters`.

        :meta private:
        """
        if letters not in self._codes:
            spelling = letters
            if self._by_position:
                spelling = (self._letters or alphabet.default_letters(20))[: len(letters)]
            if self._assumes_two and len(letters) > 2:
                warnings.warn(
                    f"The random template holds only the first 2 of the model's {len(letters)} "
                    "letters. Give Template.random letters=model.template_letters.",
                    ModelWarning,
                    stacklevel=2,
                )
            text = self._spaced or self.sequence
            what = f"The template ({self.name})" if self.name else "The template"
            self._codes[letters] = alphabet.encode(
                "".join(text.split()) if alphabet.width_of(spelling) else text, spelling, what
            )
        return self._codes[letters]

    @cached_property
    def _codes(self) -> dict[Letters, Codes]:
        return {}

    def chain(self, letters: Letters) -> tuple[Floats, Floats] | None:
        """The shares [letter] and transitions [previous, letter] that drew it, in this alphabet.

        A given sequence has none.

        :meta private:
        """
        if self.draw is None:
            return None
        shares = np.array(self.draw.composition)
        rows = np.array(self.draw.transitions or [shares] * len(shares))
        # [own letter, letter]: whether they are the same. Letters that never occur may be unknown.
        same = np.zeros((len(shares), len(letters)))
        for own in np.flatnonzero(shares).tolist():
            drawn = self.draw.letters
            same[own, Template([drawn[own]]).codes(letters)[0] if drawn else own] = 1
        shares, transitions = shares @ same, same.T @ rows @ same
        transitions[shares == 0] = shares
        return shares / shares.sum(), transitions / transitions.sum(axis=1, keepdims=True)

    def spelt(self, letters: Letters) -> Template:
        """This template written in exactly those letters.

        :meta private:
        """
        if letters == self._letters and not self._by_position:
            return self
        if letters not in self._spellings:
            codes = self.codes(letters)
            spelt = Template.from_codes(codes, letters, self.name, draw=self.draw)
            self._spellings[letters], spelt._codes[letters] = spelt, codes
        return self._spellings[letters]

    @cached_property
    def _spellings(self) -> dict[Letters, Template]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __len__(self) -> int:
        width = alphabet.width_of(self._letters or "1")
        return len(self.sequence) // width if width else self.sequence.count(" ") + 1

    def __repr__(self) -> str:
        start = self.sequence if len(self.sequence) <= 40 else f"{self.sequence[:37]}..."
        name = f"; {self.name}" if self.name else ""
        return f"Template {start} ({len(self):,} sites{name})"


def _text_of(sequence: Any) -> tuple[str, Letters | None]:
    """The sequence as text, and the letters that it holds if it came as a list of them."""
    if isinstance(sequence, str):
        return sequence, None
    if hasattr(sequence, "reverse_complement") and hasattr(sequence, "defined"):  # Biopython
        if not sequence.defined:
            raise InputError("The record gives a length but no letters. Fetch its sequence.")
        return str(sequence), None
    symbols = values.plain(sequence)
    if isinstance(symbols, list) and symbols and all(isinstance(s, str) for s in symbols):
        return " ".join(symbols), alphabet.checked_letters("sequence", sorted(set(symbols)))
    raise InputError(f'sequence = {shown(sequence)} is not text. Give letters in quotes, as "121".')


def as_template(template: Any) -> Template:
    """The template itself, or one made from whatever `Template` takes."""
    if isinstance(template, str) and len(template) <= _LONGEST_REMEMBERED:
        return _remembered(template)
    return template if isinstance(template, Template) else Template(template)


# Fitting solves many models on one string.
_remembered = lru_cache(maxsize=16)(Template)
