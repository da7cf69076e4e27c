"""`--long` and `--precision`: the endless copy beside a solution."""

from typing import TYPE_CHECKING, Annotated

import typer

from validation.cli.common import say

if TYPE_CHECKING:
    from analytic import LongLimit
    from copolymer import Model, Template

Long = Annotated[
    bool,
    typer.Option(
        "--long",
        help="Also give the limit of an endless template. A random one is drawn on without end, "
        "and any other is repeated.",
    ),
]
Precision = Annotated[
    str | None,
    typer.Option(
        metavar="0.1%", help="The largest standard error of --long, as a share of the mean."
    ),
]


def limit_or_warning(
    model: "Model", template: "Template", long: bool, precision: str | None
) -> "LongLimit | None":
    """The limit if it was asked for. If not, warn of a velocity that rests on the seed."""
    from analytic.endless.limit import DEFAULT_PRECISION, solve_long, velocity_warning
    from copolymer import InputError

    if long:
        asked = DEFAULT_PRECISION if precision is None else precision
        limit = solve_long(model, template, precision=asked)
        if limit.warning:
            say(f"Warning: {limit.warning}")
        return limit
    if precision is not None:
        raise InputError("--precision is that of the endless limit. Add --long, or remove it.")
    if warning := velocity_warning(model, template):
        say(f"Warning: {warning} See --long.")
    return None
