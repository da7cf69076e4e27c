"""The simulator: exact runs of the full fine-grained network."""

from gillespie.ensemble import Ensemble
from gillespie.simulation import UnfinishedWarning, simulate

__all__ = ["Ensemble", "UnfinishedWarning", "simulate"]
