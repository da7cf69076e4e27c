"""The theory: coarse-graining, the iterations along the template, moments and information."""

from analytic.baselines import independent_sites
from analytic.channel import capacity
from analytic.coarse_graining import coarse_grain
from analytic.entropy import information
from analytic.equilibrium import equilibrium_drive, landscape
from analytic.solution import Solution, solve

__all__ = [
    "Solution",
    "capacity",
    "coarse_grain",
    "equilibrium_drive",
    "independent_sites",
    "information",
    "landscape",
    "solve",
]
