"""What a kind of evidence hands to the verdict and to the report."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

from analytic.solution import Solution
from copolymer.model import Model
from copolymer.template import Template
from validation.checks import Check
from validation.checks.inputs import Expected, Observed
from validation.drawing.picture import Picture
from validation.verdict.options import Options
from validation.verdict.power import answered_for


class Doubt(NamedTuple):
    """A reason, in a sentence, why the evidence cannot show agreement."""

    words: str
    runs_needed: float | None = None


@dataclass(frozen=True)
class Findings:
    """What the checks of some evidence found.

    Attributes:
        checks: Each check's result. They share the options' alpha.
        agreement: What to say if the verdict is "agree", with what would have been caught.
        faults: What to say of a disagreement, where the failed checks would say it less well.
        doubt: Why the evidence is unfit or too slight, if it is.
        detectable: By quantity, the relative deviation that would have been caught.
        untested: By quantity, why the checks say nothing of it.
        runs_to_test: For required quantities that more runs would resolve, how many.
    """

    checks: tuple[Check, ...] = ()
    agreement: str = ""
    faults: tuple[str, ...] = ()
    doubt: Doubt | None = None
    detectable: Mapping[str, float] = field(default_factory=dict)
    untested: Mapping[str, str] = field(default_factory=dict)
    runs_to_test: Mapping[str, float] = field(default_factory=dict)


class Table(NamedTuple):
    """Rows of text for a report."""

    headers: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    aside: str = ""  # a column that goes under its row where space is short
    dispensable: tuple[str, ...] = ()  # those that are then left out, in this order
    title: str = ""


class Listing(NamedTuple):
    """Text whose lines must stay as they are, such as a model file."""

    title: str
    text: str


@dataclass(frozen=True, eq=False)
class Evidence(ABC):
    """Something to be judged. Each kind is one module of `validation.evidence`.

    A kind must define `gather` and `examine`. The rest has defaults.
    """

    options: Options
    expected: Expected
    observed: Observed

    # The option that brings it, how a verdict speaks of it, and what its table holds.
    option = ""
    subject = "these runs"
    contents = "table"
    # What a report calls a check's `theory` and `simulation`, and whether chance plays a part.
    sides = ("theory", "simulation")
    is_random = True

    @classmethod
    @abstractmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        """Read it, or make it."""

    @abstractmethod
    def examine(self) -> Findings:
        """Make its checks."""

    @cached_property
    def findings(self) -> Findings:
        return self.examine()

    @property
    def copier(self) -> tuple[Model, Template]:
        """What the user asked about."""
        return self.expected.solution.model, self.expected.solution.template

    @property
    def runs(self) -> int:
        return self.observed.runs

    @property
    def engine(self) -> str:
        ensemble = self.observed.ensemble
        return "outside" if ensemble is None else ensemble.engine

    @property
    def seed(self) -> int | None:
        ensemble = self.observed.ensemble
        return None if ensemble is None else ensemble.seed

    @property
    def log(self) -> Any:
        """What a report keeps of a log of events, if it is one."""
        return None

    @property
    def smallest_case(self) -> dict[str, Any] | None:
        """The smallest case that disagrees, if several were tried."""
        return None

    def nothing_tested(self, reason: str) -> dict[str, str]:
        """`Findings.untested`, when no check could be made."""
        return dict.fromkeys(answered_for(self.expected, self.options.required), reason)

    def diagnose(self) -> Any:
        """The `Diagnosis` of a disagreement, or None if no change of the model is to blame."""
        return None

    def pinned_options(self) -> dict[str, Any]:
        """The options of simulating, the seed among them, that give the same evidence again."""
        return {}

    def facts(self) -> list[str]:
        """Phrases for the report's line on its setting, such as "200 runs"."""
        return []

    def listings(self) -> list[Listing]:
        return []

    def tables(self) -> list[Table]:
        """Those that a report shows before the checks."""
        return []

    def appendix(self) -> list[Table]:
        """Tables too long for a terminal, which the page folds away."""
        return []

    def pictures(self) -> list[Picture]:
        """Its own plots for the page, the most telling first."""
        return []

    def files(self) -> dict[str, str]:
        """Further texts that are saved with a report, by the file's name."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The keys that it adds to a report's JSON."""
        return {}
