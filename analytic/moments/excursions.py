"""Means and mean squares of what accrues on the paths out of a copy's completed state.

During a stay, *excursions* leave hub 0 and come back to it as a Poisson process. The stay in the
released copy also has one *last path*, which never comes back. With shared states, one path may
add and lose several monomers on its way.

Arrays start with [length l, letter a] for the copy of length l − 1 that ends in a. Then h and g
are its hubs, and b and c the letters that it may add.
"""

from typing import NamedTuple

import numpy as np

from analytic.moments.costs import Cost, series_tables
from analytic.solver.coarse_graining import DOWN, HOME, UP
from analytic.solver.passes import Passes
from analytic.solver.tip_states import TipStates, hub_weights
from copolymer.support.values import Floats, Integers


class Raw(NamedTuple):
    """The mean and the mean square of a cost, or each of them times a rate."""

    first: Floats
    second: Floats


class Durations(NamedTuple):
    home: Raw  # [l, a, b], for each unit of time in the longer copy's completed state
    up: Raw  # [l, a, b, h], for one crossing
    down: Raw
    across: Raw  # [l, a, h, g], for each unit of time in h


class Paths:
    """Those into some consecutive `lengths`, which `tips` covers too."""

    def __init__(self, passes: Passes, tips: TipStates, lengths: Integers) -> None:
        kinds, rows = np.unique(passes.network.kinds[lengths], return_inverse=True)
        tables = series_tables(passes, kinds, Cost(time=1.0), 2)
        petals, across = (table[..., :3][rows] for table in tables)
        self.up, back = petals[..., UP::2, 0], petals[..., DOWN::2, 0]
        timed = petals[..., HOME, :], petals[..., UP::2, :], petals[..., DOWN::2, :], across
        self.durations = Durations._make(Raw(table[..., 1], 2 * table[..., 2]) for table in timed)
        # The chance that a stay ends in removal, into each hub.
        self.down = np.where(back > 0, back * tips.stay[..., np.newaxis], 0.0)
        self.weights = hub_weights(passes, lengths - 1)
        self.entering = np.einsum("lah,labh->lab", self.weights, self.up)
        given = lengths <= passes.network.primer  # the stays that a run starts with
        self.conditional, self.entering[given] = tips.conditional, tips.conditional[given]
        # Q / v, which is in range even where both underflow.
        self.keeping = np.where(self.entering > 0, tips.conditional / self.entering, 0.0)
        self.has_shared_states = passes.hub_count > 1
        if self.has_shared_states:
            flow = across[..., 0] + np.einsum("labh,labg->lahg", self.up, self.down)
            self.green = _green(flow, np.einsum("labh,lab->lah", self.up, tips.lasting))
            # From each hub: the chance of reaching hub 0, and that of never doing so over v.
            self.returns = np.einsum("lahg,lag->lah", self.green, flow[..., 0])
            self.returns[..., 0] = 1.0
            onward = np.einsum("labh,lab->lah", self.up, self.keeping)
            self.escapes = np.einsum("lahg,lag->lah", self.green, onward)

    def in_hubs(self, moves: Raw, leaving: Raw | None) -> tuple[Raw, Raw]:
        """The cost [l, a] of the excursions in a unit of time, and that of the last path.

        `moves` [l, a, h, g] is the cost of going from h to g, times its rate. `leaving`
        [l, a, b, h] is that of the addition that is never undone.
        """
        lasting = self.up * self.keeping[..., np.newaxis]
        onward = [np.zeros_like(self.weights)] * 2
        if leaving is not None:
            onward = [np.einsum("labh,labh->lah", lasting, cost) for cost in leaving]
        if not self.has_shared_states:
            return Raw(*(cost[..., 0, 0] for cost in moves)), Raw(*(c[..., 0] for c in onward))
        earlier = np.einsum("lah,lahg->lag", self.weights, moves.first)
        earlier = np.einsum("lah,lahg->lag", earlier, self.green)

        def total(ending: Floats, last: list[Floats]) -> Raw:
            first, second = (
                np.einsum("lahg,lag->lah", cost, ending) + rest
                for cost, rest in zip(moves, last, strict=True)
            )
            square = self.weights * second + 2 * earlier * first
            return Raw((self.weights * first).sum(axis=-1), square.sum(axis=-1))

        return total(self.returns, [np.zeros(1)] * 2), total(self.escapes, onward)

    def in_stays(self, undone: Raw, kept: Raw) -> tuple["Shares", "Shares"]:
        """The same for the stays at the next length, by their letter.

        `undone` [l, a, b, h] is the cost of a stay that ends in removal into h, and `kept`
        [l, a, b] that of the one in the released copy.
        """
        falling = Raw(*(self.down * cost for cost in undone))
        last = [self.keeping * cost for cost in kept]
        if not self.has_shared_states:
            return (
                Shares(*(self.entering * cost[..., 0] for cost in falling)),
                Shares(*(self.conditional * cost for cost in kept)),
            )
        lead = np.einsum("labh,lahg->labg", falling.first, self.green)
        lead *= self.entering[..., np.newaxis]

        def shares(ending: Floats, last: list[Floats]) -> Shares:
            first, second = (
                np.einsum("labh,lah->lab", cost, ending) + rest
                for cost, rest in zip(falling, last, strict=True)
            )
            follow = self.up * first[..., np.newaxis]
            return Shares(self.entering * first, self.entering * second, lead, follow)

        return shares(self.returns, [np.zeros(1)] * 2), shares(self.escapes, last)


