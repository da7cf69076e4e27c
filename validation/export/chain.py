"""The Markov chain in full: one state for each copy and each stage of adding its last monomer."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from copolymer import alphabet
from copolymer.model import Model, check_is_model
from copolymer.rates.network import END_STATE, START_STATE, Network, build_network
from copolymer.support.errors import InputError
from copolymer.template import Template, as_template
from copolymer.version import __version__
from validation.export.petals import Petals, Reaction, is_shared

# Each state's name spells its copy. With a choice of monomers, MAX_REACTIONS is reached first.
MAX_SITES = 100


class Node(NamedTuple):
    copy: tuple[int, ...]  # letter codes, with the monomer being added once one is chosen
    stage: int  # an index into model.states; END_STATE once the copy is completed
    released: bool = False


class Transition(NamedTuple):
    source: int  # an index into Chain.states
    target: int
    reaction: Reaction


@dataclass(frozen=True)
class Chain:
    """State 0 is the empty template or the primer, and the released copies come last."""

    network: Network
    states: list[Node]
    reactions: list[Transition]

    def errors(self, state: Node) -> int:
        wrong, kinds = self.network.wrong, self.network.kinds
        return sum(bool(wrong[kinds[site], code]) for site, code in enumerate(state.copy, 1))

    def title(self) -> str:
        model, template = self.network.model, self.network.template
        name = f" ({template.name})" if template.name else ""
        return f"copolymer {__version__}: {model.mechanism} on template {template.sequence}{name}"

    def state_name(self, state: Node) -> str:
        model = self.network.model
        copy = self._spelt(state.copy)
        if state.released:
            return f"released {copy}"
        if state.stage == END_STATE:
            return f"copy {copy}" if copy else "empty template"
        if not is_shared(self.network, state.stage):
            copy = f"{self._spelt(state.copy[:-1])}+{self._spelt(state.copy[-1:])}"
        return f"copy {copy} {model.states[state.stage]}"

    def _spelt(self, copy: tuple[int, ...]) -> str:
        return alphabet.decode(np.array(copy, dtype=np.uint8), self.network.model.copy_letters)

    def reaction_name(self, transition: Transition) -> str:
        source, target = (self.state_name(self.states[index]) for index in transition[:2])
        return f"{transition.reaction.step} {transition.reaction.direction}: {source} to {target}"


def enumerate_chain(model: Model, template: Template | str) -> Chain:
    """Every state that a run can enter, and every reaction with a positive rate."""
    check_is_model(model)
    template = as_template(template)
    if not isinstance(model.template_letters, str):  # only the letters tell how many sites it has
        template = template.spelt(model.template_letters)
    if len(template) > MAX_SITES:
        raise InputError(
            f"The template has {len(template):,} sites, and export lists every possible copy. "
            f"Shorten it: about 11 sites fit with two copy letters, and never over {MAX_SITES}."
        )
    network = build_network(model, template)
    petals = Petals(network)
    petals.check_size()

    first = Node(tuple(network.primer_codes.tolist()), END_STATE)
    numbers, reactions, completed = {first: 0}, [], [first]
    for shorter in completed:
        previous = shorter.copy[-1] if shorter.copy else 0
        for new in range(network.letters):
            for reaction in petals.reactions(len(shorter.copy) + 1, previous, new):
                source = _petal_state(network, shorter, new, reaction.source)
                target = _petal_state(network, shorter, new, reaction.target)
                for node in (node for node in (source, target) if node not in numbers):
                    numbers[node] = len(numbers)
                    if node.stage == END_STATE and not node.released:
                        completed.append(node)
                reactions.append(Transition(numbers[source], numbers[target], reaction))
    return Chain(network, list(numbers), reactions)


def _petal_state(network: Network, shorter: Node, new: int, stage: int) -> Node:
    if stage == START_STATE:
        return shorter
    if is_shared(network, stage):
        return shorter._replace(stage=stage)
    if len(shorter.copy) == network.length:
        return shorter._replace(released=True)
    return Node((*shorter.copy, new), stage)
