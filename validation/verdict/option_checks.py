"""Checks each kind of option, and that the options go together."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from copolymer.rates.region import checked_region
from copolymer.support import values
from copolymer.support.errors import InputError, check_choice, shown
from copolymer.support.limits import MAX_LENGTH, MAX_RUNS, MAX_SEED, MAX_THREADS
from copolymer.support.ranges import numbers_from
from copolymer.support.times import checked_times
from gillespie.engines.choice import ENGINES, NO_BUDGET
from validation.checks.catalogue import QUANTITIES
from validation.verdict.command_line import words_of
from validation.verdict.wording import listed

_LEAST_ALPHA = 1e-15


class Share(float):
    """A checked precision or tolerance. A bare 1 may mean 1%, so the whole is spelt 100%."""

    def __str__(self) -> str:
        return "100%" if self == 1 else repr(self)


def checked(options: Mapping[str, Any], declared: Mapping[str, Any]) -> dict[str, Any]:
    """Each option's value in its plain form, or None where none was given."""
    given = {
        name: _CHECKS[declared[name].kind](name, value)
        for name, value in options.items()
        if value is not None
    }
    # A switch that is off, like an empty list, asks for nothing.
    asked = [name for name, value in given.items() if not _is_off(value)]
    for name in asked:
        for other in declared[name].excludes:
            if other in asked:
                raise _clash(name, other)
        needs = declared[name].needs
        if needs and not set(needs) & set(asked):
            raise InputError(f"{name} has nothing to act on. Give {listed(needs, 'or')}.")
    if "max_runs" in asked and "tolerance" not in asked:
        raise InputError("max_runs limits the runs that a tolerance adds. Give runs, or tolerance.")
    # With fixed runs, a precision can only say how finely a requirement must be met.
    if "precision" in asked and "require" not in asked:
        for name in asked:
            if name == "runs" or declared[name].brings_runs:
                raise _clash(name, "precision")
    return dict.fromkeys(options) | given


def _is_off(value: Any) -> bool:
    return value is False or (isinstance(value, tuple) and not value)


def _clash(first: str, second: str) -> InputError:
    return InputError(f"{first} and {second} do not go together. Give only one of them.")


def _alpha(name: str, alpha: Any) -> float:
    value = values.shaped(name, values.finite(name, alpha))
    complaint = (
        f"is not a false-alarm rate. Give one from {_LEAST_ALPHA:g} to below 1, such as 0.001."
    )
    values.refuse_where(name, value, not _LEAST_ALPHA <= value < 1, complaint)
    return float(value)


def alpha_for_each(alpha: float, count: int, parts: str) -> float:
    """An equal share of alpha, for each of so many cases or points."""
    if alpha / count < _LEAST_ALPHA:
        raise InputError(
            f"alpha = {alpha:g} is too small to share among {count:,} {parts}, since each needs "
            f"{_LEAST_ALPHA:g}. Give a larger one."
        )
    return alpha / count


def _share(name: str, given: Any) -> Share:
    text = str(given).strip()
    is_percent = text.endswith("%")
    try:
        share = float(text.removesuffix("%").replace(",", ".")) / (100 if is_percent else 1)
    except ValueError:
        share = math.nan
    if not (0 < share < 1 or (is_percent and share == 1)):
        raise InputError(
            f"{name} = {shown(given)} is not allowed. Give a share above 0 and up to 100%, "
            "as in 5% or 0.05."
        )
    return Share(share)


def _quantities(name: str, given: Any) -> tuple[str, ...]:
    if isinstance(given, str):
        given = given.replace(",", " ").split() or [given]
    if not isinstance(given, Collection):
        raise InputError(f'{name} = {shown(given)} is not allowed. Give names, as in "error".')
    for quantity in given:
        check_choice(name, quantity, QUANTITIES)
    return tuple(quantity for quantity in QUANTITIES if quantity in given)


def _engine(name: str, given: Any) -> str:
    check_choice(name, given, ENGINES)
    return given


def _region(_: str, given: Any) -> Any:
    """Only its form, as its ends depend on the template."""
    checked_region(given, 0, MAX_LENGTH)
    return given


def _choice(name: str, given: Any) -> bool:
    if not isinstance(given, bool):
        raise InputError(f"{name} = {shown(given)} is not allowed. Give true or false.")
    return given


def _switch(name: str, given: Any) -> bool:
    """As a choice, but 0, 1 and numpy's booleans will do."""
    value = values.plain(given)
    return _choice(name, bool(value) if isinstance(value, int) else value)


def _function(name: str, given: Any) -> Any:
    if not callable(given):
        raise InputError(f"{name} = {shown(given)} is not allowed. Give a function.")
    return given


def _seconds(name: str, given: Any) -> float:
    value = values.shaped(name, values.finite(name, given))
    values.refuse_where(name, value, value <= 0, "is not allowed. Give a time above 0.")
    return float(value)


def _times(name: str, given: Any) -> tuple[float, ...]:
    times = checked_times(name, numbers_from(name, given) if isinstance(given, str) else given)
    return tuple(times.tolist())


def _left_to_its_reader(_: str, given: Any) -> Any:
    return given


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "count": partial(values.whole_number, lowest=1, highest=MAX_RUNS),
    "seed": partial(values.whole_number, lowest=0, highest=MAX_SEED),
    "threads": partial(values.whole_number, lowest=1, highest=MAX_THREADS),
    "steps": partial(values.whole_number, lowest=1, highest=NO_BUDGET),
    "window": partial(values.whole_number, lowest=1, highest=MAX_LENGTH + 1),
    "alpha": _alpha,
    "seconds": _seconds,
    "time": _seconds,
    "times": _times,
    "command": lambda _, given: words_of(given),
    "share": _share,
    "quantities": _quantities,
    "engine": _engine,
    "region": _region,
    "choice": _choice,
    "switch": _switch,
    "function": _function,
    "table": _left_to_its_reader,
    "names": _left_to_its_reader,
    "scheduler": _left_to_its_reader,
}
