"""Every single change of a parameter, as a family of variants."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from copolymer.mechanisms.names import Entry, shape_holding, spelt
from copolymer.mechanisms.sites import SiteTable
from copolymer.mechanisms.step import DIRECTIONS
from copolymer.model import END, START, Model, Step
from copolymer.parameters import (
    as_custom,
    changed,
    in_numbers,
    parameter,
    parameter_names,
    parse,
    value_of,
)
from copolymer.rates.network import Network
from copolymer.support.values import Flags, Floats, Integers
from validation.diagnosis.variants import Change, Variant

# Handicaps. A size to fit buys about this much misfit by chance, and a user seldom means a name
# that the model's file could not hold.
SIZED, UNWRITTEN = 3.0, 2.0
_WORK_OF_A_SITE_TABLE = 700


def adjusted(model: Model, names: Collection[str], size: float) -> Model:
    """The model with each of these shifted by `size` or, if it is a rate, scaled by exp(size)."""
    shifts = {f"{name}+": size for name in names if parameter(model, name).is_shifted}
    factors = {f"{name}*": math.exp(size) for name in names if f"{name}+" not in shifts}
    return changed(model, shifts | factors)


def _may_act(model: Model, name: str) -> bool:
    """No factor changes a rate of zero."""
    if model.varies_by_site or parameter(model, name).is_shifted:
        return True
    return bool(value_of(model, name).any())


def _is_by_pair(model: Model, field: str) -> bool:
    """Whether its indices are a template letter and a copy letter, in turn."""
    return any(len(axes) > 1 for axes in parameter(model, field).axes)


def is_idle(name: str, model: Model, occurs: Flags) -> bool:
    """Whether a change is plainly without effect: the rate is zero, or its letters never occur."""
    field, entry, _ = parse(name)
    letters = [at for at in entry[::2] if at is not None] if _is_by_pair(model, field) else []
    return not (occurs[letters].all() and _may_act(model, name))


def letters_occurring(network: Network) -> Flags:
    return np.bincount(network.template_codes, minlength=len(network.model.template_letters)) > 0


def letters_of(model: Model, name: str) -> str:
    """The letters that an entry's indices stand for, as in "template A, copy G"."""
    field, entry, _ = parse(name)
    if not entry:
        return ""
    template, copy = ("template", model.template_letters), ("copy", model.copy_letters)
    axes = [template, copy] if _is_by_pair(model, field) else [copy]
    if len(entry) > 2 or value_of(model, field).ndim == 4:
        axes = [(f"previous {side}", letters) for side, letters in axes] + axes
    pairs = zip(axes, entry, strict=False)
    return ", ".join(f"{side} {letters[at]}" for (side, letters), at in pairs if at is not None)


def step_rates(model: Model) -> list[str]:
    """The names of the two rates of each step."""
    return [f"steps.{step.name}.{way}" for step in model.petal.layout.arrows for way in DIRECTIONS]


def with_own_ends(model: Model, length: int) -> Model:
    """The same rates as a custom mechanism, whose two ends no longer follow its petal."""
    first, release = model.at_site(1).first_step, model.at_site(length).release
    alone = Step(first.name, START, END, np.array(first.forward), np.array(first.backward))
    return as_custom(model).replace(first_step=alone, k_release=np.array(release))


def _sized(
    name: str, model: Model, field: str, variant: Any, handicap: float, **more: Any
) -> Change:
    kind = parameter(model, field).kind
    unit = "kT" if kind == "energy" else ""
    return Change(
        name, "factor" if kind == "rate" else "shift", variant, handicap, unit=unit, **more
    )


def parameter_changes(network: Network) -> list[Change]:
    """The model's parameters, then the rates that they set. Each may have `entries`."""
    model, occurs = network.model, letters_occurring(network)

    def change(base: Model, field: str, handicap: float, remark: str = "") -> Change:
        def part(name: str, members: list[str], extra: float, **more: Any) -> Change:
            def variant(size: float) -> Variant:
                return Variant(adjusted(base, members, size), network.template)

            return _sized(name + remark, base, field, variant, handicap + extra, **more)

        def entries() -> Iterator[Change]:
            for name, members, extra in _entries(base, field, occurs, handicap == SIZED):
                yield part(name, members, extra, detail=letters_of(base, name))

        return part(field, [field], 0.0, entries=entries)

    def changes(base: Model, fields: Iterable[str], handicap: float, remark: str = "") -> Any:
        known = parameter_names(base, entries=False)
        return [
            change(base, f, handicap, remark) for f in fields if f in known and _may_act(base, f)
        ]

    fields = parameter_names(model, entries=False)
    # Where formulas give the rates, the named parameters are what their user wrote.
    named = [field for field in fields if parameter(model, field).is_named]
    found = changes(model, named, SIZED - 0.5)
    model = in_numbers(model)  # which is quicker to change
    found += changes(model, [field for field in fields if field not in named], SIZED)
    if "dg_backbone" in model.petal.preset:
        # With dg_pol given, dg_backbone makes up for a concentration. Another program's may not.
        held = changed(model, {"dg_backbone+": 0.0})
        supplies = [
            n for n in ("concentration", "tail_concentration") if n not in model.petal.preset
        ]
        found += changes(held, supplies, SIZED + 0.5, ", at the same dg_backbone")
    if model.mechanism == "one-step":
        return found
    if model.mechanism != "custom":
        found += changes(as_custom(model), step_rates(model), SIZED + UNWRITTEN)
    if "first_step" not in model.description.table:
        # By default the ends take the rates of one step. Another program keeps them apart.
        ends, apart = with_own_ends(model, network.length), SIZED + 2 * UNWRITTEN
        entry = [f"steps.{model.first_step.name}.{way}" for way in DIRECTIONS]
        if model.primer:  # only the release follows, if even that
            entry = [] if "k_release" in model.description.table else entry[1:]
        else:
            found += changes(ends, [f"first_step.{way}" for way in DIRECTIONS], apart)
        found += changes(ends, entry, apart, ", with the ends unchanged")
    return found


