"""Runs on stretches of an endless template, against the theory's limit.

Each stretch is drawn afresh and simulated between margins, which count for nothing. So the
stretches' means are independent, and scatter about the limit by the luck of both template and run.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from analytic.endless.limit import DEFAULT_PRECISION, LongLimit, solve_long
from analytic.endless.setting import Endless
from analytic.endless.stretches import solve_within
from analytic.solution import Solution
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
from validation.verdict.power import COARSEST_PRECISION
from validation.verdict.wording import as_given, counted, listed, percent

# Each quantity that is tested, with the total whose exact moments tell how its runs scatter.
_TESTED = {"error": "region_errors", "time": "region_time", "visits": "visits"}
_STRETCHES, _FEWEST_STRETCHES = 100, 30
_SITES, _MOST_SITES = 2**11, 2**19  # of one stretch
# A t-test needs a mean that is nearly normal: no heavy tail, and nothing rare that counts.
_LEAST_EXPONENT, _MOST_SKEWNESS, _OFTEN = 4, 0.1, 100
_ROUNDING = 1e-9
_NO_BEARING = ("region", "guided", "max_runs")


class Stretches(NamedTuple):
    """Tables are [stretch, quantity], of the mean for each site over that stretch's runs."""

    means: Floats = np.empty((0, len(_TESTED)))
    variances: Floats = means  # exact, given the stretch's letters
    third_moments: Floats = means  # likewise
    sites: int = 0  # of each stretch
    rarest: float = 1.0  # how often the rarest letter is met afresh
    engine: str = "none"


@dataclass(frozen=True, eq=False)
class EndlessRuns(Evidence):
    limit: LongLimit
    stretches: Stretches

    option = "long"
    subject = "these stretches"

    @classmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        """For a precision or a tolerance, a first set of stretches only sizes a longer one."""
        options = dataclasses.replace(options, seed=values.seed_or_fresh(options.seed))
        generator, expected = np.random.default_rng(options.seed), Expected.of(solution, options)
        copier = solution.model, solution.template
        goal = expected.precision or (expected.tolerance or math.inf) / 2
        precision = min(DEFAULT_PRECISION, goal / 20)
        limit = solve_long(*copier, precision=precision, seed=_seed_from(generator))
        endless = Endless(*copier, _seed_from(generator))
        observed, stretches = _simulate(endless, _SITES, generator, options)
        first = cls(options, expected, observed, limit, stretches)
        caught = max(first.findings.detectable.values(), default=0.0) - (expected.tolerance or 0)
        if options.runs or caught <= goal:
            return first
        sites = 1.5 * stretches.sites * (caught / goal) ** 2
        if sites > _MOST_SITES:
            return first
        observed, stretches = _simulate(endless, math.ceil(sites), generator, options)
        return cls(options, expected, observed, limit, stretches)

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
        made = [check for check in checks if check.verdict != SKIPPED]
        detectable = {c.quantity: c.detectable for c in made if c.detectable <= COARSEST_PRECISION}
        for name in {check.quantity for check in made} - detectable.keys():
            reasons[name] = "the stretches would not notice even a doubling"
        caught = ", ".join(f"{percent(share)} in {name}" for name, share in detectable.items())
        agreement = (
            f"The endless limit fits the simulated stretches in {', '.join(detectable)}. With 90% "
            f"power they would have caught a deviation of {caught}."
        )
        doubt = None if detectable else Doubt("The stretches resolve none of the endless means.")
        if open_ := [check.quantity for check in checks if check.verdict == INCONCLUSIVE]:
            within = as_given(self.expected.tolerance or 0.0)
            doubt = Doubt(f"The stretches cannot tell whether {listed(open_)} is within {within}.")
        precision = self.expected.precision or math.inf
        if not self.options.required and max(detectable.values(), default=0.0) > precision:
            doubt = Doubt(f"The stretches resolve only {caught}. Ask for less precision.")
        untested = {name: reason for name, reason in reasons.items() if reason}
        if "free_energy" in self.options.required:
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
        if not self.stretches.sites:
            return self.limit.warning or ""
        if self.observed.shortfall:
            return f"On stretch {len(self.stretches.means) + 1}: {self.observed.shortfall}"
        if len(self.stretches.means) < _FEWEST_STRETCHES:
            return f"The endless limit takes at least {_FEWEST_STRETCHES} runs to test."
        return ""

    def _why_untested(self, name: str) -> str:
        limit, stretches, column = self.limit, self.stretches, list(_TESTED).index(name)
        if name != "error" and (limit.exponent or math.inf) <= _LEAST_EXPONENT:
            return f"its tail, with the exponent {limit.exponent:.3g}, is too heavy for a mean"
        if stretches.rarest * stretches.sites * len(stretches.means) < _OFTEN:
            return "a letter of the template is too rare"
        variance = stretches.variances[:, column].sum()
        if variance <= (_ROUNDING * getattr(limit, name)) ** 2:
            return "no run can change it"
        is_normal = abs(stretches.third_moments[:, column].sum()) <= _MOST_SKEWNESS * variance**1.5
        return "" if is_normal and getattr(limit, name) else "it rests on events that are too rare"

    def _check(self, name: str, alpha: float) -> Check:
        """Student's test on the logarithm of the mean, which is less skewed than the mean."""
        column, theory = list(_TESTED).index(name), getattr(self.limit, name)
        sample = self.stretches.means[:, column]
        mean, freedom = float(sample.mean()) or 1e-300, len(sample) - 1
        # The stretches scatter at least as much as the runs on each must.
        variance = max(sample.var(ddof=1), self.stretches.variances[:, column].mean())
        own = math.sqrt(variance / len(sample)) / (mean if sample.any() else theory)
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
        return self.stretches.engine

    @property
    def seed(self) -> int | None:
        return self.options.seed

    def pinned_options(self) -> dict[str, Any]:
        given = self.options.given()
        return {n: given.get(n) for n in ("runs", "seed", "engine", "leap_window", "budget")}

    def facts(self) -> list[str]:
        count, sites = len(self.stretches.means), self.stretches.sites
        stretches = f"{count} stretches of {sites:,} sites of the endless template"
        return [f"{counted(self.runs, 'run')} on {stretches}", f"engine {self.engine}"]

    def to_dict(self) -> dict[str, Any]:
        return {"long": self.limit.to_dict()}


