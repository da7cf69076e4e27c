"""Sweeps that scale and shift, and sweeps of site tables, primers, codons and regions."""

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
import gillespie
from copolymer import InputError, Step, Template
from tests.petals import random_copier
from validation.sweeps import sweep

GENE, CODONS = "AAAAACAACAAAAAC", ["AAA", "AAC"]


def copier(unbinding=1.0, moves=(0.5, 4.0), sites=(3, 5)):
    table = np.array([[0.1, 1], [2, 0.2]])
    steps = [
        Step("move", "start", "post", 1, 1),
        Step("bind", "post", "bound", 1, unbinding * table),
        Step("join", "bound", "end", 1, 0.1),
    ]
    rows = pd.DataFrame({"site": sites, "steps.move.forward": moves})
    letters = {"template_letters": CODONS, "copy_letters": ["lys", "asn"]}
    return copolymer.custom(steps, shared_states=["post"], primer=1, sites=rows, **letters)


def assert_solves(row, model, template, region=None):
    exact = analytic.solve(model, template, region=region)
    for name in ("error", "time", "velocity"):
        assert row[name] == pytest.approx(getattr(exact, name), rel=1e-12), row["message"]


def test_scaling_keeps_a_tables_shape_and_reaches_the_site_table():
    table = sweep(copier(), GENE, [{"steps.bind.backward*": 3}, {"steps.move.forward*": 1}])
    assert_solves(table.iloc[0], copier(unbinding=3), GENE)
    assert_solves(table.iloc[1], copier(), GENE)


def test_the_command_shifts_and_scales(cli, plain_file):
    options = "--vary", "dg_pair[1][0]+=0.5", "--vary", "k_pol*=2,3", "--region", "2:", "--json"
    model, template = copolymer.load(plain_file)
    moved = model.replace(dg_pair=model.dg_pair + np.array([[0, 0], [0.5, 0]]), k_pol=3)
    assert_solves(cli("sweep", plain_file, *options).json["rows"][1], moved, template, "2:")


def test_setting_what_the_site_table_overrides_is_pointed_out():
    with pytest.warns(UserWarning, match=r"steps.move.forward\* to scale"):
        sweep(copier(), GENE, {"steps.move.forward": [2]})


def test_length_counts_codons_and_cuts_the_site_table():
    table = sweep(copier(), GENE, {"length": [4, 2]}, region="2:")
    assert_solves(table.iloc[0], copier(moves=[0.5], sites=[3]), GENE[:12], (2, 4))
    assert_solves(table.iloc[1], copier().replace(sites=None), GENE[:6], (2, 2))
    drawn = sweep(copier(), GENE, {"composition[1]": [1], "primer": [2]}).iloc[0]
    assert_solves(drawn, copier().replace(primer=2), "AAC" * 5)


def test_a_simulated_region_has_its_own_standard_errors():
    row = sweep(copier(), GENE, [{}], "simulate", runs=400, seed=1, region=(3, 4)).iloc[0]
    runs = gillespie.simulate(copier(), GENE, 400, row["seed"], region=(3, 4)).runs
    assert row["error_se"] == pytest.approx(runs["region_errors"].sem() / 2)
    time = runs["region_time"]
    assert row["velocity_se"] == pytest.approx(2 * time.sem() / time.mean() ** 2)


def test_the_journal_and_the_table_carry_the_site_table(tmp_path):
    out, grid = tmp_path / "table.parquet", {"steps.join.forward": [1, 2]}
    model = copier(moves=(0.5, np.nan))
    sweep(model, GENE, grid, out=out)
    assert sweep(model, Template(GENE), grid, out=out).attrs["resumed"] == 2
    assert copolymer.Model.from_dict(pd.read_parquet(out).attrs["model"]) == model
    with pytest.raises(InputError, match=r"model sites steps\.move\.forward was"):
        sweep(copier(), GENE, grid, out=out)


@pytest.mark.parametrize("seed", range(4))
def test_random_copiers_solve_and_resume(tmp_path, seed):
    model, template = random_copier(seed)
    for resumed in (0, 1):
        table = sweep(model, template, {"k_release*": [2]}, out=tmp_path / "table.csv")
        assert table.attrs["resumed"] == resumed
    exact = copolymer.parameters.changed(model, {"k_release*": 2})
    assert_solves(table.iloc[0], exact, template)


def test_labelled_values_are_read_by_their_labels():
    model = copolymer.stc([[0, 0], [0, 0]], 1, template_letters="AG", copy_letters="TC")
    pairs = pd.DataFrame([[1, 0.5], [0, 2]], index=["G", "A"], columns=["C", "T"])
    point = {"dg_pair": pairs, "concentration": {"C": 3, "T": 1}, "k_pol[1]": {"C": 5, "T": 4}}
    same = model.replace(dg_pair=[[2, 0], [0.5, 1]], concentration=[1, 3], k_pol=[[1, 1], [4, 5]])
    assert_solves(sweep(model, "AGGA", [point]).iloc[0], same, "AGGA")
    listed = sweep(model, "AGGA", pd.DataFrame({"k_pol": [1.5, 2], "length": [2, 3]}))
    assert_solves(listed.iloc[1], model.replace(k_pol=2), "AGG")


def test_a_grid_of_site_tables():
    tables = [{"site": [3], "steps.move.forward": [rate], "note": ["a"]} for rate in (0.5, 4.0)]
    with pytest.warns(copolymer.ModelWarning, match="note"):
        table = sweep(copier(), GENE[:12], {"sites": tables})
    exact = [analytic.solve(copier(moves=[rate], sites=[3]), GENE[:12]).time for rate in (0.5, 4.0)]
    assert table["time"].tolist() == pytest.approx(exact)
