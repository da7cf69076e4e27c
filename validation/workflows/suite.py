"""Many cases under one false-alarm rate."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import pydantic

from copolymer.io.files import PathLike, as_path
from copolymer.io.schema import Table, parse, read_toml
from copolymer.model import Model
from copolymer.model_file import from_document, load
from copolymer.rates.network import build_network
from copolymer.support import values
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_SEED
from copolymer.template import Template
from validation.report.reports import Report, SuiteReport
from validation.verdict.option_checks import alpha_for_each
from validation.verdict.options import CASE, DECLARED, DEFAULT_ALPHA, Options, names_for
from validation.workflows.one_model import validate_case

BUILT_IN = Path(__file__).parent / "suites" / "built_in.toml"
COPIERS = BUILT_IN.with_name("copiers.toml")
_DESCRIPTION = ("model", "template", "sites", "parameters")
# The options of a case that give way to one that is given for the whole suite.
_REPLACED_BY = {
    "runs": ("precision", "max_runs"),
    "precision": ("runs", "tolerance", "max_runs"),
    "max_runs": ("runs",),
    "tolerance": ("precision",),
    "command": ("long", "at"),
    "simulator": ("long", "at"),
}


class _SuiteTable(Table):
    case: list[Any] = pydantic.Field(min_length=1)
    alpha: Any = DEFAULT_ALPHA
    seed: Any = None


@cache
def _case_schema() -> Any:
    keys: dict[str, Any] = dict.fromkeys(("name", "file"), (str | None, None))
    keys |= dict.fromkeys((*_DESCRIPTION, *names_for(CASE)), (Any, None))
    return pydantic.create_model("Case", __base__=Table, **keys)


@dataclass(frozen=True)
class Case:
    name: str
    model: Model
    template: Template
    options: dict[str, Any]  # for `validate`
    file: str | None

    def overridden(self, given: dict[str, Any]) -> dict[str, Any]:
        """This case's options, with those given for the whole suite in their place."""
        if any(DECLARED[name].brings_runs for name in self.options):
            given = {name: value for name, value in given.items() if not DECLARED[name].simulates}
        replaced = {old for name in given for old in _REPLACED_BY.get(name, ())}
        replaced |= {"leap_window"} if given.get("engine") == "direct" else set()
        return {name: value for name, value in self.options.items() if name not in replaced} | given


@dataclass(frozen=True)
class Suite:
    cases: list[Case]
    alpha: float = DEFAULT_ALPHA
    seed: int | None = None
    is_one_model: bool = False


@contextmanager
def _blaming(place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def read_suite(path: PathLike) -> Suite:
    """A suite file, or a model file as a suite of one. Every case is checked before any runs."""
    document, folder = read_toml(path), as_path(path).parent
    with _blaming(path):
        if not document.keys() & {"case", "cases"}:
            case = Case("", *from_document(document, folder), {}, str(path))
            return Suite([case], is_one_model=True)
        table = parse(_SuiteTable, document, "The suite")
        cases = [_case(entry, number, folder) for number, entry in enumerate(table.case, 1)]
        for index, case in enumerate(cases):
            if any(case.name == earlier.name for earlier in cases[:index]):
                raise InputError(f"Two cases are named {case.name!r}. Give each its own name.")
        shared = Options(alpha=table.alpha, seed=table.seed)
        return Suite(cases, shared.alpha, shared.seed)


def _case(entry: Any, number: int, folder: Path) -> Case:
    table = parse(_case_schema(), entry, f"Case {number}")
    name = table.name or table.file or f"case {number}"
    described = {key: entry[key] for key in _DESCRIPTION if key in entry}
    file = None if table.file is None else str(folder / as_path(table.file))
    with _blaming(f"case {name!r}"):
        options = {key: _in_folder(key, entry[key], folder) for key in entry if key in DECLARED}
        if bool(file) == bool(described):
            raise InputError("Give either file, or the tables model and template.")
        model, template = load(file) if file else from_document(described, folder)
        build_network(model, template, Options(**options).region)
    return Case(name, model, template, options, file)


def _in_folder(name: str, value: Any, folder: Path) -> Any:
    if DECLARED[name].kind == "table" and isinstance(value, str):
        return folder / as_path(value)
    if DECLARED[name].brings_runs:
        raise InputError(f"{name} = {shown(value)} is not allowed. Give the path of a file.")
    return value


def validate_suite(
    path: PathLike | None = None,
    *,
    seed: int | None = None,
    alpha: float | None = None,
    announce: Callable[[str], None] | None = None,
    **options: Any,
) -> SuiteReport:
    """Validate every case of a suite file, or of the built-in suite, under one `alpha`.

    Args:
        path: The suite file. Without it, the built-in suite is run.
        seed: Case k, from 0, takes `seed` + k. By default it is the file's, or else fresh.
        alpha: The false-alarm rate, which the cases share equally. By default it is the file's.
        announce: It is told the expected cost of each case before that starts.
        **options: Options of `validate`, which replace the cases' own.
    """
    suite = read_suite(BUILT_IN if path is None else path)
    return _run(suite, seed=seed, alpha=alpha, announce=announce, **options)


def validate_as_read(suite: Suite, **options: Any) -> Report | SuiteReport:
    """For a file that may have held one model or a suite."""
    report = _run(suite, **options)
    return report.cases[0] if suite.is_one_model else report


def _run(suite: Suite, **options: Any) -> SuiteReport:
    for name in options.keys() - DECLARED.keys():
        raise TypeError(f"validate() got an unexpected keyword argument {name!r}")
    given = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        reads_its_tables = given.keys() & {"command", "simulator"} & set(DECLARED[name].needs)
        if DECLARED[name].one_model and not (suite.is_one_model or reads_its_tables):
            raise InputError(
                f"{name} = {value} belongs to one model. Give that model's file, or put "
                f"{name} in a case of a suite file."
            )
    whole = Options(alpha=given.pop("alpha", suite.alpha), seed=given.pop("seed", suite.seed))
    seed, announce = values.seed_or_fresh(whole.seed), given.pop("announce", None)
    alpha, planned = alpha_for_each(whole.alpha, len(suite.cases), "cases"), []
    for index, case in enumerate(suite.cases):
        own = case.overridden(given)
        own |= {"seed": (seed + index) % (MAX_SEED + 1), "alpha": alpha}
        own["announce"] = (
            partial(_tell, announce, case.name) if announce and case.name else announce
        )
        with _blaming(case.name and f"case {case.name!r}"):
            planned.append(Options(**own))
            if "region" in given:
                build_network(case.model, case.template, given["region"])
    reports = []
    for case, checked in zip(suite.cases, planned, strict=True):
        reports.append(validate_case(case.model, case.template, checked, case.name, case.file))
        if reports[-1].interrupted:
            break
    return SuiteReport(tuple(reports), whole.alpha, seed, len(suite.cases))


def _tell(announce: Callable[[str], None], name: str, message: str) -> None:
    announce(f"{name}: {message}")
