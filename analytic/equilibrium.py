"""The free-energy landscape along a template, and the drive that levels it."""

import numpy as np

from analytic.coarse_graining import reduce_network
from analytic.partition import accumulate
from copolymer.model import Model
from copolymer.network import build_network
from copolymer.template import Template
from copolymer.values import Floats


def landscape(model: Model, template: Template | str) -> Floats:
    """The free energy −ln Z_l of the completed states of each length l = 0…L, in kT.

    Z_l sums, over the copies of length l, the product of Φ+ / Φ− along the copy. So the landscape
    starts at 0 and falls where growth is favoured. It is −inf from the first irreversible step on.
    """
    network = build_network(model, template)
    reduced = reduce_network(network)
    held = np.full((2, network.letters), -np.inf)
    held[0, 0] = 0.0
    log_partition = np.zeros(network.length + 1)
    log_ratio = _log_ratio(reduced.grow[0], reduced.shrink[0])
    accumulate(network.kinds[1:-1], log_ratio, held, log_partition[1:])
    return 0.0 - log_partition


def _log_ratio(grow: Floats, shrink: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(grow > 0, np.log(grow) - np.log(shrink), -np.inf)
