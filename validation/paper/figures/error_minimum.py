"""A mixed template that is copied better than either uniform one."""

from validation.drawing.style import GREY
from validation.paper import drawing, theory
from validation.paper.models import BACKWARD, INCORRECT, varied
from validation.paper.results import Result, above, between
from validation.paper.simulation import simulate
from validation.paper.sizes import shares
from validation.paper.study import Study, product


def make(study: Study) -> Result:
    sizes = study.sizes
    fixed = product(limit=[BACKWARD], heterogeneity=[INCORRECT], g=[5], dg_pol=[-0.3])
    cases = fixed.merge(product(p_t=sizes.shares), how="cross")
    table = study.run(theory.ratios, cases, varied, sizes.long_length)
    chosen = (0.0, 0.4, 1.0) if sizes.quick else shares(10)
    points = simulate(study, cases[cases["p_t"].isin(chosen)], varied, ["error"])

    figure, axes = drawing.panels(1, 1)
    ax, colours = axes[0, 0], drawing.colours_of([5])
    ax.plot(table["p_t"], table["error_independent"], "--", color=GREY, label="independent sites")
    drawing.curves(ax, table, "p_t", "error", "g", colours)
    drawing.overlay(ax, points, "p_t", "g", colours)
    ax.legend(frameon=False)
    drawing.legend(figure, colours, "g = {}", points)

    error = table.set_index("p_t")["error"]
    first, last = error.iloc[0], error.iloc[-1]
    claims = [
        above(
            "A mixed template can be copied better than either uniform one.",
            f"margin of the lowest error, {error.min():.3f}, under {first:.3f} and {last:.3f}",
            min(first, last) - error.min(),
        ),
        between(
            "That error is lowest at p_t = 0.4.",
            "best p_t",
            table["p_t"].iloc[error.argmin()],
            0.35,
            0.45,
        ),
    ]
    caption = (
        "Backward discrimination with dg_pair = [[6, 0], [5, 6]] at a drive of −0.3. The curve "
        f"covers the middle 80% of {sizes.long_length:,} sites. Each point is {sizes.runs} runs on "
        f"{sizes.simulated_length:,} sites."
    )
    return Result("The error minimum", caption, figure, table, points, claims)
