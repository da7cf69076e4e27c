"""The guided walk: each jump is drawn in proportion to its rate times h of where it leads.

A run is steered by the guide or by the fallback, with equal chance. It keeps the likelihood of
its path under both, and its weight is that of their mixture: the balance heuristic of Veach and
Guibas (1995). The weights use the chain's own rates, so the mean is right whatever h is.
"""

from __future__ import annotations

import numpy as np
from numba import int64

from copolymer.rates.network import END_STATE, START_STATE
from copolymer.support.compiling import inlined, kernel
from copolymer.support.values import Floats
from gillespie.engines.streams import exponential, open_stream, store, uniform
from gillespie.engines.tally import FINISHED, OUT_OF_BUDGET
from gillespie.guided.chain import Chain
from gillespie.guided.guess import arrive, guess, look_back
from gillespie.guided.seeker import (
    AIM_LETTER,
    AIM_SITE,
    AT_SITE,
    BEGUN,
    ERRORS,
    FLAT_UP_TO,
    GUIDE_DROPPED,
    LETTER,
    MISFIT,
    MISFIT_SITE,
    PREVIOUS,
    RATE,
    REACTION,
    REGION_ERRORS,
    ROW,
    SITE,
    SOURCE,
    STATE,
    STEERED_BY,
    STEPS,
    TARGET_LETTER,
    TARGET_SITE,
    WEIGHT,
    Batch,
    Course,
    Jumps,
    Seeker,
)
from gillespie.guided.steering import FALLBACK, GUIDE

# Streams are numbered apart from those of plain runs, and waiting times have their own.
_JUMP_STREAMS, _WAIT_STREAMS = 2**62, 2**61
# A guide that makes a path this much likelier than the fallback does is leading it nowhere, and
# might do so for ever. It hands over to the fallback for the rest of the run.
_ASTRAY = 100.0
# Below this, underflow spoils the comparison of h with its mean over the next jump.
_SMALLEST_H = 1e-270


@kernel
def advance(
    course: Course,
    seeker: Seeker,
    batch: Batch,
    jumps: Jumps,
    seed: np.uint64,
    budget: int,
    quota: int,
) -> int:
    """Work on the batch for up to `quota` jumps, and return how many were made.

    A run that is out of budget ends the batch, since no estimate can do without it.
    """
    place, options, chain = seeker.place, seeker.options, course.chain
    released, made = len(course.wrong) + 2, 0
    while batch.cursor[ROW] < len(batch.status) and made < quota:
        row = batch.cursor[ROW]
        if not batch.cursor[BEGUN]:
            _begin(course, seeker, seed, batch.first_run + row)
            batch.cursor[BEGUN] = 1
        count, total = _list_options(chain, seeker)
        if seeker.steered[place[SITE]]:
            chosen = _steer(course, seeker, count, total, batch.rows, row)
        else:
            chosen = _draw(seeker, RATE, count, total)
        site, state = options[chosen, AT_SITE], chain.target[options[chosen, REACTION]]
        if len(jumps.wait):
            options[chosen, PREVIOUS] = seeker.copy[site - 1]
            for field in range(4):
                jumps.places[made, field] = options[chosen, field]
            jumps.wait[made] = exponential(seeker.clock_stream) / total
        seeker.copy[site] = options[chosen, LETTER]
        if state == END_STATE:
            site, state = site + 1, START_STATE
            if site < released:
                arrive(course, seeker, site)
        place[SITE], place[STATE] = site, state
        place[STEPS] += 1
        made += 1
        if site == released:
            _enter(course, seeker, batch)
        elif place[STEPS] >= budget:
            batch.status[row], batch.cursor[ROW] = OUT_OF_BUDGET, len(batch.status)
    return made


@inlined
def _begin(course: Course, seeker: Seeker, seed: np.uint64, run: int) -> None:
    place, letters, first = seeker.place, course.wrong.shape[1], len(course.primer) + 1
    store(seeker.stream, open_stream(seed, _JUMP_STREAMS + run))
    store(seeker.clock_stream, open_stream(seed, _WAIT_STREAMS + run))
    for slot in range(len(place)):
        place[slot] = 0
    for site in range(1, first):
        seeker.copy[site] = course.primer[site - 1]
    seeker.likelihood[GUIDE] = seeker.likelihood[FALLBACK] = 1.0
    place[SITE], place[FLAT_UP_TO], place[TARGET_LETTER] = first, len(seeker.copy), -1
    if course.cumulative[-1] > 0:
        draw, low, high = uniform(seeker.stream) * course.cumulative[-1], 0, len(course.cumulative)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if course.cumulative[middle - 1] <= draw else (low, middle)
        place[SOURCE], aim = divmod(low, course.wrong.size)
        place[TARGET_SITE], place[TARGET_LETTER] = aim // letters + 1, aim % letters
        look_back(course, seeker)
    arrive(course, seeker, first)


