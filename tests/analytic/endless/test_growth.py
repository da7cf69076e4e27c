"""The drift and the exponent, against closed forms and sums over every short template."""

import itertools
import math

import numpy as np
import pytest

import analytic
import copolymer
from analytic.endless.chain import Chain
from analytic.endless.growth import random_growth
from benchmarks.endless import EVEN, STICKY, with_neighbours


def growth_on(template, model):
    return random_growth(model, Chain.of(*template.chain("12")))


@pytest.mark.parametrize(("odds", "power"), [(4, 0.5), (1.5, 1), (0.5, 1)])
def test_the_copy_grows_as_the_root_of_kestens_equation_but_at_most_linearly(odds, power):
    """Half of the sites are never undone, so the root solves odds^γ / 2 = 1, if there is one."""
    model = copolymer.one_step(1.0, [[0], [odds]], right=[[True], [False]])
    assert growth_on(EVEN, model).power == pytest.approx(power)


def test_a_copy_below_equilibrium_grows_as_no_power():
    assert growth_on(EVEN, copolymer.one_step(1.0, [[0.5], [4]], right=[[1], [0]])).power == 0


def test_the_drifts_with_neighbours_are_those_of_all_short_templates():
    """No word is exact here. One more site adds the drifts to E[ln Z] and to −ln E[1 / Z]."""
    model, (shares, forward) = with_neighbours(-2), STICKY.chain("12")
    gains = model.forward / model.backward  # [previous template, previous copy, template, copy]
    codes = np.array(list(itertools.product(range(2), repeat=14)))
    chances = shares[codes[:, 0]] * forward[codes[:, :-1], codes[:, 1:]].prod(axis=1)
    by_last_letter, sums = np.ones((len(codes), 2)), []
    for previous, new in itertools.pairwise(codes.T):
        by_last_letter = np.einsum("na,nab->nb", by_last_letter, gains[previous, :, new])
        sums.append(by_last_letter.sum(axis=1))
    *_, shorter, longer = sums
    found = growth_on(STICKY, model)
    assert found.drift == pytest.approx(chances @ np.log(longer / shorter), rel=1e-4)
    mean_drift = math.log((chances @ (1 / shorter)) / (chances @ (1 / longer)))
    assert found.mean_drift == pytest.approx(mean_drift, rel=1e-4)


def test_an_energy_of_the_last_pair_leaves_the_exponent_alone():
    """The next step gives it back, so it cancels from every trap. Its γth power is no double."""
    odds, energy = np.array([0.5, 1.01]), np.array([0.0, 20.0])
    backward = odds * np.exp(energy[:, None] - energy)
    model = copolymer.one_step(1.0, backward.reshape(2, 1, 2, 1), right=[[True], [False]])
    exponent = analytic.solve_long(model, EVEN, precision=0.5).exponent
    # Beside 1.01^γ, the term 0.5^γ is below 10^-20.
    assert exponent == pytest.approx(math.log(2) / math.log(1.01), rel=1e-9)
