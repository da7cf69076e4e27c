import inspect
import math
import pickle

import numpy as np
import pytest

import analytic
import copolymer
from copolymer import InputError, Model, Step, Template
from copolymer.mechanisms.built_in import MECHANISMS

PAIR = [[2, 0], [0, 1]]


def rates(model):
    return [np.asarray(table) for step in model.steps for table in (step.forward, step.backward)]


@pytest.mark.parametrize(
    ("make", "limit", "spelt_out"),
    [
        (
            copolymer.stc,
            "slow-binding",
            dict.fromkeys(("k_bind", "k_pol", "k_tail"), math.exp(5))
            | {"concentration": math.exp(-5), "dg_generic": 5, "dg_backbone": 5.3},
        ),
        (
            copolymer.stc,
            "slow-polymerisation",
            {"k_bind": math.exp(5), "k_tail": math.exp(5), "dg_backbone": 0.3},
        ),
        (copolymer.ntc, "slow-binding", {"k_pol": math.exp(5), "dg_backbone": 0.3}),
    ],
)
def test_limits_set_the_papers_rates(make, limit, spelt_out):
    preset = make(PAIR, limit=limit, stiffness=5, dg_pol=0.3)
    np.testing.assert_allclose(rates(preset), rates(make(PAIR, **spelt_out)), rtol=1e-14)


def test_the_drive_counts_concentrations():
    given = {"concentration": 3, "tail_concentration": 2}
    by_backbone = copolymer.stc(PAIR, 1 - math.log(3 / 2), **given)
    np.testing.assert_allclose(rates(copolymer.stc(PAIR, dg_pol=1, **given)), rates(by_backbone))


@pytest.mark.parametrize(
    "model",
    [
        copolymer.stc(np.eye(4), 1, template_letters="ACGT", copy_letters="TGCA"),
        copolymer.ntc([[1, 0, 0.5]], limit="slow-binding"),
        copolymer.proofreading(PAIR, 1, dg_fuel=3, separation=False),
        copolymer.one_step(PAIR, 0.5),
        copolymer.custom([Step("in", "start", "x", PAIR, 1), Step("on", "x", "end", 2)]),
    ],
    ids=lambda model: model.mechanism,
)
def test_a_model_survives_as_data(model):
    for again in (Model.from_dict(model.to_dict()), pickle.loads(pickle.dumps(model))):
        assert again == model
        np.testing.assert_array_equal(rates(again), rates(model))
    assert model.replace(k_release=7) != model
    assert model.steps[0].name in repr(model)


def test_names_are_escaped_for_jupyter():
    model = copolymer.custom([Step("<b>add</b>", "start", "end", 1, 1)])
    assert "&lt;b&gt;add" in model._repr_html_()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dg_pair": [[2, 0], [0]]}, "dg_pair = .* is ragged"),
        ({"dg_pair": [2, 0]}, "is not a matrix"),
        ({"dg_pair": [[2, None], [0, 1]]}, "dg_pair holds None"),
        ({"dg_pair": [[2, "O"], [0, 1]]}, r"dg_pair\[0\]\[1\] = 'O' has an unknown name"),
        ({"dg_pair": [[2, 800], [0, 1]]}, r"dg_pair\[0\]\[1\] = 800 makes a rate overflow"),
        ({"dg_pair": np.eye(65)}, "at most 64"),
        ({"dg_pair": [[-200, 0], [0, 0]], "dg_generic": -200}, "out of range"),
        ({"k_bind": -1}, "k_bind = -1 is negative"),
        ({"k_pol": math.nan}, "k_pol = nan is not finite"),
        ({"k_tail": True}, "k_tail holds True"),
        ({"concentration": [1, 1, 1]}, "concentration = .* has 3 values"),
        ({"copy_letters": "AA"}, "is not an alphabet"),
        ({"template_letters": "ACGT"}, "has 4 letters. Give 2"),
        ({"dg_backbone": None}, "Give the drive once"),
        ({"limit": "slow-binding"}, "dg_backbone = 1 clashes"),
        ({"limit": "slow-bind", "dg_backbone": None}, "Did you mean 'slow-binding'"),
        ({"stiffness": 3}, "no effect without a limit"),
    ],
)
def test_bad_parameters_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        copolymer.stc(**{"dg_pair": PAIR, "dg_backbone": 1} | changes)


