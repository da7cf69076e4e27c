"""The verdict on one model, or on a suite of them, with the evidence."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from copolymer.model import Model
from copolymer.model_file import to_document
from copolymer.template import Template
from copolymer.version import __version__
from validation.checks import AGREE, DISAGREE, INCONCLUSIVE, SKIPPED, Check, family_p_value
from validation.checks.inputs import Expected, Observed
from validation.verdict.decision import decide
from validation.verdict.findings import Evidence
from validation.verdict.wording import not_tested

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_CHECK_FIELDS = [field.name for field in dataclasses.fields(Check) if field.repr]
_TOTALS = ("error", "time", "visits", "events")


class Estimate(NamedTuple):
    """What the runs measured. The interval holds the truth at its check's share of alpha."""

    value: float
    standard_error: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Judgement:
    """The verdict on one model, with its evidence.

    Attributes:
        verdict: "agree", "disagree" or "inconclusive".
        sentences: What the checks found, in words.
        runs_needed: Where the runs were too few, about how many would do.
        evidence: What was judged, with the options.
        diagnosis: The search for what is wrong, on "disagree".
        name: The case's name, in a suite.
        model_file: Where the model was read from, if from a file that still describes it.
    """

    verdict: str
    sentences: tuple[str, ...]
    runs_needed: float | None
    evidence: Evidence
    diagnosis: Any = None
    name: str = ""
    model_file: str | None = None

    @classmethod
    def on(cls, evidence: Evidence, name: str = "", model_file: str | None = None) -> Self:
        # The verdict, with the cause of a disagreement.
        decision = decide(evidence)
        needs_a_cause = decision.verdict == DISAGREE and evidence.options.suspects
        diagnosis = evidence.diagnose() if needs_a_cause else None
        return cls(*decision, evidence, diagnosis, name, model_file)

    @property
    def finding(self) -> str:
        """What the checks found, as one text."""
        return " ".join(self.sentences)

    @property
    def checks(self) -> tuple[Check, ...]:
        """Each check's result."""
        return self.evidence.findings.checks

    @property
    def alpha(self) -> float:
        """The false-alarm rate of all the checks together."""
        return self.evidence.options.alpha

    @property
    def observed(self) -> Observed:
        return self.evidence.observed

    @property
    def expected(self) -> Expected:
        return self.evidence.expected

    @property
    def log(self) -> Any:
        return self.evidence.log

    @property
    def smallest_case(self) -> dict[str, Any] | None:
        """The smallest case on which an explored simulator disagrees, as the simulator gets it."""
        return self.evidence.smallest_case

    @property
    def reason(self) -> str:
        """Why. A verdict of "agree" first says what it does not cover."""
        parts = [self.finding, not_tested(self.evidence.findings.untested if self.checks else {})]
        ordered = parts[::-1] if self.verdict == AGREE else parts
        return " ".join(filter(None, [*ordered, *self.notes]))

    @property
    def detectable(self) -> dict[str, float]:
        """For error, time and visits, the smallest relative deviation that would have been caught
        with 90% power. If none of those was tested, it is given for the other checks."""
        return dict(self.evidence.findings.detectable)

    @property
    def untested(self) -> list[str]:
        """The quantities that the verdict says nothing about."""
        return list(self.evidence.findings.untested)

    @property
    def untested_reasons(self) -> dict[str, str]:
        """For each of those, why."""
        return dict(self.evidence.findings.untested)

    @property
    def suspects(self) -> tuple[Any, ...]:
        """On "disagree", the single changes of the model that fit best, best first."""
        return () if self.diagnosis is None else tuple(self.diagnosis.suspects)

    @property
    def rates(self) -> pd.DataFrame | None:
        """For a log of events, a row for each rate, with its estimate and its test."""
        return None if self.log is None else self.log.rates.copy()

    def _read(self, fact: str) -> list[str]:
        return [*getattr(self.observed, fact), *getattr(self.expected.predictions, fact, ())]

    @property
    def columns(self) -> dict[str, list[str]]:
        """The columns of an outside table that were "used", and those that were "ignored"."""
        return {fact: self._read(fact) for fact in ("used", "ignored")}

    @property
    def notes(self) -> list[str]:
        """What was passed over in reading, such as a column whose name is nearly a known one."""
        return self._read("notes")

    @property
    def files(self) -> dict[str, str]:
        """Where the model and any outside input were read from, by the name of their option."""
        model = {"model": self.model_file} if self.model_file else {}
        return model | self.evidence.options.files()

    @property
    def tolerance(self) -> float | None:
        """The share by which the truth was allowed to differ, if one was given."""
        return self.expected.tolerance

    @property
    def region(self) -> tuple[int, int] | None:
        """The first and last site that error and velocity cover, if a region was given."""
        network = self.expected.network
        return network.region if network.has_region else None

    @property
    def guided_runs(self) -> int:
        """How many guided runs were added to `runs`, to resolve a rare error."""
        return 0 if self.observed.guided is None else self.observed.guided.finished

    @property
    def model(self) -> Model:
        """The model that was given."""
        return self.evidence.copier[0]

    @property
    def template(self) -> Template:
        """The template that was given."""
        return self.evidence.copier[1]

    @property
    def runs(self) -> int:
        """How many plain runs were judged."""
        return self.evidence.runs

    @property
    def engine(self) -> str:
        """The engine that made the runs. It is "outside" for another simulator."""
        return self.evidence.engine

    @property
    def seed(self) -> int | None:
        """The seed of the runs, if they were made for this validation."""
        return self.evidence.seed

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C or a signal cut the work short."""
        return self.observed.interrupted

    def each_case(self) -> tuple[Judgement, ...]:
        return (self,)

    @property
    def leap_window(self) -> int | None:
        """That of the leap engine, if it made the runs."""
        return self.observed.ensemble.leap_window if self.observed.ensemble is not None else None

    @property
    def p_value(self) -> float:
        """The smallest alpha at which the verdict would be "disagree"."""
        return family_p_value(self.checks, self.alpha)

    def _measuring(self) -> dict[str, Check]:
        """For each total, its check. Guided runs stand in where plain ones tested nothing."""
        made = [c for c in self.checks if c.cells and c.quantity in (*_TOTALS, "velocity")]
        made.sort(key=lambda check: (check.verdict != SKIPPED, check.name == check.quantity))
        return {check.quantity: check for check in made}

    @property
    def totals(self) -> dict[str, tuple[float, float]]:
        """(theory, simulation) for error, time, visits and events, and velocity if tested."""
        ours = {name: (getattr(self.expected.solution, name), math.nan) for name in _TOTALS}
        return ours | {name: (c.theory, c.simulation) for name, c in self._measuring().items()}

    @property
    def estimates(self) -> dict[str, Estimate]:
        """The value, standard error and interval of each total that was measured."""
        return {
            name: Estimate(check.simulation, check.noise, check.low, check.high)
            for name, check in self._measuring().items()
        }

    def to_dict(self) -> dict[str, Any]:
        """What report.json holds."""
        opening = ("name", "verdict", "reason", "untested", "untested_reasons")
        setting = ("engine", "runs", "guided_runs", "seed", "alpha", "tolerance", "region")
        results = ("p_value", "detectable", "runs_needed", "columns", "notes")
        return {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            **{name: getattr(self, name) for name in opening},
            **({"suspects": []} if self.diagnosis is None else self.diagnosis.to_dict()),
            **{name: getattr(self, name) for name in (*setting, *results)},
            "require": list(self.evidence.options.required),
            "leap_window": self.leap_window,
            "checks": [{name: getattr(c, name) for name in _CHECK_FIELDS} for c in self.checks],
            **to_document(self.model, self.template),
            **self.evidence.to_dict(),
            "files": self.files,
        }


@dataclass(frozen=True, eq=False, repr=False)
class SuiteJudgement:
    """A `Judgement` for each of the `cases`, which share `alpha` equally."""

    cases: tuple[Judgement, ...]
    alpha: float
    seed: int
    planned: int

    def each_case(self) -> tuple[Judgement, ...]:
        return self.cases

    @property
    def verdict(self) -> str:
        """It is "disagree" if any case disagrees, and "agree" only if all of them agree."""
        verdicts = {case.verdict for case in self.cases}
        if DISAGREE in verdicts:
            return DISAGREE
        return AGREE if verdicts == {AGREE} and len(self.cases) == self.planned else INCONCLUSIVE

    @property
    def sentences(self) -> tuple[str, ...]:
        """How many cases agree, and which do not."""
        agreeing = sum(case.verdict == AGREE for case in self.cases)
        others = [f"{c.name}: {c.verdict}." for c in self.cases if c.verdict != AGREE]
        if len(self.cases) < self.planned:
            others.append("The rest were not run.")
        return f"{agreeing} of {self.planned} cases agree.", *others

    @property
    def finding(self) -> str:
        """The same as one text."""
        return " ".join(self.sentences)

    @property
    def reason(self) -> str:
        """Which cases did not agree, and what was not tested."""
        return f"{self.finding} {not_tested(self.untested_reasons)}".strip()

    @property
    def untested(self) -> list[str]:
        """The quantities that some case says nothing about."""
        return list(dict.fromkeys(name for case in self.cases for name in case.untested))

    @property
    def untested_reasons(self) -> dict[str, str]:
        """For each of those, the cases."""
        return {
            name: "in " + "; ".join(case.name for case in self.cases if name in case.untested)
            for name in self.untested
        }

    def to_dict(self) -> dict[str, Any]:
        """What report.json holds."""
        cases = [case.to_dict() for case in self.cases]
        engines = {case.engine for case in self.cases}
        return {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "verdict": self.verdict,
            "reason": self.reason,
            "untested": self.untested,
            "suspects": [{"case": c["name"], **one} for c in cases for one in c["suspects"]],
            "engine": engines.pop() if len(engines) == 1 else "auto",
            "runs": sum(case.runs for case in self.cases),
            "seed": self.seed,
            "alpha": self.alpha,
            "checks": [{"case": c["name"], **check} for c in cases for check in c.pop("checks")],
            "cases": cases,
        }
