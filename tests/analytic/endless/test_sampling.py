"""How many random sites are drawn, with what weights, and the standard errors that they give."""

import math

import numpy as np
import pytest

import analytic
import copolymer
from analytic.endless import sampling
from analytic.endless.setting import Endless
from benchmarks.endless import STICKY, drive_for, ntc_in_one_step
from copolymer import Template


def test_an_exact_mean_draws_its_rarest_letter_200_times_and_not_many_more():
    shares, rates = np.array([0.4, 0.3, 0.2, 0.0995, 0.0005]), np.array([1, 2, 3, 4, 0.01])
    model = copolymer.one_step(rates[:, None], right=np.ones((5, 1), bool))
    found = analytic.solve_long(model, Template.random(9, shares, seed=1))
    assert found.time == pytest.approx(shares @ (1 / rates), rel=1e-10)
    assert 200 <= found.sites * shares.min() < 300


def test_with_few_letters_the_same_holds_for_the_rarest_run_of_three():
    model = copolymer.one_step([[1], [0.01]], right=[[True], [False]])
    found = analytic.solve_long(model, Template.random(9, [0.9, 0.1], seed=1))
    assert found.time == pytest.approx(0.9 + 0.1 / 0.01, rel=1e-10)
    assert 200 <= found.sites * 0.1**3 < 300


def test_weighted_stretches_have_the_law_of_the_template():
    endless = Endless(ntc_in_one_step(drive_for(1.5, ntc_in_one_step, STICKY)), STICKY)
    draw = sampling._weighted_source(endless, endless.chain)
    stretches, weights = zip(*(draw(40) for _ in range(1000)), strict=True)
    weights, seconds = np.array(weights), np.array([each.codes.mean() for each in stretches])
    assert weights.std() > 0  # so traps were planted
    for sample, mean in (weights, 1), (weights * seconds, 0.4):
        assert abs(sample.mean() - mean) < 4 * sample.std() / math.sqrt(len(sample))


def test_standard_errors_are_those_of_refitting_without_each_batch():
    generator = np.random.default_rng(1)
    controls = generator.normal(size=(30, 3)) * [1, 1e3, 1e-3]
    values = 5 + controls @ generator.normal(size=(3, 2)) + generator.normal(size=(30, 2))
    design = np.column_stack([np.ones(30), controls])
    whole = np.linalg.lstsq(design, values)[0][0]
    without = [
        np.linalg.lstsq(design[kept], values[kept])[0][0] for kept in ~np.eye(30, dtype=bool)
    ]
    means, errors = sampling._intercepts(values, controls)
    assert means == pytest.approx(whole, rel=1e-9)
    assert errors == pytest.approx(np.linalg.norm(without - whole, axis=0), rel=1e-7)
