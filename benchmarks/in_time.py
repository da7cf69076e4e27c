"""Measures the verdicts on time courses and stopped runs.

    python -m benchmarks.in_time [alarms|power|shapes ...] [--trials 100] [--seed S]

`alarms` judges right runs in every form, at alpha 0.05. `power` plants a rate that is 10% off and
the two slips, at alpha 0.001. `shapes` sets the test of the times' distribution function beside
that of their transform, on times whose mean and variance are right.
"""

import itertools
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

import analytic
import copolymer
import gillespie
from benchmarks.studies import run_studies
from copolymer.support.values import Floats
from validation import evidence
from validation.checks import DISAGREE, run_checks
from validation.checks.catalogue import Definition
from validation.checks.distributions import time_shape
from validation.checks.inputs import Expected, Observed
from validation.checks.release_times import time_distribution
from validation.diagnosis.in_time import LATE, LEFT_OUT
from validation.verdict.decision import decide
from validation.verdict.options import Options
from validation.workflows.outside_forms import FORMS, Record, to_digits

FORWARD, BACKWARD = np.array([[3.0, 1], [1, 2]]), np.array([[0.2, 1], [1, 0.4]])
MODEL, TEMPLATE = copolymer.one_step(FORWARD, BACKWARD, k_release=1), "1221211212"
STALLING = copolymer.one_step([[100, 1], [1, 100]], [[0, 0.01], [0.01, 0]], k_release=5)
GRIDS = {"fine": np.linspace(0, 10, 37), "coarse": np.array([1.0, 4, 7])}
_NAMED = 3  # of the trials that catch a fault, so many are diagnosed


def recorded(model: copolymer.Model, times: Floats, runs: int, seed: int) -> Record:
    how: dict[str, Any] = {"at": times, "keep_lengths": True, "threads": 1, "progress": False}
    return Record.of(gillespie.simulate(model, TEMPLATE, runs, seed, **how))


def recorded_late(times: Floats, runs: int, seed: int) -> Record:
    """A simulator of MODEL that fires the next event before it fills in the grid."""
    generator, sites = np.random.default_rng(seed), len(TEMPLATE)
    template = np.array([int(letter) - 1 for letter in TEMPLATE])
    lengths, releases = np.full((runs, len(times)), sites), np.zeros(runs)
    for run in range(runs):
        copy, time = list[int](), 0.0
        while len(copy) <= sites:
            size = len(copy)
            adding = FORWARD[template[size]] if size < sites else [1.0, 0.0]
            rates = np.cumsum([*adding, BACKWARD[template[size - 1], copy[-1]] if copy else 0.0])
            before, time = time, time + generator.exponential(1 / rates[-1])
            event = int(np.searchsorted(rates, generator.random() * rates[-1]))
            copy = copy[:-1] if event == 2 else [*copy, event]
            lengths[run, (times >= before) & (times < time)] = min(len(copy), sites)
        releases[run] = time
    return Record(times, lengths, releases)


def without_slow_runs(times: Floats, runs: int, seed: int) -> Record:
    """The slowest tenth is left out."""
    record = recorded(MODEL, times, runs, seed)
    is_kept = record.releases < np.quantile(record.releases, 0.9)
    return Record(times, record.lengths[is_kept], record.releases[is_kept])


FAULTS: dict[str, Callable[[Floats, int, int], Record]] = {
    "forward": lambda *size: recorded(MODEL.replace(forward=1.1 * FORWARD), *size),
    LATE: recorded_late,
    LEFT_OUT: without_slow_runs,
}


