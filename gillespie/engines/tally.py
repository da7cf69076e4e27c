"""What a block of consecutive runs adds up to, and the kernel that enters a run in it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from copolymer.rates.network import Network
from copolymer.support.compiling import inlined
from copolymer.support.values import Floats
from gillespie.engines.arrays import Int64s, padded
from gillespie.engines.time_grid import Notes, TimeGrid
from gillespie.engines.vectors.operations import (
    Flag,
    Real,
    Whole,
    as_type,
    clear,
    negated,
    pop_lowest,
    prefetch,
    where,
)
from gillespie.engines.vectors.tracing import traced
from gillespie.engines.walker import (
    CLOCK,
    EARLIER,
    ENERGY,
    FEW_TIPS,
    FIRED,
    PLACES,
    STEPS,
    STREAK,
    TIME,
    TOTALS,
    TRAIL,
    VISITS,
    WIPED,
    Walker,
    end_streak,
    tip_at,
)

STOPPED, FINISHED, OUT_OF_BUDGET, OVERFLOWED = range(4)
STATUS_NAMES = ("stopped", "finished", "out of budget", "overflowed")

COLUMNS = ("time", "visits", "events", "errors", "free_energy")
# Columns of Sums.sites and Sums.tips. Each sum of a value is followed by that of its square.
SITE_TIME, SITE_VISITS = 0, 2
TIP_VISITS, TIP_IN_COPY = 0, 2
# Columns of Block.regional.
REGION_ERRORS, REGION_TIME = range(2)
# Entries of Block.cursor.
ROW, BEGUN, WASTED = range(3)

# Past this, a sum of squares could overflow.
MAX_TOTAL = 1e140
_AHEAD = 32  # how many lengths ahead the sums are prefetched


class Sums(NamedTuple):
    """Sums over finished runs."""

    sites: Floats  # [length, 4]
    tips: Floats  # [length × tips + tip, 3]
    steps: Floats  # [counter, 2]


class Block(NamedTuple):
    """Consecutive runs, which are entered in order, so that their sums always round alike."""

    first_run: int
    horizon: int  # the same walker will be asked for all the runs before this one
    cursor: Int64s
    status: NDArray[np.int8]
    rows: Floats  # [run, COLUMNS]
    copies: NDArray[np.uint8]  # [run, site], with no sites if copies are not kept
    regional: Floats  # [run, 2], with no columns if there is no region
    sums: Sums
    counts: Floats  # scratch, [counter]
    notes: Notes | None


class Labels(NamedTuple):
    """How to read a walker's tips and reactions."""

    kinds: NDArray[np.uint32]
    letter: NDArray[np.uint8]  # [tip]
    wrong: NDArray[np.uint8]  # [kind, letter]
    counter: Int64s  # [reaction]
    region: tuple[int, int]


def labels_of(network: Network) -> Labels:
    """The labels of the walkers on a network."""
    letter = np.tile(np.arange(network.letters, dtype=np.uint8), network.letters)
    # Fresh arrays, since a read-only one would cost the kernels another compilation.
    kinds, wrong = network.kinds.copy(), network.wrong.astype(np.uint8, order="C")
    return Labels(kinds, letter, wrong, network.counter.astype(np.int64), network.region)


def new_sums(network: Network) -> Sums:
    """The sums over no runs."""
    shapes = (
        (network.length + 1, 4),
        ((network.length + 1) * network.letters**2, 3),
        (len(network.counter_names), 2),
    )
    return Sums._make(padded(math.prod(shape)).reshape(shape) for shape in shapes)


def new_block(
    network: Network,
    first_run: int,
    runs: int,
    keep_copies: bool,
    horizon: int = 0,
    sums: Sums | None = None,
    grid: TimeGrid | None = None,
) -> Block:
    """A block in which no run has begun. Any `sums` are zeros that it may use."""
    return Block(
        first_run,
        max(horizon, first_run + runs),
        padded(3, np.int64),
        np.zeros(runs, dtype=np.int8),
        np.full((runs, len(COLUMNS)), np.nan),
        np.zeros((runs, network.length if keep_copies else 0), dtype=np.uint8),
        np.full((runs, 2 if network.has_region else 0), np.nan),
        sums or new_sums(network),
        padded(len(network.counter_names)),
        grid.new_notes(runs) if grid else None,
    )


