"""The endless limit: how often its intervals hold the truth, its exponents, and its cost.

python -m benchmarks.endless [--only coverage exponents cost verdicts] [--trials N]
"""

import argparse
import dataclasses
import functools
import math
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

import analytic
import copolymer
import validation
from analytic.endless.chain import Chain
from analytic.endless.growth import random_growth
from copolymer import Model, Step, Template
from copolymer.support.values import Floats
from validation.evidence.endless import EndlessRuns
from validation.verdict.decision import decide

PAIRS = [[2, 0], [0, 6]]
EVEN = Template.random(10, seed=1)
STICKY = Template.random(10, seed=1, transitions=[[0.8, 0.2], [0.3, 0.7]])


def ntc_in_one_step(drive: float) -> Model:
    return copolymer.one_step(np.ones((2, 2)), np.exp(-np.array(PAIRS) - drive))


def mean_time_by_quadrature(model: Model) -> float:
    """For a one-step model whose rates depend on the new pair alone, at equal shares.

    The mean time y of a site is then a function of the next site's. This finds the stationary
    distribution of y on a grid that reaches far into the tail, and uses nothing of the solver.
    """
    forward, backward = model.forward, model.backward
    grid = np.exp(np.append(np.arange(-3, 8, 0.002), np.arange(8, 200, 0.05)))
    earlier = 1 / (forward[..., None] / (1 + backward[..., None] * grid)).sum(axis=1)
    lower = np.minimum(np.searchsorted(grid, earlier) - 1, len(grid) - 2)
    up = np.minimum((earlier - grid[lower]) / (grid[lower + 1] - grid[lower]), 1)
    chances = (grid == grid[0]) * 1.0
    for _ in range(1500):
        moved = (chances * (1 - up)).ravel(), (chances * up).ravel()
        places = np.concatenate([lower.ravel(), lower.ravel() + 1])
        chances = np.bincount(places, np.concatenate(moved), len(grid)) / len(forward)
    return float(chances @ grid)


def with_neighbours(drive: float) -> Model:
    """NTC with an energy for each two neighbouring pairs, so that no short word is exact."""
    energy = np.array(PAIRS) + np.random.default_rng(1).normal(0, 0.7, (2, 2, 2, 2))
    return copolymer.one_step(np.ones((2, 2, 2, 2)), np.exp(-energy - drive))


def with_shared_states(drive: float) -> Model:
    """A stepping enzyme with a pause, and a driven cycle through a shared state."""
    steps = [
        Step("move", "start", "post", 2, 0.7),
        Step("pause", "start", "paused", 0.5, 0.1),
        Step("bind", "post", "bound", 1, np.exp(-np.array(PAIRS))),
        Step("discard", "bound", "paused", 0.3 * np.exp(-np.array(PAIRS)), 0.001),
        Step("join", "bound", "end", 1.3, 1.3 * math.exp(-drive)),
    ]
    return copolymer.custom(steps, shared_states=["post", "paused"], primer=1, k_release=1)


def proofreading(drive: float, separation: bool = False) -> Model:
    return copolymer.proofreading(PAIRS, drive, dg_fuel=3, separation=separation)


def ntc(drive: float) -> Model:
    return copolymer.ntc(PAIRS, limit="slow-binding", dg_pol=drive)


def _chain(template: Template) -> Chain:
    drawn = template.chain("12")
    assert drawn is not None
    return Chain.of(*drawn)


def drive_for(exponent: float, family: Callable[[float], Model], template: Template) -> float:
    chain = _chain(template)

    def excess(drive: float) -> float:
        growth = random_growth(family(drive), chain)
        return (growth.exponent or 99) - exponent if growth.grows else -exponent

    return float(brentq(excess, -9, 3, xtol=1e-3))


def coverage(trials: int) -> None:
    """Against quadrature where there is one, and else against all the trials' mean."""
    print("model; exponent; intervals that hold the time, the error; those of plain averages")
    cases = [(ntc_in_one_step, exponent, EVEN) for exponent in (1.1, 1.5, 1.9)]
    cases += [(proofreading, 1.3, STICKY), (with_shared_states, 1.3, EVEN)]
    cases += [(with_neighbours, 1.3, EVEN)]
    for family, exponent, template in cases:
        model = family(drive_for(exponent, family, template))
        found = [
            analytic.solve_long(model, template, precision=0.05, seed=n) for n in range(trials)
        ]
        held = []
        for name in ("time", "error"):
            means, errors = np.array(
                [[getattr(f, name + end) for f in found] for end in ("", "_se")]
            )
            is_known = family is ntc_in_one_step and name == "time"
            truth = mean_time_by_quadrature(model) if is_known else means.mean()
            held.append(int((np.abs(means - truth) <= 1.96 * errors).sum()))
            if name == "time":
                plain = sum(_plain_holds(model, template, seed, truth) for seed in range(trials))
        print(
            f"{family.__name__}; {exponent}; {held[0]}, {held[1]}; {plain} of {trials}", flush=True
        )


