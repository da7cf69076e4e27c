"""Makes the figures, and writes them with their tables and the page."""

from __future__ import annotations

import base64
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from copolymer.io.files import PathLike, check_writable, make_folder
from copolymer.io.tables import write_table
from copolymer.support import values
from copolymer.support.errors import check_choice
from validation.drawing.pages import write_page
from validation.drawing.style import save_figure
from validation.paper.coverage import Coverage, coverage_of
from validation.paper.figures import FIGURES
from validation.paper.progress import Progress
from validation.paper.published import compare_published
from validation.paper.published_data import read_published
from validation.paper.results import Claim
from validation.paper.sizes import FULL, QUICK
from validation.paper.study import Study
from validation.paper.terms import TERMS, terms_in


@dataclass(frozen=True, eq=False)
class Reproduction:
    """`claims` has a row for each claim of the paper, and `published` one for each comparison.

    A claim's `verdict` is "holds", "fails" or "undecided". If undecided, `holds` is missing.
    """

    page: Path
    seed: int
    quick: bool
    figures: tuple[str, ...]
    claims: pd.DataFrame
    simulation: Coverage
    published: pd.DataFrame | None
    seconds: float

    def with_verdict(self, verdict: str) -> list[Any]:
        return list(self.claims[self.claims["verdict"] == verdict].itertuples())

    @property
    def agrees(self) -> bool:
        """Whether theory matches the simulations and any published data. Claims do not count."""
        matches = self.published is None or bool(self.published["agrees"].all())
        return self.simulation.agrees and matches


def reproduce(
    out: PathLike,
    figures: str | Sequence[str] | None = None,
    *,
    quick: bool = False,
    seed: int | None = None,
    published: PathLike | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    report: Callable[[str], None] = lambda message: None,
) -> Reproduction:
    """Write every figure, or those named, to the folder `out`, with `index.html` to show them.

    If it is interrupted, the same call resumes it.
    """
    started = time.monotonic()
    names = [figures] if isinstance(figures, str) else list(figures or FIGURES)
    for name in names:
        check_choice("figure", name, FIGURES)
    names = [name for name in FIGURES if name in names]
    progress, given = Progress(out), seed
    seed = values.seed_or_fresh(progress.seed if given is None else given)
    threads = values.threads_or_all(threads)
    data = None if published is None else read_published(published)
    folder = make_folder(out)
    page = folder / "index.html"
    check_writable(page)
    if given is None:
        report(f"Seed {seed}")
    if progress.seed == seed:
        report(f"Resuming the unfinished study in {folder}")
    progress.begin(seed)

    study = Study(QUICK if quick else FULL, seed, threads, scheduler, progress)
    sections, claims, points = [], [], []
    for place, name in enumerate(names, 1):
        report(f"Figure {place} of {len(names)}: {name}")
        result = FIGURES[name](study)
        picture = folder / f"{name}.png"
        save_figure(result.picture, picture)
        write_table(result.theory, folder / f"{name}.csv")
        write_table(result.simulation, folder / f"{name}-simulation.csv")
        claims += [(name, *claim, claim.verdict) for claim in result.claims]
        points.append(result.simulation)
        sections.append(
            {
                "name": name,
                "title": result.title,
                "caption": result.caption,
                "image": base64.b64encode(picture.read_bytes()).decode(),
                "coverage": coverage_of(result.simulation),
            }
        )
    table = pd.DataFrame(claims, columns=["figure", *Claim._fields, "verdict"])
    table = table.astype({"holds": "boolean"})
    write_table(table, folder / "claims.csv")
    agreement = None
    if data is not None:
        report("Comparing with the published data")
        agreement = compare_published(study, data)
        write_table(agreement, folder / "published.csv")
    coverage, seconds = coverage_of(pd.concat(points)), time.monotonic() - started
    done = Reproduction(page, seed, quick, tuple(names), table, coverage, agreement, seconds)
    write_page(
        page, "paper/paper.html", study=done, sections=sections, terms=TERMS, terms_in=terms_in
    )
    progress.finish()
    return done
