"""Judgements as users get them, able to print and save themselves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from copolymer.io.files import PathLike
from validation.checks import AGREE
from validation.report import text
from validation.verdict.judgement import Judgement, SuiteJudgement

if TYPE_CHECKING:
    import pandas as pd


class _Shown:
    """What a report on one model and a report on a suite both do."""

    @property
    def table(self: Any) -> pd.DataFrame:
        """A row for each check."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["checks"])

    def save(self: Any, folder: PathLike) -> None:
        """Write report.json, junit.xml and report.html.

        Args:
            folder: Where to write them. It is made if need be.
        """
        from validation.report.files import write_report

        write_report(self, folder)

    def __bool__(self: Any) -> bool:
        """True only for "agree", so that `assert report` cannot pass by accident."""
        return self.verdict == AGREE

    def _repr_html_(self: Any) -> str:
        return text.as_html(self)

    def __repr__(self: Any) -> str:
        return text.as_text(self)


class Report(Judgement, _Shown):
    __doc__ = Judgement.__doc__


class SuiteReport(SuiteJudgement, _Shown):
    """A `Report` for each of the `cases`, which share `alpha` equally."""

    cases: tuple[Report, ...]
