import json
import shlex
import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
import gillespie
import validation
from benchmarks import faults, power
from copolymer import InputError
from copolymer.rates.network import build_network
from gillespie.engines.direct.engine import Direct
from validation.checks import CHECKS
from validation.checks.alpha_sharing import own_p_value
from validation.checks.catalogue import Definition
from validation.checks.inputs import Finding
from validation.checks.p_values import Cells
from validation.workflows import calibration
from validation.workflows.suite import read_suite


def failing(report):
    return {check.name: check for check in report.checks if check.verdict == "disagree"}


def test_the_built_in_suite_agrees():
    report = validation.assert_agrees(validation.validate_suite(seed=1))
    assert {case.engine for case in report.cases} == {"direct", "leap"}
    assert sum(check.alpha for case in report.cases for check in case.checks) == pytest.approx(
        0.001
    )


def test_agree_states_what_it_would_have_caught(plain):
    report = validation.validate(*plain, 2000, 1)
    assert report
    assert not [check for check in report.checks if check.verdict == "skipped"]
    assert all(check.low <= check.theory <= check.high for check in report.checks[:-1])
    assert f"{100 * report.detectable['time']:.2g}% in time" in report.reason
    assert report.table["name"].tolist() == [check.name for check in report.checks]


@pytest.mark.parametrize("precision", ["3%", 0.1])
def test_precision_picks_just_enough_runs(plain, precision):
    told = []
    report = validation.validate(*plain, seed=1, precision=precision, announce=told.append)
    wanted = 0.03 if precision == "3%" else precision
    assert 0.97 * wanted < max(report.detectable.values()) <= wanted
    assert f"{report.runs:,} runs on the direct engine" in told[0]


def test_too_few_runs_say_how_many_are_needed():
    case = copolymer.one_step(1e4), "1"
    few = validation.validate(*case, 35, 1)
    assert few.verdict == "inconclusive"
    assert not few
    assert f"At least {few.runs_needed} are needed" in few.reason
    assert validation.validate(*case, few.runs_needed, 1).verdict == "agree"
    assert validation.validate(*case, 1, 1).verdict == "inconclusive"


def test_disagree_says_which_where_and_by_how_much():
    fault = next(fault for fault in faults.structural_faults() if "one site" in fault.name)
    report = validation.compare(fault.runs(20_000, 1), fault.theory)
    check = failing(report)["site time"]
    assert check.where == "length 50"
    assert not check.low <= check.theory <= check.high
    assert "site time (length 50): simulation" in report.reason
    assert "above theory" in report.reason
    assert report.p_value <= report.alpha


@pytest.mark.parametrize(
    ("name", "runs", "check"),
    [
        ("the paper's printed Φ+", 2000, "site error"),
        ("coarse-grained time taken for real time", 100, "time"),
        ("transposed dg_pair", 5000, "site error"),
        ("backward arrivals not counted", 1000, "visits"),
        ("fixed waiting times", 100_000, "time shape"),
        ("two threads share a stream", 2000, "repeated runs"),
        ("one run in ten repeats another", 5000, "repeated runs"),
        ("k_tail 1% high", 500_000, "time"),
        ("k_pol 1% high", 100_000, "pace"),
    ],
)
def test_planted_faults_are_caught(name, runs, check):
    [fault] = [f for f in faults.structural_faults() + faults.rate_faults() if f.name == name]
    assert check in failing(validation.compare(fault.runs(runs, 1), fault.theory))


def test_the_suite_of_real_copiers_agrees(cli, plain_file):
    result = cli("validate", "--copiers", "--seed", 1, "--json")
    assert (result.returncode, len(result.json["cases"]), result.json["untested"]) == (0, 15, [])
    assert cli("validate", plain_file, "--copiers").returncode == 2


def test_an_independent_simulator_passes():
    """The simulator behind the fixed-waits fault, without the fault."""
    chain = faults.FullChain(faults.PLAIN, faults.TEMPLATE)
    sound = faults.Fault("", chain.simulate, analytic.solve(faults.PLAIN, faults.TEMPLATE))
    assert not power.caught_by(sound, 30_000, 1)


def test_independent_sites_with_the_right_errors_are_caught():
    model, template = copolymer.stc([[3, 0], [0, 3]], 0), "1221" * 3
    theory, generator = analytic.solve(model, template), np.random.default_rng(1)
    second = generator.random((5000, 12)) < theory.site_distribution[:, 1]
    table = pd.DataFrame({"copy": ["".join(row) for row in np.where(second, "2", "1")]})
    caught = failing(validation.compare(table, theory))
    assert {"neighbours", "neighbours, pooled"} <= caught.keys()
    assert not {"error", "site error"} & caught.keys()


@pytest.mark.parametrize(
    "case", read_suite(calibration.HARD_CASES).cases, ids=lambda case: case.name
)
def test_false_alarms_stay_within_alpha(case):
    """A short form of `copolymer calibrate`."""
    is_dear = len(case.template) > 100 or "near 1e-7" in case.name or "near 1e-9" in case.name
    [found] = calibration.calibrate([case], 6 if is_dear else 24, seed=1, threads=1)
    assert found.holds, found
    assert found.faults_caught in (None, found.repeats)
    assert found.covered is None or found.covered >= found.repeats / 2


