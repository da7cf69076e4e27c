"""Checks that the runs are distinct, and that each one's columns fit together."""

import numpy as np
from scipy import special

from copolymer.values import Floats, Integers
from validation.checks.evidence import Cells, binomial_test
from validation.checks.inputs import Expected, Finding, Observed, Skip

_NEIGHBOURS = 10
_MARGIN = 2.0


class _Repeats(Cells):
    method = "Poisson bound on ties"


def repeated_runs(observed: Observed, expected: Expected) -> Finding:
    """Runs that share a random stream have the same time. Others tie only through rounding."""
    times, counts = np.unique(observed.column("time"), return_counts=True)
    repeats, allowed = observed.runs - len(times), _ties_from_rounding(times, counts)
    p_value = special.gammainc(repeats, allowed) if repeats else 1.0
    residual = max(repeats - allowed, 0) / np.sqrt(allowed)
    cells = _Repeats(*np.array([[allowed], [repeats], [residual], [p_value]]))
    return Finding(cells, lambda _: "theory: most from rounding")


def _ties_from_rounding(times: Floats, counts: Integers) -> float:
    """A generous estimate, for times rounded to any number of decimals or significant digits.

    No rounding step is wider than the smallest gap, or ten times the smallest relative gap.
    """
    if len(times) <= _NEIGHBOURS:
        # Too few values to see the step. Only a single value for all is beyond doubt.
        return float(counts.sum()) if len(times) > 1 else 1.0
    gaps = np.diff(times)
    step = np.maximum(gaps.min(), 10 * (gaps / times[1:]).min() * times)
    low = np.clip(np.arange(len(times)) - _NEIGHBOURS // 2, 0, len(times) - 1 - _NEIGHBOURS)
    high, passed = low + _NEIGHBOURS, np.cumsum(counts)
    density = (passed[high] - passed[low]) / (times[high] - times[low])
    return _MARGIN * float((counts * np.minimum(density * step / 2, 1)).sum())


def errors_match_copies(observed: Observed, expected: Expected) -> Finding:
    if observed.errors_in_copies is None:
        raise Skip("")
    differing = np.flatnonzero(observed.errors_in_copies != observed.column("errors"))
    cells = binomial_test(np.array([len(differing)]), observed.runs, 0.0)
    return Finding(cells, lambda _: "".join(f"first in run {run:,}" for run in differing[:1]))
