"""The commands that repeat a validation, and that inspect a telling run of it."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from copolymer.io.files import write_text
from copolymer.io.tables import write_table
from copolymer.model import Model
from copolymer.model_file import to_document
from copolymer_launch.terminal import shell_line
from gillespie.ensemble import Ensemble
from validation.checks import DISAGREE
from validation.checks.catalogue import ON_LETTERS
from validation.evidence.own_runs import origin_of
from validation.verdict.command_line import as_text
from validation.verdict.judgement import Judgement
from validation.verdict.options import DECLARED, FLAG


def commands_for(report: Judgement, folder: Path | None = None, stem: str = "model") -> list[str]:
    """Lines of advice. An input that came from no file is written to one, in `folder` or else in
    a temporary one."""
    evidence = report.evidence
    given = (DECLARED[name] for name in evidence.options.given())
    if any(option.kind == "function" and option.simulates for option in given):  # no flag takes one
        return [f"To repeat it, call again with seed={report.seed}."]

    def new_file(ending: str) -> Path:
        nonlocal folder
        folder = folder or Path(tempfile.mkdtemp(prefix="copolymer-"))
        return folder / f"{stem}{ending}"

    def model_file(model: Model, ending: str) -> Path:
        path = new_file(ending)
        write_text(path, tomli_w.dumps(to_document(model, report.template)))
        return path

    source = Path(report.model_file or model_file(report.model, ".toml"))
    options, ensemble = _judging_options(report), report.observed.ensemble
    if (predictions := report.expected.predictions) is not None and "theory" not in options:
        options["theory"] = new_file("-theory.csv")
        options.pop("columns", None)
        write_table(_as_table(report, predictions), options["theory"])
    was_brought = bool(evidence.option) and DECLARED[evidence.option].brings_runs
    if ensemble is not None and (was_brought or ensemble.model != report.model):
        source_of_runs, table = model_file(ensemble.model, "-simulated.toml"), new_file("-runs.csv")
        making = {"runs": ensemble.requested, **origin_of(ensemble)}
        making |= {"region": options.get("region"), "out": table}
        return [
            _line("Repeat the runs, of another model", "simulate", source_of_runs, making),
            _line("Judge them", "validate", source, options | {"samples": table}),
            *_inspecting(report, ensemble, source_of_runs),
        ]
    label = "Repeat"
    if was_brought and evidence.option not in options:
        options[evidence.option] = f"{evidence.contents}.csv"
        label = f"With the {evidence.contents} saved as {evidence.contents}.csv"
    again = _line(label, "validate", source, options | evidence.pinned_options())
    return [again] if ensemble is None else [again, *_inspecting(report, ensemble, source)]


def _judging_options(report: Judgement) -> dict[str, Any]:
    """Those that say what was judged and how, as opposed to how the runs were made."""
    options = report.evidence.options
    given = {
        name: value
        for name, value in options.given().items()
        if FLAG in DECLARED[name].places
        and DECLARED[name].kind not in ("table", "seed")
        and not DECLARED[name].simulates
    }
    files = {name: Path(path) for name, path in options.files().items()}
    region = report.region and "{}:{}".format(*report.region)
    return (
        {"alpha": report.alpha, "precision": options.precision} | given | {"region": region} | files
    )


def _inspecting(report: Judgement, ensemble: Ensemble, source: Path) -> list[str]:
    failed = [check.name for check in report.checks if check.verdict == DISAGREE]
    if failed and failed[0].startswith("guided") and report.expected.solution.error > 0:
        options = {"with_error": True, "seed": ensemble.seed}
        return [_line("Inspect a run that errs", "inspect", source, options)]
    if pick := _telling_pick(report, ensemble):
        options = {"run": ensemble.pick(pick), **origin_of(ensemble)}
        return [_line(f"Inspect the {pick} run", "inspect", source, options)]
    return []


def _line(label: str, command: str, source: Path, options: Mapping[str, Any]) -> str:
    words = ["copolymer", command, _spelt(source)]
    for name, value in options.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif value is not None and value != ():
            words += [f"--{flag}", as_text(value) if name == "command" else _spelt(value)]
    return f"{label}: {shell_line(words)}"


def _spelt(value: Any) -> str:
    if isinstance(value, Path):
        # Bare, such a name would be read as a flag, as standard input or as a home folder.
        is_misread = not value.is_absolute() and str(value).startswith(("-", "~"))
        return f".{os.sep}{value}" if is_misread else str(value)
    if isinstance(value, Mapping):
        return ",".join(f"{name}={header}" for name, header in value.items())
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _telling_pick(report: Judgement, ensemble: Ensemble) -> str | None:
    failed = [check for check in report.checks if check.verdict == DISAGREE]
    if not failed:
        return "slowest" if (ensemble.runs["status"] == "out of budget").any() else None
    if failed[0].name in ON_LETTERS:
        return "most-errors"
    is_slow = (failed[0].simulation > failed[0].theory) != (failed[0].name == "velocity")
    return "slowest" if is_slow else "fastest"


def _as_table(report: Judgement, predictions: Mapping[str, Any]) -> pd.DataFrame:
    rows = [
        {"quantity": name, "site": place if np.ndim(given) else np.nan, "value": value}
        for name, given in predictions.items()
        if name != "spectrum"
        for place, value in enumerate(np.atleast_1d(given), int(name == "site_error"))
    ]
    rows += [
        {
            "quantity": "spectrum",
            "template_letter": report.model.template_letters[row],
            "copy_letter": report.model.copy_letters[column],
            "value": value,
        }
        for (row, column), value in np.ndenumerate(predictions.get("spectrum", np.empty((0, 0))))
    ]
    return pd.DataFrame(rows).dropna(subset="value")
