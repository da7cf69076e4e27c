"""The options of a validation, each declared once.

The signature and docstring of `validate`, the flags of the command, the keys of a suite's case and
the options of a sweep all come from these fields. This module imports nothing heavy, because
`--help` reads it.
"""

from __future__ import annotations

import dataclasses
import inspect
import os
import textwrap
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

DEFAULT_ALPHA = 0.001
# Where an option can be given, besides Python.
FLAG, CASE = "flag", "case"

Function = TypeVar("Function", bound=Callable[..., Any])


class Declaration(NamedTuple):
    """What is known of one option.

    Attributes:
        kind: Picks its check in `option_checks`, and the form of its flag.
        help: Its entry in docstrings and in `--help`.
        places: FLAG, CASE, both or neither.
        excludes: The options that it cannot be given with.
        needs: The options of which one must be given with it, if there are any.
        simulates: Whether it is about making runs, and so passes a suite's outside evidence by.
        brings_runs: Whether it is a table of someone else's runs, so that none are made.
        one_model: Whether it makes sense only for one model, and not for a whole suite.
    """

    kind: str
    help: str
    places: tuple[str, ...] = (FLAG, CASE)
    excludes: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    simulates: bool = False
    brings_runs: bool = False
    one_model: bool = False


def _option(kind: str, help: str, default: Any = None, **facts: Any) -> Any:
    return dataclasses.field(default=default, metadata={"": Declaration(kind, help, **facts)})


_OF_OUR_RUNS = ("runs", "theory", "max_runs", "guided")
_NOT_IN_TIME = ("tolerance", "region", "max_runs", "guided")


