import math

import numpy as np
import pytest

from validation.fitting.least_squares import crossing, descend, minimise

TIMES = np.linspace(0, 3, 7)


def decay(point):
    return np.exp(point[0] - point[1] * TIMES) - 2 * np.exp(-0.7 * TIMES)


def test_the_minimum_is_found_and_a_bound_is_reported():
    free = minimise(decay, [0, 0.1])
    assert free.point == pytest.approx([math.log(2), 0.7]) and free.misfit < 1e-18
    assert free.converged and not free.at_bound.any() and free.slopes.shape == (7, 2)
    held = minimise(decay, [0, 0.1], ([-5, 0], [5, 0.5]))
    assert held.point[1] == pytest.approx(0.5) and held.at_bound.tolist() == [False, True]
    assert not minimise(decay, [0, 0.1], most_steps=2).converged


def test_a_point_without_an_answer_is_backed_away_from():
    found = minimise(lambda x: np.where(x < 0.8, np.exp(3 * x) - 8, np.inf), [0.0])
    assert found.point == pytest.approx([math.log(2)])


@pytest.mark.parametrize("guess", [1e-3, 2.0, 30.0])
def test_crossings(guess):
    assert crossing(lambda reach: 0.2 + reach**2 / 5, guess, 40) == pytest.approx(2, rel=1e-5)
    assert crossing(lambda reach: 0.9 * math.tanh(reach), guess, 40) == math.inf
    assert crossing(lambda reach: 0 if reach < 3 else math.inf, guess, 40) == pytest.approx(3)


def test_a_descent_keeps_to_its_first_stride_and_leaves_its_arrays_alone():
    tried = {}

    def residuals(x):
        return tried.setdefault(x, np.array([x - 10, x - 12]))

    assert descend(residuals, lambda: np.ones(2), 1.0, 2.0, 20) == pytest.approx(11)
    assert list(tried)[1] == pytest.approx(3, abs=0.2)  # MINPACK allows a tenth more or less
    assert all(found.tolist() == [x - 10, x - 12] for x, found in tried.items())
