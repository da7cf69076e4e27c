import functools
import json
import math
from pathlib import Path

import numpy as np
import pytest

import analytic
import copolymer
import gillespie
import validation
from benchmarks.suspects import cases
from copolymer import Template
from copolymer.io.strict_json import to_json
from copolymer.parameters import as_custom, changed
from tests.petals import random_copier
from validation.diagnosis import Suspect, diagnose_runs, work
from validation.diagnosis.suspects import opening

MODEL, TEMPLATE = copolymer.stc([[2, 0], [0.5, 1]], 1, k_release=1), Template("122111")
FOLLOWING = MODEL.replace(k_release=None)
TOTALS = ("error", "time", "visits", "events")


def simulated(model, template=TEMPLATE, runs=10_000):
    return gillespie.simulate(model, template, runs, seed=1, threads=1)


@functools.cache
def right_runs():
    return simulated(MODEL)


def against(runs, model=MODEL, template=TEMPLATE):
    report = validation.compare(runs, analytic.solve(model, template))
    assert report.verdict == "disagree"
    return report.diagnosis


def of_numbers(numbers, model=MODEL, template=TEMPLATE, **options):
    report = validation.validate(model, template, 10_000, 1, theory=numbers, threads=1, **options)
    assert report.verdict == "disagree"
    return report.diagnosis


def numbers_of(model, names=TOTALS, template=TEMPLATE, **options):
    solution = analytic.solve(model, template, **options)
    return {name: getattr(solution, name) for name in names}


def assert_near(suspect, truth):
    """Within twice its 95% interval, which a right fit misses once in 10,000 times."""
    size = suspect.shift if suspect.factor is None else suspect.factor
    low, high = suspect.interval
    assert low < size < high
    assert 2 * low - size <= truth <= 2 * high - size


@pytest.mark.parametrize("as_table", [False, True])
@pytest.mark.parametrize(
    ("name", "size"), [("dg_pair[1][0]+", 0.4), ("k_pol[0][1]*", 2.5), ("k_release*", 0.5)]
)
def test_a_single_fault_is_named_alone(name, size, as_table):
    runs = simulated(changed(MODEL, {name: size}), runs=30_000)
    found = against(runs.runs if as_table else runs)
    first, *others = found.suspects
    assert (first.name, first.agrees, first.tied) == (name[:-1], True, False)
    assert_near(first, size)
    assert first.interval[1] - first.interval[0] < 0.3 * size
    assert others and not any(other.agrees for other in others)
    assert found.summary == f"These runs are best fitted by {first}." and not found.certain


def test_the_report_opens_with_the_suspect_and_keeps_its_verdict():
    report = validation.compare(
        simulated(MODEL.replace(k_release=0.5)), analytic.solve(MODEL, TEMPLATE)
    )
    again = diagnose_runs(report.evidence.observed, report.evidence.expected, report.checks, 1e-3)
    assert report.verdict == "disagree" and report.diagnosis == again
    assert "These runs are best fitted by k_release × 0." in "".join(str(report).splitlines()[:4])
    entry = json.loads(to_json(report.to_dict()))["suspects"][0]
    assert {"name", "factor", "interval", "agrees"} <= set(entry) and "shift" not in entry


@pytest.mark.parametrize(
    ("model", "wrong", "name", "size"),
    [
        (FOLLOWING, changed(FOLLOWING, {"k_release*": 3}), "k_release", 3),
        (FOLLOWING, FOLLOWING.replace(k_bind=2), "k_bind", 2),
        (MODEL, MODEL.replace(k_tail=1e-3), "k_tail", 1e-3),
        (MODEL, MODEL.replace(dg_pair=[[2.5, 0], [0.5, 1.5]]), "dg_pair of every right pair", 0.5),
        (MODEL, changed(MODEL, {"steps.bind.backward*": 2}), "steps.bind.backward", 2),
        (MODEL, changed(MODEL, {"first_step.forward*": 0.2}), "first_step.forward", 0.2),
        (
            MODEL,
            changed(as_custom(MODEL, states_first=True), {"steps.bind.forward*": 2}),
            "steps.bind.forward, with the ends unchanged",
            2,
        ),
        (
            MODEL.replace(dg_pol=1),
            MODEL.replace(concentration=2),
            "concentration, at the same dg_backbone",
            2,
        ),
    ],
)
def test_rates_that_follow_others_and_rates_that_no_file_names(model, wrong, name, size):
    first = of_numbers(numbers_of(wrong, (*TOTALS, "time_sd")), model).suspects[0]
    assert (first.name, first.agrees) == (name, True)
    assert (first.factor or first.shift) == pytest.approx(size, rel=1e-5)


