"""Suspects for the bugs that programs have, and the test of a suspect on new cases."""

import contextlib
import io
import itertools
import json
import sys

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
import gillespie
import validation
from benchmarks.bugs.programs import buggy_programs, right_programs
from copolymer import Template
from copolymer.model_file import plain_document
from copolymer.parameters import as_custom, changed
from copolymer.rates.network import build_network
from tests.petals import random_copier
from validation.diagnosis import Change, FitTarget, Variant, confirming, name_cause, rank, ranking
from validation.diagnosis.loop_bugs import STALE, WRONG_SUM
from validation.diagnosis.misreadings import misread_rates, misreadings
from validation.diagnosis.small_chain import Chain, ChainSolution, Outcome
from validation.readers.samples import read_samples

ONE_STEP = copolymer.one_step([[3, 1], [0.6, 2]], [[0.4, 1.1], [1.5, 0.2]], k_release=1.3)
STC = copolymer.stc([[2, 0], [0.5, 1]], 1, k_release=1)
PLANNED = {program.name: program for program in buggy_programs() if program.half == "planned"}


def simulated(model, template, runs=10_000, seed=1):
    return gillespie.simulate(model, template, runs, seed, threads=1, keep_copies=True)


def diagnosis_of(runs, model, template):
    report = validation.compare(runs, analytic.solve(model, template))
    assert report.verdict == "disagree"
    return report.diagnosis


@pytest.fixture
def output_of(tmp_path, monkeypatch):
    """Runs a Python simulator's source in this process."""

    def run(source, model, template, runs):
        (path := tmp_path / "case.json").write_text(json.dumps(plain_document(model, template)))
        monkeypatch.setattr(sys, "argv", ["sim.py", str(path), str(runs), "1"])
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(source, {})
        return pd.read_csv(io.StringIO(output.getvalue()), dtype={"copy": str})

    return run


@pytest.mark.parametrize("seed", range(8))
def test_the_small_chain_with_a_right_loop_matches_the_solver(seed):
    model, template = random_copier(seed, longest=3)

    def right_loop(state, moves, memory):
        total = sum(move.rate for move in moves)
        return [Outcome(move.rate / total, 1 / total, move.target) for move in moves]

    exact = analytic.solve(model, template)
    found = ChainSolution(Chain(exact.network), right_loop)
    for name in ("time", "visits", "events", "site_time", "site_error", "site_distribution"):
        assert getattr(found, name) == pytest.approx(getattr(exact, name), abs=1e-9), name
    assert found.log_laplace(0.3) == pytest.approx(exact.log_laplace(0.3))


def test_every_bug_is_one_edit_of_its_simulator():
    assert all(bug.source() != bug.file.read_text(encoding="utf-8") for bug in buggy_programs())


@pytest.mark.parametrize("program", right_programs()[:-1], ids=lambda program: program.name)
def test_the_right_simulators_agree(program, output_of):
    model, template = program.case()
    table = output_of(program.source(), model, template, 300)
    assert validation.compare(table, analytic.solve(model, template)).verdict == "agree"


@pytest.mark.parametrize(
    "bug", ["template index from 1", "removal reads the site ahead", "sum not accumulated"]
)
def test_a_bug_is_named_from_one_table(bug, output_of):
    table = output_of(PLANNED[bug].source(), ONE_STEP, Template("12211"), 3000)
    found = diagnosis_of(table, ONE_STEP, "12211")
    assert found.suspects[0].name in PLANNED[bug].causes and found.suspects[0].agrees
    assert not found.certain and "nothing else" not in found.summary


