"""The coarse walk through windows, which follows only the net path.

It falls site by site, until it starts the climb that will reach the window's top. Each stay in
`start` on that path is a *sojourn*. The additions that return are drawn after the run.
"""

# Kernels test `counts` for None, and `hubs` is None just when it is.
# mypy: disable-error-code="union-attr, arg-type"
from __future__ import annotations

import math

from copolymer.support.compiling import subroutine
from copolymer.support.values import Floats
from gillespie.engines.jump_table import TIP_SHIFT
from gillespie.engines.leap.hubs import SETTLES, STUCK, Hubs, HubScratch, take_way
from gillespie.engines.leap.petals import ADDITION, REMOVAL
from gillespie.engines.leap.windows import Windows, fates
from gillespie.engines.samplers import pick
from gillespie.engines.streams import uniform
from gillespie.engines.walker import (
    CLOCK,
    FROM_ABOVE,
    FROM_BELOW,
    LENGTH,
    STEPS,
    Record,
    Walker,
    set_home,
    tip_at,
)

# The leap engine's slots of Walker.place.
RESTORED, WINDOW, CLIMBING, LANDING = range(3, 7)


@subroutine
def walk_windows(
    windows: Windows,
    hubs: Hubs | None,
    counts: HubScratch | None,
    sojourns: Floats,
    walker: Walker,
    most: int,
    record: Record | None,
) -> int:
    """Make up to `most` moves, stopping at the release, and return how many were made."""
    width, primer, kinds, surviving, shrink, escape = windows
    place, stream, letters = walker.place, walker.stream, escape.shape[2]
    length, window = place[LENGTH], place[WINDOW]
    climbing, landing = place[CLIMBING], place[LANDING]
    tip, made = tip_at(walker, length), 0
    a, b = divmod(tip, letters)
    while made < most and length < len(escape) - 1:
        parity, launch, draw = window & 1, SETTLES, 0.0
        if counts is not None and landing:
            launch, landing = take_way(hubs, counts.ways, stream, length, parity, tip, landing), 0
            climbing = launch >= 0
        if launch == SETTLES:
            sojourns[2 * (length * letters * letters + tip) + parity] += 1
            back = 0.0 if climbing else shrink[kinds[length], a, b]
            total = escape[length, parity, b] + back
            draw = uniform(stream) * total - back
            launch, climbing = ADDITION if total > 0 else STUCK, draw >= 0
            if counts is not None and climbing:
                launch = take_way(hubs, counts.ways, stream, length, parity, tip, landing)
        if launch == STUCK:  # the way on is too unlikely for a double
            walker.totals[CLOCK] = math.inf
            break
        if climbing:
            length += 1
            kind, letter = kinds[length], 0
            for c in range(letters):
                escapes, _ = fates(shrink[kind, b, c], escape[length, parity, c])
                rate = surviving[kind, b, c, launch] * escapes
                if counts is not None:
                    counts.rates[c] = rate
                elif rate > 0 and draw >= 0:
                    letter = c
                draw -= rate
            if counts is not None:
                letter = pick(stream, counts.rates, letter, letters)
                counts.crossings[length, b * letters + letter, launch] += 1
            tip, a, b = b * letters + letter, b, letter
            set_home(walker, length, tip << TIP_SHIFT)
        else:
            if counts is not None:
                end = REMOVAL + len(hubs.first_way) - 1
                removal = pick(stream, surviving[kinds[length], a, b], REMOVAL, end)
                counts.crossings[length, tip, removal] += 1
                landing = removal - REMOVAL
            length -= 1
            tip = tip_at(walker, length)
            a, b = tip // letters, a
        side = FROM_BELOW if climbing else FROM_ABOVE
        walker.arrivals[2 * (length * letters * letters + tip) + side] += 1
        if abs(length - primer - window * width) == width:
            window += 1 if climbing else -1
            climbing = 0
        if record is not None:
            record.length[made], record.reaction[made] = length, side
            record.state[made] = tip << TIP_SHIFT
        made += 1
    place[LENGTH], place[WINDOW] = length, window
    place[CLIMBING], place[LANDING] = climbing, landing
    place[STEPS] += made
    return made
