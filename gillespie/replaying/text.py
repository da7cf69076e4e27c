"""A run in words: its copy beside the template, and its figures."""

from __future__ import annotations

import numpy as np
import pandas as pd

from copolymer import alphabet
from copolymer.model import Model
from copolymer.support.values import Flags
from copolymer.template import Template


def alignment(
    model: Model,
    template: Template,
    copy: str,
    wrong: Flags,
    first: int,
    width: int,
    lines: int | None,
) -> str:
    """The copy under the template, with ^ at each error."""
    sides = [list(model.template_letters), list(model.copy_letters)]
    codes = template.codes(model.template_letters), alphabet.encode(copy, model.copy_letters, "")
    widest = max(len(letter) for letters in sides for letter in letters)
    pitch = widest + 1 if widest > 1 else 1
    starts, blocks = range(first - 1, len(template), max(width // pitch, 1)), []
    for start in starts[:lines]:
        part = slice(start, start + starts.step)
        labels = f"template {start + 1:>11,}", "copy", ""
        rows = [
            [letters[code] for code in side[part]]
            for letters, side in zip(sides, codes, strict=True)
        ]
        rows.append([" ^"[int(flag)] for flag in wrong[part]])
        blocks += [
            (label.ljust(22) + "".join(letter.ljust(pitch) for letter in row)).rstrip()
            for label, row in zip(labels, rows, strict=True)
        ]
    if lines is not None and lines < len(starts):
        blocks.append(f"... and {len(template) - starts[lines]:,} more sites")
    return "\n".join(blocks)


def figure(value: float) -> str:
    """A total, in full if it is whole."""
    if not np.isfinite(value):
        return "not known"
    return f"{value:,.0f}" if value == round(value) and value < 1e15 else f"{value:,.7g}"


def highlights(sites: pd.DataFrame, is_net_path: bool) -> list[tuple[str, str]]:
    """A run's errors, its longest dwell and its deepest backtrack, as rows of a summary."""
    removed, time = sites["removed_errors"].to_numpy().sum(), sites["time"].to_numpy().sum()
    undone = f", {figure(removed)} completed and then removed" if removed > 0 else ""
    rows = [("errors", f"{sites['error'].sum():,} kept{undone}")]
    if 0 < time < np.inf:
        slowest = int(sites["time"].argmax())
        share = sites["time"].iloc[slowest] / time
        rows.append(("longest dwell", f"{share:.1%} of the time, at length {slowest:,}"))
    deepest = int(sites["deepest_backtrack"].argmax())
    if depth := sites["deepest_backtrack"].iloc[deepest]:
        fall = "1 site" if depth == 1 else f"{depth:,} sites"
        if is_net_path:
            fall = f"at least {fall}"
        rows.append(("deepest backtrack", f"{fall}, from length {deepest:,}"))
    return rows


def proofreading(steps: list[str], discards: list[int] | None) -> str:
    by = f"by {', '.join(steps)}"
    if discards is None:
        return f"what was discarded {by} is not recorded"
    count, wrong = discards
    return f"{count:,} discarded {by}: {wrong:,} wrong and {count - wrong:,} right"


def summed_by_leap(window: int | None, with_error: bool) -> str:
    """What the record of a leap run leaves out."""
    inside = "" if window == 1 else f", and excursions that return within {window}-site windows"
    known = "times and counts are exact for each site, not each move"
    return f"all steps inside petals{inside}; {'no times are drawn' if with_error else known}"
