"""The checks of runs against a theory, and the statistical tests that they use.

A check is a function from `Observed` and `Expected` to a `Finding`, with a line in `catalogue`.
This folder imports nothing else of `validation`.
"""

from validation.checks.alpha_sharing import family_p_value, run_checks
from validation.checks.catalogue import CHECKS
from validation.checks.results import AGREE, DISAGREE, INCONCLUSIVE, SKIPPED, Check

__all__ = [
    "AGREE",
    "CHECKS",
    "DISAGREE",
    "INCONCLUSIVE",
    "SKIPPED",
    "Check",
    "family_p_value",
    "run_checks",
]
