"""`copolymer simulate`, with a region and with guided runs."""

import signal

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
import gillespie

RARE = """
[model]
mechanism = "stc"
dg_pair = [[2, 0], [0, 2]]
dg_backbone = 6
k_pol = [[1, {slip}], [1e-8, 1]]
primer = 1
{more}
[template]
sequence = "{sequence}"
"""


@pytest.fixture
def write(tmp_path):
    def written(name="rare", slip=1e-8, sequence="12211212", more=""):
        path = tmp_path / f"{name}.toml"
        path.write_text(RARE.format(slip=slip, sequence=sequence, more=more))
        return path

    return written


def test_a_region_sets_the_error_velocity_and_spectrum(cli, plain_file, plain):
    found = cli("simulate", plain_file, "--seed", 1, "--region", "3:5", "--sites", "--json").json
    whole = gillespie.simulate(*plain, 1000, 1)
    sites, spectrum = whole.sites, pd.DataFrame(found["spectrum"]).query("~right")
    assert (found["region"], found["runs"], found["time"]) == ([3, 5], 1000, whole.time)
    assert found["error"] == pytest.approx(sites["error"][3:6].mean())
    assert found["velocity"] == pytest.approx(3 / sites["time"][2:5].sum())
    assert found["error"] == pytest.approx((spectrum["rate"] * spectrum["sites"]).sum() / 3)
    assert found["site_error"] == sites["error"][1:].tolist()
    text = cli("simulate", plain_file, "--seed", 1, "--region", "3:5").stdout
    assert all(word in text for word in ("sites 3 to 5", "velocity", "Substitutions"))
    assert cli("simulate", plain_file, "--region", "3:500").returncode == 2


@pytest.mark.parametrize("slip", [None, 1e-11, 0, 1e-5])
def test_guided_runs_give_the_error_by_site_and_substitution(cli, write, slip):
    file = write()
    guide = [] if slip is None else ["--guide", write("other", slip)]
    result = cli("simulate", file, "--guided", *guide, "--seed", 1, "--json")
    found, theory = result.json, analytic.solve(*copolymer.load(file))
    assert abs(found["error"] - theory.error) < 4 * found["error_se"] < 0.04 * theory.error
    assert (
        abs(found["site_error"] - theory.site_error) <= 4 * np.array(found["site_error_se"])
    ).all()
    spectrum, exact = pd.DataFrame(found["spectrum"]), theory.spectrum.query("~right")["rate"]
    assert (abs(spectrum["rate"] - exact.to_numpy()) < 4 * spectrum["rate_se"]).all()
    assert found["guide_fits"] == (slip is None) == ("misfits" not in result.stderr)
    assert found["guided"] and not {"time", "visits", "events", "velocity"} & found.keys()


def test_guided_runs_as_text_and_as_files(cli, write, tmp_path):
    file, out = write(sequence="12" * 40), tmp_path / "runs.parquet"
    options = ("--guided", "--seed", 1, "--runs", 100)
    text = cli("simulate", file, *options, "--out", out).stdout
    assert text.startswith(repr(gillespie.load(out)))
    assert "10 highest of 79" in text and "No run aimed at" in text
    assert cli("simulate", file, *options, "--sites").stdout.count("\n") > 79
    cli("simulate", file, *options, "--out", tmp_path / "runs.csv")
    runs = pd.read_csv(tmp_path / "runs.csv")
    mean = (runs["weight"] * runs["errors"]).mean() / 79
    assert mean == pytest.approx(gillespie.load(out).error, rel=1e-12, abs=0)
    for path in (out, tmp_path / "runs.csv"):
        assert cli("validate", file, "--samples", path).returncode == 2
    assert "--with-error" in cli("inspect", out).stderr
    assert "got through" in cli("inspect", out, "--with-error").stdout


def test_a_guide_file_must_have_the_same_letters(cli, write):
    other = write("other", more='copy_letters = "21"')
    result = cli("simulate", write(), "--guide", other)
    assert result.returncode == 2 and "same letters" in result.stderr
    result = cli("simulate", write(), "--guide", write("other", sequence="11"), "--runs", 10)
    assert result.returncode == 0 and "is not used" in result.stderr


def test_guided_runs_out_of_budget_exit_with_3(cli, write):
    result = cli("simulate", write(), "--guided", "--budget", 5, "--json")
    assert (result.returncode, result.json["error"]) == (3, None) and "budget" in result.stderr


def test_lengths_at_fixed_times(cli, plain_file, plain, tmp_path):
    command = ("simulate", plain_file, "--seed", 1, "--runs", 50, "--at", "0:100:5")
    course = gillespie.simulate(
        *plain, 50, 1, at=[0, 25, 50, 75, 100], passage="2:4", keep_lengths=True
    ).at
    found = cli(*command, "--json", "--out", tmp_path / "course.csv").json["at"]
    assert found.keys() == {"times", "finished", "mean_length", "mean_length_se"}
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "course.csv"), course.runs, check_dtype=False
    )
    more = (*command, "--passage", "2:4", "--sites")
    assert cli(*more, "--json").json["at"] == course.to_dict(lengths=True)
    text = cli(*more, "--out", tmp_path / "all.parquet").stdout
    assert "passage from length 2 to 4" in text and "t=75" in text
    assert gillespie.load(tmp_path / "all.parquet").at.runs.equals(course.runs)
    for wrong in (["--guided"], ["--engine", "leap"], ["--passage", "2:400"]):
        assert cli(*command, *wrong).returncode == 2


def test_set_changes_the_model(cli, plain_file, plain):
    found = cli("simulate", plain_file, "--seed", 1, "--set", "dg_backbone=3", "--json").json
    model, template = plain
    assert found["time"] == gillespie.simulate(model.replace(dg_backbone=3), template, seed=1).time


@pytest.mark.parametrize("name", ["runs.csv", "runs.parquet"])
def test_sigterm_during_the_write_loses_no_run(cli, plain_file, tmp_path, monkeypatch, name):
    save = gillespie.Ensemble.save

    def terminated(ensemble, path):
        signal.raise_signal(signal.SIGTERM)
        save(ensemble, path)

    monkeypatch.setattr(gillespie.Ensemble, "save", terminated)
    result = cli("simulate", plain_file, "--out", tmp_path / name)
    assert result.returncode == 128 + signal.SIGTERM
    read = pd.read_csv if name.endswith("csv") else pd.read_parquet
    assert len(read(tmp_path / name)) == 1000
