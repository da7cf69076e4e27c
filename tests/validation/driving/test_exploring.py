"""Exploring finds the bugs that the user's own case hides, and shrinks them."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import copolymer
import gillespie
import validation
from copolymer.model_file import plain_document
from tests.validation.driving.conftest import command
from validation.driving.drafts import Drafts
from validation.driving.itinerary import Itinerary, runs_for
from validation.driving.untying import untied

STARTERS = Path(validation.__file__).parent / "cli" / "starters"


@pytest.mark.parametrize(("bug", "sites"), [("transposes", 1), ("lags", 2)])
def test_a_hidden_bug_is_found_and_shrunk(symmetric, cli, tmp_path, bug, sites):
    flags = "--command", command(bug), "--runs", 1000, "--seed", 1, "--no-suspects", "--json"
    assert cli("validate", symmetric, *flags).returncode == 0
    result = cli("validate", symmetric, *flags, "--explore", "--out", tmp_path / "report")
    smallest = result.json["smallest_case"]
    assert (result.returncode, len(smallest["template"]["sequence"])) == (1, sites)
    assert result.json["template"]["sequence"] == "1111"
    saved = tmp_path / "report" / "smallest_case.toml"
    assert tomllib.loads(saved.read_text()) == smallest
    assert cli("validate", saved, *flags).returncode == 1


def test_agreement_says_what_was_covered_and_the_seed_repeats_it(symmetric):
    first, second = (
        validation.assert_agrees(
            symmetric, simulator=gillespie.simulate, explore=True, runs=500, seed=1
        )
        for _ in range(2)
    )
    assert first.to_dict()["exploration"] == second.to_dict()["exploration"]
    assert "1, 2, 3" in first.reason and "near its stall" in first.reason
    assert first.smallest_case is None


def test_rates_that_the_table_cannot_show_are_named(symmetric):
    def only_errors(*case):
        return gillespie.simulate(*case).runs[["errors"]]

    model = copolymer.one_step([[3, 1], [1, 3]], 0, k_release=1)
    report = validation.validate(model, "11", 500, 1, simulator=only_errors, explore=True)
    assert report and {"k_release", "time"} <= set(report.untested)


def test_a_disagreement_that_does_not_come_again_is_inconclusive(symmetric):
    calls = []

    def flaky(model, *rest):
        calls.append(1)
        return gillespie.simulate(model.replace(k_release=0.1) if len(calls) < 3 else model, *rest)

    report = validation.validate(*copolymer.load(symmetric), 300, 1, simulator=flaky, explore=True)
    assert (report.verdict, report.smallest_case) == ("inconclusive", None)


def skeleton(value):
    """All but the numbers."""
    if isinstance(value, dict):
        return {key: skeleton(item) if key != "sites" else [*item] for key, item in value.items()}
    if isinstance(value, list):
        return [skeleton(item) for item in value]
    return value if isinstance(value, str | bool) else "number"


@pytest.mark.parametrize("name", ["stc", "proofreading", "custom", "dna-polymerase", "ribosome"])
def test_cases_keep_the_keys_the_shapes_and_the_zeros(name, cli, tmp_path):
    cli("init", tmp_path / "model.toml", "--mechanism", name)
    model, template = copolymer.load(tmp_path / "model.toml")
    itinerary = Itinerary(Drafts(untied(model), template, np.random.default_rng(1), True))
    for sites in (1, 3, 24):
        solution = itinerary.drafts.solved(itinerary.affordable(sites))
        case = plain_document(solution.model, solution.template)["model"]
        assert runs_for(solution) and len(solution.template) == sites + model.primer
        assert skeleton(case) == skeleton(plain_document(model, template)["model"])
        for ours, theirs in zip(solution.model.steps, model.steps, strict=True):
            assert np.array_equal(np.equal(ours.forward, 0), np.equal(theirs.forward, 0))
            assert np.array_equal(np.equal(ours.backward, 0), np.equal(theirs.backward, 0))


def test_named_parameters_stay_within_their_bounds():
    bounded = {"k": {"value": 25, "min": 20, "max": 40}, "f": {"value": 0, "min": -1, "max": 9}}
    model = copolymer.one_step("k * exp(f / 9)", 0.5, parameters=bounded)
    drafts = Drafts(model, copolymer.Template("1111"), np.random.default_rng(1))
    found = [drafts.solved(drafts.altered(drafts.drawn(2))).model.parameters for _ in range(30)]
    assert all(20 <= one["k"] <= 40 and -1 <= one["f"] <= 9 for one in found)
    assert len({one["f"] for one in found}) > 10


def test_entries_that_share_a_formula_vary_apart_within_its_bounds():
    seen = []

    def transposing(model, *rest):
        seen.extend(np.diag(model.forward))
        return gillespie.simulate(model.replace(forward=model.forward.T), *rest)

    named = {"k": {"value": 2, "min": 1.5, "max": 3}, "slow": "k / 2"}
    model = copolymer.one_step([["k", "slow"], ["slow", "k"]], 0.5, parameters=named)
    options = {"simulator": transposing, "explore": True, "suspects": False}
    assert validation.validate(model, "1212", 2000, 1, **options).verdict == "disagree"
    assert all(1.5 <= rate <= 3 for rate in seen[:8])


def test_a_key_that_was_set_later_is_varied_too():
    model = copolymer.stc([[2, 0], [0, 1]], 1).replace(k_bind=2)
    drafts = Drafts(model, copolymer.Template("12"), np.random.default_rng(1))
    assert {knob.field for knob in drafts.knobs} == {"dg_pair", "dg_backbone", "k_bind"}
