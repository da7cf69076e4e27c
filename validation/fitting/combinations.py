"""Which combinations of undetermined parameters the data do fix.

At any point, the singular vectors of the slopes give the gradient of such a combination. It is
written as a sum of one term for each parameter, if some sum has that gradient all along the valley.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from copolymer.support.values import Floats
from validation.fitting.free import Free
from validation.fitting.problem import Point
from validation.fitting.profiles import Profiles

_TAKES_PART = 0.01  # the least weight of a member, beside that of the heaviest
_STEADY = 0.03  # by how much a coefficient may vary along the valley
_MOST_TRIED = 5  # members, for which every choice of terms is tried


class Combination(NamedTuple):
    """A formula that the data fix. If `is_local`, it was shown to hold near the best fit only."""

    formula: str
    value: float
    parameters: list[str]
    is_local: bool


class _Term(NamedTuple):
    form: str
    function: Callable[[Floats], Floats]
    derivative: Callable[[Floats], Floats]


_LOG = _Term("log({})", np.log, np.reciprocal)
_PLAIN = _Term("{}", np.positive, np.ones_like)
_INVERSE = _Term("1 / {}", np.reciprocal, lambda v: -(v**-2))
_RISING = _Term("exp({})", np.exp, np.exp)
_FALLING = _Term("exp(-{})", lambda v: np.exp(-v), lambda v: -np.exp(-v))


def fixed_combinations(profiles: Profiles, constants: Mapping[str, float]) -> list[Combination]:
    """`constants` are the values of other parameters, by which a coefficient may be named."""
    found: dict[frozenset[int], Combination] = {}
    for members, sightings in _sightings(profiles):
        # Others follow from those that were seen most, or are those with a member all but gone.
        if {*members} <= set().union(*found) or any(other <= {*members} for other in found):
            continue
        points, gradients = zip(*sightings, strict=True)
        own = [profiles.problem.free[index] for index in members]
        places = [point.place[list(members)] for point in (profiles.best, *points)]
        values = np.array([[*map(Free.value, own, place)] for place in places])
        combination = _combination(own, values, np.array(gradients), constants)
        if not combination.is_local or points[0] is profiles.best:
            found[frozenset(members)] = combination
    # Where a whole valley has been described, what holds at one point of it adds nothing.
    described = {name for each in found.values() if not each.is_local for name in each.parameters}
    return [c for c in found.values() if not c.is_local or described.isdisjoint(c.parameters)]


def _sightings(profiles: Profiles) -> list[tuple[tuple[int, ...], list[tuple[Point, Floats]]]]:
    """The members of each combination, and its gradient wherever it shows, commonest first."""
    undetermined = sorted(profiles.undetermined)
    seen: dict[tuple[int, ...], list[tuple[Point, Floats]]] = defaultdict(list)
    are_real = set()
    for point in _in_the_valley(profiles, undetermined):
        level = profiles.level(point)
        for gradient in _gradients(point, undetermined, level):
            takes_part = np.abs(gradient) > _TAKES_PART * np.abs(gradient).max()
            members = tuple(np.flatnonzero(takes_part).tolist())
            seen[members].append((point, gradient[takes_part]))
            # Each member must matter somewhere, or there is nothing for the others to make up for.
            effects = np.linalg.norm(point.slopes[:, takes_part], axis=0)
            if len(members) > 1 and effects.min() > 3 * level:
                are_real.add(members)
    return sorted(((m, seen[m]) for m in sorted(are_real)), key=lambda item: -len(item[1]))


def _in_the_valley(profiles: Profiles, undetermined: Sequence[int]) -> list[Point]:
    """The points of these profiles that fit as well as the best: that one, then the lowest."""
    points = {id(p): p for index in undetermined for p in profiles.traces[index].values()}
    valley = filter(profiles.is_as_good, points.values())
    return sorted(valley, key=lambda point: (point is not profiles.best, point.misfit))


def _gradients(point: Point, undetermined: Sequence[int], level: float) -> Iterator[Floats]:
    """Of what is fixed among the undetermined, each with as few members as can be."""
    from scipy import linalg

    own, others = point.slopes[:, undetermined], np.delete(point.slopes, undetermined, axis=1)
    _, sizes, directions = np.linalg.svd(own - others @ np.linalg.lstsq(others, own)[0], False)
    fixed = directions[: np.count_nonzero(sizes > level)]
    if 0 < len(fixed) < len(undetermined):
        pivots = linalg.qr(fixed, mode="r", pivoting=True)[1][: len(fixed)]
        for row in np.linalg.solve(fixed[:, pivots], fixed):
            gradient = np.zeros(len(point.place))
            gradient[undetermined] = row
            yield gradient


def _combination(
    members: list[Free], values: Floats, gradients: Floats, constants: Mapping[str, float]
) -> Combination:
    """`values` is [point, member], and starts with the best fit, which `gradients` lacks."""
    best, values = values[0], values[1:]
    by_value = gradients / np.array([[*map(Free.slope, members, row)] for row in values])

    def coefficients(terms: Sequence[_Term]) -> Floats:
        derivatives = [term.derivative(v) for term, v in zip(terms, values.T, strict=True)]
        found = by_value / np.transpose(derivatives)
        return found / found[:, :1]

    def unsteadiness(terms: Sequence[_Term]) -> float:
        found = coefficients(terms)
        # The median passes over the odd point at a bound.
        worst = float(np.median(np.abs(found / np.median(found, axis=0) - 1).max(axis=1)))
        return worst if math.isfinite(worst) else math.inf

    choices = [_terms_for(each, v) for each, v in zip(members, values.T, strict=True)]
    simplest = tuple(choice[0] for choice in choices)
    sums = itertools.product(*choices) if len(members) <= _MOST_TRIED else [simplest]
    steady = [terms for terms in sums if unsteadiness(terms) < _STEADY] if len(values) > 2 else []
    terms = simplest if simplest in steady or not steady else min(steady, key=unsteadiness)
    weights = np.median(coefficients(terms)[: 3 if steady else 1], axis=0)
    formula, value = _written([each.name for each in members], terms, weights, best, constants)
    return Combination(formula, value, [each.name for each in members], is_local=not steady)


def _terms_for(member: Free, values: Floats) -> list[_Term]:
    if not member.unit:
        return [_LOG, _PLAIN, _INVERSE]
    return [_PLAIN, _RISING, _FALLING, *([_LOG] if (values > 0).all() else [])]


def _written(
    names: list[str],
    terms: Sequence[_Term],
    weights: Floats,
    values: Floats,
    constants: Mapping[str, float],
) -> tuple[str, float]:
    """The sum as a formula, and its value. A sum of logarithms becomes a product."""
    is_product = _LOG in terms and set(terms) <= {_LOG, _PLAIN}
    lead = _LOG if is_product else _PLAIN
    first = terms.index(lead) if lead in terms else 0
    weights = weights / weights[first]
    nearly_whole = np.abs(weights - weights.round()) < _STEADY
    if is_product or set(terms) == {_PLAIN}:
        weights = np.where(nearly_whole & (weights.round() != 0), weights.round(), weights)

    text = ""
    for index in sorted(range(len(names)), key=lambda index: index != first):
        name, term, size = names[index], terms[index], abs(weights[index])
        name = f"({name})" if name.endswith(("*", "+")) else name
        factor = _coefficient(size, {} if is_product else constants)
        if is_product and term is _LOG:
            part = name if factor == "1" else f"{name}^{factor}"
        elif term is _INVERSE:
            part = f"{factor} / {name}"
        else:
            part = (
                term.form.format(name) if factor == "1" else f"{factor} * {term.form.format(name)}"
            )
            part = f"exp({part})" if is_product else part
        signs = (" * ", " / ") if is_product else (" + ", " - ")
        text += signs[bool(weights[index] < 0)] + part if text else part
    total = float(weights @ [term.function(v) for term, v in zip(terms, values, strict=True)])
    return text, float(np.exp(total)) if is_product else total


def _coefficient(size: float, constants: Mapping[str, float]) -> str:
    alike = [name for name, value in constants.items() if math.isclose(size, value, rel_tol=0.005)]
    number = f"{size:.3g}"
    return alike[0] if len(alike) == 1 and number != "1" else number
