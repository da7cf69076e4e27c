"""What is timed under each release. It may use only what the last release has too."""

import functools
import resource
import runpy
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import analytic
import copolymer
import gillespie
import validation
from copolymer import Model, Step, Template
from copolymer.parameters import changed

ROOT = Path(__file__).resolve().parent.parent
SWEPT = "error time log_time time_sd visits events velocity coarse_time free_energy"
_FOUR_LETTERS = 2 * np.eye(4) + 0.5 * np.eye(4)[::-1]
_STARTER = Path(validation.__file__).parent / "cli" / "starters" / "polymerase.toml"


@functools.cache
def case(name: str, length: int | str) -> tuple[Model, Template]:
    """A model and template. For rpoB, the folder of its rates stands in place of the length."""
    if name.startswith("rpoB"):
        model, gene = runpy.run_path(ROOT / "examples" / "polymerase.py")["polymerase"](length)
        if name == "rpoB, uniform":
            sites = model.sites
            model = model.replace(sites=sites.assign(**sites.drop(columns="site").median()))
        return model, gene
    if name.endswith(", by site"):
        model, template = case(name.removesuffix(", by site"), length)
        column, size = ("steps.move.forward", 200) if "starter" in name else ("dg_backbone", 1)
        cells = size * np.random.default_rng(1).uniform(1, 2, length)
        return model.replace(sites={"site": np.arange(1, length + 1), column: cells}), template
    kind, _, number = name.partition(" at ")
    model = {
        "stc": lambda: copolymer.stc([[2, 0], [0, 1]], 1, k_release=1),  # that of baseline.c
        "stc below equilibrium": lambda: copolymer.stc([[2, 0], [0, 1]], -3, k_release=1),
        "four-letter stc": lambda: copolymer.stc(_FOUR_LETTERS, 1),
        "four-letter proofreading": lambda: copolymer.proofreading(_FOUR_LETTERS, 1, dg_fuel=4),
        "ntc": lambda: copolymer.ntc([[2, 0], [0, 4]], limit="slow-binding"),
        "one step": lambda: copolymer.one_step(_FOUR_LETTERS + 0.01, 0.1),
        "pause": lambda: copolymer.load(ROOT / "examples" / "pause.toml")[0],
        "polymerase": _plain_polymerase,
        "polymerase starter": lambda: copolymer.load(_STARTER)[0].replace(sites=None),
        "backtracking": _backtracking,
        "flickering": lambda: copolymer.stc([[10, 0], [0, 2]], limit="slow-polymerisation"),
        "slow binding": lambda: copolymer.stc(
            [[6, 0], [0, 2]], limit="slow-binding", stiffness=float(number)
        ),
    }[kind]()
    letters = model.template_letters
    return model, Template.random(length, [1 / len(letters)] * len(letters), 1, letters)


def _plain_polymerase() -> Model:
    """The cycle of examples/polymerase.py with round rates, which needs no primer or site table."""
    right = np.eye(4)
    steps = [
        Step("move", "start", "post", 100 * right, 100),
        Step("bind", "post", "bound", 500, 1),
        Step("catalyse", "bound", "end", 25),
    ]
    return copolymer.custom(steps, first_step=Step("first", "start", "end", right), k_release=1)


def _backtracking() -> Model:
    steps = [
        Step("pause", "start", "paused", 1, 1),
        Step("slide", "paused", "back", 1, 1),
        Step("bind", "start", "bound", 2, [[1, 8], [8, 1]]),
        Step("join", "bound", "end", 3, 0.1),
    ]
    return copolymer.custom(steps, shared_states=["paused", "back"], primer=1, k_release=10)


def simulating(
    name: str,
    length: int | str,
    runs: int,
    per: str = "events",
    threads: int = 0,
    **options: object,
) -> float:
    """Seconds for each event, visit or run, of the whole call with all observables.

    They are CPU seconds on one thread, unless `threads` asks for the wall clock on that many.
    """
    model, template = case(name, length)
    clock = time.perf_counter if threads else time.process_time
    start = clock()
    with warnings.catch_warnings(action="ignore", category=gillespie.UnfinishedWarning):
        ensemble = gillespie.simulate(model, template, runs, 1, threads=threads or 1, **options)
    return (clock() - start) / runs / (1 if per == "run" else getattr(ensemble, per))


def seconds(work: Callable[[], object], at_least: float = 0) -> float:
    """CPU seconds. Short work is repeated, so that a pause of the machine weighs little."""
    start, repeats = time.process_time(), 0
    while not repeats or time.process_time() - start < at_least:
        work()
        repeats += 1
    return (time.process_time() - start) / repeats


def guiding(name: str, length: int, runs: int) -> float:
    """For each guided run."""
    model, template = case(name, length)
    job = model, template, analytic.build_guide(model, template), runs, 1
    return seconds(lambda: gillespie.simulate_guided(*job, threads=1)) / runs


def _read(model: Model, template: Template, names: str) -> list[object]:
    solution = analytic.solve(model, template)
    return [getattr(solution, name) for name in names.split()]


def solving(name: str, length: int, names: str) -> float:
    """For each site, up to the results with these names."""
    model, template = case(name, length)
    return seconds(lambda: _read(model, template, names)) / length


def solving_afresh(names: str) -> float:
    """For a changed model on 10 sites."""
    model, template = case("stc", 10)
    return seconds(lambda: _read(model.replace(dg_backbone=1.5), template, names), at_least=0.2)


def sweeping(points: int) -> float:
    """For each point of a sweep that solves 10 sites."""
    grid = {"dg_backbone": np.linspace(1, 2, points).tolist()}
    with tempfile.TemporaryDirectory() as folder:
        options = {"threads": 1, "out": Path(folder, "table.csv")}
        return seconds(lambda: validation.sweep(*case("stc", 10), grid, **options)) / points


def following_in_time(name: str, length: int, with_lengths: bool) -> float:
    """For 100 times, from the start to half as long again as a run takes."""

    def work() -> None:
        theory = analytic.solve(*case(name, length))
        theory.at(np.linspace(0, 1.5 * theory.time, 100)).to_dict(with_lengths)

    return seconds(work)


def judging(name: str, length: int, runs: int, evidence: str, fault: str | None) -> float:
    """For a verdict on "own runs", a "table" or a "theory", and for the search for any fault."""
    model, template = case(name, length)
    other = changed(model, {fault: 2}) if fault else model
    exact = analytic.solve(other, template)
    totals = {name: float(f"{getattr(exact, name):.6g}") for name in ("error", "time", "visits")}

    def simulated(copier: Model, keep_copies: bool = False) -> gillespie.Ensemble:
        return gillespie.simulate(copier, template, runs, 1, threads=1, keep_copies=keep_copies)

    def judge() -> None:
        if evidence == "theory":
            report = validation.compare(simulated(model), totals)
        else:
            theirs = table if evidence == "table" else simulated(other)
            report = validation.compare(theirs, analytic.solve(model, template))
        assert report.verdict == ("disagree" if fault else "agree"), report.reason

    with tempfile.TemporaryDirectory() as folder:
        simulated(other, keep_copies=True).save(table := Path(folder, "runs.csv"))
        return seconds(judge, at_least=0.2)


def peak_bytes() -> float:
    """Of this process so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024.0
