"""Makes the checks, and reaches a verdict."""

import math
from collections.abc import Mapping, Sequence

from validation.checks import AGREE, CHECKS, DISAGREE, INCONCLUSIVE, Check, run_checks
from validation.checks.catalogue import ON_THE_RUNS_ALONE, Definition
from validation.checks.inputs import Expected, Observed
from validation.verdict import planning
from validation.verdict.coverage import Coverage, coverage, is_guided
from validation.verdict.judgement import Judgement, Request
from validation.verdict.wording import (
    as_given,
    counted,
    deviation_range,
    difference,
    listed,
    named,
    percent,
)

_STEPS_HINT = (
    " The time does not fit the counts. Check the rates, and that events include the release and"
    " visits the start."
)
_Outcome = tuple[str, str, float | None]  # the verdict, the finding and the runs needed


def judge(
    observed: Observed,
    expected: Expected,
    alpha: float,
    require: Sequence[str] = (),
    looks: int = 1,
    checks: Mapping[str, Definition] = CHECKS,
) -> Judgement:
    """The verdict on these runs and this theory."""
    request = Request(require=tuple(require))
    if observed.shortfall:
        # The runs that finish are the short ones, so no test on them is fair.
        finding = f"{observed.shortfall} All must finish before they can be judged."
        untested = dict.fromkeys([*planning.headline(expected), *require], "runs did not finish")
        return Judgement(
            INCONCLUSIVE, finding, alpha, observed, expected, _untested=untested, request=request
        )
    results = run_checks(observed, expected, alpha / looks, checks)
    covered, runs = coverage(results, observed.runs, expected, require), observed.runs
    verdict, finding, needed = (
        disagreement(covered.checks)
        or _no_value(covered.checks)
        or _too_few(covered, runs, expected)
        or _undecided(covered.checks, observed)
        or _not_covered(covered, require, runs, expected)
        or _agreement(covered, expected)
    )
    evidence = covered.checks, needed, covered.detectable, covered.untested
    return Judgement(verdict, finding, alpha, observed, expected, *evidence, request=request)


def disagreement(checks: Sequence[Check]) -> _Outcome | None:
    """The verdict and its words, if any of these checks disagrees."""
    failed = [check for check in checks if check.verdict == DISAGREE]
    if not failed:
        return None
    others = f" Also: {'; '.join(c.title for c in failed[3:])}." if failed[3:] else ""
    hint = _STEPS_HINT * ([check.name for check in failed] == ["pace"])
    return DISAGREE, " ".join(f"{difference(c)}." for c in failed[:3]) + others + hint, None


def _no_value(checks: Sequence[Check]) -> _Outcome | None:
    names = [c.title for c in checks if c.verdict == INCONCLUSIVE and math.isnan(c.p_value)]
    if not names:
        return None
    return INCONCLUSIVE, f"The theory gives no finite value to test for {'; '.join(names)}.", None


def _too_few(covered: Coverage, runs: int, expected: Expected) -> _Outcome | None:
    doubling, shares = planning.COARSEST_PRECISION, covered.detectable
    missed = [name for name in shares if shares[name] > doubling and not expected.tolerance]
    # Rare errors do not hold back a verdict that rests on something else too.
    nothing_else = all("error" in name and name in missed for name in shares)
    lacking = [name for name in missed if "error" not in name or nothing_else]
    if not lacking and runs >= planning.FEWEST_RUNS:
        return None
    each = (_runs_to_resolve(name, doubling, covered, runs, expected) for name in lacking)
    needed = max(planning.FEWEST_RUNS, runs + 1, *each)
    what = f" to notice a doubling of {' or '.join(lacking)}" * bool(lacking)
    enough = f"At least {needed:,} are needed." if needed < math.inf else "No number would do."
    count = "1 run is" if runs == 1 else f"{runs:,} runs are"
    return INCONCLUSIVE, f"{count} too few{what}. {enough}", needed


def _runs_to_resolve(
    name: str, precision: float, covered: Coverage, runs: int, expected: Expected
) -> float:
    check = next(c for c in covered.checks if c.cells and name in (c.name, c.quantity))
    if name not in planning.HEADLINE:
        factor = (check.coarsest if name == check.quantity else check.detectable) / precision
        return math.ceil(runs * factor**2) if 1 < factor < 1e15 else math.inf
    theory = expected if check.theory else expected.without_predictions()
    return planning.runs_needed(planning.Mean.of(name, theory), check.alpha, precision)


def _undecided(checks: Sequence[Check], observed: Observed) -> _Outcome | None:
    """Under a tolerance, when an interval crosses its edge."""
    open_ = [check for check in checks if check.verdict == INCONCLUSIVE]
    if not open_:
        return None
    ranges = "; ".join(f"{named(check)} {deviation_range(check)}" for check in open_)
    plain = [check for check in open_ if not is_guided(check)]
    made = [counted(observed.runs, "run")] * bool(plain)
    if observed.guided is not None and len(plain) < len(open_):
        made.append(counted(observed.guided.finished, "guided run"))
    finding = (
        f"{listed(made)} cannot tell whether the truth is within {as_given(open_[0].margin)} of "
        f"the theory: {ranges}."
    )
    if len(plain) < len(open_):  # more plain runs would not settle it
        return INCONCLUSIVE, finding, None
    needed = observed.runs * max(2.0, *map(_more_runs_to_tell, open_))
    needed = int(float(f"{needed:.2g}")) if needed < 1e30 else math.inf
    return INCONCLUSIVE, finding + f" About {needed:,} might." * (needed < 1e12), needed


def _more_runs_to_tell(check: Check) -> float:
    """By what factor, if the truth is where the runs put it."""
    to_edge = abs(check.margin * abs(check.theory) - abs(check.simulation - check.theory))
    reach = max(check.high - check.simulation, check.simulation - check.low)
    return min(reach / to_edge, 1e100) ** 2 if to_edge else math.inf


def _not_covered(
    covered: Coverage, require: Sequence[str], runs: int, expected: Expected
) -> _Outcome | None:
    missing = [name for name in require if name in covered.untested]
    if missing:
        finding = f"A test of {listed(missing)} was required, and these runs could not give one."
        if not all(any(c.cells and c.quantity == name for c in covered.checks) for name in missing):
            return INCONCLUSIVE, finding, None
        precision = expected.precision or planning.COARSEST_PRECISION
        needed = max(_runs_to_resolve(n, precision, covered, runs, expected) for n in missing)
        finding += f" It would take {needed:,} plain runs." * (needed < 1e15)
        return INCONCLUSIVE, finding, needed
    if all(c.name in ON_THE_RUNS_ALONE for c in covered.checks if c.verdict == AGREE):
        return INCONCLUSIVE, "These runs test nothing that the theory predicts.", None
    return None


def _agreement(covered: Coverage, expected: Expected) -> _Outcome:
    made = [check for check in covered.checks if check.verdict == AGREE]
    if expected.tolerance is not None:
        ranges = "; ".join(f"{named(c)} {deviation_range(c)}" for c in made if c.margin)
        within = as_given(expected.tolerance)
        return AGREE, f"The truth is within {within} of the theory: {ranges}.", None
    caught = ", ".join(
        f"{percent(share)} in {name}"
        for name, share in covered.detectable.items()
        if share <= planning.COARSEST_PRECISION
    )
    power = f" With 90% power the runs would have caught a deviation of {caught}." * bool(caught)
    return AGREE, f"{counted(len(made), 'check')} found no difference.{power}", None
