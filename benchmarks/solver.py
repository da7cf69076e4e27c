"""The solver's speed and memory, beside those of an earlier version.

    python -m benchmarks.solver --released DIR --kinetics FOLDER [--only STUDY...] [--sites N]

The studies `small` and `long` need DIR, which holds the earlier version's packages. `conditions`
needs the FOLDER of examples/polymerase.py. `sites` and `course` need neither.

Each version runs in a process of its own. The two sides of a ratio alternate, and the median of
their CPU times' ratios is reported.
"""

import argparse
import functools
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import analytic
import copolymer
from copolymer import Model, Template

ROOT = Path(__file__).parent.parent
SWEPT = "error time log_time time_sd visits events velocity coarse_time free_energy"
FOUR_LETTERS = 2 * np.eye(4) + 0.5 * np.eye(4)[::-1]
Cost = Callable[[], float]


@functools.cache
def _model(name: str) -> Model:
    starter = ROOT / "validation" / "cli" / "starters" / "polymerase.toml"
    return {
        "polymerase": lambda: copolymer.load(starter)[0].replace(sites=None),
        "pause": lambda: copolymer.load(ROOT / "examples" / "pause.toml")[0],
        "one step": lambda: copolymer.one_step(FOUR_LETTERS + 0.01, 0.1),
        "stc": lambda: copolymer.stc([[2, 0], [0, 1]], 1, k_release=1),
        "stc below equilibrium": lambda: copolymer.stc([[2, 0], [0, 1]], -3, k_release=1),
        "ntc, slow binding": lambda: copolymer.ntc([[2, 0], [0, 4]], limit="slow-binding"),
        "four-letter stc": lambda: copolymer.stc(FOUR_LETTERS, 1),
        "four-letter proofreading": lambda: copolymer.proofreading(FOUR_LETTERS, 1, dg_fuel=4),
    }[name]()


@functools.cache
def _template(name: str, length: int) -> Template:
    letters = _model(name).template_letters
    return Template.random(length, [1 / len(letters)] * len(letters), 1, letters)


@functools.cache
def _different_everywhere(name: str, length: int) -> Model:
    column = "steps.move.forward" if name == "polymerase" else "dg_backbone"
    cells = (200 if name == "polymerase" else 1) * np.random.default_rng(1).uniform(1, 2, length)
    return _model(name).replace(sites={"site": np.arange(1, length + 1), column: cells})


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _read(model: Model, template: Template, names: str) -> None:
    solution = analytic.solve(model, template)
    for name in names.split():
        getattr(solution, name)


def time_new_model(names: str) -> float:
    """For a fifth of a second, so that a pause of the machine weighs alike on both versions."""
    model, template, solved = _model("stc"), _template("stc", 10), 0
    start = time.process_time()
    while (spent := time.process_time() - start) < 0.2:
        _read(model.replace(dg_backbone=1 + solved / 1000), template, names)
        solved += 1
    return spent / solved


def time_site(name: str, length: int, names: str, differ: bool = False) -> float:
    model = _different_everywhere(name, length) if differ else _model(name)
    template = _template(name, length)
    return _seconds(lambda: _read(model, template, names)) / length


def peak_bytes() -> float:
    """Of this process so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024.0


def time_course(name: str, length: int, with_lengths: bool) -> float:
    """100 times, from the start to half as long again as a run takes."""

    def work() -> None:
        theory = analytic.solve(_model(name), _template(name, length))
        theory.at(np.linspace(0, 1.5 * theory.time, 100)).to_dict(with_lengths)

    return _seconds(work)


def time_runs(name: str, length: int) -> float:
    """That of 10^4 runs, from a tenth of them."""
    import gillespie

    model, template = _model(name), _template(name, length)
    return 10 * _seconds(lambda: gillespie.simulate(model, template, 1000, seed=1, threads=1))


class Version:
    """A process that imports the packages in one folder, and runs this file's measurements."""

    def __init__(self, folder: Path) -> None:
        environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        command = [sys.executable, "-P", __file__, "--serve"]
        self.process = subprocess.Popen(command, env=environment, **pipes)

    def __enter__(self) -> "Version":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate()

    def cost(self, function: Callable[..., float], *arguments: object) -> Cost:
        def measure() -> float:
            print(json.dumps([function.__name__, *arguments]), file=self.process.stdin)
            return float(self.process.stdout.readline())

        return measure


def _ratio(top: Cost, bottom: Cost, rounds: int) -> tuple[float, float, float]:
    """Medians of the ratio and of each side, after one round to warm up."""
    pairs = [(top(), bottom()) for _ in range(rounds + 1)][1:]
    ratio = statistics.median(a / b for a, b in pairs)
    return ratio, *map(statistics.median, zip(*pairs, strict=True))


def small(options: argparse.Namespace) -> Iterator[str]:
    with Version(options.released) as old, Version(ROOT) as new:
        for what, names in ("error and time", "error time"), ("all that a sweep reads", SWEPT):
            ratio, before, now = _ratio(*(v.cost(time_new_model, names) for v in (old, new)), 15)
            figures = f"{ratio:.1f}× as fast ({now * 1e6:.0f} against {before * 1e6:.0f} µs)"
            yield f"A new 10-site model, {what}: {figures}"


