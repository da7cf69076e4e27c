"""Draws a run given that it ends with an error, anywhere or at one site.

The run is steered by the true chance of its error, which the simulator works out from its own
rates. That is Doob's transform, so the draw is exact and needs no weight. Where a copy has more
than one error on average, plain runs are made until one has an error.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from copolymer.rates.network import END_STATE, START_STATE, Network
from copolymer.support.errors import InputError
from copolymer.support.values import Floats
from gillespie.engines.energy import reaction_energy
from gillespie.engines.tally import FINISHED
from gillespie.guided.chain import shares
from gillespie.guided.course import QUOTA, Allowance, plan_course
from gillespie.guided.seeker import AIM_SITE, ROW, Batch, Jumps, new_batch, new_jumps, new_seeker
from gillespie.guided.walk import advance
from gillespie.replaying.event_table import spell_events
from gillespie.replaying.recording import Outcome

# It is one run, and the point is to see its events, so it may cost more than a guided one.
_ALLOWANCES = Allowance(per_run=10**5, per_site=500), Allowance(per_run=10**5, per_site=100)
# Each further attempt at a run takes the stream of a run that no ensemble has.
_ATTEMPTS_APART = 2**32


class ErrorRecording:
    """Run number `run` among those that end with an error. `Recording` describes its methods."""

    def __init__(
        self,
        network: Network,
        site: int | None,
        engine: str,
        leap_window: int | None,
        seed: int,
        run: int,
        budget: int,
    ) -> None:
        self.network, self._site, self._seed, self._budget = network, site, seed, budget
        plan = plan_course(network, None, self._aims, engine, leap_window, _ALLOWANCES)
        self._course, self.engine_name, self.leap_window = plan.course, plan.engine, plan.window
        self._batch = new_batch(self.accepted_attempt(run), 1)
        self._energy = reaction_energy(network) if plan.engine == "direct" else None
        self._length, self._count, self._clock, self._consumed = network.primer, 0, 0.0, 0.0
        self._site_time, self._visits, self._wrong = np.zeros((3, network.length + 2))
        self._visits[network.primer] = 1

    def _aims(self, network: Network, chances: Floats) -> Floats:
        if self._site is not None:
            chances = chances * (np.arange(len(chances)) == self._site - 1)[:, np.newaxis]
        if not chances.any():
            where = "any site" if self._site is None else f"site {self._site:,}"
            cause = "the model's rates let no wrong letter stay there"
            if self._site is not None and self._site <= network.primer:
                cause = "it belongs to the primer"
            remedy = "Replay a plain run" if self._site is None else "Choose another site"
            raise InputError(f"No run ends with an error at {where}, since {cause}. {remedy}.")
        if chances.sum() > 1 + 1e-9:  # Most runs have an error, so it is quicker to wait for one.
            return np.zeros_like(chances)
        return shares(chances.ravel()).reshape(chances.shape)

    def accepted_attempt(self, run: int) -> int:
        """The number of the guided run that stands for a run."""
        return next(filter(self._is_accepted, itertools.count(run, _ATTEMPTS_APART)))

    def _is_accepted(self, attempt: int) -> bool:
        """Aiming favours a copy by its number of errors. Taking only the aim at its first error
        undoes that."""
        batch = new_batch(attempt, 1, self.network.length)
        for _ in self._walk(batch, new_jumps(0)):
            pass
        wrong = np.flatnonzero(self._course.wrong[range(self.network.length), batch.copies[0]]) + 1
        if batch.status[0] != FINISHED:
            return True
        if self._site is not None:
            return self._site in wrong
        return len(wrong) > 0 and batch.rows[0, AIM_SITE] in (0, wrong[0])

    def _walk(self, batch: Batch, jumps: Jumps) -> Iterator[int]:
        seeker, seed = new_seeker(self._course), np.uint64(self._seed)
        while not batch.cursor[ROW]:
            yield advance(self._course, seeker, batch, jumps, seed, self._budget, QUOTA)

    def no_rows(self) -> pd.DataFrame:
        return self._spell(new_jumps(0))

    def pieces(self) -> Iterator[pd.DataFrame]:
        jumps = new_jumps(QUOTA)
        for made in self._walk(self._batch, jumps):
            if len(piece := self._spell(Jumps(jumps.places[:made], jumps.wait[:made]))):
                yield piece

    def _spell(self, jumps: Jumps) -> pd.DataFrame:
        """Enter the jumps in the run's sums, and give them as a table."""
        network, (site, previous, letter, reaction) = self.network, jumps.places.T
        state = self._course.chain.target[reaction]
        # A transitory state leaves the last completed length as it was.
        is_port = np.append(True, state < network.first_transitory)
        reached = np.append(self._length, site - (state != END_STATE))
        length = reached[np.maximum.accumulate(np.where(is_port, np.arange(len(reached)), 0))]
        change, kind, size = np.diff(length), network.kinds[site], len(self._visits)
        self._visits += np.bincount(length[1:], change != 0, size)
        self._wrong += np.bincount(site, (change > 0) & network.wrong[kind, letter], size)
        self._site_time += np.bincount(length[:-1], jumps.wait, size)
        time = np.cumsum(np.append(self._clock, jumps.wait))
        state = np.where(state == END_STATE, START_STATE, state)
        if self._energy is None:
            shown, state = change != 0, np.zeros_like(state)
        else:
            shown = np.ones(len(site), dtype=bool)
            self._consumed += float(self._energy[kind, previous, letter, reaction].sum())
            ends = np.stack([network.source, network.target])
            is_unchosen = ((ends < network.first_transitory) & (ends != END_STATE)).all(axis=0)
            letter = np.where(is_unchosen[reaction], -1, letter)
        columns = {"time": time[1:], "length": length[1:], "site": site, "monomer": letter}
        columns |= {"state": state, "reaction": reaction}
        table = spell_events(
            network,
            self.engine_name,
            self._count + 1,
            self._length,
            **{name: column[shown] for name, column in columns.items()},
        )
        self._length, self._count, self._clock = int(length[-1]), self._count + len(table), time[-1]
        return table

    def outcome(self) -> Outcome:
        site_time, visits, wrong = self._site_time[:-1], self._visits[:-1], self._wrong[:-1]
        totals = {"time": self._clock, "events": self._count, "free_energy": self._consumed}
        if self._energy is None:
            site_time[:], totals = np.nan, dict.fromkeys(totals, np.nan)
        if self.leap_window not in (None, 1):
            visits[:] = wrong[:] = np.nan
        totals = {name: float(total) for name, total in (totals | {"visits": visits.sum()}).items()}
        return Outcome(int(self._batch.status[0]), totals, site_time, visits, wrong)
