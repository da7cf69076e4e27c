"""Error against drive for three strengths of one correct pair: theory, then simulation over it.

Writes sweep_drive.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np

import copolymer
import validation

model = copolymer.stc(dg_pair=[[2, 0], [0, 2]], dg_pol=0)
template = copolymer.Template.random(30, composition=[0.5, 0.5], seed=1)
strengths = [1, 2, 4]

curves = {"dg_pol": np.linspace(-0.5, 3, 22), "dg_pair[1][1]": strengths}
theory = validation.sweep(model, template, curves)
ax = validation.plot_sweep(theory, "error")

points = {"dg_pol": [0, 1, 2, 3], "dg_pair[1][1]": strengths}
simulated = validation.sweep(model, template, points, "simulate", runs=400, seed=1)
print(simulated[[*points, "error", "error_se", "time", "time_se"]].to_string(index=False))

ax.errorbar(simulated["dg_pol"], simulated["error"], 2 * simulated["error_se"], fmt="k.")
plt.savefig("sweep_drive.png", dpi=130)
