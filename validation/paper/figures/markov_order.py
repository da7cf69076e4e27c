"""How much h(Y) changes between Markov orders 1 and 8."""

from validation.paper import drawing
from validation.paper.figures.efficiency import CASE, best, scan
from validation.paper.models import DISCRIMINATION, LIMITS, varied
from validation.paper.results import Result, below, between
from validation.paper.simulation import simulate
from validation.paper.study import Study

_GAP = "entropy_gap"


def make(study: Study) -> Result:
    sizes = study.sizes
    table = best(scan(study), _GAP)[[*CASE, "entropy_1", "entropy_8", _GAP]]
    chosen = table[table["g"].isin([0, 3]) & table["dg_pol"].isin(sizes.simulated_drives[-2:])]
    points = simulate(study, chosen[CASE], varied, [_GAP], as_plotted=True)

    figure, axes = drawing.panels(1, 3, wide_gaps=True)
    scale = {"cmap": "viridis", "vmin": 0, "vmax": table[_GAP].max()}
    for ax, limit in zip(axes[0], LIMITS, strict=False):
        part = table[table["limit"] == limit]
        image = drawing.heat_map(ax, part, "dg_pol", "g", _GAP, chosen, **scale)
        ax.set_title(f"{DISCRIMINATION[limit]} discrimination")
    figure.colorbar(image, ax=axes[0, 1], label=f"largest {drawing.LABELS[_GAP]}")
    names = [
        f"{DISCRIMINATION[case['limit']][:4]}.\n{case['g']}\n{case['dg_pol']:.2f}"
        for _, case in points.iterrows()
    ]
    drawing.strip(axes[0, 2], points, names, _GAP)
    axes[0, 2].set_title("the ringed cells, simulated")
    drawing.legend(figure, {}, "", points)

    # The gap is mostly a bias of the finite template, so its bound goes with the length.
    bound = 200 / sizes.length
    claims = [
        below(
            "Going from Markov order 1 to 8 hardly changes h(Y).",
            "largest change, in nats",
            table[_GAP].max(),
            bound,
        ),
        between(
            "The change is largest for homogeneous copying.",
            "g at the largest change",
            table["g"].iloc[table[_GAP].argmax()],
            0,
            0,
        ),
    ]
    reason = "On the quick study's short templates, sampling error hides the true change."
    claims = [claim.undecided_if(sizes.quick, reason) for claim in claims]
    caption = (
        "The models and templates of the efficiency figure, at the composition where the gap is "
        f"largest. Ringed cells are simulated, by counting the words in {sizes.long_runs} copies "
        "of the same template; no simulation is made in the others."
    )
    return Result("Markov order", caption, figure, table, points, claims)
