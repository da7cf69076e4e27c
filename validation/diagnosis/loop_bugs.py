"""Bugs in the loop of Gillespie's direct method: in the choice, in the wait, or in a stale cache.

What such a bug does depends on how the program is written, so each comes in several readings.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial

from analytic import Solution
from copolymer.rates.network import Network
from validation.diagnosis.small_chain import (
    Chain,
    ChainSolution,
    Copy,
    Loop,
    Move,
    Outcome,
    State,
    count_states,
)
from validation.diagnosis.variants import Change, Variant

_MOST_STATES = 600
_WORK_OF_A_STATE = 15
WRONG_SUM = "a wrong cumulative sum in the choice of reaction"
STALE = "propensities that are stale after an event"
MEAN_WAITS = "waits that always equal their mean"
_ONE_DRAW = (0.9999 / math.e, 1.0001 / math.e)  # for which −ln u is 1

Rates = list[float]


def has_small_chain(network: Network) -> bool:
    return count_states(network) <= _MOST_STATES


def loop_bugs(solution: Solution) -> Iterator[Change]:
    """There are none if the template has too many sites for its whole chain to be solved."""
    if not has_small_chain(solution.network):
        return
    chain, states = Chain(solution.network), count_states(solution.network)

    def variant(loop: Loop, _: float) -> Variant:
        return Variant(solution.model, solution.template, solver=lambda: ChainSolution(chain, loop))

    for name, detail, loop in (*_wrong_waits(chain), *_wrong_choices(), *_stale_caches(chain)):
        work = _WORK_OF_A_STATE * states * (3 if name == STALE else 1)
        yield Change(name, None, partial(variant, loop), 1.0, detail=detail, extra_work=work)


def _wrong_waits(chain: Chain) -> Iterator[tuple[str, str, Loop]]:
    def loop(mean: Callable[[Move, float], float], draws: tuple[float, float] = (0, 1)) -> Loop:
        def turn(state: State, moves: list[Move], memory: None) -> Iterator[Outcome]:
            total = sum(move.rate for move in moves)
            for move in moves:
                yield Outcome(move.rate / total, mean(move, total), move.target, None, draws)

        return turn

    def before_release(move: Move, total: float) -> float:
        return 0.0 if chain.is_released(move.target) else 1 / total

    def after_the_event(
        state: State, moves: list[Move], has_begun: bool | None
    ) -> Iterator[Outcome]:
        total = sum(move.rate for move in moves)
        for move in moves:
            yield Outcome(move.rate / total, 1 / total if has_begun else 0.0, move.target, True)

    yield "waits drawn after the event, so that the first is lost", "", after_the_event
    yield "waits drawn with the total rate as their mean", "", loop(lambda _, total: total)
    yield "waits drawn from the chosen reaction's rate", "", loop(lambda move, _: 1 / move.rate)
    yield MEAN_WAITS, "", loop(lambda _, total: 1 / total, _ONE_DRAW)
    yield "the wait before the release left out", "", loop(before_release)
    for order, is_flipped in itertools.product(_ORDERS, (False, True)):
        words = f"the wait is from {'1 − u' if is_flipped else 'u'}, with reactions {order}"
        name = "one random number for both the wait and the choice"
        yield name, words, partial(_with_one_number, order, is_flipped)


def _with_one_number(
    order: str, is_flipped: bool, state: State, moves: list[Move], memory: None
) -> Iterator[Outcome]:
    moves = sorted(moves, key=_ORDERS[order], reverse=is_flipped)
    total, below = sum(move.rate for move in moves), 0.0
    for move in moves:
        chance = move.rate / total
        yield Outcome(chance, 1 / total, move.target, None, (below, below + chance))
        below += chance


def _between(bounds: Rates, scale: float) -> Rates:
    """The chance that each bound is the first above a threshold that is uniform up to `scale`.
    If none is, the program ends on the last."""
    passed = [min(bound / scale, 1.0) for bound in itertools.accumulate(bounds[:-1], max)]
    return [high - low for low, high in itertools.pairwise([0.0, *passed, 1.0])]


def _up_to(rates: Rates, scale: float) -> Rates:
    return _between(list(itertools.accumulate(rates)), scale if scale > 0 else sum(rates))


def _with_fresh_thresholds(rates: Rates) -> Rates:
    chances, left = [], 1.0
    for bound in itertools.accumulate(rates):
        chances.append(left * bound / sum(rates))
        left -= chances[-1]
    return chances


def _moved(by: int, wraps: bool, rates: Rates) -> Rates:
    chances = [0.0] * len(rates)
    for index, rate in enumerate(rates, by):
        place = index % len(rates) if wraps else min(max(index, 0), len(rates) - 1)
        chances[place] += rate / sum(rates)
    return chances


_ORDERS: dict[str, Callable[[Move], tuple[int, ...]]] = {
    "in the order of the steps": lambda move: (move.reaction, move.letter),
    "forward first": lambda move: (move.reaction % 2, move.reaction, move.letter),
    "backward first": lambda move: (1 - move.reaction % 2, move.reaction, move.letter),
}
_CHOICES: dict[str, Callable[[Rates], Rates]] = {
    "each rate is compared alone": lambda rates: _between(rates, sum(rates)),
    "the first rate is counted twice": lambda rates: _up_to([2 * rates[0], *rates[1:]], sum(rates)),
    "the threshold is not scaled by the total": lambda rates: _up_to(rates, 1.0),
    "each comparison draws a new threshold": _with_fresh_thresholds,
    "the next reaction fires": partial(_moved, 1, False),
    "the next reaction fires, wrapping round": partial(_moved, 1, True),
    "the previous reaction fires": partial(_moved, -1, False),
    "the previous reaction fires, wrapping round": partial(_moved, -1, True),
}
_SHORT_TOTALS = {"first": slice(1, None), "last": slice(-1)}


def _wrong_choices() -> Iterator[tuple[str, str, Loop]]:
    def loop(order: str, choose: Callable[[Rates], Rates], timed: slice = slice(None)) -> Loop:
        def turn(state: State, moves: list[Move], memory: None) -> Iterator[Outcome]:
            moves = sorted(moves, key=_ORDERS[order])
            rates = [move.rate for move in moves]
            for chance, move in zip(choose(rates), moves, strict=True):
                yield Outcome(chance, 1 / sum(rates[timed] or rates), move.target)

        return turn

    def short(part: slice, rates: Rates) -> Rates:
        return _up_to(rates, sum(rates[part]))

    for order in _ORDERS:
        for words, choose in _CHOICES.items():
            yield WRONG_SUM, f"{words}, with reactions {order}", loop(order, choose)
        for which, part in _SHORT_TOTALS.items():
            words = f"the total lacks the {which} rate, with reactions {order}"
            yield WRONG_SUM, words, loop(order, partial(short, part))
            yield WRONG_SUM, f"{words}, in the wait too", loop(order, partial(short, part), part)


def _stale_caches(chain: Chain) -> Iterator[tuple[str, str, Loop]]:
    yield STALE, "the wait uses the total from before it", partial(_with_last_total, None)
    for order in _ORDERS:
        words = f"the total is that from before it, with reactions {order}"
        yield STALE, words, partial(_with_last_total, order)
    changes = {"a removal": (-1,), "an addition": (1,), "any change of length": (-1, 1)}
    petals = {"all rates": (0, 1), "the next site's rates": (1,), "the tip's rates": (0,)}
    for (after, growths), (which, offsets) in itertools.product(changes.items(), petals.items()):
        loop = partial(_with_old_rates, chain, growths, offsets)
        yield STALE, f"{which} lag by one event after {after}", partial(loop, False)
        if len(growths) == 1:
            yield STALE, f"{which} are not renewed after {after}", partial(loop, True)


def _with_last_total(
    order: str | None, state: State, moves: list[Move], last: float | None
) -> Iterator[Outcome]:
    """With an order, the choice uses the stale total too."""
    moves = sorted(moves, key=_ORDERS[order]) if order else moves
    rates = [move.rate for move in moves]
    total = sum(rates)
    for chance, move in zip(_up_to(rates, last if order and last else total), moves, strict=True):
        yield Outcome(chance, 1 / (last or total), move.target, total)


def _with_old_rates(
    chain: Chain,
    growths: tuple[int, ...],
    offsets: tuple[int, ...],
    lasts: bool,
    state: State,
    moves: list[Move],
    old: Copy | None,
) -> Iterator[Outcome]:
    """After the length changes by one of `growths`, some rates stay those of the `old` copy.

    Those are the petals at these `offsets` from the tip. They stay so for one event, or, if it
    `lasts`, until the length changes the other way.
    """
    length = len(state.completed)
    rates = [
        _rate_for(chain, move, old, move.site - length)
        if old is not None and move.site - length in offsets
        else move.rate
        for move in moves
    ]
    for rate, move in zip(rates, moves, strict=True):
        growth = len(move.target.completed) - length
        if growth in growths:
            memory: Copy | None = old if lasts and old is not None else state.completed
        else:
            memory = old if lasts and not growth else None
        if rate > 0:
            yield Outcome(rate / sum(rates), 1 / sum(rates), move.target, memory)


def _rate_for(chain: Chain, move: Move, old: Copy, offset: int) -> float:
    """The rate that the move's reaction had for an old copy, at its tip or at the site after."""
    network, site = chain.network, len(old) + offset
    if site <= network.primer:
        return 0.0
    if max(site, move.site) > network.length:
        return move.rate
    previous, letter = (0, *old, move.letter)[-2:] if offset else (0, *old)[-2:]
    # The first monomer has a step of its own, which stands for the petal's entry step.
    first, entry = len(network.source) - 4, network.model.petal.layout.entry
    reaction = entry ^ (move.reaction - first) if move.site == 1 else move.reaction
    if site == 1:
        if reaction ^ entry > 1:
            return move.rate
        reaction = first + (reaction ^ entry)
    return chain.rates[site][previous][letter][reaction]
