"""Every single change of a parameter, as a family of variants."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from copolymer.mechanisms.names import spelt
from copolymer.model import END, START, Model, Step
from copolymer.parameters import as_custom, changed, is_energy, parameter_names, parse, value_of
from copolymer.rates.network import Network
from validation.diagnosis.variants import Change, Variant

# Handicaps. A size to fit buys about this much misfit by chance, and a user seldom means a name
# that the model's file could not hold.
SIZED, UNWRITTEN = 3.0, 2.0


def adjusted(model: Model, names: Iterable[str], size: float) -> Model:
    """The model with these energies shifted by `size`, and these rates scaled by exp(size)."""
    each = ((f"{n}+", size) if is_energy(n) else (f"{n}*", math.exp(size)) for n in names)
    return changed(model, dict(each))


def is_idle(name: str, network: Network, occurs: np.ndarray) -> bool:
    """Whether a change is plainly without effect: the rate is zero, or its letters never occur."""
    field, entry, _ = parse(name)
    if field != "concentration" and not occurs[list(entry[::2])].all():
        return True
    model = network.model
    return not (model.varies_by_site or is_energy(name) or value_of(model, name).any())


def letters_occurring(network: Network) -> np.ndarray:
    return np.bincount(network.template_codes, minlength=len(network.model.template_letters)) > 0


def with_own_ends(model: Model, length: int) -> Model:
    """The same rates as a custom mechanism, whose two ends no longer follow its petal."""
    first, release = model.at_site(1).first_step, model.at_site(length).release
    alone = Step(first.name, START, END, np.array(first.forward), np.array(first.backward))
    return as_custom(model).replace(first_step=alone, k_release=np.array(release))


def parameter_changes(network: Network) -> list[Change]:
    """The model's parameters, then the rates that they set. Each may have `entries`."""
    model, occurs = network.model, letters_occurring(network)

    def change(base: Model, field: str, handicap: float, remark: str = "") -> Change:
        def part(name: str, members: list[str], extra: float, **more: object) -> Change:
            return Change(
                name + remark,
                "shift" if is_energy(field) else "factor",
                lambda size: Variant(adjusted(base, members, size), network.template),
                handicap + extra,
                **more,  # type: ignore[arg-type]
            )

        def entries() -> Iterator[Change]:
            for name, members in _entries(base, field, occurs, handicap == SIZED):
                yield part(name, members, 1.0 + (len(members) > 1))

        return part(field, [field], 0.0, entries=entries)

    def acting(base: Model, prefix: str = "") -> list[str]:
        names = [name for name in parameter_names(base, entries=False) if name.startswith(prefix)]
        return [n for n in names if base.varies_by_site or is_energy(n) or value_of(base, n).any()]

    found = [change(model, field, SIZED) for field in acting(model)]
    if "dg_backbone" in model.petal.preset:
        # With dg_pol given, dg_backbone makes up for a concentration. Another program's may not.
        held = changed(model, {"dg_backbone+": 0.0})
        supplies = {"concentration", "tail_concentration"} - set(model.petal.preset)
        remark = ", at the same dg_backbone"
        found += [change(held, n, SIZED + 0.5, remark) for n in acting(held) if n in supplies]
    if model.mechanism == "one-step":
        return found
    stepwise, ends = as_custom(model), with_own_ends(model, network.length)
    if model.mechanism != "custom":
        found += [
            change(stepwise, field, SIZED + UNWRITTEN) for field in acting(stepwise, "steps.")
        ]
    if "first_step" not in model.description.table:
        # By default the ends take the rates of one step. Another program keeps them apart.
        apart = SIZED + 2 * UNWRITTEN
        entry = acting(ends, f"steps.{model.first_step.name}.")
        if model.primer:  # only the release follows, if even that
            entry = [] if "k_release" in model.description.table else entry[1:]
        else:
            found += [change(ends, field, apart) for field in acting(ends, "first_step.")]
        found += [change(ends, field, apart, ", with the ends unchanged") for field in entry]
    return found


def _entries(
    model: Model, field: str, occurs: np.ndarray, is_written: bool
) -> Iterator[tuple[str, list[str]]]:
    """The parts of a table that may change alone: each one's name, and the entries in it."""
    names = [n for n in parameter_names(model) if parse(n).entry and parse(n).field == field]
    entries = [parse(name).entry for name in names]
    value = value_of(model, field)
    if entries and len(entries[0]) == 4:  # a previous pair alone, as in the paper's tail step
        pairs = list(dict.fromkeys(entry[:2] for entry in entries))
        entries = pairs if (value == value[:, :, :1, :1]).all() else pairs + entries
    kept = [e for e in entries if field == "concentration" or occurs[list(e[::2])].all()]
    if not (model.varies_by_site or is_energy(field)):
        kept = [entry for entry in kept if value_of(model, spelt(field, entry)).any()]
    if is_written and value.ndim == 2 and field != "concentration":
        right = model.right
        for word, is_right in (("right", True), ("wrong", False)):
            group = [spelt(field, e) for e in kept if len(e) == 2 and right[e] == is_right]
            if 1 < len(group) < len(kept):
                yield f"{field} of every {word} pair", group
    for entry in kept:
        yield spelt(field, entry), [spelt(field, entry)]
