"""An offline page that plays one run, event by event."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from copolymer import alphabet
from copolymer.io.files import PathLike, check_writable
from copolymer.model import Model
from copolymer.support.errors import InputError, shown
from gillespie.replaying.outline import thin
from gillespie.replaying.trajectory import Trajectory
from validation.drawing.mechanism import for_page
from validation.drawing.pages import write_page
from validation.inspection import step_roles
from validation.inspection.landmarks import landmarks

# Rows of the table on a page, at about 60 bytes each.
MAX_PLAYED = 50_000
# Sites that the page draws at once.
_SITES_IN_VIEW = 25
_LONGEST_NAME = 60


def write_player(trajectory: Trajectory, path: PathLike) -> None:
    """Write an `.html` page that plays the first 50,000 rows of the trajectory's table.

    The page needs no network. The backbone bond is drawn from the step whose name or target says
    so, such as "polymerise", "catalyse" or "joined", and otherwise from the last step. The copy
    peels off the template if every monomer must take a step that is harder after a right pair
    than after a wrong one, or if a step is named "tail".

    Args:
        trajectory: The run, from `gillespie.replay`.
        path: The file to write.
    """
    if not isinstance(trajectory, Trajectory):
        raise InputError(
            f"trajectory = {shown(trajectory)} is not a Trajectory. Make one with gillespie.replay."
        )
    check_writable(path, ".html")
    table, whole = trajectory.table.iloc[:MAX_PLAYED], trajectory.rows_in_run
    rows, names = _rows(trajectory, table)
    played = pd.DataFrame(
        {name: rows[name] for name in ("number", "time", "length") if name in rows}
    )
    run = {
        "unit": table.columns[0],
        "rows": rows,
        "names": names,
        "petal": _petal(trajectory.model),
        "chain": _chain(trajectory, table),
        "landmarks": landmarks(trajectory, table),
        "path": _points(thin(played)),
        "outline": _points(trajectory.outline) if len(table) < whole else None,
    }
    summary = trajectory.run_summary()
    about = {"summary": summary, "coverage": coverage(trajectory)}
    write_page(
        path, "inspection/player.html", run=run, pictures=for_page(trajectory.model), **about
    )


def coverage(trajectory: Trajectory) -> str:
    """What the page plays, and what it leaves out."""
    numbers = trajectory.table.iloc[:MAX_PLAYED, 0]
    unit, whole = f"{numbers.name}s", trajectory.rows_in_run
    if len(numbers) == whole:
        return f"The page plays all {whole:,} {unit}."
    if numbers.empty:
        return (
            f"The page plays none of the run's {whole:,} {unit}. Replay it with a wider selection."
        )
    first, last = numbers.iloc[[0, -1]]
    text = f"The page plays {len(numbers):,} of the run's {whole:,} {unit}: {first:,} to {last:,}"
    if last - first >= len(numbers):
        text += ", less those outside the selection"
    if beyond := trajectory.selected - len(numbers):
        text += f". It has no room for the next {beyond:,}; a selection by {unit} reaches them"
    return f"{text}."


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _rows(trajectory: Trajectory, table: pd.DataFrame) -> tuple[dict[str, Any], dict[str, Any]]:
    """The table by column, led by the state before it, and the names that its codes stand for."""
    before = trajectory.before
    lead = {"time": before.time, "length": before.length, "site": before.site or 0}
    lead_names = {"state": before.state, "monomer": before.monomer}
    rows, names = {"number": [before.event, *table.iloc[:, 0].tolist()]}, {}
    for name in table.columns[1:]:
        column = table[name]
        if column.dtype == "category":
            known = list(column.cat.categories)
            names[name] = list(map(_short, known))
            first = known.index(lead_names[name]) if lead_names.get(name) else -1
            rows[name] = [first, *column.cat.codes.tolist()]
        else:
            rows[name] = [lead.get(name), *column.tolist()]
    return rows, names


def _chain(trajectory: Trajectory, table: pd.DataFrame) -> dict[str, Any]:
    """The stretch of template that can come into view, the copy on it, and each later addition."""
    model, before = trajectory.model, trajectory.before
    lengths = np.append(table["length"].to_numpy(), before.length)
    hidden = max(int(lengths.min()) - _SITES_IN_VIEW, 0)
    stretch = slice(hidden, int(lengths.max()) + _SITES_IN_VIEW)
    return {
        "sites": len(trajectory.template),
        "inView": _SITES_IN_VIEW,
        "first": hidden + 1,
        "letters": list(model.template_letters),
        "template": trajectory.template.codes(model.template_letters)[stretch].tolist(),
        "right": model.right.tolist(),
        "copy": alphabet.encode(before.copy, model.copy_letters, "The copy")[stretch].tolist(),
        "additions": _additions(trajectory, table, hidden).to_dict("list"),
    }


def _additions(trajectory: Trajectory, table: pd.DataFrame, hidden: int) -> pd.DataFrame:
    """Each monomer that joins the copy, and the row from which it shows.

    A selection by site has gaps, in which the copy may be rebuilt. Running again finds out how.
    """
    found = pd.DataFrame({"row": [], "site": [], "monomer": []}, dtype=np.int64)
    if table.empty:
        return found
    counter, numbers = table.columns[0], table.iloc[:, 0].to_numpy()
    pieces: Any = [table]
    if numbers[-1] - numbers[0] >= len(numbers):
        pieces = trajectory.covering(counter, numbers[0], numbers[-1])[1]
    for piece in pieces:
        wanted = piece[counter].between(numbers[0], numbers[-1]) & (piece["change"] > 0)
        added = piece[wanted & piece["site"].between(hidden + 1, table["length"].max())]
        row = numbers.searchsorted(added[counter].to_numpy()) + 1
        new = pd.DataFrame(
            {"row": row, "site": added["site"], "monomer": added["monomer"].cat.codes}
        )
        found = pd.concat([found, new]).drop_duplicates(["row", "site"], keep="last")
        if piece[counter].iloc[-1] >= numbers[-1]:
            break
    return found


def _petal(model: Model) -> dict[str, Any]:
    """States are numbered as in `model.states`."""
    number = {name: index for index, name in enumerate(model.states)}
    return {
        "shared": len(model.shared_states),
        "steps": len(model.steps),
        "separates": step_roles.peeling_step(model) is not None,
        "joined": sorted(number[name] for name in step_roles.joined_states(model)),
        "peeled": sorted(number[name] for name in step_roles.peeled_states(model)),
    }


def _points(path: pd.DataFrame) -> dict[str, list[float]]:
    return {"x": path.iloc[:, -2].tolist(), "y": path["length"].tolist()}
