import json
import math
import pickle
import tomllib

import numpy as np
import pytest
import tomli_w

import analytic
import copolymer
from copolymer import InputError, Step
from copolymer.model_file import from_document, plain_document, to_document
from copolymer.parameters import as_custom, changed, in_numbers, parameter, parameter_names
from copolymer.rates.network import build_network

PAIR = [[2, 0.5], [0, 1]]
FILE = """
[parameters]
force = 0
base_forward = 1
k_cat = { value = 25, min = 1, max = 1000 }
k_slow = "k_cat / penalty"
penalty = 50
idle = 3

[model]
mechanism = "custom"
shared_states = ["post"]
primer = 0
k_release = "2 * k_cat"

[[model.steps]]
name = "move"
source = "start"
target = "post"
forward = "base_forward * exp(force * 3.2 / 42.8)"
backward = 0.5

[[model.steps]]
name = "add"
source = "post"
target = "end"
forward = [["k_cat", "k_slow"], [0.25, "k_cat"]]

[template]
sequence = "12212"

[sites]
site = [2, 3, 5]
base_forward = [4, "", 7]
k_cat = ["", 10, 100]
"""


def enzyme():
    return from_document(tomllib.loads(FILE))


def by_hand(force=0.0, k_cat=25.0, base=1.0):
    pull = math.exp(force * 3.2 / 42.8)
    steps = [
        Step("move", "start", "post", base * pull, 0.5),
        Step("add", "post", "end", [[k_cat, k_cat / 50], [0.25, k_cat]]),
    ]
    sites = {
        "site": [2, 3, 5],
        "steps.move.forward": [4 * base * pull, "", 7 * base * pull],
        "steps.add.forward[0][0]": ["", 10, 100],
        "steps.add.forward[1][1]": ["", 10, 100],
        "steps.add.forward[0][1]": ["", 0.2, 2],
        "k_release": ["", 20, 200],
    }
    return copolymer.custom(steps, shared_states=["post"], k_release=2 * k_cat, sites=sites)


def rates(model, template="12212"):
    network = build_network(model, template)
    return network.rates[network.kinds]


def value(formula, **parameters):
    return copolymer.one_step(1, parameters={"x": formula, **parameters}).x


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("-2^2", -4),
        ("2^3**2", 512),
        ("2^-1 * (1 + --3)", 2),
        ("exp(log(9) / 2) + sqrt(16)", 7),
        ("min(3, a, 5) + max(1, lambda)", 6),
        ("1e3 + .5 + 5. + 2E-1", 1005.7),
        ("1.5×10⁻³", 0.0015),
        ("−2 x 10^3 · ΔG", -2000),
        ("+".join("1" * 500), 500),
    ],
)
def test_a_formula_means_what_it_does_on_paper(formula, expected):
    assert value(formula, **{"a": 2, "lambda": 4, "ΔG": 1}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("parameters", "rate", "message"),
    [
        ({"k_cat": 1}, "k_cta", "forward = 'k_cta' has an unknown name 'k_cta'. Did you mean"),
        ({}, [[1, "k"]], r"forward\[0\]\[1\] = 'k' has an unknown name"),
        ({"a": "b", "b": "2 * c", "c": "a"}, 1, "circle: a → b → c → a"),
        ({"a": "a"}, 1, "circle: a → a"),
        ({"k_release": 1}, 1, "k_release clashes"),
        ({"exp": 1}, 1, "exp has another meaning"),
        ({"k cat": 1}, 1, "'k cat' is no name"),
        ({"k": [1, 2]}, 1, "k = .* Give one number"),
        ({"k": True}, 1, "k holds True"),
        ({"k": math.inf}, 1, "k is infinite"),
        ({"k": {"value": 0, "min": 1}}, 1, "k = 0 is below its min"),
        ({"k": {"value": "3^2", "max": 1}}, 1, "k = '3\\^2' = 9 is above its max"),
        ({"k": {"value": 1, "min": 2, "max": 1}}, 1, "Give min ≤ max"),
        ({"k": {"min": 2}}, 1, "lacks 'value'"),
        ({"k": {"value": 1, "mni": 2}}, 1, "unknown key 'mni'"),
        ({"k": "1 / 0"}, 1, "k = '1 / 0' = inf is not finite"),
        ({"k": 1}, "k - 2", "forward = 'k - 2' = -1 is negative"),
        ({}, [[1], ["sqrt(-1)"]], r"forward\[1\]\[0\] = 'sqrt\(-1\)' = nan is not finite"),
        ({}, "9^9^9^9", "is not finite"),
        ({}, "1e200", "out of range"),
        ({}, "1+" * 500 + "1", "1,001 characters"),
        ({}, "(" * 60 + "1" + ")" * 60, "nested"),
        ({}, "-" * 900 + "1", "nested"),
        ({}, "", "it ends"),
        ({}, "(1", "it ends"),
        ({}, "1)", "where an operator"),
        ({"k": 1}, "2k", "where an operator"),
        ({"k": 1}, "k.real", "where an operator"),
        ({}, "1,5", "decimals with a point"),
        ({}, "ln(2)", "unknown function 'ln'"),
        ({}, "__import__('os')", "unknown function"),
        ({}, "exp(1, 2)", "Give it one"),
        ({}, "max(1)", "two or more"),
        *(({}, f"5 {unit}", "[Dd]rop") for unit in ("s^-1", "s⁻¹", "/s", "1/s", "/min", "kT")),
    ],
)
def test_a_bad_formula_is_refused_with_its_place(parameters, rate, message):
    with pytest.raises(InputError, match=message):
        copolymer.one_step(rate, parameters=parameters)


