"""Gets runs of any case from the user's program or function, in as many calls as that takes."""

from __future__ import annotations

import dataclasses
import math
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from analytic.solution import Solution
from copolymer.io.files import write_text
from copolymer.io.strict_json import to_json
from copolymer.model_file import plain_document
from copolymer.parameters import in_numbers
from copolymer.support import values
from copolymer.support.errors import InputError
from copolymer.support.progress import progress_bar
from copolymer.support.values import Integers
from copolymer_launch.terminal import shell_line
from gillespie.ensemble import Ensemble
from gillespie.parallel.batches import Runner
from gillespie.parallel.pools import ShouldStop
from validation.checks.inputs import Observed
from validation.driving.processes import Processes
from validation.readers.samples import read_samples
from validation.verdict.command_line import filled, has_place
from validation.verdict.options import Options

# A few seconds of plain Python, so that a timeout means a hang.
_EVENTS_IN_A_CALL = 2e6
# Seeds step round a prime by its golden section. So none comes twice, and they stay far enough
# apart for a program that seeds its run k with the seed plus k.
_PRIME, _STRIDE = 2**31 - 1, 1_327_217_885
_SPARE_BYTES, _CHATTER_BYTES = 2**24, 2**27
_TAIL_BYTES, _TAIL_LINES = 4000, 15
# Two tables with this many unusual rows do not match by chance.
_TELLING_ROWS = 8


class Call(NamedTuple):
    runs: int
    seed: int


@dataclasses.dataclass
class Failure(Exception):
    """The simulator gave no runs that can be judged."""

    words: str
    last_lines: str = ""  # of its standard error, or of a function's traceback
    command: str = ""  # that repeats the call

    def __reduce__(self) -> tuple[Any, ...]:
        return Failure, dataclasses.astuple(self)


