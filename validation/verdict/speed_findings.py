"""The findings on evidence that shows only how fast the runs went."""

import math
from collections.abc import Mapping, Sequence

from validation.checks import AGREE, DISAGREE, Check
from validation.checks.integrity import FAULTS
from validation.verdict.findings import Doubt, Evidence, Findings
from validation.verdict.power import COARSEST_PRECISION, FEWEST_RUNS
from validation.verdict.wording import as_given, counted, percent


def speed_findings(
    evidence: Evidence,
    checks: Sequence[Check],
    detectable: float,
    only_speed: str,
    untested: Mapping[str, str],
) -> Findings:
    """`detectable` is the change of all rates together that the checks would have caught.

    `only_speed` says why no other quantity was tested, and `untested` may say why the time was not.
    """
    reasons = evidence.nothing_tested(only_speed)
    del reasons["time"]
    reasons |= untested
    failed = [check for check in checks if check.verdict == DISAGREE]
    if failed:
        faults = tuple(FAULTS[check.name] for check in failed if check.name in FAULTS)
        return Findings(tuple(checks), faults=faults, untested=reasons)
    precision, runs, doubt = evidence.expected.precision, evidence.runs, None
    if runs < FEWEST_RUNS or not detectable <= COARSEST_PRECISION:
        reasons.setdefault("time", "not even a doubling would be noticed")
        more = f"at least {FEWEST_RUNS}" if runs < FEWEST_RUNS else "more"
        doubt = Doubt(
            f"With {counted(runs, 'run')} at these times, a doubling of every rate could go "
            f"unnoticed. Give {more} runs, at times when they are well on their way."
        )
    elif precision and detectable > precision:
        reasons.setdefault(
            "time", f"resolved to {percent(detectable)}, and not to {as_given(precision)}"
        )
    agreement = (
        f"{counted(sum(check.verdict == AGREE for check in checks), 'check')} found no difference. "
        f"With 90% power the runs would have caught a change of {percent(detectable)} in all rates."
    )
    name = "speed" if "time" in untested else "time"
    return Findings(
        tuple(checks),
        agreement,
        doubt=doubt,
        detectable={name: detectable} if math.isfinite(detectable) else {},
        untested=reasons,
    )
