"""Copies a template by any "custom" mechanism that has a primer, and rates by the new pair.

It takes shared states, and a site table whose columns are whole rates.

python enzyme.py MODEL.json RUNS SEED
"""

import functools
import json
import random
import sys
from pathlib import Path

case = json.loads(Path(sys.argv[1]).read_text())
runs, rng = int(sys.argv[2]), random.Random(int(sys.argv[3]))
model, sequence = case["model"], case["template"]["sequence"].replace(" ", "")
codons, letters = list(model["template_letters"]), model["copy_letters"]
width = len(codons[0])
template = [codons.index(sequence[at : at + width]) for at in range(0, len(sequence), width)]
right = model.get("right") or [[t == c for c in range(len(letters))] for t in range(len(codons))]
unchosen = ["start", *model.get("shared_states", [])]
sites = model.get("sites", {"site": []})


def rate_of(step, way, site, letter):
    """Sites count from 1."""
    column = sites.get(f"steps.{step['name']}.{way}")
    if column and site in sites["site"] and column[sites["site"].index(site)] not in ("", None):
        return column[sites["site"].index(site)]
    table = step.get(way, 0.0)
    if not isinstance(table, list):
        return table
    row = table[template[site - 1]] if len(table) > 1 else table[0]
    return row[letter]


def ways_out(stage, site, letter):
    """The rate and the target of each reaction out of a stage, in the petal of this site."""
    for step in model["steps"]:
        if step["source"] == stage:
            yield rate_of(step, "forward", site, letter), step["target"]
        if step["target"] == stage:
            yield rate_of(step, "backward", site, letter), step["source"]


@functools.cache
def reactions(length, tip, stage):
    """Each is a rate, the next stage, and a letter to add or "drop" for the tip, if either."""
    found = []
    if stage not in unchosen and length > model["primer"]:
        for rate, target in ways_out(stage, length, tip):
            found.append((rate, target, "drop" if target in unchosen else None))
    if stage == "end" and length == len(template):
        found.append((model["k_release"], "released", None))
    elif stage == "end" or stage in unchosen:
        for letter in range(len(letters)):
            for rate, target in ways_out("start" if stage == "end" else stage, length + 1, letter):
                if target not in unchosen:
                    found.append((rate, target, letter))
                elif letter == 0:  # a step that picks no monomer exists only once
                    found.append((rate, target, None))
    return [(rate, "end" if target == "start" else target, how) for rate, target, how in found]


def run():
    copy = [right[t].index(True) for t in template[: model["primer"]]]
    stage, time, events = "end", 0.0, 0
    while stage != "released":
        options = reactions(len(copy), copy[-1], stage)
        rates = [rate for rate, _, _ in options]
        time += rng.expovariate(sum(rates))
        events += 1
        [(_, stage, change)] = rng.choices(options, rates)
        if change == "drop":
            copy.pop()
        elif change is not None:
            copy.append(change)
    return time, events, copy


parting = "" if isinstance(letters, str) else " "
print("time,events,copy")
for _ in range(runs):
    time, events, copy = run()
    print(time, events, parting.join(letters[code] for code in copy), sep=",")
