"""Validating sweeps that judge an outside theory."""

import functools
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import analytic
import copolymer
from copolymer import InputError
from validation.drawing.style import new_figure
from validation.sweeps import sweep
from validation.sweeps.plot import plot_sweep
from validation.sweeps.theory_table import predictions_by_point

MODEL, TEMPLATE, REGION = copolymer.stc([[1, 0], [0, 1]], 3), "12211212", (2, 7)
GRID = {"k_pol": [1, 2, 3], "dg_pair*": [0.5, 1]}
# The truth is on the claim, on the edge of the tolerance, and far outside it.
TRUTH_OVER_CLAIM = {1: 1, 2: 1.1, 3: 1.5}
VERDICTS = ["agree"] * 2 + ["inconclusive"] * 2 + ["disagree"] * 2
judged = functools.partial(
    sweep, MODEL, TEMPLATE, GRID, tolerance="10%", region=REGION, max_runs=4000, seed=1
)


def theory(model, template):
    error = analytic.solve(model, template, region=REGION).error
    return {"error": error / TRUTH_OVER_CLAIM[model.k_pol]}


@pytest.fixture(scope="module")
def table():
    return judged(theory=theory)


@pytest.fixture
def claims(table):
    return table[[*GRID, "error_theory"]].rename(columns={"error_theory": "error"})


def test_a_function_is_judged_at_each_point(table):
    assert table["verdict"].tolist() == VERDICTS
    assert table["runs"][4] < table["runs"][2] == 4000
    exact = sweep(MODEL, TEMPLATE, GRID, region=REGION)["error"]
    assert (abs(table["error_simulation"] - exact) < 4 * table["error_se"]).all()
    assert table["time_theory"].isna().all()
    assert (table.attrs["tolerance"], table.attrs["region"]) == (0.1, [2, 7])


def test_a_table_in_any_order_gives_what_the_function_gives(table, claims):
    assert_frame_equal(judged(theory=claims[::-1]), table, check_exact=True)


def test_a_changed_theory_does_not_resume(claims, tmp_path):
    run = functools.partial(judged, out=tmp_path / "map.parquet", max_runs=200)
    run(theory=claims)
    assert run(theory=claims[::-1]).attrs["resumed"] == 6
    for change in ({"theory": claims.assign(error=0.3)}, {"tolerance": 0.2}, {"region": "3:7"}):
        with pytest.raises(InputError, match=f"{next(iter(change))} was"):
            run(**{"theory": claims} | change)


def test_rows_are_found_through_rounding_entries_and_text(tmp_path):
    path = tmp_path / "theory.csv"
    path.write_text(
        "dg_pair[0][0];dg_pair[1][1];limit;k_pol;Error;note\n"
        '3,1623;5,6e-17;slow-binding;"[[1, 2], [3, 4]]";0,1;a\n'
        "3,1623;1;slow-binding;2.0;0,2;b\n"
        "9;1;slow-binding;2;0,3;c\n"
    )
    names = ["dg_pair[0][0]", "dg_pair[1][1]", "limit", "k_pol"]
    rows = [(10**0.5, 1, "slow-binding", 2), (10**0.5, 0, "slow-binding", [[1, 2], [3, 4.0]])]
    with pytest.warns(UserWarning) as said:
        found = predictions_by_point(path, names, [dict(zip(names, r, strict=True)) for r in rows])
    assert [part.to_dict("list") for part in found] == [{"error": [0.2]}, {"error": [0.1]}]
    assert "note will not be tested" in str(said[0].message)
    assert "1 rows are off the grid" in str(said[1].message)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: {"theory": t[1:]}, r"no row for k_pol = 1, dg_pair\* = 0.5"),
        (lambda t: {"theory": t.drop(columns="k_pol")}, "Add one named k_pol"),
        (lambda t: {"theory": t.drop(columns="error")}, "predicts nothing"),
        (lambda t: {"theory": t, "task": "solve"}, "validating sweep"),
        (lambda t: {"theory": t, "tolerance": "much"}, "tolerance"),
        (lambda t: {"theory": t, "region": "2:9"}, "last site"),
    ],
)
def test_bad_input_is_refused_before_any_work(claims, tmp_path, spoil, words):
    with pytest.raises(InputError, match=words):
        judged(**spoil(claims), out=tmp_path / "map.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("faulty", "words"),
    [
        (lambda *_: 1 / 0, "theory raised ZeroDivisionError"),
        (lambda *_: None, "Return a dict"),
        (lambda *_: {"eror": 0.1}, "Did you mean 'error'"),
    ],
)
def test_a_faulty_theory_never_agrees(faulty, words):
    table = judged(theory=faulty)
    assert table["message"].str.contains(words).all() and table.attrs["verdict"] == "inconclusive"


def test_the_map_and_the_error_bars(table):
    left, right = new_figure(1, 2)[1][0]
    plot_sweep(table, ax=left)
    assert (left.collections[0].get_array() == [[0, 1, 2]] * 2).all()
    assert [text.get_text() for text in left.get_legend().texts] == ["holds", "undecided", "fails"]
    plot_sweep(table, "error", ax=right)
    ends = np.array(right.containers[0].lines[2][0].get_segments())[:, :, 1]
    assert np.diff(ends).ravel() == pytest.approx(4 * table["error_se"][::2])


@pytest.mark.parametrize("source", ["claims.csv", "mine.py:guess"])
def test_the_command_takes_a_table_or_a_function(cli, plain_file, tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))
    error = analytic.solve(*copolymer.load(plain_file)).error
    pd.DataFrame({"dg_pair*": [1, 3], "error": error}).to_csv("claims.csv")
    (tmp_path / "mine.py").write_text(f"def guess(model, template): return {{'error': {error}}}")
    options = "--vary", "dg_pair*=1,3", "--tolerance", "20%", "--plot", "map.png", "--seed", 1
    result = cli("sweep", plain_file, "--theory", source, *options)
    assert result.returncode == 1 and "holds at 1 and fails at 1 of 2 points" in result.stdout
    assert (tmp_path / "map.png").exists()
    assert cli("sweep", plain_file, "--theory", "mine.py:gues", *options).returncode == 2


@pytest.mark.parametrize("code", ["0", "1", "'no root'"])
def test_a_theory_that_exits_fails_its_point_and_sets_no_status(cli, plain_file, tmp_path, code):
    file = tmp_path / "exits.py"
    file.write_text(f"import sys\ndef theory(model, template):\n    sys.exit({code})\n")
    result = cli("sweep", plain_file, "--vary", "k_pol=1,2", "--theory", file)
    assert result.returncode == 2 and "theory raised SystemExit" in result.stderr


def test_a_scale_or_an_origin_in_a_header_is_applied(tmp_path):
    (file := tmp_path / "theory.csv").write_text(
        "dg_pair[0][1]*,site (0-based),site_error (%)\n2,0,10\n2,1,25\n"
    )
    (rows,) = predictions_by_point(file, ["dg_pair[0][1]*"], [{"dg_pair[0][1]*": 2}])
    assert rows.to_dict("list") == {"site": [1, 2], "site_error": [0.1, 0.25]}
