"""The two passes along the template.

Backward, by Gaspard's iteration, v_l(a) is the rate at which a copy of length l ending in a leaves
its completed state to grow for good:
    v_l(a) = Σ_b Φ+(a,b) · Q_{l+1}(a,b),  with  Q_l(a,b) = v_l(b) / (Φ−(a,b) + v_l(b)).
Forward, u_l(a,b) is the expected time in that completed state, and U_l(b) its sum over a:
    u_{l+1}(a,b) = U_l(a) · Φ+(a,b) / (Φ−(a,b) + v_{l+1}(b)).
The released copy has b at l with chance U_l(b) · v_l(b).

With shared states, Φ+ is the sum over the hubs, each with its weight, and so depends on l.

The backward pass can also carry w_l(a), `lingering`: the time spent at length l or beyond, for each
unit of time in that completed state. The mean time of a run is w / v at the start.

If every state is also killed at a rate s, which may be complex, then s · w is one more way out
beside Φ−, and the same passes give Laplace transforms. An argument that is None is left out, and
the compiler drops all work on it.

Where no rate depends on the previous letter a, the tables of a killed pass have one row for all a.
"""

from typing import NamedTuple

from analytic.solver.coarse_graining import ACROSS, EVENTS, GROW, SHRINK, TIME
from analytic.solver.recipes import Indices
from analytic.solver.shared_states import Hubs, doom, over_hubs, weigh
from analytic.solver.wide import Number, Numbers, add, balanced, leaving_rate, to_float
from copolymer.support.compiling import inlined, kernel
from copolymer.support.values import Flags, Floats


class Profile(NamedTuple):
    """What the forward pass finds beside the time, for each length 0…L+1."""

    occupancy: Floats  # U, [length, letter]
    distribution: Floats  # [length, letter]
    error: Floats
    visits: Floats


@kernel
def backward(
    first: int,
    rows: Indices,
    petals: Numbers,
    tips: Numbers,
    hubs: Hubs | None,
    escape: Numbers,
    killing: Number | None,
    lingering: Numbers | None,
) -> None:
    """Fill `escape` [length, letter, (mantissa, k)] with v, below one section's petals.

    This is the paper's equations 2, A5 and A6.
    """
    _, previous, letters, _ = petals.shape
    stride = ACROSS + (0 if hubs is None else len(hubs.flow))
    zero = 0 * escape[-1, 0, 0]  # real or complex
    for place in range(len(rows) - 1, -1, -1):
        length, row = first + place, rows[place]
        for a in range(previous):
            tip = tips[row, a]
            if hubs is not None:
                weigh(hubs, length - 1, a, petals[row, a], tip, escape, killing, lingering)
            total = zero, escape[length, 0, 1].real
            time, scale = over_hubs(hubs, length - 1, a, tip, TIME, stride)
            time = to_float(time, scale)
            for b in range(letters):
                petal, ahead = petals[row, a, b], (escape[length, b, 0], escape[length, b, 1].real)
                doomed = doom(petal, killing, lingering, length, b)
                leaving, k = leaving_rate(ahead, petal[SHRINK] + doomed)
                grow, scale = over_hubs(hubs, length - 1, a, petal, GROW, 2)
                entries = grow / leaving
                total = add(total, (entries * ahead[0], ahead[1] - k + scale))
                if lingering is not None:
                    time += to_float(entries * (petal[TIME] + lingering[length, b]), scale - k)
            escape[length - 1, a, 0], escape[length - 1, a, 1] = balanced(total)
            if lingering is not None:
                lingering[length - 1, a] = time
        if killing is not None and lingering is not None:
            for a in range(previous, letters):
                escape[length - 1, a, 0] = escape[length - 1, 0, 0]
                escape[length - 1, a, 1] = escape[length - 1, 0, 1]
                lingering[length - 1, a] = lingering[length - 1, 0]


