"""Lays out the tables of a guided job, on the finest chain that is affordable."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from copolymer.rates.network import END_STATE, START_STATE, Network
from copolymer.support import values
from copolymer.support.errors import InputError, check_choice
from copolymer.support.limits import MAX_LENGTH
from copolymer.support.values import Floats
from gillespie.engines.choice import ENGINES, NO_BUDGET
from gillespie.guided.aims import error_chances
from gillespie.guided.chain import Chain, build_chain
from gillespie.guided.seeker import ROW, SITE, Course, new_batch, new_jumps, new_seeker
from gillespie.guided.steering import FALLBACK, Steering, build_steering
from gillespie.guided.walk import advance

# Jumps in one call of the kernel: a few hundredths of a second, so Ctrl-C is answered.
QUOTA = 2**18
_PILOT_SEED, _PILOT_RUNS, _PILOT_SITES = 0, (2, 64), 20_000

# From the chance of each error [site, letter], the share of runs that aim at it.
Aiming = Callable[[Network, Floats], Floats]


class Allowance(NamedTuple):
    """The jumps that a run may make, on average, for its chain to count as affordable."""

    per_run: int
    per_site: int


class Plan(NamedTuple):
    """A course, and the engine that it stands for."""

    course: Course
    chances: Floats  # [site from 0, letter]: of each error, by the fallback
    engine: str
    window: int | None


def plan_course(
    network: Network,
    guide: Mapping[str, ArrayLike] | None,
    aiming: Aiming,
    engine: str,
    window: int | None,
    allowances: tuple[Allowance, Allowance],
    pilot_aiming: Aiming | None = None,
) -> Plan:
    """Its engine depends on the model, the template and the aims, and not on the guide.

    The allowances are for the fine chain and for the coarse one.
    """
    check_choice("engine", engine, ENGINES)
    if window is not None:
        window = values.whole_number("leap_window", window, 1, MAX_LENGTH + 1)
        if engine == "direct":
            raise InputError(
                f"leap_window = {window} belongs to the leap engine. Remove one of them."
            )

    def plan(
        chain: Chain, steering: Steering, name: str, width: int | None, aiming: Aiming = aiming
    ) -> Plan:
        chances = error_chances(network, steering.distribution)
        aims = np.stack([aiming(network, part) for part in chances])
        for source in range(2):
            if not aims[source].any():  # it knows of no error
                aims[source] = aims[1 - source]
        wrong = network.wrong[network.kinds[1:-1]]
        primer = np.array(network.primer_codes, dtype=np.uint8)
        course = Course(chain, steering, aims, aims.cumsum(), wrong, primer, network.region)
        return Plan(course, chances[FALLBACK], name, width)

    def steered(chain: Chain, name: str, width: int | None, most: Allowance | None) -> Plan | None:
        if most is not None:
            pilot = plan(
                chain, build_steering(network, chain, None), name, width, pilot_aiming or aiming
            )
            if not _is_affordable(pilot.course, most):
                return None
        return plan(chain, build_steering(network, chain, guide), name, width)

    ports = network.first_transitory
    sites, fine_allowance = network.length - network.primer, allowances[0]
    is_too_long = sites > fine_allowance.per_run + fine_allowance.per_site * sites
    if window is None and (engine == "direct" or (engine == "auto" and not is_too_long)):
        fine = build_chain(network.kinds, network.rates, network.source, network.target, ports)
        if found := steered(fine, "direct", None, fine_allowance if engine == "auto" else None):
            return found
    from gillespie.engines.leap.coarse import coarse_chain

    coarse = build_chain(network.kinds, *coarse_chain(network), ports)
    if window in (None, 1) and (
        found := steered(coarse, "leap", 1, None if window else allowances[1])
    ):
        return found
    return plan(*_net_path(build_steering(network, coarse, guide)), "leap", network.length + 1)


def _net_path(steering: Steering) -> tuple[Chain, Steering]:
    """The chain that adds each letter of the released copy once, and its steering."""
    rates = steering.conditional[FALLBACK, ..., np.newaxis]
    ends = np.array([START_STATE]), np.array([END_STATE])
    steering.kept[:], steering.lost[:] = 1.0, 0.0
    return build_chain(np.arange(len(rates)), rates, *ends, 2), steering._replace(
        back=steering.back[..., :0].copy(), onward=steering.onward[..., :0, :].copy()
    )


def _is_affordable(course: Course, allowance: Allowance) -> bool:
    """Whether pilot runs on a fixed seed get along the template within the allowance."""
    length, first = len(course.wrong), len(course.primer)
    batch = new_batch(0, int(np.clip(_PILOT_SITES // length, *_PILOT_RUNS)))
    seeker, jumps, made = new_seeker(course), new_jumps(0), 0
    while batch.cursor[ROW] < len(batch.status):
        made += advance(course, seeker, batch, jumps, np.uint64(_PILOT_SEED), NO_BUDGET, 2**15)
        runs = batch.cursor[ROW]
        passed = runs * (length - first)
        if runs < len(batch.status):
            passed += seeker.place[SITE] - first
        if made > allowance.per_run * len(batch.status) + allowance.per_site * passed:
            return False
        if passed > 5 * _PILOT_SITES:
            break
    return True
