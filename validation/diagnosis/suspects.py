"""A suspect, a ranked list of them, and the words that a report opens with."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.95
_MOST_NAMED = 3


@dataclass(frozen=True)
class Suspect:
    """One change of the model, fitted to the evidence.

    Attributes:
        name: A parameter, spelt as in sweeps, or a slip in plain words.
        factor: What a rate is multiplied by. None for an energy, and for a slip that has no size.
        shift: What is added to an energy, or to a named parameter of either sign. Otherwise None.
        interval: The factors or shifts that the evidence allows. An end may be 0 or infinite.
        agrees: Whether the evidence agrees with the model once the change is made.
        rank: From 1. Suspects that the evidence cannot tell from the first all have rank 1.
        tied: Whether this suspect shares rank 1 with another.
        misfit: The squared distance left between model and evidence. Smaller is better.
        same_as: An earlier suspect that makes the very same change to the rates, or None.
        detail: The letters of a table's entry, as in "template A, copy G", or which form of a slip
            fits best. It may be empty.
        unit: That of the shift: "kT" for an energy, and otherwise empty.
    """

    name: str
    factor: float | None = None
    shift: float | None = None
    interval: tuple[float, float] | None = None
    agrees: bool = False
    rank: int = 1
    tied: bool = False
    misfit: float = math.nan
    same_as: str | None = None
    detail: str = ""
    unit: str = "kT"

    @property
    def title(self) -> str:
        """The name with its detail, such as "k_pol[0][1] (template A, copy G)"."""
        return f"{self.name} ({self.detail})" if self.detail else self.name

    def wording(self) -> tuple[str, str]:
        """The change and its interval, such as "× 0.49" and "0.47 to 0.52". Either may be empty.

        :meta private:
        """
        size = self.shift if self.factor is None else self.factor
        if size is None:
            return "", ""
        digits = _digits(size, self.interval)
        change = f"× {_number(size, digits)}"
        if self.factor is None:
            change = f"{'−' if size < 0 else '+'} {_number(abs(size), digits)} {self.unit}".strip()
        low, high = (_number(end, digits) for end in self.interval or (size, size))
        return change, "" if low == high else f"{low} to {high}"

    def __str__(self) -> str:
        change, interval = self.wording()
        return " ".join(filter(None, [self.title, change, interval and f"({interval})"]))

    def to_dict(self) -> dict[str, Any]:
        """Its entry in the JSON, which has `shift` for an energy and `factor` otherwise."""
        unused = ("shift", "unit") if self.shift is None else ("factor",)
        entry = {name: value for name, value in vars(self).items() if name not in unused}
        return entry | {"interval": self.interval and list(self.interval)}


def _digits(size: float, interval: tuple[float, float] | None) -> int:
    """Enough significant digits, from two to six, to show the interval's width."""
    width = min(size - interval[0], interval[1] - size) if interval else 0.0
    if size == 0 or width == math.inf:
        return 2
    if width <= 0:
        return 6 if size < math.inf else 2
    return min(max(math.floor(math.log10(abs(size))) - math.floor(math.log10(width / 2)) + 1, 2), 6)


def _number(value: float, digits: int) -> str:
    sign, rounded = "−" if value < 0 else "", float(f"{abs(value):.{digits}g}")
    return sign + f"{rounded:g}".replace("inf", "∞")


@dataclass(frozen=True)
class Diagnosis:
    """What may lie behind a disagreement.

    Attributes:
        summary: The finding, in a sentence or two.
        suspects: The changes that fit best, best first.
        tried: How many changes were tried.
        skipped: Sentences that say what was left out to bound the cost.
        level: The confidence of the intervals. None for a theory's numbers, which have no noise.
        parameter: For a log of events, the parameter that explains several rates at once, if any.
        certain: Whether the first suspect went on to predict new cases, and its rivals did not.
            Only a program that copolymer drives can be put to that test.
    """

    summary: str
    suspects: tuple[Suspect, ...] = ()
    tried: int = 0
    skipped: tuple[str, ...] = ()
    level: float | None = LEVEL
    parameter: Suspect | None = None
    certain: bool = False

    def table(self) -> pd.DataFrame:
        """A row of text for each suspect."""
        import pandas as pd

        rows = [
            (
                f"{suspect.rank} (tie)" if suspect.tied else str(suspect.rank),
                suspect.title,
                *suspect.wording(),
                f"{suspect.misfit:,.1f}" if suspect.misfit < 1e6 else f"{suspect.misfit:.2g}",
                "yes" if suspect.agrees else "no",
            )
            for suspect in self.suspects
        ]
        columns = ["rank", "suspect", "change", "interval", "misfit", "agrees"]
        return pd.DataFrame(rows, columns=columns)

    def to_dict(self) -> dict[str, Any]:
        """The keys that it adds to a report's JSON."""
        about: dict[str, Any] = {
            "summary": self.summary,
            "certain": self.certain,
            "tried": self.tried,
            "skipped": list(self.skipped),
        }
        about |= {"parameter": self.parameter.to_dict()} if self.parameter else {}
        return {
            "suspects": [suspect.to_dict() for suspect in self.suspects],
            "diagnosis": about | {"level": self.level},
        }

    def __str__(self) -> str:
        return " ".join([self.summary, *self.skipped])


def no_blame(evidence: str, fault: str) -> Diagnosis:
    """For evidence, such as "these events", that has a fault of bookkeeping."""
    return Diagnosis(
        f"No single change explains {evidence}. {fault[0].upper()}{fault[1:].rstrip('.')}. "
        "No rate is blamed until that fault of bookkeeping is mended."
    )


def opening(
    suspects: tuple[Suspect, ...],
    evidence: str = "these runs",
    how: str = "",
    is_whole: bool = True,
) -> str:
    """The sentences that sum up a ranked list, which must hold every suspect that ties.

    `how` tells the quality of the fit, as in " to every digit given", and `is_whole` whether every
    change was tried.
    """
    if not suspects or not suspects[0].agrees:
        closest = f" The closest is {suspects[0]}, which still disagrees." if suspects else ""
        return (
            f"No single change{'' if is_whole else ' that was tried'} explains {evidence}.{closest}"
        )
    first, *others = suspects
    subject = evidence[0].upper() + evidence[1:]
    distinct = [other for other in others if other.agrees and not other.same_as]
    if tied := [str(other) for other in distinct if other.tied]:
        rivals = _listed(tied)
        return f"{subject} fit {first}{how}, but it is a tie: they cannot tell that from {rivals}."
    best = f"{subject} are best fitted by {first}{how}."
    if distinct:
        names = _listed([other.title for other in distinct])
        return f"{best} They also allow {names}, but fit that less well."
    return best + other_names(suspects)


def other_names(suspects: tuple[Suspect, ...]) -> str:
    """A sentence, with a space before it, if the first suspect goes by other names too."""
    twins = [other.name for other in suspects if other.same_as == suspects[0].name]
    return f" It is the same as changing {_listed(twins)}." if twins else ""


def _listed(items: list[str]) -> str:
    if len(items) > _MOST_NAMED:
        items = [*items[: _MOST_NAMED - 1], f"{len(items) - _MOST_NAMED + 1:,} others"]
    return " or ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
