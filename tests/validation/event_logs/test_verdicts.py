"""Logs of a simulator that shares no code with the checks, right and wrong."""

import json
import re
import warnings
import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytic
import copolymer
import gillespie
import validation
from benchmarks import event_logs as study
from benchmarks.faults import PLAIN, SKEWED, TEMPLATE
from benchmarks.logging_simulator import LoggingSimulator
from copolymer import InputError, Template
from copolymer.parameters import changed
from tests.petals import random_copier
from validation.checks.counting import allowed_expectations, count_test
from validation.event_logs import zones

SIMULATOR = LoggingSimulator(PLAIN, TEMPLATE)
LOG = SIMULATOR.log(500, 1)


def judged(log, model=PLAIN, template=TEMPLATE, **options):
    return validation.validate(model, template, event_log=log, **options)


def with_fault(changes, model=PLAIN):
    return judged(LoggingSimulator(changed(model, changes), TEMPLATE).log(1000, 2), model)


def test_a_right_log_agrees_and_every_rate_is_estimated():
    report = judged(LOG)
    rates = report.rates.set_index("name")
    assert (report.verdict, report.runs, report.log.events) == ("agree", 500, len(LOG))
    assert rates["count"].sum() == len(LOG)
    assert ((rates["low"] < rates["rate"]) & (rates["rate"] < rates["high"])).all()
    assert rates.loc["steps.tail.forward[0][0]", "rate"] == pytest.approx(np.exp(-2))


def test_an_estimate_is_the_count_over_the_time_open():
    model = copolymer.one_step([[2, 1], [1, 2]], 0.5, primer=1, k_release=1)
    rows = [
        (0.5, "add", "forward", 2, "2"),
        (0.75, "add", "backward", 2, "2"),
        (1.75, "add", "forward", 2, "1"),
        (3.75, "release", "forward", 2, None),
    ]
    log = pd.DataFrame(rows, columns=["time", "step", "direction", "site", "monomer"])
    log["time"] += 1e-6 * np.arange(1, 5) / 7  # so that the clock is known to be fine
    report = judged(log, model, "12")
    found = report.rates.set_index("name")["estimate"]
    assert report.verdict == "inconclusive"
    assert found[["steps.add.forward[1][0]", "steps.add.forward[1][1]"]].tolist() == pytest.approx(
        [1 / 1.5] * 2, rel=1e-5
    )
    assert found[["steps.add.backward[1][1]", "k_release[1][0]"]].tolist() == pytest.approx(
        [1 / 0.25, 1 / 2], rel=1e-5
    )


@pytest.mark.parametrize("seed", range(25))
def test_random_copiers_agree_with_both_simulators(seed):
    model, template = random_copier(seed)
    log = LoggingSimulator(model, template).log(300, seed, most_events=300)
    report = judged(log.sort_values("time"), model, template, alpha=1e-5)
    assert report.verdict == "agree", report
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gillespie.UnfinishedWarning)
        runs = [
            gillespie.replay(model, template, n, seed, engine="direct", budget=300)
            for n in range(3)
        ]
    assert judged(runs, model, template, alpha=1e-5).verdict != "disagree"


@pytest.mark.parametrize("name", study.HARD_CASES)
def test_false_alarms_on_hard_cases(name):
    assert (study.p_values(study.HARD_CASES[name], 8, 1) > 1e-3).all()


@pytest.mark.parametrize("expected", [1e-3, 0.7, 30, 1e4, 1e8])
def test_the_count_test_holds_its_level(expected):
    """Exactly, from the tails of the Poisson distribution."""
    chances = np.geomspace(1e-12, 0.5, 2000)
    counts = np.unique([stats.poisson.ppf(chances, expected), stats.poisson.isf(chances, expected)])
    p_value = count_test(counts, *[np.full(len(counts), expected)] * 2).p_value
    low, high = allowed_expectations(counts, 0.01)
    np.testing.assert_array_equal(p_value < 0.01, (expected < low) | (high < expected))
    beyond = np.minimum(stats.poisson.cdf(counts, expected), stats.poisson.sf(counts - 1, expected))
    assert (2 * beyond <= p_value)[p_value < 0.5].all()
    assert p_value.min() < 1e-6


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("steps.polymerise.forward[0][1]", 1.3),
        ("steps.bind.backward", 0.9),
        ("steps.tail.forward[1][0]", 2.0),
        ("steps.tail.backward[0][1]", 0.0),
        ("k_release", 0.5),
    ],
)
def test_a_wrong_rate_is_named(name, factor):
    report = with_fault({f"{name}*": factor})
    first = report.suspects[0]
    assert (report.verdict, first.name, first.agrees, first.tied) == ("disagree", name, True, False)
    assert first.factor == pytest.approx(factor, rel=0.1)
    assert first.interval[0] <= first.factor < first.interval[1] < 1.15 * factor + 0.01


