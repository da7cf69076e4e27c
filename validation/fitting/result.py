"""A fit as users get it, able to print and save itself."""

from __future__ import annotations

import html
import math
from typing import Any

from copolymer.io.files import PathLike
from copolymer.version import __version__
from validation.fitting import wording
from validation.fitting.estimates import Estimates

_FORMAT = 1


class Fit(Estimates):
    __doc__ = Estimates.__doc__

    @property
    def notes(self) -> list[str]:
        """Sentences on what is undetermined, how the search went, and how the data were read."""
        search = self._search
        return [*wording.cautions(self, search), *wording.remarks(self, search)]

    def to_dict(self) -> dict[str, Any]:
        """What `copolymer fit --json` prints. An open end is None, and an unfound one is absent."""
        data = self._search.problem.data
        parameters = {
            name: {key: _finite(x) for key, x in row.items() if not math.isnan(x)}
            for name, row in self.parameters.to_dict("index").items()
        }
        return {
            "parameters": parameters,
            "misfit": self.misfit,
            "degrees_of_freedom": self.degrees_of_freedom,
            "undetermined": list(self.undetermined),
            "combinations": [combination._asdict() for combination in self.combinations],
            "threshold": _finite(self.threshold),
            "scatter": dict(self.scatter),
            "poor_fit": self.poor_fit,
            "unexplained": list(self.unexplained),
            "converged": self.converged,
            "at_bound": list(self.at_bound),
            "other_minima": list(self.other_minima),
            "interrupted": self.interrupted,
            "unused_columns": list(data.unused),
            "notes": self.notes,
            "format": _FORMAT,
            "version": __version__,
        }

    def save(self, folder: PathLike, source: PathLike | None = None) -> None:
        """Write fitted.toml, residuals.csv, fit.json and fit.html.

        Args:
            folder: Where to write them. It is made if need be.
            source: The model's file. fitted.toml then keeps its comments and its layout.
        """
        from validation.fitting.files import write_fit

        write_fit(self, self._search, self.to_dict(), folder, source)

    def __repr__(self) -> str:
        return wording.as_text(self, self.notes)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