def test_calibration_counts_what_a_verdict_would(plain):
    reports = [validation.validate(*plain, 500, seed, guided=seed == 0) for seed in range(8)]
    assert min(report.p_value for report in reports) < 1
    for report in reports:
        assert own_p_value(report.observed, report.expected) == pytest.approx(report.p_value)


def test_calibration_counts_one_check_without_a_p_value(plain_file, monkeypatch, cli):
    unknown = Finding(Cells(*np.full((4, 1), np.nan)))
    monkeypatch.setitem(CHECKS, "entropy", Definition(1, lambda *_: unknown))
    result = cli("calibrate", plain_file, "--repeats", 5, "--seed", 1, "--json")
    assert (result.returncode, result.json["holds"]) == (1, False)


def test_calibration_notices_a_validator_that_cries_wolf(plain_file, monkeypatch, cli):
    def faulty_engine(network, *_):
        return Direct(build_network(network.model.replace(k_tail=1.3), network.template))

    monkeypatch.setattr(calibration, "choose_engine", faulty_engine)
    result = cli("calibrate", plain_file, "--repeats", 5, "--seed", 1, "--json")
    assert (result.returncode, result.json["holds"]) == (1, False)


def test_runs_and_theory_must_share_a_template(plain):
    with pytest.raises(InputError, match="Give both the same"):
        validation.compare(gillespie.simulate(*plain, 5), analytic.solve(plain[0], "12212111"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 5}, "alpha = 5"),
        ({"alpha": float("nan")}, "alpha = nan"),
        ({"precision": "5"}, "precision = '5'"),
        ({"precision": "0.0001%"}, "would take"),
        ({"precision": "1%", "runs": 10}, "do not go together"),
    ],
)
def test_bad_options(plain, options, message):
    with pytest.raises(InputError, match=message):
        validation.validate(*plain, **options)


def test_a_failed_assertion_gives_commands_that_repeat_it(plain, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(
        AssertionError, match=r"disagree: time: simulation .* above theory 90"
    ) as failure:
        validation.assert_agrees(*plain, runs=1000, seed=3, theory={"time": 90})
    *_, repeat, inspect = (
        line.partition(": copolymer ")[2] for line in str(failure.value).split("\n")
    )
    again = cli(*shlex.split(repeat), "--json")
    assert again.returncode == 1
    assert again.json["reason"] in str(failure.value)
    slowest = gillespie.simulate(*plain, 1000, 3).runs["time"].max()
    assert cli(*shlex.split(inspect), "--json").json["time"] == slowest


def test_an_inconclusive_verdict_fails_an_assertion(plain, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(AssertionError, match="inconclusive"):
        validation.assert_agrees(gillespie.simulate(*plain, 5, 1), analytic.solve(*plain))


NAME = "<script>alert(1)</script> & \u0001 [bold]"


@pytest.fixture
def suite_file(tmp_path, plain_file):
    (tmp_path / "theory.csv").write_text("time\n90\n")
    cases = [(NAME, 1000, ""), ("wrong", 1000, 'theory = "theory.csv"'), ("few", 5, "")]
    text = "alpha = 0.003\nseed = 4\n" + "".join(
        f"[[case]]\nname = {json.dumps(name)}\nfile = '{plain_file}'\nruns = {runs}\n{more}\n"
        for name, runs, more in cases
    )
    (tmp_path / "suite.toml").write_text(text)
    return tmp_path / "suite.toml"


def test_a_suite_writes_json_junit_and_a_page(suite_file, cli, tmp_path, browser):
    result = cli("validate", suite_file, "--out", tmp_path / "out", "--json")
    assert result.returncode == 1
    stored = json.loads((tmp_path / "out" / "report.json").read_text())
    assert stored == result.json
    assert [case["verdict"] for case in stored["cases"]] == ["agree", "disagree", "inconclusive"]
    assert [(case["seed"], case["alpha"]) for case in stored["cases"]] == [
        (s, 0.001) for s in (4, 5, 6)
    ]
    first = stored["cases"][0]
    assert (first["template"]["sequence"], first["version"]) == ("12212112", copolymer.__version__)
    assert copolymer.Model.from_dict(first["model"]).mechanism == "stc"

    junit = ET.parse(tmp_path / "out" / "junit.xml").getroot()
    assert (junit.get("failures"), junit.get("errors")) == ("1", "1")
    assert junit[0].get("name") == NAME.replace("\u0001", "\ufffd")
    assert "copolymer validate" in junit.find(".//failure").text

    browser.get((tmp_path / "out" / "report.html").as_uri())
    text = browser.find_element("tag name", "main").text
    assert text.startswith("Verdict: disagree")
    assert "<script>alert(1)</script>" in text
    images = "return [...document.images].map(image => image.naturalWidth)"
    assert len(widths := browser.execute_script(images)) == 15
    assert min(widths) > 0
    assert not browser.execute_script("return performance.getEntriesByType('resource').length")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("runs = 5", "run = 5", "Did you mean 'runs'"),
        ("runs = 5", "runs = 0", "case 'few': runs = 0"),
        ('"few"', '"wrong"', "Two cases are named"),
        ("[[case]]", "[[cases]]", "Did you mean 'case'"),
    ],
)
def test_a_bad_suite_is_refused_before_any_case_runs(suite_file, cli, old, new, message):
    suite_file.write_text(suite_file.read_text().replace(old, new))
    result = cli("validate", suite_file)
    assert result.returncode == 2
    assert message in result.stderr
    assert "Simulating" not in result.stderr
