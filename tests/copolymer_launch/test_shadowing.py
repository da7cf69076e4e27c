"""A user's own file with the name of one of our packages."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from copolymer_launch import shadowing

ROOT = Path(__file__).parents[2]
PACKAGES = ("copolymer", "gillespie", "analytic", "validation")


def python(folder, code, *arguments):
    return subprocess.run(
        [sys.executable, "-c", code, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize(
    ("hidden", "code", "status"),
    [
        ("gillespie", "import validation; validation.validate", 1),
        ("analytic", "from validation import sweep", 1),
        ("copolymer", "import analytic", 1),
        ("copolymer", "import gillespie", 1),
        ("validation", "import copolymer", 0),
    ],
)
def test_the_clash_and_the_remedy_are_named(tmp_path, hidden, code, status):
    (tmp_path / f"{hidden}.py").touch()
    result = python(tmp_path, code)
    assert result.returncode == status
    assert f"{tmp_path / hidden}.py hides the package" in result.stderr
    assert "Rename it" in result.stderr


def test_the_command_is_immune(tmp_path):
    for name in PACKAGES:
        (tmp_path / f"{name}.py").write_text("raise SystemExit(9)")
    result = python(tmp_path, "from copolymer_launch.command import main; main()", "--version")
    assert (result.returncode, result.stderr) == (0, "")


def test_a_folder_hides_a_package_only_if_it_is_one(tmp_path, monkeypatch):
    for place in ("results/validation", "project/validation"):
        (tmp_path / place).mkdir(parents=True)
    (tmp_path / "project/validation/__init__.py").touch()
    folders = [str(tmp_path / "project"), str(tmp_path / "results"), str(ROOT)]
    monkeypatch.setattr(sys, "path", folders.copy())
    shadowing.prefer_ours()
    assert sys.path == [*folders[1:], folders[0]]


@pytest.mark.parametrize("is_uninstalled_again", [False, True])
def test_a_package_installed_over_ours_is_named(tmp_path, is_uninstalled_again):
    shutil.copytree(ROOT / "copolymer_launch", tmp_path / "copolymer_launch")
    (tmp_path / "gillespie").mkdir()
    (tmp_path / "gillespie/py.typed").touch()
    if not is_uninstalled_again:
        (tmp_path / "gillespie/__init__.py").write_text("def simulate(): ...")
    for entry in ("copolymer_launch.command", "validation.cli"):
        result = python(tmp_path, f"from {entry} import main; main()", "solve", "model.toml")
        assert result.returncode == 4
        assert "'gillespie' was installed over" in result.stderr
        assert "pip uninstall gillespie" in result.stderr
