"""The fitted model as a file: the user's own, with only what has changed written anew."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import Any

import tomli_w
import tomlkit

from copolymer.io.files import PathLike, as_path, read_text
from copolymer.io.schema import respelt_toml
from copolymer.model import Model
from copolymer.model_file import from_document, to_document
from copolymer.support.errors import InputError
from copolymer.template import Template

_BESIDE_THE_MODEL = ("parameters", "sites")


def model_text(model: Model, template: Template, folder: Path, source: PathLike | None) -> str:
    """The text of a file in `folder`. It has no comments if `source` cannot be read again."""
    if source is not None:
        with contextlib.suppress(InputError, tomlkit.exceptions.TOMLKitError):
            if as_path(source).is_file():  # a pipe has been read already
                return _edited(model, template, folder, as_path(source))
    document = to_document(model, template)
    beside = {key: document["model"].pop(key, None) for key in _BESIDE_THE_MODEL}
    tables = {"parameters": beside["parameters"], **document, "sites": beside["sites"]}
    return tomli_w.dumps({name: table for name, table in tables.items() if table})


def _edited(model: Model, template: Template, folder: Path, source: Path) -> str:
    text = read_text(source)
    try:
        document: Any = tomlkit.parse(text)
    except tomlkit.exceptions.ParseError:
        document = tomlkit.parse(respelt_toml(text.replace("\u2212", "-")))
    old_model, old_template = from_document(document.unwrap(), source.parent)
    old, new = to_document(old_model, old_template), to_document(model, template)

    for key in _BESIDE_THE_MODEL:
        holder = document["model"] if key in document["model"] else document
        before, after = old["model"].pop(key, None), new["model"].pop(key, None)
        if key == "sites" and before != after:
            holder.pop(key, None)  # its file no longer holds these rates
        _update(holder, key, before, after)
    _update(document, "model", old["model"], new["model"])
    if old["template"]["sequence"] != new["template"]["sequence"]:
        document["template"] = new["template"]

    for table in (document["template"], document.get("sites"), document["model"].get("sites")):
        if table and "file" in table:
            table["file"] = _seen_from(folder, source.parent, table["file"])
    return tomlkit.dumps(document)


def _update(holder: Any, key: str | int, before: Any, after: Any) -> None:
    """Write the smallest parts in which two values differ, so that the comments in between stay."""
    if before == after:
        return
    written = holder[key] if isinstance(key, int) else holder.get(key)
    if after is None:
        holder.pop(key, None)
    elif all(isinstance(table, dict) for table in (written, before, after)) and (
        written.keys() <= before.keys()
    ):
        for name in before | after:
            _update(written, name, before.get(name), after.get(name))
    elif all(isinstance(row, list) and len(row) == len(after) for row in (after, before, written)):
        for index, pair in enumerate(zip(before, after, strict=True)):
            _update(written, index, *pair)
    else:
        holder[key] = after


def _seen_from(folder: Path, home: Path, name: str) -> str:
    """A path that was relative to `home`, made relative to `folder`."""
    if as_path(name).is_absolute():
        return name
    target = (home / name).resolve()
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.as_posix()
