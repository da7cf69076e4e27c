"""Judges a simulator that copolymer did not write: first a sound one, then one with a bug."""

import numpy as np
import pandas as pd

import analytic
import copolymer
import validation

ADD = np.array([[3.0, 1.0], [1.0, 2.0]])  # [template letter][copy letter]
REMOVE = np.array([[0.2, 1.0], [1.0, 0.4]])
TEMPLATE = [0, 1, 1, 0, 1, 0]


def one_run(generator, counts_removals):
    copy, time, visits = [], 0.0, 1
    while True:
        ahead = ADD[TEMPLATE[len(copy)]] if len(copy) < len(TEMPLATE) else [1.0]
        rates = np.cumsum([REMOVE[TEMPLATE[len(copy) - 1], copy[-1]] if copy else 0, *ahead])
        time += generator.exponential(1 / rates[-1])
        choice = np.searchsorted(rates, generator.random() * rates[-1], side="right")
        if choice == 0:
            copy.pop()
        elif len(copy) < len(TEMPLATE):
            copy.append(choice - 1)
        else:
            return {"time": time, "visits": visits, "copy": "".join("12"[code] for code in copy)}
        visits += choice > 0 or counts_removals


theory = analytic.solve(copolymer.one_step(ADD, REMOVE, k_release=1), "122121")
generator = np.random.default_rng(1)
for counts_removals in (True, False):
    runs = pd.DataFrame(one_run(generator, counts_removals) for _ in range(1000))
    report = validation.compare(runs, theory)
    print(f"{report.verdict}: {report.reason}")
