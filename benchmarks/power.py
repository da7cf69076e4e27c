"""Measures how often validation catches each planted fault, at alpha 0.001.

    python -m benchmarks.power [STUDY ...] [--trials 100] [--seed S] [--most-work RUNS]

In the studies `paper` and `copiers`, a pilot doubles the runs until it catches the fault every
time. The rate is then measured at that number of runs, on fresh seeds. A fault whose trials would
take more than `--most-work` runs in all gets fewer of them. In `rare` and `tolerance`, validation
picks its own runs. Each study starts from the seed.
"""

import argparse
import itertools
import statistics
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import analytic
import gillespie
import validation
from benchmarks import faults
from benchmarks.faults import Fault
from copolymer import InputError
from copolymer.support.values import seed_or_fresh
from validation.checks import Check, run_checks
from validation.verdict.coverage import is_guided

_PILOT_TRIALS, _FEWEST_TRIALS, _MOST_RUNS, _WANTED, _CHECKS_SHOWN = 20, 10, 10**7, 0.95, 3
_COST_OF_GUIDING = 15  # a guided run counts as this many plain ones
# A pilot would cost as much as the study itself, so these keep the runs that one once found.
_COSTLY = {
    "k_bind 1% high": 240_000,
    "k_tail 1% high": 240_000,
    "k_pol[0][0] 1% high": 480_000,
    "k_pol[1][1] 1% high": 480_000,
    "k_release 1% high": 1_900_000,
    "k_pol[1][0] 1% high": 1_900_000,
    "k_pol[0][1] 1% high": 7_600_000,
}


def caught_by(fault: Fault, runs: int, seed: int) -> list[str]:
    """The checks that disagree. A reader may refuse a faulty table first, which is not counted."""
    try:
        report = validation.compare(fault.runs(runs, seed), fault.theory, suspects=False)
    except InputError:
        return []
    return _failed(report.checks)


def _failed(checks: Sequence[Check]) -> list[str]:
    return [check.title for check in checks if check.verdict == "disagree"]


def _header(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n|{' --- |' * len(names)}")


def _affordable(trials: int, runs: int, most_work: int) -> int:
    return min(trials, max(most_work // runs, _FEWEST_TRIALS))


def _doubling_study(planted: list[Fault], trials: int, seed: int, most_work: int) -> float:
    """Gives the lowest share caught."""
    _header("fault", "runs", "caught", "by check")
    runs, shares, seeds = 30, [], itertools.count(seed)
    while planted and runs <= _MOST_RUNS:
        ready = [fault for fault in planted if fault.name not in _COSTLY]
        # Seed by seed, so that faults which share their runs simulate them once.
        for each in itertools.islice(seeds, _PILOT_TRIALS):
            ready = [fault for fault in ready if caught_by(fault, runs, each)]
        ready += [fault for fault in planted if _COSTLY.get(fault.name) == runs]
        found: dict[str, list[list[str]]] = {fault.name: [] for fault in ready}
        count = _affordable(trials, runs, most_work)
        for each, fault in itertools.product(itertools.islice(seeds, count), ready):
            found[fault.name].append(caught_by(fault, runs, each))
        shares += [_tally(name, f"{runs:,}", failed) for name, failed in found.items()]
        planted = [fault for fault in planted if fault.name not in found]
        runs = int(float(f"{2 * runs:.2g}"))
    for fault in planted:
        print(f"| {fault.name} | over {_MOST_RUNS:,} | not measured | |")
    return 0.0 if planted else min(shares)


def _tally(name: str, runs: str, found: list[list[str]]) -> float:
    """Prints a row from the checks that disagreed in each trial, and gives the share caught."""
    caught, counts = sum(map(bool, found)), Counter(itertools.chain(*found))
    by = ", ".join(f"{title} {count}" for title, count in counts.most_common(_CHECKS_SHOWN))
    print(f"| {name} | {runs} | {caught}/{len(found)} | {by} |", flush=True)
    return caught / len(found)


def _rare_study(trials: int, seed: int, most_work: int) -> float:
    """Faults in an error near 10^-9, with the guided runs that validation adds unasked."""
    _header("fault", "guided runs", "caught", "by check")
    shares = []
    for name, model, template, solved, claims in faults.rare_faults():
        sound = validation.validate(model, template, 100, seed, theory=claims, suspects=False)
        # A fault of our solver's is in the guide as well.
        expected = replace(sound.expected, solution=analytic.solve(solved, template))
        guide, found = analytic.build_guide(solved, template), []
        count = _affordable(trials, _COST_OF_GUIDING * sound.guided_runs, most_work)
        for each in range(seed, seed + count):
            guided = gillespie.simulate_guided(model, template, guide, sound.guided_runs, each)
            checks = run_checks(replace(sound.observed, guided=guided), expected, sound.alpha)
            found.append(_failed([check for check in checks if is_guided(check)]))
        shares.append(_tally(name, f"{sound.guided_runs:,}", found))
    return min(shares)


def _tolerance_study(trials: int, seed: int) -> float:
    """How soon a tolerance of 5% is decided, by how far the true time lies from the claim."""
    time, lowest = analytic.solve(faults.PLAIN, faults.TEMPLATE).time, 1.0
    _header("the truth is off by", "agree", "inconclusive", "disagree", "median runs")
    for off in (0, 0.025, 0.075, 0.1, 0.5):
        options = {"theory": {"time": time / (1 + off)}, "tolerance": "5%", "suspects": False}
        reports = (
            validation.validate(faults.PLAIN, faults.TEMPLATE, seed=each, **options)
            for each in range(seed, seed + trials)
        )
        verdicts, runs = zip(*((report.verdict, report.runs) for report in reports), strict=True)
        counts = " | ".join(str(verdicts.count(v)) for v in ("agree", "inconclusive", "disagree"))
        print(f"| {off:.1%} | {counts} | {statistics.median_low(runs):,} |", flush=True)
        lowest = min(lowest, verdicts.count("agree" if off < 0.05 else "disagree") / trials)
    return lowest


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="paper|copiers|rare|tolerance")
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--most-work", type=int, default=2 * 10**7)
    options = parser.parse_args()
    size = options.trials, seed_or_fresh(options.seed)
    studies = {
        "paper": lambda: _doubling_study(
            faults.structural_faults() + faults.rate_faults(), *size, options.most_work
        ),
        "copiers": lambda: _doubling_study(faults.real_copier_faults(), *size, options.most_work),
        "rare": lambda: _rare_study(*size, options.most_work),
        "tolerance": lambda: _tolerance_study(*size),
    }
    if unknown := set(options.studies) - set(studies):
        parser.error(f"unknown study: {', '.join(unknown)}")
    print(f"Seed {size[1]}")
    return int(min(studies[name]() for name in options.studies or studies) < _WANTED)


if __name__ == "__main__":
    sys.exit(main())
