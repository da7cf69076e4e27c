"""Gillespie's direct method in plain Python: the readable statement of what the engines sample.

It reads the model's steps as they are, and shares no table or kernel with the engines.
"""

import functools
import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from copolymer.model import END, START, Model
from copolymer.template import Template


class Configuration(NamedTuple):
    """A copy. Its `stage` is END if it is completed, a shared state if it waits for a monomer, and
    otherwise the transitory state that its last monomer is in."""

    copy: tuple[int, ...]
    stage: str = END


RELEASED = Configuration((), "released")


@dataclass
class Run:
    copy: tuple[int, ...]
    events: int
    site_time: list[float]
    site_visits: list[int]


def start(model: Model, template: list[int]) -> Configuration:
    """Each site of the primer holds its first right letter."""
    return Configuration(tuple(int(model.right[t].argmax()) for t in template[: model.primer]))


def is_completed(model: Model, state: Configuration) -> bool:
    """Whether the state counts as its copy's completed state, for visits and site times."""
    return state.stage == END or state.stage in model.shared_states


def reactions(
    model: Model, template: list[int], state: Configuration
) -> Iterator[tuple[float, Configuration]]:
    """The rate and result of every reaction that can fire."""
    copy, stage = state
    if len(copy) > model.primer and stage not in model.shared_states:
        yield from _in_petal(model, template, copy, stage)
    if stage == END and len(copy) == len(template):
        yield _at_site(model, len(copy)).release[template[-1], copy[-1]], RELEASED
    elif is_completed(model, state):
        for letter in range(len(model.copy_letters)):
            longer, source = (*copy, letter), START if stage == END else stage
            for rate, result in _in_petal(model, template, longer, source):
                # A step that picks no monomer exists once, and not once for each letter.
                if result.copy == longer or letter == 0:
                    yield rate, result


def _in_petal(
    model: Model, template: list[int], copy: tuple[int, ...], stage: str
) -> Iterator[tuple[float, Configuration]]:
    """Reactions out of `stage`, in the petal that adds the last monomer of `copy`."""
    site, model = len(copy) - 1, _at_site(model, len(copy))
    previous = (template[site - 1], copy[site - 1]) if site else ()
    pairs = (*previous, template[site], copy[site])
    for step in model.steps if site else [model.first_step]:
        ways = ((step.source, step.target, step.forward), (step.target, step.source, step.backward))
        for source, target, rates in ways:
            if source != stage:
                continue
            if target == START:
                result = Configuration(copy[:-1])
            else:
                result = Configuration(copy[:-1] if target in model.shared_states else copy, target)
            yield np.asarray(rates)[pairs], result


def _at_site(model: Model, site: int) -> Model:
    return _remembered_at_site(model, site) if model.varies_by_site else model


_remembered_at_site = functools.lru_cache(maxsize=1024)(Model.at_site)


def simulate_run(model: Model, template: Template, generator: random.Random) -> Run:
    codes = template.codes(model.template_letters).tolist()
    state = start(model, codes)
    run = Run(state.copy, 0, [0.0] * (len(codes) + 1), [0] * (len(codes) + 1))
    run.site_visits[len(run.copy)] = 1
    while state != RELEASED:
        rates, results = zip(*reactions(model, codes, state), strict=True)
        run.site_time[len(run.copy)] += generator.expovariate(sum(rates))
        run.events += 1
        [state] = generator.choices(results, rates)
        if is_completed(model, state) and state.copy != run.copy:
            run.copy = state.copy
            run.site_visits[len(run.copy)] += 1
    return run
