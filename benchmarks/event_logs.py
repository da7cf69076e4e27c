"""Judging logs of events: false alarms, power, suspects, speed and memory.

    python -m benchmarks.event_logs [alarms] [power] [suspects] [speed] [--trials N] [--seed S]

The logs come from `logging_simulator`, which shares no code with the checks.
"""

import itertools
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import tomli_w
from scipy import stats

import copolymer
import validation
from benchmarks import suspects
from benchmarks.faults import PLAIN, TEMPLATE
from benchmarks.logging_simulator import MISTAKES, LoggingSimulator
from benchmarks.studies import run_studies
from copolymer import Model, Step, Template
from copolymer.model_file import to_document
from copolymer.parameters import as_custom, changed, parameter_names, value_of
from copolymer.rates.network import build_network
from validation.event_logs import checks
from validation.event_logs.reading import read_rows
from validation.event_logs.summary import gather
from validation.event_logs.transitions import Transitions

LEVELS = (0.1, 0.01, 0.001)
ROWS, MOST_BYTES, MOST_COST = 10**7, 10**9, 3
# From a table of runs, this fault takes 7.6 million.
SMALL_FAULT, RUNS_FOR_IT = {"k_pol[0][1]*": 1.01}, 150_000
STIFF = copolymer.stc([[2, 0], [0, 4]], limit="slow-polymerisation")
PAUSING = copolymer.custom(
    [
        Step("pause", "start", "paused", 0.02, 0.001),
        Step("add", "start", "end", [[1, 1e-4], [1e-4, 1]], 0.1),
    ],
    primer=1,
    shared_states=["paused"],
    sites={"site": [3, 5], "steps.pause.forward": [2, 0]},
)


class Case(NamedTuple):
    """A log that is right, and hard to judge."""

    model: Model
    template: Template
    runs: int
    options: Mapping[str, Any] = {}  # for the simulator
    rewritten: Callable[[pd.DataFrame], pd.DataFrame] = lambda log: log


def _times(rewrite: Callable[[Any], Any]) -> Callable[[pd.DataFrame], pd.DataFrame]:
    return lambda log: log.assign(time=rewrite(log["time"].to_numpy()))


def _six_digits(times: np.ndarray) -> np.ndarray:
    return np.char.mod("%g", times).astype(float)


ONE_WAY = copolymer.one_step([[3, 0.1], [0.1, 0.5]], k_release=0.2)
HARD_CASES = {
    "the paper's model": Case(PLAIN, TEMPLATE, 300),
    "three runs": Case(PLAIN, TEMPLATE, 3),
    "one site": Case(PLAIN, Template("2"), 5000),
    "rare errors, long pauses and a site table": Case(PAUSING, Template("122121"), 2000),
    "stiff, cut after 200 events": Case(STIFF, Template("1221"), 100, {"most_events": 200}),
    "cut at a time, after a few events": Case(PLAIN, TEMPLATE, 10_000, {"until": 1.5}),
    "irreversible, cut at a time": Case(ONE_WAY, Template("1212"), 20_000, {"until": 1.0}),
    "each run cut at its own time": Case(
        PLAIN, TEMPLATE, 3000, {"until": np.geomspace(0.5, 50, 3000)}
    ),
    "runs interleaved": Case(PLAIN, TEMPLATE, 300, {}, lambda log: log.sort_values("time")),
    "times to two decimals": Case(PLAIN, TEMPLATE, 300, {}, _times(lambda t: t.round(2))),
    "times in whole units": Case(PLAIN, TEMPLATE, 300, {}, _times(np.round)),
    "times in single precision": Case(PAUSING, Template("122121"), 2000, {}, _times(np.float32)),
    "times rounded in minutes": Case(
        PLAIN, TEMPLATE, 300, {}, _times(lambda t: (t / 60).round(5) * 60)
    ),
    "times to six digits, in another unit": Case(
        PAUSING, Template("122121"), 2000, {}, _times(lambda t: _six_digits(t / 7) * 7)
    ),
    "times to six digits": Case(PAUSING, Template("122121"), 2000, {}, _times(_six_digits)),
}


def p_value(model: Model, template: Template, log: pd.DataFrame) -> tuple[float, str]:
    """The smallest alpha at which a log disagrees, and the check that then does."""
    network = build_network(model, template)
    findings = checks.all_findings(gather(read_rows(log, network), Transitions(network)))
    return min(
        (float(found.cells.p_value.min()) * len(found.cells.p_value) / checks.share_of(name), name)
        for name, found in findings
    )


def p_values(case: Case, trials: int, seed: int) -> np.ndarray:
    simulator = LoggingSimulator(case.model, case.template)
    logs = (simulator.log(case.runs, seed + trial, **case.options) for trial in range(trials))
    return np.array([p_value(case.model, case.template, case.rewritten(log))[0] for log in logs])


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def false_alarms(trials: int, seed: int) -> bool:
    _row("log", "trials", *(f"alarms at {level}" for level in LEVELS))
    is_met = True
    for number, (name, case) in enumerate(HARD_CASES.items()):
        found = p_values(case, 10 * trials, seed + 10 * trials * number)
        alarms = [int((found <= level).sum()) for level in LEVELS]
        is_met &= (stats.binom.sf(np.subtract(alarms, 1), len(found), LEVELS) > 1e-4).all()
        _row(name, len(found), *alarms)
    return bool(is_met)