@pytest.mark.parametrize(
    ("old", "new", "name", "detail"),
    [
        (PLANNED["total not renewed"].old, PLANNED["total not renewed"].new, STALE, "the wait"),
        (
            "visits += 1\n        rates = propensities(copy)",
            "visits += 1\n        was, rates = rates, propensities(copy)\n"
            "        if choice == len(was) - 1 and copy:\n            rates[-1] = was[-1]",
            STALE,
            "the tip's rates are not renewed after a removal",
        ),
        ("threshold < running", "rng.random() * total < running", WRONG_SUM, "a new threshold"),
        (
            "time += rng.expovariate(total)\n        choice = choose(rates, total)",
            "rng.seed(again := rng.random())\n        time += rng.expovariate(total)\n"
            "        rng.seed(again)\n        choice = choose(rates, total)",
            "one random number for both",
            "1 − u",
        ),
        ("expovariate(total)", "expovariate(1 / total)", "waits drawn with the total rate", ""),
    ],
)
def test_bugs_in_the_loop(old, new, name, detail, output_of):
    source = right_programs()[0]._replace(old=old, new=new).source()
    first = diagnosis_of(output_of(source, ONE_STEP, Template("1221"), 8000), ONE_STEP, "1221")
    assert first.suspects[0].name.startswith(name) and first.suspects[0].agrees
    assert detail in first.suspects[0].detail


def test_a_misread_table_has_the_rates_of_the_neighbouring_site():
    """The model has a site table with an entry's column, which must follow the letters."""
    model = as_custom(STC).replace(sites={"site": [3], "steps.bind.backward[0][1]": [7.0]})
    solution = analytic.solve(model, "12212")
    changes = {(c.name, c.detail): c for c in (*misreadings(solution), *misread_rates(solution))}

    def rates(model, template):
        network = build_network(model, template)
        return network.rates[network.kinds]

    def misread(name):
        variant = changes[name, "wrapping round"].variant(0)
        return rates(variant.model, variant.template)

    right, shifted = rates(model, "12212"), rates(model, "22121")
    assert (misread("a template index off by one, reading the next letter") == shifted).all()
    right[..., [1, -3]] = shifted[..., [1, -3]]  # unbinding, which the first monomer follows
    assert (misread("steps.bind.backward read at the next site") == right).all()


def test_a_change_at_one_site_of_a_long_template():
    template = Template.random(60, seed=1)
    wrong = ONE_STEP.replace(sites={"site": [23], "backward": [6.0]})
    model = ONE_STEP.replace(backward=0.5)
    runs = simulated(wrong.replace(backward=0.5), template, 4000)
    first = diagnosis_of(runs, model, template).suspects[0]
    assert (first.name, first.agrees) == ("backward at site 23", True)
    assert first.factor == pytest.approx(12, rel=0.1)


def test_an_entry_of_a_broadcast_row_with_its_letter():
    model, _ = next(p for p in right_programs() if p.model == "ribosome").case()
    template = Template("AAAGCUUUCAAA")
    runs = simulated(changed(model, {"steps.hydrolyse.forward[:][1]*": 2}), template)
    first = diagnosis_of(runs, model, template).suspects[0]
    assert (first.title, first.agrees) == ("steps.hydrolyse.forward[:][1] (copy wobble)", True)


def test_named_parameters_are_suspects_and_have_sensitivities():
    """Their names would mislead: dg_scale is a rate, and k_force has either sign."""
    parameters = {"dg_scale": 2.0, "k_force": -0.5}
    table = {"forward": [["dg_scale", 1], [1, 3]], "backward": "exp(k_force)"}
    model = copolymer.Model.from_dict({"mechanism": "one-step", "parameters": parameters, **table})
    found = validation.sensitivity(model, "1221", [*parameters, "forward[:][0]", *table])
    each = validation.sensitivity(model, "1221", ["forward[0][0]", "forward[1][0]"])
    assert found.loc["dg_scale"].tolist() == pytest.approx(each.iloc[0].tolist())
    assert found.loc["k_force"].tolist() == pytest.approx(found.loc["backward"].tolist())
    assert found.loc["forward[:][0]"].tolist() == pytest.approx(each.sum().tolist())
    first = diagnosis_of(simulated(model.replace(k_force=0.8), "1221"), model, "1221").suspects[0]
    assert first.name == "k_force" and first.shift == pytest.approx(1.3, abs=0.05)
    assert "kT" not in str(first)


def test_no_rate_is_blamed_for_runs_that_repeat():
    table = simulated(STC.replace(k_tail=2), "122", 1000).runs
    found = diagnosis_of(pd.concat([table[["time", "copy"]]] * 2), STC, "122")
    assert "share a seed. No rate is blamed" in found.summary and not found.suspects


