"""What can be judged, with one kind of evidence in each module.

It may import the verdict, the diagnosis and the readers.
"""

import pkgutil

from analytic.solution import Solution
from validation.verdict.findings import Evidence
from validation.verdict.options import Options

# The first of these options that is given picks the kind. A kind loads only when it is picked.
_KINDS = {
    "event_log": "event_log:EventLog",
    "time_course": "time_course:TimeCourse",
    "time_limit": "stopped_runs:StoppedRuns",
    "at": "own_course:OwnCourse",
    "samples": "run_table:RunTable",
    "explore": "exploration:Exploration",
    "command": "driven_runs:DrivenRuns",
    "simulator": "driven_runs:DrivenRuns",
    "exact": "claims:ExactClaims",
    "theory": "claims:Claims",
    "long": "endless:EndlessRuns",
}
_OTHERWISE = "own_runs:OwnRuns"


def gather(solution: Solution, options: Options) -> Evidence:
    """The evidence that these options ask for."""
    given = options.given()
    kind = next((kind for option, kind in _KINDS.items() if option in given), _OTHERWISE)
    return pkgutil.resolve_name(f"{__name__}.{kind}").gather(solution, options)