def _seed_from(generator: np.random.Generator) -> int:
    return int(generator.integers(MAX_SEED, dtype=np.uint64))


def _simulate(
    endless: Endless, sites: int, generator: np.random.Generator, options: Options
) -> tuple[Observed, Stretches]:
    ignored = [name for name in _NO_BEARING if getattr(options, name)]
    notes = tuple(f"The option {name} has no bearing on the endless copy." for name in ignored)
    settled = endless.settled(sites) if endless.growth.grows else None
    if settled is None:
        return Observed(0, {}, None, notes=notes), Stretches()
    margins, sites = settled.margins, settled.solution.network.region_size
    wanted = options.runs or _STRETCHES
    count, rows, done = min(wanted, _STRETCHES), [], 0
    if options.announce:
        options.announce(f"Simulating {count} stretches of {sites:,} sites, seed {options.seed}.")
    with progress_bar("stretches", count, options.progress) as report:
        for runs in map(len, np.array_split(np.arange(wanted), count)):
            solution = solve_within(endless.model, endless.source(sites + sum(margins)), margins)
            engine = choose_engine(solution.network, options.engine, options.leap_window)
            budget = budget_or_default(options.budget, solution.network)
            job = Job(engine, runs, _seed_from(generator), budget, keep_copies=False)
            ensemble = run_job(job, options.threads, False, options.scheduler)
            if ensemble.shortfall:
                break
            rows.append(_moments(ensemble, solution))
            done += runs
            report(len(rows))
    ending: Any = {"shortfall": ensemble.shortfall, "interrupted": ensemble.interrupted}
    means, variances, thirds = np.reshape(rows, (-1, 3, len(_TESTED))).swapaxes(0, 1)
    rarest = 1.0 if endless.chain is None else endless.chain.rarest
    stretches = Stretches(means, variances, thirds, sites, rarest, ensemble.engine)
    return Observed(done, {}, None, notes=notes, **ending), stretches


def _moments(ensemble: Ensemble, solution: Solution) -> Floats:
    """One stretch's row of each of the three tables of `Stretches`."""
    network, runs = ensemble.network, ensemble.finished
    visits = ensemble.sites["visits"].to_numpy()[network.region_lengths].mean()
    totals = (ensemble.column(name).mean() for name in ("region_errors", "region_time"))
    means = [*(total / network.region_size for total in totals), visits]
    _, sd, skewness, _ = np.array([solution.moments(total) for total in _TESTED.values()]).T
    # The moments of the visits are those of all sites, margins included.
    sites = np.array([network.region_size, network.region_size, network.length])
    with np.errstate(all="ignore"):
        sd /= sites * math.sqrt(runs)
        return np.array([means, sd**2, np.where(sd > 0, skewness * sd**3 / math.sqrt(runs), 0.0)])
