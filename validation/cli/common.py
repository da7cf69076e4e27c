"""Options and output that the commands share."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

DISAGREE, BAD_INPUT, INCONCLUSIVE = 1, 2, 3

ModelFile = Annotated[Path, typer.Argument(metavar="FILE", help="A model file.")]
Seed = Annotated[int | None, typer.Option(help="The seed. A fresh one is printed if left out.")]
Threads = Annotated[int | None, typer.Option(help="Threads to use.  [default: every core]")]
Engine = Annotated[
    str,
    typer.Option(metavar="auto|direct|leap", help="auto takes direct where that is affordable."),
]
Budget = Annotated[
    float | None,
    typer.Option(help="Stop a run after this many events (coarse steps, for leap)."),
]
LeapWindow = Annotated[
    int | None,
    typer.Option(help="Sites over which leap sums flicker.  [default: the fewest affordable]"),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def say(message: str) -> None:
    """Standard output is kept for the result."""
    print(message, file=sys.stderr, flush=True)


def print_json(result: dict[str, Any]) -> None:
    from validation.strict_json import to_json

    print(to_json(result))


def check_output(out: Path | None, source: Path | None, *suffixes: str) -> None:
    """Refuse, before the work starts, an output that cannot be written or is the input."""
    from copolymer import InputError
    from copolymer.files import check_writable

    if out is not None:
        check_writable(out, *suffixes)
        if source is not None and out.exists() and source.exists() and out.samefile(source):
            raise InputError(f"--out {out} is the input file itself. Choose another path.")
