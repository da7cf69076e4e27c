"""`copolymer validate`: theory against simulation, with a verdict."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

from validation.cli import common
from validation.cli.common import DISAGREE, INCONCLUSIVE, check_output, print_json, say
from validation.cli.option_flags import with_flags
from validation.verdict.options import FLAG, names_for


@with_flags(names_for(FLAG))
def validate(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A model or suite file.  [default: built-in suite]"),
    ] = None,
    copiers: Annotated[
        bool,
        typer.Option("--copiers", help="Run the built-in suite of real copiers and rare errors."),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write report.json, junit.xml and report.html here."),
    ] = None,
    as_json: common.AsJson = False,
    settings: common.Set = None,
    **options: Any,
) -> None:
    """Test theory against simulation."""
    from copolymer.io.files import make_folder
    from copolymer.support.errors import InputError
    from validation.report.text import opening_text
    from validation.workflows.suite import BUILT_IN, COPIERS, validate_as_read

    if copiers and file is not None:
        raise InputError(f"--copiers and {file} do not go together. Give only one of them.")
    if out is not None:
        from validation.report.files import FILE_NAMES

        for name in FILE_NAMES:
            check_output(make_folder(out) / name)
    suite = suite_with_settings(file or (COPIERS if copiers else BUILT_IN), settings)
    report = validate_as_read(suite, announce=say, **options)
    if as_json:
        print_json(report.to_dict())
        say(opening_text(report))
    else:
        print(report, flush=True)
    for case in report.each_case():
        if case.verdict != "agree" and not case.interrupted:
            from validation.report.commands import commands_for

            say("\n".join(commands_for(case)))
    if out is not None:
        from validation.report.files import write_report

        say(f"Wrote {', '.join(map(str, write_report(report, out)))}")
    if not report:
        raise typer.Exit(DISAGREE if report.verdict == "disagree" else INCONCLUSIVE)


def suite_with_settings(file: Path, settings: list[str] | None) -> Any:
    """A file's cases, each with what `--set` changes. Their files then no longer describe them."""
    from validation.workflows.suite import read_suite

    suite = read_suite(file)
    if not settings:
        return suite
    cases = []
    for case in suite.cases:
        model, template = common.with_settings(case.model, case.template, settings)
        cases.append(dataclasses.replace(case, model=model, template=template, file=None))
    return dataclasses.replace(suite, cases=cases)
