"""A model: the steps of one petal, how a copy starts and how it is released."""

from __future__ import annotations

import sys
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from copolymer import alphabet
from copolymer.alphabet import Letters
from copolymer.mechanisms.built_in import MECHANISMS
from copolymer.mechanisms.cycles import Cycle, find_cycles
from copolymer.mechanisms.description import ALPHABETS, NOT_NUMERIC, Description
from copolymer.mechanisms.editing import with_values
from copolymer.mechanisms.form import Form, form_of
from copolymer.mechanisms.layout import ModelWarning
from copolymer.mechanisms.model_table import describe
from copolymer.mechanisms.petal import Petal, check_rates, petal_of
from copolymer.mechanisms.sites import (
    SiteRates,
    SiteTable,
    check_site_rates,
    check_sites,
    read_sites,
)
from copolymer.mechanisms.step import END, RELEASE, START, Step
from copolymer.support import values
from copolymer.support.display import Summarised, Summary
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_LENGTH
from copolymer.support.values import Flags, Floats

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["END", "RELEASE", "START", "Model", "Step", "check_is_model"]

_LARGEST_COPY = 2**20


class Model(Summarised):
    """A mechanism with its rates. Make one with `stc`, `ntc`, `proofreading`, `one_step`,
    `custom` or `load`.

    A model never changes. Each of its parameters is an attribute, defaults included, as in
    `model.dg_pair`, and so is each named one. Those, `steps`, `first_step` and `release` hold the
    numbers that apply wherever the site table says nothing else.
    """

    description: Description
    petal: Petal
    site_table: SiteTable | None
    site_rates: SiteRates | None
    form: Form
    # What was worked out for it, and holds for any rates of which the same ones are 0.
    memo: dict[str, Any]

    def __init__(self, mechanism: Any, table: dict[str, Any], like: Model | None = None) -> None:
        for doubt in self._build(mechanism, table, like):
            warnings.warn(doubt, ModelWarning, stacklevel=3)

    def _build(self, mechanism: Any, table: dict[str, Any], like: Model | None) -> list[str]:
        """Fill in the model, and return what looks like a slip and was not in `like`."""
        given = {key: value for key, value in table.items() if key != "sites"}
        description = describe(mechanism, given, like.description if like else None)
        petal = petal_of(description)
        check_rates(petal)
        doubts = [] if like and like.petal.layout == petal.layout else [*petal.layout.doubts]
        sites = by_site = None
        if table.get("sites") is not None:
            sites, unused = read_sites(table["sites"], description)
            doubts += unused
            by_site = check_sites(sites, description)
        form = like.form if like else form_of(given, description)
        vars(self).update(description=description, petal=petal, form=form, memo={})
        vars(self).update(site_table=sites, site_rates=by_site)
        return doubts

    def _with_numbers(self, given: dict[str, float]) -> Model:
        """New values for single numbers change no shape and no step, so little is redone."""
        description, sites = self.description.with_numbers(given), self.site_table
        petal = petal_of(description)
        check_rates(petal)
        by_site = check_site_rates(sites, description) if sites else None
        model = object.__new__(Model)
        vars(model).update(description=description, petal=petal, form=self.form)
        vars(model).update(site_table=sites, site_rates=by_site)
        vars(model)["memo"] = self.memo if model._zeros == self._zeros else {}
        return model

    @cached_property
    def _zeros(self) -> tuple[Any, ...]:
        """Which of the rates are 0, at each site."""
        usual, rows = np.concatenate(self.petal.tables, axis=None) == 0, self.site_rates
        return usual.tobytes(), rows and (rows.zeros, rows.pattern_of_row)

    @property
    def mechanism(self) -> str:
        """The name of the mechanism, such as "stc"."""
        return self.description.mechanism

    @property
    def template_letters(self) -> Letters:
        """The template's alphabet: a string, or a tuple if a letter has several characters."""
        return self.description.template_letters

    @property
    def copy_letters(self) -> Letters:
        """The copy's alphabet, in the same form."""
        return self.description.copy_letters

    @property
    def right(self) -> Flags:
        """Whether each pair `[template letter][copy letter]` counts as correct."""
        return self.description.right.copy()

    @property
    def primer(self) -> int:
        """The number of sites that start out copied."""
        return self.description.table.get("primer", 0)

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each named parameter, as `[parameters]` and its formulas give it."""
        return dict(self.description.named.values)

    @property
    def states(self) -> tuple[str, ...]:
        """Names of the petal's states: "start", "end", the shared states, then the others."""
        return self.petal.layout.states

    @property
    def shared_states(self) -> tuple[str, ...]:
        """The states that come before a monomer is chosen."""
        return self.petal.layout.shared

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """The petal's steps. Their rates are arrays over both pairs."""
        rates = [np.broadcast_to(table, self.description.pair * 2) for table in self.petal.rates]
        arrows = enumerate(self.petal.layout.arrows)
        return tuple(Step(*arrow, rates[2 * i], rates[2 * i + 1]) for i, arrow in arrows)

    @cached_property
    def first_step(self) -> Step:
        """The step that the first monomer takes alone. Its rates are arrays over the new pair."""
        rates = (np.broadcast_to(table, self.description.pair) for table in self.petal.first)
        return Step(self.petal.first_name, START, END, *rates)

    @cached_property
    def release(self) -> Floats:
        """The rate at which a full-length copy is released, over its last pair."""
        return np.broadcast_to(self.petal.release, self.description.pair)

    @property
    def sites(self) -> pd.DataFrame | None:
        """The site table, if there is one."""
        return self.site_table.to_frame() if self.site_table else None

    @property
    def varies_by_site(self) -> bool:
        """Whether there is a site table.

        :meta private:
        """
        return self.site_table is not None

    def at_site(self, site: int) -> Model:
        """The model that has, at every site, the rates that this one has at one.

        Args:
            site: The site, from 1.
        """
        site = values.whole_number("site", site, 1, MAX_LENGTH)
        row: dict[str, Any] = {"sites": None}
        if (table := self.site_table) and site in table.site:
            place = np.searchsorted(table.site, site)
            row |= {n: float(c[place]) for n, c in table.columns.items() if not np.isnan(c[place])}
        for field, rates in self.description.numbers.items():
            # An entry's indices keep the meaning that they have in the model's own table.
            if rates.ndim == 4 and field in row:
                row[field] = np.full((1,) * 4, row[field])
        return self.replace(**row)

    def cycles(self) -> list[Cycle]:
        """The petal's independent cycles, each with its `steps` and `affinity` in kT."""
        spread = [
            Cycle(cycle.steps, np.broadcast_to(cycle.affinity, self.description.pair * 2))
            for cycle in find_cycles(self.petal)
        ]
        is_small = np.prod(self.description.pair * 2) <= _LARGEST_COPY
        return [Cycle(c.steps, c.affinity.copy()) for c in spread] if is_small else spread

    def to_dict(self) -> dict[str, Any]:
        """The `[model]` table that describes this model, as it was written.

        Any site table is under "sites", and any named parameters are under "parameters".
        """
        sites = {"sites": self.site_table.to_dict()} if self.site_table else {}
        return {"mechanism": self.mechanism, **values.plain(self.description.table), **sites}

    @staticmethod
    def from_dict(table: dict[str, Any]) -> Model:
        """The model that a `[model]` table describes.

        Args:
            table: The keys and values, as `to_dict` gives them.
        """
        if not isinstance(table, dict):
            raise InputError(
                f"table = {shown(table)} is not a dict. "
                "Give one, or read a file with copolymer.load."
            )
        return Model(table.get("mechanism"), {k: v for k, v in table.items() if k != "mechanism"})

    def replace(self, /, **parameters: Any) -> Model:
        """This model with some parameters changed.

        Args:
            **parameters: New numbers, tables or formulas, for keys of `[model]` and for named
                parameters. `**{"k_pol[:][1]": 2}` sets a part of a table. `None` restores a
                default, and `dg_pol` and `dg_backbone` take each other's place. `parameters=` adds
                to the named ones, or gives them new bounds.
        """
        if all(self.description.holds_number(n) and _is_number(v) for n, v in parameters.items()):
            return self._with_numbers({name: values.plain(v) for name, v in parameters.items()})
        table = {"sites": self.site_table} | with_values(self.description, parameters)
        return Model(table.pop("mechanism", self.mechanism), table, self)

    def with_values(self, given: dict[str, Any]) -> Model:
        """As `replace`, for changes that are in a dict.

        :meta private:
        """
        return self.replace(**given)

    def __getattr__(self, name: str) -> Any:
        if "petal" in vars(self) and name in self.description.named.values:
            return self.description.named.values[name]
        if "petal" not in vars(self) or name not in MECHANISMS[self.mechanism].keys:
            raise AttributeError(f"This model has no attribute {name!r}.")
        if name in NOT_NUMERIC or name not in self.petal.values:
            return self.description.table.get(name)
        value = self.petal.values[name]
        if name == "k_release" and value.ndim:
            value = self.release
        return value.copy() if value.ndim else float(value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *MECHANISMS[self.mechanism].keys, *self.parameters})

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A model never changes. Use model.replace({name}=...).")

    def __getstate__(self) -> dict[str, Any]:
        parameters = {**self.description.table, "sites": self.site_table}
        return {"mechanism": self.mechanism, "_parameters": parameters, "form": self.form}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._build(state["mechanism"], state["_parameters"], None)
        vars(self)["form"] = state.get("form", self.form)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity() == other._identity()

    def _identity(self) -> tuple[Any, ...]:
        return self.mechanism, self.description.table, self.site_table

    def __hash__(self) -> int:
        return hash((self.mechanism, *(float(rate.sum()) for rate in self.petal.rates)))

    def _repr_html_(self) -> str:
        from copolymer.diagram.picture import picture
        from copolymer.diagram.svg import as_svg

        drawn = as_svg(picture(self.description, self.petal, self.site_table), "The mechanism")
        return f'<div style="overflow-x:auto">{drawn}</div>{super()._repr_html_()}'

    def _summary(self) -> Summary:
        elsewhere = (*ALPHABETS, "steps", "first_step", "parameters")
        rows = [(k, shown(v)) for k, v in self.description.table.items() if k not in elsewhere]
        rows += [(name, f"{value:.6g}") for name, value in self.parameters.items()]
        if table := self.site_table:
            rows.append(("sites", f"{len(table.site):,} set {', '.join(table.columns)}"))
        spans = iter(map(_span, self.petal.rates))
        rows += [
            (name, f"{source} -> {target} at {next(spans)}, back at {next(spans)}")
            for name, source, target in self.petal.layout.arrows
        ]
        rows.append((RELEASE, f"at {_span(self.petal.release)}"))
        rows += [
            ("cycle", f"{', '.join(cycle.steps)}: affinity {_span(cycle.affinity)} kT")
            for cycle in find_cycles(self.petal)
        ]
        template, copy = map(alphabet.listed, (self.template_letters, self.copy_letters))
        letters = f"template letters {template}, copy letters {copy}"
        return Summary(f"Model {self.mechanism}: {letters}", rows)


def _is_number(value: Any) -> bool:
    """Whether it is a real number that a double holds."""
    is_real = isinstance(value, int | float | np.integer) and not isinstance(value, bool)
    return is_real and abs(value) <= sys.float_info.max


def _span(table: Floats) -> str:
    if np.isnan(table).all():
        return "undefined"
    lowest, highest = np.nanmin(table), np.nanmax(table)
    return f"{lowest:.4g}" if lowest == highest else f"{lowest:.4g} to {highest:.4g}"


def check_is_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"model = {shown(model)} is not a Model. Make one, as with copolymer.stc.")
