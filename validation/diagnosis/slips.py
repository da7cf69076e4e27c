"""The slips that people make, under plain names.

Slips that share a name are readings of the same one, and the best of them is kept.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

import analytic
from analytic import Solution
from copolymer.mechanisms.step import DIRECTIONS, END
from copolymer.model import Model
from copolymer.parameters import (
    as_custom,
    changed,
    in_numbers,
    parameter,
    parameter_names,
    parse,
    value_of,
)
from copolymer.support.values import Floats
from validation.diagnosis.changes import (
    SIZED,
    UNWRITTEN,
    adjusted,
    step_rates,
    with_cells,
    with_own_ends,
)
from validation.diagnosis.variants import Change, Variant

# Its factor acts on the logarithms of the rates, and not on the rates.
ENERGY_UNIT = "another unit of energy"
# A release this much quicker than every other step is as good as instant.
_INSTANT = 1e12
# For each slip, the results that it changes, and how each follows from the right solution.
_Recountings = dict[str, dict[str, Callable[[Solution], Any]]]


def slips_in_the_model(solution: Solution) -> list[Change]:
    """Those that even our own runs can show, if they were made from another model."""
    conventions = (*_ends(solution), *_starts(solution))
    found = [*_in_parameters(solution), *_in_time(solution)]
    return found + [_following(solution, way) for way in conventions]


def slips_in_a_program(solution: Solution) -> list[Change]:
    """Those of another program, which has its own way to write results down."""
    return [*_in_direction(solution), *_in_counting(solution), *_in_shared_steps(solution)]


def slips_in_a_theory(solution: Solution) -> list[Change]:
    """Those of another program, and those that only a theory's numbers can have."""
    copied = solution.network.length - solution.network.primer
    ways: _Recountings = {
        "coarse-grained time": _COARSE_TIME,
        "means a site in place of totals": {
            name: lambda s, name=name: getattr(s, name) / copied  # type: ignore[misc]
            for name in ("time", "visits", "events", "free_energy")
        },
    }
    if solution.network.primer:
        ways["the primer counted in the error"] = {"error": _error_with_primer}
    return [*slips_in_a_program(solution), *_recounted(solution, ways)]


def slips_at_both_ends(solution: Solution) -> list[Change]:
    """Each other start with each other end, since a program has its own convention for both."""
    ends = list(_ends(solution))
    return [_following(solution, start, end) for start in _starts(solution) for end in ends]


def _of_model(name: str, solution: Solution, model: Callable[[], Model], **how: Any) -> Change:
    return Change(name, None, lambda _: Variant(model(), solution.template, **how))


def _written(model: Model) -> list[str]:
    """The parameters that no limit or drive sets."""
    return [n for n in parameter_names(model, entries=False) if n not in model.petal.preset]


def _is_free_energy(model: Model, name: str) -> bool:
    declared = parameter(model, name)
    # A limit's stiffness is in kT too, but is ours alone.
    return declared.kind == "energy" and not declared.is_named and name != "stiffness"


def _transposed(model: Model, names: list[str]) -> dict[str, Floats]:
    """The tables that change if each pair's two indices are swapped. One that is not square is
    read as a flat array with its strides swapped."""
    found, (rows, columns) = {}, model.description.pair
    order = np.arange(rows * columns).reshape(columns, rows).T.ravel()
    for name in names:
        if pairs := (table := value_of(model, name)).ndim // 2:
            whole = np.broadcast_to(table, (rows, columns) * pairs)
            turned = whole.reshape((len(order),) * pairs)[np.ix_(*[order] * pairs)]
            if (turned.ravel() != whole.ravel()).any():
                found[name] = turned.reshape(whole.shape)
    return found


def mix_ups(solution: Solution) -> Iterator[Change]:
    """A parameter ignored or taken for another. On one case most of these look like a factor, so
    they are of use only where a program can be run on several."""
    model = in_numbers(solution.model)
    values = {name: value_of(model, name) for name in model.description.numbers}

    def setting(name: str, changes: dict[str, Any]) -> Change:
        # A table keeps its shape, since that may be all that tells the size of an alphabet.
        whole = {field: value + 0 * values[field] for field, value in changes.items()}
        change = _of_model(name, solution, lambda: changed(model, whole))
        return dataclasses.replace(change, handicap=SIZED + UNWRITTEN)

    kinds = {name: parameter(model, name).kind for name in values}
    for name, value in values.items():
        yield setting(f"{name} ignored", {name: 1.0 if kinds[name] == "rate" else 0.0})
        if kinds[name] == "rate" and value.all():
            yield setting(f"{name} taken for a time", {name: 1 / value})
        if value.ndim == 2 and len(value) > 1:
            yield setting(f"{name} always read in its first row", {name: value[0]})
    acting = [name for name, value in values.items() if value.any()]
    for first, second in itertools.permutations(acting, 2):
        if kinds[first] == kinds[second]:
            yield setting(f"{second} used in place of {first}", {first: values[second]})
            if first < second:
                swapped = {first: values[second], second: values[first]}
                yield setting(f"{first} and {second} swapped", swapped)


