import shlex
import sys
from pathlib import Path

import pytest

SYMMETRIC = """
[model]
mechanism = "one-step"
forward = [[3, 1], [1, 3]]
backward = [[0.2, 1], [1, 0.2]]
k_release = 1

[template]
sequence = "1111"
"""


@pytest.fixture
def symmetric(tmp_path, monkeypatch):
    """A model file that hides a transposed table and a shifted template."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "model.toml").write_text(SYMMETRIC)
    return tmp_path / "model.toml"


def command(*habit):
    program = [sys.executable, "-S", Path(__file__).with_name("simulator.py")]
    return shlex.join(map(str, [*program, "{model}", "{runs}", "{seed}", *habit]))
