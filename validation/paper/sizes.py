"""The lengths and grids of the full study and of the quick one."""

import math
from dataclasses import dataclass

EQUILIBRIUM = -math.log(2)
# The efficiencies are 0 / 0 at equilibrium itself.
FIRST_DRIVE = EQUILIBRIUM + 1e-4
MIDDLE = 0.8

Axis = tuple[float, ...]


@dataclass(frozen=True)
class Sizes:
    quick: bool
    length: int  # the paper's 10^4
    long_length: int  # its 10^5
    longest_length: int  # its 10^6
    simulated_length: int
    runs: int  # on templates of `simulated_length`
    long_runs: int  # on templates of `length`
    correct: Axis  # strengths g of the varied correct pair
    incorrect: Axis
    shares: Axis  # p_t
    efficiency_shares: Axis
    map_shares: Axis
    simulated_shares: Axis
    drives: Axis
    simulated_drives: Axis
    velocity_stride: int
    simulated_excesses: Axis  # drives above equilibrium
    growth_strengths: Axis  # at which the power of growth is simulated
    growth_templates: int
    map_energies: Axis
    kinetic_energies: Axis


def shares(divisions: int) -> Axis:
    """Evenly spaced shares from 0 to 1."""
    return tuple(i / divisions for i in range(divisions + 1))


def _drives(*places: int) -> Axis:
    return tuple(EQUILIBRIUM + 0.05 * i if i else FIRST_DRIVE for i in places)


FULL = Sizes(
    quick=False,
    length=10**4,
    long_length=10**5,
    longest_length=10**6,
    simulated_length=2000,
    runs=60,
    long_runs=20,
    correct=(2, 4, 6, 8, 10),
    incorrect=(0, 1, 2, 3, 4, 5, 6),
    shares=shares(20),
    efficiency_shares=shares(20),
    map_shares=shares(10)[1:-1],
    simulated_shares=(0.2, 0.5, 0.8),
    drives=_drives(*range(15)),
    simulated_drives=_drives(2, 5, 9, 13),
    velocity_stride=1,
    simulated_excesses=(0.1, 0.5, 1.0, 2.0),
    growth_strengths=(4, 6, 8),
    growth_templates=40,
    map_energies=tuple(range(11)),
    kinetic_energies=tuple(range(9)),
)

QUICK = Sizes(
    quick=True,
    length=2000,
    long_length=10**4,
    longest_length=10**5,
    simulated_length=400,
    runs=30,
    long_runs=12,
    correct=(2, 6, 10),
    incorrect=(0, 3, 6),
    shares=(0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 0.9, 1.0),
    efficiency_shares=shares(4),
    map_shares=(0.2, 0.5, 0.8),
    simulated_shares=(0.5,),
    drives=_drives(0, 2, 5, 9, 11, 14),
    simulated_drives=_drives(11),
    velocity_stride=8,
    simulated_excesses=(1.0,),
    growth_strengths=(6,),
    growth_templates=8,
    map_energies=(0, 1, 2, 6),
    kinetic_energies=(0, 3, 6),
)
