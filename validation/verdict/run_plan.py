"""How many runs a validation makes, plain and guided, and at what cost.

A plan depends on the theory and the options alone, never on the runs.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

import analytic
from copolymer.rates.network import END_STATE, Network
from copolymer.support import values
from copolymer.support.errors import InputError
from copolymer.support.limits import MAX_RUNS
from gillespie.engines.choice import Engine
from gillespie.guided.aims import EVEN_SHARE
from validation.checks import guided as guided_checks
from validation.checks.alpha_sharing import GUIDED_PRECISION, LEEWAY
from validation.checks.error_parts import IN_PARTS, Parts, error_parts
from validation.checks.inputs import Expected
from validation.verdict import power
from validation.verdict.options import Options
from validation.verdict.power import COARSEST_PRECISION, ON_ERRORS, RARE_ERROR
from validation.verdict.wording import counted

# Unless told otherwise, validation makes as many runs as this many steps allow, within bounds.
_USUAL_STEPS, _USUAL_RUNS, _MOST_USUAL_RUNS = 2e8, (200, 10_000), 10**5
# Past this many steps, runs are no longer added for a tolerance, nor plain ones for a rare error.
_MOST_STEPS, _MOST_ADDED_RUNS = 3e9, 2 * 10**6
# Under a tolerance, each look has this many times the runs of the one before.
_GROWTH, _FEWEST_IN_A_LOOK = 4, 200
# What guided runs aim for when that is no more than the usual work.
_FINE_PRECISION = 0.04
# Plain runs must hold about this many errors to catch a doubling, and four times that for half.
_ERRORS_TO_SEE = 35
_KINDS_AT_ONCE = 64
# For the estimate shown to the user only. Nothing is decided by it.
_SECONDS_PER_STEP = 1e-8


class Plan(NamedTuple):
    """The runs in all at each look. A validation without a tolerance looks once."""

    plain: tuple[int, ...]
    guided: tuple[int, ...]  # empty if there are none
    steps: float  # in one plain run


def make_plan(expected: Expected, options: Options, steps: float) -> Plan:
    """The plan for runs that each cost as much as `steps` events of the direct engine."""
    alpha, runs, max_runs, guided = options.alpha, options.runs, options.max_runs, options.guided
    require, precision = options.required, expected.precision
    usual = int(float(f"{min(max(_USUAL_STEPS / steps, _USUAL_RUNS[0]), _USUAL_RUNS[1]):.2g}"))
    limit = int(float(f"{min(max(_MOST_STEPS / steps, _GROWTH * usual), _MOST_ADDED_RUNS):.2g}"))
    asked = [name for name in IN_PARTS if name in (*require, *(expected.predictions or ()))]
    parts = [error_parts(name, expected) for name in asked if expected.claims(name)]
    if guided is None:
        at_hand = runs or (limit if precision else min(usual, max_runs or usual))
        guided = _needs_guiding(expected, alpha, at_hand, is_chosen=bool(runs or max_runs))
        guided = guided or _hides_rare_parts(expected, parts, runs or min(usual, max_runs or usual))

    def needed(quantity: str, share: float) -> float:
        return _runs_needed(quantity, expected, alpha, share, guided)

    others = [name for name in power.headline(expected) if name != "error"]
    if runs:
        plain: tuple[int, ...] = (runs,)
    elif expected.tolerance:
        plain = _looks(max_runs or limit)
    elif precision:
        planned = others if guided else [*others, "error"]
        count, quantity = max((needed(name, precision), name) for name in planned)
        plain = (_affordable(count, precision, quantity),)
    else:
        conclusive = max(needed(name, COARSEST_PRECISION) for name in others)
        plain = (int(max(usual, conclusive if conclusive <= _MOST_USUAL_RUNS else 0)),)
    return Plan(plain, _guided_runs(expected, parts, alpha, len(plain)) if guided else (), steps)


def _runs_needed(
    quantity: str, expected: Expected, alpha: float, precision: float, is_guided: bool
) -> float:
    mean = power.Mean.of(quantity, expected.without_predictions())
    level = power.least_alpha(quantity, expected, alpha, is_guided)
    return power.runs_needed(mean, level, precision)


def _needs_guiding(expected: Expected, alpha: float, runs: int, is_chosen: bool) -> bool:
    """Whether errors are too rare for these plain runs. Common ones only need more of those."""
    if not any(map(expected.claims, ON_ERRORS)):
        return False
    error = expected.solution.error
    if error == 0:  # a solver may have missed the only route to an error
        return (expected.predictions or {}).get("error", 0) > 0 or _can_err(expected.network)
    chosen = expected.precision or expected.tolerance
    is_common = error >= RARE_ERROR and (chosen or is_chosen)
    target = COARSEST_PRECISION if is_common else chosen or GUIDED_PRECISION
    return _runs_needed("error", expected, alpha, target, is_guided=False) > runs


def _hides_rare_parts(expected: Expected, parts: list[Parts], runs: int) -> bool:
    """Whether plain runs leave rare errors unresolved, though they may resolve the total.

    That total can be the work of a few sites, such as a first one that is not proofread. Of our
    own theory the typical site counts, and every site or substitution that was asked about.
    """
    if expected.predictions is None and expected.claims("site_error"):
        typical = np.median(error_parts("site_error", expected).ours)
        if 0 < typical < min(RARE_ERROR, _ERRORS_TO_SEE / runs / expected.network.region_size):
            return True
    needed = _ERRORS_TO_SEE / (expected.precision or expected.tolerance or GUIDED_PRECISION) ** 2
    return any(
        ((ours + claimed > 0) & (ours < np.minimum(RARE_ERROR, needed / runs / sites))).any()
        for ours, claimed, sites in parts
    )


def _can_err(network: Network) -> bool:
    """Whether the rates open a way across some petal for a wrong letter."""
    for first in range(0, network.kind_count, _KINDS_AT_ONCE):
        kinds = first, first + _KINDS_AT_ONCE
        is_open = network.rates_of(*kinds).max(axis=1)[network.wrong[slice(*kinds)]].T > 0
        reached = np.zeros((len(network.model.states), is_open.shape[1]), dtype=bool)
        reached[: network.first_transitory], reached[END_STATE] = True, False
        for _ in network.model.states:
            for source, target, opens in zip(network.source, network.target, is_open, strict=True):
                reached[target] |= reached[source] & opens
        if reached[END_STATE].any():
            return True
    return False


def _looks(limit: int) -> tuple[int, ...]:
    count = 1 + max(int(math.log(limit / _FEWEST_IN_A_LOOK, _GROWTH)), 0)
    return tuple(limit // _GROWTH**look for look in reversed(range(count)))


def _affordable(runs: float, precision: float, quantity: str) -> int:
    if runs > MAX_RUNS:
        raise InputError(
            f"precision = {100 * precision:g}% would take {runs:.2g} runs for {quantity}, and the "
            f"limit is {MAX_RUNS:,}. Ask for less precision."
        )
    return int(runs)


def _guided_runs(
    expected: Expected, parts: list[Parts], alpha: float, looks: int
) -> tuple[int, ...]:
    level = power.least_alpha("guided error", expected, alpha / looks, is_guided=True)
    steps = guided_checks.steps_per_run(expected.solution)
    precision = expected.precision or expected.tolerance or GUIDED_PRECISION
    runs = guided_checks.runs_needed(level, precision * (1 - LEEWAY))
    if not (expected.precision or expected.tolerance):
        finer = guided_checks.runs_needed(level, _FINE_PRECISION * (1 - LEEWAY))
        runs = finer if finer * steps <= 5 * _USUAL_STEPS else runs
    runs = _affordable(runs, precision, "error")
    most = max(runs, int(min(_MOST_STEPS / steps, _MOST_ADDED_RUNS)))
    if looks == 1:  # with more, the runs grow until every part is decided
        room = most if expected.precision else min(most, int(5 * _USUAL_STEPS / steps))
        wanted = (_runs_for_each(each, level, precision) for each in parts)
        runs = max([runs, *(min(count, room) for count in wanted)])
    return tuple(min(runs * _GROWTH**look, most) for look in range(looks))


def _runs_for_each(parts: Parts, alpha: float, precision: float) -> int:
    """The guided runs of which enough aim at the part that gets the fewest."""
    errors = (parts.ours * parts.sites)[parts.ours > 0]
    if not len(errors):
        return 0
    least = (1 - 2 * EVEN_SHARE) * errors.min() / errors.sum() + EVEN_SHARE / len(errors)
    return int(guided_checks.runs_needed(alpha / len(errors), precision * (1 - LEEWAY)) / least)


def steps_per_run(engine: Engine, solution: analytic.Solution) -> float:
    """Roughly, in events of the direct engine."""
    if engine.name == "direct":
        return solution.events
    network = engine.network
    walk = solution.visits if engine.window == 1 else min(solution.visits, 100 * network.length)
    return walk + 40 * network.length * network.letters * len(network.model.states)


def cost_in_words(plan: Plan, engine: Engine, solution: analytic.Solution, options: Options) -> str:
    """What is about to be simulated, and how long that may take."""
    runs, seed, cores = plan.plain[-1], options.seed, values.threads_or_all(options.threads)
    seconds = sum(plan.plain) * plan.steps / min(cores, runs) * _SECONDS_PER_STEP
    if plan.guided:
        steps = sum(set(plan.guided)) * guided_checks.steps_per_run(solution)
        seconds += steps / cores * _SECONDS_PER_STEP
    span, unit = next(
        (seconds / size, unit)
        for size, unit in ((86400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds"))
        if seconds >= 2 * size or size == 1
    )
    events = runs * solution.events
    cost = f"{events:.2g} events" if events < math.inf else "countless events"
    if engine.name == "leap":
        cost += ", most of them leapt over"
    cost += (
        f", roughly {float(f'{span:.1g}'):g} {unit}" if span >= 1.5 else ", about a second or less"
    )
    added = f", and {plan.guided[0]:,} guided runs for the error" if plan.guided else ""
    start = f"Simulating {counted(plan.plain[0], 'run')} on the {engine.name} engine{added}"
    if len(plan.plain) > 1:
        return f"{start}, seed {seed}. More follow until they can tell, up to {runs:,}: {cost}."
    return f"{start}, seed {seed}. Expected cost: {cost}."
