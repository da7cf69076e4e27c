"""An outside simulator that logs its events, and can be told to make the usual mistakes.

It is built from the model's steps alone, and shares nothing with the engines or the reader of logs.
"""

import numpy as np
import pandas as pd

from copolymer import Model, Template
from copolymer.mechanisms.step import DIRECTIONS, END, RELEASE, START
from gillespie.reference import RELEASED, Configuration, is_completed, start

MISTAKES = ("mean waits", "one number for both", "wait reused", "shared seeds")


class LoggingSimulator:
    """It lists every state of a short template, and steps all runs side by side."""

    def __init__(self, model: Model, template: Template) -> None:
        self.model, self.codes = model, template.codes(model.template_letters).tolist()
        self._at_site = [model.at_site(site + 1) for site in range(len(template))]
        states, ways, self.labels = [start(model, self.codes)], [], []
        number = {states[0]: 0}
        for state in states:
            ways.append([])
            for rate, result, label in () if state == RELEASED else self._ways_out(state):
                if rate > 0:
                    if number.setdefault(result, len(states)) == len(states):
                        states.append(result)
                    ways[-1].append((rate, number[result], len(self.labels)))
                    self.labels.append(label)
        width = max(map(len, ways))
        table = np.array([each + [(0, 0, 0)] * (width - len(each)) for each in ways], dtype=float)
        self.bounds, self.released = table[..., 0].cumsum(axis=1), number[RELEASED]
        self.targets, self.events = table[..., 1].astype(int), table[..., 2].astype(int)
        self.table = pd.DataFrame(self.labels, columns=["step", "direction", "site", "monomer"])
        self.table = self.table.astype(dict.fromkeys(["step", "direction", "monomer"], "category"))

    def _ways_out(self, state: Configuration):
        (copy, stage), model = state, self.model
        if len(copy) > model.primer and stage not in model.shared_states:
            yield from self._in_petal(copy, stage)
        if stage == END and len(copy) == len(self.codes):
            rate = self._at_site[-1].release[self.codes[-1], copy[-1]]
            yield rate, RELEASED, (RELEASE, "forward", len(copy), None)
        elif is_completed(model, state):
            for letter in range(len(model.copy_letters)):
                for way in self._in_petal((*copy, letter), START if stage == END else stage):
                    if len(way[1].copy) > len(copy) or letter == 0:
                        yield way

    def _in_petal(self, copy: tuple[int, ...], stage: str):
        site, model = len(copy) - 1, self._at_site[len(copy) - 1]
        unchosen = (START, *model.shared_states)
        pairs = (self.codes[site - 1], copy[site - 1]) * (site > 0) + (self.codes[site], copy[site])
        for step in model.steps if site else [model.first_step]:
            for way, source, target in zip(
                DIRECTIONS, (step.source, step.target), (step.target, step.source), strict=True
            ):
                if source == stage:
                    after = copy[:-1] if target in unchosen else copy
                    has_monomer = source not in unchosen or target not in unchosen
                    monomer = model.copy_letters[copy[-1]] if has_monomer else None
                    result = Configuration(after, END if target == START else target)
                    rate = np.asarray(getattr(step, way))[pairs]
                    yield rate, result, (step.name, way, site + 1, monomer)

    def log(
        self,
        runs: int,
        seed: int,
        mistake: str = "",
        time_step: float = 0.0,
        until: float = np.inf,
        most_events: float = np.inf,
    ) -> pd.DataFrame:
        """The events of some runs, one run after another."""
        generator, pieces = np.random.default_rng(seed), []
        live, state, time = np.arange(runs), np.zeros(runs, dtype=int), np.zeros(runs)
        limit, stream = np.broadcast_to(until, runs), np.arange(runs)
        stream = np.where(stream % 10 == 9, stream - 1, stream)
        while len(live) and len(pieces) < most_events:
            if mistake == "shared seeds":
                for_wait, for_choice = generator.random((2, runs))[:, stream[live]]
            else:
                for_wait, for_choice = generator.random((2, len(live)))
            if mistake == "one number for both":
                for_choice = for_wait
            if mistake == "wait reused":  # every other wait takes the number of the one before
                if len(pieces) % 2 == 0:
                    kept = generator.random(runs)
                for_wait = kept[live]
            here = state[live]
            total = self.bounds[here, -1]
            wait = (1 if mistake == "mean waits" else -np.log1p(-for_wait)) / total
            time[live] += np.ceil(wait / time_step) * time_step if time_step else wait
            choice = (self.bounds[here] <= (for_choice * total)[:, None]).sum(axis=1)
            state[live], happens = self.targets[here, choice], time[live] <= limit[live]
            live = live[happens]
            pieces.append((live, time[live], self.events[here, choice][happens]))
            live = live[state[live] != self.released]
        run, times, event = map(np.concatenate, zip(*pieces, strict=True))
        order = np.argsort(run, kind="stable")
        events = self.table.take(event[order]).reset_index(drop=True)
        return pd.concat([pd.DataFrame({"run": run[order], "time": times[order]}), events], axis=1)
