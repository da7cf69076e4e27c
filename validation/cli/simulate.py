"""`copolymer simulate`: an ensemble of exact runs, plain or guided."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from validation.cli import common
from validation.cli.common import INCONCLUSIVE, check_output, print_json, say

if TYPE_CHECKING:
    import pandas as pd

    from copolymer import Model, Template
    from gillespie import Ensemble, GuidedEnsemble, SampledCourse

_ABOUT = ("engine", "leap_window", "seed", "finished", "interrupted", "version", "region")
_PLAIN = ("error", "time", "visits", "events", "free_energy", "velocity")
_GUIDED = (
    *("error", "error_se", "site_error", "site_error_se"),
    *("guide_fits", "guide_misfit", "guide_misfit_site"),
)
# A longer table is cut to its highest rates, unless it is asked for.
_ROWS_SHOWN = 20

# Arrays by name, in place of a data frame, since a short command need not load pandas.
Columns = dict[str, Any]


def simulate(
    file: common.ModelFile,
    runs: Annotated[
        int | None, common.whole_option("How many runs.  [default: 1,000, or 10,000 if guided]")
    ] = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    engine: common.Engine = "auto",
    region: common.Region = None,
    settings: common.Set = None,
    at: common.At = None,
    passage: common.Passage = None,
    guided: Annotated[
        bool,
        typer.Option("--guided", help="Measure a rare error: steer each run to one, and weigh it."),
    ] = False,
    guide: Annotated[
        Path | None,
        typer.Option(metavar="OTHER", help="Guide by the theory of this model file, not of FILE."),
    ] = None,
    sites: Annotated[
        bool,
        typer.Option(
            "--sites",
            help="Also give each site's values, and with --at the share of runs at each length.",
        ),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            help="Write the runs as .csv, or the whole ensemble as .parquet. With --at, "
            "the .csv has the columns run, time and length."
        ),
    ] = None,
    copies: Annotated[
        bool | None,
        typer.Option(help="Keep each run's copy.  [default: up to 50 million letters in all]"),
    ] = None,
    budget: common.Budget = None,
    leap_window: common.LeapWindow = None,
    scheduler: common.Scheduler = None,
    as_json: common.AsJson = False,
) -> None:
    """Simulate many runs of a model on its template."""
    import gillespie
    from copolymer import InputError
    from copolymer.io.files import as_path
    from copolymer.io.replacing import finishing
    from copolymer.io.tables import TABLE_SUFFIXES
    from copolymer.support.values import seed_or_fresh

    check_output(out, *TABLE_SUFFIXES)
    times, ends = common.parse_times(at), common.parse_passage(passage, at)
    is_guided = guided or guide is not None
    if is_guided and times:
        raise InputError(
            "--at does not go with guided runs, whose times are not typical. Remove one of them."
        )
    model, template = common.load_model(file, settings)
    if seed is None:
        say(f"Seed {(seed := seed_or_fresh(None))}")
    options: dict[str, Any] = {
        "seed": seed,
        "region": region,
        "engine": engine,
        "threads": threads,
        "budget": budget,
        "leap_window": leap_window,
        "scheduler": scheduler,
        "keep_copies": copies if out is not None else False,
    }
    if runs is not None:
        options["runs"] = runs
    if times:
        options |= {"at": times, "passage": ends, "keep_lengths": out is not None}
    ensemble: Ensemble | GuidedEnsemble
    if is_guided:
        tables = _guide(model, template, guide)
        ensemble = gillespie.simulate_guided(model, template, tables, **options)
    else:
        ensemble = gillespie.simulate(model, template, **options)
    if out is not None:
        with finishing(as_path(out)):
            _write(ensemble, out, copies)
    if isinstance(ensemble, gillespie.Ensemble):
        result = _plain_result(ensemble, sites) if as_json else _plain_text(ensemble, sites)
    else:
        result = _guided_result(ensemble, guide) if as_json else _guided_text(ensemble, sites)
    if isinstance(result, dict):
        about = {"runs": ensemble.requested, "model": model.to_dict(), "length": len(template)}
        print_json({name: getattr(ensemble, name) for name in _ABOUT} | result | about)
    else:
        print(result)
    if ensemble.shortfall:
        say(ensemble.shortfall)
        raise typer.Exit(INCONCLUSIVE)


def _write(ensemble: Ensemble | GuidedEnsemble, out: Path, copies: bool | None) -> None:
    from copolymer.io.tables import is_parquet, write_table

    course = getattr(ensemble, "at", None)
    if course and not is_parquet(out):
        write_table(course.runs, out)
        say(f"Wrote {out}")
        return
    ensemble.save(out)
    if copies is None and "copy" not in ensemble.runs:
        say(f"Wrote {out}, without the copies. Add --copies to keep them.")
    else:
        say(f"Wrote {out}")


def _guide(model: Model, template: Template, other: Path | None) -> dict[str, Any]:
    import analytic
    import copolymer
    from copolymer import InputError
    from copolymer.alphabet import listed

    if other is None:
        return analytic.build_guide(model, template)
    guiding, its_template = copolymer.load(other)
    for side in ("template_letters", "copy_letters"):
        if getattr(guiding, side) != getattr(model, side):
            theirs, ours = (listed(getattr(each, side)) for each in (guiding, model))
            raise InputError(
                f"--guide {other} has the {side} {theirs!r}, and the model has {ours!r}. "
                "Give it the same letters, in the same order."
            )
    if its_template != template:
        say(f"The template in {other} is not used: its model guides on the one that is simulated.")
    try:
        return analytic.build_guide(guiding, template)
    except InputError as error:
        raise InputError(f"--guide {other} cannot be solved on this template. {error}") from None


def _plain_result(ensemble: Ensemble, sites: bool) -> dict[str, Any]:
    result = {name: getattr(ensemble, name) for name in _PLAIN}
    result |= {"guided": False, "spectrum": _records(ensemble.spectrum_columns())}
    if sites:
        table = ensemble.sites
        result["site_error"] = table["error"].to_numpy()[1:]
        result |= {f"site_{name}": table[name].to_numpy() for name in ("time", "visits")}
    if ensemble.at:
        result["at"] = ensemble.at.to_dict(lengths=sites)
    return result


def _guided_result(ensemble: GuidedEnsemble, guide: Path | None) -> dict[str, Any]:
    if not ensemble.guide_fits:
        say(ensemble.guide_note)
    result = {name: getattr(ensemble, name) for name in _GUIDED}
    result |= {"guided": True, "guide": guide and str(guide)}
    return result | {"spectrum": ensemble.spectrum.to_dict("records")}


def _plain_text(ensemble: Ensemble, sites: bool) -> str:
    parts = [str(ensemble)]
    if ensemble.error > 0:
        parts.append(_substitutions(ensemble.spectrum_columns()))
    if sites:
        parts.append(ensemble.sites.to_string(index=False, na_rep=""))
    if ensemble.at:
        parts.append(_course_text(ensemble.at, sites))
    return "\n\n".join(parts)


def _course_text(course: SampledCourse, sites: bool) -> str:
    import pandas as pd

    columns = course.to_dict()
    table = pd.DataFrame({"time": columns.pop("times"), **columns})
    title = "In time"
    if course.passage_ends:
        title += ", with the passage from length {:,} to {:,}".format(*course.passage_ends)
    style: dict[str, Any] = {"float_format": "{:.6g}".format, "na_rep": "not known"}
    text = f"{title}\n{table.to_string(index=False, **style)}"
    if sites:
        shares = pd.DataFrame(course.lengths.T, columns=[f"t={time:g}" for time in course.times])
        listing = (
            shares.rename_axis("length")
            .reset_index(allow_duplicates=True)
            .to_string(index=False, **style)
        )
        text += f"\n\nThe share of runs at each length, and not yet released\n{listing}"
    return text


def _guided_text(ensemble: GuidedEnsemble, all_sites: bool) -> str:
    if not ensemble.error > 0:
        return str(ensemble)
    sites = ensemble.sites
    most = len(sites) if all_sites else _ROWS_SHOWN
    listing = _listing("Sites", _columns(sites), "error", most, "--sites")
    if missed := int(sites["error"].isna().sum()):
        listing += f"\nNo run aimed at {missed:,} of the sites. Add --runs, or choose a --region."
    return "\n\n".join([str(ensemble), _substitutions(_columns(ensemble.spectrum)), listing])


def _columns(table: pd.DataFrame) -> Columns:
    return {str(name): column.to_numpy() for name, column in table.items()}


def _records(columns: Columns) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _substitutions(spectrum: Columns) -> str:
    is_wrong = ~spectrum["right"]
    wrong = {name: column[is_wrong] for name, column in spectrum.items() if name != "right"}
    return _listing("Substitutions", wrong, "rate", _ROWS_SHOWN, "--json")


def _listing(title: str, columns: Columns, by: str, most: int, flag: str) -> str:
    def cell(name: str, value: Any) -> str:
        if name not in (by, f"{by}_se"):
            return str(value)
        return "not known" if math.isnan(value) else f"{value:.{4 if name == by else 2}g}"

    if (rows := len(columns[by])) > most:
        title += f": the {most // 2} highest of {rows:,}; {flag} gives them all"
        highest = (-columns[by]).argsort(kind="stable")[: most // 2]
        columns = {name: column[highest] for name, column in columns.items()}
    lines = [list(columns), *([cell(*item) for item in row.items()] for row in _records(columns))]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join([title, *(" ".join(map(str.rjust, line, widths)) for line in lines)])
