"""What judges a planted fault: the cases of the built-in suite, and tests against exact values."""

import functools
import os
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest

from benchmarks import planting
from benchmarks.planting import ROOT, SEEN

SEED = 1
# Of a test with many parameters, only the first few are witnesses.
_MOST_PARAMETERS = 12
# A fault has survived once the suite and this much of the references have passed it, in seconds.
_PATIENCE = 15
# Seconds on the wall clock, for a hang that uses no processor. A busy machine must not reach it.
_LONGEST_WAIT = 1200

OUTCOMES = (
    "survived",
    "the built-in suite disagrees",
    "an exact reference disagrees",
    "no result: an exception, a crash, a hang or unfinished runs",
    "never reached",
)
SURVIVED, SUITE, REFERENCE, BROKE, UNREACHED = range(len(OUTCOMES))


class Witness(NamedTuple):
    name: str
    run: Callable[[], int]  # gives an outcome
    turn: int  # 0 for the suite. The nth parameters of each test take the turn n
    suite: str = ""


class Testimony(NamedTuple):
    """What a witness did with no fault live."""

    witness: Witness
    seconds: float
    seen: np.ndarray  # [spot]


def matches(name: str, patterns: list[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def suite_witnesses(patterns: list[str]) -> list[Witness]:
    """Each case of the two built-in suites is run as its whole suite would run it."""
    from validation import validate
    from validation.workflows.suite import BUILT_IN, COPIERS, read_suite

    def run(path: Path, index: int) -> int:
        suite = read_suite(path)  # afresh, so that a fault reaches the rates
        case, alpha = suite.cases[index], suite.alpha / len(suite.cases)
        options = {"seed": SEED + index, "alpha": alpha, "threads": 1, "suspects": False}
        report = validate(case.model, case.template, progress=False, **options, **case.options)
        return {"agree": SURVIVED, "disagree": SUITE}.get(report.verdict, BROKE)

    return [
        Witness(case.name, functools.partial(run, path, index), 0, path.stem)
        for path in (BUILT_IN, COPIERS)
        for index, case in enumerate(read_suite(path).cases)
        if matches(case.name, patterns)
    ]


def with_references(patterns: list[str], study: Callable[[list[Witness]], int]) -> int:
    """Call `study` inside a pytest session, with the tests that match, and return its status."""
    status, outcome = 2, SURVIVED

    def run(item: Any) -> int:
        nonlocal outcome
        outcome = SURVIVED
        item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        return outcome

    class Plugin:
        def pytest_runtestloop(self, session: Any) -> bool:
            nonlocal status
            turns: Counter[str] = Counter()
            witnesses = []
            for item in session.items:
                turns[test := item.nodeid.partition("[")[0]] += 1
                if matches(test, patterns) and turns[test] <= _MOST_PARAMETERS:
                    witnesses.append(
                        Witness(item.nodeid, functools.partial(run, item), turns[test])
                    )
            if unused := [p for p in patterns if not any(fnmatchcase(test, p) for test in turns)]:
                print(f"No test was collected for {unused}.", file=sys.stderr)
            else:
                status = study(witnesses)
            return True

        def pytest_runtest_makereport(self, call: Any) -> None:
            nonlocal outcome
            if call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
                outcome = REFERENCE if call.excinfo.errisinstance(AssertionError) else BROKE

    files = dict.fromkeys(str(ROOT / pattern.partition("::")[0]) for pattern in patterns)
    quiet = ["-s", "-p", "no:terminal", "-p", "no:cacheprovider", "-p", "no:faulthandler"]
    pytest.main([*quiet, *files], [Plugin()])
    return status


def _forget() -> None:
    """A result that is remembered would hide a fault."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("analytic", "gillespie", "copolymer.mech", "validation", "tests")):
            for value in list(vars(module).values()):
                if type(value) is type(functools.cache(id)):
                    value.cache_clear()


def clean_pass(witnesses: list[Witness], spots: int) -> list[Testimony]:
    """Run every witness with no fault live. This also compiles the kernels."""
    testimonies = []
    for witness in witnesses:
        _forget()
        SEEN[:-1], began = planting.NOTHING, time.process_time()
        if witness.run() != SURVIVED:
            print(f"Left out, since it fails with no fault live: {witness.name}", flush=True)
            continue
        seconds = time.process_time() - began
        testimonies.append(Testimony(witness, seconds, SEEN[:spots].astype(np.int8)))
    return sorted(testimonies, key=lambda t: (t.witness.turn, t.seconds))


def try_fault(spot: int, testimonies: list[Testimony]) -> tuple[int, str]:
    """The outcome, and the witness that gave it.

    After a witness breaks, the next may still show a plain disagreement, which counts instead.
    """
    reaching, spent = [], 0.0
    for testimony in testimonies:
        if testimony.seen[spot] and spent < _PATIENCE:
            reaching.append(testimony)
            spent += testimony.seconds * (testimony.witness.turn > 0)
    broken: list[str] = []
    while reaching and len(broken) < 2:
        reading, writing = os.pipe()
        if not (child := os.fork()):
            _hear(spot, reaching, writing)
        os.close(writing)
        with os.fdopen(reading, "rb") as pipe:
            outcomes = pipe.read()
        os.waitpid(child, 0)
        if not (reaching := reaching[outcomes.count(SURVIVED) :]):
            break
        if outcomes[-1:] in (bytes([SUITE]), bytes([REFERENCE])):
            return outcomes[-1], reaching[0].witness.name
        broken.append(reaching.pop(0).witness.name)
    return (BROKE, broken[0]) if broken else (SURVIVED, "")


def _hear(spot: int, testimonies: list[Testimony], pipe: int) -> None:
    """In the forked process: write each witness's outcome, up to the first that objects."""
    try:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        planting.switch_on(spot)
        for witness, seconds, _ in testimonies:
            _forget()
            signal.setitimer(signal.ITIMER_PROF, 2 + 3 * seconds)  # its signal ends the process
            signal.alarm(_LONGEST_WAIT)
            os.write(pipe, bytes([outcome := witness.run()]))
            if outcome != SURVIVED:
                break
    finally:
        os._exit(0)
