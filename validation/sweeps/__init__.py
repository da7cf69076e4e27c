"""Solves, simulates or validates a model at every point of a grid."""

from validation.sweeps.running import sweep

__all__ = ["sweep"]
