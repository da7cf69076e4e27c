"""What the checks resolved, and what they left untested."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from validation.checks import AGREE, DISAGREE, INCONCLUSIVE, SKIPPED, Check
from validation.checks.catalogue import CHECKS, ON_LETTERS, QUANTITIES
from validation.checks.error_parts import IN_PARTS, error_parts
from validation.checks.inputs import Expected
from validation.verdict import power
from validation.verdict.power import COARSEST_PRECISION
from validation.verdict.wording import as_given, percent

_TOO_FEW = "too few runs to notice even a doubling"


class Coverage(NamedTuple):
    checks: tuple[Check, ...]  # one that could have seen next to nothing counts as skipped
    detectable: dict[str, float]  # by quantity, or by check if no headline quantity was tested
    untested: dict[str, str]  # the reason for each quantity


def coverage(
    checks: Sequence[Check], runs: int, expected: Expected, require: Sequence[str]
) -> Coverage:
    """A quantity is resolved if a check would have caught its doubling, or did catch a fault.

    If it has parts, such as sites, that must hold for every one.

    One that is required must be resolved to the precision, if one was given. Under a tolerance, a
    quantity is resolved once it is shown to be inside or outside.
    """
    answered_for = {*power.answered_for(expected, require), *(expected.predictions or ())}
    wanted = [name for name in QUANTITIES if name in answered_for]
    shares = {check.name: _detectable(check, runs, expected) for check in checks if check.cells}
    if expected.tolerance is None:
        checks = _without_the_blind(checks, shares, wanted, runs, expected)
    else:
        checks = _without_the_overtaken(checks)
    untested = {}
    for name in wanted:
        finest = expected.precision if name in require and expected.precision else math.inf
        # Over the whole copy, a test of the time is one of the velocity.
        same = "time" if name == "velocity" and name not in power.headline(expected) else name
        own = [check for check in checks if check.quantity == same]
        if reason := _why_untested(own, shares, finest, expected):
            untested[name] = reason
    sized = [check for check in checks if shares.get(check.name, math.nan) >= 0]
    detectable = {
        name: min(each)
        for name in power.HEADLINE
        if (each := [shares[check.name] for check in sized if check.quantity == name])
    }
    return Coverage(tuple(checks), detectable or {c.name: shares[c.name] for c in sized}, untested)


def _detectable(check: Check, runs: int, expected: Expected) -> float:
    """NaN where a relative deviation has no size, as for an error that cannot happen."""
    if check.name == "error" and check.theory == 0 < expected.solution.error:
        return math.inf  # only an error, which these runs did not hold, could refute the claim
    if check.name in power.HEADLINE and check.theory > 0 and not check.margin:
        return power.detectable(power.Mean.of(check.name, expected), runs, check.alpha)
    return check.detectable


def _without_the_blind(
    checks: Sequence[Check],
    shares: dict[str, float],
    wanted: list[str],
    runs: int,
    expected: Expected,
) -> list[Check]:
    errors_are_rare = shares.get("error", 0) > COARSEST_PRECISION
    one_right_letter = expected.network.model.right.sum(axis=1).max() <= 1
    error = expected.solution.error
    count = error * runs * expected.network.region_size
    rare = f"at an error of {error:.2g}, {runs:,} plain runs should hold only {count:.2g} errors"

    def honestly(check: Check) -> Check:
        is_blind = shares.get(check.name, 0) > COARSEST_PRECISION
        if check.verdict != AGREE:
            return check
        if errors_are_rare and check.name in ON_LETTERS and (is_blind or one_right_letter):
            return replace(check, verdict=SKIPPED, note=rare if count < 100 else _TOO_FEW)
        if is_blind and check.quantity in wanted:
            return replace(check, verdict=SKIPPED, note=_TOO_FEW)
        return check

    return [honestly(check) for check in checks]


def _without_the_overtaken(checks: Sequence[Check]) -> list[Check]:
    """Plain and guided runs test the same claim, and one of them is enough to decide it.

    Of a spectrum, each tests its own part.
    """

    def is_overtaken(check: Check) -> bool:
        return check.quantity not in ("", "spectrum") and any(
            other.verdict in (AGREE, DISAGREE)
            or (is_guided(other) and other.coarsest < check.coarsest)
            for other in checks
            if other.quantity == check.quantity
        )

    return [
        replace(check, verdict=SKIPPED, note="undecided, and the other runs tell more")
        if check.verdict == INCONCLUSIVE and is_overtaken(check)
        else check
        for check in checks
    ]


def is_guided(check: Check) -> bool:
    return check.name in CHECKS and CHECKS[check.name].only_for == "guided"


def _resolution(check: Check, shares: dict[str, float], expected: Expected) -> float:
    """The deviation that a check would have caught in every one of its cells."""
    if check.quantity in IN_PARTS and not is_guided(check):
        ours, claimed, _ = error_parts(check.quantity, expected)
        if ((claimed == 0) & (ours > 0)).any():
            return math.inf  # only an error, which these runs did not hold, could refute that
    return check.coarsest if check.cells > 1 else shares[check.name]


def _why_untested(
    checks: list[Check], shares: dict[str, float], finest: float, expected: Expected
) -> str:
    if any(check.verdict == DISAGREE for check in checks):
        return ""
    if undecided := [check for check in checks if check.verdict == INCONCLUSIVE]:
        has_value = undecided[0].p_value >= 0
        return "the runs cannot tell" if has_value else "the theory gives no finite value"
    if expected.predictions is not None and checks and checks[-1].name == "guided spectrum":
        checks = checks[-1:]  # the plain runs then test only the right pairs
    agreeing = [check for check in checks if check.verdict == AGREE]
    if not agreeing:
        unmade = (
            "not predicted by the theory given" if expected.predictions else "no check was made"
        )
        return checks[-1].note if checks else unmade
    if expected.tolerance is not None:
        return ""
    share = min(_resolution(check, shares, expected) for check in agreeing)
    if share > COARSEST_PRECISION:
        return f"in some of its parts, {_TOO_FEW}"
    return f"resolved to {percent(share)}, and not to {as_given(finest)}" if share > finest else ""
