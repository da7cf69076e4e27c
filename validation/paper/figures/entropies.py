"""The entropies themselves, against simulated copies. The paper has no such figure."""

from validation.paper import drawing, theory
from validation.paper.models import DISCRIMINATION, INCORRECT, LIMITS, varied
from validation.paper.results import Result
from validation.paper.simulation import simulate
from validation.paper.study import Study, product

_NAMES = {"entropy_1": "$h_1(Y)$", "entropy_8": "$h_8(Y)$", "conditional_entropy": "$h(Y|X)$"}


def make(study: Study) -> Result:
    sizes = study.sizes
    cases = product(
        limit=LIMITS, heterogeneity=[INCORRECT], g=[3], dg_pol=sizes.drives[1:], p_t=[0.5]
    )
    table = study.run(theory.entropies, cases, varied, sizes.simulated_length)
    points = simulate(study, cases[cases["dg_pol"].isin(sizes.simulated_drives)], varied, [*_NAMES])

    figure, axes = drawing.panels(1, 2)
    colours = drawing.colours_of(list(_NAMES))
    lines = table.melt(list(cases), list(_NAMES), "quantity", "nats")
    for ax, limit in zip(axes[0], LIMITS, strict=True):
        drawing.curves(ax, lines[lines["limit"] == limit], "dg_pol", "nats", "quantity", colours)
        drawing.overlay(ax, points[points["limit"] == limit], "dg_pol", "quantity", colours)
        ax.set(title=f"{DISCRIMINATION[limit]} discrimination", ylabel="nats for each site")
    drawing.legend(figure, {_NAMES[name]: c for name, c in colours.items()}, "{}", points)
    caption = (
        "Not in the paper. dg_pair = [[6, 0], [3, 6]] at p_t = 0.5, over the middle 80% of "
        f"{sizes.simulated_length:,} sites. The h(Y) points count the words in {sizes.runs} "
        "copies, and use no theory. The h(Y|X) points are those copies' mean surprisal."
    )
    return Result("Entropies of simulated copies", caption, figure, table, points, [])