def test_a_misspelt_keyword_is_an_error():
    with pytest.raises(TypeError, match="k_tail"):
        copolymer.ntc(PAIR, 1, k_tail=1)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([("a", "start", "x", 1, 1)], "No step touches the state 'end'"),
        ([("a", "start", "end", 1, 1), ("a", "start", "end", 1, 1)], "Two steps are named 'a'"),
        ([("a", "start", "end", 1, 1), ("b", "start", "pit", 1, 0)], "'pit' .* is a dead end"),
        ([("a", "start", "x", 1, 1), ("b", "x", "end", 0, 1)], "from the state 'x'"),
        ([("a", "start", "end", 1, 0)], "never released"),
        ([("a", "start", "end", [1, 2], 1)], "has 1 index"),
        (
            [("a", "start", "end", 1, 1), *((f"s{i}", "start", f"x{i}", 1, 1) for i in range(33))],
            "at most 32",
        ),
    ],
)
def test_a_petal_that_cannot_work_is_refused(steps, message):
    with pytest.raises(InputError, match=message):
        analytic.solve(copolymer.custom([Step(*step) for step in steps]), "111")


def test_an_error_that_can_neither_grow_nor_leave_is_a_dead_end():
    forward = np.ones((2, 2, 2, 2))
    forward[0, 1] = 0
    with pytest.raises(InputError, match="'end' with monomer '2' at position 2 is a dead end"):
        analytic.solve(copolymer.one_step(forward), "2121")
    assert analytic.solve(copolymer.one_step(forward), "2221").error == 0.5


def test_random_templates():
    template = Template.random(20_000, [0.2, 0.8], seed=1)
    assert (
        template == Template.random(20_000, [0.2, 0.8], seed=1) != Template.random(20_000, seed=2)
    )
    assert abs(template.sequence.count("1") - 4000) < 5 * math.sqrt(20_000 * 0.16)
    assert "seed" in Template.random(5).name
    dna = copolymer.stc(np.eye(4), 1, template_letters="ACGT")
    assert set(analytic.solve(dna, Template.random(99, [0.25] * 4, 1)).template.sequence) == set(
        "ACGT"
    )
    for arguments in ((0,), (10**9,), (5, [0.5, 0.6]), (5, [1.5, -0.5])):
        with pytest.raises(InputError):
            Template.random(*arguments)


@pytest.mark.parametrize("slip", ["buond", "Bound", "boud", "bound ", "bouund", "stat"])
def test_a_blind_alley_that_looks_like_a_slip_is_warned_of(slip):
    steps = [Step("a", "start", "bound", 1, 1), Step("b", "bound", "end", 1, 1)]
    with pytest.warns(copolymer.ModelWarning, match=f"{slip!r}. Did you mean '(bound|start)'"):
        copolymer.custom([*steps, Step("c", "start", slip, 1, 1)])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["paused", "unbound", "bound2", "x"])
def test_other_blind_alleys_are_not(name):
    steps = [Step("a", "start", "bound", 1, 1), Step("b", "bound", "end", 1, 1)]
    assert name in copolymer.custom([*steps, Step("c", "start", name, 1, 1)]).states


def test_parameters_are_attributes_with_their_defaults():
    model = copolymer.stc(PAIR, limit="slow-binding", dg_pol=1)
    assert model.dg_pair.tolist() == PAIR
    assert (model.dg_backbone, model.stiffness, model.limit) == (13, 12, "slow-binding")
    assert "k_tail" in dir(model)
    assert not hasattr(copolymer.ntc(PAIR, 1), "k_tail")


@pytest.mark.parametrize("name", MECHANISMS)
def test_a_maker_takes_the_keys_of_its_table(name):
    arguments = inspect.signature(getattr(copolymer, name.replace("-", "_"))).parameters
    assert tuple(arguments) == MECHANISMS[name].keys


@pytest.mark.parametrize("right", [[[True]], [[1, 2], [0, 1]], [True, False], "diagonal", []])
def test_right_is_a_table_of_flags(right):
    with pytest.raises(InputError, match="right"):
        copolymer.stc(PAIR, 1, right=right)
