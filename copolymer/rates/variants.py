"""Writes out the rates of many variants of one model at once."""

from __future__ import annotations

import numpy as np

from copolymer.mechanisms.sites import SiteTable, check_sites, petals_of
from copolymer.rates.network import Network
from copolymer.rates.reachability import check_can_finish
from copolymer.rates.tables import table_of_petals
from copolymer.support.values import Floats


def rates_of_variants(network: Network, columns: dict[str, Floats]) -> Floats:
    """[variant, kind, a, b, reaction]. If any variant is refused, all are."""
    model, kinds = network.model, network.kind_count
    rows = np.arange(len(next(iter(columns.values()))))
    table = SiteTable(rows + 1, columns, "The variants", "row", rows + 1)
    check_sites(table, model.description)
    parts = petals_of(model.description, table, np.tile(rows, kinds))
    rates = table_of_petals(model, parts, network.site_kinds, np.arange(kinds).repeat(len(rows)))
    rates = rates.reshape(len(rates), kinds, len(rows), *rates.shape[2:])
    rates = np.ascontiguousarray(rates.transpose(2, 1, 3, 4, 0))
    for is_open in {pattern.tobytes(): pattern for pattern in rates > 0}.values():
        about = model.petal.layout, model.copy_letters, network.kinds
        check_can_finish(*about, is_open, network.start_tip[1])
    return rates