def at_one_site(name: str, factor: float = 0.5, site: int = 4) -> Model:
    """The plain model, with every entry of one rate scaled at one site."""
    model = as_custom(PLAIN)
    entries = [entry for entry in parameter_names(model) if entry.startswith(f"{name}[")]
    cells = {entry: [factor * float(value_of(model, entry))] for entry in entries}
    return model.replace(sites={"site": [site], **cells})


def power(trials: int, seed: int) -> bool:
    right, small = (LoggingSimulator(m, TEMPLATE) for m in (PLAIN, changed(PLAIN, SMALL_FAULT)))
    faults: list[tuple[str, LoggingSimulator, int, dict[str, Any]]] = [
        *((name, right, 100, {"mistake": name}) for name in MISTAKES),
        ("a time step of 0.1", right, 100, {"time_step": 0.1}),
        ("a time step of 0.001", right, 1000, {"time_step": 0.001}),
        ("a time step of 1/700", right, 1000, {"time_step": 1 / 700}),
        *(
            (f"{name} halved at one site", LoggingSimulator(at_one_site(name), TEMPLATE), 100, {})
            for name in ("steps.bind.forward", "steps.polymerise.backward", "steps.tail.forward")
        ),
        ("k_pol[0][1] 1% high", small, RUNS_FOR_IT, {}),
    ]
    _row("fault", "runs", "caught", "mostly by")
    is_met = True
    for name, simulator, runs, options in faults:
        logs = (simulator.log(runs, seed + trial, **options) for trial in range(trials))
        found = (p_value(PLAIN, TEMPLATE, log) for log in logs)
        by = Counter(check for p, check in found if p <= LEVELS[-1])
        is_met &= by.total() >= 0.9 * trials
        _row(name, f"{runs:,}", f"{by.total()}/{trials}", *list(dict(by.most_common(1))))
    return is_met


def _caught(count: int, seed: int) -> Iterator[tuple[str, float, Any]]:
    """Random faults in one rate of a step, on logs of about 10^5 events, with their reports."""
    generator, found = np.random.default_rng(seed), 0
    for model, template in itertools.cycle(suspects.cases().values()):
        name, size = suspects.random_fault(as_custom(model), generator)
        if not name.startswith("steps."):
            continue
        template = template.first(4)
        model = model.replace(sites=None)
        simulator = LoggingSimulator(suspects.planted(model, [(name, size)]), template)
        log = simulator.log(500, int(generator.integers(2**63)), most_events=400)
        report = validation.validate(model, template, event_log=log)
        if report.verdict == "disagree":
            yield name, math.exp(size), report
            if (found := found + 1) == count:
                return


def naming(trials: int, seed: int) -> bool:
    tally: Counter[str] = Counter()
    for name, factor, report in _caught(2 * trials, seed):
        true = next((suspect for suspect in report.suspects if suspect.name == name), None)
        tally["first or tied"] += bool(true and true.rank == 1)
        tally["first"] += report.suspects[0].name == name
        tally["covered"] += bool(true and true.interval[0] <= factor <= true.interval[1])
    _row("caught", *tally)
    _row(2 * trials, *tally.values())
    return tally["first or tied"] >= 0.9 * 2 * trials


def _cost(*arguments: object) -> tuple[float, int]:
    """The CPU seconds and the peak bytes of Python with these arguments."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL) as job:
        _, status, usage = os.wait4(job.pid, 0)
    if status:
        sys.exit(f"{arguments} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def write_log(path: str, seed: int) -> None:
    log = LoggingSimulator(PLAIN, TEMPLATE).log(ROWS // 115, seed).head(ROWS)
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pa.Table.from_pandas(log), path, options)


def speed(trials: int, seed: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        model, log = Path(folder, "model.toml"), Path(folder, "log.csv")
        model.write_text(tomli_w.dumps(to_document(PLAIN, TEMPLATE)))
        # A child's peak starts from its parent's, so the log is made in another process.
        _cost("-c", f"import {__spec__.name} as study; study.write_log({str(log)!r}, {seed})")
        ours = "-m", "validation", "validate", model, "--event-log", log
        theirs = "-c", f"import pandas; pandas.read_csv({str(log)!r})"
        pairs = [(_cost(*ours), _cost(*theirs)) for _ in range(4)][1:]  # the first may compile
    ratio = statistics.median(judging[0] / reading[0] for judging, reading in pairs)
    (seconds, peak), (_, their_peak) = pairs[-1]
    _row("rows", "CPU seconds", "times those of read_csv", "peak MB", "read_csv's peak MB")
    _row(f"{ROWS:,}", f"{seconds:.1f}", f"{ratio:.2f}", peak // 10**6, their_peak // 10**6)
    return ratio <= MOST_COST and peak < MOST_BYTES


def main() -> int:
    studies = {"speed": speed, "alarms": false_alarms, "suspects": naming, "power": power}
    return int(not all(run_studies(__doc__, studies)))


if __name__ == "__main__":
    sys.exit(main())
