from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
import gillespie
from copolymer import alphabet
from tests.petals import random_copier


@pytest.mark.parametrize("seed", range(12))
def test_a_real_copiers_runs_are_stored_whole_and_replay(seed, tmp_path):
    model, template = random_copier(seed)
    region = (model.primer + 1, len(template) - (len(template) > model.primer + 1))
    ensemble = gillespie.simulate(model, template, 30, seed, region=region if seed % 2 else None)
    ensemble.save(tmp_path / "runs.parquet")
    stored = gillespie.load(tmp_path / "runs.parquet")
    assert (stored.model, stored.template, stored.region) == (model, template, ensemble.region)
    assert (stored.error, stored.velocity) == (ensemble.error, ensemble.velocity)
    for table in ("runs", "sites", "tips", "steps", "spectrum"):
        pd.testing.assert_frame_equal(getattr(stored, table), getattr(ensemble, table))
    replayed, row = stored.replay(7), ensemble.runs.loc[7]
    assert (replayed.time, replayed.copy) == (pytest.approx(row["time"]), row["copy"])


@pytest.mark.parametrize("seed", range(12))
def test_error_velocity_and_spectrum_cover_the_region(seed):
    model, template = random_copier(seed, longest=6)
    first = min(model.primer + 2, len(template))
    ensemble = gillespie.simulate(model, template, 200, seed, region=f"{first}:")
    under = template.codes(model.template_letters)[first - 1 :]
    copies = [alphabet.encode(copy, model.copy_letters, "") for copy in ensemble.runs["copy"]]
    copies = np.array(copies)[:, first - 1 :]
    assert ensemble.error == pytest.approx((~model.right[under, copies]).mean())
    assert ensemble.velocity == pytest.approx(1 / ensemble.sites["time"][first - 1 : -1].mean())
    for row in ensemble.spectrum.itertuples():
        sites = copies[:, under == model.template_letters.index(row.template_letter)]
        shares = (sites == model.copy_letters.index(row.copy_letter)).mean(axis=1)
        assert (row.sites, row.rate) == (sites.shape[1], pytest.approx(shares.mean()))
        assert np.nan_to_num(row.rate_se) == pytest.approx(shares.std(ddof=1) / 200**0.5)


def test_every_mean_and_table_is_near_the_theorys(plain):
    ensemble, theory = gillespie.simulate(*plain, 20_000, seed=1), analytic.solve(*plain)
    for name in ("error", "time", "visits", "events", "free_energy"):
        assert getattr(ensemble, name) == pytest.approx(getattr(theory, name), rel=0.03)
    for table, column in (("tips", "visits"), ("steps", "count")):
        found, exact = (getattr(side, table)[column] for side in (ensemble, theory))
        np.testing.assert_allclose(found, exact, rtol=0.15)


def test_what_an_ensemble_hands_out_cannot_change_it(plain):
    ensemble = gillespie.simulate(*plain, 20, seed=1)
    for name in ("runs", "sites", "tips", "steps", "spectrum"):
        table = getattr(ensemble, name)
        before = table.copy()
        table[table.select_dtypes(float).columns] *= 60
        pd.testing.assert_frame_equal(getattr(ensemble, name), before)


def test_a_certain_copy_survives_writing_to_the_ensembles_arrays():
    ensemble = gillespie.simulate(copolymer.one_step(np.eye(2)), "1221", 20, seed=1)
    for array in (ensemble.copies, *ensemble.sums):
        with suppress(ValueError):
            array[:] = 0
    assert set(ensemble.runs["copy"]) == {"1221"}
    assert ensemble.sites["visits"].tolist() == [1] * 5


@pytest.mark.filterwarnings("ignore::gillespie.UnfinishedWarning")
@pytest.mark.parametrize(("budget", "finished"), [(7, 0), (8, 20)])
def test_a_budget_allows_just_so_many_events(budget, finished):
    """Seven additions and the release make eight."""
    model = copolymer.one_step(1.0)
    ensemble = gillespie.simulate(model, "1" * 7, 20, 1, engine="direct", budget=budget)
    assert (ensemble.finished, ensemble.budget) == (finished, budget)


def test_the_summary_claims_no_certainty_that_it_lacks():
    text = repr(gillespie.simulate(copolymer.one_step([[1, 1e-12]]), "111", 20, seed=1))
    assert "no wrong letter was seen" in text
    assert "4 in every run" in text
    assert "± 0\n" not in text
