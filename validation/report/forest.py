"""The forest plot of a log's rates against the model's."""

from __future__ import annotations

from matplotlib.axes import Axes

from copolymer.support.errors import InputError, shown
from validation.drawing.forest import draw_rates
from validation.drawing.style import axes_or_new
from validation.event_logs.checks import BY_PAIR
from validation.event_logs.estimates import Estimates
from validation.evidence.event_log import EventLog
from validation.verdict.judgement import Judgement

_MOST_FOR_ALL, _CHOSEN = 50, 16
_INCHES_A_ROW = 0.2


def plot_rates(report: Judgement, ax: Axes | None = None) -> Axes:
    """The rates that a log of events gives, each over the model's, with its interval.

    The intervals allow for all the checks together, so a rate disagrees just when its interval
    misses 1. Rates that the log cannot resolve are grey. Of more than 50 rates, 16 are drawn:
    those that disagree, with others for contrast, or else those that agree least. `report.rates`
    has them all.

    Args:
        report: The result of `validate` with an `event_log`.
        ax: The axes to draw on. By default they are new.
    """
    if not (isinstance(report, Judgement) and isinstance(report.evidence, EventLog)):
        raise InputError(f"report = {shown(report)} has no rates. Validate with an event_log.")
    rates = Estimates(report.evidence.summary, BY_PAIR, report.alpha)
    table = rates.table(rates.telling(_CHOSEN) if len(rates.reactions) > _MOST_FOR_ALL else None)
    is_new, ax = ax is None, axes_or_new(ax)
    if is_new:
        ax.figure.set_size_inches(7, 1.2 + _INCHES_A_ROW * len(table))  # type: ignore[union-attr]
    draw_rates(table, ax)
    return ax
