"""A plot that a page may show. It is drawn only when the page is written."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Picture(NamedTuple):
    """`checks` names those whose failure it would show. The worst failure's picture comes first."""

    caption: str
    draw: Callable[[Axes], object]
    checks: Collection[str] = ()