def test_a_tie_gives_the_true_count_of_the_others_however_many_are_listed(monkeypatch):
    table = simulated(STC.replace(k_tail=1.6), "122111").runs[["visits"]]
    cut = diagnosis_of(table, STC, "122111")
    monkeypatch.setattr(ranking, "_MOST_LISTED", 1000)
    whole = diagnosis_of(table, STC, "122111").suspects
    others = [suspect for suspect in whole[1:] if suspect.tied and not suspect.same_as]
    assert len(cut.suspects) < len(whole) and cut.summary.endswith(f" or {len(others) - 2} others.")


def test_a_new_kind_of_evidence_needs_only_residuals_and_slips():
    class TimeBySite(FitTarget):
        subject = "these times"

        def residuals(self, prediction):
            times = prediction.solution.site_time
            times = times.cumsum() if prediction.variant.recording else times
            return (analytic.solve(STC, "1221").site_time.cumsum() - times) / 0.01

        def slips(self):
            variant = Variant(STC, self.solution.template, recording="summed")
            return [Change("a running total", None, lambda _: variant)]

    found = rank(TimeBySite(analytic.solve(STC, "1221")))
    assert found.summary == "These times are best fitted by a running total."


def cause_of(fault, template, monkeypatch, program_fails=False):
    """The program is our own simulator, on the model that `fault` makes of the one it is given."""
    monkeypatch.setattr(confirming, "_MOST_RUNS", 5000)
    generator, seeds = np.random.default_rng(1), itertools.count()

    def draw(sites):
        forward, backward = np.exp(generator.uniform(-1, 1, (2, 2, 2)))
        model = copolymer.one_step(2 * forward, backward, k_release=generator.uniform(0.5, 2))
        return model, Template.from_codes(generator.permutation(sites) % 2, "12")

    def run(model, template, runs):
        table = simulated(fault(model), template, runs, next(seeds)).runs[["time", "copy"]]
        return read_samples(table, build_network(model, template), None, None)

    observed, template = run(ONE_STEP, template, 5000), Template(template)
    later = (lambda *_: None) if program_fails else run
    return name_cause(ONE_STEP, template, observed, later, draw, 1e-3)


def transposed(model):
    return model.replace(forward=model.forward.T)


def test_a_suspect_that_predicts_new_cases_is_certain(monkeypatch):
    """On one site, a transposed table looks just like a change of one entry."""
    found = cause_of(transposed, "1", monkeypatch)
    assert found.certain and found.to_dict()["diagnosis"]["certain"]
    assert found.summary.startswith("It is forward transposed. That predicted")
    assert "nothing else tried does" in found.summary


def test_a_suspect_that_was_not_tested_is_not_certain(monkeypatch):
    found = cause_of(transposed, "1", monkeypatch, program_fails=True)
    assert not found.certain and "it is a tie" in found.summary


def test_a_factor_that_differs_between_cases_is_a_wrong_formula_and_not_certain(monkeypatch):
    found = cause_of(lambda model: model.replace(k_release=model.k_release**4), "12", monkeypatch)
    assert not found.certain and found.suspects[0].name == "k_release"
    assert found.summary.endswith("as when the formula for a rate is wrong.")


def test_a_suspect_that_only_mimics_the_cause_is_dropped(monkeypatch):
    def fault(model):
        """On the first case it halves the release, and on others it also slows the additions."""
        halved = model.replace(k_release=model.k_release / 2)
        return halved if model == ONE_STEP else changed(halved, {"forward[0][0]*": 0.2})

    found = cause_of(fault, "12", monkeypatch)
    assert not found.certain and found.summary.startswith("No single change explains")


@pytest.mark.parametrize(
    ("steps", "factor", "name"),
    [
        (["move", "pause"], 2, "steps before the choice of a monomer counted once for each letter"),
        (["catalyse"], 30, "steps.catalyse in both directions"),
    ],
)
def test_several_rates_that_are_wrong_together(steps, factor, name):
    model, template = next(p for p in right_programs() if p.model == "polymerase").case()
    factors = {f"steps.{step}.{way}*": factor for step in steps for way in ("forward", "backward")}
    runs = simulated(changed(model, factors), template).runs
    assert diagnosis_of(runs, model, template).suspects[0].name == name
