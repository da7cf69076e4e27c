"""No output of a command replaces one of its inputs."""

from pathlib import Path

import pytest

MODEL = """
[model]
mechanism = "stc"
dg_pair = [[2, 0], [0, 2]]
dg_pol = 3

[template]
file = "template.csv"

[sites]
file = "sites.csv"
"""


@pytest.mark.parametrize(
    "command",
    [
        "solve",
        "simulate --runs 2",
        "inspect --run 0",
        "sweep --vary dg_pol=2,3",
        "export --format prism",
    ],
)
@pytest.mark.parametrize(
    "out", ["sites.csv", "template.csv", "folder/../sites.csv", "soft.csv", "hard.csv"]
)
def test_no_output_replaces_an_input(cli, tmp_path, monkeypatch, command, out):
    monkeypatch.chdir(tmp_path)
    inputs = {"model.toml": MODEL, "sites.csv": "site,k_pol\n2,5\n", "template.csv": "1212\n"}
    for name, text in inputs.items():
        Path(name).write_text(text)
    Path("folder").mkdir()
    Path("soft.csv").symlink_to("sites.csv")
    Path("hard.csv").hardlink_to("sites.csv")
    result = cli(*command.split(), "model.toml", "--out", out)
    assert result.returncode == 2 and "input file itself" in result.stderr
    assert {name: Path(name).read_text() for name in inputs} == inputs


def test_a_sweep_keeps_its_theory_and_may_replace_its_own_table(cli, plain_file, tmp_path):
    theory, out = tmp_path / "theory.csv", tmp_path / "table.csv"
    theory.write_text("k_pol,error\n1,0.2\n")
    sweep = ["sweep", plain_file, "--vary", "k_pol=1"]
    assert "input file itself" in cli(*sweep, "--theory", theory, "--out", theory).stderr
    assert theory.read_text() == "k_pol,error\n1,0.2\n"
    assert [cli(*sweep, "--out", out).returncode for _ in range(2)] == [0, 0]
