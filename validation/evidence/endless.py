"""Runs on stretches of an endless template, against the theory's limit.

Each stretch is drawn afresh and simulated between margins, which count for nothing. So the
stretches' means are independent, and scatter about the limit by the luck of both template and run.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from analytic.endless.limit import LongLimit, solve_long
from analytic.endless.setting import Endless
from analytic.endless.stretches import Settled, laid_out
from analytic.solution import Solution
from copolymer.rates.network import build_network
from copolymer.support import values
from copolymer.support.limits import MAX_SEED
from copolymer.support.progress import progress_bar
from copolymer.support.values import Floats
from gillespie.engines.choice import budget_or_default, choose_engine
from gillespie.ensemble import Ensemble
from gillespie.parallel.job import Job
from gillespie.simulation import run_job
from validation.checks import AGREE, DISAGREE, INCONCLUSIVE, SKIPPED, Check
from validation.checks.inputs import Expected, Observed
from validation.checks.results import Z_90
from validation.verdict.findings import Doubt, Evidence, Findings
from validation.verdict.options import Options
from validation.verdict.wording import as_given, counted, listed, percent

_TESTED = ("error", "time", "visits")
_STRETCHES, _FEWEST_STRETCHES, _SITES = 100, 30, 2**11
# A t-test needs a mean that is nearly normal: no heavy tail, and no count of rare events.
_LEAST_EXPONENT, _FEWEST_EVENTS = 4, 1000
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class EndlessRuns(Evidence):
    """`means` is [stretch, quantity], each over `sites` sites of all that stretch's runs."""

    limit: LongLimit
    means: Floats
    sites: int = 0
    engine_name: str = "none"

    option = "long"
    subject = "these stretches"

    @classmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        options = dataclasses.replace(options, seed=values.seed_or_fresh(options.seed))
        seeds = np.random.default_rng(options.seed).integers(MAX_SEED, size=3, dtype=np.uint64)
        for_theory, for_stretches, for_runs = seeds.tolist()
        model, template = solution.model, solution.template
        limit = solve_long(model, template, seed=for_theory)
        expected, wanted = Expected.of(solution, options), options.runs or _STRETCHES
        endless = Endless(model, template, for_stretches)
        settled = endless.settled(_SITES) if limit.grows else None
        if settled is None:
            return cls(options, expected, Observed(0, {}, None), limit, np.empty((0, 3)))
        count = min(wanted, _STRETCHES)
        if options.announce:
            options.announce(f"Simulating {count} stretches, seed {options.seed}.")
        means, done = [], 0
        with progress_bar("stretches", count, options.progress) as report:
            for place, runs in enumerate(map(len, np.array_split(np.arange(wanted), count))):
                ensemble = _simulate(endless, settled, runs, (for_runs + place) % MAX_SEED, options)
                if ensemble.shortfall:
                    break
                means.append(_means(ensemble))
                done += runs
                report(len(means))
        ending: Any = {"shortfall": ensemble.shortfall, "interrupted": ensemble.interrupted}
        notes = ("The region has no bearing on the endless copy.",) if options.region else ()
        observed = Observed(done, {}, None, notes=notes, **ending)
        sites = ensemble.network.region_size
        return cls(options, expected, observed, limit, np.array(means), sites, ensemble.engine)

    def examine(self) -> Findings:
        if words := self._why_unfit():
            return Findings(doubt=Doubt(words))
        reasons = {name: self._why_untested(name) for name in _TESTED}
        alpha = self.options.alpha / max(list(reasons.values()).count(""), 1)
        checks = tuple(
            Check(f"endless {name}", SKIPPED, reason, title=f"endless {name}")
            if reason
            else self._check(name, alpha)
            for name, reason in reasons.items()
        )
        detectable = {c.quantity: c.detectable for c in checks if c.verdict != SKIPPED}
        caught = ", ".join(f"{percent(share)} in {name}" for name, share in detectable.items())
        agreement = (
            "The endless limit fits the simulated stretches. With 90% power they would have "
            f"caught a deviation of {caught}."
        )
        doubt = None
        if open_ := [check.quantity for check in checks if check.verdict == INCONCLUSIVE]:
            within = as_given(self.expected.tolerance or 0.0)
            doubt = Doubt(f"The stretches cannot tell whether {listed(open_)} is within {within}.")
        untested = {name: reason for name, reason in reasons.items() if reason}
        untested["free_energy"] = "a run gives it only for the whole template"
        if self.limit.exponent is not None:
            untested["exponent"] = "it shows only in far longer copies"
        for name in self.options.required:
            share = detectable.get("time" if name == "velocity" else name, math.inf)
            if share > (self.expected.precision or 1.0):
                untested.setdefault(name, "the stretches do not resolve it")
        return Findings(checks, agreement, doubt=doubt, detectable=detectable, untested=untested)

    def _why_unfit(self) -> str:
        if not self.limit.grows:
            return "The endless copy does not grow, so it has no means to test."
        if not self.sites:
            return self.limit.warning or ""
        if self.observed.shortfall:
            return f"On stretch {len(self.means) + 1}: {self.observed.shortfall}"
        if len(self.means) < _FEWEST_STRETCHES:
            return f"The endless limit takes at least {_FEWEST_STRETCHES} runs to test."
        return ""

    def _why_untested(self, name: str) -> str:
        limit, sites = self.limit, self.runs * self.sites
        if name != "error" and (limit.exponent or math.inf) <= _LEAST_EXPONENT:
            return f"its tail, with the exponent {limit.exponent:.3g}, is too heavy for a mean"
        events = {"error": min(limit.error, 1 - limit.error), "visits": (limit.visits - 1) / 2}
        if events.get(name, math.inf) * sites < _FEWEST_EVENTS:
            return "what it counts is too rare"
        return ""

    def _check(self, name: str, alpha: float) -> Check:
        """Student's test on the logarithm of the mean, which is less skewed than the mean."""
        sample, theory = self.means[:, _TESTED.index(name)], getattr(self.limit, name)
        mean, freedom = float(sample.mean()) or 1e-300, len(sample) - 1
        own = float(sample.std(ddof=1)) / mean / math.sqrt(len(sample))
        noise = math.hypot(own, getattr(self.limit, f"{name}_se") / theory, _ROUNDING)
        reach = -float(special.stdtrit(freedom, alpha / 2)) * noise
        low, high = mean * math.exp(-reach), mean * math.exp(reach)
        margin = self.expected.tolerance or 0.0
        least, most = theory * (1 - margin), theory * (1 + margin)
        score = math.log(mean / min(max(mean, least), most)) / noise
        p_value = 2 * float(special.stdtr(freedom, -abs(score)))
        is_open = margin > 0 and (low < least or high > most)
        detectable = margin + math.expm1(reach + Z_90 * noise)
        return Check(
            f"endless {name}",
            DISAGREE if p_value <= alpha else INCONCLUSIVE if is_open else AGREE,
            "t-test over stretches",
            theory=theory,
            simulation=mean,
            low=low,
            high=high,
            standard_errors=score,
            p_value=p_value,
            alpha=alpha,
            cells=1,
            title=f"endless {name}",
            quantity=name,
            margin=margin,
            noise=noise * mean,
            detectable=detectable,
            coarsest=detectable,
        )

    @property
    def engine(self) -> str:
        return self.engine_name

    @property
    def seed(self) -> int | None:
        return self.options.seed

    def pinned_options(self) -> dict[str, Any]:
        given = self.options.given()
        return {n: given.get(n) for n in ("runs", "seed", "engine", "leap_window", "budget")}

    def facts(self) -> list[str]:
        stretches = f"{len(self.means)} stretches of {self.sites:,} sites of the endless template"
        return [f"{counted(self.runs, 'run')} on {stretches}", f"engine {self.engine}"]

    def to_dict(self) -> dict[str, Any]:
        return {"long": self.limit.to_dict()}


def _simulate(endless: Endless, like: Settled, runs: int, seed: int, options: Options) -> Ensemble:
    stretch = endless.source(like.solution.network.region_size + sum(like.margins))
    network = build_network(*laid_out(endless.model, stretch), like.margins.region(stretch))
    engine = choose_engine(network, options.engine, options.leap_window)
    job = Job(engine, runs, seed, budget_or_default(options.budget, network), keep_copies=False)
    return run_job(job, options.threads, False, options.scheduler)


def _means(ensemble: Ensemble) -> list[float]:
    network = ensemble.network
    visits = ensemble.sites["visits"].to_numpy()[network.region_lengths].mean()
    totals = (ensemble.column(name).mean() for name in ("region_errors", "region_time"))
    return [*(total / network.region_size for total in totals), visits]
