import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import copolymer
from tests.browsers import browser, browsers, screen  # noqa: F401

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# A shell starts background jobs deaf to Ctrl-C, and the tests that press it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_parametrize_id(val, argname):
    """Parallel workers must agree on every test's name, and a file's bytes may hold a timestamp."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def shared():
    """The folder of outside data that may lie beside the checkout."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("no shared folder beside the checkout")
    return folder


@pytest.fixture
def plain_file():
    return REFERENCE / "stc_plain.toml"


@pytest.fixture
def plain(plain_file):
    return copolymer.load(plain_file)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command in this process."""
    from validation.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["copolymer", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        result = subprocess.CompletedProcess(arguments, stop.value.code, out, err)
        if "--json" in arguments and out:
            result.json = json.loads(out, parse_constant=pytest.fail)
        return result

    return run
