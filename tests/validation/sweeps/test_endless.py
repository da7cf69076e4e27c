"""The endless copy's limit at each point."""

import pytest
from pandas.testing import assert_frame_equal

import copolymer
from analytic.endless.limit import solve_long
from copolymer import InputError, Template
from validation.sweeps import sweep

MODEL = copolymer.ntc([[2, 0], [0, 4]], dg_pol=1)
TEMPLATE = Template.random(8, seed=1)


def test_each_point_has_its_own_limit_and_resumes(tmp_path):
    grid, out = {"dg_pol": [-5, -3.3, 4], "composition[0]": [0.3]}, tmp_path / "table.parquet"
    table = sweep(MODEL, TEMPLATE, grid, long=True, precision=0.02, out=out)
    drawn = Template.random(8, [0.3, 0.7], seed=1)
    limit = solve_long(MODEL.replace(dg_pol=4), drawn, precision=0.02)
    for name in ("velocity", "velocity_se", "error", "error_se", "time", "free_energy"):
        assert table[f"long_{name}"][2] == pytest.approx(getattr(limit, name))
    assert "does not grow" in table["message"][0]
    assert table["long_velocity"][1] == 0 < table["velocity"][1]
    assert table["long_exponent"][1] < 1
    again = sweep(MODEL, TEMPLATE, grid, long=True, precision=0.02, out=out)
    assert (again.attrs["resumed"], again.attrs["redone"]) == (3, 0)
    assert_frame_equal(again, table)
    with pytest.raises(InputError, match="long was True"):
        sweep(MODEL, TEMPLATE, grid, out=out)


def test_a_large_grid_has_the_limit_too(cli, plain, plain_file):
    rows = cli("sweep", plain_file, "--vary", "dg_pol=3:4:50", "--long", "--json").json["rows"]
    exact = solve_long(plain[0].replace(dg_pol=4), plain[1])
    assert (rows[-1]["long_error"], rows[-1]["long_error_se"]) == (pytest.approx(exact.error), 0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"precision": 0.1}, "Give long"),
        ({"long": True, "task": "simulate"}, "solving sweep"),
        ({"long": True, "precision": 2}, "precision = 2"),
        ({"long": "no"}, "true or false"),
    ],
)
def test_options_that_cannot_act_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        sweep(MODEL, TEMPLATE, {"dg_pol": [1]}, **options)
