"""Mechanisms with cycles, parallel steps and irreversible steps."""

import itertools

import numpy as np

import copolymer
from copolymer import Step, Template

# Cycles, a parallel step, an irreversible one, a shortcut and a blind alley.
TANGLED = copolymer.custom(
    [
        Step("bind", "start", "loose", [[1, 2, 0], [3, 1, 1]], 2),
        Step("bind again", "start", "loose", 0.0, 0.5),
        Step("lock", "loose", "tight", [[3, 1, 1], [1, 2, 0.5]]),
        Step("drop", "tight", "start", 0.4, 0.1),
        Step("join", "tight", "end", 2, 1.3),
        Step("slip", "start", "end", 0.1, 0.6),
        Step("fray", "end", "frayed", 0.7, 1.5),
    ],
    k_release=1,
)


def random_petal(seed, longest=4):
    """A path from start to end is always open, so only the optional steps have zero rates."""
    generator = np.random.default_rng(seed)
    pair = tuple(int(size) for size in generator.integers(1, 4, size=2))

    def rates(may_vanish):
        shape = [(), pair, pair + pair][generator.integers(3)]
        table = np.exp(generator.uniform(-1.2, 1.2, shape))
        return table * (generator.random(shape) > 0.3 * may_vanish)

    states = ["start", *"abc"[: generator.integers(4)], "end"]
    has_zeros = generator.random() < 0.5
    ends = list(itertools.pairwise(states))
    steps = [Step(f"{i} to {j}", i, j, rates(False), rates(has_zeros)) for i, j in ends]
    for extra in range(generator.integers(4)):
        i, j = map(str, generator.choice(states, 2, replace=False))
        steps.append(Step(f"extra {extra}", i, j, rates(has_zeros), rates(has_zeros)))
    letters = {"template_letters": "ABC"[: pair[0]], "copy_letters": "xyz"[: pair[1]]}
    model = copolymer.custom(steps, k_release=np.exp(generator.uniform(-1, 1, pair)), **letters)
    length = generator.integers(1, longest + (pair[1] < 3))
    return model, Template("".join(generator.choice(list(model.template_letters), length)))