def test_names_for_one_change_tie_and_the_sentence_says_so():
    found = against(simulated(MODEL.replace(dg_backbone=1.5)))
    first, second = found.suspects[:2]
    assert (first.name, second.name) == ("dg_backbone", "steps.polymerise.backward")
    assert first.tied and second.rank == 1 and second.same_as == first.name and second.agrees
    assert found.summary.endswith("It is the same as changing steps.polymerise.backward.")


def test_one_column_cannot_tell_changes_apart():
    found = against(simulated(MODEL.replace(k_tail=2)).runs[["visits"]])
    tied = {suspect.name: suspect for suspect in found.suspects if suspect.tied}
    assert len(tied) > 3 and "it is a tie" in found.summary
    assert "another unit of time" not in tied
    assert_near(tied["k_tail"], 2)


def printed(model):
    coarse, dg_pair = analytic.coarse_grain(model), model.dg_pair
    return coarse.replace(forward=coarse.forward * np.exp(dg_pair[:, :, None, None] - dg_pair))


OF_MODELS = {
    "dg_pair transposed": MODEL.replace(dg_pair=[[2, 0.5], [0, 1]]),
    "dg_pair with its sign flipped": MODEL.replace(dg_pair=-MODEL.dg_pair),
    "dg_backbone with its sign flipped": MODEL.replace(dg_backbone=-1),
    "another unit of energy": MODEL.replace(dg_pair=MODEL.dg_pair * 0.6, dg_backbone=0.6),
    "another unit of time": MODEL.replace(k_bind=60, k_pol=60, k_tail=60, k_release=60),
    "the paper's printed Φ+": printed(MODEL),
    "coarse-grained time": analytic.coarse_grain(MODEL),
    "release at the rate of unbinding": FOLLOWING,
    "an instant release": MODEL.replace(k_release=1e15),
    "a primer of one site": MODEL.replace(primer=1),
    "a first monomer that never leaves": changed(MODEL, {"first_step.backward": 0}),
    "a first monomer with the rates (e^G, 1)": changed(
        MODEL, {"first_step.forward": np.exp(MODEL.dg_pair), "first_step.backward": 1}
    ),
    "a full-length copy that cannot shrink": as_custom(MODEL).replace(
        sites={"site": [6], "steps.tail.backward": [0]}
    ),
}


@pytest.mark.parametrize("name", OF_MODELS)
def test_slips_in_a_model(name):
    for found in (
        against(simulated(OF_MODELS[name]).runs),
        of_numbers(numbers_of(OF_MODELS[name])),
    ):
        assert (found.suspects[0].name, found.suspects[0].agrees) == (name, True)


def written_backwards(table):
    return table.assign(copy=table["copy"].str[::-1])


