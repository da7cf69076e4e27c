"""Times this code beside the last release, in one run. The status is 1 if anything is 5% slower.

    python -m benchmarks.regressions [--against PATH_OR_REVISION] [--only GROUP ...] [--pairs N]

The two alternate, each in a process of its own, and the median of their ratios is given. One
process can be a tenth slower than the next, so each group is timed in several pairs of them. Times
are those of the processor, but for the runs on two threads.
"""

import argparse
import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import tomli_w

from benchmarks import event_logs, inspection, trials
from benchmarks.faults import PLAIN, TEMPLATE
from benchmarks.releases import LAST_RELEASE, ROOT, Cost, Release, Rounds, source_of
from benchmarks.trials import SWEPT
from copolymer.model_file import to_document

MOST_COST, _ROUNDS = 1.05, 3
EXAMPLE = ROOT / "examples" / "stc.toml"
Costs = Iterator[tuple[str, Cost]]


def direct(release: Release, folder: Path) -> Costs:
    for name, length, runs, threads in (
        ("stc", 10, 200_000, 0),
        ("stc", 1000, 2000, 0),
        ("stc", 1000, 5000, 2),
        ("stc", 300_000, 4, 0),
        ("stc, by site", 1000, 2000, 0),
        ("polymerase", 4000, 1000, 0),
    ):
        what = f"{name}, {runs:,} runs of {length:,} sites{', two threads' if threads else ''}"
        job = name, length, runs, "run", threads
        yield what, release.cost(trials.simulating, *job, engine="direct")


def leap(release: Release, folder: Path) -> Costs:
    for name, *size in (
        ("backtracking", 1000, 200),
        ("slow binding at 12", 1000, 60),
        ("flickering", 100, 500),
    ):
        yield name, release.cost(trials.simulating, name, *size, "run", engine="leap")


def guided(release: Release, folder: Path) -> Costs:
    for name, *size in ("stc", 100, 10_000), ("backtracking", 30, 10_000):
        yield name, release.cost(trials.guiding, name, *size)


def solver(release: Release, folder: Path) -> Costs:
    yield "a new model, error and time", release.cost(trials.solving_afresh, "error time")
    yield "a new model, all that a sweep reads", release.cost(trials.solving_afresh, SWEPT)
    yield "a sweep of 5,000 points", release.cost(trials.sweeping, 5000)
    for name, length, results in (
        ("stc", 10**6, ("time", "time_sd")),
        ("stc", 10**5, ("conditional", "sites")),
        ("stc below equilibrium", 10**6, ("time", "time_sd")),
        ("ntc", 10**6, ("time", "time_sd")),
        ("four-letter stc", 500_000, ("time", "time_sd")),
        ("stc, by site", 200_000, ("time",)),
        ("four-letter proofreading, by site", 50_000, ("time",)),
        ("polymerase starter, by site", 50_000, ("time",)),
    ):
        for result in results:
            yield f"{name}, {result}", release.cost(trials.solving, name, length, result)


def verdicts(release: Release, folder: Path) -> Costs:
    for name, length, runs, fault in (
        ("stc", 10, 10_000, None),
        ("stc", 10, 300_000, None),
        ("stc", 10, 10_000, "k_pol[1][0]*"),
        ("stc", 1000, 1000, "k_pol[1][0]*"),
        ("polymerase starter", 30, 10_000, "steps.catalyse.forward[0][0]*"),
    ):
        for evidence in "own runs", "table", "theory":
            what = f"{name}, {runs:,} runs of {length:,} sites, {evidence}"
            what += ", with suspects" if fault else ""
            yield what, release.cost(trials.judging, name, length, runs, evidence, fault)


def long_runs(release: Release, folder: Path) -> Costs:
    model, log, one_run = folder / "model.toml", folder / "log.csv", folder / "one-run.toml"
    if not log.exists():
        model.write_text(tomli_w.dumps(to_document(PLAIN, TEMPLATE)))
        event_logs.write_log(str(log), seed=1)
        inspection.write_model(one_run, 10**8)
    yield "judging a log of 10^7 rows", release.command("validate", model, "--event-log", log)
    inspect = "inspect", one_run, "--seed", 1, "--engine", "direct"
    yield "inspecting 10^8 events", release.command(*inspect)
    yield "the same, with a page", release.command(*inspect, "--out", folder / "run.html")


def commands(release: Release, folder: Path) -> Costs:
    yield "`--help`", release.command("--help")
    yield "`solve`", release.command("solve", EXAMPLE)
    for name in "simulate", "validate":
        yield f"`{name}`", release.command(name, EXAMPLE, "--seed", 1)


GROUPS = {
    group.__name__.replace("_", "-"): group
    for group in (direct, leap, guided, solver, verdicts, long_runs, commands)
}


def ratios(
    group: Callable[[Release, Path], Costs], source: Path, folder: Path, pairs: int
) -> dict[str, float]:
    """For each of a group's costs, ours over that of the release in `source`."""
    found = defaultdict(list)
    for _ in range(pairs):
        with Release(ROOT) as now, Release(source) as earlier:
            theirs = dict(group(earlier, folder))
            for what, ours in group(now, folder):
                costs = Rounds(_ROUNDS, ours=ours, theirs=theirs[what])
                found[what].append(costs.ratio("ours", "theirs"))
    return {what: statistics.median(each) for what, each in found.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", default=LAST_RELEASE, help="a folder, or a git revision")
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--pairs", type=int, default=5, help="of processes")
    given, slower = parser.parse_args(), 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        try:
            source = source_of(given.against, folder / "source")
        except ValueError as error:
            parser.error(str(error))
        print("| group | what | cost against the earlier release |\n| --- | --- | --- |")
        for group in given.only:
            for what, ratio in ratios(GROUPS[group], source, folder, given.pairs).items():
                slower += ratio > MOST_COST
                print(f"| {group} | {what} | {ratio:.2f}× |", flush=True)
    return int(slower > 0)


if __name__ == "__main__":
    sys.exit(main())
