"""The entropy of the copies, what they say about the template, and what that costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from analytic.analyses.equilibrium import drive_of, excess_drive
from analytic.analyses.interior import middle_sites
from analytic.analyses.words import word_frequencies
from analytic.solution import Solution
from copolymer.model import Model
from copolymer.support import values
from copolymer.support.display import Summarised, Summary
from copolymer.support.values import Floats

MAX_ORDER = 16
# Below this, the drive above equilibrium is rounding error.
_LEAST_EXCESS = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Information(Summarised):
    """Entropies in nats for each site.

    A separated copy stores the free energy S = −h(Y|X) − Σ f · ln q, where f are the shares of its
    letters and q those of the concentrations. Making it consumes W, and produces the entropy
    σ = W + h(Y|X). The efficiencies are shares of S + σ. They are NaN unless that is positive and
    the model is `stc` or `proofreading` with separation and no site table, or one whose rates make
    every copy equally stable.

    Attributes:
        conditional_entropy: h(Y|X), the entropy of the copy given the template.
        excess_drive: S + σ, in kT. With M letters at one concentration and no fuel, it is
            `dg_pol` + ln M.
    """

    conditional_entropy: float
    _entropies: Floats
    _words: Floats
    excess_drive: float
    _mixing: float  # −Σ f · ln q

    @property
    def entropies(self) -> Floats:
        """h(Y) at each Markov order from 0 up."""
        return self._entropies.copy()

    @property
    def words(self) -> Floats:
        """The frequencies of the words behind the highest order, with an axis for each letter."""
        return self._words.copy()

    @property
    def entropy(self) -> float:
        """h(Y) at the highest order."""
        return float(self.entropies[-1])

    @property
    def mutual_information(self) -> float:
        """h(Y) − h(Y|X)."""
        return self.entropy - self.conditional_entropy

    @property
    def thermodynamic_efficiency(self) -> float:
        """S / (S + σ). With one concentration and no fuel, it is the paper's equation 24."""
        return self._per_drive(self._mixing - self.conditional_entropy)

    @property
    def information_efficiency(self) -> float:
        """(h(Y) − h(Y|X)) / (S + σ). At the capacity, this is η_Inf (equation 26)."""
        return self._per_drive(self.mutual_information)

    def _per_drive(self, nats: float) -> float:
        return nats / self.excess_drive if self.excess_drive > _LEAST_EXCESS else math.nan

    def _summary(self) -> Summary:
        rows = {
            "h(Y|X)": self.conditional_entropy,
            f"h(Y) at order {len(self.entropies) - 1}": self.entropy,
            "mutual information": self.mutual_information,
            "thermodynamic efficiency": self.thermodynamic_efficiency,
            "information efficiency": self.information_efficiency,
        }
        shown = [(name, "not defined" if math.isnan(x) else f"{x:.6g}") for name, x in rows.items()]
        return Summary("Information, in nats for each site", shown)


def information(solution: Solution, order: int = 1, *, middle: float = 1.0) -> Information:
    """h(Y|X), and h(Y) at Markov orders up to `order`.

    h(Y|X) is exact for this template (the paper's equation 22). h(Y) pools the sites, which stands
    for an average over templates like this one (equations 25 and G2). It reads low unless there are
    far more sites than words, a word being `order` + 1 consecutive letters of the copy.

    Args:
        solution: The theory of one model on one template.
        order: The number of earlier letters that h(Y) takes into account, at most 16.
        middle: The central share of the solution's region that the entropies cover.
    """
    sites = middle_sites(solution, middle)
    order = values.whole_number("order", order, 0, MAX_ORDER)
    words = shorter = word_frequencies(solution, order, sites)
    entropies = np.empty(order + 1)
    for k in range(order, -1, -1):
        contexts = shorter.sum(axis=-1, keepdims=True)
        entropies[k] = -(shorter * _log(shorter / np.where(contexts > 0, contexts, 1.0))).sum()
        shorter = shorter.sum(axis=0)
    conditional = _conditional_entropy(solution, sites)
    return Information(conditional, entropies + 0.0, words, *_supply(solution, sites))


def _supply(solution: Solution, sites: slice) -> tuple[float, float]:
    """S + σ, and −Σ f · ln q."""
    model = solution.model
    excess = excess_drive(model)
    if math.isfinite(excess) or model.varies_by_site or not _separates(model):
        return excess, math.log(len(model.copy_letters))
    free = np.broadcast_to(model.concentration, model.description.pair)
    codes, count = solution.network.template_codes[sites], sites.stop - sites.start
    log_shares = _log(free / np.maximum(free.sum(axis=1, keepdims=True), 1e-300))
    mixing = -float((solution.site_distribution[sites] * log_shares[codes]).sum()) / count
    if model.mechanism == "stc" and math.isfinite(drive_of(model)):
        # W is the drive that the letters' own concentrations give, so their shares cancel.
        supply = np.log(free.sum(axis=1)[codes].clip(1e-300) / free.mean()).mean()
        return drive_of(model) + float(supply), mixing
    within = Solution(model, solution.template, (sites.start + 1, sites.stop))
    return within.region_free_energy / count + mixing, mixing


def _separates(model: Model) -> bool:
    return model.mechanism == "stc" or (model.mechanism == "proofreading" and model.separation)


def _conditional_entropy(solution: Solution, sites: slice) -> float:
    steps = solution.conditional[sites]
    # Site 0 has the same row for every previous letter, so any weights serve there.
    previous = np.roll(solution.site_distribution, 1, axis=0)[sites]
    return 0.0 - float(np.einsum("la,lab,lab->", previous, steps, _log(steps))) / len(steps)


def _log(chances: Floats) -> Floats:
    """0 for a chance of 0, whose term vanishes."""
    return np.log(np.where(chances > 0, chances, 1.0))
