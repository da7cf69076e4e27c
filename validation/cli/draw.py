"""`copolymer draw`: a picture of a model's mechanism."""

import threading
from pathlib import Path
from typing import Annotated

import typer

from validation.cli.common import AsJson, ModelFile, Set, check_output, load_model, print_json, say

_SECONDS_OF_SILENCE = 3
_STILL_COUNTING = "Counting how often each step fires. --no-flux draws at once, without the counts."


def draw(
    file: ModelFile,
    out: Annotated[Path, typer.Option(help="Where to write: .svg, .png or .pdf.")] = Path(
        "mechanism.svg"
    ),
    flux: Annotated[
        bool,
        typer.Option("--flux/--no-flux", help="Shade each step by its firings a site."),
    ] = True,
    direction: Annotated[
        str,
        typer.Option(metavar="auto|across|down", help="auto goes across if that fits a screen."),
    ] = "auto",
    settings: Set = None,
    as_json: AsJson = False,
) -> None:
    """Draw the mechanism: its states, steps and rates."""
    from validation.drawing.mechanism import SUFFIXES, draw_mechanism

    check_output(out, *SUFFIXES)
    model, template = load_model(file, settings)
    notice = threading.Timer(_SECONDS_OF_SILENCE, say, [_STILL_COUNTING])
    if flux:
        notice.start()
    try:
        drawing = draw_mechanism(model, template if flux else None, out, direction=direction)
    finally:
        notice.cancel()
    say(f"Wrote {out}")
    if as_json:
        fluxes = drawing.fluxes
        print_json(
            {"path": str(out), "fluxes": None if fluxes is None else fluxes.to_dict("records")}
        )
