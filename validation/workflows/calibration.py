"""Measures how often a verdict is wrong, by repeating a validation with fresh seeds."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scipy import special

import analytic
import gillespie
from copolymer.support import values
from copolymer.support.errors import InputError
from copolymer.support.limits import MAX_SEED
from copolymer.support.progress import progress_bar
from gillespie.engines.choice import choose_engine
from gillespie.parallel.batches import Runner
from gillespie.parallel.pools import ShouldStop
from gillespie.parallel.stopping import Supervisor, supervised
from validation import evidence
from validation.checks import AGREE, DISAGREE
from validation.checks.alpha_sharing import own_p_value
from validation.checks.inputs import Expected, Observed
from validation.evidence.own_runs import OwnRuns, observer
from validation.verdict.decision import decide
from validation.verdict.options import Options
from validation.verdict.power import headline
from validation.verdict.run_plan import Plan, make_plan, steps_per_run
from validation.workflows.outside_forms import FORMS, Record
from validation.workflows.rare_trials import catches_a_fault, covers_with_a_poor_guide
from validation.workflows.suite import Case

HARD_CASES = Path(__file__).parent / "suites" / "hard_cases.toml"
ALPHAS = (0.05, 0.001)
# A count of mistakes is beyond binomial noise if one as high has a smaller chance than this.
NOISE = 1e-4
_DEFAULT_RUNS, _DEFAULT_MAX_RUNS = 1000, 4000
_CAUGHT, _COVERED = ("caught", 0.0), ("covered", 0.0)
_OF_A_TABLE = "disagree as a table"
_Outcome = tuple[str, float]  # a verdict, and the alpha at which it was reached


@dataclass(frozen=True)
class Calibration:
    """The wrong verdicts on one case.

    Attributes:
        case: Its name.
        engine: The engine of its plain runs.
        runs: The plain runs in one validation, or the most that a tolerance may call for.
        repeats: The number of validations.
        alarms: For each alpha, how many disagreed.
        guided_runs: The guided runs in one validation, at first.
        tolerance: If there is one, each claim is put just at its edge.
        false_agreements: Then, for each alpha, how many agreed.
        faults_caught: With guided runs and no tolerance, how many refuted an error 5% off.
        covered: And how many 95% intervals held the error, with a guide's every rate 30% off.
        table_alarms: With `at`, how many disagreed as another simulator's time course or times.
    """

    case: str
    engine: str
    runs: int
    repeats: int
    alarms: dict[float, int]
    guided_runs: int = 0
    tolerance: float | None = None
    false_agreements: dict[float, int] | None = None
    faults_caught: int | None = None
    covered: int | None = None
    table_alarms: dict[float, int] | None = None

    @property
    def holds(self) -> bool:
        return all(
            count == 0 or special.betainc(count, self.repeats - count + 1, alpha) >= NOISE
            for counts in (self.alarms, self.false_agreements or {}, self.table_alarms or {})
            for alpha, count in counts.items()
        )


def calibrate(
    cases: Sequence[Case],
    repeats: int,
    seed: int,
    threads: int | None = None,
    runs: int | None = None,
) -> Iterator[Calibration]:
    """Count each case's wrong verdicts. No suspects are sought."""
    repeats = values.whole_number("repeats", repeats, 1, 10**7)
    runs = Options(runs=runs).runs
    for index, case in enumerate(cases):
        seeds = ((seed + index * repeats + r) % (MAX_SEED + 1) for r in range(repeats))
        yield _calibrate(case, list(seeds), values.threads_or_all(threads), runs)


