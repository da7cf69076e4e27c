"""`copolymer fit`: the parameters that fit some measurements best."""

from pathlib import Path
from typing import Annotated

import typer

from validation.cli import common
from validation.cli.common import INCONCLUSIVE, check_output, print_json, say


def fit(
    file: common.ModelFile,
    data: Annotated[
        Path,
        typer.Option(
            metavar="TABLE",
            help="The measurements. A column named after a parameter sets each row's conditions. "
            "One named after a quantity, such as velocity, is measured, and velocity_se is its "
            "standard error. finished and mean_length are measured at the times in the column at.",
        ),
    ],
    free: Annotated[
        list[str],
        typer.Option(metavar="NAMES", help="The parameters to fit, as in k_cat,K_d,dg_pair[0][1]."),
    ],
    columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=HEADER,...",
            help="Rename columns, as in velocity=speed, or name them all in order. The name _ "
            "passes over a column.",
        ),
    ] = None,
    settings: common.Set = None,
    region: common.Region = None,
    starts: Annotated[
        int | None, common.whole_option("Search from this many points.  [default: 5]")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write fitted.toml, residuals.csv, fit.json and fit.html here."
        ),
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Fit parameters to measurements, with a 95% interval for each."""
    from copolymer.io.files import make_folder
    from validation.fitting import workflow
    from validation.fitting.search import DEFAULT_STARTS

    if out is not None:
        from validation.fitting.files import FILE_NAMES

        for name in FILE_NAMES:
            check_output(make_folder(out) / name)
    result = workflow.fit(
        *common.load_model(file, settings),
        data,
        ",".join(free),
        columns=",".join(columns) if columns else None,
        region=region,
        starts=DEFAULT_STARTS if starts is None else starts,
    )
    if as_json:
        print_json(result.to_dict())
        say(str(result))
    else:
        print(result, flush=True)
    if out is not None:
        result.save(out, file)
        say(f"Wrote {', '.join(str(out / name) for name in FILE_NAMES)}")
    if result.interrupted:
        raise typer.Exit(INCONCLUSIVE)
