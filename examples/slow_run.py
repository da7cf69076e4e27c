"""From the slowest run of an ensemble to the trap in its landscape.

Run `python examples/slow_run.py [FOLDER]`. It writes slow_run.png and trap.png there.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import analytic
import copolymer
import gillespie
import validation

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)

model, template = copolymer.load(Path(__file__).with_name("slow_ntc.toml"))
theory = analytic.solve(model, template)
ensemble = gillespie.simulate(model, template, runs=200, seed=1, engine="direct")
runs = [ensemble.replay(which) for which in ("slowest", "median", "fastest")]
slowest = runs[0]
print(slowest)

figure, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
validation.plot_length(runs, theory, ax)
figure.savefig(folder / "slow_run.png", dpi=100)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
validation.plot_length(slowest, theory, left)
validation.plot_dwell(slowest, theory, right)
figure.savefig(folder / "trap.png", dpi=100)
