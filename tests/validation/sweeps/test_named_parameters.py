"""Sweeps over named parameters, whole rows and columns, and templates with transitions."""

import numpy as np
import pytest

import analytic
import copolymer
from copolymer import InputError, Template
from validation.sweeps import sweep

FILE = """
[parameters]
force = 0
k_cat = { value = 25, min = 1, max = 1000 }
slowed = "k_cat * exp(-force / 4)"
%s

[model]
mechanism = "stc"
dg_pair = [[2, 0], [0, "3 + force / 10"]]
dg_pol = 2
k_pol = "slowed"

[template]
sequence = "122121"
"""
PLAIN = copolymer.stc([[2, 0], [0, 3]], dg_pol=2, k_pol=[[1, 2], [3, 4]])


def by_hand(force, k_cat):
    k_pol = k_cat * np.exp(-force / 4)
    return analytic.solve(
        copolymer.stc([[2, 0], [0, 3 + force / 10]], dg_pol=2, k_pol=k_pol), "122121"
    ).time


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "model.toml").write_text(FILE % "")
    return path


@pytest.mark.parametrize("forces", [3, 60], ids=["one by one", "together"])
def test_named_parameters_are_swept_within_their_bounds(file, forces):
    grid = {"force": np.linspace(-5, 5, forces), "k_cat": [2, 2000]}
    table = sweep(*copolymer.load(file), grid)
    assert list(table["status"]) == ["ok", "failed"] * forces
    expected = [by_hand(force, 2) for force in grid["force"]]
    assert list(table["time"][::2]) == pytest.approx(expected, rel=1e-10)


def test_the_command_sets_and_varies_them(cli, file):
    rows = cli("sweep", file, "--set", "k_cat*=2", "--vary", "force+=1,2", "--json").json["rows"]
    assert [row["time"] for row in rows] == pytest.approx([by_hand(1, 50), by_hand(2, 50)])


@pytest.mark.parametrize("name", ["time", "status"])
def test_a_parameter_is_not_mistaken_for_a_result(file, name):
    file.write_text((FILE % f"{name} = 1").replace('"slowed"', f'"slowed * {name}"'))
    with pytest.raises(InputError, match="Rename that parameter"):
        sweep(*copolymer.load(file), {name: [2]})


@pytest.mark.parametrize(
    ("name", "values", "k_pol"),
    [
        ("k_pol[:][1]", [7], [[1, 7], [3, 7]]),
        ("k_pol[:][1]", [*range(1, 60), 7], [[1, 7], [3, 7]]),
        ("k_pol[0][:]*", [2], [[2, 4], [3, 4]]),
        ("k_pol[:][1]", [[5, 6]], [[1, 5], [3, 6]]),
        ("k_pol[:][1]", [{"C": 6, "A": 5}], [[1, 5], [3, 6]]),
        ("k_pol[1][:]", [{"G": 6, "U": 5}], [[1, 2], [5, 6]]),
    ],
)
def test_a_whole_row_or_column_is_varied(name, values, k_pol):
    model = PLAIN.replace(template_letters="AC", copy_letters="UG", right=np.eye(2) > 0)
    table = sweep(model, "ACCA", {name: values})
    expected = analytic.solve(model.replace(k_pol=k_pol), "ACCA").time
    assert table["time"].iloc[-1] == pytest.approx(expected, rel=1e-10)


def test_a_redrawn_template_keeps_its_transitions():
    def drawn(length, seed):
        return Template.random(length, seed=seed, transitions=[[0.9, 0.1], [0.3, 0.7]])

    def letters(model, template, seed):
        return {"letters": template.sequence}

    table = sweep(PLAIN, drawn(5, 1), [{"length": 40, "template_seed": 2}], letters)
    assert table["letters"][0] == drawn(40, 2).sequence
    refused = sweep(PLAIN, drawn(5, 1), {"composition[0]": [0.5]})
    assert "transitions" in refused["message"][0]
