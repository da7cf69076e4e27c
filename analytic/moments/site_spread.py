"""Exact variances of the time and visits at each length, and of the visits to each tip state.

Given the times U(a) at one length, the excursions to the next are Poisson, and the released copy
adds its last path. So the covariance of U with itself, and with the copy's letter, can be carried
forward, and any sum over stays follows from the law of total variance.
"""

from typing import NamedTuple

import numpy as np

from analytic.moments.excursions import Paths, Raw
from analytic.solver.passes import Passes
from analytic.solver.tip_states import TipStates
from copolymer.support.compiling import kernel
from copolymer.support.values import Floats

_CELLS_AT_ONCE = 2**14  # so that the many intermediate tables stay in the cache
_FEWEST_LENGTHS = 16


class SiteVariances(NamedTuple):
    time: Floats  # [length]
    visits: Floats
    tip_visits: Floats  # [length, a, b]


def site_variances(passes: Passes, tips: TipStates) -> SiteVariances:
    lengths, letters = passes.network.length + 1, passes.network.letters
    found = SiteVariances(np.zeros(lengths), np.zeros(lengths), np.zeros_like(tips.stay[:-1]))
    stride = max(_CELLS_AT_ONCE // (letters * passes.hub_count) ** 2, _FEWEST_LENGTHS)
    inherited = np.zeros((2, letters, letters))
    for start in range(passes.network.primer, lengths, stride):
        # A stay's cost depends on the petals ahead, so each block looks one length further.
        stop = min(start + stride, lengths)
        block = np.arange(start, stop + 1)
        some = TipStates._make(table[start : stop + 1] for table in tips)
        with np.errstate(all="ignore"):
            paths = Paths(passes, some, block)
            spread = _Spread(some, paths, passes.profile.occupancy[block - 1], inherited)
            times, visits = _times_of_a_stay(paths, some), _visits_of_a_stay(paths, some)
            found.time[start:stop] = spread.of_sum(*times)[:-1]
            found.visits[start:stop] = spread.of_sum(*visits)[:-1]
            found.tip_visits[start:stop] = spread.of_each(*visits)[:-1]
        inherited = np.stack([spread.with_itself[-1], spread.with_letter[-1]])
    return found


class _Share(NamedTuple):
    """What one stay contributes."""

    mean: Floats
    variance: Floats

    def plus(self, cost: Raw) -> "_Share":
        return _Share(self.mean + cost.first, self.variance + (cost.second - cost.first**2))

    def raw(self, origin: Floats | float = 0.0) -> Raw:
        return Raw(self.mean - origin, self.variance + (self.mean - origin) ** 2)

    def for_each_hub(self) -> "_Share":
        return _Share(self.mean[..., np.newaxis], self.variance[..., np.newaxis])


def _during_a_stay(rate: Raw, tips: TipStates) -> _Share:
    """Of a Poisson process with these rates of cost, over an exponential time."""
    mean = rate.first * tips.stay
    return _Share(mean, mean**2 + rate.second * tips.stay)


def _ahead(cost: Raw) -> Raw:
    """A cost of the paths out of each copy, by the copy's own tip state."""
    return Raw(*(np.roll(part, -1, axis=0)[:, np.newaxis] for part in cost))


def _times_of_a_stay(paths: Paths, tips: TipStates) -> tuple[_Share, _Share]:
    """For a stay that ends in removal, into each hub, and for the one in the released copy."""
    home, up, down, across = paths.durations
    moves = (
        own + np.einsum("labh,labg->lahg", paths.up * adding, paths.down)
        for own, adding in zip(across, up, strict=True)
    )
    excursions, last = map(_ahead, paths.in_hubs(Raw(*moves), up))
    stay = _during_a_stay(Raw(*map(np.add, home, excursions)), tips)
    return stay.for_each_hub().plus(down), stay.plus(last)


def _visits_of_a_stay(paths: Paths, tips: TipStates) -> tuple[_Share, _Share]:
    returns = np.einsum("labh,labg->lahg", paths.up, paths.down)
    excursions, last = map(_ahead, paths.in_hubs(Raw(returns, returns), None))
    mean, variance = _during_a_stay(excursions, tips)
    stay = _Share(1 + mean, variance)
    return stay.for_each_hub(), stay.plus(last)


class _Spread:
    """For each length, `occupancy` is E[U(a)] at the length below, and `chance` that of a there.

    So too `with_itself` is Cov(U(a), U(a')), and `with_letter` Cov(U(a), [the copy has a']). The
    first length's two are `inherited`.
    """

    def __init__(self, tips: TipStates, paths: Paths, occupancy: Floats, inherited: Floats) -> None:
        self.tips, self.paths, self.occupancy = tips, paths, occupancy
        self.chance = np.einsum("lab->la", tips.in_copy)
        stay = _Share(tips.stay, tips.stay**2)
        excursions, last = paths.in_stays(stay.for_each_hub().raw(), stay.raw())
        mean = np.einsum("la,lab->lb", self.chance, last.mean)[..., np.newaxis]
        itself = excursions.squares_by(occupancy, "lbc") + last.squares_by(self.chance, "lbc")
        itself -= mean * mean.swapaxes(1, 2)
        letter = -mean * np.einsum("lab->lb", tips.in_copy)[:, np.newaxis]
        np.einsum("lbb->lb", letter)[:] += np.einsum("lab,lab->lb", tips.in_copy, tips.stay)
        if last.lead is not None:
            lasting = paths.up * (self.chance[..., np.newaxis] * paths.keeping)[..., np.newaxis]
            letter += np.einsum("labh,lach->lbc", last.lead, lasting)
        self.with_itself = np.concatenate([inherited[:1], itself[:-1]])
        self.with_letter = np.concatenate([inherited[1:], letter[:-1]])
        tables = excursions.mean, last.mean, tips.conditional, self.with_itself, self.with_letter
        _carry_forward(*tables)

    def of_sum(self, undone: _Share, kept: _Share) -> Floats:
        # Every run has one kept stay, so its mean can be taken off before anything is squared.
        average = np.einsum("lab,lab->l", self.tips.in_copy, kept.mean).reshape(-1, 1, 1)
        excursions, last = self.paths.in_stays(undone.raw(), kept.raw(average))
        per_time, per_letter = (np.einsum("lab->la", part.mean) for part in (excursions, last))
        variance = excursions.squares_by(self.occupancy, "l") + last.squares_by(self.chance, "l")
        variance -= np.einsum("la,la->l", self.chance, per_letter) ** 2
        variance += np.einsum("la,lab,lb->l", per_time, self.with_itself, per_time)
        variance += 2 * np.einsum("la,lab,lb->l", per_time, self.with_letter, per_letter)
        return np.maximum(variance, 0.0)

    def of_each(self, undone: _Share, kept: _Share) -> Floats:
        # The square of the kept stay's mean is left out here, since most of it would cancel.
        excursions, last = self.paths.in_stays(undone.raw(), Raw(kept.mean, kept.variance))
        in_copy = self.tips.in_copy
        itself, letter = (
            np.einsum("laa->la", table)[..., np.newaxis]
            for table in (self.with_itself, self.with_letter)
        )
        variance = last.squares_by(self.chance, "lab")
        variance += in_copy * (1 - in_copy) * kept.mean**2
        if self.paths.has_shared_states:
            nothing = np.zeros_like(in_copy)
            lost = self.paths.in_stays(undone.raw(), Raw(nothing, nothing))[1].mean
            lost *= self.chance[..., np.newaxis]
            variance -= lost * (lost + 2 * in_copy * kept.mean)
        variance += excursions.squares_by(self.occupancy, "lab")
        variance += excursions.mean * (excursions.mean * itself + 2 * letter * last.mean)
        return np.maximum(variance, 0.0)


@kernel
def _carry_forward(
    per_time: Floats,
    per_letter: Floats,
    conditional: Floats,
    with_itself: Floats,
    with_letter: Floats,
) -> None:
    """To each length's own covariances, add what it inherits from the length below."""
    lengths, letters, _ = conditional.shape
    for length in range(lengths - 1):
        for b in range(letters):
            for other in range(letters):
                through_time = through_letter = 0.0
                for a in range(letters):
                    through_time += per_time[length, a, b] * with_itself[length, a, other]
                    through_letter += per_time[length, a, b] * with_letter[length, a, other]
                for c in range(letters):
                    crossed = through_letter * per_letter[length, other, c]
                    both = through_time * per_time[length, other, c] + crossed
                    with_itself[length + 1, b, c] += both
                    with_itself[length + 1, c, b] += crossed
                    with_letter[length + 1, b, c] += through_letter * conditional[length, other, c]
