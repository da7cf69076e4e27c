"""Two trials that calibration adds where there are guided runs."""

from dataclasses import replace

import numpy as np

import analytic
from copolymer import parameters
from gillespie.guided.simulation import guided_runs
from validation.checks import DISAGREE, run_checks
from validation.checks.inputs import Expected, Observed
from validation.verdict.options import DEFAULT_ALPHA

FAULT = 0.05  # in the error that a theory claims
GUIDE_FAULT = 0.3  # in every rate of a guide
_POORLY_GUIDED_RUNS = 500
_MOST_RATES = 500  # past this, whole tables are scaled and not their entries


def catches_a_fault(observed: Observed, expected: Expected, sign: int) -> bool:
    """Whether these runs refute a claim that is `FAULT` too high or too low."""
    claim = {"error": expected.solution.error * (1 + sign * FAULT)}
    checks = run_checks(observed, replace(expected, predictions=claim), DEFAULT_ALPHA)
    return any(check.verdict == DISAGREE for check in checks)


def covers_with_a_poor_guide(solution: analytic.Solution, seed: int) -> bool:
    """Whether a 95% interval holds the exact error, when each of the guide's rates is off."""
    model = parameters.as_custom(solution.model)
    names = parameters.parameter_names(model)
    tables = {name.partition("[")[0] for name in names if "[" in name}
    if len(names) > _MOST_RATES:
        names, tables = parameters.parameter_names(model, entries=False), set()
    rates = [name for name in names if name not in tables]
    factors = np.random.default_rng(seed).choice([1 - GUIDE_FAULT, 1 + GUIDE_FAULT], len(rates))
    poor = parameters.changed(model, {f"{n}*": f for n, f in zip(rates, factors, strict=True)})
    guide = analytic.build_guide(poor, solution.template)
    runs = guided_runs(solution.network, guide, _POORLY_GUIDED_RUNS, seed)
    return abs(runs.error - solution.error) <= 1.96 * runs.error_se