def test_a_parameter_that_moves_two_rates_is_named_beside_them():
    report = with_fault({"k_pol[0][1]*": 2.5})
    assert {suspect.name for suspect in report.suspects[:2]} == {
        "steps.polymerise.forward[0][1]",
        "steps.polymerise.backward[0][1]",
    }
    assert report.diagnosis.summary.startswith(
        "These events fit k_pol[0][1] (template 1, copy 2) × 2."
    )
    assert report.to_dict()["diagnosis"]["parameter"]["factor"] == pytest.approx(2.5, rel=0.05)


def test_slips_and_two_faults():
    assert judged(LOG.assign(time=60 * LOG["time"])).suspects[0].name == "another unit of time"
    assert (
        with_fault({"dg_pair": SKEWED.dg_pair.T}, SKEWED).suspects[0].name == "dg_pair transposed"
    )
    both = with_fault({"k_tail*": 2, "k_release*": 0.3})
    assert both.diagnosis.summary.startswith("No single change explains these events.")


def test_a_fault_at_one_site_of_a_table_is_found():
    wrong = study.PAUSING.replace(sites={"site": [3, 5], "steps.pause.forward": [3, 0]})
    template = Template("122121")
    report = judged(LoggingSimulator(wrong, template).log(4000, 1), study.PAUSING, template)
    assert "steps.pause.forward at site 3" in [s.name for s in report.suspects if s.rank == 1]


@pytest.mark.parametrize(
    ("options", "check", "words"),
    [
        ({"mistake": "mean waits"}, "exponential waits", "fixed time step"),
        ({"time_step": 0.1}, "tied times", "fixed time step"),
        ({"time_step": 1 / 70}, "exponential waits", "fixed time step"),
        ({"mistake": "one number for both"}, "waits and choices", "serves for both"),
        ({"mistake": "wait reused"}, "successive waits", "is reused"),
        ({"mistake": "shared seeds"}, "repeated waits", "seed"),
    ],
)
def test_bad_waits_are_caught_and_no_rate_is_blamed(options, check, words):
    report = judged(SIMULATOR.log(200, 1, **options))
    assert check in [each.name for each in report.checks if each.verdict == "disagree"]
    assert words in report.diagnosis.summary
    assert not any(suspect.agrees for suspect in report.suspects)


OPENING = [
    (1, "bind", "forward", 1, "1"),
    (2, "bind", "forward", 2, "2"),
    (3, "polymerise", "forward", 2, "2"),
]


@pytest.mark.parametrize(
    ("kept", "event", "state", "why"),
    [
        (0, ("polymerise", "forward", 1, "1"), "an empty copy", "no such step at site 1"),
        (0, ("bind", "backward", 1, "1"), "at the start of a run", "no monomer to lose"),
        (1, ("bind", "forward", 3, "1"), "the copy 1, of length 1, completed", "at site 2"),
        (1, ("release", "forward", 8, ""), "the copy 1,", "full length"),
        (1, ("release", "backward", 8, ""), "the copy 1,", "no such step"),
        (2, ("tail", "forward", 2, "2"), "last monomer in 'bound'", "starts from 'joined'"),
        (3, ("tail", "forward", 2, "1"), "the copy 12, of length 2", "last monomer is another"),
        (3, ("polymerise", "backward", 2, "2"), "'joined'", "rate there is zero"),
    ],
)
def test_a_forbidden_event_is_given_with_its_line_and_the_state(kept, event, state, why, tmp_path):
    rows = [("a", *row) for row in [*OPENING[:kept], (9, *event)]]
    text = "".join(f"{','.join(map(str, row))}\n" for row in rows)
    (path := tmp_path / "log.csv").write_text(
        f"# mine\nrun,time,step,direction,site,monomer\n{text}"
    )
    report = judged(path, changed(PLAIN, {"steps.polymerise.backward": 0}))
    found = report.to_dict()["forbidden"]
    assert (report.verdict, report.runs, found["line"], found["run"]) == (
        "disagree",
        1,
        kept + 3,
        "a",
    )
    assert state in found["state"] and why in found["why"]
    assert f"line {kept + 3}" in report.reason and found["state"] in report.reason


def test_any_event_left_out_of_a_run_is_noticed():
    run = LOG[LOG["run"] == 0]
    assert {judged(run.drop(row)).verdict for row in run.index[1:-1:7]} == {"disagree"}


def test_one_stiff_run_that_is_cut_short_is_judged():
    model = copolymer.stc([[2, 0], [0, 4]], limit="slow-binding", stiffness=4)
    with pytest.warns(gillespie.UnfinishedWarning):
        run = gillespie.replay(model, "12" * 500, 0, 1, engine="direct", budget=50_000)
    report = judged(run, model, "12" * 500)
    assert (report.verdict, report.log.cut_runs) == ("agree", 1)
    assert "k_release" in report.untested
    assert judged(run, changed(model, {"k_tail*": 1.5}), "12" * 500).verdict == "disagree"


def test_what_a_log_cannot_test_is_said():
    template = Template("122121")
    log = LoggingSimulator(study.PAUSING, template).log(2000, 1)
    report = judged(log, study.PAUSING, template)
    assert report.verdict == "agree" and "steps.add.forward[0][1]" in report.untested
    assert judged(log, study.PAUSING, template, require="error").verdict == "inconclusive"
    coarse = LOG.assign(time=LOG["time"].round())
    assert "time" in judged(coarse).untested
    assert judged(coarse, require="time").verdict == "inconclusive"
    assert judged(SIMULATOR.log(2000, 1), require="error,time").verdict == "agree"


