"""The solver against linear algebra on the full generator."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import analytic
import copolymer
from analytic.moments import site_spread
from analytic.solver import passes, sections
from benchmarks.full_chain import FullChain
from copolymer import Template, parameters
from tests.petals import random_copier, random_petal


class Generator:
    def __init__(self, model, template):
        self.chain = chain = FullChain(model, template)
        self.live = live = ~chain.released
        self.rates = chain.rates()[live]
        self.leaving = np.diag(self.rates.sum(axis=1)) - self.rates[:, live]
        self.green = np.linalg.inv(self.leaving)
        self.arrives = chain.length[live, None] != chain.length
        self.ends = self.green[0] @ self.rates * chain.released

    def moments(self, per_time=0.0, per_jump=0.0, count=2, priced=None):
        """Raw moments 1…count of a total that grows with time in a node, and with each jump.

        `priced` lists (rates, cost), for jumps that join the same two nodes at different costs.
        """
        raw = [np.ones(len(self.live))]
        for n in range(1, count + 1):
            source = n * per_time * raw[n - 1][self.live]
            for k in range(1, n + 1):
                for rates, cost in priced or [(self.rates, per_jump)]:
                    source = source + math.comb(n, k) * (rates * cost**k) @ raw[n - k]
            raw.append(np.zeros(len(self.live)))
            raw[n][self.live] = self.green @ source
        return [moment[0] for moment in raw[1:]]


def close(found, exact):
    np.testing.assert_allclose(found, exact, rtol=1e-10, atol=1e-13)


def same_spread(mean, sd, raw):
    """Raw moments are compared, since brute force loses digits in taking the mean off."""
    close([mean, sd**2 + mean**2], raw)


def same_moments(found, raw):
    mean, sd, skewness, kurtosis = found
    third, fourth = (skewness * sd**3, kurtosis * sd**4) if sd > 1e-6 else (0, 0)
    close(
        [
            mean,
            sd**2 + mean**2,
            third + 3 * sd**2 * mean + mean**3,
            fourth + 4 * third * mean + 3 * sd**4 + 6 * sd**2 * mean**2 + mean**4,
        ],
        raw,
    )


def check_totals(theory, full):
    chain, (first, last) = full.chain, theory.network.region
    wrong = ~theory.model.right
    in_region = [wrong[chain.codes[: len(c)], c][first - 1 : last].sum() for _, c in chain.nodes]
    region_lengths = (first - 1 <= chain.length) & (chain.length < last)
    costs = {
        "time": (1.0, 0.0),
        "events": (0.0, 1.0),
        # The release stands in for the visit at the start.
        "visits": (0.0, 1.0 * (full.arrives | chain.released)),
        "errors": (0.0, chain.errors * chain.released),
        "region_time": (1.0 * region_lengths[full.live], 0.0),
        "region_errors": (0.0, in_region * chain.released),
    }
    for name, cost in costs.items():
        same_moments(theory.moments(name), full.moments(*cost, count=4))
    for name in "time", "events", "visits":
        close(getattr(theory, name), theory.moments(name).mean)
    close(theory.log_time, math.log(theory.time))
    close(theory.error * (last - first + 1), theory.moments("region_errors").mean)
    duration = theory.moments("region_time" if theory.network.has_region else "time").mean
    close(theory.velocity, (last - first + 1) / duration)
    for name in costs.keys() - {"time"}:
        mean, sd, *_ = theory.moments(name)
        if sd > 1e-4:
            covariance = theory.correlation("time", name) * theory.time_sd * sd
            together = math.sqrt(theory.time_sd**2 + sd**2 + 2 * covariance)
            raw = full.moments(1 + costs[name][0], costs[name][1])
            same_spread(theory.time + mean, together, raw)

    completed = [s.stage in ("end", *theory.model.shared_states) for s, _ in chain.nodes]
    close(theory.coarse_time, full.green[0] @ np.array(completed)[full.live])
    killed = np.linalg.inv(full.leaving + 0.7 * np.eye(len(full.leaving)))
    close(theory.laplace(0.7), killed[0] @ full.rates @ chain.released)


def check_copies(theory, full):
    chain, length, (first, last) = full.chain, len(theory.template), theory.network.region
    close(theory.mismatch_pmf, np.bincount(chain.errors.astype(int), full.ends, length + 1))
    conditional, distribution = theory.conditional, np.zeros_like(theory.site_distribution)
    for end in np.flatnonzero(chain.released):
        copy = chain.nodes[end][1]
        close(conditional[range(length), (0, *copy[:-1]), copy].prod(), full.ends[end])
        distribution[range(length), copy] += full.ends[end]
    close(theory.site_distribution, distribution)
    close(theory.site_error, (distribution * ~theory.model.right[chain.codes]).sum(axis=1))
    symbols = np.array(list(theory.template.symbols))[first - 1 : last]
    for row in theory.spectrum.itertuples():
        letter = theory.model.copy_letters.index(row.copy_letter)
        chances = distribution[first - 1 : last][symbols == row.template_letter, letter]
        close([row.sites, row.rate], [len(chances), chances.mean()])


def check_places(theory, full):
    chain, primer = full.chain, theory.model.primer
    for site in theory.sites.itertuples():
        here = chain.length == site.length
        same_spread(site.time, site.time_sd, full.moments(per_time=1.0 * here[full.live]))
        raw = full.moments(per_jump=1.0 * (full.arrives & here))
        same_spread(site.visits - (site.length == primer), site.visits_sd, raw)
    letters = len(theory.model.copy_letters)
    endings = np.array([(0, 0, *copy)[-2:] for _, copy in chain.nodes]) @ [letters, 1]
    for tip in theory.tips.itertuples():
        codes = [theory.model.copy_letters.index(x) if x == x else 0 for x in tip[2:4]]
        here = (chain.length == tip.length) & (endings == codes[0] * letters + codes[1])
        raw = full.moments(per_jump=1.0 * (full.arrives & here))
        same_spread(tip.visits - here[0], tip.visits_sd, raw)
        if tip.visits:
            close(tip.visits * tip.waiting_time, full.green[0] @ here[full.live])
    close(theory.tips.groupby("length")["in_copy"].sum(), 1)


def check(model, template, region=None):
    theory, full = analytic.solve(model, template, region), Generator(model, template)
    for part in check_totals, check_copies, check_places:
        part(theory, full)
    return theory, full


def some_region(seed, model, template):
    generator = np.random.default_rng(seed)
    ends = sorted(generator.integers(model.primer, len(template), size=2) + 1)
    return ends if generator.random() < 0.7 else None


@given(st.integers(0, 2**32))
def test_random_petals(seed):
    check(*random_petal(seed))


@pytest.mark.parametrize("seed", range(60))
def test_random_copiers(seed, monkeypatch):
    if seed % 3 == 0:  # as on a long template, where sections are short and few are kept
        monkeypatch.setattr(sections, "_PETALS_AT_ONCE", 1 + seed % 4)
        monkeypatch.setattr(passes, "_MOST_BYTES_KEPT", 1)
        monkeypatch.setattr(site_spread, "_CELLS_AT_ONCE", 1)
        monkeypatch.setattr(site_spread, "_FEWEST_LENGTHS", 1 + seed % 2)
    model, template = random_copier(seed)
    theory, _ = check(model, template, some_region(seed, model, template))
    coarse = analytic.solve(analytic.coarse_grain(model), template, theory.region)
    close(coarse.conditional, theory.conditional)
    close(coarse.tip_visits, theory.tip_visits)
    close([coarse.time, coarse.error], [theory.coarse_time, theory.error])


@pytest.mark.parametrize("seed", range(100, 125))
def test_steps_and_free_energy(seed):
    """Doubling one reaction's rate shows which jumps are its own."""
    model, template = random_copier(seed, longest=3)
    model = parameters.as_custom(model)
    region = some_region(seed, model, template)
    theory, full = analytic.solve(model, template, region), Generator(model, template)
    states = [state for state, _ in full.chain.nodes]
    own = {}
    for row in theory.steps.itertuples():
        name = (
            "first_step" if row.step not in [s.name for s in model.steps] else f"steps.{row.step}"
        )
        if row.step == "release":
            close([row.count, row.count_sd**2], [1, 0])
            continue
        doubled = parameters.changed(model, {f"{name}.{row.direction}*": 2})
        rates = (FullChain(doubled, template).rates()[full.live] - full.rates) * full.live
        own[row.step, row.direction] = rates = np.where(rates > 1e-9, rates, 0.0)
        same_spread(row.count, row.count_sd, full.moments(priced=[(rates, 1.0)]))
        close(theory.mean_count(row.Index), full.moments(priced=[(rates, 1.0)])[0])
        same_moments(theory.moments(row.Index), full.moments(priced=[(rates, 1.0)], count=4))

    priced, sources = [], np.flatnonzero(full.live)
    for (step, direction), rates in own.items():
        back = own[step, "forward" if direction == "backward" else "backward"]
        reverse = {(states[j], states[sources[i]]): back[i, j] for i, j in np.argwhere(back)}
        energy = np.zeros_like(rates)
        for i, j in np.argwhere(rates):
            if (states[sources[i]], states[j]) not in reverse:
                assert theory.free_energy == math.inf
                return
            energy[i, j] = math.log(rates[i, j] / reverse[states[sources[i]], states[j]])
        priced.append((rates, energy))
    mean, sd, *_ = theory.moments("free_energy")
    same_spread(mean, sd, full.moments(priced=priced))
    assert theory.free_energy == mean

    # A jump belongs to the site whose petal holds it: the longer copy's, or else the next one.
    settled = np.array(
        [len(s.copy) - (s.stage not in ("end", *model.shared_states)) for s in states]
    )
    site, (first, last) = np.minimum.outer(settled[full.live], settled) + 1, theory.network.region
    priced = [(rates, energy * (first <= site) * (site <= last)) for rates, energy in priced]
    mean, sd, *_ = theory.moments("region_free_energy")
    same_spread(mean, sd, full.moments(priced=priced))
    close(theory.region_free_energy, mean)
    if sd > 1e-4:
        spent = theory.moments("region_time")
        covariance = theory.correlation("region_time", "region_free_energy") * spent.sd * sd
        lengths = full.chain.length[full.live]
        raw = full.moments(1.0 * (first - 1 <= lengths) * (lengths < last), priced=priced)
        same_spread(spent.mean + mean, math.sqrt(spent.sd**2 + sd**2 + 2 * covariance), raw)


def test_a_letter_that_cannot_be_extended_must_be_removed():
    forward = np.ones((2, 2, 2, 2))
    forward[0, 1] = forward[1, 0] = 0
    theory, _ = check(copolymer.one_step(forward, 0.5), Template("1221"))
    assert theory.site_error[:3].tolist() == [0, 0, 0]
