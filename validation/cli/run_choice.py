"""Which run `copolymer inspect` replays, from a model file or a saved result."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from validation.cli.common import INCONCLUSIVE, load_model, say

if TYPE_CHECKING:
    from gillespie import Ensemble, Trajectory

RUNS_TO_PICK_FROM = 1000
_SPANS = ("time", "sites", "events")


@dataclass(frozen=True)
class Request:
    """The flags that choose a run."""

    run: int | None
    pick: str | None
    runs: int | None
    with_error: bool
    error_site: int | None
    settings: list[str] | None

    def __post_init__(self) -> None:
        from copolymer.support.errors import InputError, check_choice
        from gillespie.ensemble import PICKS

        if self.pick is not None:
            check_choice("--pick", self.pick, PICKS)
            if self.run is not None or self.with_error:
                other = "--with-error" if self.with_error else f"--run {self.run}"
                raise InputError(f"{other} and --pick {self.pick} both choose the run. Remove one.")
        elif self.runs is not None:
            raise InputError(
                f"--runs {self.runs} needs --pick. Add it, or give the run's number as --run."
            )

    @property
    def condition(self) -> dict[str, Any]:
        return {"with_error": self.with_error, "error_site": self.error_site}


def find_run(
    file: Path, request: Request, origin: dict[str, Any], threads: int, options: dict[str, Any]
) -> Trajectory:
    """The run, replayed. A selection that holds no event is refused, and nothing is written."""
    from copolymer import InputError
    from copolymer.io.tables import is_parquet
    from gillespie.replaying.selection import EmptySelection

    with warnings.catch_warnings():
        warnings.simplefilter("error", EmptySelection)
        try:
            if is_parquet(file):
                return _from_saved(file, request, origin, options)
            return _from_model(file, request, threads, origin, options)
        except EmptySelection as empty:
            message = str(empty).replace("The selection ", "--").replace(" with ", " with --")
            raise InputError(message) from None


def _from_model(
    file: Path, request: Request, threads: int, origin: dict[str, Any], options: dict[str, Any]
) -> Trajectory:
    import gillespie
    from copolymer.rates.network import build_network
    from copolymer.support.values import seed_or_fresh
    from gillespie.replaying.selection import Selection

    model, template = load_model(file, request.settings)
    spans = {name: options[name] for name in _SPANS if name in options}
    Selection(spans).warn_if_impossible(build_network(model, template))
    if origin["seed"] is None:
        origin = origin | {"seed": seed_or_fresh(None)}
        say(f"Seed {origin['seed']}")
    if request.pick is None:
        run = request.run or 0
        return gillespie.replay(model, template, run, **origin, **request.condition, **options)
    ensemble = gillespie.simulate(
        model,
        template,
        RUNS_TO_PICK_FROM if request.runs is None else request.runs,
        threads=threads,
        budget=options.get("budget"),
        keep_copies=False,
        **origin,
    )
    if ensemble.interrupted:
        say(ensemble.shortfall)
        raise typer.Exit(INCONCLUSIVE)
    return ensemble.replay(_picked(ensemble, request.pick), **options)


def _picked(ensemble: Ensemble, pick: str) -> int:
    from copolymer import InputError

    try:
        run = ensemble.pick(pick)
    except InputError as none_finished:
        say(str(none_finished))
        raise typer.Exit(INCONCLUSIVE) from None
    if ensemble.shortfall:
        say(ensemble.shortfall)
    return run


def _from_saved(
    file: Path, request: Request, origin: dict[str, Any], options: dict[str, Any]
) -> Trajectory:
    import gillespie
    from copolymer import InputError
    from copolymer.support import values

    if request.settings:
        raise InputError(
            f"--set changes the model, and {file} holds runs of the model as it was. Remove it, or "
            "inspect the model file."
        )
    saved = gillespie.load(file, max_rows=options["max_rows"])
    if isinstance(saved, gillespie.Trajectory):
        return _from_trajectory(file, saved, request, origin, options)
    if request.with_error:  # a new run, which takes only the model and template from the file
        origin = origin | {"seed": saved.seed} if origin["seed"] is None else origin
        chosen = request.condition | origin | options
        return gillespie.replay(saved.model, saved.template, request.run or 0, **chosen)
    if isinstance(saved, gillespie.GuidedEnsemble):
        raise InputError(
            f"{file} holds guided runs, which mean nothing without their weights. Add "
            "--with-error to see a typical run that ends with an error."
        )
    _check_settled(
        file, origin | {"runs": request.runs}, saved.origin() | {"runs": saved.requested}
    )
    run = _picked(saved, request.pick) if request.pick else request.run or 0
    run = values.whole_number("--run", run, 0, saved.requested - 1)
    trajectory = saved.replay(run, **options)
    times = saved.runs.query("run == @run and status == 'finished'")["time"]
    if len(times):
        _check_replayed(file, times.iloc[0], saved.version, trajectory)
    return trajectory


def _from_trajectory(
    file: Path, saved: Trajectory, request: Request, origin: dict[str, Any], options: dict[str, Any]
) -> Trajectory:
    import gillespie
    from copolymer import InputError

    if request.pick is not None or (request.with_error and not saved.with_error):
        flag = f"--pick {request.pick}" if request.pick else "--with-error"
        raise InputError(
            f"{flag} chooses a run, and {file} holds one. Remove it, or inspect the model file."
        )
    settled = saved.origin() | {name: getattr(saved, name) for name in ("run", *request.condition)}
    _check_settled(file, origin | {"run": request.run, "error_site": request.error_site}, settled)
    if options.keys() == {"max_rows"}:
        return saved
    # A new selection takes the place of the saved one.
    spans: dict[str, Any] = {} if options.keys() & set(_SPANS) else saved.window
    del settled["version"]
    trajectory = gillespie.replay(**(settled | spans | options))
    if saved.status == "finished":
        _check_replayed(file, saved.time, saved.version, trajectory)
    return trajectory


def _check_settled(file: Path, given: dict[str, Any], saved: dict[str, Any]) -> None:
    from copolymer import InputError

    for name, value in given.items():
        if value not in (None, "auto", saved.get(name)):
            raise InputError(
                f"--{name.replace('_', '-')} {value} clashes with {file}, which was made with "
                f"{saved[name] if saved[name] is not None else 'none'}. "
                "Remove it, or inspect the model file."
            )


def _check_replayed(file: Path, time: float, version: str, trajectory: Trajectory) -> None:
    """Two different runs all but never take the same time."""
    if trajectory.status == "finished" and abs(trajectory.time - time) > 1e-9 * time:
        say(
            f"Warning: this is not the run in {file}, which took {time:.9g} in copolymer "
            f"{version}. Replay it with that release."
        )
