"""The whole Markov chain of a few sites, solved exactly for any rule of choosing and waiting.

A bug in a simulator's loop is no change of rates, so the solver cannot take it. Here a *loop* says
what follows each state, and may remember something of the past, as a stale cache does.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from copolymer.rates.network import END_STATE, START_STATE, Network
from copolymer.support.errors import InputError
from copolymer.support.values import Floats

Copy = tuple[int, ...]


class State(NamedTuple):
    """`copy` ends with the monomer that is in a transitory `stage`, if there is one."""

    copy: Copy
    stage: int  # an index into the model's states
    completed: Copy  # the last completed copy


class Move(NamedTuple):
    """A reaction that can fire, in the petal that adds `letter` at `site`."""

    rate: float
    target: State
    reaction: int
    site: int
    letter: int


class Outcome(NamedTuple):
    """One way in which a turn of the loop can end."""

    chance: float
    wait: float  # the wait is this times −ln u, for a uniform u
    target: State
    memory: Hashable = None
    draws: tuple[float, float] = (0.0, 1.0)  # the range of u


# It takes a state, its moves, and the memory of the last turn, which is None at the start.
Loop = Callable[[State, list[Move], Any], Iterable[Outcome]]


def count_states(network: Network) -> float:
    """About how many states the chain has."""
    copied = min(network.length - network.primer, 1000)
    copies = sum(float(network.letters) ** length for length in range(1, min(copied, 100) + 1))
    shared = len(network.model.shared_states)
    return max(copies, copied) * (1 + shared + 2 * (len(network.model.states) - 2 - shared))


class Chain:
    """The states that a model allows, and the moves between them."""

    def __init__(self, network: Network) -> None:
        self.network, primer = network, tuple(network.primer_codes.tolist())
        self.start = State(primer, END_STATE, primer)
        self._moves: dict[State, list[Move]] = {}

    @cached_property
    def rates(self) -> list[list[list[list[float]]]]:
        """[site][previous letter][letter][reaction], where the release is at site L + 1."""
        return self.network.rates[self.network.kinds].tolist()

    def is_released(self, state: State) -> bool:
        return len(state.copy) > self.network.length

    def moves(self, state: State) -> list[Move]:
        if state not in self._moves:
            self._moves[state] = list(self._find_moves(state))
        return self._moves[state]

    def _find_moves(self, state: State) -> Iterator[Move]:
        is_chosen = state.stage >= self.network.first_transitory
        if is_chosen or (state.stage == END_STATE and len(state.copy) > self.network.primer):
            yield from self._in_petal(state.copy, state.stage, state.completed)
        if not is_chosen:
            stage = START_STATE if state.stage == END_STATE else state.stage
            for letter in range(self.network.letters):
                yield from self._in_petal((*state.copy, letter), stage, state.completed)

    def _in_petal(self, copy: Copy, stage: int, completed: Copy) -> Iterator[Move]:
        network, (previous, letter) = self.network, (0, *copy)[-2:]
        for reaction, rate in enumerate(self.rates[len(copy)][previous][letter]):
            if rate > 0 and network.source[reaction] == stage:
                target = int(network.target[reaction])
                if target == END_STATE:
                    state = State(copy, END_STATE, copy)
                elif target >= network.first_transitory:
                    state = State(copy, target, completed)
                else:
                    state = State(copy[:-1], target or END_STATE, copy[:-1])
                yield Move(rate, state, reaction, len(copy), letter)


class ChainSolution:
    """The results that a table of runs is fitted by, under their names in `analytic.Solution`."""

    def __init__(self, chain: Chain, loop: Loop) -> None:
        self.network = network = chain.network
        states, edges = _explored(chain, loop)
        self._source, self._target = edges[:2].astype(int)
        self._chance, self._wait, self._draws = edges[2], edges[3], edges[4:]
        self._is_end = np.array([chain.is_released(state) for state in states])
        arrivals = self._arrivals(self._chance)
        if not (abs(arrivals[self._is_end].sum() - 1) < 1e-6 and arrivals.min() > -1e-9):
            raise InputError("With this loop, a run may never finish.")
        fired = arrivals[self._source] * self._chance
        length = np.array([len(state.completed) for state in states])
        waits = self._wait * self._mean_over_draws(self._draws + special.entr(self._draws))
        self.site_time = np.bincount(length[self._source], fired * waits, network.length + 1)
        self.time, self.events = float(self.site_time.sum()), float(fired.sum())
        # The start counts as a visit in place of the release.
        self.visits = float(fired[length[self._source] != length[self._target]].sum())
        pairs = np.zeros((network.length, network.letters, network.letters))
        for index in np.flatnonzero(self._is_end):
            copy = states[index].copy[:-1]
            pairs[range(network.length), (0, *copy[:-1]), copy] += arrivals[index]
        self.site_distribution = pairs.sum(axis=1)
        self.site_error = (self.site_distribution * network.wrong[network.kinds[1:-1]]).sum(axis=1)
        self.conditional = pairs / np.maximum(pairs.sum(axis=2, keepdims=True), 1e-300)
        self.conditional[0] = self.conditional[0, 0]

    def log_laplace(self, s: float) -> float:
        power = 1 + s * self._wait
        spared = self._mean_over_draws(self._draws**power / power)
        return math.log(max(self._arrivals(self._chance * spared)[self._is_end].sum(), 1e-300))

    def _mean_over_draws(self, integral: Floats) -> Floats:
        """Of a function of u, from its integral at the two ends of each edge's range."""
        return (integral[1] - integral[0]) / np.maximum(self._draws[1] - self._draws[0], 1e-300)

    def _arrivals(self, weights: Floats) -> Floats:
        """The weighted number of paths from the start to each state."""
        from scipy import sparse
        from scipy.sparse import linalg

        size = len(self._is_end)
        jumps = sparse.csc_array((weights, (self._target, self._source)), shape=(size, size))
        try:
            factors = linalg.splu(sparse.eye_array(size, format="csc") - jumps)
        except RuntimeError:
            raise InputError("With this loop, a run may never finish.") from None
        return factors.solve(np.eye(1, size)[0])


def _explored(chain: Chain, loop: Loop) -> tuple[list[State], Floats]:
    """The state of each node that the loop reaches, and the rows source, target, chance, wait
    and the range of draws, with a column for each edge."""
    nodes: list[tuple[State, Hashable]] = [(chain.start, None)]
    numbers, edges = {nodes[0]: 0}, []
    for source, (state, memory) in enumerate(nodes):
        for outcome in () if chain.is_released(state) else loop(state, chain.moves(state), memory):
            if outcome.chance > 0:
                node = outcome.target, outcome.memory
                if (target := numbers.setdefault(node, len(nodes))) == len(nodes):
                    nodes.append(node)
                edges.append((source, target, outcome.chance, outcome.wait, *outcome.draws))
    return [state for state, _ in nodes], np.array(edges, dtype=float).reshape(-1, 6).T
