"""The mechanisms that ship. Each turns its parameters into a list of steps."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from copolymer.mechanisms.presets import preset_of
from copolymer.mechanisms.reading import BY_SITE, Reading
from copolymer.mechanisms.step import DIRECTIONS, END, START, Step
from copolymer.support.errors import InputError, shown
from copolymer.support.values import Floats


class Mechanism(NamedTuple):
    steps: Callable[[Reading], list[Step]]
    keys: tuple[str, ...]  # of its [model] table
    required: tuple[str, ...]
    defaults: Mapping[str, Any] = {}


class _Thermodynamic:
    """The steps of the paper's table of rates, and of kinetic proofreading."""

    def __init__(self, read: Reading, separation: bool) -> None:
        self.read, self.separation = read, separation
        self.dg_pair = read("dg_pair")
        read.preset = preset_of(read, separation)
        self.dg_generic = read("dg_generic") if separation else np.array(0.0)
        self.concentration = read("concentration")
        if self.concentration.ndim == 1:
            self.concentration = self.concentration[np.newaxis]
        self.unbinding = np.exp(-self.dg_pair - self.dg_generic)

    def bind(self) -> Step:
        k_bind = self.read("k_bind")
        return Step("bind", START, "bound", k_bind * self.concentration, k_bind * self.unbinding)

    def proofread(self) -> list[Step]:
        dg_fuel = self.read("dg_fuel")
        dg_activate = self.read("dg_activate", dg_fuel / 2)
        k_activate, k_discard = self.read("k_activate"), self.read("k_discard")
        rebinding = k_discard * self.concentration * np.exp(dg_activate - dg_fuel)
        return [
            Step("activate", "bound", "activated", k_activate, k_activate * np.exp(-dg_activate)),
            Step("discard", "activated", START, k_discard * self.unbinding, rebinding),
        ]

    def incorporate(self, source: str) -> list[Step]:
        k_pol = self.read("k_pol")
        cleaving = k_pol * np.exp(-self.read("dg_backbone") + self.dg_generic)
        if not self.separation:
            return [Step("polymerise", source, END, k_pol, cleaving)]
        k_tail = self.read("k_tail")
        leaving = k_tail * _of_previous_pair(np.exp(-self.dg_pair))
        return [
            Step("polymerise", source, "joined", k_pol, cleaving),
            Step("tail", "joined", END, leaving, k_tail * self.read("tail_concentration")),
        ]


def _of_previous_pair(table: Floats) -> Floats:
    return (table[:, 0, 0] if table.ndim == BY_SITE else table)[..., np.newaxis, np.newaxis]


def _stc(read: Reading, separation: bool = True) -> list[Step]:
    rates = _Thermodynamic(read, separation)
    return [rates.bind(), *rates.incorporate("bound")]


def _ntc(read: Reading) -> list[Step]:
    return _stc(read, separation=False)


def _proofreading(read: Reading) -> list[Step]:
    separation = read.given["separation"]
    if not isinstance(separation, bool):
        raise InputError(f"separation = {shown(separation)} is not allowed. Give true or false.")
    for name in () if separation else ("dg_generic", "k_tail", "tail_concentration"):
        if read.has(name):
            given = f" = {shown(read.given[name])}" if name in read.given else ""
            raise InputError(f"{name}{given} needs separation. Remove it.")
    rates = _Thermodynamic(read, separation)
    return [rates.bind(), *rates.proofread(), *rates.incorporate("activated")]


def _one_step(read: Reading) -> list[Step]:
    return [Step("add", START, END, read("forward"), read("backward"))]


def _custom(read: Reading) -> list[Step]:
    def rates(step: dict[str, Any]) -> list[Floats]:
        return [read(f"steps.{step['name']}.{way}") for way in DIRECTIONS]

    return [Step(s["name"], s["source"], s["target"], *rates(s)) for s in read.given["steps"]]


def _keys(own: str) -> tuple[str, ...]:
    common = "template_letters", "copy_letters", "right", "primer", "sites", "parameters"
    return (*own.split(), *common)


_STC_RATES = "dg_generic concentration tail_concentration k_bind k_pol k_tail k_release"
MECHANISMS = {
    "stc": Mechanism(
        _stc,
        _keys(f"dg_pair dg_backbone {_STC_RATES} limit dg_pol stiffness dg_kinetic"),
        ("dg_pair",),
    ),
    "ntc": Mechanism(
        _ntc,
        _keys("dg_pair dg_backbone concentration k_bind k_pol k_release limit dg_pol stiffness"),
        ("dg_pair",),
    ),
    "proofreading": Mechanism(
        _proofreading,
        _keys(
            "dg_pair dg_backbone dg_fuel dg_pol separation dg_activate k_activate k_discard "
            + _STC_RATES
        ),
        ("dg_pair", "dg_fuel"),
        {"separation": True},
    ),
    "one-step": Mechanism(
        _one_step,
        _keys("forward backward first_forward first_backward k_release"),
        ("forward",),
        {"backward": 0.0, "k_release": 1.0},
    ),
    "custom": Mechanism(_custom, _keys("steps first_step k_release shared_states"), ("steps",)),
}
