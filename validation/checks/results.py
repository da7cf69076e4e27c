"""One check's result: from its cells to a verdict at the cell that agrees least."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from copolymer.support.values import Floats, Integers
from validation.checks.inputs import Finding
from validation.checks.p_values import normal_score

AGREE, DISAGREE, INCONCLUSIVE, SKIPPED = "agree", "disagree", "inconclusive", "skipped"
Z_90 = 1.2815515655446004
_CELLS_SAMPLED = 101
_LEAST_LOG_LEVEL = -690.0


@dataclass(frozen=True)
class Check:
    """One check's result, at the cell that agrees least.

    Attributes:
        name: Its name in JSON and JUnit.
        verdict: "agree", "disagree", "inconclusive", or "skipped" if it tested nothing.
        note: The statistical test, or why the check was skipped.
        where: The cell, such as a site.
        theory: The theory's value there.
        simulation: The runs' value.
        low: The least true value that the runs allow, at this check's share of alpha.
        high: The greatest.
        standard_errors: The difference, on the scale of a normal variable.
        p_value: It allows for the number of cells. The check disagrees if it is at most `alpha`.
        alpha: This check's share of the false-alarm rate.
        cells: How many cells share that.
        title: Its name in reports.
        quantity: What it tests, as an outside theory would name it, if it has such a name.
        margin: The share by which the truth may differ from the theory's value.
        is_limit: Whether `theory` is only the most that is expected.
        noise: The standard error of `simulation`, where there is one.
        detectable: Roughly, the relative deviation that a typical cell would have caught.
        coarsest: The same for the cell that is resolved least well.
    """

    name: str
    verdict: str
    note: str
    where: str = ""
    theory: float = math.nan
    simulation: float = math.nan
    low: float = math.nan
    high: float = math.nan
    standard_errors: float = math.nan
    p_value: float = math.nan
    alpha: float = 0.0
    cells: int = 0
    title: str = ""
    quantity: str = ""
    margin: float = 0.0
    is_limit: bool = False
    noise: float = field(default=math.nan, repr=False, compare=False)
    detectable: float = field(default=math.nan, repr=False, compare=False)
    coarsest: float = field(default=math.nan, repr=False, compare=False)
    _residuals: Any = field(default=None, repr=False, compare=False)

    @property
    def residuals(self) -> Floats | None:
        """`standard_errors` for every cell.

        :meta private:
        """
        return None if self._residuals is None else self._residuals.copy()


class Claim(NamedTuple):
    """A theory's values for some of a finding's cells."""

    cells: Integers
    values: Floats
    margin: float
    must_be_inside: bool  # for a tolerance. Otherwise a claim stands until it is refuted


def intervals(finding: Finding, cells: Any, level: float) -> tuple[Any, Any]:
    """The true values that the runs allow, in a report's units and never impossible ones."""
    with np.errstate(all="ignore"):
        low, high = finding.cells.interval(cells, level)
        if finding.letters is not None:  # a few errors can go unseen, however rare the theory's
            unseen = math.log(2 / level) / finding.letters[cells]
            seen = finding.cells.simulation[cells]
            high = np.maximum(high, seen + unseen)
            # For a pair that nearly every copy has, it is the exceptions that go unseen.
            low = np.where(seen > finding.limits[1] / 2, np.minimum(low, seen - unseen), low)
        ends = [finding.shown(np.clip(end, *finding.limits)) for end in (low, high)]
    return np.minimum(*ends), np.maximum(*ends)


def judge_finding(name: str, finding: Finding, alpha: float) -> Check:
    """Test every cell against the theory that the finding was made with."""
    cells = finding.cells
    count, unknown = len(cells.p_value), np.isnan(cells.p_value)
    tied = np.minimum(cells.p_value, 1) == cells.p_value.min(where=~unknown, initial=1.0)
    size = np.where(np.isnan(cells.simulation), -0.5, np.abs(cells.residual))
    worst = int(np.where(tied, size, -1).argmax())
    p_value = min(float(cells.p_value[worst]) * count, 1.0)
    verdict = DISAGREE if p_value <= alpha else AGREE
    if verdict == AGREE and unknown.any():
        verdict, worst, p_value = INCONCLUSIVE, int(unknown.argmax()), math.nan
    with np.errstate(all="ignore"):
        theory = finding.shown(cells.theory)
        rises = np.sign(finding.shown(2.0) - finding.shown(1.0))
    claim = Claim(np.arange(count), theory, 0.0, False)
    return _check(name, verdict, finding, claim, worst, rises * cells.residual, p_value, alpha)


