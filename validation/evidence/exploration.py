"""The user's simulator on many cases, and the smallest case on which it fails."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import tomli_w

from analytic.solution import Solution
from copolymer.model import Model
from copolymer.model_file import plain_document
from copolymer.support import values
from copolymer.support.errors import InputError
from copolymer.template import Template
from validation.checks import AGREE, DISAGREE, family_p_value
from validation.checks.inputs import Expected, Observed
from validation.driving.drafts import Draft, Drafts
from validation.driving.driver import Driver, Failure
from validation.driving.itinerary import MOST_CASES, STALLING, Itinerary, Stop, runs_for
from validation.driving.shrinking import shrunk
from validation.driving.untying import untied
from validation.evidence.driven_runs import DrivenRuns, driving_options
from validation.verdict.decision import decide
from validation.verdict.findings import Doubt, Evidence, Findings, Listing, Table
from validation.verdict.option_checks import alpha_for_each
from validation.verdict.options import Options
from validation.verdict.power import COARSEST_PRECISION
from validation.verdict.wording import as_given, counted, listed, percent

# A smaller case must fail this plainly to be taken, so that it will fail again.
_PLAINLY = 1e-6
_CONFIRMING_RUNS, _MOST_TOLERANCE_RUNS = 3, 16  # as multiples of a case's usual runs
_COARSEST_STEP = 0.1  # of rounding, over the mean or the spread of the time
_MOST_LINES_SHOWN = 60
_OWN = "your case"


class Tried(NamedTuple):
    """One case of an exploration. Its p-value allows for all the cases."""

    purpose: str
    sites: int
    runs: int
    p_value: float
    verdict: str


@dataclass(frozen=True, eq=False)
class Exploration(Evidence):
    """The cases share alpha equally, and the first that does not agree ends the exploration.

    Attributes:
        given: The user's case.
        tried: Every case, in order.
        shown: The one whose checks the report has: the smallest that fails, or else the last that
            did not agree, or else the one that agrees least.
        resolved: For each rate, the smallest relative change that some case would have shown.
        untested: The quantities that no case tested.
        doubt: Why agreement is not shown, although `shown` may agree.
    """

    given: tuple[Model, Template]
    tried: tuple[Tried, ...]
    shown: DrivenRuns
    resolved: dict[str, float]
    untested: dict[str, str]
    doubt: str = ""

    subject = "these cases"

    @classmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        if options.precision and not options.required:
            raise InputError(
                "Exploring sizes its own cases, so precision can only say how finely a required "
                "quantity must be tested. Give require too, or leave precision out."
            )
        options = dataclasses.replace(options, seed=values.seed_or_fresh(options.seed))
        with Driver(options) as driver:
            if not driver.takes_any_case:
                raise InputError("To explore, the command must take each case. Give it {model}.")
            explorer = _Explorer(driver, solution, options)
            if options.announce:
                options.announce(f"Exploring up to {MOST_CASES} cases, seed {options.seed}.")
            shown, doubt = explorer.explore()
        given = solution.model, solution.template
        # Under a tolerance a change of a rate may pass, however well it is resolved.
        resolved = {} if options.tolerance else explorer.itinerary.resolved
        found = tuple(explorer.tried), shown, resolved, explorer.untested or {}
        return cls(options, shown.expected, shown.observed, given, *found, doubt)

    @property
    def copier(self) -> tuple[Model, Template]:
        return self.given

    @property
    def runs(self) -> int:
        return sum(case.runs for case in self.tried)

    @property
    def seed(self) -> int | None:
        return self.options.seed

    @property
    def smallest_case(self) -> dict[str, Any] | None:
        if decide(self.shown).verdict != DISAGREE:
            return None
        return plain_document(self.expected.solution.model, self.expected.solution.template)

    @property
    def _unresolved(self) -> list[str]:
        return [name for name, share in self.resolved.items() if share > COARSEST_PRECISION]

    def examine(self) -> Findings:
        findings, decision = self.shown.findings, decide(self.shown)
        place = f"case {len(self.tried)}, of {counted(self.expected.network.length, 'site')}"
        if decision.verdict == DISAGREE:
            sites = counted(self.expected.network.length, "site")
            opening = (
                f"The smallest case that disagrees has {sites}, and did so on fresh seeds too."
            )
            return Findings(findings.checks, faults=(opening, *decision.sentences))
        if self.doubt:
            return Findings(findings.checks, doubt=Doubt(self.doubt))
        if decision.verdict != AGREE:
            return Findings(findings.checks, doubt=Doubt(f"In {place}: {decision.sentences[0]}"))
        untested = self.untested | dict.fromkeys(self._unresolved, "no case could resolve it")
        shares = [share for share in self.resolved.values() if share <= COARSEST_PRECISION]
        detectable = {"rates": max(shares)} if shares else {}
        return Findings(findings.checks, self._coverage(shares), (), None, detectable, untested)

    def _coverage(self, shares: list[float]) -> str:
        agreeing = [case for case in self.tried if case.verdict == AGREE]
        lengths = listed(map(str, sorted({case.sites for case in agreeing})))
        purposes = {case.purpose for case in agreeing}
        words = f"{len(agreeing)} cases agree, on templates of {lengths} sites"
        words += ", with one near its stall." if STALLING in purposes else "."
        if tolerance := self.expected.tolerance:
            words += f" In each, the truth is within {as_given(tolerance)} of the theory."
        if undecided := len(self.tried) - len(agreeing):
            words += f" Another {undecided} had too few runs to tell."
        if self.tried[0].purpose != _OWN:
            words += " Your own case was too costly to be among them."
        if shares:
            words += (
                f" With 90% power they would have caught a change of {percent(max(shares))} in "
                f"each of {counted(len(shares), 'rate')}."
            )
        return words

    def diagnose(self) -> Any:
        return self.shown.diagnose()

    def pinned_options(self) -> dict[str, Any]:
        return driving_options(self.options) | {"runs": self.options.runs}

    def facts(self) -> list[str]:
        facts = [f"{counted(self.runs, 'run')} of {counted(len(self.tried), 'case')}"]
        if self.findings.checks:
            which = "the smallest case" if self.smallest_case else "the case that agrees least"
            facts.append(f"checks of {which} ({counted(self.expected.network.length, 'site')})")
        return facts

    def listings(self) -> list[Listing]:
        if not (lines := "".join(self.files().values()).splitlines()):
            return self.shown.listings()
        if len(lines) > _MOST_LINES_SHOWN:
            lines[_MOST_LINES_SHOWN:] = ["# The JSON has all of it, as smallest_case."]
        return [Listing("The smallest case", "\n".join(lines))]

    def tables(self) -> list[Table]:
        rows = [
            (str(n), c.purpose, f"{c.sites:,}", f"{c.runs:,}", c.verdict)
            for n, c in enumerate(self.tried, 1)
        ]
        cases = Table(("case", "made as", "sites", "runs", "verdict"), rows, title="Cases")
        return [self._side_by_side(), cases] if self.smallest_case else [cases]

    def _side_by_side(self) -> Table:
        rows = []
        for name in ("errors", "time", "visits", "events"):
            if name in self.observed.columns:
                sample, exact = self.observed.columns[name], self.expected.solution.moments(name)
                noise = sample.std() / math.sqrt(len(sample))
                rows.append((name, f"{exact.mean:.5g}", f"{sample.mean():.5g} ± {noise:.2g}"))
        title = "Exact and observed values of the smallest case"
        return Table(("mean of", "exact", "observed"), rows, title=title)

    def files(self) -> dict[str, str]:
        case = self.smallest_case
        return {"smallest_case.toml": as_toml(case)} if case else {}

    def to_dict(self) -> dict[str, Any]:
        exploration = {
            "cases": [case._asdict() for case in self.tried],
            "resolved": self.resolved,
            "unresolved": self._unresolved,
        }
        return self.shown.to_dict() | {
            "smallest_case": self.smallest_case,
            "exploration": exploration,
        }


def as_toml(document: dict[str, Any]) -> str:
    """With each table of numbers on one line."""
    return re.sub(r"\[\n\s*|,\n\s*(?=\])|(?<=[^}],)\n\s*", _on_one_line, tomli_w.dumps(document))


def _on_one_line(found: re.Match[str]) -> str:
    return {"[": "[", ",": ""}.get(found[0][0], " ")


class _Explorer:
    def __init__(self, driver: Driver, solution: Solution, options: Options) -> None:
        self.driver, self.solution, self.options = driver, solution, options
        generator = np.random.default_rng(options.seed)
        self.drafts = Drafts(untied(solution.model), solution.template, generator, is_plain=True)
        self.itinerary = Itinerary(self.drafts, options.runs)
        self.alpha_of_a_case = alpha_for_each(options.alpha, MOST_CASES, "cases")
        self.tried: list[Tried] = []
        self.untested: dict[str, str] | None = None

    def explore(self) -> tuple[DrivenRuns, str]:
        """The case to show, and any doubt that it does not itself raise."""
        alpha, least_agreeing = self.options.alpha, None
        for stop in itertools.islice(self._stops(), MOST_CASES):
            runs = self._run(stop.solution, self.alpha_of_a_case)
            verdict, p_value = decide(runs).verdict, family_p_value(runs.findings.checks, alpha)
            self.tried.append(
                Tried(stop.purpose, len(stop.draft.letters), runs.runs, p_value, verdict)
            )
            if verdict == DISAGREE:
                return self._smallest(stop)
            if verdict != AGREE and not self._may_be_passed_over(stop, runs.findings):
                return runs, ""
            if verdict == AGREE:
                self._note(runs)
                if least_agreeing is None or p_value < least_agreeing[0]:
                    least_agreeing = p_value, runs
        if not self.tried:
            nothing = DrivenRuns(
                self.options, Expected(self.solution), Observed(0, {}, None, shortfall="None.")
            )
            return nothing, _TOO_COSTLY
        return (least_agreeing[1] if least_agreeing else runs), ""

    def _may_be_passed_over(self, stop: Stop, findings: Findings) -> bool:
        """A case whose runs are merely too few for its spread covers nothing, and does no harm."""
        unmet = findings.untested.keys() & set(self.options.required)
        if unmet and (stop.purpose == _OWN or not unmet <= findings.runs_to_test.keys()):
            return False
        return bool(findings.checks) and not self.options.tolerance

    def _stops(self) -> Iterator[Stop]:
        if runs_for(self.solution):
            yield Stop(_OWN, self.drafts.own, self.solution)
        yield from self.itinerary.stops()

    def _note(self, runs: DrivenRuns) -> None:
        blurred = {"time"} if _has_coarse_times(runs) else set()
        self.itinerary.note(runs.expected.solution, runs.observed.columns.keys() - blurred)
        untested = dict(runs.findings.untested)
        before = untested if self.untested is None else self.untested
        self.untested = {name: why for name, why in before.items() if name in untested}

    def _run(self, solution: Solution, alpha: float, effort: int = 1) -> DrivenRuns:
        runs = effort * (self.options.runs or runs_for(solution))
        size: Any = {"runs": runs, "max_runs": None}
        if self.options.tolerance and not self.options.runs:
            size = {"runs": None, "max_runs": _MOST_TOLERANCE_RUNS * runs}
        quiet: Any = {"announce": None, "progress": False, "region": None}
        options = dataclasses.replace(self.options, alpha=alpha, **size, **quiet)
        made = DrivenRuns.made_by(self.driver, solution, options)
        is_ours = solution is not self.solution
        if is_ours and decide(made).verdict == DISAGREE and _has_coarse_times(made):
            return dataclasses.replace(made, failure=Failure(_TOO_COARSE))
        return made

    def _smallest(self, stop: Stop) -> tuple[DrivenRuns, str]:
        if self.options.announce:
            self.options.announce(f"Case {len(self.tried)} disagrees. Shrinking it.")

        def fails(draft: Draft) -> bool:
            solution = self.drafts.solved(draft)
            if solution is None or not runs_for(solution):
                return False
            return decide(self._run(solution, _PLAINLY)).verdict == DISAGREE

        chain = shrunk(self.drafts, stop.draft, fails, self.itinerary.affordable)
        for draft in dict.fromkeys([*chain[:-3:-1], stop.draft]):
            solution = self.drafts.solved(draft) or stop.solution
            runs = self._run(solution, self.options.alpha, _CONFIRMING_RUNS)
            if decide(runs).verdict == DISAGREE:
                return runs.with_its_seed_tested(self.driver), ""
        return (
            runs,
            f"Case {len(self.tried)} disagreed, but not again on fresh seeds. Explore again.",
        )


def _has_coarse_times(runs: DrivenRuns) -> bool:
    """Digits that do for the user's own rates may be too few for those of another case."""
    if "time" not in runs.observed.columns:
        return False
    times, exact = runs.observed.columns["time"], runs.expected.solution
    step = np.median(runs.observed.rounding("time").steps(times))
    return bool(step > _COARSEST_STEP * min(exact.time, exact.time_sd))


_TOO_COARSE = "The times are rounded too coarsely for its rates. Print them with more digits."
_TOO_COSTLY = (
    "Every case that could be made takes too many events to simulate. If the model has a limit, "
    "give it the key stiffness, so that this can be lowered."
)
