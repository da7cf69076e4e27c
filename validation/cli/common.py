"""Options and output that the commands share.

The rest of the project is imported inside functions, which keeps `--help` quick.
"""

import os
import re
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from copolymer_launch.kept_inputs import note_output

if TYPE_CHECKING:
    from copolymer import Model, Template

DISAGREE, BAD_INPUT, INCONCLUSIVE, MISHAP, INTERNAL_FAULT = 1, 2, 3, 4, 5


def _whole(text: str) -> int:
    try:
        number = Decimal(text)
        if abs(number) < 10**30 and number == int(number):
            return int(number)
    except ArithmeticError:
        pass
    raise typer.BadParameter(f"{text!r} is not a whole number. Give one such as 1000 or 1e6.")


def _real(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not a number. Give one such as 0.001 or 1e9."
        ) from None


def whole_option(help: str) -> Any:
    """An option that takes a whole number, which may be written as 1e6."""
    return typer.Option(metavar="N", parser=_whole, help=help)


def real_option(help: str) -> Any:
    """An option that takes any number."""
    return typer.Option(metavar="X", parser=_real, help=help)


ModelFile = Annotated[Path, typer.Argument(metavar="FILE", help="A model file.")]
Seed = Annotated[int | None, whole_option("The seed. A fresh one is printed if left out.")]
Threads = Annotated[
    int | None, whole_option("Threads to use.  [default: the cores given to this job]")
]
Engine = Annotated[
    str,
    typer.Option(metavar="auto|direct|leap", help="auto takes direct where that is affordable."),
]
Budget = Annotated[
    float | None,
    real_option("Stop a run after this many events (coarse steps, for leap)."),
]
LeapWindow = Annotated[
    int | None,
    whole_option("Sites over which leap sums flicker.  [default: the fewest affordable]"),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]
Region = Annotated[
    str | None,
    typer.Option(
        metavar="A:B", help="Take error and velocity over these sites: from 1, ends included."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter, named as in sweeps: k_pol=2, dg_pair[1][0]=3, or k_pol*=2 to "
        "scale it. It may be repeated.",
    ),
]
At = Annotated[
    str | None,
    typer.Option(
        metavar="TIMES",
        help="Follow the copies in time, at the times 1,10,100 or FIRST:LAST:COUNT[:log].",
    ),
]
Passage = Annotated[
    str | None,
    typer.Option(
        metavar="A:B",
        help="With --at, also give the time from first reaching length A to first reaching B.",
    ),
]


def load_model(file: Path, settings: list[str] | None = None) -> "tuple[Model, Template]":
    """The model and the template in a file, as `--set` changes them."""
    import copolymer

    return with_settings(*copolymer.load(file), settings)


def with_settings(
    model: "Model", template: "Template", settings: list[str] | None
) -> "tuple[Model, Template]":
    """The model and the template as `--set` changes them, which is as a sweep would."""
    if not settings:
        return model, template
    from copolymer import InputError
    from validation.cli.assignments import changes_from
    from validation.sweeps.point_model import check_names, copier_at

    changes = changes_from(settings)
    try:
        check_names(list(changes), model)
        return copier_at(model, template, changes)
    except InputError as error:
        raise InputError(f"--set: {error}") from None


def parse_times(at: str | None) -> list[float] | None:
    """The times of `--at`, in the order given."""
    if at is None:
        return None
    from copolymer import InputError
    from copolymer.support.ranges import numbers_from

    times = numbers_from("--at", at)
    if min(times) < 0:
        raise InputError(f"--at holds the time {min(times):g}. Give times of 0 or more.")
    return times


def parse_passage(passage: str | None, at: str | None) -> tuple[int, int] | None:
    """The two lengths of `--passage`. Whether the template holds them is not checked here."""
    if passage is None:
        return None
    from copolymer import InputError

    if at is None:
        raise InputError("--passage needs times. Add them, as in --at 0:100:51.")
    match = re.fullmatch(r"\s*(\d{1,12})\s*:\s*(\d{1,12})\s*", passage)
    if not match or int(match[1]) >= int(match[2]):
        raise InputError(
            f"--passage {passage!r} is not allowed. Give two lengths, the shorter first: 10:20."
        )
    return int(match[1]), int(match[2])


def say(message: str) -> None:
    """Print on standard error, since standard output is kept for the result."""
    try:
        if sys.stderr is not None:
            print(message, file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def discard(stream: Any) -> None:
    """Send the rest of a broken stream nowhere, or Python would fail on it again at exit."""
    with suppress(OSError, ValueError, AttributeError), Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def print_json(result: dict[str, Any]) -> None:
    """Print one strict JSON object on standard output."""
    from copolymer.io.strict_json import to_json

    print(to_json(result))


def check_output(out: Path | None, *suffixes: str) -> None:
    """Refuse, before the work starts, an output that cannot be written or has another ending.

    If the command goes on to read that file, the reading is refused.
    """
    from copolymer.io.files import as_path, check_writable

    if out is not None:
        check_writable(out, *suffixes)
        note_output(as_path(out))
