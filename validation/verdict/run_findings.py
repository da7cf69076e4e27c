"""The findings on a set of runs: their checks, and whether they were enough."""

import math
from collections.abc import Mapping, Sequence

from validation.checks import AGREE, CHECKS, DISAGREE, INCONCLUSIVE, Check, run_checks
from validation.checks.catalogue import ON_THE_RUNS_ALONE, Definition
from validation.checks.inputs import Expected, Observed
from validation.checks.integrity import FAULTS
from validation.verdict import power
from validation.verdict.coverage import Coverage, coverage, is_guided
from validation.verdict.findings import Doubt, Findings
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
    "The time does not fit the counts. Check the rates, and that events include the release and "
    "visits the start."
)


def examine_runs(
    observed: Observed,
    expected: Expected,
    alpha: float,
    require: Sequence[str] = (),
    checks: Mapping[str, Definition] = CHECKS,
) -> Findings:
    """Make the checks that bear on these runs and this theory."""
    if observed.shortfall:
        # The runs that finish are the short ones, so no test on them is fair.
        return Findings(
            doubt=Doubt(f"{observed.shortfall} All must finish before they can be judged."),
            untested=dict.fromkeys(power.answered_for(expected, require), "runs did not finish"),
        )
    runs = observed.runs
    covered = coverage(run_checks(observed, expected, alpha, checks), runs, expected, require)
    missing = [name for name in require if name in covered.untested]
    doubt = _too_few(covered, runs, expected) or _undecided(covered.checks, observed)
    precision = expected.precision or power.COARSEST_PRECISION
    return Findings(
        covered.checks,
        agreement=_agreement(covered, expected),
        faults=_fault_of_bookkeeping(covered.checks),
        doubt=doubt or (None if missing else _nothing_predicted(covered.checks)),
        detectable=covered.detectable,
        untested=covered.untested,
        runs_to_test={
            name: _runs_to_resolve(name, precision, covered, runs, expected)
            for name in missing
            if any(check.cells and check.quantity == name for check in covered.checks)
        },
    )


def _fault_of_bookkeeping(checks: Sequence[Check]) -> tuple[str, ...]:
    failed = [check for check in checks if check.verdict == DISAGREE]
    if faults := [check for check in failed if check.name in FAULTS]:
        return FAULTS[faults[0].name], f"{difference(faults[0])}."
    if [check.name for check in failed] != ["pace"]:
        return ()
    return f"{difference(failed[0])}.", _STEPS_HINT


def _too_few(covered: Coverage, runs: int, expected: Expected) -> Doubt | None:
    doubling, shares = power.COARSEST_PRECISION, covered.detectable
    missed = [name for name in shares if shares[name] > doubling and not expected.tolerance]
    # Rare errors do not hold back a verdict that rests on something else too.
    nothing_else = all("error" in name and name in missed for name in shares)
    lacking = [name for name in missed if "error" not in name or nothing_else]
    if not lacking and runs >= power.FEWEST_RUNS:
        return None
    each = (_runs_to_resolve(name, doubling, covered, runs, expected) for name in lacking)
    needed = max(power.FEWEST_RUNS, runs + 1, *each)
    what = f" to notice a doubling of {' or '.join(lacking)}" if lacking else ""
    enough = f"At least {needed:,} are needed." if needed < math.inf else "No number would do."
    count = "1 run is" if runs == 1 else f"{runs:,} runs are"
    return Doubt(f"{count} too few{what}. {enough}", needed)


def _runs_to_resolve(
    name: str, precision: float, covered: Coverage, runs: int, expected: Expected
) -> float:
    check = next(c for c in covered.checks if c.cells and name in (c.name, c.quantity))
    if name not in power.HEADLINE:
        factor = (check.coarsest if name == check.quantity else check.detectable) / precision
        return math.ceil(runs * factor**2) if 1 < factor < 1e15 else math.inf
    theory = expected if check.theory else expected.without_predictions()
    return power.runs_needed(power.Mean.of(name, theory), check.alpha, precision)


def _undecided(checks: Sequence[Check], observed: Observed) -> Doubt | None:
    """Under a tolerance, when an interval crosses its edge."""
    open_ = [check for check in checks if check.verdict == INCONCLUSIVE and check.p_value >= 0]
    if not open_:
        return None
    ranges = "; ".join(f"{named(check)} {deviation_range(check)}" for check in open_)
    plain = [check for check in open_ if not is_guided(check)]
    made = [counted(observed.runs, "run")] if plain else []
    if observed.guided is not None and len(plain) < len(open_):
        made.append(counted(observed.guided.finished, "guided run"))
    words = (
        f"{listed(made)} cannot tell whether the truth is within {as_given(open_[0].margin)} of "
        f"the theory: {ranges}."
    )
    if len(plain) < len(open_):  # more plain runs would not settle it
        return Doubt(words)
    needed = observed.runs * max(2.0, *map(_more_runs_to_tell, open_))
    needed = int(float(f"{needed:.2g}")) if needed < 1e30 else math.inf
    return Doubt(f"{words} About {needed:,} might." if needed < 1e12 else words, needed)


def _more_runs_to_tell(check: Check) -> float:
    """By what factor, if the truth is where the runs put it."""
    to_edge = abs(check.margin * abs(check.theory) - abs(check.simulation - check.theory))
    reach = max(check.high - check.simulation, check.simulation - check.low)
    return min(reach / to_edge, 1e100) ** 2 if to_edge else math.inf


def _nothing_predicted(checks: Sequence[Check]) -> Doubt | None:
    if all(check.name in ON_THE_RUNS_ALONE for check in checks if check.verdict == AGREE):
        return Doubt("These runs test nothing that the theory predicts.")
    return None


def _agreement(covered: Coverage, expected: Expected) -> str:
    made = [check for check in covered.checks if check.verdict == AGREE]
    if expected.tolerance is not None:
        ranges = "; ".join(f"{named(c)} {deviation_range(c)}" for c in made if c.margin)
        return f"The truth is within {as_given(expected.tolerance)} of the theory: {ranges}."
    words = f"{counted(len(made), 'check')} found no difference."
    caught = ", ".join(
        f"{percent(share)} in {name}"
        for name, share in covered.detectable.items()
        if share <= power.COARSEST_PRECISION
    )
    if not caught:
        return words
    return f"{words} With 90% power the runs would have caught a deviation of {caught}."
