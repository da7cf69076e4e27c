"""`copolymer sweep`: solve, simulate or validate over a grid."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from validation.cli import common
from validation.cli.common import BAD_INPUT, DISAGREE, INCONCLUSIVE, check_output, print_json, say
from validation.cli.long_limit import Precision
from validation.cli.option_flags import with_flags
from validation.sweeps import OF_SWEEPS
from validation.verdict.options import FLAG, names_for

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN, _FAULTS_SHOWN = 60, 5
_OF_RUNS = ("runs", "seed", "engine", "alpha", "budget")


@with_flags([name for name in OF_SWEEPS if name in names_for(FLAG)])
def sweep(
    file: common.ModelFile,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=VALUES",
            help="A parameter, an entry such as dg_pair[0][1] or k_pol[:][1], length, "
            "composition[1] or template_seed, with 1,2,5 or FIRST:LAST:COUNT[:log]. "
            "NAME*=VALUES scales a parameter, and NAME+=VALUES shifts it. Repeat the option for a "
            "product.",
        ),
    ],
    task: Annotated[
        str | None,
        typer.Option(
            metavar="solve|simulate|validate",
            help="What to do at each point.  [default: solve, or validate with --theory]",
        ),
    ] = None,
    theory: Annotated[
        str | None,
        typer.Option(
            metavar="TABLE|FILE.py:FUNCTION",
            help="Judge this theory: a table over the grid, or a function of model and template.",
        ),
    ] = None,
    long: Annotated[
        bool,
        typer.Option("--long", help="Also solve the endless copy. --y is then long_velocity."),
    ] = False,
    precision: Precision = None,
    out: Annotated[
        Path | None,
        typer.Option(help="Write the table as .csv or .parquet. The same command then resumes."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw it as .png, .svg or .pdf.")] = None,
    y: Annotated[
        str | None,
        typer.Option("--y", metavar="COLUMN", help="What to draw.  [default: error]"),
    ] = None,
    kind: Annotated[
        str, typer.Option(metavar="auto|line|heat", help="auto takes heat past seven lines.")
    ] = "auto",
    log: Annotated[bool, typer.Option("--log", help="Draw it on a log scale.")] = False,
    settings: common.Set = None,
    as_json: common.AsJson = False,
    **options: Any,
) -> None:
    """Solve, simulate or validate a model at every point of a grid.

    --alpha holds for the whole grid, and the counts of runs for each point. Without
    --tolerance, a point gets 1,000 runs by default.
    """
    from copolymer.io.tables import TABLE_SUFFIXES
    from validation.cli.assignments import grid_from
    from validation.sweeps import run_sweep
    from validation.sweeps.task_options import checked_task
    from validation.sweeps.tasks import columns_of
    from validation.sweeps.theory_file import theory_from

    check_output(out, *TABLE_SUFFIXES)
    model, template = common.load_model(file, settings)
    grid = grid_from(vary)
    task = checked_task(task, options | {"theory": theory})
    if task == "solve" and any(options[name] is not None for name in _OF_RUNS):
        say("Nothing is simulated without --task simulate or --task validate.")
    if long:
        y = y or "long_velocity"
    if plot is not None:
        _check_plot(plot, grid, columns_of(task, long), y or "error", kind)
    with redirect_stdout(sys.stderr):  # what a user's theory prints is no part of the result
        outside = None if theory is None else theory_from(theory)
        table = run_sweep.sweep(
            model,
            template,
            grid,
            task,
            theory=outside,
            long=long,
            precision=precision,
            out=out,
            **options,
        )
    facts = {str(name): fact for name, fact in table.attrs.items()}
    if options["seed"] is None and "seed" in facts:
        say(f"Seed {facts['seed']}")
    if facts["resumed"]:
        say(f"Took {facts['resumed']:,} of {len(table):,} points from {out}.journal")
    if facts["redone"]:
        say(f"{facts['redone']:,} of them lacked this release's columns, and were done again.")
    if as_json:
        print_json(facts | {"points": len(table), "rows": table.to_dict("records")})
    else:
        _print_table(table)
    _report_faults(table)
    if facts["interrupted"]:
        done = (table["status"] != "pending").sum()
        remedy = "Run the same command to resume." if out else "With --out, a sweep can resume."
        say(f"Interrupted with {done:,} of {len(table):,} points finished. {remedy}")
    elif out is not None:
        say(f"Wrote {out}")
    if plot is not None and not facts["interrupted"] and (table["status"] == "ok").any():
        _draw(table, plot, y, kind, log)
    raise typer.Exit(_exit_status(table))


def _check_plot(
    plot: Path, grid: dict[str, list[Any]], columns: tuple[str, ...], y: str, kind: str
) -> None:
    from copolymer.support.errors import InputError, check_choice
    from validation.drawing.style import FIGURE_SUFFIXES
    from validation.sweeps.plot import KINDS, plottable
    from validation.sweeps.tasks import TEXT_COLUMNS

    check_output(plot, *FIGURE_SUFFIXES)
    check_choice("--kind", kind, KINDS)
    drawable = [name for name in columns if name not in TEXT_COLUMNS or name == "verdict"]
    check_choice("--y", y, plottable(drawable))
    varying = [name for name, values in grid.items() if len(values) > 1]
    if len(varying) > 2:
        raise InputError(f"--plot shows two names at most, not {', '.join(varying)}. Fix one.")
    if kind == "heat" and len(varying) < 2:
        raise InputError("--kind heat needs two varied names. Add a --vary, or use --kind line.")


def _draw(table: "pd.DataFrame", plot: Path, y: str | None, kind: str, log: bool) -> None:
    """An outside theory gets its map, beside the curves of something that it predicts."""
    from validation.drawing.style import new_figure, save_figure
    from validation.sweeps.plot import plot_sweep

    has_map = "theory" in table.attrs and not table.duplicated(table.attrs["varied"]).any()
    claimed = [n for n in table.columns if n.endswith("_theory") and table[n].notna().any()]
    y = y or next(iter(claimed), "error").removesuffix("_theory")
    panels = ["verdict", y] if has_map and y != "verdict" else [y]
    figure, axes = new_figure(1, len(panels))
    figure.set_size_inches(6.4 * len(panels), 4.4)
    for ax, name in zip(axes[0], panels, strict=True):
        own_kind = "line" if has_map and kind == "auto" else kind
        plot_sweep(table, name, kind=own_kind, log=log, ax=ax)
    save_figure(figure, plot)
    say(f"Wrote {plot}")


def _print_table(table: "pd.DataFrame") -> None:
    left_out = ["message", "seed", "log_time", "coarse_time", "untested"]
    if "long" in table.attrs:
        left_out += ["time", "time_sd", "visits", "events", "free_energy"]
        left_out += ["long_growth_drive", "long_velocity_drive"]
        left_out += [name for name in table.columns if name.endswith("_se")]
    brief = table.drop(columns=left_out, errors="ignore").dropna(axis=1, how="all")
    print(brief.to_string(index=False, max_rows=_ROWS_SHOWN, float_format="{:.5g}".format))
    if verdict := table.attrs.get("verdict"):
        rate = table.attrs["alpha"]
        print(f"Verdict: {verdict}, at a false-alarm rate of {rate:g} over {len(table):,} points")
        if "theory" in table.attrs:
            holds, fails = ((table["verdict"] == word).sum() for word in ("agree", "disagree"))
            undecided = len(table) - holds - fails
            tally = (
                f"The theory holds at {holds:,} and fails at {fails:,} of {len(table):,} points."
            )
            print(f"{tally} The other {undecided:,} are undecided." if undecided else tally)
        for names, count in table["untested"][table["verdict"] == "agree"].value_counts().items():
            if names:
                print(f"Not tested at {count:,} of the points that agree: {names}.")


def _report_faults(table: "pd.DataFrame") -> None:
    faults = table[(table["message"] != "") & (table["status"] != "pending")]
    for row in faults.head(_FAULTS_SHOWN).to_dict("records"):
        where = ", ".join(f"{name} = {row[name]}" for name in table.attrs["varied"])
        say(f"At {where}: {row['message']}")
    if len(faults) > _FAULTS_SHOWN:
        say(f"The column 'message' has {len(faults) - _FAULTS_SHOWN:,} more.")


def _exit_status(table: "pd.DataFrame") -> int:
    verdict = table.attrs.get("verdict")
    if verdict == "disagree":
        return DISAGREE
    if "machine" in table.attrs["failures"]:
        return common.MISHAP
    if "code" in table.attrs["failures"]:
        return common.INTERNAL_FAULT
    if (table["status"] == "failed").all():
        return BAD_INPUT
    return 0 if (table["status"] == "ok").all() and verdict != "inconclusive" else INCONCLUSIVE
