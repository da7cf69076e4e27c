"""Model files: `[model]` and `[template]`, and perhaps `[parameters]` and `[sites]`, in TOML."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from copolymer import alphabet
from copolymer.alphabet import Letters
from copolymer.io.files import PathLike, as_path
from copolymer.io.schema import Table, parse, read_toml
from copolymer.mechanisms.form import in_form
from copolymer.model import Model
from copolymer.parameters import in_numbers
from copolymer.support.errors import InputError, shown
from copolymer.template import Template


class _File(Table):
    model: dict[str, Any]
    template: dict[str, Any]
    parameters: dict[str, Any] | None = None
    sites: dict[str, Any] | None = None


class _TemplateTable(Table):
    sequence: Any = None
    name: str | None = None
    file: str | None = None
    record: Any = None
    start: Any = None
    end: Any = None
    reverse_complement: Any = False
    ambiguous: Any = None
    length: Any = None
    composition: Any = None
    transitions: Any = None
    seed: Any = None


_PREPARATION = ("start", "end", "reverse_complement", "ambiguous", "seed")
# The keys that go with each way of giving a template.
_TEMPLATE_KEYS = {
    "sequence": {"name", *_PREPARATION},
    "file": {"record", *_PREPARATION},
    "length": {"composition", "transitions", "seed"},
}


def load(path: PathLike) -> tuple[Model, Template]:
    """The model and template in a model file.

    Args:
        path: The file. Paths inside it are relative to its folder.
    """
    document = read_toml(path)
    if "case" in document:
        raise InputError(f"{path} is a suite, which can only be validated. Give a model file.")
    try:
        return from_document(document, as_path(path).parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def from_document(document: dict[str, Any], folder: PathLike = ".") -> tuple[Model, Template]:
    """The model and template in a parsed model file. Paths are relative to `folder`."""
    tables = parse(_File, document, "The file")
    table = dict(tables.model)
    for key, beside in (("sites", tables.sites), ("parameters", tables.parameters)):
        if beside is not None and table.setdefault(key, beside) is not beside:
            raise InputError(f"[{key}] is given twice. Keep it, and remove {key} from [model].")
    model = Model.from_dict(table | {"sites": _site_table(table.get("sites"), Path(folder))})
    template = _template_from_table(tables.template, model.template_letters, Path(folder))
    template = template.spelt(model.template_letters)
    if model.site_table:
        model.site_table.check_fits(len(template))
    return model, template


def to_document(model: Model, template: Template) -> dict[str, Any]:
    """A parsed model file that needs no other file. Results keep this as their provenance."""
    sequence = template.spelt(model.template_letters).sequence
    return {"model": model.to_dict(), "template": {"sequence": sequence, "name": template.name}}


def plain_document(model: Model, template: Template) -> dict[str, Any]:
    """The case as another simulator gets it: its user's keys and shapes, in plain numbers."""
    plain = in_numbers(model)
    return {
        "model": in_form(plain.to_dict(), model.form, plain.description),
        "template": {"sequence": template.spelt(model.template_letters).sequence},
    }


def _site_table(table: Any, folder: Path) -> Path | dict[str, Any] | None:
    if table is None:
        return None
    if isinstance(table, dict) and set(table) == {"file"} and isinstance(table["file"], str):
        return folder / as_path(table["file"])
    if not isinstance(table, dict) or "site" not in table or "file" in table:
        raise InputError(
            f'[sites] is {shown(table)}. Give either file = "rates.csv"; or site = [1, 2, …], '
            "and a list for each parameter that varies."
        )
    return _columns(table)


def _columns(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads the key steps.move.forward as tables within tables."""
    columns: dict[str, Any] = {}
    for key, value in table.items():
        is_table = isinstance(value, dict)
        for name, column in (
            _columns(value, f"{prefix}{key}.") if is_table else {prefix + key: value}
        ).items():
            if columns.setdefault(name, column) is not column:
                raise InputError(f"[sites] gives {name} twice. Remove one.")
    return columns


def _template_from_table(table: dict[str, Any], letters: Letters, folder: Path) -> Template:
    given = parse(_TemplateTable, table, "[template]")
    source = next((key for key in _TEMPLATE_KEYS if key in table), None)
    if source is None or table.keys() - {source} - _TEMPLATE_KEYS[source]:
        raise InputError(
            f"[template] has the keys {shown(list(table))}. Give either sequence; or file, "
            "with record if needed; or length, with composition or transitions, and seed."
        )
    if source == "length":
        return _drawn(given, letters)
    if given.seed is not None and given.ambiguous != "random":
        raise InputError("[template] has a seed, but nothing is drawn. Remove it.")
    preparation = {key: table[key] for key in _PREPARATION if key in table}
    if given.file is not None:
        return Template.read(folder / as_path(given.file), given.record, **preparation)
    return Template(given.sequence, given.name or "").prepared(**preparation)


def _drawn(given: _TemplateTable, letters: Letters) -> Template:
    composition = given.composition
    if isinstance(composition, list) and len(composition) != len(letters):
        raise InputError(
            f"composition = {shown(composition)} has {len(composition)} shares. "
            f"Give one for each of the template letters {alphabet.listed(letters)!r}."
        )
    # A file must mean the same template each time it is read.
    seed = 0 if given.seed is None else given.seed
    return Template.random(given.length, composition, seed, letters, transitions=given.transitions)