def _like(template: Template, length: int, seed: int) -> Template:
    return Template.random(length, seed=seed, transitions=_chain(template).forward)


def _plain_holds(model: Model, template: Template, seed: int, truth: float) -> bool:
    times = analytic.solve(model, _like(template, 76_000, seed)).site_time[2000:74_000]
    batches = times.reshape(72, -1).mean(axis=1)
    return bool(abs(batches.mean() - truth) <= 1.96 * batches.std(ddof=1) / math.sqrt(72))


def tail_exponent(model: Model, template: Template, templates: int) -> float:
    """Hill's estimate, from the longest time in each stretch of 500 sites."""
    peaks: list[Floats] = []
    for seed in range(templates):
        times = analytic.solve(model, _like(template, 501_000, seed)).site_time[500:500_500]
        peaks.append(times.reshape(-1, 500).max(axis=1))
    largest = np.sort(np.log(np.concatenate(peaks)))[-160 * templates :]
    # Two letters give traps of few depths, so one threshold would fall by luck on or between them.
    return float(
        1 / np.mean([(largest[n + 1 :] - largest[n]).mean() for n in range(130 * templates)])
    )


def exponents(templates: int) -> None:
    print(f"model; exponent; that of solved templates, ±{(50 * templates) ** -0.5:.0%}")
    families = ntc, proofreading, with_shared_states, with_neighbours
    for family, template in [*((f, EVEN) for f in families), (ntc, STICKY)]:
        for exponent in (0.5, 1.5):
            found = tail_exponent(
                family(drive_for(exponent, family, template)), template, templates
            )
            print(f"{family.__name__}, {template.name}; {exponent}; {found:.3f}", flush=True)
    for model in copolymer.stc(PAIRS, -0.6), proofreading(0.5, separation=True):
        root = analytic.solve_long(model, EVEN, precision=0.1).exponent
        print(f"{model.mechanism}, separated; {root}; {tail_exponent(model, EVEN, 2):.1f}")


def cost() -> None:
    models = {
        f"stc, {limit}, {pairs}": copolymer.stc(pairs, limit=limit)
        for limit in ("slow-binding", "slow-polymerisation")
        for pairs in ([[6, 0], [0, 2]], [[10, 0], [0, 2]], [[6, 0], [3, 6]])
    } | {f"ntc at {drive}": ntc(drive) for drive in (0, -2.5, -3.2)}
    hardest = copolymer.stc([[10, 0], [0, 2]], limit="slow-polymerisation")
    for model in hardest, ntc(-2.5):  # they compile and import all that is needed
        analytic.solve_long(model, EVEN)
    print("model; CPU seconds; sites; relative standard errors of error and time")
    for name, model in models.items():
        started = time.process_time()
        found = analytic.solve_long(model, EVEN)
        errors = f"{found.error_se / found.error:.1e}, {found.time_se / found.time:.1e}"
        print(f"{name}; {time.process_time() - started:.2f}; {found.sites:,}; {errors}", flush=True)
    for precision in 1e-2, 1e-3, 3e-4:
        tracemalloc.start()
        sites = analytic.solve_long(hardest, EVEN, precision=precision).sites
        print(f"{precision:g}; {sites:,} sites; {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


def verdicts(trials: int) -> None:
    """`validate` with `long`, as it is and with a limit that is made wrong."""
    print("model; false alarms at alpha 0.05, at 0.001; catches at 0.001 of a wrong error, time")
    models = copolymer.stc([[2, 0], [0, 1]], 1), copolymer.ntc([[1, 0], [0, 3]], -1)
    for model in models:
        alarms, caught = np.zeros(2, int), {"error": 0, "time": 0}
        for seed in range(trials):
            report = validation.validate(model, STICKY, seed=seed, long=True, threads=1)
            assert isinstance(report.evidence, EndlessRuns)
            least = 3 * min(check.p_value for check in report.checks)
            alarms += least <= np.array([0.05, 0.001])
            for name in caught:
                limit = report.evidence.limit
                wrong = dataclasses.replace(limit, **{name: 1.03 * getattr(limit, name)})
                evidence = dataclasses.replace(report.evidence, limit=wrong)
                caught[name] += decide(evidence).verdict == "disagree"
        print(f"{model.mechanism}; {alarms}; 3% off: {caught}; of {trials}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=["coverage", "exponents", "cost", "verdicts"])
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--templates", type=int, default=10)
    given = parser.parse_args()
    studies: dict[str, Callable[[], None]] = {
        "coverage": functools.partial(coverage, given.trials),
        "exponents": functools.partial(exponents, given.templates),
        "cost": cost,
        "verdicts": functools.partial(verdicts, given.trials),
    }
    for name in given.only:
        studies[name]()


if __name__ == "__main__":
    main()
