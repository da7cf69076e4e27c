"""Speed and memory, as ratios measured side by side. Needs gcc.

The machine's speed drifts, so the two sides of each ratio alternate, and the median is reported.

    python -m benchmarks.speed [--only direct solver leap start memory]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import analytic
import copolymer
import gillespie
import validation
from copolymer import Model, Template

ROUNDS = 9
MODEL = copolymer.stc([[2, 0], [0, 1]], 1, k_release=1)  # the one in baseline.c
TEMPLATE = Template.random(1000, seed=1)
REFERENCE = Path(__file__).parent.parent / "tests" / "reference"
Cost = Callable[[], float]


class Row(NamedTuple):
    what: str
    target: str
    measured: str


def _seconds(work: Callable[[], Any], clock: Cost = time.process_time) -> float:
    start = clock()
    work()
    return clock() - start


def _ratio(top: Cost, bottom: Cost, rounds: int = ROUNDS) -> tuple[float, float, float]:
    """Medians of the ratio and of each side, after one round to warm up."""
    pairs = [(top(), bottom()) for _ in range(rounds + 1)][1:]
    ratio = statistics.median(a / b for a, b in pairs)
    return ratio, *map(statistics.median, zip(*pairs, strict=True))


def _baseline(folder: str) -> Cost:
    """Seconds for each event of baseline.c."""
    program, source = Path(folder) / "baseline", Path(__file__).with_name("baseline.c")
    subprocess.run(["gcc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)

    def cost() -> float:
        events, seconds, *_ = subprocess.check_output([program, TEMPLATE.sequence, "1000"]).split()
        return float(seconds) / float(events)

    return cost


def _simulating(
    model: Model,
    template: Template,
    runs: int,
    per: str | None = "events",
    clock: Cost = time.process_time,
    **options: Any,
) -> Cost:
    """Seconds for each event, visit or (with None) run, of the whole call with all observables."""

    def cost() -> float:
        start = clock()
        ensemble = gillespie.simulate(model, template, runs, 1, **({"threads": 1} | options))
        return (clock() - start) / runs / (getattr(ensemble, per) if per else 1)

    return cost


def direct(baseline: Cost) -> Iterator[Row]:
    usual = _simulating(MODEL, TEMPLATE, 2000, engine="direct")
    ratio, theirs, ours = _ratio(baseline, usual)
    measured = f"{ratio:.2f}× ({ours * 1e9:.1f} against {theirs * 1e9:.1f} ns an event)"
    yield Row("Direct, one thread, against `baseline.c`", "≥ 1.5×, toward 3×", measured)
    one, two = (
        _simulating(MODEL, TEMPLATE, 10_000, clock=time.perf_counter, engine="direct", threads=n)
        for n in (1, 2)
    )
    yield Row("Two threads against one", "≥ 1.8×", f"{_ratio(one, two)[0]:.2f}×")
    costs = {
        length: _ratio(
            _simulating(
                MODEL, Template.random(length, seed=1), 4 * 10**6 // length, engine="direct"
            ),
            usual,
            rounds=5,
        )[0]
        for length in (10, 100, 10**4, 10**5)
    }
    spread = max(1, *costs.values()) / min(1, *costs.values())
    yield Row("Cost of an event, dearest over cheapest of L = 10…10^5", "≤ 1.5×", f"{spread:.2f}×")


def solver(baseline: Cost) -> Iterator[Row]:
    template = Template.random(10**6, seed=1)
    for what, model in (("", MODEL), (", below equilibrium", MODEL.replace(dg_backbone=-3))):

        def cost(model: Model = model) -> float:
            return _seconds(lambda: analytic.solve(model, template).time_sd) / len(template)

        ratio, seconds, _ = _ratio(cost, baseline)
        measured = f"{ratio:.1f} ({seconds * 1e9:.0f} ns)"
        yield Row(f"Solver with `time_sd`{what}: baseline events for a site", "≤ 15", measured)


def leap(baseline: Cost) -> Iterator[Row]:
    model, template = copolymer.load(REFERENCE / "stc_slow_binding.toml")
    budget = 10**7

    def direct_run() -> float:
        spent = _seconds(
            lambda: gillespie.simulate(model, template, 4, 1, engine="direct", budget=budget)
        )
        return spent / (4 * budget) * analytic.solve(model, template).events

    ratio = _ratio(direct_run, _simulating(model, template, 5000, None, engine="leap"))[0]
    what = "Leap against direct on `stc_slow_binding` (direct extrapolated from its event rate)"
    yield Row(what, "≥ 10^5×", f"{ratio:.1e}×")

    def slow_binding(stiffness: float) -> Model:
        return copolymer.stc([[6, 0], [0, 2]], limit="slow-binding", stiffness=stiffness)

    usual, *others = (
        _simulating(slow_binding(s), TEMPLATE, 100, None, engine="leap") for s in (12, 6, 24)
    )
    costs = [1, *(_ratio(other, usual)[0] for other in others)]
    what = "Slow binding, dearest over cheapest of stiffness 6, 12 and 24"
    yield Row(what, "≤ 1.5×", f"{max(costs) / min(costs):.2f}×")

    flickering = copolymer.stc([[10, 0], [0, 2]], limit="slow-polymerisation")
    short = Template.random(100, seed=1)
    ratio, seconds, _ = _ratio(
        _simulating(flickering, short, 2, "visits", leap_window=1), baseline, 3
    )
    yield Row("Baseline events for a coarse step", "≤ 1", f"{ratio:.2f} ({seconds * 1e9:.1f} ns)")
    ratio = _ratio(
        _simulating(flickering, short, 2, None, leap_window=1),
        _simulating(flickering, short, 1000, None, engine="leap"),
        3,
    )[0]
    yield Row("Windows against none, slow polymerisation at g = 10", "", f"{ratio:,.0f}×")

    long, start = Template.random(10**4, seed=1), time.perf_counter()
    verdict = validation.validate(slow_binding(12), long, 1000, 1).verdict
    measured = f"{time.perf_counter() - start:.0f} s, {verdict}"
    yield Row("Validating 1,000 runs of slow binding at L = 10^4", "about 60 s", measured)


def start(baseline: Cost) -> Iterator[Row]:
    # `make` installs no bytecode, so the round that warms up must be free to write it.
    caching = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}

    def running(*arguments: Any) -> Cost:
        command = [sys.executable, *arguments]
        return lambda: _seconds(
            lambda: subprocess.run(command, capture_output=True, check=True, env=caching),
            time.perf_counter,
        )

    for what, target, arguments, rounds in (
        ("--help", "< 0.3 s", ["--help"], ROUNDS),
        ("solve", "< 1.5 s", ["solve", REFERENCE / "stc_plain.toml"], ROUNDS),
        ("validate", "< 60 s", ["validate", "--seed", "1"], 1),
    ):
        ratio, seconds, _ = _ratio(
            running("-m", "validation", *arguments), running("-c", ""), rounds
        )
        yield Row(f"`copolymer {what}`", target, f"{seconds:.2f} s ({ratio:.0f}× a bare Python)")


def memory(baseline: Cost) -> Iterator[Row]:
    def peak(call: str, length: int) -> float:
        code = (
            "import resource, analytic, copolymer, gillespie\n"
            f"model = copolymer.Model.from_dict({MODEL.to_dict()})\n"
            f"template = copolymer.Template.random({length}, seed=1)\n{call}\n"
            "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
        )
        # Through a shell, because a child that Python forks starts from its parent's peak.
        command = ["sh", "-c", '"$0" -c "$1"; true', sys.executable, code]
        return float(subprocess.check_output(command)) * 1024 / 1e9

    solving = peak("analytic.solve(model, template).time_sd", 10**7)
    yield Row("Peak memory, solving L = 10^7", "< 2 GB", f"{solving:.2f} GB")
    call = "gillespie.simulate(model, template, {}, 1, keep_copies=False)"
    few, many = (peak(call.format(runs), 10**4) for runs in (100, 10_000))
    what = "Peak memory at L = 10^4 without copies, 10,000 runs over 100"
    yield Row(what, "about 1×", f"{many / few:.2f}× ({many:.2f} GB)")


def main() -> None:
    parts = {part.__name__: part for part in (direct, solver, leap, start, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    chosen = parser.parse_args().only
    print("| what | target | measured |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", gillespie.UnfinishedWarning)
        baseline = _baseline(folder)
        for name in chosen:
            for row in parts[name](baseline):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