def test_formulas_give_the_rates_at_each_site():
    model, _ = enzyme()
    for changes in ({}, {"force": 7.0}, {"k_cat": 3, "force": -2}):
        expected = rates(by_hand(**changes))
        quick = model.replace(**changes)
        slow = model.replace(parameters=changes)
        assert quick == slow
        for same in (quick, slow, in_numbers(quick), as_custom(quick)):
            np.testing.assert_allclose(rates(same), expected, rtol=1e-14)
    np.testing.assert_allclose(rates(changed(model, {"base_forward*": 3})), rates(by_hand(base=3)))
    np.testing.assert_allclose(
        rates(changed(model, {"steps.move.forward*": 3, "force+": 2})), rates(by_hand(2, base=3))
    )
    assert (model.at_site(3).k_slow, model.at_site(3).base_forward) == (0.2, 1)


def test_a_built_in_mechanism_takes_formulas_anywhere():
    model = copolymer.proofreading(
        [["g", 0], [0, "g / 2"]],
        dg_pol="log(c)",
        dg_fuel="3 * g",
        concentration=["c", "2 * c"],
        parameters={"g": 2, "c": 3},
        sites={"site": [2, 4], "g": [1, ""], "c": ["", 5]},
    )
    for site, g, c in ((1, 2, 3), (2, 1, 3), (4, 2, 5)):
        plain = copolymer.proofreading(
            [[g, 0], [0, g / 2]], dg_pol=math.log(c), dg_fuel=3 * g, concentration=[c, 2 * c]
        )
        for same in (model, in_numbers(model)):
            np.testing.assert_allclose(rates(same)[site], rates(plain)[site], rtol=1e-14)


def test_a_value_that_fails_at_one_site_is_refused_there():
    model, _ = enzyme()
    with pytest.raises(InputError, match="At site 2, k_cat = 2000 is above its max"):
        model.replace(sites={"site": [1, 2], "k_cat": [5, 2000]})
    with pytest.raises(InputError, match=r"At site 3, k_release = '.*' = -5 is negative"):
        model.replace(k_release="k_cat - 15")
    with pytest.raises(InputError, match=r"At site 3, k_release"):
        model.replace(k_release="k_cat - idle").replace(idle=15)


@pytest.mark.parametrize("length", [5, 300])
def test_a_new_value_that_blocks_the_copy_is_noticed(length):
    sites = {"site": range(1, length + 1), "pull": np.linspace(2, 1, length)}
    model = copolymer.one_step(
        "max(0, pull - load)", parameters={"pull": 9, "load": 0}, sites=sites
    )
    template = copolymer.Template("1" * length)
    for load in (0, 0.5):
        assert analytic.solve(model.replace(load=load), template).time == pytest.approx(
            1 + np.sum(1 / (sites["pull"] - load))
        )
    with pytest.raises(InputError, match=f"at position {length}, nothing leads"):
        analytic.solve(model.replace(load=1), template)


def test_replace_keeps_bounds_and_formulas():
    model, _ = enzyme()
    assert model.replace(k_cat=5).to_dict()["parameters"]["k_cat"]["max"] == 1000
    assert model.replace(k_cat=5).parameters["k_slow"] == 0.1
    assert model.replace(k_slow=2).replace(k_cat=5).k_slow == 2
    assert model.replace(penalty="k_cat / 5").k_slow == 5
    assert changed(model, {"k_slow*": 4}).replace(k_cat=5).k_slow == 0.4
    assert changed(model, {"k_cat*": 100}).at_site(5).k_cat == 10_000
    for bad, message in (
        ({"k_cat": 0.5}, "below its min"),
        ({"k_cta": 5}, "Did you mean 'k_cat'"),
        ({"k_cat[0]": 5}, "no table"),
        ({"k_cat*": 5}, "would scale"),
        ({"steps.mvoe.forward": 5}, "Did you mean 'steps.move.forward'"),
        ({"penalty": None}, "unknown name 'penalty'"),
    ):
        with pytest.raises(InputError, match=message):
            model.replace(**bad)


