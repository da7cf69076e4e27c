"""The `copolymer` command.

Each command imports what it needs only when it runs, which keeps `--help` quick.
"""

import sys
from typing import Annotated

import typer

from copolymer_launch.shadowing import prefer_ours
from validation.cli.calibrate import calibrate
from validation.cli.draw import draw
from validation.cli.ending import status_of
from validation.cli.export import export
from validation.cli.fit import fit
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
_COMMANDS = init, draw, solve, simulate, validate, calibrate, inspect, sweep, fit, paper, export
for command in _COMMANDS:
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

    Exit status: 0 done or agree, 1 disagree, 2 bad input, 3 inconclusive or cut short,
    4 a mishap such as a full disk, 5 a fault in copolymer, 128 + N stopped by signal N.
    """


def main() -> None:
    """Run the command that `sys.argv` names, and exit with its status."""
    prefer_ours()
    sys.exit(status_of(lambda: app(prog_name="copolymer")))
