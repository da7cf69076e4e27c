"""Many runs on one template: a row for each, and statistics for each site, tip state and step."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from copolymer import alphabet
from copolymer.alphabet import Codes, Letters
from copolymer.rates.network import Network, build_network
from copolymer.support.display import Summarised, Summary
from copolymer.support.errors import InputError, check_choice
from copolymer.support.handing import handed_out
from copolymer.support.values import Floats, Integers
from gillespie.engines import tally
from gillespie.engines.tally import COLUMNS, FINISHED, STATUS_NAMES, Sums
from gillespie.sampled_course import SampledCourse, course_to_store, stored_course
from gillespie.storage import parquet
from gillespie.storage.provenance import Provenance, origin_from_json
from gillespie.storage.saving import SavedRuns

if TYPE_CHECKING:
    import pandas as pd

    from gillespie.replaying.trajectory import Trajectory

REGION_COLUMNS = ("region_errors", "region_time")
PICKS = ("slowest", "fastest", "median", "most-errors")


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Provenance, SavedRuns, Summarised):
    """The result of `simulate`. It keeps `model`, `template`, `seed`, `engine` and `version`.

    The means `error`, `time`, `velocity`, `visits`, `events` and `free_energy` are NaN if any run
    was out of budget or overflowed, since the runs that did finish are the short ones. Each table
    is handed out as a copy.

    Attributes:
        requested: How many runs were asked for.
        interrupted: Whether a signal stopped some of them.
        region: The first and last site of the error, velocity and spectrum, or None for all.
        at: The runs at the times that `simulate` was given, or None without them.
    """

    requested: int
    interrupted: bool
    _run: Integers
    _status: Integers
    _rows: Floats
    copies: Codes
    sums: Sums
    region: tuple[int, int] | None = None
    _regional: Floats | None = None
    at: SampledCourse | None = None

    def __post_init__(self) -> None:
        for array in (self.copies, *self.sums):
            array.flags.writeable = False

    @cached_property
    def finished(self) -> int:
        """How many runs reached the release."""
        return int((self._status == FINISHED).sum())

    @property
    def shortfall(self) -> str:
        """Why not every run finished, or "" if all did."""
        if self.finished == self.requested:
            return ""
        counts = np.bincount(self._status, minlength=len(STATUS_NAMES))
        reasons = ["Interrupted."] if self.interrupted else []
        if counts[tally.OUT_OF_BUDGET]:
            unit = "events" if self.engine == "direct" else "coarse steps"
            other = "use the leap engine" if self.engine == "direct" else "widen the leap window"
            reasons.append(
                f"{counts[tally.OUT_OF_BUDGET]:,} ran out of the budget of {self.budget:,} {unit}: "
                f"raise the budget, or {other}."
            )
        if counts[tally.OVERFLOWED]:
            reasons.append(
                f"{counts[tally.OVERFLOWED]:,} overflowed, past {tally.MAX_TOTAL:g} events or "
                "units of time: raise the drive, or shorten the template."
            )
        return f"Only {self.finished:,} of {self.requested:,} runs finished. {' '.join(reasons)}"

    def column(self, column: str) -> Floats:
        """One column of `runs`, for the finished runs.

        Without a region, "region_errors" and "region_time" are the totals.

        :meta private:
        """
        if column in REGION_COLUMNS and self._regional is not None:
            return self._regional[self._status == FINISHED, REGION_COLUMNS.index(column)]
        column = column.removeprefix("region_")
        return self._rows[self._status == FINISHED, COLUMNS.index(column)]

    def _mean(self, column: str) -> float:
        if not self.finished or (self._status > FINISHED).any():
            return float("nan")
        return float(self.column(column).mean())

    @property
    def error(self) -> float:
        """The share of wrong sites, in the region or else among all that were copied."""
        return self._mean("region_errors") / self.network.region_size

    @property
    def velocity(self) -> float:
        """Those sites, over the mean time that they took."""
        return self.network.region_size / self._mean("region_time")

    @property
    def time(self) -> float:
        """The mean time of a run."""
        return self._mean("time")

    @property
    def visits(self) -> float:
        """The mean number of arrivals at a completed state from another one."""
        return self._mean("visits")

    @property
    def events(self) -> float:
        """The mean number of reactions fired."""
        return self._mean("events")

    @property
    def free_energy(self) -> float:
        """The mean free energy that a run consumed, in kT."""
        return self._mean("free_energy")

    @cached_property
    def network(self) -> Network:
        return build_network(self.model, self.template, self.region)

    @handed_out
    def runs(self) -> pd.DataFrame:
        """A row for each run that was started. One that did not finish has only its `status`."""
        import pandas as pd

        table = pd.DataFrame(self._rows, columns=COLUMNS).astype({"errors": "Int64"})
        table.insert(0, "run", self._run)
        if self.copies.shape[1]:
            copies = _as_strings(self.copies, self.model.copy_letters)
            table.insert(5, "copy", copies.where(self._status == FINISHED))
        if self._regional is not None:
            table[list(REGION_COLUMNS)] = self._regional
            table = table.astype({"region_errors": "Int64"})
        return table.assign(status=pd.Categorical.from_codes(self._status, pd.Index(STATUS_NAMES)))

    def _moments(self, name: str, sums: Floats, column: int) -> dict[str, Floats]:
        count = np.float64(self.finished)
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = sums[:, column] / count
            variance = (sums[:, column + 1] - count * mean**2) / (count - 1)
        return {name: mean, f"{name}_sd": np.sqrt(np.maximum(variance, 0))}

    @handed_out
    def sites(self) -> pd.DataFrame:
        """For each `length` 0…L, over finished runs: `time`, `visits`, their standard
        deviations, and the `error` of the monomer that ends that length."""
        import pandas as pd

        network, sums = self.network, self.sums
        wrong = (self._letters_kept() * network.wrong[network.kinds[:-1]]).sum(axis=1)
        wrong[0] = np.nan
        return pd.DataFrame(
            {
                "length": np.arange(network.length + 1),
                "error": wrong / (self.finished or np.nan),
                **self._moments("time", sums.sites, tally.SITE_TIME),
                **self._moments("visits", sums.sites, tally.SITE_VISITS),
            }
        )

    def _letters_kept(self) -> Floats:
        """[length, letter]: the finished runs whose copy has that letter at that site."""
        letters = self.network.letters
        return self.sums.tips[:, tally.TIP_IN_COPY].reshape(-1, letters, letters).sum(axis=1)

    @handed_out
    def spectrum(self) -> pd.DataFrame:
        """For each `template_letter` and `copy_letter`, over finished runs: the `rate` at which a
        site with the one holds the other, and its standard error `rate_se`.

        If the copies were not kept, `rate_se` takes the sites to be independent. It is NaN for a
        pair that no run or every run had at every site.
        """
        import pandas as pd

        return pd.DataFrame(self.spectrum_columns())

    def spectrum_columns(self) -> dict[str, NDArray[Any]]:
        """`spectrum`, without the wait for pandas to load.

        :meta private:
        """
        network, runs = self.network, self.finished or np.nan
        under = network.template_codes[network.region_lengths]
        shares = self._letters_kept()[1:][network.region_lengths] / runs
        shape = len(self.model.template_letters), network.letters
        mean, variance = np.zeros(shape), np.zeros(shape)
        np.add.at(mean, under, shares)
        np.add.at(variance, under, shares * (1 - shares))
        if self.copies.shape[1] and self.finished:
            copies = self.copies[self._status == FINISHED, network.region_lengths]
            for letter in np.unique(under):
                part = copies[:, under == letter]
                variance[letter] = [(part == code).sum(axis=1).var() for code in range(shape[1])]
        sites = np.maximum(network.letter_counts, 1)[:, np.newaxis]
        spread = np.sqrt(np.where(variance > 0, variance, np.nan) / (runs - 1 or np.nan))
        return network.spectrum_columns(rate=mean / sites, rate_se=spread / sites)

    @handed_out
    def tips(self) -> pd.DataFrame:
        """For each tip state (`length`, `previous` letter, `letter`), over finished runs: its
        `visits`, and the share of released copies that hold it, `in_copy`."""
        kept = self.sums.tips[:, tally.TIP_IN_COPY] / (self.finished or np.nan)
        visits = self._moments("visits", self.sums.tips, tally.TIP_VISITS)
        return self.network.tip_table(**visits, in_copy=kept)

    @handed_out
    def steps(self) -> pd.DataFrame:
        """For each `step` and `direction`, over finished runs: its `count` in one run."""
        return self.network.step_table(**self._moments("count", self.sums.steps, 0))

    def pick(self, which: str) -> int:
        """The number of the "slowest", "fastest", "median" or "most-errors" run.

        Args:
            which: One of those four. Runs that were out of budget or overflowed count as the
                slowest.
        """
        check_choice("pick", which, PICKS)
        finished, endless = self._run[self._status == FINISHED], self._run[self._status > FINISHED]
        if which == "most-errors":
            ranked = finished[(-self.column("errors")).argsort(kind="stable")]
        else:
            ranked = np.append(finished[self.column("time").argsort(kind="stable")], endless[::-1])
        if not len(ranked) or (which == "fastest" and not self.finished):
            raise InputError(f"There is no {which} run. {self.shortfall}")
        return int(ranked[{"slowest": -1, "median": (len(ranked) - 1) // 2}.get(which, 0)])

    def replay(self, run: int | str, **options: Any) -> Trajectory:
        """Replay one run.

        Args:
            run: The number, or a word that `pick` takes.
            **options: As for `gillespie.replay`.
        """
        from gillespie.replaying.rerun import replay

        number = self.pick(run) if isinstance(run, str) else run
        same = {name: getattr(self, name) for name in ("engine", "leap_window", "budget")}
        return replay(self.model, self.template, number, self.seed, **(same | options))

    def _store(self, writer: parquet.Writer) -> None:
        facts = {
            "requested": self.requested,
            "interrupted": self.interrupted,
            "region": self.region,
        }
        columns, arrays = course_to_store(self.at) if self.at else ({}, {})
        writer.append(self.runs.assign(**columns))
        writer.describe("ensemble", self.origin_as_json() | facts, self.sums._asdict() | arrays)

    def _summary(self) -> Summary:
        rows = self.origin_rows()
        if self.region:
            rows.append(("region", "sites {:,} to {:,}".format(*self.region)))
        sites = self.network.region_size
        rows.append(("error", self._estimate("region_errors", sites)))
        rows += [(name, self._estimate(name)) for name in ("time", "visits", "events")]
        if np.isfinite(self.velocity):
            rows.append(("velocity", f"{self.velocity:.6g}"))
        if self.shortfall:
            rows.append(("unfinished", self.shortfall))
        return Summary(f"Ensemble of {self.finished:,} runs (mean ± standard error)", rows)

    def _estimate(self, column: str, sites: int = 1) -> str:
        mean, sample = self._mean(column) / sites, self.column(column) / sites
        if not np.isfinite(mean):
            return "not known"
        if column == "region_errors" and mean == 0:
            return "no wrong letter was seen; guided runs can measure a rare error"
        if self.finished == 1:
            return f"{mean:.6g}"
        if np.ptp(sample) == 0:
            return f"{mean:.6g} in every run"
        return f"{mean:.6g} ± {sample.std(ddof=1) / self.finished**0.5:.2g}"


def _as_strings(codes: Codes, letters: Letters) -> pd.Series[Any]:
    import pandas as pd
    import pyarrow as pa

    if not (isinstance(letters, str) and letters.isascii()):
        return pd.Series([alphabet.decode(row, letters) for row in codes], dtype="string")
    text = np.frombuffer(letters.encode(), dtype=np.uint8)[codes]
    offsets = np.arange(len(codes) + 1, dtype=np.int64) * codes.shape[1]
    array = pa.LargeStringArray.from_buffers(len(codes), pa.py_buffer(offsets), pa.py_buffer(text))
    return pd.Series(pd.arrays.ArrowStringArray(array))


def stored_ensemble(
    table: pd.DataFrame, footer: dict[str, Any], arrays: dict[str, Floats]
) -> Ensemble:
    origin = origin_from_json(footer)
    status = np.array([STATUS_NAMES.index(name) for name in table["status"].cat.categories])
    status = status.astype(np.int8)[table["status"].cat.codes]
    sites = len(origin["template"])
    copies = np.zeros((len(table), sites if "copy" in table else 0), dtype=np.uint8)
    if "copy" in table:
        letters = origin["model"].copy_letters
        text = ("" if alphabet.width_of(letters) else " ").join(table["copy"].dropna())
        codes = alphabet.encode(text, letters, "A copy")
        copies[status == FINISHED] = codes.reshape(-1, copies.shape[1])
    region = footer.get("region") and tuple(footer["region"])

    def numbers(columns: tuple[str, ...]) -> Floats:
        return table[list(columns)].to_numpy(dtype=float, na_value=np.nan)

    return Ensemble(
        **origin,
        requested=footer["requested"],
        interrupted=footer["interrupted"],
        _run=table["run"].to_numpy(),
        _status=status,
        _rows=numbers(COLUMNS),
        copies=copies,
        sums=Sums._make(arrays[name] for name in Sums._fields),
        region=region,
        _regional=numbers(REGION_COLUMNS) if region else None,
        at=stored_course(table, arrays, sites, status),
    )
