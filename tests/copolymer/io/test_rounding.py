"""The step to which a column was rounded is found, whatever was done to it afterwards."""

import numpy as np
import pytest

from copolymer.io.rounding import Rounding


def digits(values, count):
    return np.array([float(f"{value:.{count}g}") for value in values])


ROUNDINGS = {
    "decimals": lambda x: x.round(2),
    "whole numbers": np.round,
    "digits": lambda x: digits(x, 4),
    "single precision": lambda x: x.astype(np.float32).astype(float),
}


@pytest.mark.parametrize("count", [300, 5000])
@pytest.mark.parametrize("factor", [1, 60, 1 / 60, 1 / 37.2, 1e-3])
@pytest.mark.parametrize("name", ROUNDINGS)
def test_the_step_covers_the_rounding_and_little_more(name, factor, count):
    exact = np.random.default_rng(count).gamma(3, size=count)
    values = ROUNDINGS[name](exact) * factor
    shares = np.abs(values - exact * factor) / Rounding.of(values).steps(values)
    assert 0.1 < shares.max() < 0.501


def test_two_roundings_add_up():
    exact = np.random.default_rng(1).gamma(3, size=1000)
    values = digits(exact.round(3) / 60, 6)
    assert Rounding.of(values).steps(values) == pytest.approx(0.001 / 60, rel=0.1)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 10, 1000])
def test_no_lattice_is_seen_in_unrounded_values(count):
    for seed in range(20):
        values = np.random.default_rng(seed).gamma(3, size=count)
        assert (Rounding.of(values).steps(values) <= 1e-7 * values).all() or count < 3