def test_a_parameter_is_known_by_its_use_and_not_by_its_name():
    model = copolymer.ntc(
        [["bond", 0], [0, "log(ratio)"]],
        1,
        k_bind="dg_odd * 10^decades",
        k_pol="speed",
        parameters={"bond": 2, "ratio": 3, "dg_odd": 1, "decades": 1, "speed": "exp(k)", "k": 1},
    )
    shifted = [n for n in parameter_names(model, entries=False) if parameter(model, n).is_shifted]
    assert shifted == ["bond", "decades", "k", "dg_pair", "dg_backbone"]
    model, _ = enzyme()
    assert parameter_names(model)[:5] == ["force", "base_forward", "k_cat", "k_slow", "penalty"]
    assert (parameter(model, "k_cat*").low, parameter(model, "k_cat").high) == (1, 1000)
    assert parameter(model, "k_slow").formula == "k_cat / penalty"


def test_a_colon_stands_for_a_row_or_a_column():
    model = copolymer.stc(PAIR, 1, k_pol=[[1, 2], [3, 4]], parameters={"k": 7})
    for change, expected in (
        ({"k_pol[:][1]": 9}, [[1, 9], [3, 9]]),
        ({"k_pol[1][:]": [5, "k"]}, [[1, 2], [5, 7]]),
        ({"k_pol[:][0]": {"2": 5, "1": 6}}, [[6, 2], [5, 4]]),
        ({"k_pol[0][1]": 8, "k_pol[:][1]": 9}, [[1, 8], [3, 9]]),
        ({"k_pol[:][1]*": 2}, [[1, 4], [3, 8]]),
    ):
        assert changed(model, change).k_pol.tolist() == expected
    by_site = model.replace(sites={"site": [2], "k_pol[:][1]": [9]})
    np.testing.assert_array_equal(rates(by_site)[2], rates(by_site.at_site(2))[2])
    row = copolymer.one_step([[200, 50]], template_letters="AC")
    assert changed(row, {"forward[:][1]": 5}).to_dict()["forward"] == [[200, 5]]
    assert changed(row, {"forward*": 2}).to_dict()["forward"] == [[400, 100]]


def test_formulas_survive_as_data():
    model, template = enzyme()
    document = json.loads(json.dumps(to_document(model, template), allow_nan=False))
    for again in (
        from_document(tomllib.loads(tomli_w.dumps(document)))[0],
        pickle.loads(pickle.dumps(model)),
    ):
        assert again == model != model.replace(force=1)
        np.testing.assert_array_equal(rates(again.replace(force=2)), rates(model.replace(force=2)))


def test_another_simulator_gets_its_users_keys_in_plain_numbers():
    model, template = enzyme()
    model = pickle.loads(pickle.dumps(model.replace(force=3)))
    document = json.loads(json.dumps(plain_document(model, template)))
    table = document["model"]
    assert document["template"] == {"sequence": "12212"}
    assert set(table) == {"mechanism", "shared_states", "primer", "k_release", "steps", "sites"}
    assert table["steps"][1] == {
        "name": "add",
        "source": "post",
        "target": "end",
        "forward": [[25, 0.5], [0.25, 25]],
    }
    np.testing.assert_allclose(rates(from_document(document)[0]), rates(by_hand(3)), rtol=1e-14)


def test_another_simulator_gets_its_users_labels_and_no_defaults():
    table = {"mechanism": "one-step", "template_letters": "AG", "copy_letters": "TC"}
    forward = {"G": {"C": 4, "T": 3}, "A": [1, 2]}
    model = copolymer.Model.from_dict(table | {"forward": forward})
    template = copolymer.Template("AG")
    assert plain_document(model, template)["model"] == table | {"forward": forward}
    other = plain_document(changed(model, {"forward[1][0]": 9, "backward": 2}), template)["model"]
    assert other == table | {"forward": {"G": {"C": 4, "T": 9}, "A": [1, 2]}, "backward": 2}


@pytest.mark.parametrize("make", [copolymer.stc, copolymer.ntc])
@pytest.mark.parametrize("drive", [{"dg_backbone": 1}, {"limit": "slow-binding"}])
def test_the_drive_at_equilibrium_can_be_set_with_unequal_concentrations(make, drive):
    model = make(PAIR, concentration=[1, 3], **drive)
    level = model.replace(dg_pol=analytic.equilibrium_drive(model, "122"))
    heights = analytic.landscape(level, "122" * 3)
    assert heights[8] - heights[5] == pytest.approx(0, abs=1e-9)


def test_slow_binding_takes_concentrations_as_its_rates_of_binding():
    sites = {"site": [2], "concentration[0]": [5]}
    model = copolymer.stc(PAIR, limit="slow-binding", dg_pol=1, concentration=[1, 3], sites=sites)
    np.testing.assert_allclose(model.steps[0].forward[0, 0, 0], [1, 3])
    assert model.dg_backbone == pytest.approx(13 - math.log(2))
    plain = copolymer.stc(PAIR, limit="slow-binding", dg_pol=1, concentration=[5, 3])
    np.testing.assert_allclose(rates(model)[2], rates(plain)[2], rtol=1e-13)
    np.testing.assert_allclose(rates(changed(model, {"k_tail*": 1})), rates(model), rtol=1e-13)
