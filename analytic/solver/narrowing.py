"""Leaves out the copy letters that never bind.

Many models let only the right monomer bind. With four letters, a site then has one tip state that
a run can enter, and not sixteen. In the narrowed network, a copy letter is a *slot*: a place in the
list of the letters that can bind opposite its template letter. All results that do not name a copy
letter stay the same.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from analytic.solver.coarse_graining import Wiring
from copolymer.mechanisms.petal import Petal
from copolymer.rates.network import Network
from copolymer.rates.tables import table_of_petals
from copolymer.support.values import Flags, Floats, Integers

# A network with fewer tip states is solved in less time than it takes to narrow it.
_FEW_TIP_STATES = 2000


@dataclass(eq=False)
class _Narrowed(Network):
    slots: Integers  # [template letter, slot]: the copy letter

    @property
    def letters(self) -> int:
        return self.slots.shape[1]

    @cached_property
    def rates(self) -> Floats:
        return self._rates_of(np.arange(self.kind_count))

    def rates_at(self, kinds: Integers) -> Floats:
        return self.rates[kinds] if "rates" in vars(self) else self._rates_of(kinds)

    @cached_property
    def wrong(self) -> Flags:
        right = np.take_along_axis(self.model.description.right, self.slots, axis=1)
        wrong = ~right.take(self.site_kinds.new, axis=0)
        wrong[0] = wrong[-1] = False
        return wrong

    def _rates_of(self, kinds: Integers) -> Floats:
        parts = ((part, self._in_slots(petal)) for part, petal in self.petals(kinds))
        table = table_of_petals(self.model, parts, self.site_kinds, kinds, self.letters)
        return table.transpose(1, 2, 3, 0)

    def _in_slots(self, petal: Petal) -> Petal:
        *rates, forward, backward, release = map(self._table_in_slots, petal.tables)
        return petal._replace(rates=tuple(rates), first=(forward, backward), release=release)

    def _table_in_slots(self, table: Floats) -> Floats:
        """Its last axes are the new pair's letters, and any two before them the previous pair's."""
        if table.ndim >= 2 and table.shape[-1] > 1:
            table = table[..., _rows(table.shape[-2]), self.slots]
        if table.ndim >= 4 and table.shape[-3] > 1:
            table = table[..., _rows(table.shape[-4]), self.slots, :, :]
        return table


def _rows(count: int) -> Integers:
    """A table's rows, to pair with the slots. One row may serve all template letters."""
    return np.arange(count)[:, np.newaxis]


def narrowed(network: Network) -> Network:
    """The network itself, unless every template letter has copy letters that never bind."""
    if network.length * network.letters**2 < _FEW_TIP_STATES:
        return network
    # The memo lasts while the same rates are zero.
    known, slots = network.model.memo.get("open_letters", (None, None))
    if known is not network.site_kinds:
        slots = _slots(network)
        network.model.memo["open_letters"] = network.site_kinds, slots
    if slots.shape[1] == network.letters:
        return network
    parts = {field.name: getattr(network, field.name) for field in fields(Network)}
    under = slots[network.template_codes[: network.primer]]
    in_slots = (under == network.primer_codes[:, np.newaxis]).argmax(axis=1)
    return _Narrowed(**parts | {"primer_codes": in_slots.astype(np.uint8)}, slots=slots)


def _slots(network: Network) -> Integers:
    """Template letters with fewer open letters than the others are filled up with closed ones."""
    is_open = np.zeros(network.model.description.right.shape, dtype=bool)
    is_open[network.template_codes[: network.primer], network.primer_codes] = True
    hubs, steps = Wiring.of(network).hubs, slice(len(network.model.petal.rates))
    ends = zip(network.source[steps].tolist(), network.target[steps].tolist(), strict=True)
    entries = [
        n for n, (source, target) in enumerate(ends) if source in hubs and target not in hubs
    ]

    def open_in(petal: Petal) -> None:
        for table in [petal.rates[n] for n in entries] + [petal.first[0]]:
            is_open[...] |= (table > 0).any(axis=tuple(range(table.ndim - 2)))

    open_in(network.model.petal)
    if not is_open.all(axis=1).any():
        for _, petal in network.petals():
            open_in(petal)
    return np.argsort(~is_open, axis=1, kind="stable")[:, : is_open.sum(axis=1).max()]