def _in_parameters(solution: Solution) -> Iterator[Change]:
    model = solution.model

    def setting(name: str, changes: dict[str, Any]) -> Change:
        return _of_model(name, solution, lambda: changed(model, changes))

    written = _written(model)
    turned = _transposed(model, written)
    for name, table in turned.items():
        yield setting(f"{name} transposed", {name: table})
    if len(given := [name for name in turned if name in model.description.numbers]) > 1:
        yield setting("every table transposed", {name: turned[name] for name in given})
    for name, table in _transposed(model, step_rates(model)).items():
        if name not in turned and model.mechanism != "one-step":
            yield dataclasses.replace(setting(f"{name} transposed", {name: table}), handicap=1.0)
    for name in written:
        table = value_of(model, name)
        if table.ndim == 4 and (table != (other := table.transpose(2, 3, 0, 1))).any():
            yield setting(f"{name} with its two pairs swapped", {name: other})
    energies = [n for n in written if _is_free_energy(model, n) and value_of(model, n).any()]
    for name in energies:
        yield setting(f"{name} with its sign flipped", {f"{name}*": -1})
    for name in written:
        if parameter(model, name).is_named and parameter(model, name).is_shifted:
            yield setting(f"{name} with its sign flipped", {f"{name}*": -1})
    given = [name for name in energies if name in model.description.table]
    if len(given) > 1:
        yield setting("every energy with its sign flipped", {f"{name}*": -1 for name in given})
    if given:
        yield Change(
            ENERGY_UNIT,
            "factor",
            lambda size: Variant(
                changed(model, {f"{name}*": np.exp(size) for name in given}), solution.template
            ),
            SIZED + UNWRITTEN,
        )
    if model.varies_by_site:
        yield _of_model("the site table ignored", solution, lambda: model.replace(sites=None))


def _in_time(solution: Solution) -> Iterator[Change]:
    model, template = solution.model, solution.template
    stepwise = as_custom(model)
    given = stepwise.description.table
    rates = step_rates(model)
    rates += [f"first_step.{way}" for way in DIRECTIONS if "first_step" in given]
    if "k_release" in given:
        rates.append("k_release")
    yield Change(
        "another unit of time",
        "factor",
        lambda size: Variant(adjusted(stepwise, rates, -size), template),
        SIZED - 1,
    )
    coarse = functools.cache(lambda: analytic.coarse_grain(model))
    name = "coarse-grained time"
    if model.mechanism != "one-step":
        yield _of_model(name, solution, coarse)
        yield _of_model(name, solution, coarse, recounted={"events": lambda _: solution.events})
    if "k_tail" not in model.petal.values:
        return
    # The paper prints exp(−G_new) in Φ+, where its rates give exp(−G_prev).
    dg_pair, name = value_of(model, "dg_pair"), "the paper's printed Φ+"

    def misprinted(right: Model, rate: str) -> Model:
        ratio = np.exp(dg_pair[:, :, np.newaxis, np.newaxis] - dg_pair)
        return changed(right, {rate: value_of(right, rate) * ratio})

    yield _of_model(name, solution, lambda: misprinted(coarse(), "forward"))
    yield _of_model(name, solution, lambda: misprinted(stepwise, "steps.tail.forward"))


_COARSE_TIME = {
    "time": lambda solution: solution.coarse_time,
    "velocity": lambda solution: solution.velocity * solution.time / solution.coarse_time,
}


class _Convention(NamedTuple):
    """Another way to begin or to end a run."""

    name: str
    adopt: Callable[[Model], Model]
    recounted: Mapping[str, Callable[[Solution], Any]] = {}


