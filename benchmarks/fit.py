"""Fitting: the published polymerases, their cost, and how often intervals hold the truth.

python -m benchmarks.fit [--only polymerases coverage same-draws] [--trials N] [--kinetics FOLDER]
"""

import argparse
import math
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special
from scipy.optimize import least_squares

import analytic
import copolymer
from copolymer import Step
from validation.fitting.search import DEFAULT_STARTS
from validation.fitting.workflow import fit

ROOT = Path(__file__).parent.parent
FREE = ("k_cat", "K_d", "dg_post", "dg_barrier", "barrier_position")
COLUMNS = {"force": "force_pN", "velocity": "measured_nt_per_s"} | {
    name: f"{name}_uM" for name in ("ATP", "CTP", "GTP", "UTP")
}
ENZYMES = ("ecoli", "polII", "t7", "ecoli+k_bind")
NTP = np.repeat([20, 60, 200, 1000], 3)
SCATTER = {"velocity": 1.0, "error": 0.004}
# The free parameters, the measured quantities, and those of them that have standard errors.
CASES = {
    "errors": (["k_cat", "K_d"], ["velocity"], ["velocity"]),
    "no-errors": (["k_cat", "K_d"], ["velocity"], []),
    "mixed": (["k_cat", "K_d", "selectivity"], ["velocity", "error"], ["velocity"]),
}


def polymerase(kinetics, enzyme):
    """The model, the gene and SimPol's measured velocities, each with its root as its error."""
    model, _ = copolymer.load(ROOT / "examples" / "polymerase.toml")
    gene = pd.read_csv(kinetics / "fits" / f"sites_{enzyme}.csv")
    sites = gene[["base_forward", "base_backward"]].assign(site=np.arange(len(gene)) + 2)
    data = pd.read_csv(kinetics / "fits" / "measurements.csv").query("enzyme == @enzyme")
    data = data.assign(velocity_se=np.sqrt(data["measured_nt_per_s"]))
    return model.replace(sites=sites), copolymer.Template("A" + "".join(gene.template_base)), data


def closed_form(model, template, data):
    """The residuals as a function of FREE, for instant binding, with nothing of the solver."""
    sites = model.sites.assign(letter=list(template.sequence[1:]))
    sites = sites.assign(ratio=sites["base_backward"] / sites["base_forward"])
    by_letter = sites.groupby("letter")["ratio"]  # A, C, G and T
    counts, ratios = by_letter.size().to_numpy(), by_letter.sum().to_numpy()
    sliding = (1 / sites["base_forward"]).sum()
    ntp = data[["UTP_uM", "GTP_uM", "CTP_uM", "ATP_uM"]].to_numpy()
    force = data["force_pN"].to_numpy() / model.kT
    measured, errors = data["measured_nt_per_s"].to_numpy(), data["velocity_se"].to_numpy()

    def residuals(k_cat, k_d, dg_post, dg_barrier, position):
        total = sliding * np.exp(dg_barrier - force * position) + (1 + k_d / ntp) @ counts / k_cat
        total += np.exp(dg_post - force * model.step_length) * ((k_d / ntp) @ ratios) / k_cat
        return (measured - len(sites) / total) / errors

    return residuals


def least_misfit(residuals, model, name, value, starts=20):
    """The profile at one value, by brute force: from random starts all over the others' ranges."""
    low, high = np.array([model.description.named.bounds[each] for each in FREE]).T
    low[:2], high[:2] = np.log(low[:2]), np.log(high[:2])
    held = FREE.index(name)

    def others(point):
        values = np.insert(point, held, 0.0)
        values[:2] = np.exp(values[:2])
        values[held] = value
        return residuals(*values)

    box, random = (np.delete(low, held), np.delete(high, held)), np.random.default_rng(1)
    return min(
        2 * least_squares(others, random.uniform(*box), bounds=box).cost for _ in range(starts)
    )


def polymerases(options):
    if not options.kinetics.is_dir():
        return print(f"No folder {options.kinetics}, so the polymerases are left out.")
    for case in options.enzymes:
        enzyme, *extra = case.split("+")
        model, template, data = polymerase(options.kinetics, enzyme)
        analytic.solve(model, template)  # compiles
        started = time.process_time()
        result = fit(model, template, data, [*FREE, *extra], columns=COLUMNS)
        print(f"\n{case}, in {time.process_time() - started:.1f} s of CPU\n{result}")
        if extra:
            continue
        print(
            "The rise in χ² at each end, by brute force. It is 3.84 at a closed end. At an open\n"
            "one it is less, unless another parameter's bound stops it first."
        )
        residuals = closed_form(model, template, data)
        for name, _, *ends in result.parameters.itertuples():
            ends = np.clip(ends, *model.description.named.bounds[name])
            rises = [least_misfit(residuals, model, name, end) - result.misfit for end in ends]
            print(f"  {name:18}{rises[0]:6.3f}{rises[1]:7.3f}", flush=True)


