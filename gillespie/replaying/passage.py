"""How the letter at one site came to stay: the events of its last passage, and their route."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from copolymer.model import Model
from copolymer.rates.network import END_STATE, START_STATE, Network
from copolymer.support.values import Floats, Integers
from gillespie.guided.chain import shares, ways_out
from gillespie.replaying.event_table import COMPLETED

_OTHER_LETTER = "(another letter comes and goes)"


def last_passage(pieces: Iterable[pd.DataFrame], site: int) -> pd.DataFrame:
    """The events at a site and the next, from when the copy last stood just before the site to
    when the next letter was added for good.
    """
    kept: list[pd.DataFrame] = []
    for piece in pieces:
        length, change = piece["length"].to_numpy(), piece["change"].to_numpy()
        is_home = (change != 0) | (piece["state"] == COMPLETED).to_numpy()
        first = np.flatnonzero((length == site - 1) & is_home).max(initial=-1) + 1
        rest = piece.iloc[first:]
        kept = [*([] if first else kept), rest[rest["site"].between(site, site + 1)]]
    rows = pd.concat(kept, ignore_index=True)
    buried = np.flatnonzero((rows["site"] > site) & (rows["change"] > 0))
    return rows.iloc[: buried[-1] + 1] if len(buried) else rows


def route_taken(passage: pd.DataFrame, model: Model) -> list[str]:
    """The steps that added a passage's letter, less those that were undone on the way."""
    added = int(passage["change"].to_numpy().argmax())
    sources = {(step.name, "forward"): step.source for step in model.steps}
    sources |= {(step.name, "backward"): step.target for step in model.steps}
    # Each step, and the state that it led to. A removal may have left the run in a shared state.
    route = [("", sources.get((passage["step"].iloc[0], passage["direction"].iloc[0])))]
    rows = passage.iloc[: added + 1]
    is_other = rows["monomer"].notna() & (rows["monomer"] != rows["monomer"].iloc[-1])
    for row in rows[~is_other | rows["state"].isin(model.shared_states)].itertuples():
        name = _OTHER_LETTER if is_other[row.Index] else _step_name(row.step, row.direction)
        states = [state for _, state in route]
        if row.state in states and not row.change:
            del route[states.index(row.state) + 1 :]
        else:
            route.append((name, str(row.state)))
    return [step for step, _ in route[1:]]


def _step_name(step: object, direction: object) -> str:
    return str(step) if direction == "forward" else f"{step} (backward)"


def route_drawn(
    network: Network, site: int, tip: tuple[int, int], generator: np.random.Generator
) -> list[str]:
    """The same for a leap run, which has no steps: a route drawn among those that add the letter.

    Each step is drawn by its rate times the chance of going on to the end without coming back,
    which gives the law of a path with its loops erased (Lawler's Laplacian walk). It starts from
    the completed state, or if that cannot add the letter, from the first shared state that can.
    """
    by_letter = network.rates_at(network.kinds[site : site + 1])[0, tip[0]]
    states, ports = len(network.model.states), network.first_transitory
    ends = np.stack([network.source, network.target])
    is_unchosen = ((ends < ports) & (ends != END_STATE)).all(axis=0)
    rates = np.where(is_unchosen, by_letter[0], by_letter[tip[1]])
    flow = np.zeros((network.letters, states, states))
    np.add.at(flow.transpose(1, 2, 0), tuple(ends), (by_letter * ~is_unchosen).T)
    # From a port, a run may also bind another letter, and come back to another port or add it.
    by_others = ways_out(np.delete(flow, tip[1], axis=0), ports)[1].sum(axis=0)
    source, target = np.concatenate([ends, np.indices((ports, ports)).reshape(2, -1)], axis=1)
    names = [_step_name(*network.counter_names[counter]) for counter in network.counter]
    names += [_OTHER_LETTER] * ports**2
    rates = np.append(rates, by_others.ravel())
    target[len(network.counter) :][target[len(network.counter) :] == END_STATE] = states

    def odds(visited: list[int]) -> Floats:
        onward = _chance_of_end(rates, source, target, states + 1, [*visited, states])
        return rates * (source == visited[-1]) * onward[target]

    origins = (port for port in range(ports) if port != END_STATE)
    visited, route = [next((port for port in origins if odds([port]).any()), START_STATE)], []
    while visited[-1] != END_STATE:
        step = generator.choice(len(rates), p=shares(odds(visited)))
        route.append(names[step])
        visited.append(int(target[step]))
    return route


def _chance_of_end(
    rates: Floats, source: Integers, target: Integers, states: int, failures: list[int]
) -> Floats:
    """[state]: the chance of reaching the end before any of the failures."""
    order = [END_STATE, *failures]
    order += [state for state in range(states) if state not in order]
    place, flow = np.argsort(order), np.zeros((1, states, states))
    np.add.at(flow[0], (place[source], place[target]), rates)
    return ways_out(flow, len(failures) + 1)[0][0, place, 0]
