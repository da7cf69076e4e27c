"""How the simulated points of a study stand to the theory, taken together."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from validation.paper.intervals import MISS_RATE
from validation.paper.simulation import SIMULATED

_FALSE_ALARMS = 0.001


class Coverage(NamedTuple):
    points: int
    covered: int  # intervals that hold the theory
    rms_z: float  # 1 on average, if the theory's means and spreads are right
    whole_template: int  # points whose leap window is wider than the template
    left_out: int
    agrees: bool


def coverage_of(points: pd.DataFrame) -> Coverage:
    """A coarse screen of the points. `validation.compare` is the sensitive test."""
    made = points[points["outcome"] == SIMULATED]
    if made.empty:
        return Coverage(0, 0, np.nan, 0, len(points), True)
    covered = int(made["theory"].between(made["low"], made["high"]).sum())
    return Coverage(
        len(made),
        covered,
        float(np.sqrt(np.mean(made["z"].to_numpy() ** 2))),
        int((made["leap_window"] > made["length"]).sum()),
        len(points) - len(made),
        bool(special.bdtr(covered, len(made), 1 - MISS_RATE) > _FALSE_ALARMS),
    )