class Shares(NamedTuple):
    """What the stays in each letter b add to a path's cost."""

    mean: Floats  # [l, a, b]
    squares: Floats  # each stay's own
    # Summed over h, lead[b] · follow[c] is the cost of a stay in b times that of a later one in c.
    lead: Floats | None = None
    follow: Floats | None = None

    def squares_by(self, weight: Floats, axes: str) -> Floats:
        """The weighted sum over a, for the total ("l"), each tip ("lab") or each pair ("lbc")."""
        own = np.einsum(f"la,lab->{axes.removesuffix('c')}", weight, self.squares)
        if axes == "lbc":
            own = own[..., np.newaxis] * np.eye(own.shape[-1])
        if self.lead is None or self.follow is None:
            return own
        lead = self.lead * weight[..., np.newaxis, np.newaxis]
        if axes == "l":
            return own + 2 * np.einsum("lah,lah->l", lead.sum(axis=2), self.follow.sum(axis=2))
        if axes == "lab":
            return own + 2 * np.einsum("labh,labh->lab", lead, self.follow)
        crossed = np.einsum("labh,lach->lbc", lead, self.follow)
        return own + crossed + crossed.swapaxes(1, 2)


def _green(flow: Floats, lost: Floats) -> Floats:
    """[l, a, h, g]: the time spent in g, from h, until hub 0 is reached or the hubs are left."""
    flow, lost, hubs = flow.copy(), lost.copy(), flow.shape[-1]
    time = np.zeros_like(flow) + np.diag(np.arange(hubs) > 0)
    for hub in range(hubs - 1, 0, -1):
        total = flow[..., hub, :hub].sum(axis=-1) + lost[..., hub]
        total[total == 0] = np.inf
        lost[..., hub] /= total
        lost[..., 1:hub] += flow[..., 1:hub, hub] * lost[..., hub, np.newaxis]
        inward = flow[..., 1:hub, hub, np.newaxis].copy()
        for table in flow, time:
            table[..., hub, :] /= total[..., np.newaxis]
            table[..., 1:hub, :] += inward * table[..., hub, np.newaxis, :]
    for hub in range(2, hubs):
        time[..., hub, :] += np.einsum("lah,lahg->lag", flow[..., hub, :hub], time[..., :hub, :])
    return time
