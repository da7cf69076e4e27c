"""The model and the template at one point of a grid."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from copolymer import alphabet, parameters
from copolymer.mechanisms.names import part_at
from copolymer.model import Model
from copolymer.parameters import parse
from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_LENGTH
from copolymer.template import Draw, Template
from validation.sweeps.grid import Point

TEMPLATE_NAMES = ("length", "composition", "template_seed")


def check_names(names: Sequence[Any], model: Model) -> None:
    """Refuse a name that cannot be varied, and warn of one that the site table overrides."""
    parameters.check_names(names, model, also=TEMPLATE_NAMES)
    by_site = {parse(name).field for name in model.site_table.columns} if model.site_table else ()
    for name in names:
        if parse(name).field in by_site and not parse(name).operation:
            is_shifted = parameters.parameter(model, name).is_shifted
            other = f"{name}+ to shift" if is_shifted else f"{name}* to scale"
            warnings.warn(
                f"Setting {name} leaves the values in the site table as they are. "
                f"Use {other} those too.",
                stacklevel=3,
            )


def copier_at(model: Model, template: Template, point: Point) -> tuple[Model, Template]:
    """The model and the template at a point."""
    given = {n: value for n, value in point.items() if parse(n).field not in TEMPLATE_NAMES}
    model = parameters.changed(model, given)
    own = _template_at(template, model, point)
    if model.site_table and len(own) < model.site_table.site[-1] <= len(template):
        rows = model.site_table.to_frame().query(f"site <= {len(own)}")  # cut with the template
        model = model.replace(sites=rows if len(rows) else None)
    return model, own


def _template_at(template: Template, model: Model, point: Point) -> Template:
    given = {n: v for n, v in point.items() if parse(n).field in TEMPLATE_NAMES and v is not None}
    if not given:
        return template
    letters = model.template_letters
    length = values.whole_number("length", given.pop("length", len(template)), 1, MAX_LENGTH)
    if not given and template.draw is None:
        if length > len(template):
            raise InputError(
                f"length = {length:,} is more than the sequence's {len(template):,} letters. "
                "Give a shorter length, or a random template."
            )
        return template.spelt(letters).first(length)
    draw = template.draw or _draw_like(template, letters)
    seed = given.pop("template_seed", draw.seed)
    own = draw.letters or letters
    if draw.transitions:
        if given:
            raise InputError(
                "composition follows from the template's transitions, and cannot be varied. "
                "Give the template a composition in their place."
            )
        return Template.random(length, None, seed, own, transitions=draw.transitions).spelt(letters)
    shares = [*draw.composition, *[0.0] * (len(own) - len(draw.composition))]
    if given:
        # The grid's shares are in the model's order of letters, which the draw's may not be.
        order = Template(list(own)).codes(letters)
        by_model = np.bincount(order, shares, minlength=len(letters))
        shares = _composition(given.pop("composition", by_model), given, letters)
        own, shares = (own, shares[order]) if len(own) == len(letters) else (letters, shares)
    return Template.random(length, shares, seed, own).spelt(letters)


def _draw_like(template: Template, letters: alphabet.Letters) -> Draw:
    """A given sequence lends its composition. The seed is a model file's default."""
    counts = np.bincount(template.codes(letters), minlength=len(letters))
    return Draw(tuple(counts / len(template)), 0, letters)


def _composition(whole: Any, entries: Point, letters: alphabet.Letters) -> Any:
    shares = values.finite("composition", whole)
    if shares.shape != (len(letters),):
        raise InputError(
            f"composition = {shown(shares)} does not fit. "
            f"Give one share for each of the template letters {alphabet.listed(letters)!r}."
        )
    if not entries:
        return shares
    free = np.ones(len(shares), dtype=bool)
    for name, value in entries.items():
        share = values.shaped(name, values.finite(name, value))
        values.refuse_where(name, share, (share < 0) | (share > 1), "is no share. Give 0 to 1.")
        part = part_at(parse(name).entry, shares.shape)
        shares[part], free[part] = share, False
    if free.any():
        weights = shares[free] if shares[free].any() else np.ones(free.sum())
        shares[free] = max(1 - shares[~free].sum(), 0) * (weights / weights.sum())
    return shares
