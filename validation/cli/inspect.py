"""`copolymer inspect`: one run, replayed and shown."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from validation.cli import common
from validation.cli.common import INCONCLUSIVE, check_output, print_json, say
from validation.cli.run_choice import RUNS_TO_PICK_FROM, Request, find_run

if TYPE_CHECKING:
    from gillespie import Trajectory

_FIGURES, _PAGE = (".png", ".svg", ".pdf"), ".html"
_SITES_BEFORE_ERROR, _ROWS_AT_EACH_END = 12, 12
_ALIGNED_LINES = 10
_ZOOMED_ROWS = 10**6


def _span_option(about: str) -> Any:
    return typer.Option(metavar="FIRST:LAST", help=f"Keep the events {about}.")


def inspect(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A model file, or a saved ensemble or trajectory (.parquet)."
        ),
    ],
    settings: common.Set = None,
    seed: common.Seed = None,
    run: Annotated[int | None, common.whole_option("The run's number.  [default: 0]")] = None,
    pick: Annotated[
        str | None,
        typer.Option(
            metavar="slowest|fastest|median|most-errors",
            help="Simulate --runs runs, and take this one. One out of budget is the slowest.",
        ),
    ] = None,
    runs: Annotated[
        int | None, common.whole_option(f"Runs to pick from.  [default: {RUNS_TO_PICK_FROM}]")
    ] = None,
    with_error: Annotated[
        bool,
        typer.Option("--with-error", help="Draw the run given that it ends with an error."),
    ] = False,
    error_site: Annotated[
        int | None, common.whole_option("Draw it given an error at this site, from 1.")
    ] = None,
    engine: common.Engine = "auto",
    leap_window: common.LeapWindow = None,
    budget: common.Budget = None,
    threads: common.Threads = None,
    time: Annotated[str | None, _span_option("between these times")] = None,
    sites: Annotated[str | None, _span_option("at these copy lengths")] = None,
    events: Annotated[str | None, _span_option("with these numbers (moves, for leap)")] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="A player (.html), table (.parquet, .csv) or plots (.png, .svg, .pdf)."),
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Replay one run of an ensemble, and show what happened.

    A span includes its ends, and either may be left out, as in --sites 200: does. A saved file
    brings its own seed and engine. With a model file, give those of the ensemble.
    """
    from copolymer.io.files import ending
    from copolymer.io.tables import TABLE_SUFFIXES
    from copolymer.support import values

    check_output(out, _PAGE, *TABLE_SUFFIXES, *_FIGURES)
    request = Request(run, pick, runs, with_error or error_site is not None, error_site, settings)
    spans = {"time": time, "sites": sites, "events": events}
    options = {name: _span(name, text) for name, text in spans.items() if text is not None}
    suffix = ending(out) if out else ""
    options["max_rows"] = _rows_needed(suffix)
    if suffix in TABLE_SUFFIXES:
        options["out"] = out
    if budget is not None:
        options["budget"] = budget
    origin = {"seed": seed, "engine": engine, "leap_window": leap_window}
    trajectory = find_run(file, request, origin, values.threads_or_all(threads), options)
    _warn_of_overhang(trajectory)
    if out is not None:
        _write(trajectory, out)
    if as_json:
        print_json(_as_json(trajectory))
    else:
        print(_as_text(trajectory))
    if trajectory.status != "finished":
        remedy = "Raise the drive, or shorten the template."
        if trajectory.status == "out of budget":
            remedy = f"Raise --budget from {trajectory.budget:,}."
        say(f"Run {trajectory.run} did not finish ({trajectory.status}). {remedy}")
        raise typer.Exit(INCONCLUSIVE)


def _span(name: str, text: str) -> Any:
    from copolymer.support.errors import InputError, shown
    from gillespie.replaying.selection import checked

    try:
        first, last = (float(end) if end.strip() else None for end in text.split(":"))
    except ValueError:
        raise InputError(
            f"--{name} {shown(text)} is not a span. Give FIRST:LAST, such as 100:200 or 100:"
        ) from None
    return checked(f"--{name}", (first, last))


