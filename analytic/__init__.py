"""The theory: coarse-graining, the iterations along the template, moments and information."""

from analytic.coarse_graining import coarse_grain
from analytic.equilibrium import landscape
from analytic.solution import Solution, solve

__all__ = ["Solution", "coarse_grain", "landscape", "solve"]
