"""The transform of the time from first reaching one length A to first reaching another, B.

The copy may shrink below A on the way, so all of it matters, and not only its tip. On first
reaching A it is a Markov chain: the released copy of a template that ends there. Let π_l be its
distribution at site l, and P_l the chance of a letter given the one before. Let g_l(b) be the
transform of the time to B from its first l letters, times the chance that they end in b. Then
    g_l(b) = Σ_a P_l(b|a) · (π_{l−1}(a) · Q_l(a,b) + D_l(a,b) · g_{l−1}(a)),
where Q and D are the chances, before the killing, of reaching B with that last monomer kept and of
losing it first. With shared states, it can be lost into any hub, so g has an entry for each.
"""

import numpy as np

from analytic.solver.coarse_graining import GROW, RETURN, SHRINK
from analytic.solver.killing import killed_at
from analytic.solver.passes import Passes
from analytic.solver.recipes import Indices
from analytic.solver.shared_states import Hubs, doom, leaving_hub, weigh
from analytic.solver.shortening import shortened
from analytic.solver.tip_states import conditionals
from analytic.solver.wide import Numbers, leaving_rate, to_float
from copolymer.rates.network import Network
from copolymer.support.compiling import kernel, subroutine
from copolymer.support.values import Floats


class Passage:
    def __init__(self, network: Network, start: int, end: int) -> None:
        self.network, self._start = shortened(network, end), start
        if start > network.primer:
            arrival = Passes(shortened(network, start))
            self._copy = arrival.profile.distribution, conditionals(arrival)

    def transform(self, nodes: Numbers) -> Numbers:
        network, found = self.network, []
        for killed in killed_at(network, nodes):
            *_, ((first, rows, _), (petals, tips)) = killed.pieces
            onward = np.zeros((2, network.letters), complex)
            onward[network.primer % 2, network.start_tip[1]] = killed.finishing
            if self._start >= first:
                ahead = killed.hubs, killed.escape, killed.rate, killed.lingering
                from_hub = np.zeros(network.first_transitory - 1, complex)
                climbed = rows[: self._start + 1 - first]
                distribution, conditional = self._copy
                _climb(
                    first,
                    climbed,
                    petals,
                    tips,
                    *ahead,
                    distribution,
                    conditional,
                    onward,
                    from_hub,
                )
            found.append(onward[self._start % 2].sum())
        return np.array(found)


@kernel
def _climb(
    first: int,
    rows: Indices,
    petals: Numbers,
    tips: Numbers,
    hubs: Hubs | None,
    escape: Numbers,
    killing: complex,
    lingering: Numbers,
    distribution: Floats,
    conditional: Floats,
    onward: Numbers,
    from_hub: Numbers,
) -> None:
    """Carry g up the template, in `onward[l % 2]`. `from_hub` is scratch."""
    _, previous, letters, _ = petals.shape
    for place in range(len(rows)):
        length, row = first + place, rows[place]
        side = length & 1
        for b in range(letters):
            onward[side, b] = 0.0
        for a in range(letters):
            chance, from_hub[0] = distribution[length - 1, a], onward[1 - side, a]
            if chance == 0:
                continue
            own, tip = petals[row, min(a, previous - 1)], tips[row, min(a, previous - 1)]
            if hubs is not None:
                weigh(hubs, length - 1, a, own, tip, escape, killing, lingering)
                _from_shared(hubs, length, own, escape, killing, lingering, chance, from_hub)
            for b in range(letters):
                petal, ahead = own[b], (escape[length, b, 0], escape[length, b, 1].real)
                doomed = doom(petal, killing, lingering, length, b)
                leaving, k = leaving_rate(ahead, petal[SHRINK] + doomed)
                ways = chance * to_float(ahead[0], ahead[1] - k)
                for hub in range(len(from_hub)):
                    ways += petal[SHRINK if hubs is None else RETURN + 2 * hub] * from_hub[hub]
                onward[side, b] += conditional[length, a, b] * ways / leaving


@subroutine
def _from_shared(
    hubs: Hubs,
    length: int,
    petals: Numbers,
    escape: Numbers,
    killing: complex,
    lingering: Numbers,
    chance: float,
    from_hub: Numbers,
) -> None:
    """Fill g for the shared states from that of hub 0, by the elimination that `weigh` left."""
    count, flow = len(from_hub), hubs.flow
    for hub in range(1, count):
        from_hub[hub] = 0.0
        for b in range(len(petals)):
            ahead = escape[length, b, 0], escape[length, b, 1].real
            doomed = doom(petals[b], killing, lingering, length, b)
            leaving, k = leaving_rate(ahead, petals[b, SHRINK] + doomed)
            lasting = to_float(ahead[0] / leaving, ahead[1] - k)
            from_hub[hub] += chance * petals[b, GROW + 2 * hub] * lasting
    for hub in range(count - 1, 1, -1):
        k = leaving_hub(hubs, hub)[1]
        for source in range(1, hub):
            from_hub[source] += to_float(flow[source, hub] * from_hub[hub], -k)
    for hub in range(1, count):
        for other in range(hub):
            from_hub[hub] += flow[hub, other] * from_hub[other]
        leaving, k = leaving_hub(hubs, hub)
        from_hub[hub] = to_float(from_hub[hub] / leaving, -k)