def _following(solution: Solution, *conventions: _Convention) -> Change:
    """They are adopted from the last to the first, so that an end sees the model as written."""

    def adopted() -> Model:
        model = solution.model
        for convention in reversed(conventions):
            model = convention.adopt(model)
        return model

    recounted = {name: way for each in conventions for name, way in each.recounted.items()}
    name = ", with ".join(convention.name for convention in conventions)
    return _of_model(name, solution, adopted, recounted=recounted)


def _starts(solution: Solution) -> Iterator[_Convention]:
    model, length = solution.model, solution.network.length

    def first_step(name: str, **rates: Any) -> _Convention:
        changes = {f"first_step.{way}": rate for way, rate in rates.items()}
        return _Convention(name, lambda other: changed(with_own_ends(other, length), changes))

    if model.primer:
        yield _Convention("no primer", lambda other: other.replace(primer=0))
        return
    yield (primed := _Convention("a primer of one site", lambda other: other.replace(primer=1)))
    yield primed._replace(recounted={"error": _error_with_primer})
    yield first_step("a first monomer that never leaves", backward=0.0)
    if "dg_pair" in model.petal.values:
        forward = np.exp(value_of(model, "dg_pair"))
        yield first_step("a first monomer with the rates (e^G, 1)", forward=forward, backward=1)


def _ends(solution: Solution) -> Iterator[_Convention]:
    model, length = solution.model, solution.network.length
    quickest = max(rate.max() for rate in model.petal.rates)
    instant = _Convention(
        "an instant release",
        lambda other: with_own_ends(other, length).replace(k_release=_INSTANT * quickest),
    )
    yield instant
    yield instant._replace(recounted={"events": lambda s: s.events - 1})
    if "k_release" in model.description.table:
        name = "release at the rate of unbinding"
        yield _Convention(name, lambda other: other.replace(k_release=None))
    if value_of(model, "k_release").ndim:  # otherwise it is only a factor
        yield _Convention("release at rate 1", lambda other: other.replace(k_release=1.0))
    yield _Convention(
        "a full-length copy that cannot shrink",
        lambda other: _unshrinking(with_own_ends(other, length), length),
    )


def _error_with_primer(solution: Solution) -> float:
    return solution.error if solution.region else float(solution.site_error.mean())


def _unshrinking(model: Model, length: int) -> Model:
    """The custom model with no way back out of the last site's completed state."""
    ways_back = [
        f"steps.{step.name}.{way}"
        for step in model.steps
        for way, state in zip(DIRECTIONS, (step.source, step.target), strict=True)
        if state == END
    ]
    columns = model.site_table.columns if model.site_table else ()
    entries = [name for name in columns if parse(name).field in ways_back]
    return with_cells(model, length, dict.fromkeys([*entries, *ways_back], 0.0))


def _in_direction(solution: Solution) -> Iterator[Change]:
    model, template = solution.model, solution.template
    other = template.reversed()
    yield Change("a reversed template", None, lambda _: Variant(model, other))
    yield Change("a reversed copy", None, lambda _: Variant(model, template, backwards=True))
    both = "copying from the other end of the template"
    yield Change(both, None, lambda _: Variant(model, other, backwards=True), handicap=1.0)


def _in_shared_steps(solution: Solution) -> Iterator[Change]:
    """A step that picks no monomer exists once, but a loop over letters lists it for each."""
    model, layout = solution.model, solution.model.petal.layout
    is_shared = np.repeat(layout.before_choice, 2)
    if rates := list(itertools.compress(step_rates(model), is_shared)):
        factors = {f"{rate}*": len(model.copy_letters) for rate in rates}
        name = "steps before the choice of a monomer counted once for each letter"
        yield _of_model(name, solution, lambda: changed(model, factors))


def _in_counting(solution: Solution) -> Iterator[Change]:
    network = solution.network
    copied, start = network.length - network.primer, np.arange(network.length + 1) == network.primer
    ways: _Recountings = {
        "the start not counted as a visit": {
            "visits": lambda s: s.visits - 1,
            "site_visits": lambda s: s.site_visits - start,
        },
        "the release counted as a visit": {"visits": lambda s: s.visits + 1},
        "the release not counted as an event": {"events": lambda s: s.events - 1},
        # Additions outnumber removals by the number of sites copied.
        "backward arrivals not counted as visits": {
            "visits": lambda s: (s.visits + copied + 1) / 2
        },
    }
    return _recounted(solution, ways)


def _recounted(solution: Solution, ways: _Recountings) -> Iterator[Change]:
    for name, recounted in ways.items():
        yield _of_model(name, solution, lambda: solution.model, recounted=recounted)
