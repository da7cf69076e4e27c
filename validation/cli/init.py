"""`copolymer init`: a commented model file to start from."""

from pathlib import Path
from typing import Annotated

import typer

from validation.cli.common import say

_STARTERS = (
    "stc",
    "ntc",
    "proofreading",
    "one-step",
    "custom",
    "polymerase",
    "dna-polymerase",
    "ribosome",
)


def init(
    file: Annotated[Path, typer.Argument(help="The file to write.")] = Path("model.toml"),
    mechanism: Annotated[
        str, typer.Option(metavar="NAME", help=f"What to start from: {', '.join(_STARTERS)}.")
    ] = "stc",
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented model file."""
    from copolymer.io.files import write_text
    from copolymer.support.errors import InputError, check_choice

    check_choice("--mechanism", mechanism, _STARTERS)
    if file.exists() and not force:
        raise InputError(f"{file} exists already. Choose another name, or add --force.")
    folder = Path(__file__).parent / "starters"
    text = (folder / f"{mechanism}.toml").read_text("utf-8")
    if "\n[template]" not in text:
        text += "\n" + (folder / "template.toml").read_text("utf-8")
    write_text(file, text)
    say(f"Wrote {file}. Next: copolymer validate {file}")
