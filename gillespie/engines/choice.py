"""What an engine is, and the rule that picks one."""

from __future__ import annotations

from typing import Protocol

from copolymer.rates.network import Network, check_table_size
from copolymer.support import values
from copolymer.support.errors import InputError, check_choice
from copolymer.support.limits import MAX_COPY_LETTERS, MAX_LENGTH, MAX_TIP_STATES
from gillespie.engines.direct.engine import Direct
from gillespie.engines.tally import FINISHED, ROW, Block, new_block
from gillespie.engines.walker import LENGTH, STEPS, Record, Walker

ENGINES = ("auto", "direct", "leap")
NO_BUDGET = 2**62
# Steps in one call of a kernel: a few hundredths of a second, so Ctrl-C is answered.
QUOTA = 2**22
# Copies are kept unasked up to this many letters in all.
_COPY_LETTERS_KEPT = 5 * 10**7

# `direct` is affordable at this many events a site, or a run, whichever is more.
_EVENTS_PER_SITE, _EVENTS_PER_RUN = 2000, 10**5
# A window is wide enough at this many coarse steps a site.
_COARSE_STEPS_PER_SITE = 500
_WINDOWS = (1, 4, 16, 64, 256)
_PILOT_SEED, _PILOT_RUNS, _PILOT_SLACK, _PILOT_SITES = 0, 16, 2000, 10**5

_NO_CLOCK = (
    "The leap engine cannot give lengths at fixed times: it draws the total time at each length, "
    'and not when each stay began. Use --engine direct (engine="direct"), which fires every event '
    "and gives a seed other runs, or get the exact course from solve --at."
)


class Engine(Protocol):
    name: str
    network: Network
    window: int | None
    slots: int  # the most runs that it gains from working on at once

    def new_walker(self, slots: int = 1, spare: int = 0) -> Walker:
        """A walker for one thread, with this much further room in each slot."""

    def advance(self, walker: Walker, block: Block, seed: int, budget: int, quota: int) -> None:
        """Work on a block's runs, and pause so that the caller can be stopped.

        Every call for a block has the same walker. A run is abandoned after `budget` steps, and the
        pause comes after about `quota`. With a quota of 0, the next run is only begun.
        """

    def trace(self, walker: Walker, record: Record, most: int) -> int:
        """Record further steps of a run that has begun, and return how many."""


def choose_engine(
    network: Network, name: str, window: int | None = None, needs_clock: bool = False
) -> Engine:
    """An engine for a network. The choice depends on nothing else, so any run can be replayed."""
    check_choice("engine", name, ENGINES)
    check_table_size("The simulator", (network.length + 1) * network.letters**2, MAX_TIP_STATES)
    if window is not None and name == "direct":
        raise InputError(f"leap_window = {window} belongs to the leap engine. Remove one of them.")
    if name != "leap" and window is None:
        direct = Direct(network)
        allowed = max(_EVENTS_PER_SITE, _EVENTS_PER_RUN // (network.length - network.primer))
        if name == "direct" or _is_affordable(direct, allowed):
            return direct
        if needs_clock:  # taking direct unasked would change the runs of a seed, and may take days
            raise InputError(f"This model needs so many events that auto takes leap. {_NO_CLOCK}")
    if needs_clock:
        raise InputError(_NO_CLOCK)
    from gillespie.engines.leap.engine import Leap

    if window is not None:
        return Leap(network, values.whole_number("leap_window", window, 1, MAX_LENGTH + 1))
    for width in _WINDOWS:
        if width <= network.length:
            leap = Leap(network, width)
            if _is_affordable(leap, _COARSE_STEPS_PER_SITE):
                return leap
    return Leap(network, network.length + 1)


def _is_affordable(engine: Engine, steps_per_site: int) -> bool:
    """Whether pilot runs on a fixed seed get along the template in this many steps a site."""
    primer = engine.network.primer
    length = engine.network.length - primer
    runs = min(_PILOT_RUNS, -(-_PILOT_SLACK // length))
    allowance = steps_per_site * length * runs
    walker = engine.new_walker()
    for run in range(runs):
        block = new_block(engine.network, run, 1, keep_copies=False)
        while not block.cursor[ROW]:
            engine.advance(walker, block, _PILOT_SEED, allowance, QUOTA)
            reached = walker.place[LENGTH] - primer
            if walker.place[STEPS] > steps_per_site * (reached + _PILOT_SLACK):
                return False
            if reached > _PILOT_SITES:
                return True
        if block.status[0] != FINISHED:
            return False
        allowance -= int(walker.place[STEPS])
    return True


def budget_or_default(budget: float | None, network: Network) -> int:
    """The steps after which a run is abandoned."""
    if budget is None:
        return max(10**9, 10**4 * network.length)
    return values.whole_number("budget", budget, 1, NO_BUDGET)


def copies_or_default(keep_copies: bool | None, runs: int, network: Network) -> bool:
    """Whether to keep each run's copy."""
    if keep_copies is None:
        return runs * network.length <= _COPY_LETTERS_KEPT
    if keep_copies:
        check_table_size("Keeping the copies", runs * network.length, MAX_COPY_LETTERS)
    return bool(keep_copies)
