"""Finds what a result depends on, and which change of the model explains a disagreement.

A subclass of `FitTarget` says how well a changed model fits some evidence, and `rank` turns any of
them into suspects. It never alters a verdict. It may import the checks, the fitter and the layers
below them.
"""

from validation.diagnosis.confirming import name_cause
from validation.diagnosis.fit_target import FitTarget
from validation.diagnosis.ranking import rank
from validation.diagnosis.runs_or_claims import diagnose_runs
from validation.diagnosis.suspects import Diagnosis, Suspect, no_blame
from validation.diagnosis.variants import Change, Prediction, Variant

__all__ = [
    "Change",
    "Diagnosis",
    "FitTarget",
    "Prediction",
    "Suspect",
    "Variant",
    "diagnose_runs",
    "name_cause",
    "no_blame",
    "rank",
]
