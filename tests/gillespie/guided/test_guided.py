"""Guided runs against the brute-force chain, under right and wrong guides."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
import gillespie
from benchmarks.guided import exonuclease, proofreading, released_copies, true_errors, two_routes
from copolymer import InputError, Step, Template, alphabet
from gillespie.guided import job
from tests.petals import random_copier

CHAINS = [{"engine": "direct"}, {"leap_window": 1}, {"leap_window": 2}]
SHORT = Template("GATC")


def guided(model, template=SHORT, guide=None, runs=2000, seed=1, **options):
    tables = analytic.build_guide(guide or model, template)
    return gillespie.simulate_guided(model, template, tables, runs, seed, **options)


def assert_covers(estimate, standard_error, truth):
    assert np.all(np.abs(estimate - truth) <= 4.5 * standard_error + 1e-12 * truth)


@pytest.mark.parametrize("seed", range(40))
def test_with_a_right_guide_each_run_gives_the_exact_chance_of_its_error(seed):
    model, template = random_copier(seed, longest=3)
    truth = true_errors(model, template)
    for chain in CHAINS:
        found = guided(model, template, runs=60, seed=seed, **chain)
        assert found.guide_misfit < 1e-12
        runs = found.runs
        aim = runs["aim_site"] - 1, runs["aim_letter"].cat.codes
        np.testing.assert_allclose(
            runs["weight"] * runs["errors"] * found._aimed[aim], truth[aim], rtol=1e-10
        )
        assert ((found._aimed > 0) == (truth > 0)).all()


def test_with_a_right_guide_a_run_may_fall_back_to_where_its_letters_do_not_matter():
    """Without separation no rate depends on the previous letter, so steering starts late."""
    model, template = copolymer.ntc([[2, 0], [0, 1]], -1.0), Template("12211")
    found = guided(model, template, runs=200, engine="direct")
    runs, truth = found.runs, true_errors(model, template)
    aim = runs["aim_site"] - 1, runs["aim_letter"].cat.codes
    assert found.guide_misfit < 1e-12
    np.testing.assert_allclose(
        runs["weight"] * runs["errors"] * found._aimed[aim], truth[aim], rtol=1e-10
    )


def test_a_guide_that_is_wrong_at_one_site_misfits_there_by_its_share():
    """It gives the wrong letter a chance of 1 in 10, where the model gives 1 in 4."""
    model = copolymer.one_step([[3, 1]], primer=1)
    guide = model.replace(sites={"site": [3], "forward[0][0]": [9]})
    found = guided(model, "11111", guide, runs=200)
    assert (found.guide_misfit, found.guide_misfit_site) == (pytest.approx(1 - 4 / 10), 3)


@pytest.mark.parametrize("seed", range(40, 60))
def test_a_guide_of_random_numbers_costs_only_precision(seed):
    model, template = random_copier(seed, longest=3)
    truth, generator = true_errors(model, template), np.random.default_rng(seed)
    shape = (*truth.shape, truth.shape[1])
    guide = {
        name: generator.random(shape) ** 6 * (generator.random(shape) < 0.8)
        for name in ("kept", "lost", "conditional")
    }
    for chain in CHAINS:
        found = gillespie.simulate_guided(model, template, guide, 3000, seed, **chain)
        error = truth.sum() / (len(template) - model.primer)
        assert_covers(found.error, found.error_se, error)
        assert_covers(found.site_error, found.site_error_se, truth.sum(axis=1))
        assert found.error_se <= 0.03 * error
        assert (found.runs["weight"] * found.runs["errors"]).max() <= 8 / 3 * truth.sum() * 1.0001


@pytest.mark.parametrize("chain", CHAINS)
@pytest.mark.parametrize(
    ("model", "guide"),
    [
        (two_routes(), two_routes(1e-6)),
        (two_routes(), two_routes(0.0)),
        (two_routes(), two_routes(1.0)),
        (two_routes(0.0), two_routes(1.0)),
        (exonuclease(), exonuclease(1e-7)),
        (exonuclease(), exonuclease(0.0)),
        (exonuclease(), proofreading(3.0)),
    ],
)
def test_a_guide_cannot_hide_a_route_or_invent_one(model, guide, chain):
    template = Template("GAT")
    found, truth = guided(model, template, guide, **chain), true_errors(model, template)
    assert_covers(found.error, found.error_se, truth.sum() / 2)
    assert_covers(found.site_error, found.site_error_se, truth.sum(axis=1))
    assert found.error_se < 0.03 * found.error
    assert not found.guide_fits and "misfits" in repr(found)


def test_the_weights_give_the_law_of_copies_that_have_an_error():
    model, template = copolymer.stc([[1, 0], [0.5, 1.5]], 0.5), Template("1221")
    runs = guided(model, template, copolymer.stc([[2, 0], [0, 0]], 2.0), 20_000).runs
    for copy, chance in zip(*released_copies(model, template), strict=True):
        text = alphabet.decode(np.uint8(copy), model.copy_letters)
        weights = runs["weight"].where(runs["copy"] == text, 0.0)
        assert_covers(weights.mean(), weights.sem(), chance * (text != "1221"))


def test_rare_sites_and_substitutions_are_measured_too():
    pairs = 2 * np.eye(2)
    model = copolymer.stc(pairs, 6.0, k_pol=[[1, 1e-8], [1e-14, 1]])
    template = Template("1" + "12" * 5)
    found, theory = guided(model, template, runs=8000), analytic.solve(model, template)
    assert theory.site_error.min() < 1e-12 * theory.site_error.max()
    assert_covers(found.site_error, found.site_error_se, theory.site_error)
    assert (found.site_error_se < 0.1 * theory.site_error).all()
    spectrum = found.spectrum
    assert_covers(
        spectrum["rate"], spectrum["rate_se"], theory.spectrum.query("~right")["rate"].values
    )
    assert (spectrum["rate_se"] < 0.05 * spectrum["rate"]).all()


def test_standard_errors_are_the_spread_between_seeds():
    model, template = copolymer.stc([[1, 0], [0.5, 1.5]], 0.5), Template("122")
    guide = analytic.build_guide(model.replace(dg_backbone=1.0), template)
    each = [gillespie.simulate_guided(model, template, guide, 300, seed) for seed in range(60)]
    spread = np.std([found.site_error for found in each], axis=0, ddof=1)
    np.testing.assert_allclose(np.mean([f.site_error_se for f in each], axis=0), spread, rtol=0.35)
    np.testing.assert_array_equal(
        each[0].sites[["error", "error_se"]].T, [each[0].site_error, each[0].site_error_se]
    )


def test_a_thousand_sites_at_one_in_a_trillion():
    model, template = proofreading(17.2), Template.random(1000, [0.25] * 4, 1, "ACGT")
    found, theory = guided(model, template, runs=3000), analytic.solve(model, template)
    assert theory.error < 1e-12 and found.guide_fits
    assert_covers(found.error, found.error_se, theory.error)
    assert found.error_se < 0.01 * found.error
    runs = found.runs
    assert found.error == pytest.approx(
        (runs["weight"] * runs["errors"]).mean() / 999, rel=1e-12, abs=0
    )
    sites = found.sites
    assert (sites["error"].isna() == (sites["runs"] == 0)).all() and sites["error"].isna().any()


def test_stiff_and_wandering_models_take_the_coarser_chains():
    pairs, template = 9 * np.eye(2), "1221" * 25
    stiff = copolymer.stc(pairs, dg_pol=1.0, limit="slow-binding", k_release=1)
    trapped = copolymer.ntc(pairs, dg_pol=-9.3, limit="slow-binding")
    for model, window in ((stiff, 1), (trapped, 101)):
        found = guided(model, template, runs=500)
        assert (found.engine, found.leap_window, found.guide_fits) == ("leap", window, True)
        assert_covers(found.error, found.error_se, analytic.solve(model, template).error)


def test_one_rare_error_that_stalls_the_copier_is_enough_for_a_coarser_chain():
    stall = np.ones((4, 4, 4, 4))
    stall[0, 1] = 1e-9  # after this mismatch, the next monomer binds and falls off for ages
    pairing = np.where(np.eye(4), 1.0, 1e-6)
    pairing[0, 1] = 1e-10
    steps = [Step("bind", "start", "bound", 1, 1), Step("join", "bound", "end", stall * pairing)]
    model = copolymer.custom(steps, primer=1, k_release=1)
    found = guided(model, "12341234", runs=500)
    assert (found.engine, found.finished) == ("leap", 500)


def test_a_region_takes_only_its_own_sites():
    model, template = copolymer.stc([[1, 0], [0.5, 3]], 0.5, primer=1), Template("122121")
    found, truth = guided(model, template, region="3:4"), true_errors(model, template).sum(axis=1)
    assert found.region == (3, 4) and found.sites["site"].tolist() == [3, 4]
    assert_covers(found.error, found.error_se, truth[2:4].mean())
    assert found.site_error[0] == 0 and np.isnan(found.site_error[[1, 4, 5]]).all()
    runs = found.runs
    assert found.error == pytest.approx((runs["weight"] * runs["region_errors"]).mean() / 2)
    assert (runs["errors"] > runs["region_errors"]).any()


def test_a_model_that_cannot_err_says_so():
    model = copolymer.one_step(np.eye(2), 0.5)
    for guide in (model, copolymer.one_step(np.ones((2, 2)), 0.5)):
        found = guided(model, "1212", guide, runs=50)
        assert (found.error, found.error_se) == (0, 0) and "cannot happen" in repr(found)


def test_a_run_depends_on_the_seed_and_its_number_alone():
    model, guide = exonuclease(), exonuclease(1e-5)
    many = guided(model, guide=guide, runs=300, threads=3).runs
    pd.testing.assert_frame_equal(guided(model, guide=guide, runs=70, threads=1).runs, many[:70])
    assert not guided(model, guide=guide, runs=300, seed=2).runs.equals(many)


def test_dask_gives_the_same_runs():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with distributed.Client(**options, set_as_default=False) as client:
        remote = guided(exonuclease(), runs=8, scheduler=client)
    pd.testing.assert_frame_equal(remote.runs, guided(exonuclease(), runs=8).runs)


def test_a_run_out_of_budget_leaves_no_estimate():
    with pytest.warns(gillespie.UnfinishedWarning, match="budget of 60"):
        found = guided(exonuclease(), budget=60, engine="direct")
    assert found.finished < 2000 and not found.interrupted
    assert np.isnan([found.error, found.error_se, *found.site_error[1:]]).all()
    assert "not known" in repr(found)


@pytest.mark.parametrize("seed", [3, 5, 8])
@pytest.mark.parametrize("options", [{}, {"keep_copies": False, "leap_window": 1}])
def test_a_saved_result_reads_back_whole(tmp_path, seed, options):
    model, template = random_copier(seed)
    region = (len(template), len(template)) if options else None
    found = guided(model, template, runs=40, region=region, **options)
    found.save(tmp_path / "runs.parquet")
    loaded = gillespie.load(tmp_path / "runs.parquet")
    assert repr(loaded) == repr(found) and loaded.error == found.error
    for name in ("runs", "sites", "spectrum"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(found, name), check_exact=True)


def test_the_result_has_no_unweighted_means_and_cannot_be_changed():
    found = guided(exonuclease(), runs=100)
    assert not any(hasattr(found, name) for name in ("time", "visits", "events", "velocity"))
    before, site_error, runs = repr(found), found.site_error, found.runs
    site_error *= 60
    runs.loc[:, "weight"] = 1.0
    assert repr(found) == before and found.site_error.max() < site_error.max()


@pytest.mark.parametrize(
    ("guide", "message"),
    [
        (None, "guide is missing"),
        (exonuclease(), "is not a guide"),
        ({"kept": 1}, "is not a guide"),
        (lambda: analytic.build_guide(exonuclease(), "GATCA"), "has the shape"),
        (lambda: analytic.build_guide(copolymer.stc(np.eye(4), 1.0), "1234"), "same letters"),
        (dict.fromkeys(("kept", "lost", "conditional"), np.full((4, 4, 4), np.nan)), "chances"),
    ],
)
def test_what_is_no_guide_is_refused(guide, message):
    with pytest.raises(InputError, match=message):
        gillespie.simulate_guided(exonuclease(), SHORT, guide() if callable(guide) else guide)


def test_the_stored_file_still_loads_and_its_seed_gives_the_same_runs():
    stored = gillespie.load(Path(__file__).parents[2] / "stored" / "guided.parquet")
    again = guided(stored.model, stored.template, runs=stored.requested, seed=stored.seed)
    runs = (each.runs.drop(columns=["misfit", "misfit_site"]) for each in (again, stored))
    pd.testing.assert_frame_equal(*runs, rtol=1e-12, atol=0)
    assert stored.error == pytest.approx(again.error, rel=1e-12, abs=0) and stored.error > 0


def test_ctrl_c_keeps_the_runs_so_far(monkeypatch):
    advance = job.advance

    def interrupting(course, seeker, batch, *rest):
        if batch.first_run == 10:
            os.kill(os.getpid(), signal.SIGINT)
        return advance(course, seeker, batch, *rest) if batch.first_run < 10 else time.sleep(0.01)

    whole = guided(exonuclease(), runs=10)
    monkeypatch.setattr(job, "advance", interrupting)
    with pytest.warns(gillespie.UnfinishedWarning, match="Interrupted"):
        part = guided(exonuclease(), runs=640, threads=1)
    assert part.interrupted and (part.finished, part.error) == (10, whole.error)
