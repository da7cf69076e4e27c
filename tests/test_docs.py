"""The examples in the manual, and those in examples/, run as they are written.

The blocks of a page run in order, in one folder.

- A block whose first line is a comment with a file's name, such as `# model.toml`, is that file.
- Any other `python` block is executed.
- In an `sh` block, the lines that call copolymer, or python or pytest on such a file, are run. Each
  must exit with 0, unless it ends with a comment such as `# exits with 1`.
- A `text` block straight after one of those is what it prints, with `...` for what is left out.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    matplotlib.use("agg")
    return tmp_path


@pytest.fixture
def shell(cli, capsys, monkeypatch):
    """Runs one line in this process, and gives what it printed."""

    def run(line):
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program == "copolymer":
            result, stated = cli(*arguments), re.search(r"# exits with (\d+)", line)
            status = int(stated[1]) if stated else 0
            assert result.returncode == status, f"{line}\n{result.stdout}\n{result.stderr}"
            return result.stdout or (result.stderr if status else "")
        if program in ("python", "pytest") and arguments[0].endswith(".py"):
            monkeypatch.setattr("sys.argv", arguments)
            names = runpy.run_path(arguments[0], run_name={"python": "__main__"}.get(program))
            tests = [test for name, test in names.items() if name.startswith("test_")]
            assert bool(tests) == (program == "pytest"), line
            for test in tests:
                test()
        return capsys.readouterr().out

    return run


def matches(shown, printed):
    """Whether they are the same but for spacing, and for what each `...` leaves out."""
    pieces = re.split(r" ?\.\.\.(?!\.) ?", " ".join(shown.split()))
    return re.fullmatch(".*".join(map(re.escape, pieces)), " ".join(printed.split()))


@each_page
def test_page(page, folder, shell, capsys):
    names, differences = {"__name__": "example"}, []
    for language, block, shown in BLOCK.findall(page.read_text("utf-8")):
        if file := re.match(r"# (\S+\.\w+)\n", block):
            (folder / file[1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / file[1]).write_text(block, encoding="utf-8")
            continue
        assert language != "toml", f"This block names no file:\n{block}"
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = "".join(map(shell, block.replace("\\\n", " ").splitlines()))
        else:
            continue
        if shown and not matches(shown, printed):
            differences.append(f"{block}\nis shown to print\n\n{shown}\nbut prints\n\n{printed}")
    if differences:
        pytest.fail("\n".join(differences), pytrace=False)


def prose(page):
    return "".join(page.read_text("utf-8").split("```")[::2])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link within the project."""
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / file).resolve() if file else page, anchor


@each_page
def test_links(page):
    broken = [
        f"{target.name}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


@pytest.mark.parametrize("contents", [ROOT / "README.md", DOCS / "index.md"], ids=lambda p: p.name)
def test_every_page_is_listed(contents):
    listed = {target for target, _ in links(contents)}
    assert not {page.resolve() for page in PAGES[1:] if page.name != "index.md"} - listed


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda s: s.name)
def test_example(script, folder, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [script.name])
    before = set(folder.iterdir())
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or set(folder.iterdir()) > before
