"""Cases made from the user's: other numbers and templates, with all else kept.

The mechanism, the keys, the shapes, the alphabets, the primer and each rate that is 0 stay as they
are, so a simulator that reads the user's case can read every one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import analytic
from copolymer.mechanisms.description import numeric_fields
from copolymer.mechanisms.form import in_form
from copolymer.mechanisms.layout import ModelWarning
from copolymer.model import Model
from copolymer.parameters import Parameter, in_numbers, parameter, parameter_names
from copolymer.support.errors import InputError
from copolymer.support.quiet import ignoring_warnings
from copolymer.template import Template

# How far a drawn number lies from its centre: in kT, or in the logarithm of a rate.
_SPREAD, _LARGEST_MOVE = 1.2, 3.0
_MOST_ENERGY = 30.0


class Knob(NamedTuple):
    """One number that may change. It moves on a scale that is logarithmic for a rate."""

    field: str
    entry: tuple[int, ...]
    declared: Parameter

    @property
    def neutral(self) -> float:
        return self.within_bounds(0.0 if self.declared.is_shifted else 1.0)

    def within_bounds(self, value: float) -> float:
        return min(max(value, self.declared.low), self.declared.high)

    def moved(self, value: float, distance: float) -> float:
        """An empty cell, and a rate of 0, stay so. At a bound it turns back."""
        if math.isnan(value) or (value == 0 and not self.declared.is_shifted):
            return value
        both = [
            value + way if self.declared.is_shifted else value * math.exp(way)
            for way in (distance, -distance)
        ]
        inside = next((one for one in both if one == self.within_bounds(one)), both[0])
        return self.rounded(inside, 3)

    def rounded(self, value: float, digits: int) -> float:
        near = (
            round(value, digits - 1) if self.declared.is_shifted else float(f"{value:.{digits}g}")
        )
        return self.within_bounds(near + 0.0)

    def centred(self, value: float) -> float:
        """The neutral value, unless this one must stay."""
        stays = math.isnan(value) or (value == 0 and not self.declared.is_shifted)
        return value if stays else self.neutral


class Draft(NamedTuple):
    """A case as plain numbers."""

    numbers: tuple[float, ...]  # one for each of the `knobs`
    letters: tuple[int, ...]  # the template's codes, with the primer
    rows: tuple[tuple[int, tuple[float, ...]], ...]  # a site, and a cell for each of the `columns`


class Drafts:
    """Draws, alters and solves drafts of one model. If `is_plain`, they keep no formulas."""

    def __init__(
        self,
        model: Model,
        template: Template,
        generator: np.random.Generator,
        is_plain: bool = False,
    ) -> None:
        self._is_plain = is_plain
        self.model, self.generator, self.primer = model, generator, model.primer
        self._written = _as_written(model)
        found = list(self._numbers())
        self.knobs = [knob for knob, _ in found]
        table = model.site_table
        self.columns = [Knob(n, (), parameter(model, n)) for n in (table.columns if table else ())]
        cells = (
            zip(*(column.tolist() for column in table.columns.values()), strict=True)
            if table
            else ()
        )
        self.own = Draft(
            tuple(value for _, value in found),
            tuple(template.codes(model.template_letters).tolist()),
            tuple(zip(table.site.tolist(), cells, strict=True)) if table else (),
        )

    def _numbers(self) -> Iterator[tuple[Knob, float]]:
        for field, table in self._written.items():
            declared = parameter(self.model, field)
            for entry, value in np.ndenumerate(table):
                if not isinstance(value, str) and (value != 0 or declared.is_shifted):
                    yield Knob(field, entry, declared), float(value)

    def sites(self, draft: Draft) -> int:
        return len(draft.letters) - self.primer

    def solved(self, draft: Draft) -> analytic.Solution | None:
        """None if the numbers make no model, as when no copy can finish."""
        tables = {field: table.copy() for field, table in self._written.items()}
        for knob, value in zip(self.knobs, draft.numbers, strict=True):
            tables[knob.field][knob.entry] = value
        changes: dict[str, Any] = {field: table.tolist() for field, table in tables.items()}
        if self.columns:
            columns = zip(*(cells for _, cells in draft.rows), strict=True)
            changes["sites"] = {"site": [site for site, _ in draft.rows]} | {
                knob.field: list(cells) for knob, cells in zip(self.columns, columns, strict=True)
            }
        letters = [self.model.template_letters[code] for code in draft.letters]
        try:
            with ignoring_warnings(ModelWarning), np.errstate(all="ignore"):
                model = self.model.replace(**changes)
                return analytic.solve(
                    in_numbers(model) if self._is_plain else model, Template(letters)
                )
        except InputError:
            return None

    def drawn(self, sites: int, near_own: bool = False) -> Draft:
        """No two numbers are alike. Unless `near_own`, rates are near 1, so that all compete."""

        def number(knob: Knob, own: float) -> float:
            centre = own if near_own else knob.centred(own)
            low, high = knob.declared.low, knob.declared.high
            if knob.declared.is_shifted and high - low < 2 * _MOST_ENERGY and not near_own:
                return knob.rounded(self.generator.uniform(low, high), 3)
            return knob.moved(centre, self.generator.uniform(-_SPREAD, _SPREAD))

        numbers = tuple(map(number, self.knobs, self.own.numbers))
        rows = [
            (site, tuple(map(number, self.columns, self._some_row())))
            for site in self._sites_with_rows(sites)
        ]
        return Draft(numbers, self._letters(self.primer + sites), tuple(rows))

    def _some_row(self) -> tuple[float, ...]:
        return self.own.rows[self.generator.integers(len(self.own.rows))][1]

    def _sites_with_rows(self, sites: int) -> list[int]:
        """Every site if the user's table has every one, and otherwise half of them."""
        if not self.columns:
            return []
        listed = {site for site, _ in self.own.rows}
        first = 1 if 1 in listed else self.primer + 1
        if listed >= set(range(first, len(self.own.letters) + 1)):
            return list(range(first, self.primer + sites + 1))
        chosen = self.generator.permutation(sites)[: (sites + 1) // 2]
        return sorted((self.primer + 1 + chosen).tolist())

    def _letters(self, length: int) -> tuple[int, ...]:
        """As many different letters as fit, in an order that differs from its reverse."""
        count = len(self.model.template_letters)
        codes = self.generator.permutation(np.resize(self.generator.permutation(count), length))
        if (codes == codes[::-1]).all():
            codes = np.roll(codes, 1)
        return tuple(codes.tolist())

    def altered(self, draft: Draft) -> Draft:
        """With one table or one number moved, or now and then with other letters."""
        if not self.knobs or self.generator.random() < 0.15:
            fresh = self.drawn(self.sites(draft))
            return draft._replace(letters=fresh.letters, rows=fresh.rows)
        chosen = self.knobs[self.generator.integers(len(self.knobs))]
        is_whole = self.generator.random() < 0.6
        distance = self.generator.uniform(-_LARGEST_MOVE, _LARGEST_MOVE)
        numbers = [
            knob.moved(value, distance)
            if knob == chosen or (is_whole and knob.field == chosen.field)
            else value
            for knob, value in zip(self.knobs, draft.numbers, strict=True)
        ]
        return draft._replace(numbers=tuple(numbers))

    def climbed(
        self, draft: Draft, score: Callable[[Draft], float], goal: float, tries: int
    ) -> tuple[Draft, float]:
        """Keeps each alteration that raises the score, until that reaches the goal."""
        best = score(draft)
        for _ in range(tries):
            if best >= goal:
                break
            other = self.altered(draft)
            if (found := score(other)) > best:
                draft, best = other, found
        return draft, best

    def cut(self, draft: Draft, skipped: int, sites: int) -> Draft:
        """So many sites, after skipping some. The letters before them become the primer."""
        length = self.primer + sites
        rows = [
            (site - skipped, cells) for site, cells in draft.rows if 0 < site - skipped <= length
        ]
        if self.columns and not rows:  # a table needs a row, so one moves to the last site
            rows = [(length, draft.rows[0][1])]
        return Draft(draft.numbers, draft.letters[skipped : skipped + length], tuple(rows))


def given_fields(model: Model) -> list[str]:
    """The rates and energies that a driven simulator is handed, and so may be changed."""
    handed = in_form(model.to_dict(), model.form, model.description)
    return [
        name for name in numeric_fields(model.description.table) if "." in name or name in handed
    ]


def _as_written(model: Model) -> dict[str, Any]:
    """Each named parameter and each table that the user gave, with its formulas as text."""
    given = given_fields(model)
    named = [
        name
        for name in parameter_names(model, entries=False)
        if name in model.parameters and parameter(model, name).formula is None
    ]
    tables = {name: model.parameters[name] for name in named} | {
        field: table
        for field, table in numeric_fields(model.description.table).items()
        if field in given
    }
    return {field: np.array(table, dtype=object) for field, table in tables.items()}