def _rows_needed(suffix: str) -> int:
    """Tables are streamed, so only the player and the plots hold rows."""
    from validation.inspection.player import MAX_PLAYED

    if suffix in _FIGURES:
        return _ZOOMED_ROWS
    return MAX_PLAYED if suffix == _PAGE else 0


def _write(trajectory: Trajectory, out: Path) -> None:
    from copolymer.io.files import ending
    from copolymer.io.tables import TABLE_SUFFIXES

    suffix, unit, note = ending(out), trajectory.table.columns[0], ""
    if suffix in TABLE_SUFFIXES:
        note = f", with {trajectory.selected:,} of the run's {trajectory.rows_in_run:,} {unit}s"
    elif suffix == _PAGE:
        from validation.inspection.player import coverage, write_player

        write_player(trajectory, out)
        note = f". {coverage(trajectory)}"
    else:
        from validation.inspection.run_figure import write_run_figure

        write_run_figure(trajectory, out)
    say(f"Wrote {out}{note}")


def _warn_of_overhang(trajectory: Trajectory) -> None:
    length, span = len(trajectory.template), trajectory.window.get("sites", ())
    if any(end is not None and not 0 <= end <= length for end in span):
        say(f"Warning: the selection of sites reaches past the copy's lengths, 0 to {length:,}.")


def _error_shown(trajectory: Trajectory) -> int | None:
    """The site of the error that the run was drawn for."""
    if trajectory.with_error and trajectory.status == "finished":
        return trajectory.error_site or trajectory.error_sites[0]
    return None


def _as_text(trajectory: Trajectory) -> str:
    site, first = _error_shown(trajectory), trajectory.window.get("sites", (None, None))[0]
    first = first or (site - _SITES_BEFORE_ERROR if site else 1)
    first = int(min(max(first, 1), len(trajectory.template)))
    aligned = trajectory.alignment(lines=1 if site else _ALIGNED_LINES, first=first)
    parts = [trajectory.run_summary().text(), aligned.rstrip()]
    return "\n\n".join([*parts, _passage_text(trajectory, site)] if site else parts)


def _passage_text(trajectory: Trajectory, site: int) -> str:
    rows = trajectory.passage(site).drop(columns=["change", "f"], errors="ignore")
    letter = rows["monomer"][rows["length"] == site].iloc[0]
    unit, under = rows.columns[0], trajectory.template.symbols[site - 1]
    drawn = ", drawn afresh, since leap sums the steps" if trajectory.engine == "leap" else ""
    header, *lines = rows.astype({"monomer": object}).fillna("").to_string(index=False).split("\n")
    if len(lines) > 2 * _ROWS_AT_EACH_END:
        # Show how the letter joined, and how the next one sealed it in.
        joined = int((rows["length"] == site).argmax()) + 1
        lines = _last_lines(lines[:joined]) + _last_lines(lines[joined:])
    return "\n".join(
        [
            f"How {letter} got through at site {site:,}, where the template has {under}",
            f"  route{drawn}: {', '.join(trajectory.route(site))}",
            f"  the last {unit}s at that site and the next:",
            *(f"  {line}" for line in (header, *lines)),
        ]
    )


def _last_lines(lines: list[str]) -> list[str]:
    hidden = len(lines) - _ROWS_AT_EACH_END
    return [f"  ... {hidden:,} more ...", *lines[hidden:]] if hidden > 0 else lines


def _as_json(trajectory: Trajectory) -> dict[str, Any]:
    names = ("run", "seed", "engine", "leap_window", "status", "version", "time", "visits")
    names_of_results = ("events", "errors", "free_energy", "copy", "with_error", "error_sites")
    result = {name: getattr(trajectory, name) for name in names + names_of_results}
    if site := _error_shown(trajectory):
        rows = trajectory.passage(site).astype(object)
        result |= {"error_site": site, "route": trajectory.route(site)}
        result["passage"] = rows.to_dict("records")
    # Counts are doubles, because the leap engine's pass 2^63.
    return result | {n: int(result[n]) for n in ("visits", "events") if result[n] < 2**53}
