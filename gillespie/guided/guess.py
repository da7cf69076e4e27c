"""h for one run: the chance, by the guide and by the fallback, of ending with the error aimed at.

For a completed copy, h = kept × (h if its last monomer stays) + lost × (h of the copy without
that monomer). So h is kept on a stack beside the copy.
"""

from __future__ import annotations

from numba import int64

from copolymer.rates.network import END_STATE, START_STATE
from copolymer.support.compiling import inlined, subroutine
from gillespie.guided.seeker import (
    FLAT_UP_TO,
    GUIDE_DROPPED,
    TARGET_LETTER,
    TARGET_SITE,
    Course,
    Seeker,
)
from gillespie.guided.steering import FALLBACK, FIRST_SHARED, GUIDE

# Where h varies by less than this share, jumps are drawn without it.
_FLAT = 1e-13


@inlined
def look_back(course: Course, seeker: Seeker) -> None:
    """Fill `prospect` from the site aimed at, back to where the letters no longer matter."""
    prospect, conditional = seeker.prospect, course.steering.conditional
    site, letters = seeker.place[TARGET_SITE], prospect.shape[2]
    for b in range(letters):
        prospect[site, GUIDE, b] = prospect[site, FALLBACK, b] = b == seeker.place[TARGET_LETTER]
    is_flat = False
    while site > len(course.primer) and not is_flat:
        is_flat = True
        for source in range(2):
            lowest, highest = 1.0, 0.0
            for a in range(letters):
                mean, can_grow = 0.0, False
                for b in range(letters):
                    mean += conditional[source, site, a, b] * prospect[site, source, b]
                    can_grow |= conditional[source, site, a, b] > 0
                prospect[site - 1, source, a] = mean
                if can_grow:
                    lowest, highest = min(lowest, mean), max(highest, mean)
            is_flat &= highest - lowest <= _FLAT * highest
            for port in range(seeker.h.shape[2]):
                seeker.h[0, source, port] = highest  # no run stands at site 0
        site -= 1
    seeker.place[FLAT_UP_TO] = site


@inlined
def _prospect(seeker: Seeker, source: int, site: int, letter: int) -> float:
    if site > seeker.place[TARGET_SITE]:
        has_the_error = seeker.copy[seeker.place[TARGET_SITE]] == seeker.place[TARGET_LETTER]
        return 1.0 if has_the_error else 0.0
    return seeker.prospect[site, source, letter]


@subroutine
def guess(course: Course, seeker: Seeker, source: int, site: int, b: int, state: int) -> float:
    """h in one state of the petal that adds the letter b at this site."""
    chain, steering, a = course.chain, course.steering, seeker.copy[site - 1]
    kind, below, fallen = chain.kinds[site], 0.0, 0.0
    for port in range(chain.landing.shape[-1]):
        if port != END_STATE:
            below += chain.exits[kind, a, b, state, port] * seeker.h[site, source, port]
            fallen += chain.landing[kind, a, b, port] * seeker.h[site, source, port]
    stays = steering.kept[source, site, a, b] * _prospect(seeker, source, site, b)
    added = stays + steering.lost[source, site, a, b] * fallen
    return below + chain.exits[kind, a, b, state, END_STATE] * added


@inlined
def arrive(course: Course, seeker: Seeker, site: int) -> None:
    """Put h on the stack for a copy that has just grown by one letter."""
    place, h = seeker.place, seeker.h
    # With the error in place and buried, h is 1.
    is_safe = (
        site - 1 > place[TARGET_SITE]
        and seeker.copy[place[TARGET_SITE]] == place[TARGET_LETTER]
        and h[site - 1, FALLBACK, START_STATE] >= 1 - _FLAT
        and (h[site - 1, GUIDE, START_STATE] >= 1 - _FLAT or place[GUIDE_DROPPED] != 0)
    )
    seeker.steered[site] = site > place[FLAT_UP_TO] and not is_safe
    if seeker.steered[site]:
        _stack(course, seeker, site)
    else:
        for source in range(2):
            for port in range(h.shape[2]):
                h[site, source, port] = 1.0 if is_safe else h[0, source, port]


@inlined
def _stack(course: Course, seeker: Seeker, site: int) -> None:
    steering, a = course.steering, int64(seeker.copy[site - 1])
    for source in range(2):
        if site - 1 == len(course.primer):
            completed = seeker.prospect[site - 1, source, a]
        else:
            completed = guess(course, seeker, source, site - 1, a, END_STATE)
        seeker.h[site, source, START_STATE] = completed
        for shared in range(steering.back.shape[3]):
            total = steering.back[source, site, a, shared] * completed
            for b in range(seeker.prospect.shape[2]):
                onward = steering.onward[source, site, a, shared, b]
                total += onward * _prospect(seeker, source, site, b)
            seeker.h[site, source, FIRST_SHARED + shared] = total