@inlined
def _list_options(chain: Chain, seeker: Seeker) -> tuple[int, float]:
    """List the jumps that are open, and return their number and their total rate."""
    site, state = seeker.place[SITE], seeker.place[STATE]
    letter = int64(seeker.copy[site])
    is_port = state < chain.landing.shape[-1]
    listed = 0, 0.0
    # A port has not chosen its next letter yet.
    lowest, end = (0, chain.rates.shape[2]) if is_port else (letter, letter + 1)
    for b in range(lowest, end):
        listed = _add_options(chain, seeker, site, b, state, listed)
    if state == START_STATE and site > 1:
        last = int64(seeker.copy[site - 1])
        listed = _add_options(chain, seeker, site - 1, last, END_STATE, listed)
    return listed


@inlined
def _add_options(
    chain: Chain, seeker: Seeker, site: int, b: int, state: int, listed: tuple[int, float]
) -> tuple[int, float]:
    (count, total), options = listed, seeker.options
    kind, a = chain.kinds[site], seeker.copy[site - 1]
    for index in range(chain.first_of[state], chain.first_of[state + 1]):
        reaction = chain.by_source[index]
        seeker.odds[count, RATE] = rate = chain.rates[kind, a, b, reaction]
        options[count, AT_SITE], options[count, LETTER] = site, b
        options[count, REACTION] = reaction
        count += rate > 0  # a jump that cannot happen is overwritten by the next
        total += rate
    return count, total


@inlined
def _draw(seeker: Seeker, column: int, count: int, total: float) -> int:
    left, chosen = uniform(seeker.stream) * total, 0
    for option in range(count):
        if seeker.odds[option, column] > 0:
            chosen = option
        left -= seeker.odds[option, column]
        if left < 0:
            break
    return chosen


@inlined
def _steer(course: Course, seeker: Seeker, count: int, total: float, rows: Floats, row: int) -> int:
    """Draw a jump by h, and enter it in both likelihoods."""
    place, options, odds = seeker.place, seeker.options, seeker.odds
    for source in range(FALLBACK, GUIDE - 1, -1):
        mean = 0.0
        for option in range(count):
            site, b = options[option, AT_SITE], options[option, LETTER]
            h = guess(
                course, seeker, source, site, b, course.chain.target[options[option, REACTION]]
            )
            odds[option, source] = odds[option, RATE] / total * h
            mean += odds[option, source]
        if source == GUIDE:
            # The true h equals its mean over the next jump, in every state.
            site = place[SITE]
            h = guess(course, seeker, source, site, int64(seeker.copy[site]), place[STATE])
            misfit = abs(mean - h) / max(mean, h, _SMALLEST_H)
            if misfit > rows[row, MISFIT]:
                rows[row, MISFIT], rows[row, MISFIT_SITE] = misfit, min(site, len(course.wrong))
        for option in range(count):
            if source == GUIDE and (mean == 0 or place[GUIDE_DROPPED]):
                odds[option, GUIDE] = odds[option, FALLBACK]
            elif mean == 0:
                odds[option, FALLBACK] = odds[option, RATE] / total
            else:
                odds[option, source] /= mean
    chosen = _draw(seeker, place[SOURCE], count, 1.0)
    for source in range(2):
        seeker.likelihood[source] *= odds[chosen, source] / (odds[chosen, RATE] / total)
    if seeker.likelihood[GUIDE] > _ASTRAY * seeker.likelihood[FALLBACK]:
        place[GUIDE_DROPPED] = 1
    return chosen


@inlined
def _enter(course: Course, seeker: Seeker, batch: Batch) -> None:
    place, rows, row = seeker.place, batch.rows, batch.cursor[ROW]
    for site in range(1, len(course.wrong) + 1):
        if course.wrong[site - 1, seeker.copy[site]]:
            rows[row, ERRORS] += 1
            rows[row, REGION_ERRORS] += course.region[0] <= site <= course.region[1]
    for site in range(batch.copies.shape[1]):
        batch.copies[row, site] = seeker.copy[site + 1]
    site, letter = place[TARGET_SITE], place[TARGET_LETTER]
    rows[row, AIM_SITE], rows[row, AIM_LETTER], rows[row, STEERED_BY] = site, letter, place[SOURCE]
    if seeker.copy[site] == letter:
        mixture = 0.0
        for source in range(2):
            mixture += course.aims[source, site - 1, letter] * seeker.likelihood[source] / 2
        # Aiming at any of the copy's errors could have led to it.
        rows[row, WEIGHT] = 1 / (mixture * rows[row, REGION_ERRORS])
    batch.status[row] = FINISHED
    batch.cursor[ROW] += 1
    batch.cursor[BEGUN] = 0
