"""Copies a template by adding or removing one monomer at a time.

python one_step.py MODEL.json RUNS SEED
"""

import json
import random
import sys
from pathlib import Path

case = json.loads(Path(sys.argv[1]).read_text())
runs, rng = int(sys.argv[2]), random.Random(int(sys.argv[3]))
model = case["model"]
letters = model.get("copy_letters", "12")
template = [model.get("template_letters", "12").index(t) for t in case["template"]["sequence"]]
forward, backward, k_release = model["forward"], model["backward"], model["k_release"]


def propensities(copy):
    """Those of adding each letter, or of the release, and last that of removing the tip."""
    length = len(copy)
    ahead = forward[template[length]] if length < len(template) else [k_release]
    behind = backward[template[length - 1]][copy[-1]] if copy else 0.0
    return [*ahead, behind]


def choose(rates, total):
    threshold, running = rng.random() * total, 0.0
    for index, rate in enumerate(rates):
        running += rate
        if threshold < running:
            return index
    return max(index for index, rate in enumerate(rates) if rate > 0)


def run():
    copy, time, visits = [], 0.0, 1
    rates = propensities(copy)
    while True:
        total = sum(rates)
        time += rng.expovariate(total)
        choice = choose(rates, total)
        if choice == len(rates) - 1:
            copy.pop()
        elif len(copy) < len(template):
            copy.append(choice)
        else:
            return time, visits, copy
        visits += 1
        rates = propensities(copy)


print("time,visits,copy")
for _ in range(runs):
    time, visits, copy = run()
    print(time, visits, "".join(letters[code] for code in copy), sep=",")
