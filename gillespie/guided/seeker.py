"""What the guided walk reads and writes: the job's tables, one run in progress, and results.

A run stands in the petal that adds `SITE`, in `STATE`. A completed copy of length l stands at
the start of site l + 1, and may also step into the petal behind.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from copolymer.support.values import Floats, Integers
from gillespie.engines.arrays import padded
from gillespie.guided.chain import Chain
from gillespie.guided.steering import Steering

# Columns of Batch.rows.
AIM_SITE, AIM_LETTER, STEERED_BY, WEIGHT, ERRORS, REGION_ERRORS, MISFIT, MISFIT_SITE = range(8)
ROW_WIDTH = 8
# Slots of Batch.cursor.
ROW, BEGUN = range(2)
# Slots of Seeker.place.
SITE, STATE, STEPS, TARGET_SITE, TARGET_LETTER, FLAT_UP_TO, SOURCE, GUIDE_DROPPED = range(8)
# Columns of Seeker.options and Jumps.places.
AT_SITE, PREVIOUS, LETTER, REACTION = range(4)
# The column of Seeker.odds after GUIDE and FALLBACK.
RATE = 2


class Course(NamedTuple):
    """All that the runs of one job have in common."""

    chain: Chain
    steering: Steering
    aims: Floats  # [GUIDE or FALLBACK, site from 0, letter]: chances that sum to 1, or to 0
    cumulative: Floats  # their running sum
    wrong: NDArray[np.bool_]  # [site from 0, letter]
    primer: NDArray[np.uint8]  # its letters
    region: tuple[int, int]


class Seeker(NamedTuple):
    """Everything about a guided run that changes. The kernel pauses and resumes from it."""

    stream: NDArray[np.uint64]
    clock_stream: NDArray[np.uint64]
    place: Integers
    likelihood: Floats  # [GUIDE or FALLBACK]: of the path so far, over its true chance
    copy: NDArray[np.uint8]  # [site]
    steered: NDArray[np.bool_]  # [site]: whether h varies there
    h: Floats  # [site, GUIDE or FALLBACK, port], for the copy in hand
    prospect: Floats  # [site, GUIDE or FALLBACK, letter]: h if that letter is never removed
    options: Integers  # [option, 4]: the jumps that are open
    odds: Floats  # [option, 3]: the chance of each by GUIDE and by FALLBACK, and its RATE


class Batch(NamedTuple):
    """Consecutive runs, and what they give."""

    first_run: int
    cursor: Integers
    status: NDArray[np.int8]
    rows: Floats
    copies: NDArray[np.uint8]  # [run, site from 0], with no sites if copies are not kept


class Jumps(NamedTuple):
    """Where a replayed run writes its jumps. Other runs give it no rows."""

    places: Integers  # [jump, 4]
    wait: Floats


def new_seeker(course: Course) -> Seeker:
    """A seeker with room for any run of a course."""
    sites, letters = len(course.wrong) + 2, course.wrong.shape[1]
    options = (letters + 1) * len(course.chain.by_source) + 1
    return Seeker(
        padded(4, np.uint64),
        padded(4, np.uint64),
        padded(8, np.int64),
        padded(2),
        padded(sites, np.uint8),
        padded(sites, np.bool_),
        np.zeros((sites, 2, course.chain.landing.shape[-1])),
        np.zeros((sites, 2, letters)),
        padded(options * 4, np.int64).reshape(-1, 4),
        padded(options * 3).reshape(-1, 3),
    )


def new_batch(first_run: int, runs: int, sites_kept: int = 0) -> Batch:
    """A batch with no run begun."""
    rows, copies = np.zeros((runs, ROW_WIDTH)), np.zeros((runs, sites_kept), dtype=np.uint8)
    return Batch(first_run, padded(2, np.int64), np.zeros(runs, dtype=np.int8), rows, copies)


def new_jumps(rows: int) -> Jumps:
    """Room for recorded jumps."""
    return Jumps(np.zeros((rows, 4), dtype=np.int64), np.zeros(rows))