@kernel
def forward(
    first: int,
    rows: Indices,
    petals: Numbers,
    tips: Numbers,
    hubs: Hubs | None,
    escape: Numbers,
    killing: Number | None,
    lingering: Numbers | None,
    held: Numbers,
    site_time: Numbers,
    profile: Profile | None,
    wrong: Flags | None,
    totals: tuple[Number, float, float],
) -> tuple[Number, float, float]:
    """Fill one section of `site_time`, and add to the `totals`: time (mantissa, k) and events.

    This is the paper's iteration for the visits (equations 6 and D3), without the subtraction in
    its divisor, and its sums over tip states (equations 4 and 5). `held[l % 2]` is U at full range.
    With killing there is no `profile`, and nothing but the time is found.
    """
    _, previous, letters, _ = petals.shape
    stride = ACROSS + (0 if hubs is None else len(hubs.flow))
    total_time, events, zero = (totals[0], totals[1]), totals[2], 0 * escape[-1, 0, 0]
    for place in range(len(rows)):
        length, row = first + place, rows[place]
        side = length & 1
        if killing is not None and previous < letters:
            _pool(held[1 - side])
        time_below = time = zero, held[1 - side, 0, 1].real
        for a in range(previous):
            u, k = held[1 - side, a, 0], held[1 - side, a, 1].real
            rate, scale = over_hubs(hubs, length - 1, a, tips[row, a], TIME, stride)
            time_below = add(time_below, (u * rate, k + scale))
            if profile is not None:
                rate, scale = over_hubs(hubs, length - 1, a, tips[row, a], EVENTS, stride)
                events += to_float(u * rate, k + scale)
        removals = norm = 0.0
        for b in range(letters):
            ahead = escape[length, b, 0], escape[length, b, 1].real
            occupancy = zero, held[1 - side, 0, 1].real
            for a in range(previous):
                petal = petals[row, a, b]
                doomed = doom(petal, killing, lingering, length, b)
                leaving, k = leaving_rate(ahead, petal[SHRINK] + doomed)
                grow, scale = over_hubs(hubs, length - 1, a, petal, GROW, 2)
                u = held[1 - side, a, 0] * (grow / leaving)
                k = held[1 - side, a, 1].real - k + scale
                occupancy, time = add(occupancy, (u, k)), add(time, (u * petal[TIME], k))
                if profile is not None:
                    removals += to_float(u * petal[SHRINK], k)
                    events += to_float(u * petal[EVENTS], k)
            u, k = balanced(occupancy)
            held[side, b, 0], held[side, b, 1] = u, k
            if profile is not None:
                chance = profile.distribution[length, b] = to_float(u * ahead[0], k + ahead[1])
                norm += chance
        if profile is not None and wrong is not None:
            _record(profile, length, held[side], norm, wrong[row], removals)
        site_time[length - 1] += to_float(time_below[0], time_below[1])
        site_time[length] = to_float(time[0], time[1])
        total_time = balanced(add(total_time, add(time_below, time)))
    return total_time[0], total_time[1], events


@inlined
def _pool(held: Numbers) -> None:
    """Add the time of every letter to that of the first."""
    for a in range(1, len(held)):
        held[0, 0], held[0, 1] = add((held[0, 0], held[0, 1].real), (held[a, 0], held[a, 1].real))


@inlined
def _record(
    profile: Profile, length: int, held: Numbers, norm: float, wrong: Flags, removals: float
) -> None:
    # The chances sum to 1 but for rounding, which must not pile up over millions of sites.
    correction, error = 1 / norm, 0.0
    for b in range(len(held)):
        held[b, 0] *= correction
        profile.occupancy[length, b] = to_float(held[b, 0], held[b, 1])
        profile.distribution[length, b] *= correction
        error += profile.distribution[length, b] * wrong[b]
    profile.error[length] = error
    # A monomer is added once more often than it is removed.
    profile.visits[length - 1] += removals
    profile.visits[length] = 1 + removals