OF_TABLES = {
    "a reversed template": lambda _: simulated(MODEL, TEMPLATE.reversed()).runs,
    "a reversed copy": written_backwards,
    "copying from the other end of the template": lambda _: written_backwards(
        simulated(MODEL, TEMPLATE.reversed()).runs
    ),
    "backward arrivals not counted as visits": lambda t: t.assign(visits=(t["visits"] + 7) // 2),
    "another unit of time": lambda table: table.assign(time=table["time"] * 1000),
}


@pytest.mark.parametrize(
    "columns", [["time", "visits", "errors", "copy"], ["time", "visits", "copy"]]
)
@pytest.mark.parametrize("name", OF_TABLES)
def test_slips_in_a_table(name, columns):
    first = against(OF_TABLES[name](right_runs().runs)[columns]).suspects[0]
    assert (first.name, first.agrees) == (name, True)
    assert name != "another unit of time" or first.factor == pytest.approx(1000, rel=0.02)


@pytest.mark.parametrize(
    ("name", "column", "offset"),
    [
        ("the start not counted as a visit", "visits", -1),
        ("the release counted as a visit", "visits", 1),
        ("the release not counted as an event", "events", -1),
    ],
)
def test_counts_that_are_off_by_one(name, column, offset):
    model = MODEL.replace(dg_backbone=4, k_tail=10, tail_concentration=0.05)
    table = simulated(model).runs
    first = against(table.assign(**{column: table[column] + offset}), model).suspects[0]
    assert (first.name, first.agrees) == (name, True)


def test_slips_in_a_theory():
    exact = analytic.solve(MODEL, TEMPLATE)
    for name, numbers in {
        "coarse-grained time": {"time": exact.coarse_time},
        "a reversed copy": {"site_error": exact.site_error[::-1]},
        "means a site in place of totals": {"time": exact.time / 6, "visits": exact.visits / 6},
    }.items():
        assert of_numbers(numbers).suspects[0].name == name


def test_a_theory_is_matched_to_its_digits_or_within_its_tolerance():
    exact = numbers_of(MODEL.replace(k_tail=3))
    found = of_numbers({name: float(f"{value:.4g}") for name, value in exact.items()})
    assert "k_tail × 3" in found.summary and found.summary.endswith("to every digit given.")
    assert found.suspects[0].interval[0] < 3 < found.suspects[0].interval[1] < 3.01
    rough = {name: value * 1.02 ** (-1) ** i for i, (name, value) in enumerate(exact.items())}
    found = of_numbers(rough, tolerance="5%")
    true = next(suspect for suspect in found.suspects if suspect.name == "k_tail")
    assert true.rank == 1 and true.agrees and true.interval[0] < 3 < true.interval[1]
    assert "digit" not in found.summary and found.level is None


def test_a_theory_of_a_region():
    names, wrong = ("error", "velocity"), changed(MODEL, {"dg_pair[0][0]+": 1})
    first = of_numbers(numbers_of(wrong, names, region="3:5"), region="3:5").suspects[0]
    assert first.name == "dg_pair[0][0]" and first.shift == pytest.approx(1, abs=1e-5)


def test_a_few_errors_where_almost_none_are_expected():
    model = MODEL.replace(dg_backbone=6, k_pol=[[1, 1e-7], [1e-7, 1]], primer=1)
    found = against(simulated(changed(model, {"k_pol[0][1]*": 1e4})).runs, model)
    true = next(suspect for suspect in found.suspects if suspect.name == "k_pol[0][1]")
    assert true.rank == 1 and true.agrees
    assert_near(true, 1e4)


def test_the_polymerase_and_its_site_table():
    model, template = cases()["polymerase"]
    wrong = changed(model, {"steps.cleave.forward[3][1]*": 0.2})
    first = against(simulated(wrong, template).runs, model, template).suspects[0]
    assert first.agrees and first.name.endswith("[3][1]")
    late = model.replace(sites=model.sites.assign(site=[9, 16]))
    first = against(simulated(late, template), model, template).suspects[0]
    assert (first.name, first.agrees) == ("the site table read one site late", True)


@pytest.mark.parametrize(
    "runs",
    [
        lambda: simulated(changed(MODEL, {"k_release*": 0.3, "dg_pair[1][0]+": 1})),
        lambda: right_runs().runs.assign(time=lambda table: table["events"] * 0.75),
        lambda: right_runs().runs[["time", "visits"]].iloc[np.arange(10_000) // 2],
    ],
    ids=["two faults", "a fixed time step", "repeated runs"],
)
def test_no_single_change_explains_it(runs):
    found = against(runs())
    assert found.summary.startswith("No single change explains these runs.")
    assert not any(suspect.agrees for suspect in found.suspects)


def test_a_spent_budget_is_reported(monkeypatch):
    monkeypatch.setattr(work, "_MOST", 2e4)
    found = against(simulated(changed(MODEL, {"k_pol[0][1]*": 5})))
    assert found.summary.startswith("No single change that was tried explains")
    assert "were not tried" in found.skipped[0] and found.tried < 20


@pytest.mark.parametrize("seed", range(10))
def test_any_copier_gets_an_answer(seed):
    model, template = random_copier(seed)
    table = simulated(model, template, 2000).runs
    found = against(table.assign(time=table["time"] * 3), model, template)
    true = next(suspect for suspect in found.suspects if suspect.name == "another unit of time")
    assert true.rank == 1 and true.agrees
    assert_near(true, 3)


@pytest.mark.parametrize("quantity", ["error", "site_error"])
def test_a_rare_error_is_fitted_as_closely_as_guided_runs_resolve_it(quantity):
    model, template = copolymer.load(Path(__file__).parents[3] / "examples/rare_error.toml")
    claim = {quantity: getattr(analytic.solve(model, template), quantity) * 1.08}
    report = validation.validate(model, template, seed=1, theory=claim)
    assert report.verdict == "disagree"
    assert report.diagnosis.tried and "close to the model's" not in report.diagnosis.summary


def test_wording():
    rate = Suspect("k_release", factor=0.4931, interval=(0.4712, 0.5187), agrees=True)
    assert opening((rate,)) == ("These runs are best fitted by k_release × 0.49 (0.47 to 0.52).")
    energy = Suspect("dg_pair[1][0]", shift=-0.4012, interval=(-0.4051, -0.3968))
    assert str(energy) == "dg_pair[1][0] − 0.401 kT (−0.405 to −0.397)"
    assert energy.to_dict()["shift"] == -0.4012 and "factor" not in energy.to_dict()
    assert str(Suspect("k", factor=312.0, interval=(41.0, math.inf))) == "k × 310 (41 to ∞)"
    assert str(Suspect("a reversed copy")) == "a reversed copy"
