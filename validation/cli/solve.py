"""`copolymer solve`: the theory's exact answers."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from validation.cli import common
from validation.cli.common import check_output, print_json, say
from validation.cli.long_limit import Long, Precision, limit_or_warning

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from analytic import LongLimit, Solution, TimeCourse


_TOTALS = (
    *("error", "time", "log_time", "time_sd", "visits", "visits_sd", "events"),
    *("coarse_time", "velocity", "free_energy", "region_free_energy"),
)
_SITES = ("site_error", "site_time", "site_visits")


def solve(
    file: common.ModelFile,
    sites: Annotated[
        bool,
        typer.Option(
            "--sites", help="Also give each site's values, and with --at each length's chance."
        ),
    ] = False,
    steps: Annotated[
        bool, typer.Option("--steps", help="Also give each step's count and each cycle's affinity.")
    ] = False,
    spectrum: Annotated[
        bool,
        typer.Option(
            "--spectrum", help="Also print the rate of each substitution. The JSON always has it."
        ),
    ] = False,
    sensitivity: Annotated[
        bool,
        typer.Option(
            "--sensitivity",
            help="Also give how error, time and visits respond to each parameter, and with "
            "--steps to each step's rates.",
        ),
    ] = False,
    sensitivity_to: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The same for this parameter only. It may be repeated."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            help="Draw which parameters control error and speed, or with --at the lengths over "
            "time, as .png, .svg or .pdf."
        ),
    ] = None,
    region: common.Region = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the table of sites, as .csv or .parquet.")
    ] = None,
    as_json: common.AsJson = False,
    at: common.At = None,
    passage: common.Passage = None,
    long: Long = False,
    precision: Precision = None,
    settings: common.Set = None,
) -> None:
    """Solve a model on its template exactly."""
    import analytic
    from copolymer.io.tables import TABLE_SUFFIXES, write_table

    times, ends = common.parse_times(at), common.parse_passage(passage, at)
    check_output(out, *TABLE_SUFFIXES)
    if plot is not None:
        from validation.drawing.style import FIGURE_SUFFIXES

        check_output(plot, *FIGURE_SUFFIXES)
    model, template = common.load_model(file, settings)
    theory = analytic.solve(model, template, region=region)
    course = None if times is None else theory.at(times, ends)
    limit = limit_or_warning(model, template, long, precision)
    responses = None
    if sensitivity or sensitivity_to or (plot and course is None):
        from validation.diagnosis import sensitivities

        names = sensitivity_to or None
        responses = sensitivities.sensitivity(model, template, names, steps=steps, region=region)
    if out is not None:
        write_table(theory.sites, out)
        say(f"Wrote {out}")
    if plot is not None and times is not None:
        from validation.drawing.kymograph import plot_kymograph

        _save(plot_kymograph(theory, times, ends), plot)
    elif plot is not None and responses is not None:
        _save(_sensitivity_figure(responses), plot)
    if as_json:
        return print_json(_as_json(theory, course, limit, responses, sites, steps))
    print(theory)
    if limit is not None:
        print(f"\n{limit}")
    if course is not None:
        _print_course(course, sites)
    if steps:
        print(f"\n{model}\n\n{theory.steps.to_string(index=False)}")
    if spectrum:
        print(f"\n{theory.spectrum.to_string(index=False)}")
    if responses is not None:
        print("\nSensitivities: d ln(quantity) / d ln(parameter), or per kT for an energy")
        print(responses.rename_axis(None).to_string(float_format="{:z.6f}".format, na_rep="-"))
    if sites:
        print(f"\n{theory.sites.to_string(index=False, na_rep='')}")


def _as_json(
    theory: "Solution",
    course: "TimeCourse | None",
    limit: "LongLimit | None",
    responses: "pd.DataFrame | None",
    sites: bool,
    steps: bool,
) -> dict[str, Any]:
    from copolymer import __version__

    result = {name: getattr(theory, name) for name in (_TOTALS + _SITES if sites else _TOTALS)}
    result["spectrum"] = theory.spectrum.to_dict("records")
    if course is not None:
        result["at"] = course.to_dict(lengths=sites)
    if limit is not None:
        result["long"] = limit.to_dict()
    if steps:
        result["steps"] = theory.steps.to_dict("records")
        result["cycles"] = [vars(cycle) for cycle in theory.model.cycles()]
    if responses is not None:
        result["sensitivity"] = responses.to_dict("index")
        result["sensitivity_skipped"] = responses.attrs["skipped"]
    return result | {
        "model": theory.model.to_dict(),
        "length": len(theory.template),
        "region": theory.network.region,
        "version": __version__,
    }


def _print_course(course: "TimeCourse", with_lengths: bool) -> None:
    import pandas as pd

    columns, as_text = course.to_dict(with_lengths), "{:.6g}".format
    errors, lengths = columns.pop("uncertainty"), columns.pop("lengths", None)
    table = pd.DataFrame(columns).rename(columns={"times": "time"})
    print(f"\n{table.to_string(index=False, float_format=as_text)}")
    worst = max(errors.get(key, 0.0) for key in ("finished", "lengths", "passage"))
    print(f"The chances are right to about {max(worst, 1e-10):.0e}, and one below that may read 0.")
    if lengths is not None:
        chances = pd.DataFrame(lengths, index=[as_text(time) for time in columns["times"]]).T
        print("\nThe chance of being unreleased at each length (rows) and time (columns)")
        print(chances.to_string(float_format=as_text))


def _sensitivity_figure(responses: "pd.DataFrame") -> "Figure":
    from validation.diagnosis.plots import MOST_SHOWN, plot_sensitivity
    from validation.drawing.style import new_figure

    figure, axes = new_figure()
    figure.set_size_inches(7, 1.4 + 0.25 * min(len(responses), MOST_SHOWN))
    plot_sensitivity(responses, ax=axes[0, 0])
    return figure


def _save(figure: "Figure", path: Path) -> None:
    from validation.drawing.style import save_figure

    save_figure(figure, path)
    say(f"Wrote {path}")
