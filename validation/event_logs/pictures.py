"""The plots of a log: the rates that matter, one rate along the template, and the waits."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from validation.checks import DISAGREE, Check
from validation.drawing.forest import draw_rates
from validation.drawing.picture import Picture
from validation.drawing.profiles import draw_residuals
from validation.drawing.style import SIMULATION, THEORY, legend_above
from validation.event_logs import checks
from validation.event_logs.estimates import RATES_SHOWN, Estimates, telling_check
from validation.event_logs.summary import Summary
from validation.event_logs.tally import EDGES


def log_pictures(log: Summary, results: Sequence[Check], alpha: float) -> list[Picture]:
    """Wrong rates make the waits look wrong too, so then their picture stands for both."""
    failed = [check.name for check in results if check.verdict == DISAGREE]
    shows = failed if any("rates" in name for name in failed) else []
    pictures = [
        _of_rates(Estimates(log, name, alpha))._replace(checks=shows)
        for name in dict.fromkeys([telling_check(results), checks.BY_PAIR])
    ]
    if log.waits.seen.ended.any():
        caption = "The waits between events, each over the mean wait of its state."
        pictures.append(Picture(caption, partial(_waits, log), ["exponential waits"]))
    return pictures


def _of_rates(rates: Estimates) -> Picture:
    if rates.by == "site":
        name = rates.transitions.fields[rates.reactions[rates.worst]]
        caption = f"The count of {name} along the template, against the model's."
        return Picture(caption, partial(_along_the_template, rates))
    table, count = rates.table(rates.telling(RATES_SHOWN)), len(rates.reactions)
    caption = "Each rate is the log's over the model's, with its interval."
    if wrong := int(rates.is_wrong.sum()):
        caption += f" Of {count:,} rates, {wrong:,} {'disagrees' if wrong == 1 else 'disagree'}."
    elif len(table) < count:
        caption += f" These {len(table)} of {count:,} agree least."
    return Picture(caption, partial(draw_rates, table))


def _along_the_template(rates: Estimates, ax: Axes) -> None:
    transitions, worst = rates.transitions, rates.worst
    rows = np.flatnonzero(rates.reactions == rates.reactions[worst])
    first_sites = np.unique(transitions.zones.kinds, return_index=True)[1]
    sites = np.minimum(first_sites[rates.grouping.keys[rows, 1]], transitions.network.length)
    draw_residuals(ax, sites, rates.cells.residual[rows], rates.is_wrong[rows])
    factor = rates.cells.simulation[worst] / rates.cells.theory[worst]
    title = f"{rates.grouping.name(worst)}: × {factor:.3g}"
    ax.set_title(title, fontsize="medium", weight="bold", pad=22, parse_math=False, wrap=True)
    ax.set_xlabel("site")


def _waits(log: Summary, ax: Axes) -> None:
    """The bins double in width. The shortest and the longest are merged."""
    edges = EDGES[(EDGES >= 2.0**-8) & (EDGES <= 16)]
    longer = log.waits.seen.ended.sum(axis=0)[::-1].cumsum()[::-1]
    shares = longer[np.searchsorted(EDGES, edges)] / longer[0]
    fine = np.geomspace(edges[0], edges[-1], 100)
    ax.plot(fine, np.exp(-fine), color=THEORY, label="exponential")
    ax.plot(edges, shares, "o", color=SIMULATION, label="log")
    ax.set(xscale="log", xlabel="wait over its mean", ylabel="share of waits that are longer")
    ax.xaxis.set_major_formatter("{x:g}")
    legend_above(ax)
