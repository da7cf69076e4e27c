"""A model on a template that goes on without end: drawn by its chain, or else repeated."""

import math

import numpy as np

from analytic.endless import stretches
from analytic.endless.chain import Chain
from analytic.endless.growth import random_growth, repeated_growth
from copolymer.model import Model
from copolymer.rates.network import build_network
from copolymer.support import values
from copolymer.support.errors import InputError
from copolymer.support.limits import MAX_SEED
from copolymer.template import Template, as_template

# The copy's letters may have a longer period than a short template's. Most divide this.
_TURNS, _SHORT = 60, 1000


class Endless:
    """`chain` is None for a repeated sequence. `source` gives stretches for `model` to copy."""

    def __init__(self, model: Model, template: Template | str, seed: int | None = None) -> None:
        template = as_template(template)
        codes = build_network(model, template).template_codes
        if seed is not None:
            seed = values.whole_number("seed", seed, 0, MAX_SEED)
        # The ends make no difference to the limit, so they should be felt as little as may be.
        fastest = max(float(rates.max()) for rates in model.petal.rates)
        self.model = model.replace(primer=int(model.right.any(axis=1).all()), k_release=fastest)
        self.chain: Chain | None = None
        if template.draw and (drawn := template.chain(model.template_letters)):
            _refuse_site_table(model)
            chain = Chain.of(*drawn)
            if (cycle := chain.cycle()) is None:
                self.chain, self._unit = chain, 1
                self.generator = np.random.default_rng(template.draw.seed if seed is None else seed)
                self.source = stretches.drawing(chain, self.generator)
                self.growth = random_growth(self.model, chain)
                return
            codes = cycle
        self._unit = len(codes) * (_TURNS if len(codes) <= _SHORT else 1)
        self.source = stretches.repeating(self.model, codes)
        self.growth = repeated_growth(self.model, self.source, len(codes))

    def settled(self, sites: int) -> stretches.Settled | None:
        """At least so many sites, in whole turns of a sequence, with margins that hide the ends."""
        sites = self._unit * math.ceil(sites / self._unit)
        return stretches.settled(self.model, self.source, sites, self.growth.reach)


def _refuse_site_table(model: Model) -> None:
    if model.varies_by_site:
        raise InputError(
            "A site table covers the sites of one sequence, and an endless random template has no "
            "such sites. Remove the table, or give the template as a sequence to repeat."
        )
