"""The options that the commands share."""

import pytest

import copolymer
from copolymer import InputError
from validation.cli import common


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("1,10, 100", [1, 10, 100]),
        ("2.5", [2.5]),
        ("0:1:11", [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]),
        ("1:100:3:log", [1, 10, 100]),
    ],
)
def test_times_are_a_list_or_a_range(text, times):
    assert common.parse_times(text) == times


@pytest.mark.parametrize("text", ["", "1,,2", "-1", "inf", "0:100", "0:1:0.1", "0:1:3:log", "1 s"])
def test_bad_times_are_refused(text):
    with pytest.raises(InputError, match="--at"):
        common.parse_times(text)


def test_a_passage_is_two_rising_lengths_and_needs_times():
    assert common.parse_passage("0:12", "1") == (0, 12)
    for passage, at in [("3:3", "1"), ("4:2", "1"), ("3", "1"), ("-1:2", "1"), ("1:2", None)]:
        with pytest.raises(InputError, match="--passage"):
            common.parse_passage(passage, at)


def test_set_changes_what_a_sweep_would(plain_file):
    model, template = copolymer.load(plain_file)
    settings = ["k_pol=7", "dg_pair=[[3,0],[0,1]]", "length=3"]
    changed, shorter = common.load_model(plain_file, settings)
    assert changed == model.replace(k_pol=7, dg_pair=[[3, 0], [0, 1]])
    assert shorter.sequence == template.sequence[:3]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["k_pool=1"], "Did you mean 'k_pol'"),
        (["k_pol"], "lacks a name or a value"),
        (["k_pol=1,2"], "k_pol"),
        (["k_pol=-1"], "negative"),
        (["dg_pair=[[1,2]"], "Write a table"),
        (["k_pol=1", "k_pol=2"], "twice"),
    ],
)
def test_a_bad_setting_is_refused(plain_file, settings, cause):
    with pytest.raises(InputError, match=f"--set.*{cause}"):
        common.load_model(plain_file, settings)
