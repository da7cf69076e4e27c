"""The gain Φ+ / Φ− of each petal: the factor by which it favours the longer copy."""

import numpy as np

from analytic.solver.coarse_graining import ACROSS, GROW, RETURN, SHRINK
from analytic.solver.sections import Tables
from copolymer.support.values import Floats


def log_gains(means: Tables) -> Floats:
    """ln(Φ+ / Φ−) as [..., previous letter, new letter], from the tables of `mean_recipe`.

    It is −inf for a monomer that is never added, and inf for one that is never removed. Where
    growth is slow the backward pass is linear, v_l = (Φ+ / Φ−) · v_{l+1}, driven cycles or not.
    """
    grow, shrink = means.petals[..., GROW::2], means.petals[..., SHRINK]
    with np.errstate(all="ignore"):
        if grow.shape[-1] > 1:
            grow = _product(grow, _stalled_weights(means)[..., np.newaxis, :])
        total = grow.sum(axis=-1)
        return np.where(total > 0, np.log(total) - np.log(shrink), -np.inf)


def _stalled_weights(means: Tables) -> Floats:
    """[..., hub]: the time in each hub for each unit in hub 0, if no monomer that can go stays."""
    petals, tips = means
    grow, returns = petals[..., GROW::2], petals[..., RETURN::2]
    hubs = grow.shape[-1]
    landing = _product(returns, 1 / petals[..., SHRINK, np.newaxis])
    flow = tips.reshape(*petals.shape[:-2], hubs, -1)[..., ACROSS:]
    flow = flow + np.einsum("...bi,...bj->...ij", grow, landing)
    # Each hub in turn is replaced by flows that lead round it. No step subtracts.
    for hub in range(hubs - 1, 0, -1):
        per_exit = 1 / flow[..., hub, :hub].sum(axis=-1, keepdims=True)
        inward = flow[..., :hub, hub] = _product(flow[..., :hub, hub], per_exit)
        flow[..., :hub, :hub] += _product(inward[..., np.newaxis], flow[..., [hub], :hub])
    weights = np.ones(flow.shape[:-1])
    for hub in range(1, hubs):
        weights[..., hub] = _product(weights[..., :hub], flow[..., :hub, hub]).sum(axis=-1)
    return weights


def _product(left: Floats, right: Floats) -> Floats:
    """With 0 × inf = 0, since a way that is never taken adds nothing."""
    return np.where((left > 0) & (right > 0), left * right, 0.0)
