"""A published polymerase and a published ribosome, and the starters that resemble them."""

from pathlib import Path

import pandas as pd
import pytest

import analytic
import copolymer
import validation
from examples import polymerase, ribosome


@pytest.fixture
def kinetics(shared):
    return shared / "kinetics"


def test_the_polymerase_takes_simpols_time(kinetics):
    theory = analytic.solve(*polymerase.polymerase(kinetics))
    assert theory.time == pytest.approx(293.524281, abs=1e-6)
    table = polymerase.velocities(kinetics)
    assert len(table) == 22
    assert list(table["exact_nt_per_s"]) == pytest.approx(list(table["simpol_nt_per_s"]), rel=0.01)


def test_a_very_fast_binding_gives_the_misfit_of_an_instant_one(kinetics):
    model, template = polymerase.polymerase(kinetics)
    best = {"k_cat": 25.732, "K_d": 96.142, "dg_post": -1.887, "dg_barrier": 5.023}
    model = model.replace(k_bind=1e12, barrier_position=3.231, **best)
    rows = pd.read_csv(kinetics / "fits" / "measurements.csv").query("enzyme == 'ecoli'")
    exact = [polymerase.velocity(model, template, r["force_pN"], r) for _, r in rows.iterrows()]
    measured = rows["measured_nt_per_s"]
    assert ((measured - exact) ** 2 / measured).sum() == pytest.approx(2.49826, abs=1e-4)


def test_the_polymerases_model_file_stands_alone():
    model, template = copolymer.load(Path(polymerase.__file__).with_suffix(".toml"))
    validation.assert_agrees(model.replace(force=5), template, runs=2000, seed=1)


@pytest.mark.parametrize("engine", ["direct", "leap"])
def test_simulation_agrees_on_rpob(kinetics, engine):
    validation.assert_agrees(*polymerase.polymerase(kinetics), runs=400, seed=1, engine=engine)


def test_the_polymerase_example_draws_its_plots(kinetics, tmp_path):
    polymerase.main(kinetics, tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {
        "polymerase_force.png",
        "polymerase_pauses.png",
    }


def test_the_ribosome_fits_its_authors_runs(kinetics):
    model = ribosome.ribosome(kinetics)
    theory = ribosome.codons(model)
    assert (len(theory), len(model.states) - 2) == (61, 15)
    assert theory["time"].sum() == pytest.approx(41.559349116, abs=1e-9)
    fits = ribosome.fits(kinetics, theory)
    assert fits["mean times"][0] == pytest.approx(50.1, abs=0.05)
    assert min(p_value for *_, p_value in fits.values()) > 0.001


@pytest.mark.parametrize("engine", ["direct", "leap"])
def test_simulation_agrees_on_a_gene_of_500_codons(kinetics, engine):
    model = ribosome.ribosome(kinetics)
    validation.assert_agrees(model, ribosome.gene(model), runs=400, seed=1, engine=engine)


@pytest.mark.parametrize("mechanism", ["polymerase", "dna-polymerase", "ribosome"])
def test_a_starter_validates_as_written(mechanism, cli, tmp_path):
    path = tmp_path / "model.toml"
    assert cli("init", path, "--mechanism", mechanism).returncode == 0
    assert "ILLUSTRATIVE" in path.read_text("utf-8")
    assert 0 < analytic.solve(*copolymer.load(path)).error < 0.1
    assert cli("validate", path, "--seed", 1, "--json").json["verdict"] == "agree"