def test_the_command_and_its_files(cli, plain_file, plain, tmp_path):
    model, template = plain
    log = tmp_path / "log.csv.gz"
    wrong = changed(model, {"steps.tail.backward*": 2})
    LoggingSimulator(wrong, template).log(100, 1).to_csv(log, index=False)
    result = cli("validate", plain_file, "--event-log", log, "--json", "--out", tmp_path)
    assert (result.returncode, result.json["suspects"][0]["name"]) == (1, "steps.tail.backward")
    assert f"--event-log {log}" in result.stderr
    assert json.loads((tmp_path / "report.json").read_text())["rates"] == result.json["rates"]
    assert int(ET.parse(tmp_path / "junit.xml").getroot().get("failures")) > 0
    assert re.search('<img [^>]*alt="Each rate', (tmp_path / "report.html").read_text("utf-8"))
    suite = tmp_path / "suite.toml"
    suite.write_text(f"[[case]]\nfile = '{plain_file}'\nevent_log = 'log.csv.gz'\n")
    assert cli("validate", suite, "--runs", 10).returncode == 1
    for flag in (("--runs", 5), ("--samples", log), ("--tolerance", "5%"), ("--region", "1:2")):
        assert cli("validate", plain_file, "--event-log", log, *flag).returncode == 2


def test_the_forest_plot_marks_the_wrong_rate():
    from matplotlib.figure import Figure

    report = with_fault({"steps.polymerise.forward[0][1]*": 1.5})
    ax = validation.plot_rates(report, Figure().subplots())
    names = [label.get_text() for label in ax.get_yticklabels()]
    [[x], [y]] = next(line for line in ax.lines if line.get_marker() == "X").get_data()
    assert names == report.rates["name"].tolist()
    assert (names[y], x) == ("steps.polymerise.forward[0][1]", pytest.approx(1.5, rel=0.1))
    runs = gillespie.simulate(PLAIN, TEMPLATE, 40, 1)
    with pytest.raises(InputError, match="event_log"):
        validation.plot_rates(validation.compare(runs, analytic.solve(PLAIN, TEMPLATE)))


@pytest.mark.parametrize("name", ["steps.bind.forward", "steps.polymerise.backward"])
def test_a_rate_that_is_halved_at_one_site_is_found_without_a_site_table(name):
    report = judged(LoggingSimulator(study.at_one_site(name), TEMPLATE).log(100, 1))
    assert (report.verdict, report.suspects[0].name) == ("disagree", f"{name} at site 4")


def test_stretches_of_a_long_template_keep_each_sites_own_rates(monkeypatch):
    model = PLAIN.replace(sites={"site": range(2, 9), "k_pol": [1, 9, 0.2, 3, 0.5, 7, 2]})
    log = LoggingSimulator(model, TEMPLATE).log(500, 1)
    by_site = judged(log, model)
    monkeypatch.setattr(zones, "_MOST_FOR_SINGLE_SITES", 0)
    monkeypatch.setattr(zones, "_MOST_FOR_STRETCHES", 0)
    monkeypatch.setattr("copolymer.rates.network._FEW_KINDS", 0)
    pooled = judged(log, model)
    assert pooled.evidence.summary.transitions.zones.kind_count < len(TEMPLATE)
    assert pooled and "stretch of 8 sites" in pooled.reason
    pd.testing.assert_frame_equal(pooled.rates, by_site.rates, rtol=1e-9)


def carried_over(log, workers=1):
    ends = log.groupby("run")["time"].max()
    before = ends.groupby(ends.index * workers // len(ends)).cumsum() - ends
    return log.assign(time=log["time"] + log["run"].map(before))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (carried_over, "not reset between runs"),
        (lambda log: carried_over(log, workers=4), "not reset between runs"),
        (lambda log: log.assign(time=log["time"] + 10), "does not start at 0, but at about 10"),
        (lambda log: log.assign(time=log.groupby("run")["time"].shift().fillna(0)), "at time 0"),
    ],
)
@pytest.mark.parametrize("suspects", [True, False])
def test_a_slip_of_the_clock_is_named_and_no_rate_is_blamed(spoil, words, suspects):
    report = judged(spoil(LOG), suspects=suspects)
    assert (report.verdict, report.suspects) == ("disagree", ())
    assert words in report.reason


def test_a_slow_first_step_is_no_slip_of_the_clock():
    report = with_fault({"first_step.forward*": 0.001})
    assert report.suspects[0].name == "first_step.forward"


def test_runs_that_a_time_limit_finds_at_one_slow_step_are_not_taken_as_cut_by_count():
    model, template = copolymer.one_step([[3, 1], [1, 3]], 0, k_release=0.01), Template("1212")
    assert judged(LoggingSimulator(model, template).log(1000, 3, until=50), model, template)
