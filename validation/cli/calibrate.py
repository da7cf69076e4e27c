"""`copolymer calibrate`: how often a verdict is wrong."""

from pathlib import Path
from typing import Annotated

import typer

from validation.cli import common
from validation.cli.common import DISAGREE, print_json, say
from validation.cli.validate import suite_with_settings


def calibrate(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A model or suite file.  [default: hard cases]"),
    ] = None,
    repeats: Annotated[int, common.whole_option("Validations of each case.")] = 2000,
    runs: Annotated[
        int | None, common.whole_option("Runs in each.  [default: the case's own, or 1000]")
    ] = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    as_json: common.AsJson = False,
    settings: common.Set = None,
) -> None:
    """Count wrong verdicts over many validations with fresh seeds."""
    from copolymer import __version__
    from copolymer.support.values import seed_or_fresh
    from validation.workflows import calibration
    from validation.workflows.rare_trials import FAULT, GUIDE_FAULT

    cases = suite_with_settings(file or calibration.HARD_CASES, settings).cases
    say(f"Seed {(seed := seed_or_fresh(seed))}")
    show = say if as_json else print
    levels = " | ".join(f"wrong at {alpha:g}" for alpha in calibration.ALPHAS)
    show(f"| case | engine | runs | repeats | {levels} | holds |\n|{' --- |' * 7}")
    results, remarks = [], []
    for found in calibration.calibrate(cases, repeats, seed, threads, runs):
        results.append(vars(found) | {"holds": found.holds})
        name, holds = found.case or file, "yes" if found.holds else "NO"
        guided = f" + {found.guided_runs:,} guided" if found.guided_runs else ""
        made = f"{found.runs:,}{guided}"
        rows = {"": found.alarms}
        if found.false_agreements is not None:
            rows = {": disagree": found.alarms, ": agree": found.false_agreements}
        if found.table_alarms is not None:
            rows[", as outside tables"] = found.table_alarms
        for verdict, counts in rows.items():
            wrong = " | ".join(f"{n} ({n / repeats:.2%})" for n in counts.values())
            show(f"| {name}{verdict} | {found.engine} | {made} | {repeats:,} | {wrong} | {holds} |")
        if found.faults_caught is not None:
            remarks.append(
                f"{name}: of {repeats:,} repeats, {found.faults_caught:,} caught an error that was "
                f"{FAULT:.0%} off. With a guide {GUIDE_FAULT:.0%} off, {found.covered:,} of the "
                "95% intervals held the error."
            )
    if remarks:
        show("\n".join(["", *remarks]))
    all_hold = all(result["holds"] for result in results)
    if as_json:
        print_json({"holds": all_hold, "seed": seed, "version": __version__, "cases": results})
    if not all_hold:
        raise typer.Exit(DISAGREE)