def _alarms(trials: int, seed: int) -> None:
    print(f"\n| of {trials} right tables, disagree | " + " | ".join(FORMS) + " |")
    seeds = itertools.count(seed)
    for (name, model), grid, runs in itertools.product(
        {"plain": MODEL, "stalling": STALLING}.items(), GRIDS, (40, 1000)
    ):
        solution, found = analytic.solve(model, TEMPLATE), Counter[str]()
        times = GRIDS[grid] * (1 if model is MODEL else 0.05)
        for _ in range(trials):
            record = recorded(model, times, runs, next(seeds))
            for form, options in FORMS.items():
                try:
                    judged = evidence.gather(solution, Options(alpha=0.05, **options(record)))
                    found[form] += decide(judged).verdict == DISAGREE
                except copolymer.InputError as error:
                    print(f"Refused ({form}): {error}")
        print(
            f"| {name}, {grid} grid, {runs} runs | "
            + " | ".join(str(found[f]) for f in FORMS)
            + " |"
        )


def _power(trials: int, seed: int) -> None:
    print(f"\n| of {trials}: caught (named first, of {_NAMED}) | " + " | ".join(FORMS) + " |")
    solution, seeds = analytic.solve(MODEL, TEMPLATE), itertools.count(seed)
    for fault, runs in (("forward", 300), ("forward", 1500), (LATE, 100), (LEFT_OUT, 1500)):
        caught, named = Counter[str](), Counter[str]()
        for _ in range(trials):
            record = FAULTS[fault](GRIDS["fine"], runs, next(seeds))
            for form, options in FORMS.items():
                try:
                    judged = evidence.gather(solution, Options(**options(record)))
                except copolymer.InputError as error:
                    print(f"Refused ({form}): {error}")
                    continue
                if decide(judged).verdict == DISAGREE:
                    caught[form] += 1
                    suspects = judged.diagnose().suspects if caught[form] <= _NAMED else ()
                    named[form] += any(s.name == fault and s.rank == 1 for s in suspects)
        cells = " | ".join(f"{caught[form]} ({named[form]})" for form in FORMS)
        print(f"| {fault}, {runs} runs | {cells} |", flush=True)


def _shapes(trials: int, seed: int) -> None:
    template, generator = TEMPLATE * 10, np.random.default_rng(seed)
    solution = analytic.solve(MODEL, template)
    right = gillespie.simulate(MODEL, template, 10**5, seed, progress=False).column("time")
    mean, sd, expected = solution.time, solution.time_sd, Expected(solution)
    spread = np.sqrt(np.log1p((sd / mean) ** 2))
    shapes: dict[str, Callable[[int], Floats]] = {
        "gamma": lambda n: generator.gamma((mean / sd) ** 2, sd**2 / mean, n),
        "lognormal": lambda n: mean * generator.lognormal(-(spread**2) / 2, spread, n),
        "shifted exponential": lambda n: mean - sd + generator.exponential(sd, n),
        "right, but for one quick run": lambda n: np.append(
            generator.permutation(right)[1:n], mean / 10
        ),
        "uniform": lambda n: mean + sd * 3**0.5 * generator.uniform(-1, 1, n),
        "two peaks": lambda n: (
            mean + sd * (0.9 * generator.choice([-1, 1], n) + 0.19**0.5 * generator.normal(size=n))
        ),
    }
    tests = (time_distribution, time_shape)
    print(
        f"\n| caught of {trials} | runs | distribution function | transform | only the transform |"
    )
    for (shape, draw), runs, digits in itertools.product(shapes.items(), (300, 3000), (17, 2)):
        found = np.zeros((trials, 2), dtype=bool)
        for trial in range(trials):
            times = np.abs(draw(runs))
            observed = Observed(
                runs, {"time": times if digits > 15 else to_digits(times, digits)}, None
            )
            for place, test in enumerate(tests):
                (check,) = run_checks(observed, expected, 1e-4, {"": Definition(1, test)})
                found[trial, place] = check.verdict == DISAGREE
        counts = " | ".join(map(str, (*found.sum(axis=0), (found[:, 1] & ~found[:, 0]).sum())))
        print(f"| {shape}{', 2 digits' if digits == 2 else ''} | {runs:,} | {counts} |", flush=True)


if __name__ == "__main__":
    run_studies(__doc__, {"alarms": _alarms, "power": _power, "shapes": _shapes})
