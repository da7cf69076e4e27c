import json
import os
import re
import signal
import subprocess
import sys

import pandas as pd
import pytest

import copolymer
import gillespie

COMMAND = [sys.executable, "-m", "validation"]


def test_solve(cli, plain_file, tmp_path):
    exact = json.loads(plain_file.with_suffix(".json").read_text())
    result = cli("solve", plain_file, "--sites", "--steps", "--json", "--out", tmp_path / "s.csv")
    for name in ("error", "time", "time_sd", "visits", "events", "site_error", "site_time"):
        assert result.json[name] == pytest.approx(exact[name], rel=1e-12)
    assert sum(step["count"] for step in result.json["steps"]) == pytest.approx(exact["events"])
    assert pd.read_csv(tmp_path / "s.csv")["visits"].tolist() == pytest.approx(exact["site_visits"])
    assert "109.624" in cli("solve", plain_file, "--sites", "--steps").stdout


@pytest.fixture
def hopeless(tmp_path):
    path = tmp_path / "hopeless.toml"
    path.write_text(
        '[model]\nmechanism = "stc"\ndg_pair = [[2, 0], [0, 1]]\ndg_backbone = -3\n'
        "[template]\nlength = 1000\n"
    )
    return path


def test_what_overflows_is_null(cli, hopeless):
    result = cli("solve", hopeless, "--sites", "--steps", "--json").json
    assert [result[name] for name in ("time", "time_sd", "visits", "events")] == [None] * 4
    assert result["log_time"] > 2000
    assert result["site_time"][0] is None


def test_simulate(cli, plain, plain_file, tmp_path):
    result = cli("simulate", plain_file, "--runs", 50, "--out", tmp_path / "runs.csv", "--json")
    assert f"Seed {result.json['seed']}" in result.stderr
    same = gillespie.simulate(*plain, 50, result.json["seed"])
    assert (result.json["engine"], result.json["time"]) == ("direct", same.time)
    table = pd.read_csv(tmp_path / "runs.csv", converters={"copy": str, "time": float})
    assert list(table)[:6] == ["run", "time", "visits", "events", "errors", "copy"]
    assert table["events"].dtype == "int64"
    assert table.iloc[:, :6].to_numpy().tolist() == same.runs.iloc[:, :6].to_numpy().tolist()


@pytest.mark.parametrize("command", ["simulate", "validate"])
@pytest.mark.parametrize("flags", [(), ("--engine", "direct", "--budget", "1e4")])
def test_a_hopeless_run_gives_status_3(cli, hopeless, command, flags):
    result = cli(command, hopeless, "--runs", 3, *flags, "--json")
    assert result.returncode == 3
    assert "Only 0 of 3 runs finished" in result.stderr
    assert result.json.get("time") is None


def test_validate_statuses(cli, plain_file, tmp_path):
    result = cli("validate", plain_file, "--runs", 500, "--seed", 1, "--alpha", 0.01, "--json")
    keys = ("verdict", "engine", "runs", "seed", "alpha")
    assert (result.returncode, *map(result.json.get, keys)) == (0, "agree", "direct", 500, 1, 0.01)
    assert "Expected cost: 6e+04 events" in result.stderr
    assert cli("validate", plain_file, "--runs", 3, "--seed", 1).returncode == 3
    samples = tmp_path / "runs.csv"
    other = plain_file.with_name("stc_slow_binding.toml")
    for source, status in ((plain_file, 0), (other, 1)):
        cli("simulate", source, "--seed", 1, "--out", samples)
        assert cli("validate", plain_file, "--samples", samples).returncode == status


@pytest.mark.parametrize("mechanism", ["stc", "ntc", "proofreading", "one-step", "custom"])
def test_init_writes_a_model_that_validates(cli, tmp_path, mechanism):
    path = tmp_path / "model.toml"
    assert cli("init", path, "--mechanism", mechanism).returncode == 0
    assert cli("validate", path, "--seed", 1, "--runs", 500).returncode == 0
    assert cli("init", path).returncode == 2
    assert copolymer.load(path)[0].mechanism == mechanism


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("simulate", "--out", "no/such/runs.csv"), "Cannot write"),
        (("simulate", "--out", "runs.xlsx"), "End it in .csv, .csv.gz"),
        (("simulate", "--runs", -5), "runs = -5"),
        (("simulate", "--engine", "lep"), "Did you mean 'leap'"),
        (("simulate", "--budget", "nan"), "budget = nan"),
        (("validate", "--out", "hopeless.toml"), "Cannot make the folder"),
        (("validate", "--samples", "missing.csv"), "Cannot read missing.csv"),
        (("validate", "--alpha", 0), "alpha = 0"),
    ],
)
def test_bad_input_gets_status_2_and_one_message(cli, hopeless, monkeypatch, arguments, message):
    monkeypatch.chdir(hopeless.parent)
    seed = ("--seed", 1)
    result = cli(arguments[0], hopeless, *arguments[1:], *seed)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


def test_version(cli):
    assert cli("--version").stdout == f"copolymer {copolymer.__version__}\n"


def imported_by(*arguments):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}


def test_start_up_loads_nothing_heavy(plain_file):
    assert not {"numpy", "pydantic", "rich.console"} & imported_by("--help")
    for command, *options in (["solve"], ["simulate"], ["validate", "--seed", "1"]):
        loaded = imported_by(command, plain_file, *options)
        assert "numba" in loaded
        assert not {"pandas", "matplotlib", "scipy.stats", "pyarrow"} & loaded


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_writes_the_finished_runs(plain_file, tmp_path, name):
    out = tmp_path / "runs.csv"
    arguments = [
        "simulate",
        plain_file,
        "--runs",
        "100000000",
        "--seed",
        "1",
        "--out",
        out,
        "--json",
    ]
    # The progress bar is the sign that runs are under way.
    code = "import sys; sys.stderr.isatty = lambda: True; from validation.cli import main; main()"
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        seen = b""
        while not re.search(rb"[1-9]\d{3,}/100000000", seen):
            piece = process.stderr.read1()
            assert piece
            seen += piece
        process.send_signal(getattr(signal, name))
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["interrupted"]) == (3, True)
    assert (pd.read_csv(out)["status"] == "finished").sum() == result["finished"] > 0
    assert list(tmp_path.iterdir()) == [out]
