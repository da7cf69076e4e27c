"""`copolymer sweep`: solve, simulate or validate over a grid."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from validation.cli import common
from validation.cli.common import BAD_INPUT, DISAGREE, INCONCLUSIVE, check_output, print_json, say

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN, _FAULTS_SHOWN = 60, 5
_ALPHA = 0.001


def sweep(
    file: common.ModelFile,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=VALUES",
            help="A parameter, an entry such as dg_pair[0][1], length, composition[1] or "
            "template_seed, with 1,2,5 or FIRST:LAST:COUNT[:log]. NAME*=VALUES scales a "
            "parameter, and NAME+=VALUES shifts it. Repeat the option for a product.",
        ),
    ],
    task: Annotated[
        str | None,
        typer.Option(
            metavar="solve|simulate|validate",
            help="What to do at each point.  [default: solve, or validate with --theory]",
        ),
    ] = None,
    runs: Annotated[
        int | None,
        common.whole_option("Runs at each point.  [default: 1000, or what --tolerance takes]"),
    ] = None,
    seed: common.Seed = None,
    engine: common.Engine = "auto",
    alpha: Annotated[float, common.real_option("The false-alarm rate of the whole grid.")] = _ALPHA,
    budget: common.Budget = None,
    region: common.Region = None,
    theory: Annotated[
        str | None,
        typer.Option(
            metavar="TABLE|FILE.py:FUNCTION",
            help="Judge this theory: a table over the grid, or a function of model and template.",
        ),
    ] = None,
    tolerance: Annotated[
        str | None,
        typer.Option(metavar="5%", help="A point agrees if the truth is shown to be this close."),
    ] = None,
    max_runs: Annotated[
        int | None, common.whole_option("The most runs that --tolerance may take at a point.")
    ] = None,
    require: Annotated[
        str | None,
        typer.Option(metavar="error,time", help="A point agrees only if these were resolved."),
    ] = None,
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
    threads: common.Threads = None,
    scheduler: common.Scheduler = None,
    as_json: common.AsJson = False,
) -> None:
    """Solve, simulate or validate a model at every point of a grid."""
    import validation
    from copolymer.io.tables import TABLE_SUFFIXES
    from validation.cli.assignments import grid_from
    from validation.sweeps.theory_file import theory_from

    check_output(out, file, *TABLE_SUFFIXES)
    model, template = common.load_model(file, settings)
    grid = grid_from(vary)
    outside = theory and theory_from(theory)
    if isinstance(outside, str):
        check_output(out, Path(outside))
    task = task or ("solve" if theory is None and tolerance is None else "validate")
    defaults = (None, None, "auto", _ALPHA, None)
    if task == "solve" and (runs, seed, engine, alpha, budget) != defaults:
        say("Nothing is simulated without --task simulate or --task validate.")
    if plot is not None:
        _check_plot(plot, grid, task, y or "error", kind)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Interrupted with")
        table = validation.sweep(
            model,
            template,
            grid,
            task,
            runs=runs,
            seed=seed,
            engine=engine,
            alpha=alpha,
            budget=budget,
            region=region,
            theory=outside,
            tolerance=tolerance,
            max_runs=max_runs,
            require=require,
            out=out,
            threads=threads,
            scheduler=scheduler,
        )
    facts = {str(name): fact for name, fact in table.attrs.items()}
    if seed is None and "seed" in facts:
        say(f"Seed {facts['seed']}")
    if facts["resumed"]:
        say(f"Took {facts['resumed']:,} of {len(table):,} points from {out}.journal")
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


def _check_plot(plot: Path, grid: dict[str, list[Any]], task: str, y: str, kind: str) -> None:
    from copolymer.io.files import check_writable
    from copolymer.support.errors import InputError, check_choice
    from validation.drawing.style import FIGURE_SUFFIXES
    from validation.sweeps.plot import KINDS, plottable
    from validation.sweeps.tasks import COLUMNS, TEXT_COLUMNS

    check_writable(plot, *FIGURE_SUFFIXES)
    check_choice("--task", task, COLUMNS)
    check_choice("--kind", kind, KINDS)
    check_choice(
        "--y", y, plottable([n for n in COLUMNS[task] if n not in {*TEXT_COLUMNS} - {"verdict"}])
    )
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
    panels = dict.fromkeys(["verdict"] * has_map + [y])
    figure, axes = new_figure(1, len(panels))
    figure.set_size_inches(6.4 * len(panels), 4.4)
    for ax, name in zip(axes[0], panels, strict=True):
        own_kind = "line" if has_map and kind == "auto" else kind
        plot_sweep(table, name, kind=own_kind, log=log, ax=ax)
    save_figure(figure, plot)
    say(f"Wrote {plot}")


def _print_table(table: "pd.DataFrame") -> None:
    left_out = [n for n in ("message", "seed", "log_time", "coarse_time", "untested") if n in table]
    brief = table.drop(columns=left_out).dropna(axis=1, how="all")
    print(brief.to_string(index=False, max_rows=_ROWS_SHOWN, float_format="{:.5g}".format))
    if verdict := table.attrs.get("verdict"):
        rate = table.attrs["alpha"]
        print(f"Verdict: {verdict}, at a false-alarm rate of {rate:g} over {len(table):,} points")
        if "theory" in table.attrs:
            holds, fails = ((table["verdict"] == word).sum() for word in ("agree", "disagree"))
            undecided = len(table) - holds - fails
            print(
                f"The theory holds at {holds:,} and fails at {fails:,} of {len(table):,} points."
                + f" The other {undecided:,} are undecided." * bool(undecided)
            )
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
