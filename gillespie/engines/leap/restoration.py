"""Draws what a coarse walk leapt over: times, returning additions and fine-grained reactions.

As within a petal, a state left n times at the total rate r was occupied for a time Gamma(n) / r,
and the excursions that came back to it began during that time as a Poisson process.
"""

# Kernels test `counts` for None, and `hubs` is None just when it is.
# mypy: disable-error-code="union-attr, arg-type"
from __future__ import annotations

from copolymer.support.compiling import inlined
from copolymer.support.values import Floats
from gillespie.engines.leap.hubs import Hubs, HubScratch, restore_hubs
from gillespie.engines.leap.petals import (
    ADDITION,
    FAILED_ADDITION,
    FAILED_REMOVAL,
    REMOVAL,
    Petals,
    PetalScratch,
    restore_petal,
)
from gillespie.engines.leap.windows import Windows, fates
from gillespie.engines.samplers import gamma, poisson
from gillespie.engines.walker import (
    CLOCK,
    ENERGY,
    FROM_ABOVE,
    FROM_BELOW,
    TIME,
    TRAIL,
    Walker,
    tip_at,
)


@inlined
def restore_length(
    windows: Windows,
    petals: Petals,
    scratch: PetalScratch,
    hubs: Hubs | None,
    counts: HubScratch | None,
    sojourns: Floats,
    walker: Walker,
    length: int,
) -> None:
    """Restore all that happened while the last completed state had this length.

    Lengths must go in rising order, because the additions that return add to the length above.
    """
    _, primer, kinds, surviving, shrink, escape = windows
    arrivals, fired, totals, stream = walker.arrivals, walker.fired, walker.totals, walker.stream
    letters, passages = escape.shape[2], scratch.passages
    tips, behind, ahead = letters * letters, kinds[length], kinds[length + 1]
    kept = tip_at(walker, length)
    totals[ENERGY] += petals.stored[behind * tips + kept]
    time = 0.0
    for b in range(letters):
        with_this_letter = 0.0
        for a in range(letters):
            tip = a * letters + b
            here = 2 * (length * tips + tip)
            made = arrivals[here + FROM_BELOW]
            if made == 0:
                continue
            at_start = 0.0
            for parity in range(2):
                if len(sojourns):
                    stays = sojourns[here + parity]
                elif parity == (length - primer) & 1:  # each length is the centre of its window
                    stays = made + arrivals[here + FROM_ABOVE]
                else:
                    stays = 0.0
                stay = 0.0
                if stays != 0:
                    stay = gamma(stream, stays) / (shrink[behind, a, b] + escape[length, parity, b])
                    at_start += stay
                if counts is not None:
                    time += restore_hubs(
                        windows, hubs, counts, sojourns, arrivals, stream, length, parity, tip, stay
                    )
                elif len(sojourns) and stays != 0:
                    for c in range(letters):
                        _, returns = fates(shrink[ahead, b, c], escape[length + 1, parity, c])
                        count = poisson(stream, stay * (surviving[ahead, b, c, ADDITION] * returns))
                        above = 2 * ((length + 1) * tips + b * letters + c)
                        sojourns[above + parity] += count
                        arrivals[above + FROM_BELOW] += count
                        arrivals[here + FROM_ABOVE] += count
            with_this_letter += at_start

            # The petal behind, as entered from this tip state.
            failing = surviving[behind, a, b, FAILED_REMOVAL]
            passages[FAILED_REMOVAL] = poisson(stream, at_start * failing)
            if counts is not None:
                for removal in range(REMOVAL, REMOVAL + len(hubs.first_way) - 1):
                    passages[removal] = counts.crossings[length, tip, removal]
            else:
                passages[REMOVAL] = made - 1 if tip == kept else made
            time += restore_petal(petals, scratch, behind * tips + tip, fired, totals, stream)
        if with_this_letter == 0:
            continue
        time += with_this_letter

        # The petals ahead do not depend on the letter before this one.
        for c in range(letters):
            tip = b * letters + c
            if counts is not None:
                for edge in range(surviving.shape[3]):
                    if not FAILED_REMOVAL <= edge < REMOVAL + len(hubs.first_way) - 1:
                        passages[edge] = counts.crossings[length + 1, tip, edge]
            else:
                failing = surviving[ahead, b, c, FAILED_ADDITION]
                passages[FAILED_ADDITION] = poisson(stream, with_this_letter * failing)
                passages[ADDITION] = arrivals[2 * ((length + 1) * tips + tip) + FROM_BELOW]
            time += restore_petal(petals, scratch, ahead * tips + tip, fired, totals, stream)
    walker.trail[length * TRAIL + TIME] = time
    totals[CLOCK] += time
