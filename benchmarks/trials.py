"""What `speed` times under each release. It may import only what every release has."""

import functools
import runpy
import time
import warnings
from pathlib import Path

import numpy as np

import analytic
import copolymer
import gillespie
from copolymer import Model, Step, Template

ROOT = Path(__file__).resolve().parent.parent


@functools.cache
def case(name: str, length: int | str) -> tuple[Model, Template]:
    """A model and template. For rpoB, the folder of its rates stands in place of the length."""
    if name.startswith("rpoB"):
        model, gene = runpy.run_path(ROOT / "examples" / "polymerase.py")["polymerase"](length)
        if name == "rpoB, uniform":
            sites = model.sites
            model = model.replace(sites=sites.assign(**sites.drop(columns="site").median()))
        return model, gene
    kind, _, number = name.partition(" at ")
    model = {
        "plain": lambda: copolymer.stc([[2, 0], [0, 1]], 1, k_release=1),  # that of baseline.c
        "polymerase": _plain_polymerase,
        "backtracking": _backtracking,
        "flickering": lambda: copolymer.stc([[10, 0], [0, 2]], limit="slow-polymerisation"),
        "slow binding": lambda: copolymer.stc(
            [[6, 0], [0, 2]], limit="slow-binding", stiffness=float(number)
        ),
    }[kind]()
    letters = len(model.template_letters)
    return model, Template.random(length, [1 / letters] * letters, seed=1)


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


def guiding(name: str, length: int, runs: int, **options: object) -> float:
    """CPU seconds for each guided run."""
    model, template = case(name, length)
    guide = analytic.build_guide(model, template)
    start = time.process_time()
    gillespie.simulate_guided(model, template, guide, runs, 1, threads=1, **options)
    return (time.process_time() - start) / runs


def solving(name: str, length: int) -> float:
    """CPU seconds for each site, up to `time_sd`."""
    model, template = case(name, length)
    start = time.process_time()
    assert analytic.solve(model, template).time_sd > 0
    return (time.process_time() - start) / length
