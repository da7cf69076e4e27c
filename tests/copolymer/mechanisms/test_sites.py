import json
import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w

import analytic
import copolymer
from copolymer import InputError, Model, Step
from copolymer.model_file import from_document, to_document
from tests.petals import random_copier

FILE = """
[model]
mechanism = "stc"
dg_pair = [[2, 0], [0, 2]]
dg_backbone = 1
[template]
sequence = "1221"
[sites]
"""


def load(folder, rows):
    (folder / "rates.csv").write_text(rows)
    (folder / "model.toml").write_text(FILE + 'file = "rates.csv"')
    return copolymer.load(folder / "model.toml")[0]


def test_a_cell_replaces_the_models_value_and_a_gap_keeps_it(tmp_path):
    model = load(tmp_path, "site,dg_backbone,k_pol[0][1],k_pol\n4,,3,2\n2,5,,\n")
    assert model.at_site(1) == model.replace(sites=None)
    assert model.at_site(2) == model.replace(sites=None, dg_backbone=5)
    assert model.at_site(4) == model.replace(sites=None, k_pol=[[2, 3], [2, 2]])
    assert (
        model
        == model.replace(sites=model.sites)
        == model.replace(sites=model.sites.set_index("site"))
    )
    assert model != model.replace(sites=model.sites[:1])
    assert model.replace(k_tail=2).sites.equals(model.sites)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("site,k_tial\n1,2\n", r"line 1: the column 'k_tial' .* Did you mean 'k_tail'"),
        ("site,k_pol[2][0]\n1,2\n", r"line 1: .* lies outside k_pol"),
        ("site,primer\n1,2\n", "line 1: the column 'primer'"),
        ("site,k_tail*\n1,2\n", "line 1: .* plainly"),
        ("site,k_tail\n1,2\n5,2\n", "line 3: site = 5 is out of range"),
        ("site,k_tail\n0,2\n", "line 2: site = '?0'? is out of range"),
        ("site,k_tail\n1.5,2\n", "line 2: site = '?1.5'? is out of range"),
        ("site,k_tail\n2,2\n1,1\n2,3\n", "line 4: site = 2 is given twice"),
        ("site,k_tail\n3,-1\n1,-2\n", "line 2: k_tail = -1 is negative"),
        ("site,k_tail\n3,inf\n", "line 2: k_tail"),
        ("site,k_tail\n3,fast\n", "line 2: k_tail"),
        ("site,k_tail\n1,1\n,3\n", "line 3: site"),
        ("site,dg_backbone\n3,900\n", "line 2: dg_backbone = 900 makes a rate overflow"),
        ("site,dg_generic,k_bind\n3,-200,1e90\n", "At site 3, step 'bind'"),
        ("site,stiffness\n3,1\n", "no effect without a limit"),
        ("site,dg_pol,dg_backbone\n3,1,\n", "Give the drive once"),
        ("site,k_tail\n", "no rows"),
        ("site,strand\n1,+\n", "no column but site and 'strand'"),
        ("site\n1\n", "no column but site"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(rows, message, tmp_path):
    with pytest.raises(InputError, match=f"rates.csv.*{message}"):
        load(tmp_path, rows)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rows",
    [
        "Site,K_Tail,K_POL[0][1]\n3,2,4\n",
        "site,k_tail (1/s),k_pol[0][1] [s^-1]\n3,2,4\n",
        "site,k_tail,k_pol[0][1]\n-,1/s,1/s\n3,2,4\n",
        "site (0-based),k_tail,k_pol[0][1]\n2,2,4\n",
    ],
)
def test_headers_are_read_as_in_other_tables(rows, tmp_path):
    expected = {"site": [3], "k_tail": [2], "k_pol[0][1]": [4]}
    assert load(tmp_path, rows).to_dict()["sites"] == expected


def test_a_column_of_remarks_is_named_once_and_not_used(tmp_path, recwarn):
    model = load(tmp_path, "site,strand,k_tail,k_tail_se,note\n3,+,2,0.1,a pause\n")
    assert model.replace(k_bind=2).to_dict()["sites"] == {"site": [3], "k_tail": [2]}
    [warning] = recwarn
    assert "not used: 'strand', 'k_tail_se', 'note'" in str(warning.message)


