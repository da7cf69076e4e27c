"""Copies a template by the mechanisms "ntc", "stc" and "proofreading".

python thermodynamic.py MODEL.json RUNS SEED
"""

import json
import random
import sys
from math import exp
from pathlib import Path

case = json.loads(Path(sys.argv[1]).read_text())
runs, rng = int(sys.argv[2]), random.Random(int(sys.argv[3]))
model = case["model"]
dg_pair = model["dg_pair"]
letters = "123456789"[: len(dg_pair)]
template = [letters.index(letter) for letter in case["template"]["sequence"]]
proofreads = model["mechanism"] == "proofreading"
separates = model["mechanism"] != "ntc"
k_bind, k_pol, k_tail = (model.get(name, 1.0) for name in ("k_bind", "k_pol", "k_tail"))
k_activate, k_discard = model.get("k_activate", 1.0), model.get("k_discard", 1.0)
concentration = model.get("concentration", 1.0)
tail_concentration = model.get("tail_concentration", 1.0)
dg_backbone, dg_fuel = model["dg_backbone"], model.get("dg_fuel", 0.0)
dg_activate = model.get("dg_activate", dg_fuel / 2)
ready = "activated" if proofreads else "bound"  # the stage from which a monomer is joined
joined = "joined" if separates else "done"


def reactions(copy, stage):
    """Each is a rate, the next stage, and a letter to add or "drop" for the tip, if either."""
    site, found = len(copy) - 1, []
    if stage == "done":
        if len(copy) == len(template):
            found.append((model["k_release"], "released", None))
        for letter in range(len(letters)) if len(copy) < len(template) else ():
            # The first monomer only binds and unbinds.
            found.append((k_bind * concentration, "bound" if copy else "done", letter))
            if proofreads and copy:
                rebinding = k_discard * concentration * exp(dg_activate - dg_fuel)
                found.append((rebinding, "activated", letter))
        if not copy:
            return found
    unbinding = exp(-dg_pair[template[site]][copy[site]])
    if stage == "bound" or site == 0:
        found.append((k_bind * unbinding, "done", "drop"))
    if site == 0:
        return found
    if proofreads and stage == "bound":
        found.append((k_activate, "activated", None))
    if stage == "activated":
        found.append((k_activate * exp(-dg_activate), "bound", None))
        found.append((k_discard * unbinding, "done", "drop"))
    if stage == ready:
        found.append((k_pol, joined, None))
    if stage == joined:
        found.append((k_pol * exp(-dg_backbone), ready, None))
    if stage == "joined":
        found.append((k_tail * exp(-dg_pair[template[site - 1]][copy[site - 1]]), "done", None))
    if separates and stage == "done":
        found.append((k_tail * tail_concentration, "joined", None))
    return found


def run():
    copy, stage, time = [], "done", 0.0
    while stage != "released":
        options = reactions(copy, stage)
        rates = [rate for rate, _, _ in options]
        time += rng.expovariate(sum(rates))
        [(_, stage, change)] = rng.choices(options, rates)
        if change == "drop":
            copy.pop()
        elif change is not None:
            copy.append(change)
    return time, copy


print("time,copy")
for _ in range(runs):
    time, copy = run()
    print(time, "".join(letters[code] for code in copy), sep=",")