def _entries(
    model: Model, field: str, occurs: Flags, is_written: bool
) -> Iterator[tuple[str, list[str], float]]:
    """The parts of a table that may change alone: each one's name, its entries, and a handicap."""
    names = [n for n in parameter_names(model) if parse(n).entry and parse(n).field == field]
    entries: list[Entry] = [parse(name).entry for name in names]
    value = value_of(model, field)
    if entries and len(entries[0]) == 4:  # a previous pair alone, as in the paper's tail step
        pairs = list(dict.fromkeys(entry[:2] for entry in entries))
        entries = pairs if (value == value[:, :, :1, :1]).all() else pairs + entries
    kept = [entry for entry in entries if not is_idle(spelt(field, entry), model, occurs)]
    if is_written and value.ndim == 2:
        rows, columns = model.description.pair
        # An entry of a single row or column stands for every letter on the other side.
        lines: list[Entry] = [(None, at) for at in range(columns) if len(value) == 1 < rows]
        lines += [(at, None) for at in range(rows) if value.shape[1] == 1 < columns]
        for name in (spelt(field, line) for line in lines):
            if not is_idle(name, model, occurs):
                yield name, [name], 0.5
        right = model.right
        for word, is_right in (("right", True), ("wrong", False)):
            group = [spelt(field, e) for e in kept if len(e) == 2 and right[e] == is_right]
            if 1 < len(group) < len(kept):
                yield f"{field} of every {word} pair", group, 2.0
    for entry in kept:
        yield spelt(field, entry), [spelt(field, entry)], 1.0


def step_changes(network: Network) -> Iterator[Change]:
    """Each reversible step of a custom mechanism, made quicker or slower in both directions."""
    model = in_numbers(network.model)

    def variant(rates: list[str], size: float) -> Variant:
        return Variant(adjusted(model, rates, size), network.template)

    for step in model.steps if model.mechanism == "custom" else ():
        rates = [f"steps.{step.name}.{way}" for way in DIRECTIONS]
        if all(_may_act(model, rate) for rate in rates):
            name = f"steps.{step.name} in both directions"
            yield Change(name, "factor", functools.partial(variant, rates), SIZED + UNWRITTEN)


def site_changes(network: Network, sites: Iterable[int], place: str = "") -> Iterator[Change]:
    """Each parameter and each step's rate, changed at one of these sites alone.

    A `place`, such as "the last site", stands in the name for the site's number.
    """
    model, stepwise = network.model, as_custom(network.model)
    bases = {n: model for n in parameter_names(model, entries=False) if n not in model.petal.preset}
    if model.mechanism != "one-step":
        bases |= {name: stepwise for name in step_rates(model) if name not in bases}
    for site, (field, base) in itertools.product(sites, bases.items()):
        if field != "k_release" and _may_act(base, field):
            name = f"{field} at {place or f'site {site:,}'}"
            variant = functools.partial(_at_one_site, network, base, field, site)
            handicap = SIZED + UNWRITTEN * (1 if base is model else 2) + 1
            yield _sized(name, base, field, variant, handicap, extra_work=_WORK_OF_A_SITE_TABLE)


def _at_one_site(network: Network, model: Model, field: str, site: int, size: float) -> Variant:
    value = value_of(adjusted(model.at_site(site), [field], size), field)
    cells = {field: float(value.flat[0])} if value.size == 1 else {}
    if value.size > 1:
        shape = shape_holding(field, value.ndim, model.description.pair)
        letters = network.template_codes[[max(site - 2, 0), site - 1]].tolist()
        for entry, number in np.ndenumerate(np.broadcast_to(value, shape)):
            if len(entry) == 1 or list(entry[::2]) == letters[-len(entry) // 2 :]:
                cells[spelt(field, entry)] = float(number)
    return Variant(with_cells(model, site, cells), network.template)


def with_cells(model: Model, site: int, cells: dict[str, float]) -> Model:
    """The model with these cells written into one row of its site table."""
    table = model.site_table
    old = table.site if table else np.zeros(0, dtype=int)
    sites, columns = np.union1d(old, [site]), {}
    for name in dict.fromkeys([*(table.columns if table else ()), *cells]):
        columns[name] = column = np.full(len(sites), np.nan)
        if table and name in table.columns:
            column[sites.searchsorted(old)] = table.columns[name]
        if name in cells:
            column[sites.searchsorted(site)] = cells[name]
    return model.replace(sites=site_table(sites, columns))


def site_table(sites: Integers, columns: dict[str, Floats]) -> SiteTable:
    """Made directly, since reading one as a user's takes longer than a solve."""
    return SiteTable(sites, columns, "The changed site table", "site", sites)
