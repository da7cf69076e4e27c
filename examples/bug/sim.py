"""A simulator with one ordinary bug, run as: python sim.py MODEL.json RUNS SEED"""

import json
import random
import sys
from pathlib import Path

case, runs = json.loads(Path(sys.argv[1]).read_text()), int(sys.argv[2])
random.seed(int(sys.argv[3]))
model = case["model"]
template = [int(letter) - 1 for letter in case["template"]["sequence"]]

print("time,copy")
for _ in range(runs):
    copy, time = [], 0.0
    while True:
        site = len(copy)
        if site < len(template):
            rates = {new: model["forward"][new][template[site]] for new in (0, 1)}
        else:
            rates = {"release": model["k_release"]}
        if copy:
            rates["remove"] = model["backward"][template[site - 1]][copy[-1]]
        time += random.expovariate(sum(rates.values()))
        [event] = random.choices(list(rates), list(rates.values()))
        if event == "release":
            break
        copy = copy[:-1] if event == "remove" else [*copy, event]
    print(time, "".join("12"[code] for code in copy), sep=",")
