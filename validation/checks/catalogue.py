"""Every check, with its weight in the false-alarm rate and the title that reports give it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from validation.checks import (
    distributions,
    guided,
    integrity,
    lengths,
    letters,
    release_times,
    sites,
    step_duration,
)
from validation.checks.inputs import Expected, Finding, Observed
from validation.checks.spectrum import spectrum
from validation.checks.totals import free_energy, mean_of, step_counts, variance_of


class Definition(NamedTuple):
    """One check. Its key in `CHECKS` is its name in JSON and JUnit, and never changes."""

    weight: float
    find: Callable[[Observed, Expected], Finding]
    quantity: str = ""  # what it tests, as an outside theory would name it
    title: str = ""  # if the name does not explain itself
    only_for: str = ""  # "velocity", "guided", "table", "limit" or "course", if just for that


CHECKS = {
    "error": Definition(4, partial(mean_of, "error"), "error"),
    "guided error": Definition(4, guided.guided_error, "error", only_for="guided"),
    "time": Definition(4, partial(mean_of, "time"), "time"),
    "velocity": Definition(4, partial(mean_of, "velocity"), "velocity", only_for="velocity"),
    "visits": Definition(4, partial(mean_of, "visits"), "visits"),
    "events": Definition(1, partial(mean_of, "events"), "events"),
    "pace": Definition(1, step_duration.time_given_steps, title="time given the steps"),
    "free energy": Definition(0.5, free_energy, "free_energy"),
    "step counts": Definition(0.5, step_counts),
    "time variance": Definition(1, partial(variance_of, "time"), "time_sd"),
    "visits variance": Definition(0.5, partial(variance_of, "visits"), "visits_sd"),
    "time shape": Definition(1, distributions.time_shape, title="time distribution"),
    "time quantiles": Definition(
        1, release_times.time_distribution, title="time, by quantile", only_for="table"
    ),
    "finished": Definition(
        1, release_times.share_finished, title="share finished", only_for="limit"
    ),
    "mean length": Definition(4, lengths.mean_length, only_for="course"),
    "lengths": Definition(
        1, lengths.length_distribution, title="length distribution", only_for="course"
    ),
    "complete": Definition(2, lengths.complete_copies, title="share complete", only_for="course"),
    "error count": Definition(0.75, distributions.error_count, title="errors in a copy"),
    "error spectrum": Definition(0.5, spectrum, "spectrum"),
    "site error": Definition(2, sites.site_error, "site_error"),
    "site time": Definition(1, partial(sites.site_mean, "time"), "site_time"),
    "site visits": Definition(1, partial(sites.site_mean, "visits"), "site_visits"),
    "tip visits": Definition(1, sites.tip_visits, title="visits by last pair"),
    "neighbours": Definition(0.75, letters.neighbours, title="letter pairs by site"),
    "neighbours, pooled": Definition(0.5, letters.pooled_neighbours, title="letter pairs in all"),
    "entropy": Definition(0.5, letters.entropy, title="entropy of copies"),
    "guided site error": Definition(1, guided.guided_site_error, "site_error", only_for="guided"),
    "guided spectrum": Definition(1, guided.guided_spectrum, "spectrum", only_for="guided"),
    "guide fits the rates": Definition(0.05, guided.guide_identity, only_for="guided"),
    "repeated runs": Definition(0.4, integrity.repeated_runs),
    "clock reset": Definition(
        0.05, integrity.clock_reset, title="clock reset between runs", only_for="table"
    ),
    "errors match copies": Definition(0.05, integrity.errors_match_copies),
    "repeated copies": Definition(0.05, integrity.repeated_copies),
}
QUANTITIES = tuple(dict.fromkeys(check.quantity for check in CHECKS.values() if check.quantity))
# They test that the runs are sound, whatever the theory and its tolerance.
ON_THE_RUNS_ALONE = tuple(integrity.FAULTS)
# They see only what letters the plain runs' copies hold.
ON_LETTERS = (
    *("error", "error count", "error spectrum", "site error"),
    *("neighbours", "neighbours, pooled", "entropy"),
)
