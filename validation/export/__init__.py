"""A short template's whole network, written for other simulators and model checkers."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from copolymer.io import files
from copolymer.io.files import PathLike
from copolymer.model import Model
from copolymer.support import values
from copolymer.support.errors import InputError, check_choice
from copolymer.template import Template
from validation.export import prism, sbml
from validation.export.chain import enumerate_chain

FORMAT_OF_SUFFIX = {".xml": "sbml", ".sbml": "sbml", ".prism": "prism", ".sm": "prism"}
MAX_MOLECULES = 10**9


@dataclass(frozen=True)
class Export:
    """What `export_network` wrote.

    Attributes:
        path: The file.
        format: "sbml" or "prism".
        states: How many states the network has.
        reactions: How many reactions join them.
        molecules: How many templates start side by side.
    """

    path: Path
    format: str
    states: int
    reactions: int
    molecules: int


def export_network(
    model: Model,
    template: Template | str,
    path: PathLike,
    *,
    format: str | None = None,
    molecules: int = 1,
) -> Export:
    """Write every state that a run can enter, and every reaction between them.

    The network grows exponentially with the template, so a large one is refused.

    Args:
        model: The model.
        template: The template, or its letters.
        path: The file to write.
        format: "sbml" (Level 3 Version 1) or "prism" (a continuous-time Markov chain). By default
            the path decides: .xml and .sbml, or .prism and .sm.
        molecules: How many templates start side by side in SBML. They do not interact.
    """
    format = _format_of(path) if format is None else format
    check_choice("format", format, FORMAT_OF_SUFFIX.values())
    molecules = values.whole_number("molecules", molecules, 1, MAX_MOLECULES)
    if format == "prism" and molecules != 1:
        raise InputError(
            f"molecules = {molecules:,} needs SBML, as a PRISM model follows one template. "
            "Remove it, or write SBML."
        )
    files.check_writable(path)
    chain = enumerate_chain(model, template)
    text = sbml.document(chain, molecules) if format == "sbml" else prism.program(chain)
    files.write_text(path, text)
    return Export(Path(path), format, len(chain.states), len(chain.reactions), molecules)


def _format_of(path: PathLike) -> str:
    suffix = files.as_path(path).suffix.lower()
    if suffix not in FORMAT_OF_SUFFIX:
        raise InputError(
            f"Cannot tell which format to write {path} in. End it in "
            f"{', '.join(FORMAT_OF_SUFFIX)}, or give the format: sbml or prism."
        )
    return FORMAT_OF_SUFFIX[suffix]
