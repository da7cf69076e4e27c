"""Measures the guards on tables of runs: how often they stop right tables, and catch faulty ones.

    python -m benchmarks.table_guards [--repeats 1] [--seed S]

Right tables come from five models, in every combination of size, rounding, order and columns.
"""

import argparse
import itertools
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import analytic
import copolymer
import gillespie
from copolymer.support.values import Floats, seed_or_fresh
from validation.checks import CHECKS, DISAGREE, run_checks
from validation.checks.catalogue import ON_THE_RUNS_ALONE
from validation.checks.inputs import Expected
from validation.readers.samples import read_samples

# The share of the default alpha that these checks have in a table of times alone, where it is most.
_ALPHA = 1e-4
_POOL = 40_000
_STEPS = [[3, 1], [1, 2]], [[0.2, 1], [1, 0.4]]
MODELS = {
    "one-step": (copolymer.one_step(*_STEPS), "122121"),
    "one site": (copolymer.one_step(*_STEPS), "1"),
    "narrow": (copolymer.one_step([[30, 1], [1, 20]], 0.1), "12" * 100),
    "rare stalls": (copolymer.one_step([[100, 1], [1, 100]], [[0, 0.01], [0.01, 0]]), "1221"),
    "stc": (copolymer.stc([[2, 0], [0, 1]], dg_backbone=1), "12212"),
}


def _digits(count: int) -> Callable[[Floats], Floats]:
    return lambda times: np.char.mod(f"%.{count}g", times).astype(float)


def _to_step(share_of_sd: float, how: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    def rounded(times: Floats) -> Floats:
        step = float(f"{share_of_sd * times.std():.1g}")
        return how(times / step) * step

    return rounded


ROUNDINGS = {
    "none": lambda times: times,
    "4 digits": _digits(4),
    "2 digits": _digits(2),
    "3 digits in minutes": lambda times: _digits(3)(times / 60) * 60,
    "to sd/100": _to_step(0.01, np.round),
    "up to sd/3": _to_step(0.3, np.ceil),
    "to sd": _to_step(1, np.round),
}
ORDERS = {
    "as run": lambda table: table,
    "by time": lambda table: table.sort_values("time"),
    "by copy and time": lambda table: table.sort_values(["copy", "time"]),
    "by time in 8 files": lambda table: table.assign(file=np.arange(len(table)) % 8).sort_values(
        ["file", "time"]
    ),
}
COLUMNS = (["time"], ["time", "visits", "events", "errors", "copy"])


def _stopped(name: str) -> Callable[[pd.DataFrame], pd.DataFrame]:
    return lambda t: t.assign(**{name: t[name].clip(upper=t[name].quantile(0.97, "lower"))})


FAULTS = {
    "3% stopped by time": _stopped("time"),
    "3% stopped by events": _stopped("events"),
    "2 of 2 workers share a seed": lambda t: pd.concat([t[: len(t) // 2]] * 2),
    "the same, shuffled": lambda t: pd.concat([t[: len(t) // 2]] * 2).sample(
        frac=1, random_state=0
    ),
    "2 of 8 workers share a seed": lambda t: pd.concat([t[: -len(t) // 8], t[: len(t) // 8]]),
    "clock not reset": lambda t: t.assign(time=t["time"].cumsum()),
}


def objection(table: pd.DataFrame, expected: Expected) -> str:
    """The guard that objects to a table, or "" if none does."""
    try:
        observed = read_samples(table, expected.network)
    except copolymer.InputError as error:
        return "a limit" if "limit" in str(error) else "an axis"
    checks = run_checks(observed, expected, _ALPHA, {n: CHECKS[n] for n in ON_THE_RUNS_ALONE})
    return next((f"{c.name} ({c.where})" for c in checks if c.verdict == DISAGREE), "")


def _pools(seed: int) -> Iterator[tuple[str, pd.DataFrame, Expected]]:
    for name, (model, template) in MODELS.items():
        runs = gillespie.simulate(model, template, _POOL, seed, threads=1, progress=False).runs
        yield name, runs[COLUMNS[-1]], Expected(analytic.solve(model, template))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--seed", type=int)
    options = parser.parse_args()
    seed = seed_or_fresh(options.seed)
    generator, tables, stopped = np.random.default_rng(seed), 0, 0
    caught: Counter[tuple[str, str]] = Counter()
    print(f"Seed {seed}")
    for repeat in range(options.repeats):
        for name, pool, expected in _pools(seed + repeat):
            for runs, rounding, order, columns in itertools.product(
                (10, 100, 1000, 10_000), ROUNDINGS, ORDERS, COLUMNS
            ):
                table = pool.sample(runs, random_state=generator)
                table["time"] = ROUNDINGS[rounding](table["time"].to_numpy())
                tables += 1
                if guard := objection(ORDERS[order](table)[columns], expected):
                    stopped += 1
                    print(f"{guard}: {name}, {runs} runs, {rounding}, {order}, {columns}")
            for fault, rounding in itertools.product(FAULTS, ROUNDINGS):
                table = pool.sample(2000, random_state=generator)
                table["time"] = ROUNDINGS[rounding](table["time"].to_numpy())
                caught[fault, rounding] += bool(objection(FAULTS[fault](table), expected))
    print(f"{stopped} of {tables:,} right tables were stopped.\n")
    print(f"| caught in 2,000 runs, of {len(MODELS) * options.repeats} | {' | '.join(ROUNDINGS)} |")
    print(f"|{' --- |' * (len(ROUNDINGS) + 1)}")
    for fault in FAULTS:
        print(f"| {fault} | {' | '.join(str(caught[fault, r]) for r in ROUNDINGS)} |")


if __name__ == "__main__":
    main()