def test_only_a_slip_of_a_name_is_refused():
    steps = [Step("move", "start", "end", "ATP * K_d", 1)]
    model = copolymer.custom(steps, parameters={"ATP": 1, "K_d": 1})
    with pytest.warns(copolymer.ModelWarning, match="'ntp'"):
        model.replace(sites={"site": [1], "K_d": [2], "ntp": ["U"]})
    for slip in ("APT", "Kd", "move_forward", "steps.mvoe.forward", "steps.x.y", "k_tail", "x[0]"):
        with pytest.raises(InputError, match="is no parameter"):
            model.replace(sites={"site": [1], "ATP": [2], slip: [3]})


def test_columns_may_stand_in_the_model_file():
    model, _ = from_document(tomllib.loads(FILE + 'site = [2, 3]\n"k_pol[0][1]" = [4, ""]'))
    assert [model.at_site(site).steps[1].forward[0, 0, 0, 1] for site in (2, 3)] == [4, 1]
    for bad in ("site = [2, 3]\nk_pol = [4]", 'file = "a"\nsite = [1]', "k_pol = [1]", "site = 1"):
        with pytest.raises(InputError):
            from_document(tomllib.loads(FILE + bad))


def test_a_limit_takes_its_own_parameters_by_site():
    sites = {"site": [2], "stiffness": [3], "dg_pol": [0.5]}
    model = copolymer.stc([[2, 0], [0, 2]], limit="slow-binding", sites=sites)
    assert model.at_site(2).dg_backbone == 3.5
    with pytest.raises(InputError, match="k_pol clashes"):
        model.replace(sites={"site": [2], "k_pol": [3]})


def test_a_shared_step_cannot_know_the_next_letter():
    steps = [Step("move", "start", "post", 1, 1), Step("add", "post", "end", [[1, 2]], 1)]
    model = copolymer.custom(steps, shared_states=["post"])
    assert model.first_step.name == "add"
    with pytest.raises(InputError, match=r"At site 2, step 'move'.* differs by the next copy"):
        model.replace(sites={"site": [2], "steps.move.forward[0][1]": [3]})
    with pytest.raises(InputError, match=r"step 'move'.* differs by the next copy"):
        model.with_values({"steps.move.backward": [[1, 2]]})
    for name, message in (("psot", "Did you mean 'post'"), ("start", "not a transitory")):
        with pytest.raises(InputError, match=message):
            model.replace(shared_states=[name])


@pytest.mark.parametrize("seed", range(15))
def test_a_real_copier_survives_as_data(seed):
    model, template = random_copier(seed)
    document = to_document(model, template)
    as_json = json.loads(json.dumps(document, allow_nan=False))
    for stored in (as_json, tomllib.loads(tomli_w.dumps(document))):
        assert from_document(stored) == (model, template)
    assert pickle.loads(pickle.dumps((model, template))) == (model, template)
    assert hash(Model.from_dict(model.to_dict())) == hash(model)


def test_nothing_that_goes_in_or_comes_out_changes_a_model():
    dg_pair, sites = np.eye(2), pd.DataFrame({"site": [1], "k_tail": [2.0]})
    model = copolymer.stc(dg_pair, 1, sites=sites)
    before = model.to_dict(), model.dg_pair.tolist(), model.right.tolist()
    dg_pair += 1
    for table in (sites, model.sites):
        table.loc[0, "k_tail"] = 5
    for array in (model.dg_pair, model.right):
        array[:] = 0
    model.to_dict()["dg_pair"][0][0] = 7
    for array in (model.release, model.steps[0].backward, model.first_step.forward):
        with pytest.raises(ValueError, match="read-only"):
            array *= 2
    with pytest.raises(AttributeError, match="replace"):
        model.k_tail = 3
    assert (model.to_dict(), model.dg_pair.tolist(), model.right.tolist()) == before


def test_a_column_of_drives_counts_the_concentrations():
    sites = {"site": [2], "dg_pol": [0.5]}
    model = copolymer.stc([[2, 0], [0, 2]], 1, concentration=4, tail_concentration=2, sites=sites)
    backward = [model.at_site(site).steps[1].backward for site in (2, 3)]
    assert np.allclose(backward[0], np.exp(-0.5) * 4 / 2) and np.allclose(backward[1], np.exp(-1))


def test_a_column_of_drives_sets_the_landscape():
    """Each site lowers it by its drive, and by the logarithm of its pairs' Boltzmann factors."""
    sites = {"site": [2, 4], "dg_pol": [0.5, -1]}
    model = copolymer.ntc([[2, 0], [0, 2]], 1, concentration=4, primer=1, sites=sites)
    drives = np.array([0.5, 1 + np.log(4), -1])
    falls = -np.diff(analytic.landscape(model, "1221"))[1:]
    np.testing.assert_allclose(falls, drives + np.log(np.exp(2) + 1), rtol=1e-12)
