"""A network whose runs end when they first reach a given length."""

from dataclasses import fields
from typing import Any

import numpy as np

from copolymer.rates.network import END_STATE, Network
from copolymer.support.values import Floats, Integers


class _Shortened(Network):
    """Its `rates` are given, and do not follow from the model."""

    @property
    def letters(self) -> int:
        return self.rates.shape[1]

    def rates_at(self, kinds: Integers) -> Floats:
        return self.rates[kinds]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


def shortened(network: Network, length: int) -> Network:
    """The copy of this length, past the primer, takes the place of the released one."""
    kinds, rows = np.unique(network.kinds[:length].astype(np.intp), return_inverse=True)
    last = network.kinds[length : length + 1].astype(np.intp)
    chosen, old = np.concatenate([kinds, last]), network.site_kinds
    site_kinds = old._replace(
        of_length=np.append(rows, len(kinds)).astype(np.uint32),
        previous=old.previous[chosen],
        new=old.new[chosen],
        row=old.row[chosen],
    )
    parts = {field.name: getattr(network, field.name) for field in fields(Network)}
    parts |= {"template_codes": network.template_codes[: length - 1], "site_kinds": site_kinds}
    short = _Shortened(**parts)
    short.rates = np.concatenate([network.rates_at(kinds), network.rates_at(last)])
    short.rates[-1, ..., network.source == END_STATE] = 0.0
    short.wrong = network.wrong[chosen]
    return short
