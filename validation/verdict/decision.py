"""The one way from findings to a verdict."""

import math
from typing import NamedTuple

from validation.checks import AGREE, DISAGREE, INCONCLUSIVE, Check
from validation.verdict.findings import Doubt, Evidence
from validation.verdict.wording import difference, listed

_FAILURES_SPELT_OUT = 3


class Decision(NamedTuple):
    verdict: str
    sentences: tuple[str, ...]
    runs_needed: float | None = None


def decide(evidence: Evidence) -> Decision:
    """A failed check disagrees. Otherwise it agrees only if nothing leaves a doubt."""
    findings = evidence.findings
    if failed := [check for check in findings.checks if check.verdict == DISAGREE]:
        return Decision(DISAGREE, findings.faults or differences(failed))
    if doubt := _no_value(findings.checks) or findings.doubt or _unmet_requirement(evidence):
        return Decision(INCONCLUSIVE, (doubt.words,), doubt.runs_needed)
    if not any(check.verdict == AGREE for check in findings.checks):
        return Decision(INCONCLUSIVE, (f"No check could be made on {evidence.subject}.",))
    return Decision(AGREE, (findings.agreement,))


def differences(failed: list[Check]) -> tuple[str, ...]:
    """A sentence for each of the first failures, and one that names the rest."""
    sentences = [f"{difference(check)}." for check in failed[:_FAILURES_SPELT_OUT]]
    if others := failed[_FAILURES_SPELT_OUT:]:
        sentences.append(f"Also: {'; '.join(check.title for check in others)}.")
    return tuple(sentences)


def _no_value(checks: tuple[Check, ...]) -> Doubt | None:
    names = [c.title for c in checks if c.verdict == INCONCLUSIVE and math.isnan(c.p_value)]
    if not names:
        return None
    return Doubt(f"The theory gives no finite value to test for {'; '.join(names)}.")


def _unmet_requirement(evidence: Evidence) -> Doubt | None:
    findings = evidence.findings
    missing = [name for name in evidence.options.required if name in findings.untested]
    if not missing:
        return None
    words = f"A test of {listed(missing)} was required, and {evidence.subject} could not give one."
    if not set(missing) <= findings.runs_to_test.keys():
        return Doubt(words)
    needed = max(findings.runs_to_test[name] for name in missing)
    if needed < 1e15:
        words += f" It would take {needed:,} plain runs."
    return Doubt(words, needed)
