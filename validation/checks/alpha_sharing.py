"""Makes the checks, and shares one false-alarm rate among them.

Each check that can be made gets a share of alpha in proportion to its weight, and divides it
equally among its cells. That holds however the checks depend on each other.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from copolymer.support.values import Floats
from validation.checks.catalogue import CHECKS, ON_THE_RUNS_ALONE, Definition
from validation.checks.inputs import Expected, Finding, Observed, Skip
from validation.checks.results import SKIPPED, Check, Claim, judge_claim, judge_finding
from validation.checks.spectrum import spectrum_rows

# The deviation in a rare error that guided runs are added to catch, unless the user names one.
GUIDED_PRECISION = 0.1
# Guided runs can resolve far more digits than an outside theory gives. It may be off by this
# share of the precision.
LEEWAY = 0.1


def run_checks(
    observed: Observed, expected: Expected, alpha: float, checks: Mapping[str, Definition] = CHECKS
) -> list[Check]:
    """The result of every check that bears on these inputs."""
    found, skipped = _findings(observed, expected, checks)
    results = {name: Check(name, SKIPPED, reason) for name, reason in skipped.items()}
    for name, (finding, claim, share) in found.items():
        if claim is None:
            results[name] = judge_finding(name, finding, alpha * share)
        else:
            results[name] = judge_claim(name, finding, claim, alpha * share)
    return [
        replace(results[name], title=definition.title or name, quantity=definition.quantity)
        for name, definition in checks.items()
        if name in results
    ]


def own_p_value(observed: Observed, expected: Expected) -> float:
    """What `family_p_value` gives for our own theory, without the work of describing each check.

    It is NaN if any cell has no p-value.
    """
    found, _ = _findings(observed, expected, CHECKS)
    each = ((finding.cells.p_value, share) for finding, _, share in found.values())
    return float(np.min([1.0, *(p.min() * len(p) / share for p, share in each)]))


def _findings(
    observed: Observed, expected: Expected, checks: Mapping[str, Definition]
) -> tuple[dict[str, tuple[Finding, Claim | None, float]], dict[str, str]]:
    """Those that can be made, each with its share of alpha, and the reasons for the others."""
    found, skipped = {}, {}
    for name, definition in checks.items():
        try:
            found[name] = _find(name, definition, observed, expected)
        except Skip as skip:
            if str(skip):
                skipped[name] = str(skip)
    weight = sum(checks[name].weight for name in found)
    return {name: (*found[name], checks[name].weight / weight) for name in found}, skipped


def _find(
    name: str, definition: Definition, observed: Observed, expected: Expected
) -> tuple[Finding, Claim | None]:
    quantity, is_outside = definition.quantity, expected.predictions is not None
    is_guided = definition.only_for == "guided"
    if is_guided and (observed.guided is None or (is_outside and not quantity)):
        raise Skip("")
    if definition.only_for and quantity and not expected.claims(quantity):
        raise Skip("")
    if name in ON_THE_RUNS_ALONE:
        return definition.find(observed, expected), None
    if expected.tolerance is not None:
        if not expected.claims(quantity):
            raise Skip("not predicted by the theory given" if is_outside and quantity else "")
        margin = expected.tolerance
    elif is_outside and is_guided and quantity:
        margin = LEEWAY * (expected.precision or GUIDED_PRECISION)
    elif is_outside and quantity == "spectrum":
        margin = 0.0
    else:
        return definition.find(observed, expected), None
    values = _claimed(quantity, observed, expected, is_guided)
    finding = definition.find(observed, expected.without_predictions())
    if not len(cells := np.flatnonzero(~np.isnan(values))):
        raise Skip("predicted only outside the region" if observed.guided is None else "")
    return finding, Claim(cells, values[cells], margin, expected.tolerance is not None)


def _claimed(quantity: str, observed: Observed, expected: Expected, is_guided: bool) -> Floats:
    """The theory's value, or NaN, for each cell that the check has with our own theory."""
    values = np.atleast_1d(expected.value(quantity))
    if quantity == "spectrum":
        network = expected.network
        if observed.guided is not None:  # they measure the wrong pairs, and plain runs the right
            values = np.where(network.model.right == is_guided, np.nan, values)
        values = np.where(network.letter_counts[:, np.newaxis] > 0, values, np.nan)
        return (values if is_guided else values[spectrum_rows(network)]).ravel()
    if quantity.startswith("site_"):
        return values[expected.without_predictions().predicted_sites(quantity)]
    return values


def family_p_value(checks: Sequence[Check], alpha: float) -> float:
    """The smallest false-alarm rate at which any of these checks would disagree."""
    known = [check.p_value * alpha / check.alpha for check in checks if check.p_value >= 0]
    return min(1.0, *known) if known else math.nan
