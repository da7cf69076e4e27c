"""The totals of many small networks that differ only in their rates.

Solving one small network is nearly all Python. Here the petals of all are reduced together, and
only the kernels that walk along the template are called for each.
"""

from __future__ import annotations

import numpy as np

from analytic.moments import generating
from analytic.moments.dissipation import energy_prices
from analytic.solver import wide
from analytic.solver.coarse_graining import (
    ORDER,
    Wiring,
    mean_recipe,
    series_constants,
    series_recipe,
)
from analytic.solver.iterations import Profile, backward, forward
from analytic.solver.recipes import Recipe, follow
from analytic.solver.sections import Tables
from copolymer.rates.network import Network
from copolymer.support.values import Floats

# Within this range, no total needs the scaling that `Solution` gives it.
_MODEST = 1e30


def totals_of_variants(network: Network, rates: Floats) -> dict[str, Floats]:
    """The totals that `Solution` has, by its names. A variant with extreme ones gets NaN for time.

    The network has no shared states, and `rates` is [variant, kind, a, b, reaction].
    """
    count, shape = len(rates), (network.length + 2, network.letters)
    first, (_, letter), wrong = network.primer + 1, network.start_tip, network.wrong
    rows = network.kinds[first:].astype(np.uint32)
    means = _reduced(mean_recipe(Wiring.of(network)), (0.0,), [rates])
    escape, site_time = np.zeros((count, *shape, 2)), np.zeros((count, shape[0]))
    escape[:, -1, :, 0] = 1.0
    lingering = np.zeros((count, *shape))
    for petals, tips, v, w in zip(*means, escape, lingering, strict=True):
        backward(first, rows, petals, tips, None, v, None, w)

    profile = Profile._make(np.zeros((count, *axes)) for axes in [shape] * 2 + [shape[:1]] * 2)
    held = np.zeros((count, 2, network.letters, 2))
    with np.errstate(all="ignore"):
        mantissa, k = escape[:, network.primer, letter].T
        held[:, network.primer % 2, letter] = np.column_stack([1 / mantissa, -k])
        profile.occupancy[:, network.primer, letter] = stay = wide.as_floats(1 / mantissa, -k)
        profile.visits[:, network.primer] = profile.distribution[:, 0, 0] = 1.0
        profile.distribution[:, np.arange(1, first), network.primer_codes] = 1.0
        events = np.empty(count)
        for i, (petals, tips, *parts) in enumerate(zip(*means, *profile, strict=True)):
            ahead = None, escape[i], None, None
            own = Profile(*parts)
            *_, events[i] = forward(
                first,
                rows,
                petals,
                tips,
                *ahead,
                held[i],
                site_time[i],
                own,
                wrong,
                (0.0, 0.0, 0.0),
            )

        time = wide.as_floats(lingering[:, network.primer, letter] / mantissa, -k)
        region = network.region_lengths
        spent = site_time[:, region].sum(axis=1) if network.has_region else time
        walked = escape, profile.distribution, stay
        is_reversible = ((rates[..., :-2:2] > 0) == (rates[..., 1:-2:2] > 0)).all(axis=(1, 2, 3, 4))
        prices = energy_prices(network, rates.reshape(-1, *rates.shape[2:]))
        energy, _ = _mean_and_sd(network, [rates, prices.reshape(*rates.shape[:4], -1)], *walked)
        is_modest = (time > 1 / _MODEST) & (time < _MODEST) & (events < _MODEST)
        return {
            "error": profile.error[:, 1:][:, region].mean(axis=1),
            "time": np.where(is_modest, time, np.nan),
            "log_time": np.log(time),
            "time_sd": _mean_and_sd(network, [rates], *walked)[1],
            "visits": profile.visits[:, :-1].sum(axis=1),
            "events": events,
            "velocity": network.region_size / spent,
            "coarse_time": profile.occupancy[:, :-1].sum(axis=(1, 2)),
            "free_energy": np.where(is_reversible, energy, np.inf),
        }


def _reduced(recipe: Recipe, constants: tuple[float, ...], inputs: list[Floats]) -> Tables:
    """The recipe's tables, with a leading axis over the variants."""
    shape = inputs[0].shape[:4]
    tables = np.empty((*shape, len(recipe.per_petal))), np.empty((*shape[:3], len(recipe.per_tip)))
    *flat, petals, tips = (table.reshape(-1, *table.shape[2:]) for table in (*inputs, *tables))
    follow(recipe, constants, flat, petals, tips)
    return Tables(*tables)


def _mean_and_sd(
    network: Network, inputs: list[Floats], escape: Floats, distribution: Floats, stay: Floats
) -> tuple[Floats, Floats]:
    """Of the time, or of the total of the prices if those are among the inputs."""
    has_prices, first = len(inputs) > 1, network.primer + 1
    recipe = series_recipe(Wiring.of(network), 2, has_prices)
    petals, tips = _reduced(recipe, series_constants(float(not has_prices), 0.0), inputs)
    petals = petals.reshape(*petals.shape[:4], -1, ORDER + 1)
    tips = tips.reshape(*tips.shape[:3], 1, 1, ORDER + 1)
    rows = network.kinds[first:].astype(np.uint32)
    carried = np.zeros((len(stay), 2, network.letters, 2, ORDER + 1))
    zeros = 0.0, 0.0, 0.0, 0.0
    logs = np.array(
        [
            generating.accumulate(first, rows, own, tip, None, v, letters, kept, zeros, None)
            for own, tip, v, letters, kept in zip(
                petals, tips, escape, distribution, carried, strict=True
            )
        ]
    )
    # The stay at the start adds −ln(1 − aθ − bθ²).
    a, b = stay * carried[:, network.primer % 2, network.start_tip[1], generating.EXCURSIONS, 1:3].T
    return logs[:, 0] + a, np.sqrt(np.maximum(2 * (logs[:, 1] + b) + a * a, 0.0))
