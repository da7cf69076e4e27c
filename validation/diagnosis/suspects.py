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
        shift: What is added to an energy, in kT. Otherwise None.
        interval: The factors or shifts that the evidence allows. An end may be 0 or infinite.
        agrees: Whether the evidence agrees with the model once the change is made.
        rank: From 1. Suspects that the evidence cannot tell from the first all have rank 1.
        tied: Whether this suspect shares rank 1 with another.
        misfit: The squared distance left between model and evidence. Smaller is better.
        same_as: An earlier suspect that makes the very same change to the rates, or None.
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

    def wording(self) -> tuple[str, str]:
        """The change and its interval, such as "× 0.49" and "0.47 to 0.52". Either may be empty."""
        size = self.shift if self.factor is None else self.factor
        if size is None:
            return "", ""
        digits = _digits(size, self.interval)
        change = f"× {_number(size, digits)}"
        if self.factor is None:
            change = f"{'−' if size < 0 else '+'} {_number(abs(size), digits)} kT"
        low, high = (_number(end, digits) for end in self.interval or (size, size))
        return change, "" if low == high else f"{low} to {high}"

    def __str__(self) -> str:
        change, interval = self.wording()
        return " ".join(filter(None, [self.name, change, interval and f"({interval})"]))

    def to_dict(self) -> dict[str, Any]:
        """Its entry in the JSON, which has `shift` for an energy and `factor` otherwise."""
        unused = "factor" if self.shift is not None else "shift"
        entry = {name: value for name, value in vars(self).items() if name != unused}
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
    return f"{float(f'{value:.{digits}g}'):g}".replace("inf", "∞").replace("-", "−", value < 0)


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
    """

    summary: str
    suspects: tuple[Suspect, ...] = ()
    tried: int = 0
    skipped: tuple[str, ...] = ()
    level: float | None = LEVEL
    parameter: Suspect | None = None

    def table(self) -> pd.DataFrame:
        """A row of text for each suspect."""
        import pandas as pd

        rows = [
            (
                f"{suspect.rank}{' (tie)' * suspect.tied}",
                suspect.name,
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


def opening(
    suspects: tuple[Suspect, ...],
    evidence: str = "these runs",
    how: str = "",
    is_whole: bool = True,
) -> str:
    """The sentences that sum up a ranked list."""
    if not suspects or not suspects[0].agrees:
        closest = f" The closest is {suspects[0]}, which still disagrees." if suspects else ""
        return (
            f"No single change{'' if is_whole else ' that was tried'} explains {evidence}.{closest}"
        )
    first, *others = suspects
    fit = f"{evidence[0].upper()}{evidence[1:]} fit {first}{how}"
    twins = [other.name for other in others if other.same_as == first.name]
    distinct = [other for other in others if other.agrees and not other.same_as]
    tied = [str(other) for other in distinct if other.tied]
    also = f" It is the same as changing {_listed(twins, 'or')}." if twins else ""
    if tied:
        return f"{fit}, but it is a tie: they cannot tell that from {_listed(tied, 'or')}."
    if distinct:
        names = _listed([other.name for other in distinct], "or")
        return f"{fit}. They also allow a change of {names}, but fit that less well."
    return f"{fit}, and nothing else tried does.{also}"


def _listed(items: list[str], conjunction: str) -> str:
    if len(items) > _MOST_NAMED:
        # A long list of suspects is cut short, so its length is no count of them.
        rest = len(items) - _MOST_NAMED + 1
        items = [*items[: _MOST_NAMED - 1], f"{rest if rest < 10 else 'many'} others"]
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
