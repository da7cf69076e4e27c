"""`copolymer export`: a short template's whole network, for other tools."""

from pathlib import Path
from typing import Annotated

import typer

from validation.cli import common
from validation.cli.common import AsJson, ModelFile, check_output, print_json, say


def export(
    file: ModelFile,
    out: Annotated[
        Path, typer.Option(help="Where to write: .xml or .sbml for SBML, .prism or .sm for PRISM.")
    ],
    format: Annotated[
        str | None, typer.Option(metavar="sbml|prism", help="Overrides the ending of --out.")
    ] = None,
    molecules: Annotated[
        int, common.whole_option("Empty templates that start side by side, in SBML.")
    ] = 1,
    settings: common.Set = None,
    as_json: AsJson = False,
) -> None:
    """Write a short template's whole network as SBML or as a PRISM CTMC."""
    from validation.export import export_network

    check_output(out)
    model, template = common.load_model(file, settings)
    written = export_network(model, template, out, format=format, molecules=molecules)
    say(
        f"Wrote {written.states:,} states and {written.reactions:,} reactions to {out} "
        f"as {written.format.upper()}."
    )
    if as_json:
        print_json(vars(written) | {"path": str(out)})