@dataclass(frozen=True)
class Options:
    """Checks itself when it is made. None stands for an option's default."""

    runs: int | None = _option(
        "count",
        "How many plain runs to make. By default, a few seconds' worth, or 1,000 at each point "
        "of a sweep.",
        excludes=("max_runs",),
        simulates=True,
    )
    seed: int | None = _option(
        "seed",
        "The runs depend on it alone. By default it is fresh, and the report gives it.",
        places=(FLAG,),
    )
    alpha: float = _option(
        "alpha",
        'If both sides are right, "disagree" has at most this chance.',
        DEFAULT_ALPHA,
        places=(FLAG,),
    )
    precision: float | str | None = _option(
        "share",
        "A share such as 0.5%. It picks the runs that catch that deviation in error, time and "
        "visits with 90% power. What is required must be resolved this finely.",
        simulates=True,
    )
    engine: str = _option(
        "engine",
        '"direct", "leap", or "auto", which takes "direct" where that is affordable.',
        "auto",
        simulates=True,
    )
    samples: Any = _option(
        "table",
        "Another simulator's table of runs, to be judged in place of ours.",
        excludes=_OF_OUR_RUNS,
        brings_runs=True,
        one_model=True,
    )
    theory: Any = _option(
        "table", "Another theory's numbers, to be judged in place of ours.", one_model=True
    )
    event_log: Any = _option(
        "table",
        "Another simulator's events, to be judged one by one. The columns are run, time, step, "
        "direction, site and monomer.",
        excludes=("samples", *_OF_OUR_RUNS, "tolerance", "region"),
        brings_runs=True,
        one_model=True,
    )
    time_course: Any = _option(
        "table",
        "Another simulator's lengths at fixed times: the columns run, time and length, or a column "
        "for each run beside time. For the columns time and mean_length, give the runs too.",
        excludes=("samples", "event_log", "theory", "command", "simulator", *_NOT_IN_TIME),
        brings_runs=True,
        one_model=True,
    )
    time_limit: float | None = _option(
        "time",
        "The time at which the runs of the samples were stopped. A row with that time or more is "
        "a stopped run.",
        excludes=_NOT_IN_TIME,
        needs=("samples",),
        one_model=True,
    )
    at: Any = _option(
        "times",
        "Times, as in 1,10,100 or 0:100:51, at which the lengths of our own runs are judged too.",
        excludes=(
            "samples",
            "event_log",
            "time_course",
            "theory",
            "command",
            "simulator",
            "tolerance",
        ),
        simulates=True,
    )
    command: Sequence[str] | str | None = _option(
        "command",
        'A program to run and judge, as in "python sim.py {model} {runs} {seed}". It prints a '
        "table of runs, or writes one to {out}. No shell runs it.",
        places=(FLAG,),
        excludes=("simulator", "samples", "theory", "event_log"),
        simulates=True,
    )
    simulator: Callable[..., Any] | None = _option(
        "function",
        "A function of the model, the template, the runs and the seed, to be judged. It returns a "
        "table of runs.",
        places=(),
        excludes=("samples", "theory", "event_log"),
        simulates=True,
    )
    timeout: float = _option(
        "seconds",
        "The seconds after which one call of the command is stopped.",
        600,
        places=(FLAG,),
        simulates=True,
    )
    explore: bool = _option(
        "switch",
        "Whether to try the simulator on many cases made from this one, and to find the smallest "
        "on which it fails. The runs are then those of each case.",
        False,
        places=(FLAG,),
        needs=("command", "simulator"),
        simulates=True,
    )
    exact: bool = _option(
        "switch",
        "Whether to judge the theory's numbers against the exact ones, to the digits given or to "
        "the tolerance. No runs are made.",
        False,
        needs=("theory",),
        one_model=True,
    )
    long: bool = _option(
        "switch",
        "Whether to judge the endless limit, by runs on stretches of the template without end.",
        False,
        excludes=("samples", "theory", "event_log", "command", "simulator", "explore"),
    )
    tolerance: float | str | None = _option(
        "share",
        'A share such as 5%. The verdict is then "agree" if the truth is shown to be that close '
        'to the theory, and "disagree" if it is shown to be further off. Unless the runs are '
        "given, they are added until they can tell.",
        excludes=("precision",),
    )
    max_runs: int | None = _option(
        "count",
        "The most plain runs that a tolerance may call for. By default, about half a minute's "
        "worth for one core.",
        simulates=True,
    )
    region: tuple[int, int] | str | None = _option(
        "region", "The sites A:B that error and velocity cover: from 1, with both ends included."
    )
    require: Sequence[str] | str | None = _option(
        "quantities",
        'Quantities, as in error,time. Unless they are tested, the verdict is "inconclusive".',
    )
    guided: bool | None = _option(
        "choice",
        "Whether to add guided runs. By default they are added when plain ones cannot resolve "
        "the error to the precision, or to 10%.",
        simulates=True,
    )
    columns: Sequence[str] | Mapping[str, str] | str | None = _option(
        "names",
        "Names for a table's columns in order, as in time,errors, or renames, as in time=t_end.",
        needs=("samples", "theory", "event_log", "time_course", "command", "simulator"),
        one_model=True,
    )
    finished: Sequence[str] | str | None = _option(
        "names",
        "Further values of an outside table's status that mean success.",
        needs=("samples", "command", "simulator"),
        one_model=True,
    )
    suspects: bool = _option(
        "switch", "Whether to search for the cause of a disagreement.", True, places=(FLAG,)
    )
    threads: int | None = _option(
        "threads",
        "How many to use, by default one for each core of the job. No result depends on it.",
        places=(FLAG,),
        simulates=True,
    )
    budget: float | None = _option(
        "steps",
        'A run is stopped after this many events, or coarse steps for "leap".',
        simulates=True,
    )
    leap_window: int | None = _option(
        "window",
        'The sites over which "leap" sums flicker. By default, the fewest that are affordable.',
        simulates=True,
    )
    scheduler: Any = _option(
        "scheduler",
        "The address of a Dask scheduler to run on. In Python, a client will do.",
        places=(FLAG,),
        simulates=True,
    )
    progress: bool | None = _option(
        "switch",
        "Whether to show a progress bar. By default, on a terminal.",
        places=(),
        simulates=True,
    )
    announce: Callable[[str], None] | None = _option(
        "function", "It is told the expected cost before the simulation starts.", places=()
    )

    def __post_init__(self) -> None:
        from validation.verdict.option_checks import checked

        for name, value in checked(vars(self), DECLARED).items():
            object.__setattr__(self, name, DEFAULTS[name] if value is None else value)

    def given(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        return {
            name: value
            for name, value in vars(self).items()
            if value is not None and (DEFAULTS[name] is None or value != DEFAULTS[name])
        }

    @property
    def required(self) -> tuple[str, ...]:
        return tuple(self.require or ())

    def files(self) -> dict[str, str]:
        """The tables that were given as paths."""
        return {
            name: os.fspath(value)
            for name, value in vars(self).items()
            if DECLARED[name].kind == "table" and isinstance(value, str | os.PathLike)
        }

    def __getstate__(self) -> dict[str, Any]:
        """A report can be pickled, though a function, a client or an open table cannot."""
        live = [n for n in DECLARED if DECLARED[n].kind in ("function", "scheduler", "table")]
        return vars(self) | dict.fromkeys(live) | self.files()


_FIELDS = dataclasses.fields(Options)
DECLARED: dict[str, Declaration] = {field.name: field.metadata[""] for field in _FIELDS}
DEFAULTS: dict[str, Any] = {field.name: field.default for field in _FIELDS}


def names_for(place: str) -> list[str]:
    return [name for name, declared in DECLARED.items() if place in declared.places]


def takes_options(names: Collection[str] = DECLARED) -> Callable[[Function], Function]:
    """Spells out a function's `**options` in its signature, and last in its docstring.

    An option that the function names itself keeps its place there, and gets its entry too.
    """

    def spelt_out(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        keyword = inspect.Parameter.KEYWORD_ONLY
        added = [
            inspect.Parameter(field.name, keyword, default=field.default, annotation=field.type)
            for field in _FIELDS
            if field.name in names and field.name not in signature.parameters
        ]
        entries = [
            textwrap.fill(f"{name}: {DECLARED[name].help}", 88, subsequent_indent="    ")
            for name in names
        ]
        docstring = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = f"{docstring}\n" + textwrap.indent("\n".join(entries), "    ")
        function.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        return function

    return spelt_out
