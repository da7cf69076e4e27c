"""The terms that the study's page uses, with their meanings."""

import re
from typing import NamedTuple


class Term(NamedTuple):
    name: str
    pattern: str  # finds it in a text
    meaning: str


TERMS = (
    Term(
        "separation, STC, NTC",
        "separation|STC|NTC",
        "In STC the copy separates from the template as it grows. In NTC it stays bound.",
    ),
    Term(
        "drive, equilibrium",
        "drive|equilibrium",
        "The drive, dg_pol, is the free energy gained by adding one monomer, in kT. At equilibrium "
        "the copy neither grows nor shrinks on average.",
    ),
    Term(
        "dg_pair, g",
        r"\bg\b|dg_pair",
        "dg_pair holds the binding energy of each pair, with a row for each template letter and a "
        "column for each copy letter. g is the entry that a figure varies.",
    ),
    Term(
        "heterogeneous, homogeneous",
        "geneous|geneity|[Uu]nequal",
        "Copying is heterogeneous if the two template letters differ in their pair energies: in "
        "those of the correct pairs, as in [[g, 0], [0, 2]], or of the incorrect ones, as in "
        "[[6, 0], [g, 6]].",
    ),
    Term("p_t", "p_t", "The share of letter 2 in a random template. At 0 and 1 it is uniform."),
    Term(
        "backward and forward discrimination",
        "discrimination",
        "Two limits of the rates. If binding is slow, wrong monomers are removed faster than right "
        "ones (backward). If polymerisation is slow, they are added more slowly (forward).",
    ),
    Term(
        "error ε, time τ, visits V",
        "visits",
        "For each site: the chance of a wrong letter, the time taken, and how often the growing "
        "copy arrives at that length.",
    ),
    Term(
        "baseline, log ratio",
        "baseline|log ratio|relative error",
        "The baseline (subscript I) is what a quantity would be if each site were copied as on a "
        "uniform template of its own letter. The log ratio is ln(mean / baseline). The relative "
        "error is the mean of each site's own log ratio.",
    ),
    Term(
        "landscape",
        "landscape",
        "The free energy −ln Z of the copy against its length, where Z sums over all sequences.",
    ),
    Term(
        "coarse-grained time",
        "coarse-grained",
        "The time that copying would take if the states between two whole monomers took none.",
    ),
    Term(
        "h(Y), h(Y|X), Markov order",
        r"h\(Y|Markov",
        "The entropy of the copy in nats for each site, without and with knowledge of the "
        "template. The Markov order is how many earlier letters h(Y) takes into account.",
    ),
    Term(
        "η_Therm, η_Inf",
        "η_",
        "Two efficiencies: the fall in the copy's entropy, ln 2 − h(Y|X), and its information "
        "about the template, h(Y) − h(Y|X), each divided by the drive above equilibrium.",
    ),
    Term(
        "G_TT, G_K, H, L",
        r"G_TT|G_K|\bH\b",
        "G_TT is the size of the pair energies, and G_K that of the energies which set the rates "
        "of polymerisation. H and L are the higher and the lower pair energy in the heat maps.",
    ),
    Term(
        "stiffness",
        "stiffness",
        "The natural logarithm of the factor by which a limit's fast steps outrun its slow one.",
    ),
    Term(
        "leap window",
        "leap",
        "The number of sites over which the simulator sums fast back-and-forth steps exactly, "
        "in place of firing them one by one.",
    ),
)


def terms_in(*texts: str) -> list[Term]:
    return [term for term in TERMS if re.search(term.pattern, " ".join(texts))]
