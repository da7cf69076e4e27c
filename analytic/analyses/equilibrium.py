"""The free-energy landscape along a template, and the drive that levels it."""

from __future__ import annotations

import itertools
import math

import numpy as np

from analytic.analyses.coarse_model import propensities
from analytic.analyses.gains import log_gains
from analytic.analyses.partition import accumulate
from analytic.solver.coarse_graining import Wiring, mean_recipe
from analytic.solver.sections import sections, tabulate
from copolymer.mechanisms.built_in import MECHANISMS
from copolymer.mechanisms.names import parse
from copolymer.model import Model
from copolymer.rates.network import build_network
from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from copolymer.template import Template


def landscape(model: Model, template: Template | str) -> Floats:
    """The free energy −ln Z_l of the completed states of each length l = 0…L, in kT.

    Z_l sums, over the copies of length l, the product of Φ+ / Φ− along the copy (the paper's
    equations 18 and 19). So the landscape is 0 up to the end of the primer, and falls where growth
    is favoured. It is −inf from the first irreversible step on.

    Args:
        model: Any model. With a driven cycle the landscape is no true free energy, but it still
            tells where growth is favoured.
        template: What is copied.
    """
    network = build_network(model, template)
    recipe = mean_recipe(Wiring.of(network))
    held = np.full((2, network.letters), -np.inf)
    held[0, network.start_tip[1]] = 0.0
    log_partition = np.zeros(network.length + 2)
    for section in sections(network, recipe):
        gains = log_gains(tabulate(network, section.kinds, recipe, (0.0,)))
        accumulate(section.first, section.rows, gains, held, log_partition)
    return 0.0 - log_partition[:-1]


def equilibrium_drive(model: Model, template: Template | str) -> float:
    """The `dg_pol` at which the landscape has no slope, were this template repeated without end.

    This is the paper's equation 21. It is −ln M for `stc` with M copy letters, and
    −⟨ln Σ_copy exp(dg_pair)⟩ over the template's sites for `ntc`.

    Args:
        model: An `stc`, `ntc` or `proofreading` model without a site table. Unequal concentrations
            enter `dg_pol` by their mean. A primer makes no difference.
        template: What is copied.
    """
    codes = build_network(model, template).template_codes
    if not hasattr(model, "dg_backbone"):
        raise InputError(
            f"mechanism = {model.mechanism!r} has no drive to set. Use stc, ntc or proofreading, "
            "or read the slope of analytic.landscape."
        )
    refuse_site_table(model, "equilibrium_drive", "read the slope of analytic.landscape")
    # One full turn, begun after the first monomer, whose step is not a whole petal.
    turn = Template.from_codes(np.resize(codes, len(codes) + 2), model.template_letters)
    heights = landscape(model.replace(primer=0) if model.primer else model, turn)
    if not np.isfinite(heights[-1]):
        raise InputError(
            f"This {model.mechanism} model has a rate of 0, so no drive balances growth and "
            "shrinking. Make every step reversible."
        )
    return float(drive_of(model) + (heights[-1] - heights[2]) / len(codes))


def drive_of(model: Model) -> float:
    """The model's `dg_pol`, or NaN if it has no one drive that every gain follows."""
    if not hasattr(model, "dg_backbone") or np.ndim(model.dg_backbone):
        return math.nan
    # A column of the drive, or of a named parameter, may take the place of the model's own.
    harmless = set(MECHANISMS[model.mechanism].keys) - {"dg_backbone", "dg_pol"}
    columns = model.site_table.columns if model.site_table else ()
    if any(parse(column).field not in harmless for column in columns):
        return math.nan
    tail = getattr(model, "tail_concentration", None)
    with np.errstate(divide="ignore"):
        supplied = np.log(np.mean(model.concentration)) - np.log(1.0 if tail is None else tail)
    return float(model.dg_backbone + supplied)


def refuse_site_table(model: Model, function: str, remedy: str) -> None:
    if model.varies_by_site:
        raise InputError(
            f"{function} needs rates that depend on the letters alone, and this model has a site "
            f"table. Use model.replace(sites=None), or {remedy}."
        )


def excess_drive(model: Model) -> float:
    """`dg_pol` + ln M, read from the propensities. It is NaN unless all copies are equally stable.

    They are when ln(Φ+ / Φ−) = dg_pol + f(new pair) − f(previous pair), so that f cancels along
    the copy. With a site table or shared states, no one drive bounds the efficiencies.
    """
    if model.varies_by_site or model.shared_states:
        return math.nan
    pair, drive = model.description.pair, math.nan
    gains = (log_gains(means)[0] for means in propensities(model.petal, pair))
    # One table stands for every previous template letter if no rate depends on it.
    for letter, gain in enumerate(itertools.islice(itertools.cycle(gains), pair[0])):
        if not np.isfinite(gain).all():
            return math.nan
        if letter == 0:
            drive, stability = float(gain[0, 0, 0]), gain[0] - gain[0, 0, 0]
        expected = drive + stability - stability[letter, :, np.newaxis, np.newaxis]
        if np.abs(gain - expected).max() > 1e-9:
            return math.nan
    return drive + math.log(pair[1])
