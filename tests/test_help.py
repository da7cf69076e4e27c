"""Each public name and flag is documented in the code, and those that were released still exist."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest

from docs.theme import reference

PUBLIC = dict(reference.everything_public())
RELEASED = Path(__file__).with_name("released_interface.txt").read_text("utf-8").splitlines()[1:]
RELEASED_COMMANDS = [line for line in RELEASED if line.startswith("copolymer ")]
RELEASED_NAMES = [line for line in RELEASED if line not in RELEASED_COMMANDS]


def flags_of(command):
    return {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}


def documented_arguments(value):
    return {name.lstrip("*") for name in reference.entries(value, "Args")}


def takes_any_keyword(call):
    return any(one.kind is one.VAR_KEYWORD for one in call.parameters.values())


def test_signatures_can_be_read():
    """An alias such as ArrayLike, once expanded, fills a screen with the paths of modules."""
    unreadable = {}
    for name, value in PUBLIC.items():
        if reference.is_called_by_users(value):
            signature = reference.signature(value)
            longest = max(map(len, map(str, signature.parameters.values())), default=0)
            if longest > 100 or re.search(r"\b[a-z]\w*\.\w+\.\w", str(signature)):
                unreadable[name] = str(signature)
    assert not unreadable


def test_every_public_name_and_argument_is_documented():
    faults = []
    for name, value in PUBLIC.items():
        if not inspect.getdoc(value):
            faults.append(name)
        if reference.is_called_by_users(value):
            call, documented = reference.signature(value), documented_arguments(value)
            faults += [f"{name}({one})" for one in call.parameters if one not in documented]
            if not takes_any_keyword(call):
                faults += [f"{name} takes no {one}" for one in documented - set(call.parameters)]
    assert not faults, "Document these, or end an internal member's docstring with :meta private:"


def test_every_flag_has_help_and_is_in_the_reference():
    sections = reference.command_reference().split("\n## ")[1:]
    for (name, command), section in zip(reference.commands().items(), sections, strict=True):
        assert section.startswith(name)
        assert [one.name for one in command.params if not one.help] == [], name
        listed = re.findall(r"--[\w-]+", " ".join(re.findall(r"^`(.*)`\n:", section, re.M)))
        assert set(listed) == {flag for flag in flags_of(command) if flag.startswith("--")}


def test_the_reference_shows_values_and_leaves_out_what_is_internal():
    text = reference.python_reference()
    assert "alpha: float = 0.001" in text
    assert "DEFAULT_" not in text
    assert "{py:method} state_at(" in text
    assert "{py:method} covering(" not in text


@pytest.mark.parametrize("line", RELEASED_COMMANDS, ids=lambda line: line.split()[1])
def test_released_flags_exist(line):
    _, name, *flags = line.split()
    assert set(flags) <= flags_of(reference.commands()[name])


def test_released_names_exist():
    def exists(name):
        owner, _, member = name.rpartition(".")
        return name in PUBLIC or (owner in PUBLIC and is_field(PUBLIC[owner], member))

    def is_field(owner, name):
        fields = getattr(owner, "__dataclass_fields__", ())
        return name in fields or name in reference.entries(owner, "Attributes")

    assert [line for line in RELEASED_NAMES if not exists(line.partition("(")[0])] == []


@pytest.mark.parametrize(
    "line", [line for line in RELEASED_NAMES if "(" in line], ids=lambda line: line.split("(")[0]
)
def test_released_calls_still_work(line):
    name, listed = line.removesuffix(")").split("(")
    value = pkgutil.resolve_name(name)
    call = reference.signature(value)
    arguments = [one for one in listed.split(", ") if re.match(r"\w", one)]
    names = [one.removesuffix("=...") for one in arguments]
    by_position = re.findall(r"\w+", listed.partition("*")[0])

    assert list(call.parameters)[: len(by_position)] == by_position
    assert set(names) <= set(call.parameters) | documented_arguments(value)
    call.bind(*by_position, **dict.fromkeys(names[len(by_position) :]))
    required = {
        one.name
        for one in call.parameters.values()
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    }
    assert required <= set(arguments)
