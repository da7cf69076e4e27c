"""Which run a trajectory is, and how it is made again."""

from __future__ import annotations

from dataclasses import dataclass

from copolymer.rates.network import Network
from gillespie.engines.choice import choose_engine
from gillespie.replaying.recording import PlainRecording, Recording
from gillespie.storage.provenance import Provenance


@dataclass(frozen=True, eq=False, repr=False)
class RunSource(Provenance):
    """One run of an ensemble, or with `with_error`, one of the runs that end with an error."""

    run: int
    with_error: bool
    error_site: int | None  # where that error had to be

    @property
    def title(self) -> str:
        if not self.with_error:
            return f"Run {self.run}"
        where = f" at site {self.error_site:,}" if self.error_site else ""
        return f"Run {self.run}, drawn given that it ends with an error{where}"

    def _record(self, network: Network) -> Recording:
        return new_recording(
            network,
            self.engine,
            self.leap_window,
            self.seed,
            self.run,
            self.budget,
            self.with_error,
            self.error_site,
        )


def new_recording(
    network: Network,
    engine: str,
    leap_window: int | None,
    seed: int,
    run: int,
    budget: int,
    with_error: bool,
    error_site: int | None,
) -> Recording:
    """A run that is ready to be made, as `replay` describes it."""
    if not with_error:
        return PlainRecording(choose_engine(network, engine, leap_window), seed, run, budget)
    from gillespie.replaying.with_error import ErrorRecording

    return ErrorRecording(network, error_site, engine, leap_window, seed, run, budget)
