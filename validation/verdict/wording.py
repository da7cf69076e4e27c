"""The phrases that a verdict's reason is made of."""

import math
from collections.abc import Iterable, Mapping

from validation.checks import Check


def percent(share: float) -> str:
    if share == math.inf:
        return "none"
    if share >= 100:
        return f"{share:.2g}-fold"
    return f"{100 * share:.2g}%" if share < 0.995 else f"{100 * share:,.0f}%"


def as_given(share: float) -> str:
    """A share that the user chose, with all of its digits."""
    return f"{100 * share:g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(names: Iterable[str], last: str = "and") -> str:
    *others, final = names
    return f"{', '.join(others)} {last} {final}" if others else final


def digits_to_tell_apart(*values: float, least: int = 4) -> int:
    """Significant digits at which these values differ if they differ at all, up to nine."""
    distinct = {value for value in values if math.isfinite(value)}
    enough = (n for n in range(least, 9) if len({f"{v:.{n}g}" for v in distinct}) == len(distinct))
    return next(enough, 9)


def named(check: Check) -> str:
    return f"{check.title} ({check.where})" if check.where else check.title


def difference(check: Check) -> str:
    """Which quantity, where, and by how much."""
    gap, noise = check.simulation - check.theory, abs(check.standard_errors)
    size = "above" if gap > 0 else "below"
    if check.theory and math.isfinite(gap):
        ratio = check.simulation / check.theory
        is_far = ratio > 10 or 0 < ratio < 0.1
        size = f"{ratio:.3g} times" if is_far else f"{percent(abs(ratio - 1))} {size}"
    digits = digits_to_tell_apart(check.simulation, check.theory, least=6)
    text = (
        f"{named(check)}: simulation {check.simulation:.{digits}g} is {size} "
        f"theory {check.theory:.{digits}g}"
    )
    if check.margin:
        return f"{text}, beyond the {as_given(check.margin)} allowed"
    return f"{text}, by {noise:.3g} standard errors" if 0 < noise < 1e100 else text


def deviation_range(check: Check) -> str:
    """How far the truth may lie from the theory's value."""
    if not check.theory:
        return f"{check.low:.3g} to {check.high:.3g}, against 0"
    shares = [(end - check.theory) / abs(check.theory) for end in (check.low, check.high)]
    if max(map(abs, shares)) >= 10:
        return f"{check.low:.3g} to {check.high:.3g}, against {check.theory:.3g}"
    digits = digits_to_tell_apart(*map(abs, shares), check.margin, least=2)
    return " to ".join(f"{float(f'{100 * share:.{digits}g}'):+.10g}%" for share in shares)


def not_tested(reasons: Mapping[str, str]) -> str:
    """One sentence on what a verdict does not cover, or "" if there is nothing."""
    alike: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        alike.setdefault(reason, []).append(name)
    parts = [f"{listed(names)} ({reason})" for reason, names in alike.items()]
    return f"Not tested: {'; '.join(parts)}." if parts else ""