def judge_claim(name: str, finding: Finding, claim: Claim, alpha: float) -> Check:
    """Hold each claimed value, give or take its margin, against the interval for the truth.

    A claim is refuted if the two do not meet, and confirmed if the interval lies inside. Either
    mistake needs an interval that misses the truth, so each has a chance of at most `alpha`.
    """
    count, reach = len(claim.cells), claim.margin * np.abs(claim.values)
    least, most = claim.values - reach, claim.values + reach
    low, high = intervals(finding, claim.cells, alpha / count)
    with np.errstate(all="ignore"):
        gap = finding.shown(finding.cells.simulation[claim.cells]) - claim.values
        unit = (high - low) / 2 / normal_score(alpha / count)
        residuals = np.where(
            gap == 0, 0.0, np.sign(gap) * np.maximum(np.abs(gap) - reach, 0) / unit
        )
        overhang = np.maximum(high - most, least - low) / reach
    refuted, unknown = (low > most) | (high < least), np.isnan(low + high)
    undecided = unknown | (claim.must_be_inside & ((low < least) | (high > most)))
    badness = overhang if claim.must_be_inside and not refuted.any() else np.abs(residuals)
    candidates = next(c for c in (refuted, undecided, np.ones(count, dtype=bool)) if c.any())
    worst = int(np.where(candidates, np.nan_to_num(badness, nan=-1e300), -np.inf).argmax())
    verdict = DISAGREE if refuted.any() else INCONCLUSIVE if undecided.any() else AGREE
    level = _level_that_refutes(finding, claim.cells[worst], least[worst], most[worst])
    p_value = math.nan if unknown[worst] else min(level * count, 1.0)
    return _check(name, verdict, finding, claim, worst, np.nan_to_num(residuals), p_value, alpha)


def _level_that_refutes(finding: Finding, cell: int, least: float, most: float) -> float:
    """The smallest level at which the cell's interval misses this range, by bisection."""
    if hasattr(finding.cells, "level_that_refutes"):
        nearest = float(np.clip(finding.cells.simulation[cell], least, most))
        return finding.cells.level_that_refutes(cell, nearest)

    def refutes(log_level: float) -> bool:
        low, high = intervals(finding, cell, math.exp(log_level))
        return bool(low > most or high < least)

    below, above = _LEAST_LOG_LEVEL, 0.0
    if not refutes(above):
        return 1.0
    for _ in range(30):
        middle = (below + above) / 2
        below, above = (below, middle) if refutes(middle) else (middle, above)
    return math.exp(above)


def _check(
    name: str,
    verdict: str,
    finding: Finding,
    claim: Claim,
    worst: int,
    residuals: Floats,
    p_value: float,
    alpha: float,
) -> Check:
    cells, cell, level = finding.cells, int(claim.cells[worst]), alpha / len(claim.cells)
    low, high = map(float, intervals(finding, cell, level))
    with np.errstate(all="ignore"):
        mean = cells.simulation[cell]
        source = getattr(cells, "found", cells)  # guided runs bring their own estimates
        error = source.standard_error[cell] if hasattr(source, "standard_error") else math.nan
        noise = abs(finding.shown(mean + error) - finding.shown(mean))
        simulation = finding.shown(mean)
    detectable, coarsest = _roughly_detectable(finding, claim, level)
    if low == high and not claim.must_be_inside:  # it would claim more than runs can show
        low = high = math.nan
    return Check(
        name,
        verdict,
        note=cells.method,
        where=finding.place(cell),
        theory=float(claim.values[worst]),
        simulation=float(simulation),
        low=low,
        high=high,
        standard_errors=float(residuals[worst]),
        p_value=p_value,
        alpha=alpha,
        cells=len(claim.cells),
        margin=claim.margin,
        is_limit=finding.is_limit,
        noise=float(noise),
        detectable=detectable,
        coarsest=coarsest,
        _residuals=residuals,
    )


def _roughly_detectable(finding: Finding, claim: Claim, level: float) -> tuple[float, float]:
    """Scaled up from the intervals, at the median cell and at the worst.

    They are NaN if no cell has a relative size.
    """
    sized = np.flatnonzero(np.abs(claim.values) > 0)
    if not len(sized):
        return math.nan, math.nan
    # The cells are sampled in order of size, so that the smallest is among them.
    sized = sized[np.argsort(np.abs(claim.values[sized]), kind="stable")]
    some = sized[np.linspace(0, len(sized) - 1, min(len(sized), _CELLS_SAMPLED)).astype(int)]
    low, high = intervals(finding, claim.cells[some], level)
    with np.errstate(all="ignore"):
        simulation = finding.shown(finding.cells.simulation[claim.cells[some]])
        shares = np.maximum(high - simulation, simulation - low) / np.abs(claim.values[some])
        shares = np.sort(np.where(np.isnan(simulation), np.inf, shares))
        shares = claim.margin + shares * (1 + Z_90 / normal_score(level))
    return float(shares[len(shares) // 2]), float(shares[-1])
