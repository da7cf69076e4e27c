"""The functions that make a model of each mechanism."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from copolymer.model import Model, Step

if TYPE_CHECKING:
    from pandas import DataFrame


def stc(
    dg_pair: ArrayLike,
    dg_backbone: float | str | None = None,
    *,
    dg_generic: float | str | None = None,
    concentration: ArrayLike | None = None,
    tail_concentration: float | str | None = None,
    k_bind: float | str | None = None,
    k_pol: ArrayLike | None = None,
    k_tail: float | str | None = None,
    k_release: ArrayLike | None = None,
    limit: str | None = None,
    dg_pol: float | str | None = None,
    stiffness: float | str | None = None,
    dg_kinetic: ArrayLike | None = None,
    template_letters: str | Sequence[str] | None = None,
    copy_letters: str | Sequence[str] | None = None,
    right: ArrayLike | None = None,
    primer: int = 0,
    sites: DataFrame | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Model:
    """Copying with separation: bind, polymerise, and the previous monomer leaves the template.

    Args:
        dg_pair: The free energy of each pair in kT, `[template letter][copy letter]`. Larger is
            more stable. A DataFrame is read by its labels, here and for every other table.
        dg_backbone: The free energy of a backbone bond. Give this or `dg_pol`.
        dg_generic: The free energy of the bond that any monomer makes on binding, by default 0.
        concentration: Of the free monomers: one number, or one for each copy letter. Like every
            rate constant, it is 1 by default.
        tail_concentration: The effective concentration at which the copy's tail binds again.
        k_bind: The rate constant of binding.
        k_pol: The rate of polymerisation, as a number or a table like `dg_pair`.
        k_tail: The rate constant with which the previous monomer leaves the template.
        k_release: The rate at which a full-length copy is released, as a number or a table. By
            default it is the rate at which the last monomer would unbind.
        limit: "slow-binding" or "slow-polymerisation", the paper's limits. It sets the rates from
            `dg_pol` (by default 0) and `stiffness`.
        dg_pol: The drive for each monomer, `dg_backbone` + ln(`concentration` /
            `tail_concentration`).
        stiffness: The limit's fast rates are e^`stiffness`. The default is the paper's, 12.
        dg_kinetic: In the slow-polymerisation limit, sets `k_pol` to exp(`dg_kinetic` − `dg_pair`).
        template_letters: The template's alphabet, by default "123…". A list allows letters of
            several characters.
        copy_letters: The copy's alphabet, in the same form.
        right: Whether each pair counts as correct, as a table. The default is the diagonal.
        primer: The number of sites that start out copied, and are never removed.
        sites: A table with a `site` column, from 1, and a column for each parameter that differs
            by site, such as `dg_backbone`, `k_pol[0][1]` or a named one.
        parameters: Named constants, as in `{"K_d": 10, "k_cat": {"value": 25, "min": 1}}`. Any
            rate or energy, and any entry of its table, may be a formula of them in text.
    """
    return Model("stc", locals())


def ntc(
    dg_pair: ArrayLike,
    dg_backbone: float | str | None = None,
    *,
    concentration: ArrayLike | None = None,
    k_bind: float | str | None = None,
    k_pol: ArrayLike | None = None,
    k_release: ArrayLike | None = None,
    limit: str | None = None,
    dg_pol: float | str | None = None,
    stiffness: float | str | None = None,
    template_letters: str | Sequence[str] | None = None,
    copy_letters: str | Sequence[str] | None = None,
    right: ArrayLike | None = None,
    primer: int = 0,
    sites: DataFrame | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Model:
    """Copying without separation: bind, then polymerise.

    Args:
        dg_pair: As for `stc`: the free energy of each pair, `[template letter][copy letter]`.
        dg_backbone: The free energy of a backbone bond. Give this or `dg_pol`.
        concentration: Of the free monomers, as for `stc`.
        k_bind: The rate constant of binding.
        k_pol: The rate of polymerisation, as a number or a table.
        k_release: The rate of release, as for `stc`.
        limit: "slow-binding", which sets the rates from `dg_pol` and `stiffness`.
        dg_pol: The drive for each monomer, `dg_backbone` + ln(`concentration`).
        stiffness: The limit's fast rates are e^`stiffness`.
        template_letters: The template's alphabet.
        copy_letters: The copy's alphabet.
        right: Which pairs count as correct.
        primer: The number of sites that start out copied.
        sites: The parameters that differ by site.
        parameters: Named constants for formulas. These six are as for `stc`.
    """
    return Model("ntc", locals())


def proofreading(
    dg_pair: ArrayLike,
    dg_backbone: float | str | None = None,
    *,
    dg_fuel: float | str,
    dg_pol: float | str | None = None,
    separation: bool = True,
    dg_activate: float | str | None = None,
    k_activate: ArrayLike | None = None,
    k_discard: ArrayLike | None = None,
    dg_generic: float | str | None = None,
    concentration: ArrayLike | None = None,
    tail_concentration: float | str | None = None,
    k_bind: float | str | None = None,
    k_pol: ArrayLike | None = None,
    k_tail: float | str | None = None,
    k_release: ArrayLike | None = None,
    template_letters: str | Sequence[str] | None = None,
    copy_letters: str | Sequence[str] | None = None,
    right: ArrayLike | None = None,
    primer: int = 0,
    sites: DataFrame | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Model:
    """Kinetic proofreading: a bound monomer is activated, and may be discarded before it joins.

    Args:
        dg_pair: The free energy of each pair, `[template letter][copy letter]`, as for `stc`.
        dg_backbone: The free energy of a backbone bond, unless `dg_pol` is given.
        dg_fuel: What one turn of bind, activate and discard spends, in kT.
        dg_pol: The drive for each monomer, as for `stc`.
        separation: Whether the previous monomer leaves the template, as in `stc`, or stays.
        dg_activate: The part of `dg_fuel` that activation takes. The default is half.
        k_activate: The rate of activation, as a number or a table. The default is 1.
        k_discard: The rate constant of discarding, as a number or a table. The default is 1.
        dg_generic: As for `stc`. It needs separation.
        concentration: Of the free monomers, as for `stc`.
        tail_concentration: As for `stc`. It needs separation.
        k_bind: The rate constant of binding.
        k_pol: The rate at which an activated monomer joins, as a number or a table.
        k_tail: As for `stc`. It needs separation.
        k_release: The rate of release, as for `stc`.
        template_letters: The template's alphabet.
        copy_letters: The copy's alphabet.
        right: Which pairs count as correct.
        primer: The number of sites that start out copied.
        sites: The parameters that differ by site.
        parameters: Named constants for formulas. These six are as for `stc`.
    """
    return Model("proofreading", locals())


def one_step(
    forward: ArrayLike,
    backward: ArrayLike = 0.0,
    *,
    first_forward: ArrayLike | None = None,
    first_backward: ArrayLike | None = None,
    k_release: ArrayLike = 1.0,
    template_letters: str | Sequence[str] | None = None,
    copy_letters: str | Sequence[str] | None = None,
    right: ArrayLike | None = None,
    primer: int = 0,
    sites: DataFrame | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Model:
    """Monomers are added and removed in one step each.

    Args:
        forward: The rate of adding a monomer, the paper's Φ+, in any form that `Step` takes.
        backward: The rate of removing it, the paper's Φ−.
        first_forward: The first monomer's, by default the mean of `forward` over the previous pair.
        first_backward: The same for `backward`.
        k_release: The rate at which a full-length copy is released.
        template_letters: The template's alphabet.
        copy_letters: The copy's alphabet.
        right: Which pairs count as correct.
        primer: The number of sites that start out copied.
        sites: The parameters that differ by site.
        parameters: Named constants for formulas. These six are as for `stc`.
    """
    return Model("one-step", locals())


def custom(
    steps: Sequence[Step],
    *,
    first_step: Step | None = None,
    k_release: ArrayLike | None = None,
    shared_states: Sequence[str] | None = None,
    template_letters: str | Sequence[str] | None = None,
    copy_letters: str | Sequence[str] | None = None,
    right: ArrayLike | None = None,
    primer: int = 0,
    sites: DataFrame | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Model:
    """A petal of your own. Cycles, parallel steps and irreversible steps are allowed.

    Args:
        steps: The steps that lead from "start" to "end".
        first_step: The step that the first monomer takes alone if there is no primer. By default
            it is the first listed step that picks a monomer, averaged over the previous pair.
        k_release: The rate at which a full-length copy is released, by default the backward rate
            of that step.
        shared_states: States that come before a monomer is chosen, such as a pause. Each exists
            once for a copy, where other states exist once for each next letter.
        template_letters: The template's alphabet.
        copy_letters: The copy's alphabet.
        right: Which pairs count as correct.
        primer: The number of sites that start out copied.
        sites: The parameters that differ by site.
        parameters: Named constants for formulas. These six are as for `stc`.
    """
    return Model("custom", locals())
