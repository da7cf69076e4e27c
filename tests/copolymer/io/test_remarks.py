"""A header is read with its meaning, or it is refused."""

import io

import pytest

from copolymer import InputError
from copolymer.io.headers import Search, given_names
from copolymer.io.numbers import parse_numbers
from copolymer.io.table_file import number_table, raw_table

KNOWN = ("site", "error", "time", "region_time", "free_energy")


def read(text, columns=None):
    table = raw_table(io.StringIO(text), Search(KNOWN, *given_names(columns, KNOWN))).only(KNOWN)
    return {name: list(values) for name, values in parse_numbers(table, [*table.cells]).items()}


@pytest.mark.parametrize(
    "text",
    [
        *(f"{h},time\n25,3\n" for h in ("error (%)", "Error [percent]", "error_pct", "error %")),
        "error (ppm);time (s)\n250000;3\n",
        "error (%) time (s)\n25 3\n",
        "error % time\n25 3\n",
        "error,time\n%,s\n25,3\n",
        "time,error\n# (s),(%)\n3,25\n",
        "error (fraction),Time (a.u.)\n0.25,3\n",
        "error (per site),time (total)\n0.25,3\n".replace("per site", "-"),
        "<error>\ttime / ms\n0.25\t3\n",
    ],
)
def test_a_scale_is_applied(text):
    assert read(text) == {"error": [0.25], "time": [3]}


def test_a_scale_outlasts_renaming():
    assert read("eps (%),T (whole copy)\n25,3\n", "error=eps (%),time=T") == read(
        "error,time\n0.25,3\n"
    )
    with pytest.raises(InputError, match="says more of time"):
        read("T (x1000)\n3\n", "time=T")


@pytest.mark.parametrize(
    ("remark", "site"),
    [("0-based", 4), ("zero indexed", 4), ("from 0", 4), ("1-based", 3), ("nt", 3)],
)
def test_an_origin_is_applied(remark, site):
    assert read(f"site ({remark}),time\n3,1\n")["site"] == [site]
    assert number_table({f"Site [{remark}]": [3], "k": [1]})[1]["site"] == [site]


@pytest.mark.parametrize(
    "header",
    [
        *("time (x1000)", "time (10^-3 s)", "time [10 s]", "time (0-based)", "time (cumulative)"),
        *("error (×10⁻³)", "% error", "-free_energy", "free_energy (kcal/mol)", "site (2-based)"),
        *("site (from the end)", "time (relative)", "error (1e-4)", "site (0-based; 1-based)"),
    ],
)
def test_any_other_remark_is_refused(header):
    with pytest.raises(InputError, match="says more of"):
        read(f"x,{header}\n1,3\n")


def test_a_header_is_not_split_at_its_space():
    assert read("time sd,x\n1,2\n") == {}
    assert read("x y,error rate,time\n1,2,3\n") == {"time": [3]}


def test_times_have_one_unit():
    with pytest.raises(InputError, match="different units"):
        read("time (s),region_time (ms)\n1,2\n")


@pytest.mark.parametrize(
    "text",
    [
        "SITE,k_d (µM),Forward[0][1] (1/s),strand\n3,2,5,+\n",
        "site,K_d（µM）,forward[0][1],strand\n3,2,5,+\n",
        "site,K_d,forward[0][1],strand\n-,uM,s^-1,-\n3,2,5,+\n",
        "site,K_d,forward[0][1],strand\n-,-,-,\n3,2,5,+\n",
    ],
)
def test_a_table_by_site_is_read_like_any_other(text):
    cells, numbers = number_table(io.StringIO(text), known=["K_d", "forward"])
    assert numbers == {"site": [3], "K_d": [2], "forward[0][1]": [5]}
    assert cells.ignored == ("strand",)


@pytest.mark.parametrize("remark", ["(log10)", "(%)", "(x10^3)", "(per 100 s)", "(relative)"])
def test_a_parameter_takes_no_scale(remark):
    with pytest.raises(InputError, match="says more of"):
        number_table({"site": [1], f"forward {remark}": [2]}, known=["forward"])


def test_a_point_between_semicolons_may_part_thousands():
    with pytest.raises(InputError, match=r"line 2: k = '1.500' may have a decimal point"):
        number_table(io.StringIO("site;k\n2;1.500\n"))
    for other, value in (("0.250", 1.5), ("2.5", 1.5), ("2,5", 1500)):
        assert number_table(io.StringIO(f"site;k\n2;1.500\n3;{other}\n"))[1]["k"][0] == value
    assert read("x;time\n" + "1;1.500\n" * 20)["time"][0] == 1.5
