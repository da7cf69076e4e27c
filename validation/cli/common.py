"""Options and output that the commands share."""

import os
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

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


def check_output(out: Path | None, source: Path | None, *suffixes: str) -> None:
    """Refuse, before the work starts, an output that cannot be written or is the input."""
    from copolymer import InputError
    from copolymer.io.files import as_path, check_writable

    if out is not None:
        check_writable(out, *suffixes)
        paths = [as_path(path) for path in (out, source) if path is not None]
        if source is not None and all(map(Path.exists, paths)) and paths[0].samefile(paths[1]):
            raise InputError(f"--out {out} is the input file itself. Choose another path.")
