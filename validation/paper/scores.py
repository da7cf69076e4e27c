"""Scores that add up along a copy, such as its surprisal, and their exact moments."""

import numpy as np

from analytic import Solution
from copolymer.support.values import Floats, Integers
from validation.paper.intervals import Estimate, from_moments

_POWERS = np.arange(5)
_FACTORIALS = np.array([1, 1, 2, 6, 24])


def estimate_score(
    solution: Solution, copies: Integers, weights: Floats, theory: float
) -> Estimate:
    """A copy scores the sum of `weights[site, previous letter, letter]`, `theory` on average.

    At site 0, the previous letter counts as letter 0.
    """
    previous = np.pad(copies[:, :-1], ((0, 0), (1, 0)))
    scores = weights[np.arange(copies.shape[1]), previous, copies].sum(axis=1)
    return from_moments(scores, theory, *score_spread(solution, weights))


def score_spread(solution: Solution, weights: Floats) -> tuple[float, float]:
    """The score's standard deviation and excess kurtosis over released copies."""
    steps = solution.conditional
    letters = steps.shape[1]
    previous = np.vstack([np.eye(letters)[0], solution.site_distribution[:-1]])
    means = np.einsum("la,lab,lab->l", previous, steps, weights)
    # Centred site by site, so that no large moments cancel.
    centred = weights - means[:, np.newaxis, np.newaxis]
    terms = steps[..., np.newaxis] * centred[..., np.newaxis] ** _POWERS / _FACTORIALS
    gain = _POWERS - _POWERS[:, np.newaxis]
    transfers = np.where(gain >= 0, terms[..., gain], 0.0)
    transfers = transfers.swapaxes(2, 3).reshape(len(steps), 5 * letters, -1)
    # The generating function of the score so far, by last letter and power.
    carried = np.eye(5 * letters)[0]
    for transfer in transfers:
        carried = carried @ transfer
    moments = carried.reshape(letters, 5).sum(axis=0) * _FACTORIALS
    return float(np.sqrt(moments[2])), float(moments[4] / moments[2] ** 2 - 3)
