"""Chooses the evidence when runs have been compared with a theory, and ranks its suspects."""

from __future__ import annotations

from collections.abc import Sequence

from validation.checks import DISAGREE, Check
from validation.checks.inputs import Expected, Observed
from validation.checks.integrity import FAULTS
from validation.diagnosis import claim_target
from validation.diagnosis.ranking import rank
from validation.diagnosis.run_target import MISCOUNTED, RunTarget
from validation.diagnosis.suspects import Diagnosis, no_blame
from validation.diagnosis.variants import quietly

_NOT_THE_THEORY = (
    "The theory's numbers are close to the model's exact ones, so no change of the model is called "
    "for. The runs differ by chance, or come from another model."
)


@quietly()
def diagnose_runs(
    observed: Observed, expected: Expected, checks: Sequence[Check], alpha: float
) -> Diagnosis:
    """The suspects once these checks have disagreed.

    If they tested another theory's numbers, those are the evidence. Otherwise the runs are.
    """
    if fault := fault_of_bookkeeping(checks):
        return no_blame("these runs", fault)
    if expected.predictions is not None:
        rough = claim_target.roughly(observed, expected)
        if observed.runs and expected.tolerance is None and rough.is_met():
            return Diagnosis(_NOT_THE_THEORY, level=None)
        # Any change that moves a single number can match all its digits.
        return rank(
            rough, claim_target.to_their_digits(observed, expected) if rough.count > 1 else None
        )
    runs = RunTarget(observed, expected, checks, alpha)
    if expected.tolerance is not None:
        return rank(claim_target.means_of_runs(observed, expected, checks), runs)
    return rank(runs)


def fault_of_bookkeeping(checks: Sequence[Check]) -> str:
    """Words for the first such fault. Errors that do not match the copies have suspects."""
    failed = (check.name for check in checks if check.verdict == DISAGREE)
    return next((FAULTS[name] for name in failed if name in FAULTS and name != MISCOUNTED), "")
