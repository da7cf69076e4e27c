"""`copolymer paper`: the paper's figures and claims, with simulation laid over theory."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from validation.cli import common
from validation.cli.common import DISAGREE, INCONCLUSIVE, print_json, say

if TYPE_CHECKING:
    from validation.paper import Reproduction

_FIGURE_HELP = (
    "Make only this figure; repeat for more. One of: velocities, drives, landscapes, "
    "correct-pairs, incorrect-pairs, relative-error, error-minimum, efficiency, "
    "robustness-error, robustness-visits, kinetic, markov-order, sampling, entropies."
)


def paper(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for index.html, plots and tables.")
    ],
    quick: Annotated[
        bool,
        typer.Option(
            "--quick",
            help="Use short templates and coarse grids, which leave some claims undecided.",
        ),
    ] = False,
    figure: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_FIGURE_HELP)] = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    scheduler: common.Scheduler = None,
    published: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Compare with the authors' data here.")
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Reproduce the paper's figures, and test its claims.

    A claim that fails is a result, and leaves the exit status 0. The status is 1 if the theory
    disagrees with the simulations or with the published data. After an interruption, the same
    command resumes.
    """
    from validation.paper import reproduce
    from validation.paper.study import StudyStopped

    try:
        done = reproduce(
            out,
            figure,
            quick=quick,
            seed=seed,
            published=published,
            threads=threads,
            scheduler=scheduler,
            report=say,
        )
    except (StudyStopped, KeyboardInterrupt) as stop:
        reason = stop if isinstance(stop, StudyStopped) else "Interrupted."
        say(f"{reason} What was finished is in {out}. Run the same command to resume.")
        raise typer.Exit(INCONCLUSIVE) from None
    say(f"Wrote {done.page}")
    if as_json:
        print_json(_as_json(done))
    else:
        print("\n".join(_as_lines(done)))
    if not done.agrees:
        raise typer.Exit(DISAGREE)


def _as_json(done: "Reproduction") -> dict[str, Any]:
    return {
        "verdict": "agree" if done.agrees else "disagree",
        "page": str(done.page),
        **{name: getattr(done, name) for name in ("seed", "quick", "figures", "seconds")},
        "claims": done.claims.to_dict("records"),
        "simulation": done.simulation._asdict(),
        "published": None if done.published is None else done.published.to_dict("records"),
    }


def _as_lines(done: "Reproduction") -> list[str]:
    claims, points = done.claims, done.simulation
    lines = [f"{claims['holds'].sum()} of {len(claims)} claims hold."]
    lines += [
        f"  fails: {claim.statement} Its value is {claim.value:.3g}, not {claim.criterion}."
        for claim in done.with_verdict("fails")
    ]
    lines += [f"  undecided: {claim.statement}" for claim in done.with_verdict("undecided")]
    lines.append(f"{points.covered} of {points.points} simulated intervals hold the theory.")
    if (rows := done.published) is not None:
        lines.append(
            f"{rows['agrees'].sum()} of {len(rows)} comparisons with published data agree."
        )
        lines += [
            f"  disagrees: {row.data}, by {row.difference:.2g} against {row.tolerance:.2g}."
            for row in rows[~rows["agrees"]].itertuples()
        ]
    return lines