def small_enzyme():
    """It binds a right or a wrong letter and joins it. The wrong one leaves `selectivity` times
    sooner."""
    steps = [
        Step("bind", "start", "bound", "1e4 * NTP", [["1e4 * K_d", "1e4 * K_d * selectivity"]]),
        Step("join", "bound", "end", "k_cat", 0),
    ]
    named = {"NTP": 100, "k_cat": 25, "K_d": 100, "selectivity": 50}
    letters = {"template_letters": "A", "copy_letters": "UC", "right": [[True, False]]}
    return copolymer.custom(steps, parameters=named, primer=1, k_release=1e15, **letters), "AAAAA"


def coverage(options):
    model, template = small_enzyme()
    exact = [analytic.solve(model.replace(NTP=each), template) for each in NTP]
    truth = {name: np.array([getattr(each, name) for each in exact]) for name in SCATTER}
    print(f"\nOf {options.trials} intervals, the share that hold the truth. Binomial noise is "
          f"±{100 * math.sqrt(0.95 * 0.05 / options.trials):.1f}%.")  # fmt: skip
    for number, (case, (free, quantities, with_errors)) in enumerate(CASES.items()):
        if options.cases and case not in options.cases:
            continue
        random, held, poor = np.random.default_rng(number), 0, 0
        for _ in range(options.trials):
            data = {name: random.normal(truth[name], SCATTER[name]) for name in quantities}
            data |= {f"{name}_se": np.full(len(NTP), SCATTER[name]) for name in with_errors}
            guess = model.replace(k_cat=10, K_d=300, **dict.fromkeys(free[2:], 20))
            result = fit(guess, template, data | {"NTP": NTP}, free, starts=options.starts)
            true, found = [model.parameters[name] for name in free], result.parameters
            held += (found["low"] <= true) & (true <= found["high"])
            poor += result.poor_fit is not None
        shares = ", ".join(f"{name} {count / options.trials:.1%}" for name, count in held.items())
        print(f"{case}: {shares}; said not to fit: {poor}", flush=True)


def same_draws(options):
    """The first two cases by the velocity's closed form, which tells chance from a fault.

    It judges the draws that `coverage` does, and then a hundred times as many.
    """
    model, template = small_enzyme()
    truth = np.array([analytic.solve(model.replace(NTP=each), template).velocity for each in NTP])
    half = model.k_cat * NTP[0] / truth[0] - NTP[0]  # the NTP at which the velocity is halved
    halves = half * np.exp(np.linspace(-1.5, 1.5, 1201))  # the middle one is true
    shapes = NTP / (NTP + halves[:, None])
    norms, spare = np.square(shapes).sum(axis=1), len(NTP) - 2
    for number, case in enumerate(list(CASES)[:2]):
        random, held = np.random.default_rng(number), []
        for _ in range(100 * options.trials):
            measured = random.normal(truth, SCATTER["velocity"])
            total, overlaps = measured @ measured, shapes @ measured
            by_half = total - overlaps**2 / norms
            at_k_cat = (total - 2 * model.k_cat * overlaps + model.k_cat**2 * norms).min()
            rise = special.chdtri(1, 0.05) * SCATTER["velocity"] ** 2
            if case == "no-errors":
                rise = by_half.min() * special.fdtri(1, spare, 0.95) / spare
            held.append(np.array([at_k_cat, by_half[len(halves) // 2]]) <= by_half.min() + rise)
        for count in (options.trials, len(held)):
            k_cat, k_d = np.mean(held[:count], axis=0)
            print(
                f"{case}, by the closed form on {count:,} draws: k_cat {k_cat:.1%}, K_d {k_d:.1%}"
            )


def main():
    parts = {"polymerases": polymerases, "coverage": coverage, "same-draws": same_draws}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--enzymes", nargs="+", choices=ENZYMES, default=ENZYMES)
    parser.add_argument("--cases", nargs="+", choices=CASES)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--starts", type=int, default=DEFAULT_STARTS, help="in each trial")
    parser.add_argument("--kinetics", type=Path, default=ROOT.parent / "shared" / "kinetics")
    options = parser.parse_args()
    for name in options.only:
        parts[name](options)


if __name__ == "__main__":
    main()
