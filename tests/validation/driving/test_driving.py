"""A program or a function is called for runs, and whatever it does, the verdict is honest."""

import json
import os
import pickle
import shlex
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pytest

import copolymer
import gillespie
import validation
from benchmarks.bugs.programs import buggy_programs
from copolymer import InputError
from tests.validation.driving.conftest import SYMMETRIC, command


def judged(file, *habit, **options):
    options = {"runs": 400, "seed": 1} | options
    return validation.validate(*copolymer.load(file), command=command(*habit), **options)


def calls_in(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_a_program_gets_the_users_keys_and_fresh_seeds(symmetric, tmp_path, cli):
    driving = command("records", tmp_path / "calls")
    result = cli("validate", symmetric, "--command", driving, "--runs", 401, "--seed", 1, "--json")
    assert (result.returncode, result.json["runs"], result.json["seed"]) == (0, 401, 1)
    calls = calls_in(tmp_path / "calls")
    seeds = {call["seed"] for call in calls}
    assert len(seeds) == len(calls) > 1
    assert all(0 <= seed < 2**31 for seed in seeds)
    assert all(call["case"] == tomllib.loads(SYMMETRIC) for call in calls)


def test_the_seed_fixes_the_runs_whatever_the_threads(symmetric):
    one, two, other = (judged(symmetric, threads=n, seed=s) for n, s in ((1, 1), (2, 1), (2, 2)))
    assert one.totals["time"] == two.totals["time"] != other.totals["time"]


def test_precision_and_tolerance_pick_the_runs(symmetric):
    precise = judged(symmetric, runs=None, precision="15%")
    assert precise and max(precise.detectable.values()) <= 0.15
    assert judged(symmetric, runs=None, tolerance="30%", max_runs=4000)


def test_the_table_may_go_to_a_file(symmetric):
    assert judged(symmetric, "writes", "{out}")


@pytest.mark.parametrize(
    ("habit", "words"),
    [
        ("crashes", "exited with the status 1"),
        ("babbles", "printed without end"),
        ("miscounts", "asked for 100 runs, and gave 99"),
        ("fixes its seed", "ignores its seed"),
    ],
)
def test_a_program_that_misbehaves_is_inconclusive(symmetric, habit, words):
    report = judged(symmetric, habit)
    assert report.verdict == "inconclusive"
    assert words in report.reason
    assert "time" in report.untested


def test_a_crash_shows_its_last_words_and_can_be_repeated(symmetric, cli, tmp_path):
    result = cli("validate", symmetric, "--command", command("crashes"), "--out", tmp_path / "r")
    assert result.returncode == 3
    assert "no more monomers" in result.stdout
    assert "no more monomers" in (tmp_path / "r" / "report.html").read_text()
    failure = json.loads((tmp_path / "r" / "report.json").read_text())["failure"]
    again = subprocess.run(shlex.split(failure["command"]), capture_output=True, text=True)
    assert again.stderr.strip() == failure["stderr"]


def test_a_disagreement_that_no_seed_repeats_says_so(symmetric):
    report = judged(symmetric, "never seeds", suspects=False)
    assert report.verdict == "disagree"
    assert "ignores its seed" in report.reason


def wait_until(condition):
    deadline = time.monotonic() + 50
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except OSError:
        return True


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="it reads /proc")
@pytest.mark.parametrize("ending", ["timeout", signal.SIGTERM, signal.SIGKILL])
def test_no_child_outlives_us(symmetric, tmp_path, ending):
    pids = tmp_path / "pids"
    if ending == "timeout":
        assert "timeout of 3 s" in judged(symmetric, "hangs", pids, timeout=3).reason
    else:
        flags = ["validate", symmetric, "--command", command("hangs", pids)]
        environment = os.environ | {"TMPDIR": str(tmp_path)}
        with subprocess.Popen([sys.executable, "-m", "validation", *flags], env=environment) as us:
            wait_until(lambda: pids.exists() and pids.read_text())
            us.send_signal(ending)
        assert us.returncode in (143, -9)
    assert pids.read_text()
    wait_until(lambda: all(map(is_gone, pids.read_text().split())))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("no-such-program {model}", "no program that can be run"),
        (f"{sys.executable} sim.py > runs.csv", "no shell runs it"),
        (f"{sys.executable} sim.py {{run}}", "Did you mean {runs}"),
        (f"{sys.executable} 'sim.py", "cannot be split"),
        ("", "is not allowed"),
    ],
)
def test_a_bad_command_is_refused(symmetric, given, message):
    with pytest.raises(InputError, match=message):
        validation.validate(*copolymer.load(symmetric), command=given)


def test_a_command_serves_a_suite_but_never_comes_from_one(symmetric, tmp_path):
    suite, case = tmp_path / "suite.toml", '[[case]]\nfile = "model.toml"\nruns = 200\nname = '
    suite.write_text(f'{case}"a"\n{case}"b"\n')
    report = validation.validate_suite(suite, command=command(), seed=1)
    assert report and {case.engine for case in report.cases} == {"outside"}
    suite.write_text(f'{case}"a"\ncommand = "echo"\n')
    with pytest.raises(InputError, match="unknown key 'command'"):
        validation.validate_suite(suite)


def test_a_function_serves_as_well(symmetric):
    def slow(model, template, runs, seed):
        return gillespie.simulate(model.replace(k_release=0.5), template, runs, seed).runs

    assert validation.assert_agrees(symmetric, simulator=gillespie.simulate, runs=500, seed=1)
    report = validation.validate(*copolymer.load(symmetric), 2000, 1, simulator=slow)
    assert (report.verdict, report.suspects[0].name) == ("disagree", "k_release")
    assert pickle.loads(pickle.dumps(report)).reason == report.reason


@pytest.mark.parametrize("fault", [lambda *_: 1 / 0, lambda *_: sys.exit(0), lambda *_: None])
def test_a_function_that_fails_is_inconclusive(symmetric, fault):
    report = validation.validate(*copolymer.load(symmetric), simulator=fault)
    assert report.verdict == "inconclusive"
    assert pickle.loads(pickle.dumps(report)).to_dict()["failure"] == report.to_dict()["failure"]


def test_waits_that_are_not_random_are_not_taken_for_a_shared_seed(tmp_path):
    [bug] = [program for program in buggy_programs() if program.name.startswith("mean wait")]
    report = validation.validate(bug.case()[0], "1", 4000, 1, command=bug.command(tmp_path))
    assert report.suspects[0].name == "waits that always equal their mean"
