"""The theory: coarse-graining, the iterations along the template, moments and information."""

# ruff: noqa: E402
from copolymer_launch import shadowing as _shadowing

_shadowing.require("copolymer")

from analytic.analyses.baselines import independent_sites
from analytic.analyses.capacity import capacity
from analytic.analyses.coarse_model import coarse_grain
from analytic.analyses.entropy import information
from analytic.analyses.equilibrium import equilibrium_drive, landscape
from analytic.endless.limit import LongLimit, solve_long
from analytic.guide import build_guide
from analytic.in_time.course import TimeCourse
from analytic.solution import Solution, solve

__all__ = [
    "LongLimit",
    "Solution",
    "TimeCourse",
    "build_guide",
    "capacity",
    "coarse_grain",
    "equilibrium_drive",
    "independent_sites",
    "information",
    "landscape",
    "solve",
    "solve_long",
]
