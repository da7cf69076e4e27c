import dataclasses
import math
import signal
import time

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
import gillespie
from validation.paper import drawing, reproduce, reproduction, simulation, theory
from validation.paper.coverage import coverage_of
from validation.paper.figures import FIGURES
from validation.paper.intervals import from_jackknife, from_moments
from validation.paper.models import NTC, with_quiet_ends
from validation.paper.short_templates import range_over_templates
from validation.paper.sizes import FULL, QUICK
from validation.paper.study import Study, StudyStopped, product

# Every figure, at the smallest sizes that still reach the landmarks checked below.
SMALL = dataclasses.replace(
    QUICK,
    length=1000,
    simulated_length=150,
    longest_length=30_000,
    correct=(2, 10),
    shares=(0.0, 0.05, 0.2, 0.4, 0.6, 0.9, 1.0),
    efficiency_shares=(0.0, 0.5),
    map_shares=(0.5,),
    map_energies=(1, 2, 6),
    velocity_stride=40,
    kinetic_energies=(0, 3),
    growth_templates=4,
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reproduction, "QUICK", SMALL)
        return reproduce(tmp_path_factory.mktemp("paper"), quick=True, seed=1, threads=1)


def table(study, name):
    return pd.read_csv(study.page.parent / f"{name}.csv")


