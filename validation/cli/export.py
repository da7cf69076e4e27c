"""`copolymer export`: a short template's whole network, for other tools."""

import json
from pathlib import Path
from typing import Annotated

import typer


def export(
    file: Annotated[Path, typer.Argument(help="A model file.")],
    out: Annotated[
        Path, typer.Option(help="Where to write: .xml or .sbml for SBML, .prism or .sm for PRISM.")
    ],
    format: Annotated[
        str | None, typer.Option(metavar="sbml|prism", help="Overrides the ending of --out.")
    ] = None,
    molecules: Annotated[
        int, typer.Option(help="Empty templates that start side by side, in SBML.")
    ] = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Write a short template's whole network as SBML or as a PRISM CTMC."""
    import copolymer
    from validation.export import export_network

    model, template = copolymer.load(file)
    if out.exists() and out.samefile(file):
        raise copolymer.InputError(f"--out {out} is the model file itself. Choose another path.")
    written = export_network(model, template, out, format=format, molecules=molecules)
    typer.echo(
        f"Wrote {written.states:,} states and {written.reactions:,} reactions to {out} "
        f"as {written.format.upper()}.",
        err=True,
    )
    if as_json:
        typer.echo(json.dumps(vars(written) | {"path": str(out)}))