def long(options: argparse.Namespace) -> Iterator[str]:
    cases = [
        (name, options.sites // (4 if "four" in name else 1), names)
        for name in ("stc", "stc below equilibrium", "ntc, slow binding", "four-letter stc")
        for names in ("time", "time_sd")
    ]
    cases += [("stc", options.sites // 20, names) for names in ("conditional", "sites")]
    with Version(options.released) as old, Version(ROOT) as new:
        for case in cases:
            ratio, before, now = _ratio(*(v.cost(time_site, *case) for v in (old, new)), 5)
            figures = f"{ratio:.2f}× as fast ({now * 1e9:.0f} against {before * 1e9:.0f} ns a site)"
            yield f"{case[0]}, {case[2]}: {figures}"


def sites(options: argparse.Namespace) -> Iterator[str]:
    for name in "stc", "four-letter stc", "four-letter proofreading", "polymerase":
        with Version(ROOT) as new:
            costs = (new.cost(time_site, name, options.sites, "time", d) for d in (True, False))
            ratio, differing, uniform = _ratio(*costs, 3)
            new.cost(time_site, name, options.sites, SWEPT, True)()
            peak = new.cost(peak_bytes)()
        figures = f"{ratio:.1f}× ({differing * 1e9:.0f} against {uniform * 1e9:.0f} ns a site)"
        yield f"{name}, every site different: {figures} the uniform cost, {peak / 1e9:.2f} GB"


def course(options: argparse.Namespace) -> Iterator[str]:
    for name in "stc", "four-letter stc", "polymerase", "pause", "one step":
        with Version(ROOT) as new:
            runs = new.cost(time_runs, name, 1000)
            for what, with_lengths in ("A course", False), ("With its lengths", True):
                ratio, now, _ = _ratio(new.cost(time_course, name, 1000, with_lengths), runs, 1)
                yield f"{name}. {what}, on 1,000 sites: {ratio:.2f} of 10^4 runs ({now:.2f} s)"
            if name in ("stc", "polymerase"):
                seconds, peak = new.cost(time_course, name, 10**4, True)(), new.cost(peak_bytes)()
                yield f"{name}. The same on 10,000 sites: {seconds:.1f} s, {peak / 1e9:.2f} GB"


def conditions(options: argparse.Namespace) -> Iterator[str]:
    """The velocity on rpoB under 22 conditions, against this one mechanism's closed form."""
    import pandas as pd

    from examples.polymerase import NTPS, polymerase

    model, template = polymerase(options.kinetics)
    table = pd.read_csv(options.kinetics / "simpol_velocities.csv")
    names = {"force_pN": "force"} | {f"{name}_uM": name for name in NTPS}
    rows = table[list(names)].rename(columns=names).astype(float).to_dict("records")
    gene = pd.read_csv(options.kinetics / "fits" / "sites_ecoli.csv")
    ahead, back = gene["base_forward"].to_numpy(), gene["base_backward"].to_numpy()
    letters, fixed = template.codes("ACGT")[1:], argparse.Namespace(**model.parameters)

    def closed_form(row: dict[str, float]) -> float:
        work, position = row["force"] / fixed.kT, fixed.barrier_position
        forward = ahead * np.exp(work * position - fixed.dg_barrier)
        behind = work * (fixed.step_length - position)
        backward = back * np.exp(fixed.dg_post - behind - fixed.dg_barrier)
        supply = np.array([row[f"{base}TP"] for base in "UGCA"])[letters]
        waiting = (fixed.K_d / fixed.k_cat + 1 / fixed.k_bind) / supply
        return 1 / np.mean(1 / forward + (1 + backward / forward) * waiting + 1 / fixed.k_cat)

    def solved(row: dict[str, float]) -> float:
        return analytic.solve(model.replace(**row), template).velocity

    np.testing.assert_allclose(*([way(row) for row in rows] for way in (solved, closed_form)))
    costs = (
        functools.partial(_seconds, lambda way=way: [way(row) for row in rows])
        for way in (solved, closed_form)
    )
    ratio, ours, closed = _ratio(*costs, 30)
    figures = f"{ratio:.0f}× the closed form ({ours * 1e3:.1f} against {closed * 1e3:.1f} ms)"
    yield f"rpoB under {len(rows)} conditions: {figures}"


def main() -> None:
    studies = {study.__name__: study for study in (small, long, sites, course, conditions)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--released", type=Path, help="the folder of the earlier version")
    parser.add_argument("--only", nargs="+", choices=studies, default=list(studies))
    parser.add_argument("--sites", type=int, default=10**6)
    parser.add_argument("--kinetics", type=Path, help="the folder of SimPol's tables")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        for name, *arguments in map(json.loads, sys.stdin):
            print(globals()[name](*arguments), flush=True)
        return
    for study, needed in ("small", "released"), ("long", "released"), ("conditions", "kinetics"):
        if study in options.only and getattr(options, needed) is None:
            parser.error(f"give --{needed}, or leave {study} out by --only")
    for study in options.only:
        for line in studies[study](options):
            print(line, flush=True)


if __name__ == "__main__":
    main()
