"""What the paper's theory is about: the means for each site of a template without end."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analytic.analyses.equilibrium import drive_of, excess_drive
from analytic.endless import sampling, stretches
from analytic.endless.chain import Chain
from analytic.endless.setting import Endless
from analytic.endless.stretches import QUANTITIES
from analytic.moments.dissipation import energy_prices
from copolymer.model import Model
from copolymer.rates.network import Network
from copolymer.support import values
from copolymer.support.display import Summarised, Summary
from copolymer.template import Template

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
    precision: float | str = DEFAULT_PRECISION,
    seed: int | None = None,
) -> LongLimit:
    """Solve the model on a template without end.

    Args:
        model: The mechanism and its rates. Its primer and its release make no difference.
        template: One from `Template.random` is drawn on without end, whatever its length. Any
            other is repeated, with the model's site table, and its limit is exact.
        precision: The largest standard error, as a share of the mean, such as 0.001 or "0.1%". A
            free energy counts as at least 1 kT for this.
        seed: Draws the random sites. By default it is the template's own.
    """
    precision = checked_precision(precision)
    endless = Endless(model, template, seed)
    if not endless.growth.grows:
        return _limit(endless, {})
    if endless.chain is not None:
        return _random(endless, endless.chain, precision)
    if (found := endless.settled(1)) is None:
        return _limit(endless, {}, warning=_TOO_CLOSE)
    means = stretches.means_of(found.solution, QUANTITIES)
    return _limit(endless, {name: (x, 0.0) for name, x in zip(QUANTITIES, means, strict=True)})


def checked_precision(precision: float | str) -> float:
    if isinstance(precision, str):
        with suppress(ValueError):
            precision = float(precision.removesuffix("%")) / (100 if "%" in precision else 1)
    share = values.shaped("precision", values.finite("precision", precision))
    complaint = "is not a share of the mean. Give more than 0 and less than 1, such as 0.001."
    values.refuse_where("precision", share, (share <= 0) | (share >= 1), complaint)
    return float(share)


def velocity_warning(model: Model, template: Template) -> str | None:
    """What to tell someone who takes this one random template's velocity for the model's."""
    if template.draw is None or model.varies_by_site:
        return None
    endless = Endless(model, template)
    if endless.chain is None:
        return None
    growth = endless.growth
    if not growth.grows:
        doubt = "an accident of this template's length and seed"
    elif not growth.has_velocity:
        doubt = "an accident of this template's seed"
    elif growth.exponent is not None and growth.exponent <= 2:
        doubt = "swayed by this template's seed, even at great lengths"
    else:
        return None
    fate = _how_it_grows(growth.grows, growth.exponent)
    return f"The velocity is {doubt}. On an endless template, {fate}."


def _random(endless: Endless, chain: Chain, precision: float) -> LongLimit:
    model, known = endless.model, {}
    if not endless.growth.has_velocity:
        known = dict.fromkeys(("time", "visits"), (math.inf, math.nan))
    if (found := endless.settled(sampling.FIRST_SITES)) is None:
        return _limit(endless, known, warning=_TOO_CLOSE)
    margins, trial = found
    # Fuel burns for as long as the copy waits.
    if known and _burns_fuel(trial.network):
        known["free_energy"] = math.inf, math.nan
    elif math.isfinite(excess := excess_drive(model)):
        known["free_energy"] = excess - math.log(len(model.copy_letters)), 0.0
    wanted = tuple(name for name in QUANTITIES if name not in known)
    means, errors, sites, is_precise = sampling.estimate(endless, chain, margins, wanted, precision)
    known |= dict(zip(wanted, zip(means, errors, strict=True), strict=True))
    warning = (
        f"To draw every letter often and reach a precision of {precision:g} would take more than "
        f"{sampling.MOST_SITES:,} sites. The standard errors are those of {sites:,}."
    )
    return _limit(endless, known, sites, None if is_precise else warning)


def _burns_fuel(network: Network) -> bool:
    """Whether some cycle is driven by more than rounding error."""
    return bool(np.abs(energy_prices(network, network.rates)[..., :-1]).max() > 1e-9)


def _limit(
    endless: Endless,
    known: dict[str, tuple[float, float]],
    sites: int = 0,
    warning: str | None = None,
) -> LongLimit:
    growth = endless.growth
    fields: dict[str, Any] = {}
    for name in QUANTITIES:
        mean, error = map(float, known.get(name, (math.nan, math.nan)))
        fields |= {name: mean, f"{name}_se": error if math.isfinite(mean) else math.nan}
    time, velocity, velocity_se = fields["time"], 0.0, 0.0
    if growth.has_velocity and time != math.inf:
        velocity, velocity_se = 1 / time, fields["time_se"] / time / time
    growth_drive, velocity_drive = growth.drives(drive_of(endless.model))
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
