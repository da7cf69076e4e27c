"""The `copolymer` command.

Each command imports what it needs only when it runs, which keeps `--help` quick.
"""

import atexit
import gc
import sys
import warnings
from typing import Annotated

import typer

from validation.cli.calibrate import calibrate
from validation.cli.common import BAD_INPUT, INCONCLUSIVE, say
from validation.cli.export import export
from validation.cli.init import init
from validation.cli.inspect import inspect
from validation.cli.paper import paper
from validation.cli.simulate import simulate
from validation.cli.solve import solve
from validation.cli.sweep import sweep
from validation.cli.validate import validate

app = typer.Typer(
    name="copolymer",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (init, solve, simulate, validate, calibrate, inspect, sweep, paper, export):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from copolymer import __version__

        print(f"copolymer {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate templated polymer copying exactly, solve its theory, and compare the two.

    Exit status: 0 done or agree, 1 disagree, 2 bad input, 3 inconclusive or out of budget.
    """


def main() -> None:
    # Imports make many objects that last. Searching them for cycles, as they load and again at
    # exit, is a good part of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Commands report unfinished runs themselves.
    warnings.filterwarnings("ignore", message=r"(Only .* runs finished|Run \d+ is )")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="copolymer")
    except MemoryError:
        say("Error: out of memory. Use a shorter template, fewer runs or fewer threads.")
        sys.exit(INCONCLUSIVE)
    except ValueError as error:
        from copolymer import InputError

        if not isinstance(error, InputError):
            raise
        say(f"Error: {error}")
        sys.exit(BAD_INPUT)
