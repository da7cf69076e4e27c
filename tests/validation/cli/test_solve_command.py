"""`copolymer solve`, in time and without end."""

import numpy as np
import pytest

from tests.conftest import ROOT

PAUSE = ROOT / "examples" / "pause.toml"


@pytest.fixture
def file_of(tmp_path):
    def write(model, template):
        path = tmp_path / "model.toml"
        path.write_text(f"[model]\n{model}\n[template]\n{template}\n")
        return path

    return write


@pytest.fixture
def short(file_of):
    model = 'mechanism = "stc"\ndg_pair = [[2, 0], [0, 1]]\ndg_backbone = 1\nk_release = 1'
    return file_of(model, 'sequence = "12212"')


def test_times_keep_their_order_and_the_flags_add_keys(cli, short):
    plain = cli("solve", short, "--at", "100,10", "--json").json["at"]
    assert list(plain) == ["times", "finished", "density", "mean_length", "uncertainty"]
    assert plain["finished"] == pytest.approx([0.8796991104, 0.0101020127], abs=1e-9)
    full = cli("solve", short, "--at", "0:40:5", "--sites", "--passage", "2:4", "--json").json["at"]
    assert full["times"] == [0, 10, 20, 30, 40]
    assert full["lengths"][0] == [1, 0, 0, 0, 0, 0]
    assert full["lengths"][1][1] == pytest.approx(0.3707371497, abs=1e-9)
    assert full["passage"][1] == pytest.approx(0.3641306930, abs=1e-9)
    assert len(full["passage_density"]) == 5
    assert max(full["uncertainty"].values()) < 1e-8


def test_the_text_has_the_same_numbers(cli, short):
    text = cli("solve", short, "--at", "10,10", "--sites", "--passage", "2:4").stdout
    assert all(number in text for number in ("0.010102", "0.370737", "0.364131"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--at", "1", "--passage", "2:6"), "last length"),
        (("--passage", "2:4"), "needs times"),
        (("--at", "-1"), "0 or more"),
        (("--at", "0", "--plot", "zero.png"), "a time above 0"),
        (("--precision", "0.01"), "Add --long"),
        (("--long", "--precision", "0"), "precision = 0"),
        (("--set", "k_pool=2"), "k_pol"),
    ],
)
def test_bad_flags_are_refused(cli, short, flags, message, monkeypatch):
    monkeypatch.chdir(short.parent)
    result = cli("solve", short, *flags)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


def test_the_pause_shows_in_the_gel_and_in_the_passage_times(cli, tmp_path):
    flags = "--at", "3,20", "--sites", "--passage", "35:45", "--json"
    paused = cli("solve", PAUSE, *flags, "--plot", tmp_path / "pause.svg").json["at"]
    assert np.argmax(paused["lengths"], axis=1).tolist() == [40, 40]
    assert 0.4 < paused["passage"][0] < 0.6
    picture = (tmp_path / "pause.svg").read_text()
    assert all(label in picture for label in ("time of release", "time from length 35 to 45"))
    quick = cli("solve", PAUSE, *flags, "--set", "k_resume=100").json["at"]
    assert quick["passage"][0] > 0.999


def test_the_free_energy_of_regions_adds_up(cli, short):
    first, rest = (cli("solve", short, "--region", r, "--json").json for r in ("1:2", "3:5"))
    assert first["free_energy"] == rest["free_energy"]
    both = first["region_free_energy"] + rest["region_free_energy"]
    assert both == pytest.approx(first["free_energy"], rel=1e-12)


def test_a_velocity_that_is_an_accident_of_the_seed_points_to_the_limit(cli, file_of):
    model = 'mechanism = "ntc"\nlimit = "slow-binding"\ndg_pair = [[2, 0], [0, 6]]\ndg_pol = -3.2'
    file = file_of(model, "length = 200\nseed = 1")
    assert "accident of this template's seed" in cli("solve", file).stderr
    result = cli("solve", file, "--long", "--precision", "0.05", "--json")
    assert "Warning" not in result.stderr
    assert result.json["long"]["velocity"] == 0
    assert result.json["long"]["exponent"] == pytest.approx(0.5359, abs=0.01)