class Driver(ExitStack):
    """Calls the simulator of some options. Call k has a seed that depends on theirs and k alone."""

    def __init__(self, options: Options, calls: int = 0) -> None:
        super().__init__()
        self.options, self.calls = options, calls
        self._start = int(np.random.default_rng(options.seed).integers(_PRIME))
        self._words = tuple(options.command or ())

    def __enter__(self) -> Self:
        if self._words:
            self._folder = Path(self.enter_context(tempfile.TemporaryDirectory("", "copolymer-")))
            self._processes = self.enter_context(Processes())
        return self

    @property
    def takes_any_case(self) -> bool:
        return not self._words or has_place(self._words, "model")

    def observe(self, solution: Solution, runs: int, fewest_calls: int = 2) -> Observed:
        """That many new runs of the solution's case. It may raise `Failure`."""
        needed = min(runs * solution.events / _EVENTS_IN_A_CALL, runs)
        count = min(max(math.ceil(needed), fewest_calls), runs)
        calls = [self._next_call(runs // count + (index < runs % count)) for index in range(count)]
        parts: list[Observed] = []
        with progress_bar("outside runs", runs, self.options.progress) as report:
            for part in self._each(solution, calls):
                if parts and _are_alike(parts[0], part):
                    raise Failure(self._ignores_its_seed())
                parts.append(part)
                report(sum(one.runs for one in parts))
        return joined(parts)

    def repeats_itself(self, solution: Solution, runs: int) -> bool:
        """Whether one seed gives the same runs twice."""
        call = self._next_call(runs)
        first, second = (next(self._each(solution, [call])) for _ in range(2))
        return _frame(first).equals(_frame(second))

    def _next_call(self, runs: int) -> Call:
        self.calls += 1
        return Call(runs, (self._start + self.calls * _STRIDE) % _PRIME)

    def _each(self, solution: Solution, calls: list[Call]) -> Iterator[Observed]:
        if not self._words:  # in this thread, as a function may use a global generator
            return map(partial(self._call_function, solution), calls)
        document = to_json(plain_document(solution.model, solution.template))
        threads = min(values.threads_or_all(self.options.threads), len(calls))
        with Runner(solution, threads) as runner:
            parts = list(runner.in_order(partial(self._call_program, document), calls))
        runner.raise_if_interrupted()
        return iter(parts)

    def _call_function(self, solution: Solution, call: Call) -> Observed:
        assert self.options.simulator
        try:
            table = self.options.simulator(in_numbers(solution.model), solution.template, *call)
        except (Exception, SystemExit) as error:
            words = f"The simulator raised {type(error).__name__} on the seed {call.seed}."
            raise Failure(words, _tail(traceback.format_exc())) from None
        table = table.runs if isinstance(table, Ensemble) else table
        return self._read(table, solution, call, "The simulator")

    def _call_program(
        self, document: str, solution: Solution, call: Call, should_stop: ShouldStop
    ) -> Observed:
        with tempfile.TemporaryDirectory(dir=self._folder) as name:
            folder = Path(name)
            output, errors = folder / "standard output", folder / "standard error"
            table = folder / "runs.csv" if has_place(self._words, "out") else output
            most_bytes = dict.fromkeys((output, errors), _CHATTER_BYTES)
            most_bytes[table] = _SPARE_BYTES + call.runs * (1000 + 16 * len(solution.template))
            limits = most_bytes, self.options.timeout, should_stop
            try:
                arguments = self._arguments(document, call, folder)
                if trouble := self._processes.run(arguments, output, errors, *limits):
                    raise Failure(f"The program {trouble}.")
                if not table.exists() or not table.stat().st_size:
                    place = "its standard output" if table == output else "{out}"
                    raise Failure(f"The program wrote nothing to {place}.")
                return self._read(table, solution, call, "The program")
            except Failure as failure:
                failure.words = failure.words.replace(str(table), "its table")
                failure.last_lines = _tail(_end_of(errors))
                if not should_stop():  # the case is kept, so that the command can be run
                    kept = Path(tempfile.mkdtemp(prefix="copolymer-"))
                    failure.command = shell_line(self._arguments(document, call, kept))
                raise

    def _arguments(self, document: str, call: Call, folder: Path) -> list[str]:
        write_text(model := folder / "model.json", document + "\n")
        return filled(self._words, {"model": model, "out": folder / "runs.csv", **call._asdict()})

    def _read(self, table: Any, solution: Solution, call: Call, who: str) -> Observed:
        try:
            read = read_samples(
                table, solution.network, self.options.columns, self.options.finished
            )
        except InputError as error:
            raise Failure(f"{who} gave no table of runs that can be read: {error}") from None
        if read.runs != call.runs and not read.shortfall:
            lacks_place = self._words and not has_place(self._words, "runs")
            remedy = " Pass it the number with {runs}." if lacks_place else ""
            raise Failure(
                f"{who} was asked for {call.runs:,} runs, and gave {read.runs:,}.{remedy}"
            )
        return read

    def _ignores_its_seed(self) -> str:
        lacks_place = self._words and not has_place(self._words, "seed")
        return "The simulator ignores its seed: two calls gave the same runs. " + (
            "Pass it one with {seed}." if lacks_place else "Seed its generator with the one given."
        )


def joined(parts: list[Observed]) -> Observed:
    """The runs of several calls as one set."""
    first = parts[0]
    if shortfall := next((part.shortfall for part in parts if part.shortfall), ""):
        return dataclasses.replace(first, shortfall=shortfall)
    if any(part.used != first.used for part in parts):
        raise Failure("The simulator's tables have other columns from one call to the next.")

    def combined(field: str, how: Any) -> Any:
        return None if getattr(first, field) is None else how([getattr(p, field) for p in parts])

    return dataclasses.replace(
        first,
        runs=combined("runs", sum),
        columns={name: np.concatenate([p.columns[name] for p in parts]) for name in first.columns},
        pair_counts=combined("pair_counts", sum),
        errors_in_copies=combined("errors_in_copies", np.concatenate),
        copy_labels=combined("copy_labels", _kept_apart),
    )


def _kept_apart(labels: list[Integers]) -> Integers:
    """Equal copies of different calls then count as different, which is the cautious side."""
    offsets = np.cumsum([0, *(each.max() + 1 for each in labels[:-1])])
    return np.concatenate([each + offset for each, offset in zip(labels, offsets, strict=True)])


def _frame(observed: Observed) -> pd.DataFrame:
    return pd.DataFrame(observed.columns)


def _are_alike(first: Observed, second: Observed) -> bool:
    """Whether they start with the same runs, beyond what chance allows."""
    count = min(first.runs, second.runs)
    rows = _frame(first).head(count)
    if rows.empty or not rows.equals(_frame(second).head(count)):
        return False
    return count - rows.value_counts().max() >= _TELLING_ROWS


def _end_of(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        return file.read(_TAIL_BYTES).decode(errors="replace")


def _tail(text: str) -> str:
    return "\n".join(text[-_TAIL_BYTES:].rstrip().splitlines()[-_TAIL_LINES:])
