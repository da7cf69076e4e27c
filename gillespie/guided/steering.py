"""The tables from which a run works out h, the chance that it will end with the error it aims at.

There are two sets. One is the guide's. The other, the *fallback*, is worked out here from the
chain's own rates, so that no guide can hide a route to an error.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from copolymer.rates.network import END_STATE, START_STATE, Network, check_table_size
from copolymer.support.compiling import inlined, kernel
from copolymer.support.errors import InputError, shown
from copolymer.support.values import Floats
from gillespie.guided.chain import Chain, shares

GUIDE, FALLBACK = range(2)
FIRST_SHARED = 2
_GUIDE_TABLES = ("kept", "lost", "conditional")
_SMALLEST_RATE = 1e-280


class Steering(NamedTuple):
    """Tables over [GUIDE or FALLBACK, site, previous letter, ...], for the sites 0…L+1."""

    kept: Floats  # [..., letter]: the chance that this monomer, once added, is never removed
    lost: Floats  # the chance that it is
    conditional: Floats  # [..., letter]: the chance that the released copy has it next
    back: Floats  # [..., shared state]: the chance of returning to the completed state below
    onward: Floats  # [..., shared state, letter]: the chance of never returning, with it next
    distribution: Floats  # [GUIDE or FALLBACK, site, letter], in the released copy


def build_steering(
    network: Network, chain: Chain, guide: Mapping[str, ArrayLike] | None
) -> Steering:
    """Both sets of tables."""
    letters, ports = network.letters, chain.landing.shape[-1]
    tips, shared = (2, network.length + 2, letters), ports - FIRST_SHARED
    check_table_size("Guided runs", int(np.prod(tips)) * letters * (3 + shared))
    endings = ((letters,),) * 3 + ((shared,), (shared, letters), ())
    steering = Steering._make(np.zeros(tips + ending) for ending in endings)
    if guide is not None:
        for table, given in zip(steering, _checked(guide, network), strict=False):
            table[GUIDE, 1:-1] = given
        steering.conditional[GUIDE] = shares(steering.conditional[GUIDE])
        steering.kept[GUIDE, -1] = steering.conditional[GUIDE, -1, :, 0] = 1.0
    steering.distribution[:, network.primer, network.start_tip[1]] = 1.0
    for source in (FALLBACK,) if guide is None else (FALLBACK, GUIDE):
        scratch = np.ones(letters), np.empty((ports, ports + letters))
        if _fill(chain, steering, source, network.primer, *scratch) < _SMALLEST_RATE:
            raise InputError(
                "Guided runs cannot follow this model, because its chance of finishing without "
                "falling back is too small for a double. Raise the drive, or shorten the template."
            )
    if guide is None:
        for table in steering:
            table[GUIDE] = table[FALLBACK]
    return steering


def _checked(guide: Mapping[str, ArrayLike], network: Network) -> list[Floats]:
    remedy = "Make it with analytic.build_guide(model, template)."
    try:
        tables = [np.asarray(guide[name], dtype=float) for name in _GUIDE_TABLES]
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(f"guide = {shown(guide)} is not a guide. {remedy}") from None
    shape = (network.length, network.letters, network.letters)
    for name, table in zip(_GUIDE_TABLES, tables, strict=True):
        if table.shape != shape:
            raise InputError(
                f"The guide's table {name!r} has the shape {table.shape}, and {shape[0]:,} sites "
                f"with {shape[1]} copy letters need {shape}. {remedy}"
            )
        if not ((table >= 0) & (table <= 1 + 1e-9)).all():
            raise InputError(f"The guide's table {name!r} holds more than chances. {remedy}")
    for side in ("template_letters", "copy_letters"):
        own = list(getattr(network.model, side))
        if side in guide and (other := np.asarray(guide[side]).tolist()) != own:
            raise InputError(
                f"The guide has {side} = {shown(other)}, and the model has {shown(own)}. "
                "Guide with a model that has the same letters, in the same order."
            )
    return tables


@kernel
def _fill(
    chain: Chain, steering: Steering, source: int, primer: int, escape: Floats, odds: Floats
) -> float:
    """Complete one set of tables, and return the fallback's lowest rate of growing for good.

    `escape[b]` is that rate for a copy that ends in b, at the site in hand.
    """
    sites, letters = steering.distribution.shape[1:]
    ports, lowest = len(odds), 1.0
    conditional = steering.conditional
    for site in range(sites - 1, primer, -1):
        if source == FALLBACK:  # the guide brings its own
            _fill_fates(chain, steering, site, escape)
        highest = 0.0
        for a in range(letters):
            _sum_shared_states(chain, steering, source, site, a, odds)
            escape[a] = 0.0
            for b in range(letters):
                escape[a] += odds[START_STATE, ports + b]
            if source == FALLBACK and escape[a] > 0:
                for b in range(letters):
                    conditional[source, site, a, b] = odds[START_STATE, ports + b] / escape[a]
            highest = max(highest, escape[a])
        if source == FALLBACK:
            lowest = min(lowest, highest)
    for site in range(primer + 1, sites):
        for a in range(letters):
            for b in range(letters):
                reached = steering.distribution[source, site - 1, a]
                steering.distribution[source, site, b] += reached * conditional[source, site, a, b]
    return lowest


@inlined
def _fill_fates(chain: Chain, steering: Steering, site: int, escape: Floats) -> None:
    """Fill the fallback's `kept` and `lost` at one site."""
    for a in range(len(escape)):
        for b in range(len(escape)):
            removal = 0.0
            for port in range(chain.landing.shape[-1]):
                removal += chain.crossings[chain.kinds[site], a, b, END_STATE, port]
            if removal + escape[b] > 0:
                steering.kept[FALLBACK, site, a, b] = escape[b] / (removal + escape[b])
                steering.lost[FALLBACK, site, a, b] = removal / (removal + escape[b])


@inlined
def _sum_shared_states(
    chain: Chain, steering: Steering, source: int, site: int, a: int, odds: Floats
) -> None:
    """Fill `back` and `onward`. The start's row of `odds` is left with its rates of never
    returning, by next letter, in the columns after those of the ports."""
    ports, columns = odds.shape
    kind = chain.kinds[site]
    for port in range(ports):
        for column in range(columns):
            odds[port, column] = 0.0
        for b in range(columns - ports):
            added = chain.crossings[kind, a, b, port, END_STATE]
            odds[port, ports + b] = added * steering.kept[source, site, a, b]
            removed = added * steering.lost[source, site, a, b]
            for other in range(ports):
                if other != END_STATE:
                    odds[port, other] += chain.crossings[kind, a, b, port, other]
                    odds[port, other] += removed * chain.landing[kind, a, b, other]
    for state in range(ports - 1, FIRST_SHARED - 1, -1):
        total = 0.0
        for column in range(columns):
            if state <= column < ports:
                odds[state, column] = 0.0
            total += odds[state, column]
        if not total > 0:
            continue
        for column in range(columns):
            odds[state, column] /= total
            for port in range(state):
                odds[port, column] += odds[port, state] * odds[state, column]
    for state in range(FIRST_SHARED, ports):
        for via in range(FIRST_SHARED, state):
            odds[state, START_STATE] += odds[state, via] * odds[via, START_STATE]
            for column in range(ports, columns):
                odds[state, column] += odds[state, via] * odds[via, column]
        steering.back[source, site, a, state - FIRST_SHARED] = odds[state, START_STATE]
        for b in range(columns - ports):
            steering.onward[source, site, a, state - FIRST_SHARED, b] = odds[state, ports + b]
