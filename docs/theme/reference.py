"""The reference of Python names and of commands, written as Markdown from the code.

A name is public if it is in its package's `__all__`. A member of such a class is public if it has
no leading underscore, and a docstring without the line `:meta private:`.
"""

import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import typer.main

from validation.cli import app

PACKAGES = ("copolymer", "gillespie", "analytic", "validation")
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?:    .*\n?|\n(?=    ))+)", re.M)
_ENTRY = re.compile(r"^([*\w][*\w, ]*): ", re.M)


def public_names(package: str) -> Iterator[tuple[str, Any]]:
    """Functions first, since users call those and are handed the classes."""
    module = importlib.import_module(package)
    for name in sorted(module.__all__, key=lambda name: (not name[0].islower(), name)):
        yield f"{package}.{name}", getattr(module, name)


def public_members(value: Any) -> Iterator[tuple[str, Any]]:
    if not inspect.isclass(value) or issubclass(value, BaseException):
        return
    for name, member in inspect.getmembers(value):
        # A field's default has the docstring of its type, so only methods and properties count.
        is_defined = hasattr(inspect.getattr_static(value, name), "__get__")
        text = inspect.getdoc(member)
        if is_defined and text and not name.startswith("_") and ":meta private:" not in text:
            yield name, member


def everything_public() -> Iterator[tuple[str, Any]]:
    for package in PACKAGES:
        for name, value in public_names(package):
            yield name, value
            yield from ((f"{name}.{part}", member) for part, member in public_members(value))


def entries(value: Any, section: str) -> dict[str, str]:
    """What the docstring says of each name under a heading such as "Args"."""
    sections = dict(_SECTION.findall(inspect.getdoc(value) or ""))
    _, *parts = _ENTRY.split(textwrap.dedent(sections.get(section, "")))
    return {
        name: " ".join(text.split()) for name, text in zip(parts[::2], parts[1::2], strict=True)
    }


def is_called_by_users(value: Any) -> bool:
    """A class whose docstring has no `Args:` is a result, which users are handed."""
    return bool(entries(value, "Args")) if inspect.isclass(value) else callable(value)


def signature(value: Any) -> inspect.Signature:
    """Without `self`. Defaults are values, whatever constant the source names."""
    whole = inspect.signature(value)
    return whole.replace(parameters=[p for p in whole.parameters.values() if p.name != "self"])


def python_reference() -> str:
    parts = []
    for package in PACKAGES:
        parts += [f"## {package}", importlib.import_module(package).__doc__ or ""]
        parts += [_described(name, value) for name, value in public_names(package)]
    return "\n\n".join(parts)


def _described(name: str, value: Any, *, is_member: bool = False) -> str:
    if inspect.isclass(value):
        kind = "exception" if issubclass(value, BaseException) else "class"
    elif is_member:
        kind = "method" if callable(value) else "attribute"
    else:
        kind = "function" if callable(value) else "data"
    if kind == "data":
        return f"```{{py:data}} {name}\n:value: {value!r}\n```"
    heading = name + _call(value) if is_called_by_users(value) else name
    members = [_described(*member, is_member=True) for member in public_members(value)]
    fence = "````" if is_member else "`````"
    return "\n\n".join([f"{fence}{{py:{kind}}} {heading}", _docstring(value), *members, fence])


class _AsWritten(str):
    """An annotation that a signature shows without quotes."""

    __repr__ = str.__str__


def _call(value: Any) -> str:
    def unquoted(annotation: Any) -> Any:
        return _AsWritten(annotation) if isinstance(annotation, str) else annotation

    call = signature(value)
    parameters = [p.replace(annotation=unquoted(p.annotation)) for p in call.parameters.values()]
    returns = call.empty if inspect.isclass(value) else unquoted(call.return_annotation)
    return str(call.replace(parameters=parameters, return_annotation=returns))


def _docstring(value: Any) -> str:
    def as_markdown(section: re.Match[str]) -> str:
        title = section[1].replace("Args", "Arguments")
        listed = entries(value, section[1]) if title != "Returns" else {}
        items = [f"- **`{name}`**: {text}" for name, text in listed.items()]
        return f"**{title}**\n\n" + ("\n".join(items) or textwrap.dedent(section[2])) + "\n"

    return _SECTION.sub(as_markdown, inspect.getdoc(value) or "")


def commands() -> dict[str, Any]:
    return dict(typer.main.get_command(app).commands)


def command_reference() -> str:
    parts = []
    for name, command in commands().items():
        context = typer.Context(command, info_name=f"copolymer {name}")
        usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
        about = _plain(inspect.cleandoc(command.help))
        parts += [f"(copolymer-{name})=\n## {name}", f"```text\n{usage}\n```", about]
        records = filter(None, (one.get_help_record(context) for one in command.params))
        parts += [f"`{flag}`\n: {_plain(text)}" for flag, text in records]
    return "\n\n".join(parts)


def _plain(text: str) -> str:
    """Help is written for a terminal, so its stars and brackets are not Markdown."""
    return re.sub(r"[*_\[\]<>$\\]", r"\\\g<0>", text).replace("\b", "")
