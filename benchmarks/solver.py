"""The solver's speed and memory.

    python -m benchmarks.solver [--kinetics FOLDER] [--only STUDY...] [--sites N]

The study `conditions` needs the FOLDER of examples/polymerase.py. The two sides of a ratio
alternate, and the median of their CPU times' ratios is reported.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import analytic
from benchmarks import trials
from benchmarks.releases import ROOT, Release, Rounds
from benchmarks.trials import SWEPT, following_in_time, peak_bytes, seconds, simulating, solving
from examples.polymerase import NTPS, polymerase


def small(options: argparse.Namespace) -> Iterator[str]:
    costs = Rounds(
        5,
        two=lambda: trials.solving_afresh("error time"),
        loop=lambda: trials.solving_afresh(SWEPT),
        sweep=lambda: trials.sweeping(5000),
    )
    yield f"A new 10-site model, error and time: {costs['two'] * 1e6:.0f} µs"
    yield f"All that a sweep reads: {costs['loop'] * 1e6:.0f} µs"
    yield f"A point of a sweep: {costs['sweep'] * 1e6:.0f} µs"


def sites(options: argparse.Namespace) -> Iterator[str]:
    for name in "stc", "four-letter stc", "four-letter proofreading", "polymerase starter":
        with Release(ROOT) as now:
            uniform = now.cost(solving, name, options.sites, "time")
            differing = now.cost(solving, f"{name}, by site", options.sites, "time")
            costs = Rounds(3, uniform=uniform, differing=differing)
            now.cost(solving, f"{name}, by site", options.sites, SWEPT)()
            peak = now.cost(peak_bytes)()
        yield (
            f"{name}: {costs['uniform'] * 1e9:.0f} ns a site. With every site different, "
            f"{costs.ratio('differing', 'uniform'):.1f}× that, in {peak / 1e9:.2f} GB"
        )


def course(options: argparse.Namespace) -> Iterator[str]:
    for name in "stc", "four-letter stc", "polymerase starter", "pause", "one step":
        with Release(ROOT) as now:
            run = now.cost(simulating, name, 1000, 1000, "run")
            for what, with_lengths in ("A course", False), ("With its lengths", True):
                theory = now.cost(following_in_time, name, 1000, with_lengths)
                costs = Rounds(1, theory=theory, run=run)
                figures = f"{costs.ratio('theory', 'run') / 10**4:.2f} of 10^4 runs"
                yield f"{name}. {what}, on 1,000 sites: {figures} ({costs['theory']:.2f} s)"
            if name in ("stc", "polymerase starter"):
                spent = now.cost(following_in_time, name, 10**4, True)()
                peak = now.cost(peak_bytes)()
                yield f"{name}. The same on 10,000 sites: {spent:.1f} s, {peak / 1e9:.2f} GB"


def conditions(options: argparse.Namespace) -> Iterator[str]:
    """The velocity on rpoB under 22 conditions, against this one mechanism's closed form."""
    model, template = polymerase(options.kinetics)
    table = pd.read_csv(options.kinetics / "simpol_velocities.csv")
    names = {"force_pN": "force"} | {f"{name}_uM": name for name in NTPS}
    rows = table[list(names)].rename(columns=names).astype(float).to_dict("records")
    gene = pd.read_csv(options.kinetics / "fits" / "sites_ecoli.csv")
    ahead, back = gene["base_forward"].to_numpy(), gene["base_backward"].to_numpy()
    letters, fixed = template.codes("ACGT")[1:], argparse.Namespace(**model.parameters)

    def closed_form(row: dict[str, float]) -> float:
        work, position = row["force"] / fixed.kT, fixed.barrier_position
        forward = ahead * np.exp(work * position - fixed.dg_barrier)
        behind = work * (fixed.step_length - position)
        backward = back * np.exp(fixed.dg_post - behind - fixed.dg_barrier)
        supply = np.array([row[f"{base}TP"] for base in "UGCA"])[letters]
        waiting = (fixed.K_d / fixed.k_cat + 1 / fixed.k_bind) / supply
        return 1 / np.mean(1 / forward + (1 + backward / forward) * waiting + 1 / fixed.k_cat)

    def solved(row: dict[str, float]) -> float:
        return analytic.solve(model.replace(**row), template).velocity

    np.testing.assert_allclose(*([way(row) for row in rows] for way in (solved, closed_form)))
    costs = Rounds(
        30,
        ours=lambda: seconds(lambda: [solved(row) for row in rows]),
        closed=lambda: seconds(lambda: [closed_form(row) for row in rows]),
    )
    ratio, ours, closed = costs.ratio("ours", "closed"), costs["ours"], costs["closed"]
    figures = f"{ratio:.0f}× the closed form ({ours * 1e3:.1f} against {closed * 1e3:.1f} ms)"
    yield f"rpoB under {len(rows)} conditions: {figures}"


def main() -> None:
    studies = {study.__name__: study for study in (small, sites, course, conditions)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=studies, default=list(studies))
    parser.add_argument("--sites", type=int, default=10**6)
    parser.add_argument("--kinetics", type=Path, help="the folder of SimPol's tables")
    options = parser.parse_args()
    if "conditions" in options.only and options.kinetics is None:
        parser.error("give --kinetics, or leave conditions out by --only")
    for study in options.only:
        for line in studies[study](options):
            print(line, flush=True)


if __name__ == "__main__":
    main()
