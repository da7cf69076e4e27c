"""The examples in the manual, and those in examples/, run as they are written."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, folder, cli):
    text, names = page.read_text("utf-8"), {"__name__": "example"}
    for target in re.findall(r"\]\((?!https:)([^)#]+)", "".join(text.split("```")[::2])):
        assert (page.parent / target).exists(), target
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "toml":  # its first line is a comment that names the file
            (folder / block.split()[1]).write_text(block, encoding="utf-8")
        for line in block.splitlines() if language == "sh" else ():
            if line.startswith("copolymer "):
                result = cli(*shlex.split(line, comments=True)[1:])
                assert result.returncode == 0, f"{line}\n{result.stderr}"


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda s: s.name)
def test_example(script, folder, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [script.name])
    before = set(folder.iterdir())
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or set(folder.iterdir()) > before


@pytest.mark.parametrize("package", ["copolymer", "gillespie", "analytic", "validation"])
def test_every_public_name_is_documented(package):
    module, manual = __import__(package), (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in module.__all__:
        assert getattr(module, name)
        assert re.search(rf"`{name}\b", manual), name