@traced
def close_row(block: Block, status: Whole) -> None:
    """End the current run, and turn to the next."""
    block.status[block.cursor[ROW]] = status
    block.cursor[ROW] += 1
    block.cursor[BEGUN] = 0


@traced
def abandon(block: Block, walker: Walker) -> None:
    """End the current run as out of budget."""
    block.cursor[WASTED] += walker.place[STEPS]
    close_row(block, OUT_OF_BUDGET)


@inlined
def enter(block: Block, labels: Labels, walker: Walker, slot: int, by_tip: bool) -> None:
    """Enter the current run, which has been released. No other kind touches the sums.

    With `by_tip` its trail has a count for each tip. Otherwise it has streaks, and the other
    visits are among the arrivals.
    """
    lengths, letters, row = len(block.sums.sites), labels.wrong.shape[1], block.cursor[ROW]
    origin = slot * (lengths + 1)
    clock, energy = walker.totals[slot * TOTALS + CLOCK], walker.totals[slot * TOTALS + ENERGY]
    # A run is wiped as it is entered, unless it is the only one, which a replay may look at.
    is_kept = block.horizon == block.first_run + 1

    # The reactions.
    clear(block.counts)
    events = 0.0
    for reaction in range(len(labels.counter)):
        events += _count_reaction(block, labels, walker, slot, reaction)
    if not (events < MAX_TOTAL and clock < MAX_TOTAL):
        close_row(block, OVERFLOWED)
        return
    for counter in range(len(block.counts)):
        _enter_counter(block, counter)

    # The arrivals. A tip can only have been visited if its previous letter was, one length below.
    seen = 0  # a mask of letters
    for length in range(0 if by_tip else lengths):
        position = origin + length
        if _has_only_a_streak(labels, walker, position):
            seen = 0
            continue
        end_streak(walker, len(labels.letter), position)
        seen_below = seen | 1 << _letter_at(labels, walker, max(position - 1, origin))
        here, seen = 0.0, 0
        while seen_below:
            previous, seen_below = pop_lowest(seen_below)
            for letter in range(letters):
                tip = previous * letters + letter
                count = _enter_tip(block, labels, walker, length, position, tip, is_kept)
                here += count
                seen |= (count > 0) << letter
        _set_earlier(walker, position, here)

    if block.regional.size:
        region_time, region_errors = 0.0, 0
        for site in range(labels.region[0], labels.region[1] + 1):
            time, wrong = _of_site(labels, walker, site, origin + site)
            region_time, region_errors = region_time + time, region_errors + wrong
        _set_row(block.regional, row, (region_errors, region_time))

    # The trail.
    visits, errors = 0.0, 0
    for length in range(lengths):
        position = origin + length
        if by_tip:
            here = _enter_few_tips(block, walker, length, position)
        else:
            here = _enter_streak(block, labels, walker, length, position)
        letter, wrong = _enter_length(block, labels, walker, length, position, here)
        visits, errors = visits + here, errors + wrong
        if length and block.copies.size:
            _keep_letter(block, row, length, letter)
        if not is_kept:
            _wipe(walker, position)
    _mark_wiped(labels, walker, slot, origin + lengths, is_kept)
    _set_row(block.rows, row, (clock, visits, events, errors, energy))
    close_row(block, FINISHED)


def _add_with_square(sums: Floats, row: Whole, column: int, value: Real) -> None:
    # Both are read before either is written, which lets the compiler add them as one vector.
    pair = sums[row, column] + value, sums[row, column + 1] + value * value
    sums[row, column], sums[row, column + 1] = pair


@traced
def _count_reaction(
    block: Block, labels: Labels, walker: Walker, slot: Whole, reaction: Whole
) -> Real:
    count = as_type(walker.fired[slot * FIRED + reaction], float)
    block.counts[labels.counter[reaction]] += count
    return count


@traced
def _enter_counter(block: Block, counter: Whole) -> None:
    _add_with_square(block.sums.steps, counter, 0, block.counts[counter])


def _later(walker: Walker, position: Whole) -> Whole:
    """A position to prefetch for, since the processor cannot guess which tips will be read."""
    return where((position + _AHEAD) * TRAIL >= walker.trail.size, 0, position + _AHEAD)


