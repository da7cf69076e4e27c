import numpy as np
import pytest

import analytic
import copolymer
from copolymer import InputError
from copolymer.parameters import (
    as_custom,
    changed,
    check_names,
    parameter,
    parameter_names,
    value_of,
)
from copolymer.rates.network import build_network
from tests.petals import random_copier

PAIR = [[2, 0.5], [0, 1]]


def rates(model, template="1221"):
    network = build_network(model, template)
    return network.rates[network.kinds]


@pytest.mark.parametrize("seed", range(25))
def test_scaling_and_shifting_act_at_every_site(seed):
    model, template = random_copier(seed)
    np.testing.assert_allclose(rates(as_custom(model), template), rates(model, template), 1e-13)
    names = parameter_names(model)
    check_names(names, model)
    for name in np.random.default_rng(seed).choice(names, 6):
        is_shifted = parameter(model, name).is_shifted
        change = {f"{name}{'+' if is_shifted else '*'}": 1.5}
        result = changed(model, change)
        assert value_of(result, name) == pytest.approx(
            value_of(model, name) + 1.5 if is_shifted else value_of(model, name) * 1.5
        )
        for site in range(1, len(template) + 1):
            if name.startswith(("concentration", "tail_concentration")):
                continue  # What they do to the bond depends on how each site gives its drive.
            here = model.at_site(site)
            if name in ("dg_pol", "dg_backbone"):
                change = {"dg_backbone+": 1.5}
            # `at_site` writes out a default release if the row sets one of its entries.
            part = np.s_[:] if name.startswith("k_release") else np.s_[:-1]
            got, expected = result.at_site(site), changed(here, change)
            np.testing.assert_allclose(rates(got, template)[part], rates(expected, template)[part])


def test_what_a_limit_sets_can_be_scaled():
    model = copolymer.stc(PAIR, limit="slow-binding", stiffness=3)
    ratio = changed(model, {"k_tail*": 2}).steps[2].forward / model.steps[2].forward
    np.testing.assert_allclose(ratio, 2)
    with pytest.raises(InputError, match="clashes"):
        changed(model, {"k_tail": 2})


def test_a_default_is_scaled_where_it_stands():
    model = copolymer.stc(PAIR, 1)
    expected = np.exp(-np.array(PAIR)) * [[1, 1], [3, 1]]
    np.testing.assert_allclose(changed(model, {"k_release[1][0]*": 3}).release, expected)


def test_one_rate_of_a_built_in_step_changes_alone():
    model = copolymer.stc(PAIR, 1)
    faulty = changed(model, {"steps.polymerise.forward[0][1]*": 2, "first_step.forward*": 3})
    differs = rates(faulty) != rates(model)
    assert np.flatnonzero(differs.any(axis=(0, 1, 2))).tolist() == [2, 6]
    assert faulty.steps[1].forward[0, 0].tolist() == [[1, 2], [1, 1]]


def test_a_shorthand_moves_together_with_what_it_sets():
    model = copolymer.stc([[2, 0], [0, 4]], limit="slow-binding")
    for other in ("k_bind*", "k_pol*", "k_tail*", "concentration[0]*", "dg_backbone+"):
        for shorthand in ("stiffness+", "dg_pol+"):
            together = changed(model, {other: 2, shorthand: 0.5})
            in_turn = changed(changed(model, {shorthand: 0.5}), {other: 2})
            assert analytic.solve(together, "1221").time == analytic.solve(in_turn, "1221").time