def _calibrate(case: Case, seeds: list[int], threads: int, runs: int | None) -> Calibration:
    options = Options(**case.options)
    solution = analytic.solve(case.model, case.template, region=options.region)
    engine = choose_engine(solution.network, options.engine, options.leap_window, bool(options.at))
    tolerance = Expected.of(solution, options).tolerance
    expected = Expected(solution, tolerance=tolerance)
    theories = _at_the_edges(expected) if tolerance else [expected]
    count = runs or options.runs or (None if tolerance else _DEFAULT_RUNS)
    sizes: Any = {"runs": count} if count else {"max_runs": options.max_runs or _DEFAULT_MAX_RUNS}
    sized = Options(
        **sizes,
        tolerance=options.tolerance,
        guided=options.guided,
        budget=options.budget,
        at=options.at,
    )
    plans = [make_plan(theory, sized, steps_per_run(engine, solution)) for theory in theories]

    def outcomes(repeat: int) -> list[_Outcome]:
        seeded, turn = replace(sized, seed=seeds[repeat]), repeat % len(theories)
        plan, theory, observe = plans[turn], theories[turn], observer(solution, engine, seeded)
        observed = observe(plan.plain[0], plan.guided[0] if plan.guided else 0)
        if trouble := observed.shortfall or " ".join(observed.notes):
            raise InputError(f"Cannot calibrate {case.name or 'this model'}. {trouble}")
        if tolerance:
            each = (
                OwnRuns.following(plan, observe, theory, replace(seeded, alpha=a)) for a in ALPHAS
            )
            return [(decide(runs).verdict, runs.options.alpha) for runs in each]
        found = _alarms(observed, theory)
        if options.at:
            found += _table_alarms(solution, replace(seeded, runs=plan.plain[0]), repeat)
        if plan.guided and catches_a_fault(observed, theory, (-1) ** repeat):
            found.append(_CAUGHT)
        if plan.guided and covers_with_a_poor_guide(solution, seeds[repeat]):
            found.append(_COVERED)
        return found

    found = _count(outcomes, len(seeds), threads, case.name)
    summary = _summary(case.name, engine.name, plans, len(seeds), tolerance, found)
    if not options.at:
        return summary
    return replace(summary, table_alarms={alpha: found[_OF_A_TABLE, alpha] for alpha in ALPHAS})


def _at_the_edges(expected: Expected) -> list[Expected]:
    """Theories of one number each, which has the truth at one edge of its tolerance.

    Alone, that number gets nearly all of alpha, which is the hardest case.
    """
    truths = {name: getattr(expected.solution, name) for name in headline(expected)}
    edges = [1 + side * (expected.tolerance or 0) for side in (1, -1)]
    return [
        replace(expected, predictions={name: truth / edge})
        for name, truth in truths.items()
        for edge in edges
        if edge > 0 and 0 < truth / edge < (1 if name == "error" else math.inf)
    ] or [expected]


def _alarms(observed: Observed, expected: Expected) -> list[_Outcome]:
    p_value = own_p_value(observed, expected)
    # NaN never passes, so a check that gives one counts as an alarm.
    return [(DISAGREE, alpha) for alpha in ALPHAS if not p_value > alpha]


def _table_alarms(solution: analytic.Solution, options: Options, repeat: int) -> list[_Outcome]:
    """On the same runs, written as another simulator's. The forms take turns."""
    how: Any = {"at": options.at, "keep_lengths": True, "budget": options.budget, "progress": False}
    runs = gillespie.simulate(
        solution.model, solution.template, options.runs or 1, options.seed, **how
    )
    table, found = [*FORMS.values()][repeat % len(FORMS)](Record.of(runs)), []
    for alpha in sorted(ALPHAS, reverse=True):
        try:
            if decide(evidence.gather(solution, Options(alpha=alpha, **table))).verdict != DISAGREE:
                break
        except InputError:  # such as for times at which every run has finished
            break
        found.append((_OF_A_TABLE, alpha))
    return found


def _count(
    outcomes: Callable[[int], list[_Outcome]], repeats: int, threads: int, name: str
) -> Counter[_Outcome]:
    def supervised_outcomes(_: None, repeat: int, should_stop: ShouldStop) -> list[_Outcome]:
        with supervised(Supervisor(should_stop, 1, reports_shortfall=True)):
            return outcomes(repeat)

    found: Counter[_Outcome] = Counter()
    with progress_bar(name or "repeats", repeats, None) as report, Runner(None, threads) as runner:
        for done, some in enumerate(runner.in_order(supervised_outcomes, range(repeats)), 1):
            found.update(some)
            report(done)
    runner.raise_if_interrupted()
    return found


def _summary(
    name: str,
    engine: str,
    plans: list[Plan],
    repeats: int,
    tolerance: float | None,
    found: Counter[_Outcome],
) -> Calibration:
    guided = max((plan.guided[0] for plan in plans if plan.guided), default=0)
    alarms, agreements = ({a: found[verdict, a] for a in ALPHAS} for verdict in (DISAGREE, AGREE))
    return Calibration(
        name,
        engine,
        plans[0].plain[-1],
        repeats,
        alarms,
        guided,
        tolerance,
        false_agreements=agreements if tolerance else None,
        faults_caught=found[_CAUGHT] if guided and not tolerance else None,
        covered=found[_COVERED] if guided and not tolerance else None,
    )
