"""The result of guided runs. It is no `Ensemble`, since plain means over its runs are wrong."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from copolymer.rates.network import Network, build_network
from copolymer.support.display import Summarised, Summary
from copolymer.support.errors import check_choice
from copolymer.support.values import Floats
from gillespie.guided import seeker
from gillespie.guided.estimates import Estimates, estimate
from gillespie.guided.table import runs_of_table, table_of_runs
from gillespie.storage import parquet
from gillespie.storage.provenance import Provenance, origin_from_json
from gillespie.storage.saving import SavedRuns

if TYPE_CHECKING:
    import pandas as pd

GUIDED = "guided ensemble"
# Rounding leaves a right guide far below this misfit.
_MISFIT_LIMIT = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class GuidedEnsemble(Provenance, SavedRuns, Summarised):
    """The result of `simulate_guided`: the error, by site and by substitution.

    It keeps `model`, `template`, `region`, `seed`, `engine` and `version`. It has no time or
    visits, since runs that were steered to an error are not typical. Estimates are NaN if a run
    was out of budget, and for a site or substitution that no run aimed at.
    """

    requested: int
    interrupted: bool
    region: tuple[int, int] | None
    _rows: Floats  # the finished runs, numbered from 0
    _copies: NDArray[np.uint8]
    _aimed: Floats  # [site from 0, letter]: the chance that a run aims there
    _ceiling: Floats  # the most that such a run can be worth

    @cached_property
    def _network(self) -> Network:
        return build_network(self.model, self.template, self.region)

    @property
    def finished(self) -> int:
        """How many runs reached the release."""
        return len(self._rows)

    @property
    def shortfall(self) -> str:
        """Why not every run finished, or "" if all did."""
        if self.finished == self.requested:
            return ""
        unit = "events" if self.engine == "direct" else "coarse steps"
        other = "use the leap engine" if self.engine == "direct" else "widen the leap window"
        reason = f"The next ran out of the budget of {self.budget:,} {unit}: raise it, or {other}."
        done = f"Only {self.finished:,} of {self.requested:,} guided runs finished."
        return f"{done} {'Interrupted.' if self.interrupted else reason}"

    def estimates(self, by: str) -> Estimates:
        """What a test needs of the runs.

        `by` is "region" for one estimate, "site" for one at each site of the template, or
        "substitution" for one of each [template letter, copy letter], flattened.

        :meta private:
        """
        check_choice("by", by, ("region", "site", "substitution"))
        network, size = self._network, self._network.letters
        site, letter = np.indices(self._aimed.shape).reshape(2, -1)
        if by == "substitution":
            part = network.template_codes[site].astype(int) * size + letter
            sizes = np.repeat(network.letter_counts, size).astype(float)
        elif by == "site":
            part, sizes = site, np.ones(network.length)
        else:
            part, sizes = np.zeros_like(site), np.array([float(network.region_size)])
        # The runs before one that is out of budget are the short ones.
        rows = self._rows if self.interrupted or not self.shortfall else self._rows[:0]
        aim = np.maximum((rows[:, seeker.AIM_SITE] - 1) * size + rows[:, seeker.AIM_LETTER], 0)
        tables = self._aimed.ravel(), self._ceiling.ravel()
        value = rows[:, seeker.WEIGHT] * rows[:, seeker.REGION_ERRORS]
        return estimate(part, sizes, *tables, aim.astype(int), value)

    @property
    def error(self) -> float:
        """The chance that a site of the region is wrong in the released copy."""
        return float(self.estimates("region").mean[0])

    @property
    def error_se(self) -> float:
        """The standard error of `error`."""
        return float(self.estimates("region").standard_error[0])

    @property
    def site_error(self) -> Floats:
        """For each of the L sites, as in a `Solution`."""
        return self._within_region(self.estimates("site").mean)

    @property
    def site_error_se(self) -> Floats:
        """The standard error of each `site_error`."""
        return self._within_region(self.estimates("site").standard_error)

    def _within_region(self, by_site: Floats) -> Floats:
        """Nothing is known outside the region, but that the primer is right."""
        first, last = self._network.region
        by_site[self._network.primer : first - 1] = by_site[last:] = np.nan
        return by_site

    @property
    def sites(self) -> pd.DataFrame:
        """For each `site` of the region: `error`, `error_se`, and the `runs` that aimed at it."""
        import pandas as pd

        aimed_at = self._rows[:, seeker.AIM_SITE].astype(int)
        columns = {
            "site": np.arange(len(self.template)) + 1,
            "error": self.site_error,
            "error_se": self.site_error_se,
            "runs": np.bincount(aimed_at, minlength=len(self.template) + 1)[1:],
        }
        return pd.DataFrame(columns).iloc[self._network.region_lengths].reset_index(drop=True)

    @property
    def spectrum(self) -> pd.DataFrame:
        """For each substitution (a `template_letter`, and a `copy_letter` that is wrong for it):
        its `rate` at one such site, `rate_se`, and the `runs` that aimed at it."""
        found = self.estimates("substitution")
        runs = np.where(found.ceiling + found.mean == 0, 0, found.runs).astype(int)
        table = self._network.spectrum_table(
            rate=found.mean, rate_se=found.standard_error, runs=runs
        )
        return table[~table["right"]].reset_index(drop=True)

    @property
    def guide_misfit(self) -> float:
        """The largest share by which the guide's h differed from its mean over the next jump, in
        any state that a run was steered through. A right guide leaves only rounding."""
        return float(self._rows[:, seeker.MISFIT].max(initial=0.0))

    @property
    def guide_misfit_site(self) -> int:
        """The site that was being added there, or 0 if there was no misfit.

        :meta private:
        """
        if not self.finished:
            return 0
        return int(self._rows[self._rows[:, seeker.MISFIT].argmax(), seeker.MISFIT_SITE])

    @property
    def guide_fits(self) -> bool:
        """Whether the guide's misfit is no more than rounding."""
        return self.guide_misfit <= _MISFIT_LIMIT

    @property
    def guide_note(self) -> str:
        """Whether the guide fits, in words.

        :meta private:
        """
        if self.guide_fits:
            return "It fits the model's rates."
        return (
            f"The guide misfits the model's rates by {100 * self.guide_misfit:.3g}% at site "
            f"{self.guide_misfit_site:,}. That costs precision, which the standard errors show."
        )

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run. The mean of `weight` × `errors` estimates the number of
        errors in a copy; with a region, `region_errors` takes the place of `errors`.

        `aim_site` and `aim_letter` are the error that the run aimed at, and `steered_by` is "guide"
        or "fallback". `misfit` is the guide's largest along the run, at `misfit_site`.
        """
        return table_of_runs(self._rows, self._copies, self.model.copy_letters, bool(self.region))

    def _store(self, writer: parquet.Writer) -> None:
        facts = {name: getattr(self, name) for name in ("requested", "interrupted", "region")}
        arrays = {"aimed": self._aimed, "ceiling": self._ceiling}
        writer.append(self.runs)
        writer.describe(GUIDED, self.origin_as_json() | facts, arrays)

    def _summary(self) -> Summary:
        rows = self.origin_rows()
        if self.region:
            rows.append(("region", "sites {:,} to {:,}".format(*self.region)))
        rows.append(("error", _with_error_bar(self.error, self.error_se)))
        if self.finished and self._aimed.any():
            rows.append(("guide", self.guide_note))
        if self.shortfall:
            rows.append(("unfinished", self.shortfall))
        return Summary(f"{self.finished:,} guided runs (weighted mean ± standard error)", rows)


def _with_error_bar(mean: float, standard_error: float) -> str:
    if np.isnan(mean):
        return "not known"
    return f"{mean:.6g} ± {standard_error:.2g}" if standard_error else "0, since it cannot happen"


def stored_guided_ensemble(
    table: pd.DataFrame, footer: dict[str, Any], arrays: dict[str, Floats]
) -> GuidedEnsemble:
    """What `GuidedEnsemble.save` wrote."""
    origin = origin_from_json(footer)
    rows, copies = runs_of_table(table, origin["model"].copy_letters, len(origin["template"]))
    return GuidedEnsemble(
        **origin,
        requested=footer["requested"],
        interrupted=footer["interrupted"],
        region=footer["region"] and tuple(footer["region"]),
        _rows=rows,
        _copies=copies,
        _aimed=arrays["aimed"],
        _ceiling=arrays["ceiling"],
    )
