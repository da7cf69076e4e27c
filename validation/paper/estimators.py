"""Each plotted quantity as simulated runs give it, beside theory for the same template."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import special

import analytic
from analytic.analyses.entropy import Information
from analytic.analyses.interior import middle_sites
from copolymer.support.values import Floats
from gillespie.ensemble import Ensemble
from validation.paper.intervals import Estimate, from_jackknife, from_moments
from validation.paper.scores import estimate_score
from validation.paper.short_templates import baseline
from validation.paper.sizes import MIDDLE
from validation.paper.theory import HIGHEST_ORDER


class Sample:
    """Finished runs and their theory. Totals cover every site, and entropies the middle ones."""

    def __init__(self, ensemble: Ensemble, solution: analytic.Solution) -> None:
        self._ensemble, self._solution = ensemble, solution
        self.copies, self._length = ensemble.copies, len(solution.template)
        self._sites = middle_sites(solution, MIDDLE)

    def per_site(self, name: str) -> Estimate:
        """A total, divided by the number of sites."""
        total = "errors" if name == "error" else name
        exact = self._solution.moments(total)
        found = from_moments(
            self._ensemble.column(total), exact.mean, exact.sd, exact.excess_kurtosis
        )
        return found.mapped(lambda x: np.maximum(x, 0) / self._length)

    def ratio(self, name: str) -> Estimate:
        """The logarithm of a total over its independent-site baseline."""
        independent = baseline(self._solution, name)
        return self.per_site(name).mapped(lambda x: np.log(x / independent))

    def velocity(self) -> Estimate:
        return self.per_site("time").mapped(np.reciprocal)

    def relative_error(self) -> Estimate:
        """To first order about the theory, because a site with no simulated error has no log."""
        solution = self._solution
        right = solution.template.codes(solution.model.template_letters)
        wrong = right[:, np.newaxis] != np.arange(len(solution.model.copy_letters))
        weights = (wrong / solution.site_error[:, np.newaxis])[:, np.newaxis] / self._length
        weights = weights * np.ones_like(solution.conditional)
        found = estimate_score(solution, self.copies, weights, 1.0)
        theory = analytic.independent_sites(solution).error.mean_log_ratio
        return found.mapped(lambda x: theory + x - 1)

    @cached_property
    def _information(self) -> Information:
        return analytic.information(self._solution, HIGHEST_ORDER, middle=MIDDLE)

    def _mean_in_middle(self, weights: Floats, theory: float) -> Estimate:
        inside = np.zeros_like(weights)
        inside[self._sites] = weights[self._sites] / len(weights[self._sites])
        return estimate_score(self._solution, self.copies, inside, theory)

    def conditional_entropy(self) -> Estimate:
        surprisal = -np.log(self._solution.conditional)
        return self._mean_in_middle(surprisal, self._information.conditional_entropy)

    def eta_therm(self) -> Estimate:
        most, excess = math.log(len(self._information.words)), self._information.excess_drive
        return self.conditional_entropy().mapped(lambda h: (most - h) / excess)

    def eta_inf(self) -> Estimate:
        """From ln[P(copy | template) / P(copy)], with P(copy) of first order."""
        found = analytic.information(self._solution, 1, middle=MIDDLE)
        pooled = found.words / found.words.sum(axis=1, keepdims=True)
        gain = np.log(self._solution.conditional / pooled)
        nats = self._mean_in_middle(gain, found.mutual_information)
        return nats.mapped(lambda x: x / found.excess_drive)

    @cached_property
    def _word_counts(self) -> Floats:
        """[run, word], for the words of the highest order that end in the middle sites."""
        letters, (start, stop) = len(self._information.words), (self._sites.start, self._sites.stop)
        words = np.zeros((len(self.copies), stop - start), dtype=int)
        for back in range(HIGHEST_ORDER, -1, -1):
            words = words * letters + self.copies[:, start - back : stop - back]
        size = self._information.words.size
        return np.array([np.bincount(row, minlength=size) for row in words], dtype=float)

    def _counted_entropy(self, order: int, counts: Floats) -> float:
        letters = len(self._information.words)
        words = counts.reshape(-1, letters**order, letters).sum(axis=0) / counts.sum()
        return float(special.entr(words).sum() - special.entr(words.sum(axis=1)).sum())

    def entropy(self, order: int) -> Estimate:
        """From the copies' words alone, with nothing taken from the theory."""
        theory = float(self._information.entropies[order])
        return from_jackknife(self._word_counts, partial(self._counted_entropy, order), theory)

    def entropy_gap(self) -> Estimate:
        def gap(counts: Floats) -> float:
            return self._counted_entropy(1, counts) - self._counted_entropy(HIGHEST_ORDER, counts)

        theory = float(self._information.entropies[1] - self._information.entropy)
        return from_jackknife(self._word_counts, gap, theory)


ESTIMATORS: dict[str, Callable[[Sample], Estimate]] = {
    "error": partial(Sample.per_site, name="error"),
    **{f"{name}_ratio": partial(Sample.ratio, name=name) for name in ("error", "time", "visits")},
    "velocity": Sample.velocity,
    "relative_error": Sample.relative_error,
    "conditional_entropy": Sample.conditional_entropy,
    "eta_therm": Sample.eta_therm,
    "eta_inf": Sample.eta_inf,
    **{f"entropy_{k}": partial(Sample.entropy, order=k) for k in range(1, HIGHEST_ORDER + 1)},
    "entropy_gap": Sample.entropy_gap,
}
