"""A log's estimates of the rates that one check tests, and those of them that are worth showing."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from copolymer.support.values import Integers
from validation.checks import AGREE, DISAGREE, Check
from validation.checks.counting import Counts, allowed_expectations
from validation.checks.p_values import normal_score
from validation.checks.results import Z_90
from validation.event_logs import checks
from validation.event_logs.summary import Summary
from validation.event_logs.transitions import NONE, Grouping

UNRESOLVED = "unresolved"
RATES_SHOWN = 10
_DOUBLING = 1.0  # a rate is resolved if a change by this share would be caught
_ENOUGH = 30  # expected events, for an estimate to be worth a look


class Estimates:
    """Each rate has a cell, which is tested at its share of the check's share of alpha."""

    def __init__(self, log: Summary, check: str, alpha: float) -> None:
        self.transitions, self.by, self.alpha = log.transitions, checks.GROUPINGS[check], alpha
        self.grouping: Grouping = self.transitions.grouped(self.by)
        self.reactions = self.grouping.keys[:, 0]
        with np.errstate(over="ignore"):
            self.cells: Counts = checks.rate_cells(log, self.transitions.rate, self.grouping)
        self.share = checks.share_of(check) / len(self.reactions)
        self.is_wrong = self.cells.p_value <= alpha * self.share

    @property
    def worst(self) -> int:
        return int(self.telling(1)[0])

    def telling(self, most: int) -> Integers:
        """Those that disagree, worst first, and for contrast the best known of the same step and
        direction. If none disagrees, those that agree least."""
        size, expected = np.abs(self.cells.residual), self.cells.least
        if not self.is_wrong.any():
            return np.argsort(-size * np.minimum(expected, _ENOUGH), kind="stable")[:most]
        worst = np.where(self.is_wrong, size, -1).argmax()
        is_akin = (self.reactions == self.reactions[worst]) & (expected >= _ENOUGH)
        return np.lexsort((-expected, ~is_akin, np.where(self.is_wrong, -size, 1)))[:most]

    def table(self, rows: Integers | None = None) -> pd.DataFrame:
        rows = np.arange(len(self.reactions)) if rows is None else rows
        cells, level = self.cells, self.alpha * self.share
        least, most = cells.least[rows], cells.most[rows]
        with np.errstate(all="ignore"):
            low, high = cells.interval(rows, level)
            # A count this far above the most that is expected would be refuted.
            reach = allowed_expectations(most, level)[1] / least - 1
            detectable = np.nan_to_num(reach, nan=math.inf, posinf=math.inf)
            detectable *= 1 + Z_90 / normal_score(level)
            p_value = np.minimum(cells.p_value[rows] / self.share, 1)
        verdict = np.where(detectable <= _DOUBLING, AGREE, UNRESOLVED)
        return pd.DataFrame(
            {
                "name": [self.grouping.name(row) for row in rows.tolist()],
                "letters": [self._letters(row) for row in rows.tolist()],
                "count": cells.count[rows].astype(np.int64),
                "expected": (least + most) / 2,
                "rate": cells.theory[rows],
                "estimate": cells.simulation[rows],
                "low": low,
                "high": high,
                "detectable": detectable,
                "p_value": p_value,
                "verdict": np.where(self.is_wrong[rows], DISAGREE, verdict),
            }
        )

    def _letters(self, row: int) -> str:
        """Such as "template A, copy G"."""
        if self.by in ("whole", "site"):
            return "any letters"
        model, (reaction, *key) = self.transitions.network.model, self.grouping.keys[row]
        starts_with_previous = bool(self.transitions.starts_with_previous_pair(reaction))
        is_previous = {
            "pair": [starts_with_previous],
            "other pair": [not starts_with_previous],
            "both pairs": [True, False],
            "step": [False],
        }[self.by]
        pairs = []
        for previous, template, copy in zip(is_previous, key[::2], key[1::2], strict=True):
            if template != NONE:
                words = f"template {model.template_letters[template]}"
                if copy != NONE:
                    words += f", copy {model.copy_letters[copy]}"
                pairs.append(f"after {words}" if previous else words)
        return "; ".join(pairs)


def telling_check(results: Sequence[Check]) -> str:
    """The check of rates that puts its finger on a fault best: by step, by letters or by site."""
    failed = [c for c in results if c.verdict == DISAGREE and c.name in checks.GROUPINGS]

    def strength(check: Check) -> float:
        """Among many cells, some stand out by chance. A near tie goes to the plainer check."""
        handicap = 0 if check.name in ("rates", checks.BY_PAIR) else 4
        return check.standard_errors**2 - 2 * math.log(check.cells) - handicap

    return max(failed, key=strength).name if failed else checks.BY_PAIR
