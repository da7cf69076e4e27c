"""Speed and memory, beside a C loop and other simulators. Needs gcc.

    python -m benchmarks.speed [--only direct peers ...]

It prints a Markdown table. The two sides of a ratio alternate within one run, and the median of
their ratios is given. Times are those of the processor, but for the comparison of threads.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import analytic
import validation
from benchmarks import floor, peers
from benchmarks.releases import FIRST_RELEASE, ROOT, Cost, Release, Rounds, source_of
from benchmarks.trials import case, simulating, solving

EXAMPLE = ROOT / "examples" / "stc.toml"
DIRECT = {"engine": "direct"}
Rows = Iterator[tuple[str, str, str]]  # what, target, measured


class Bench(NamedTuple):
    now: Release
    baseline: Cost  # for each event of baseline.c
    kinetics: Path


def _baseline(folder: Path) -> Cost:
    program, source = folder / "baseline", Path(__file__).with_name("baseline.c")
    subprocess.run(["gcc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)

    def cost() -> float:
        sequence = case("stc", 1000)[1].sequence
        events, seconds, *_ = subprocess.check_output([program, sequence, "1000"]).split()
        return float(seconds) / float(events)

    return cost


def _lead(costs: Rounds, other: str) -> str:
    figures = f"{costs['now'] * 1e9:.1f} against {costs[other] * 1e9:.1f} ns an event"
    return f"{costs.ratio(other, 'now'):.2f}× ({figures})"


def first_use(bench: Bench) -> Rows:
    """With an empty compile cache, against the first release, which set the limit."""
    libraries = "import numba, pandas, scipy.stats; numba.njit(lambda: 0)()"
    packages = ("copolymer", "gillespie", "analytic", "validation")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources = ROOT, source_of(FIRST_RELEASE, folder / "first")
        for source in sources:  # so that neither pays for Python's bytecode
            Release(source).python("-m", "compileall", "-q", *(source / each for each in packages))
            Release(source).python("-c", libraries)
        its_suite = sources[1] / "validation" / "suites" / "built_in.toml"
        for what, *files in (
            ("one model", EXAMPLE),
            ("the first release's suite", its_suite),
            ("the built-in suite",),
        ):
            command = ("-m", "validation", "validate", "--seed", 1, *files)
            now, first = (Release(source, folder / what).python(*command)[0] for source in sources)
            measured = f"{now / first:.2f}× ({now:.1f} against {first:.1f} s)"
            yield f"First validation of {what}: cost against the first release", "≤ 1×", measured


def direct(bench: Bench) -> Rows:
    usual = bench.now.cost(simulating, "stc", 1000, 2000, **DIRECT)
    costs = Rounds(21, now=usual, baseline=bench.baseline, floor=floor.cost)
    what = "Direct on 1,000 sites: speed against `baseline.c`"
    yield what, "≥ 3×, toward 4×", _lead(costs, "baseline")
    yield "The same, against the random numbers alone", "", _lead(costs, "floor")
    if bench.kinetics.is_dir():
        now, uniform = (
            bench.now.cost(simulating, name, str(bench.kinetics), 2000, **DIRECT)
            for name in ("rpoB", "rpoB, uniform")
        )
        measured = _lead(Rounds(3, now=now, uniform=uniform), "uniform")
        yield "Direct on rpoB: speed with its site table against none", "≥ 0.5×", measured


def in_time(bench: Bench) -> Rows:
    for length, runs in ((5, 200_000), (10, 100_000), (1000, 2000)):
        times = np.linspace(0, 2 * analytic.solve(*case("stc", length)).time, 100).tolist()
        job = (simulating, "stc", length, runs)
        plain, at = bench.now.cost(*job, **DIRECT), bench.now.cost(*job, at=times, **DIRECT)
        measured = _lead(Rounds(9, now=at, plain=plain), "plain")
        yield f"Direct on {length:,} sites: speed with 100 times against none", "≥ 0.5×", measured


def threads(bench: Bench) -> Rows:
    one, two = (
        bench.now.cost(simulating, "stc", 1000, 20_000, threads=n, **DIRECT) for n in (1, 2)
    )
    ratio = Rounds(9, one=one, two=two).ratio("one", "two")
    yield "Direct: speed on two threads against one", "≥ 1.9×", f"{ratio:.2f}×"


def others(bench: Bench) -> Rows:
    for peer in peers.PEERS:
        if version := peer.version():
            what = f"Direct on {peer.length} sites: speed against {peer.title} ({version})"
            yield what, "", peers.compare(peer)
        else:
            print(
                f"{peer.package} is not installed. It is in the benchmark extra.", file=sys.stderr
            )


def leap(bench: Bench) -> Rows:
    def leaping(name: str, length: int, runs: int, per: str = "run", **options: object) -> Cost:
        return bench.now.cost(simulating, name, length, runs, per, engine="leap", **options)

    stiff, budget = "slow binding at 12", 10**7
    firing = bench.now.cost(simulating, stiff, 8, 4, "run", budget=budget, **DIRECT)
    ratio = Rounds(3, direct=firing, leap=leaping(stiff, 8, 5000)).ratio("direct", "leap")
    ratio *= analytic.solve(*case(stiff, 8)).events / budget
    yield (
        "Leap on slow binding on 8 sites: speed against direct (extrapolated)",
        "≥ 10^5×",
        f"{ratio:.1e}×",
    )
    costs = Rounds(3, **{str(s): leaping(f"slow binding at {s}", 1000, 50) for s in (6, 12, 24)})
    spread = max(costs.ratio(a, b) for a in ("6", "12", "24") for b in ("6", "12", "24"))
    yield "Leap: dearest over cheapest of stiffness 6, 12 and 24", "≤ 1.5×", f"{spread:.2f}×"
    costs = Rounds(
        1,
        windows=leaping("flickering", 100, 500),
        none=leaping("flickering", 100, 1, leap_window=1),
    )
    what = "Leap on slow polymerisation: speed with windows against none"
    yield what, "", f"{costs.ratio('none', 'windows'):,.0f}×"
    validation.validate(*case(stiff, 8), 100, 1)
    start = time.process_time()
    verdict = validation.validate(*case(stiff, 10**4), 200, 1, threads=1).verdict
    measured = f"{time.process_time() - start:.1f} s, {verdict}"
    yield "Validating 200 runs of slow binding on 10^4 sites", "", measured


def solver(bench: Bench) -> Rows:
    costs = Rounds(3, site=bench.now.cost(solving, "stc", 10**6, "time_sd"), event=bench.baseline)
    measured = f"{costs.ratio('site', 'event'):.1f} ({costs['site'] * 1e9:.0f} ns)"
    yield "Solver with `time_sd`: cost of a site, in events of `baseline.c`", "≤ 15", measured


def start(bench: Bench) -> Rows:
    for target, name, *arguments in (
        ("< 0.3 s", "--help"),
        ("< 1.5 s", "solve", EXAMPLE),
        ("< 1.5 s", "simulate", EXAMPLE),
    ):
        seconds = Rounds(5, now=bench.now.command(name, *arguments))["now"]
        yield f"`copolymer {name}`", target, f"{seconds:.2f} s"


def memory(bench: Bench) -> Rows:
    def peak(call: str, length: int) -> float:
        code = (
            "import resource, analytic, gillespie\n"
            "from benchmarks.trials import case\n"
            f"model, template = case('stc', {length})\n{call}\n"
            "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
        )
        return float(bench.now.python("-c", code)[1]) * 1024 / 1e9

    solved = peak("analytic.solve(model, template).time_sd", 10**7)
    yield "Peak memory, solving 10^7 sites", "< 2 GB", f"{solved:.2f} GB"
    call = "gillespie.simulate(model, template, {}, 1, threads=2, keep_copies=False)"
    few, many = (peak(call.format(runs), 10**4) for runs in (300, 3000))
    what = "Peak memory on 10^4 sites and two threads, 3,000 runs over 300"
    yield what, "about 1×", f"{many / few:.2f}× ({many:.2f} GB)"
    call = "gillespie.simulate(model, template, 10**6, 1, threads=2, keep_copies=False, at={})"
    plain, timed = (peak(call.format(times), 10) for times in (None, range(100)))
    what = "Peak memory for 10^6 runs, with 100 times over none"
    yield what, "about 1×", f"{timed / plain:.2f}× ({timed:.2f} GB)"


PARTS = {
    "first-use": first_use,
    "direct": direct,
    "in-time": in_time,
    "threads": threads,
    "peers": others,
    "leap": leap,
    "solver": solver,
    "start": start,
    "memory": memory,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--only", nargs="+", choices=PARTS, default=list(PARTS))
    add("--kinetics", type=Path, default=ROOT.parent / "shared" / "kinetics", help="rpoB's rates")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Release(ROOT) as now:
        bench = Bench(now, _baseline(Path(folder)), given.kinetics)
        print("| what | target | measured |\n| --- | --- | --- |")
        for part in (PARTS[part] for part in PARTS if part in given.only):
            for row in part(bench):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