@traced
def _has_only_a_streak(labels: Labels, walker: Walker, position: Whole) -> Flag:
    later = _later(walker, position)
    is_plain = walker.trail[later * TRAIL + EARLIER] < 1
    prefetch(walker.arrivals, where(is_plain, 0, 2 * later * labels.letter.size))
    streak, earlier = (walker.trail[position * TRAIL + entry] for entry in (STREAK, EARLIER))
    return (streak >= 1) & (earlier < 1)


@traced
def _set_earlier(walker: Walker, position: Whole, visits: Real) -> None:
    walker.trail[position * TRAIL + EARLIER] = visits


@traced
def _letter_at(labels: Labels, walker: Walker, position: Whole) -> Whole:
    return as_type(labels.letter[tip_at(walker, position)], int)


@traced
def _enter_tip(
    block: Block,
    labels: Labels,
    walker: Walker,
    length: Whole,
    position: Whole,
    tip: Whole,
    is_kept: Flag,
) -> Real:
    """Returns the visits. Wiping them here spares the next run a sweep over all the tips."""
    index = 2 * (position * labels.letter.size + tip)
    below, above = walker.arrivals[index], walker.arrivals[index + 1]
    walker.arrivals[index] = where(is_kept, below, 0.0)
    walker.arrivals[index + 1] = where(is_kept, above, 0.0)
    visits = below + above
    _add_with_square(block.sums.tips, length * labels.letter.size + tip, TIP_VISITS, visits)
    return visits


@traced
def _mark_wiped(labels: Labels, walker: Walker, slot: Whole, release: Whole, is_kept: Flag) -> None:
    size = 2 * labels.letter.size
    _wipe(walker, release)
    clear(walker.arrivals[release * size : (release + 1) * size])
    walker.place[slot * PLACES + WIPED] = negated(is_kept)


@traced
def _enter_few_tips(block: Block, walker: Walker, length: Whole, position: Whole) -> Real:
    """Returns the visits at this length."""
    visits = [walker.trail[position * TRAIL + VISITS + tip] for tip in range(FEW_TIPS)]
    for tip, count in enumerate(visits):
        _add_with_square(block.sums.tips, length * FEW_TIPS + tip, TIP_VISITS, count)
    return sum(visits[1:], visits[0])


@traced
def _enter_streak(
    block: Block, labels: Labels, walker: Walker, length: Whole, position: Whole
) -> Real:
    """Returns the visits at this length, the earlier ones included."""
    streak, earlier = (walker.trail[position * TRAIL + entry] for entry in (STREAK, EARLIER))
    tips, later_tip = labels.letter.size, tip_at(walker, _later(walker, position))
    _add_with_square(block.sums.tips, length * tips + tip_at(walker, position), TIP_VISITS, streak)
    prefetch(block.sums.tips, ((length + _AHEAD) * tips + later_tip, 0))
    return streak + earlier


@traced
def _enter_length(
    block: Block, labels: Labels, walker: Walker, length: Whole, position: Whole, visits: Real
) -> tuple[Whole, Whole]:
    """Returns the letter that ends this length, and 1 if that is wrong."""
    time, letter = walker.trail[position * TRAIL + TIME], _letter_at(labels, walker, position)
    _add_with_square(block.sums.sites, length, SITE_TIME, time)
    _add_with_square(block.sums.sites, length, SITE_VISITS, visits)
    block.sums.tips[length * labels.letter.size + tip_at(walker, position), TIP_IN_COPY] += 1
    return letter, _is_wrong(labels, length, letter)


def _is_wrong(labels: Labels, site: Whole, letter: Whole) -> Whole:
    return as_type(labels.wrong[as_type(labels.kinds[site], int), letter], int)


@traced
def _of_site(labels: Labels, walker: Walker, site: Whole, position: Whole) -> tuple[Real, Whole]:
    """The time that went into adding a site, and 1 if it is wrong."""
    time = walker.trail[(position - 1) * TRAIL + TIME]
    return time, _is_wrong(labels, site, _letter_at(labels, walker, position))


@traced
def _wipe(walker: Walker, position: Whole) -> None:
    for entry in range(TIME, TRAIL):
        walker.trail[position * TRAIL + entry] = 0


@traced
def _keep_letter(block: Block, row: Whole, site: Whole, letter: Whole) -> None:
    block.copies[row, site - 1] = letter


@traced
def _set_row(table: Floats, row: Whole, values: tuple[Real, ...]) -> None:
    for column, value in enumerate(values):
        table[row, column] = value