def test_the_study(study):
    """One test, so that parallel workers do not each make the study."""
    for name in FIGURES:
        assert (study.page.parent / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert len(table(study, name)) and len(table(study, f"{name}-simulation"))
    check_landmarks(study)
    check_claims(study)
    check_verdicts(study)
    check_drives(study)
    check_simulations(study)


def check_landmarks(study):
    """The values are from an independent solver, on other templates."""
    largest = table(study, "correct-pairs").groupby("limit")["error_ratio"].max()
    assert largest.tolist() == pytest.approx([1.23, 1.45], abs=0.05)
    error = table(study, "error-minimum").set_index("p_t")["error"]
    assert error[[0.0, 0.4, 1.0]].tolist() == pytest.approx([0.304, 0.271, 0.445], abs=0.004)
    forward = table(study, "efficiency").query("limit == 'slow-polymerisation'")
    peak = forward[forward["dg_pol"].round(2) == -0.44]["eta_therm"]
    assert peak.tolist() == pytest.approx([forward_efficiency(0.25 - math.log(2))] * 3, abs=0.001)
    assert forward_efficiency(-0.44) == pytest.approx(0.739, abs=0.001)


def forward_efficiency(drive):
    model = copolymer.stc([[6, 0], [0, 6]], limit="slow-polymerisation", dg_pol=drive)
    solution = analytic.solve(model, "1" * 10**4)
    return analytic.information(solution, middle=0.8).thermodynamic_efficiency


def check_claims(study):
    claims = study.claims.set_index("statement")
    assert np.isfinite(claims["value"]).all()
    assert claims["holds"]["The error grows up to e^1.25-fold (backward discrimination)."]
    assert not claims["holds"]["The error grows up to e^1.25-fold (forward discrimination)."]
    settled = claims["figure"].isin(["velocities", "incorrect-pairs", "error-minimum", "sampling"])
    assert claims["holds"][settled].all()
    assert study.page.read_text().count('class="bad">fails') == (~claims["holds"]).sum()


def check_verdicts(study):
    claims, page = study.claims, study.page.read_text()
    [strict] = claims[claims["statement"].str.startswith("Read strictly")].to_dict("records")
    assert (strict["verdict"], strict["holds"]) == ("undecided", None)
    assert page.count('class="unsure">undecided') == claims["holds"].isna().sum()
    explained = page.index("times its baseline")
    assert page.index("Two limits", explained) < page.index("<table")


def check_drives(study):
    drives = table(study, "drives").set_index(["mechanism", "g"])
    assert drives.loc["ntc", 6].tolist() == pytest.approx([-4.0647, -2.7995], abs=1e-4)
    assert drives.loc["stc"].to_numpy() == pytest.approx(-math.log(2))
    power = table(study, "drives-simulation").set_index("dg_pol")["simulation"]
    assert power[-3.4] < 0.6 and power[-1.2] > 0.9 and power[0.5] > 0.9


def check_simulations(study):
    points = pd.concat(table(study, f"{name}-simulation") for name in FIGURES)
    made = points[points["outcome"] == "simulated"]
    assert len(made) == study.simulation.points > 60
    assert (made["low"] <= made["simulation"]).all() and (made["simulation"] <= made["high"]).all()
    assert (made["leap_window"] >= 1).all()
    assert study.agrees
    assert 0.6 < study.simulation.rms_z < 1.4


def test_enough_drives_decide_the_strict_claim():
    sizes = dataclasses.replace(
        SMALL, quick=False, incorrect=(0, 2), drives=FULL.drives[1::2], efficiency_shares=(0.5,)
    )
    claims = FIGURES["efficiency"](Study(sizes, 1, threads=1)).claims
    [strict] = [claim for claim in claims if claim.statement.startswith("Read strictly")]
    assert strict.verdict == "fails" and "for g up to 2" in strict.explanation


def test_the_page_works_offline(tmp_path, browser):
    done = reproduce(tmp_path, ["landscapes"], quick=True, seed=1)
    browser.get(done.page.as_uri())
    assert browser.find_element("tag name", "table").get_attribute("id") == "claims"
    assert browser.execute_script("return document.images[0].naturalWidth") > 500
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    links = browser.find_elements("css selector", "a:not([href^='#'])")
    assert [(tmp_path / a.get_dom_attribute("href")).is_file() for a in links] == [True] * 4
    assert browser.get_log("browser") == []


def test_an_interrupted_study_resumes_with_its_seed(tmp_path, cli, monkeypatch):
    options = "--quick", "--figure", "error-minimum", "--json"
    simulate, seeds = gillespie.simulate, []

    def interrupted_once(model, template, runs, seed, **more):
        seeds.append(seed)
        if len(seeds) == 2:
            signal.raise_signal(signal.SIGTERM)
            time.sleep(0.3)
        return simulate(model, template, runs, seed, **more)

    monkeypatch.setattr(gillespie, "simulate", interrupted_once)
    with monkeypatch.context() as patch:
        patch.setattr("secrets.randbits", lambda _: 1)
        cut = cli("paper", "--out", tmp_path / "a", "--threads", 1, *options)
    assert cut.returncode == 3 and "same command to resume" in cut.stderr
    resumed = cli("paper", "--out", tmp_path / "a", "--threads", 1, *options)
    assert (resumed.returncode, resumed.json["verdict"], resumed.json["seed"]) == (0, "agree", 1)
    assert "Seed 1" in resumed.stderr and resumed.json["figures"] == ["error-minimum"]
    assert [seeds.count(seed) for seed in dict.fromkeys(seeds)] == [1, 2, 1]
    assert not (tmp_path / "a" / "unfinished").exists()
    cli("paper", "--out", tmp_path / "b", "--threads", 2, "--seed", 1, *options)
    for name in ("error-minimum.csv", "error-minimum-simulation.csv", "claims.csv"):
        assert (tmp_path / "a" / name).read_text() == (tmp_path / "b" / name).read_text()


def test_runs_of_another_model_give_status_1(tmp_path, cli, monkeypatch):
    simulate = gillespie.simulate

    def at_random(model, *arguments, **more):
        return simulate(copolymer.stc([[0, 0], [0, 0]], 3), *arguments, **more)

    monkeypatch.setattr(gillespie, "simulate", at_random)
    result = cli("paper", "--out", tmp_path, "--quick", "--figure", "error-minimum", "--seed", 1)
    assert result.returncode == 1 and "0 of 3 simulated intervals" in result.stdout


@pytest.mark.parametrize("limit", ["slow-binding", "slow-polymerisation"])
def test_short_templates_scatter_about_the_curve(limit):
    """A baseline from the short template's own length would put them 0.2 to 0.4 above it."""
    model = copolymer.stc([[10, 0], [0, 2]], limit=limit, dg_pol=0)
    curve = theory.ratios(model, copolymer.Template.random(10**5, seed=1), 0)["visits_ratio"]
    short = copolymer.Template.random(400, seed=1)
    low, high = range_over_templates(with_quiet_ends(model), short, "visits_ratio", 1).values()
    assert low < curve < high
    assert (low + high) / 2 == pytest.approx(curve, abs=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--figure", "velocity"], "Did you mean 'velocities'?"),
        (["--seed", -1], "seed = -1"),
        (["--threads", 0], "threads = 0"),
        (["--published", "nowhere"], "published = nowhere"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, cli, options, message):
    result = cli("paper", "--out", tmp_path / "paper", *options)
    assert result.returncode == 2
    assert message in result.stderr
    assert not (tmp_path / "paper").exists()


def test_the_help_lists_the_figures(cli):
    assert f"of:{','.join(FIGURES)}." in "".join(cli("paper", "--help").stdout.split())


def test_a_failed_point_stops_the_study():
    with pytest.raises(StudyStopped, match=r"1 of 2 points.*dg_pol = 1000"):
        Study(SMALL, 1).run(theory.velocities, product(dg_pol=[0, 1000]), dict, 10)


def test_runs_that_would_overflow_are_marked():
    cases = product(dg_pol=[-4.0, 0.0])
    points = simulation.simulate(
        Study(SMALL, 1), cases, dict, ["velocity"], as_plotted=True, model=NTC
    )
    assert points["outcome"].tolist() == ["overflows", "simulated"]
    figure, axes = drawing.panels(1, 1)
    drawing.overlay(axes[0, 0], points.assign(g=2), "dg_pol", "g", {2: "black"})
    drawing.legend(figure, {}, "", points)
    assert figure.legends[0].get_texts()[-1].get_text() == "no simulation: overflows"


def test_quiet_ends_leave_the_middle_alone():
    model = copolymer.stc([[3, 0], [1, 2]], limit="slow-polymerisation")
    template = copolymer.Template.random(400, seed=1)
    loud, quiet = (analytic.solve(m, template) for m in (model, with_quiet_ends(model)))
    assert quiet.site_time[150:250] == pytest.approx(loud.site_time[150:250])
    assert quiet.site_visits[0] < quiet.site_visits[150:250].max() < loud.site_visits[0]


@pytest.mark.parametrize("shape", [0.01, 0.1, 1.0, 100.0])
def test_intervals_cover_under_heavy_tails(shape):
    samples = np.random.default_rng(1).gamma(shape, size=(2000, 12))
    found = [from_moments(sample, shape, math.sqrt(shape), 6 / shape) for sample in samples]
    assert np.mean([estimate.low <= shape <= estimate.high for estimate in found]) >= 0.95
    assert found[0].high - found[0].simulation <= math.sqrt(20 * shape / 12) * (1 + 1e-12)


def test_the_jackknife_removes_the_bias_of_a_variance():
    values = np.random.default_rng(1).normal(size=15)
    sums = np.column_stack([np.ones(15), values, values**2])
    found = from_jackknife(sums, lambda s: s[2] / s[0] - (s[1] / s[0]) ** 2, 1.0)
    assert found.simulation == pytest.approx(values.var(ddof=1))


@pytest.mark.parametrize(("misses", "agrees"), [(5, True), (20, False)])
def test_too_many_misses_are_a_disagreement(misses, agrees):
    theory = np.where(np.arange(100) < misses, 2.0, 0.0)
    about = {"outcome": "simulated", "leap_window": 1, "length": 10}
    points = pd.DataFrame({"theory": theory, "low": -1, "high": 1, "z": 3 * theory, **about})
    found = coverage_of(points)
    assert (found.covered, found.agrees) == (100 - misses, agrees)
