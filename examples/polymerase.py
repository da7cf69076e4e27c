"""E. coli RNA polymerase on the rpoB gene, with the rates that SimPol fitted.

    python examples/polymerase.py KINETICS_FOLDER [OUTPUT_FOLDER]

The model is polymerase.toml. The folder holds simpol_parameters.csv, simpol_velocities.csv and
fits/sites_ecoli.csv. They come from SimPol, by Jordan Douglas (GPL-3.0; doi:10.1101/499277), and
are not part of this project.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import analytic
import copolymer
import validation

NTPS = ("ATP", "CTP", "GTP", "UTP")


def polymerase(folder):
    """The model with SimPol's constants and site table, and the gene as its template."""
    model, _ = copolymer.load(Path(__file__).with_suffix(".toml"))
    fitted = pd.read_csv(Path(folder) / "simpol_parameters.csv", index_col="name")["value"]
    gene = pd.read_csv(Path(folder) / "fits" / "sites_ecoli.csv")
    # Site 1 is the primer.
    sites = gene[["base_forward", "base_backward"]].assign(site=np.arange(len(gene)) + 2)
    template = copolymer.Template("A" + "".join(gene["template_base"]), "rpoB")
    return model.replace(sites=sites, **fitted), template


def velocity(model, template, force, condition):
    concentrations = {name: condition[f"{name}_uM"] for name in NTPS}
    return analytic.solve(model.replace(force=force, **concentrations), template).velocity


def velocities(folder):
    """The published conditions, with the exact velocity of each."""
    model, template = polymerase(folder)
    table = pd.read_csv(Path(folder) / "simpol_velocities.csv")
    exact = [velocity(model, template, row["force_pN"], row) for _, row in table.iterrows()]
    return table.assign(exact_nt_per_s=exact)


def plot_force(model, template, table):
    figure = Figure((7, 4.5), layout="constrained")
    ax, forces = figure.subplots(), np.linspace(-20, 30, 51)
    for atp, rows in table.groupby("ATP_uM"):
        curve = [velocity(model, template, force, rows.iloc[0]) for force in forces]
        [line] = ax.plot(forces, curve, label=f"{atp:g} µM")
        ax.plot(rows["force_pN"], rows["measured_nt_per_s"], "o", color=line.get_color())
    ax.set(xlabel="assisting force (pN)", ylabel="velocity (nucleotides per second)")
    ax.set_title("Exact velocity (lines), and the measurements that SimPol fitted (dots)")
    ax.legend(title="ATP", reverse=True)
    return figure


def plot_pauses(theory):
    figure = Figure((9, 3.5), layout="constrained")
    ax, dwell = figure.subplots(), theory.site_time[1:-1]
    ax.plot(np.arange(len(dwell)) + 2, dwell, linewidth=0.6)
    ax.set(xlabel="site", ylabel="mean time to add it (s)", ylim=(0, None))
    ax.set_title("Pauses along rpoB, at 1 mM of each NTP and no force")
    return figure


def main(folder, out="."):
    model, template = polymerase(folder)
    theory, table = analytic.solve(model, template), velocities(folder)
    gap = (table["exact_nt_per_s"] / table["simpol_nt_per_s"] - 1).abs().max()
    print(f"{len(template) - 1:,} sites take {theory.time:.6f} s at 1 mM and no force.")
    print(f"All {len(table)} velocities are within {gap:.2%} of SimPol's.")
    print(validation.validate(model, template, runs=1000, seed=1))
    Path(out).mkdir(parents=True, exist_ok=True)
    plot_force(model, template, table).savefig(Path(out) / "polymerase_force.png", dpi=130)
    plot_pauses(theory).savefig(Path(out) / "polymerase_pauses.png", dpi=130)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else print(__doc__)
