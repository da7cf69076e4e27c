"""What the paper's theory is about: the means for each site of a template without end."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analytic.analyses.equilibrium import drive_of, excess_drive
from analytic.endless import sampling, stretches
from analytic.endless.chain import Chain
from analytic.endless.growth import Growth, random_growth, repeated_growth
from analytic.endless.stretches import QUANTITIES
from analytic.moments.dissipation import energy_prices
from copolymer.model import Model, check_is_model
from copolymer.rates.network import Network, build_network
from copolymer.support import values
from copolymer.support.display import Summarised, Summary
from copolymer.support.errors import InputError
from copolymer.support.limits import MAX_SEED
from copolymer.template import Template, as_template

DEFAULT_PRECISION = 1e-3
_TOO_CLOSE = (
    f"The ends of a template are still felt {stretches.LONGEST_MARGIN:,} sites away, so the means "
    "for each site are left open. The drive is too close to equilibrium, or the copy hardly ever "
    "forgets its own letters."
)


@dataclass(frozen=True, repr=False)
class LongLimit(Summarised):
    """The means for each site of an endless copy.

    Each has a standard error, such as `error_se`, which is 0 where the value is exact. A mean is
    `inf` where it is infinite, and NaN where there is none.

    Attributes:
        velocity: Sites for each unit of time. It is 0 if the mean time is infinite.
        error: The chance that the copy is wrong at a site.
        time: The time spent on a site.
        visits: The arrivals at a completed state of one length.
        free_energy: The free energy consumed, in kT.
        exponent: The γ with which the chance that a site takes longer than t falls as t^−γ, or
            None if there is no such tail. For γ ≤ 1 the copy grows as t^γ.
        grows: Whether the drive is above equilibrium.
        growth_drive: The `dg_pol` at which growth starts, or None if the model has no one drive.
        velocity_drive: The `dg_pol` at which the velocity leaves zero, or None likewise.
        sites: How many random sites were solved. It is 0 if none had to be.
        warning: Why the precision was not met, if it was not.
    """

    velocity: float
    velocity_se: float
    error: float
    error_se: float
    time: float
    time_se: float
    visits: float
    visits_se: float
    free_energy: float
    free_energy_se: float
    exponent: float | None
    exponent_se: float | None
    grows: bool
    growth_drive: float | None
    velocity_drive: float | None
    sites: int
    warning: str | None

    def to_dict(self) -> dict[str, Any]:
        """Every field by its name, with None for what is infinite or NaN, as JSON needs."""
        return {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in asdict(self).items()
        }

    def _summary(self) -> Summary:
        rows = [("growth", _how_it_grows(self.grows, self.exponent))]
        for name in ("velocity", *QUANTITIES):
            if not math.isnan(mean := getattr(self, name)):
                rows.append((name.replace("_", " "), _shown(mean, getattr(self, f"{name}_se"))))
        if self.growth_drive is not None:
            rows.append(("growth starts at", f"dg_pol = {self.growth_drive:z.6g}"))
            rows.append(("velocity leaves 0 at", f"dg_pol = {self.velocity_drive:z.6g}"))
        if self.warning:
            rows.append(("warning", self.warning))
        return Summary("The endless copy, for each site", rows)


def solve_long(
    model: Model,
    template: Template | str,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int | None = None,
) -> LongLimit:
    """Solve the model on a template without end.

    Args:
        model: The mechanism and its rates. Its primer and its release make no difference.
        template: One from `Template.random` is drawn on without end, whatever its length. Any
            other is repeated, with the model's site table, and its limit is exact.
        precision: The largest standard error, as a share of the mean. A free energy counts as at
            least 1 kT for this.
        seed: Draws the random sites. By default it is the template's own.
    """
    check_is_model(model)
    template, precision = as_template(template), checked_precision(precision)
    if seed is not None:
        seed = values.whole_number("seed", seed, 0, MAX_SEED)
    network, chain = build_network(model, template), _chain_of(model, template)
    if chain is None:
        return _repeated(model, network.template_codes)
    if model.varies_by_site:
        raise InputError(
            "A site table covers the sites of one sequence, and an endless random template has no "
            "such sites. Remove the table, or give the template as a sequence to repeat."
        )
    if (cycle := chain.cycle()) is not None:
        return _repeated(model, cycle)
    assert template.draw is not None
    return _random(model, chain, precision, template.draw.seed if seed is None else seed)


def checked_precision(precision: float) -> float:
    share = values.shaped("precision", values.finite("precision", precision))
    complaint = "is not a share of the mean. Give more than 0 and less than 1, such as 0.001."
    values.refuse_where("precision", share, (share <= 0) | (share >= 1), complaint)
    return float(share)


def velocity_warning(model: Model, template: Template) -> str | None:
    """What to tell someone who takes this one random template's velocity for the model's."""
    chain = _chain_of(model, template)
    if chain is None or chain.cycle() is not None or model.varies_by_site:
        return None
    growth = random_growth(model, chain)
    if not growth.grows:
        doubt = "an accident of this template's length and seed"
    elif not growth.has_velocity:
        doubt = "an accident of this template's seed"
    elif growth.exponent is not None and growth.exponent <= 2:
        doubt = "swayed by this template's seed, even at great lengths"
    else:
        return None
    endless = _how_it_grows(growth.grows, growth.exponent)
    return f"The velocity is {doubt}. On an endless template, {endless}."


def _chain_of(model: Model, template: Template) -> Chain | None:
    drawn = template.chain(model.template_letters)
    return None if drawn is None else Chain.of(*drawn)


def _repeated(model: Model, codes: np.ndarray) -> LongLimit:
    model, period = stretches.with_plain_ends(model), len(codes)
    source = stretches.repeating(model, codes)
    growth = repeated_growth(model, source, period)
    if not growth.grows:
        return _limit(model, growth, {})
    # Several turns, because the copy's letters may have a longer period than the template's.
    sites = period * (60 if period <= 1000 else 1)
    found = stretches.settled(model, source, sites, growth.reach)
    if found is None:
        return _limit(model, growth, {}, warning=_TOO_CLOSE)
    means = stretches.means_of(found[1], QUANTITIES)
    return _limit(model, growth, {n: (x, 0.0) for n, x in zip(QUANTITIES, means, strict=True)})


def _random(model: Model, chain: Chain, precision: float, seed: int) -> LongLimit:
    model = stretches.with_plain_ends(model)
    growth = random_growth(model, chain)
    if not growth.grows:
        return _limit(model, growth, {})
    known = {} if growth.has_velocity else dict.fromkeys(("time", "visits"), (math.inf, math.nan))
    source = sampling.drawing(chain, seed)
    found = stretches.settled(model, source, sampling.FIRST_SITES, growth.reach)
    if found is None:
        return _limit(model, growth, known, warning=_TOO_CLOSE)
    margins, trial = found
    # Fuel burns for as long as the copy waits.
    if math.isinf(trial.region_free_energy) or (known and _burns_fuel(trial.network)):
        known["free_energy"] = math.inf, math.nan
    elif math.isfinite(excess := excess_drive(model)):
        known["free_energy"] = excess - math.log(len(model.copy_letters)), 0.0
    wanted = tuple(name for name in QUANTITIES if name not in known)
    means, errors, sites, is_precise = sampling.estimate(
        model, chain, source, margins, wanted, precision
    )
    known |= dict(zip(wanted, zip(means, errors, strict=True), strict=True))
    warning = (
        f"A precision of {precision:g} would take more than {sampling.MOST_SITES:,} sites. The "
        f"standard errors are those of {sites:,}, and know nothing of letters too rare to be drawn."
    )
    return _limit(model, growth, known, sites, None if is_precise else warning)


def _burns_fuel(network: Network) -> bool:
    """Whether some cycle is driven by more than rounding error."""
    return bool(np.abs(energy_prices(network, network.rates)[..., :-1]).max() > 1e-9)


def _limit(
    model: Model,
    growth: Growth,
    known: dict[str, tuple[float, float]],
    sites: int = 0,
    warning: str | None = None,
) -> LongLimit:
    fields: dict[str, Any] = {}
    for name in QUANTITIES:
        mean, error = map(float, known.get(name, (math.nan, math.nan)))
        fields |= {name: mean, f"{name}_se": error if math.isfinite(mean) else math.nan}
    time, velocity, velocity_se = fields["time"], 0.0, 0.0
    if growth.has_velocity and time != math.inf:
        velocity, velocity_se = 1 / time, fields["time_se"] / time / time
    growth_drive, velocity_drive = growth.drives(drive_of(model))
    return LongLimit(
        velocity,
        velocity_se,
        **fields,
        exponent=growth.exponent,
        exponent_se=None if growth.exponent is None else growth.exponent_error,
        grows=growth.grows,
        growth_drive=growth_drive,
        velocity_drive=velocity_drive,
        sites=sites,
        warning=warning,
    )


def _how_it_grows(grows: bool, exponent: float | None) -> str:
    if not grows:
        return "the copy does not grow, since the drive is not above equilibrium"
    if exponent is None:
        return "the copy grows steadily"
    if exponent <= 1:
        return f"the velocity is 0, and the copy grows as t^{exponent:.4g}"
    tail = f"the copy grows steadily, and a site's time has the tail t^-{exponent:.4g}"
    return f"{tail}, so it has no variance" if exponent <= 2 else tail


def _shown(mean: float, error: float) -> str:
    if math.isinf(mean):
        return "infinite"
    return f"{mean:z.6g} ± {error:.2g}" if error else f"{mean:z.6g} (exact)"
