"""What the figures share: sizes, the seed, and the way that their sweeps are run."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from copolymer import Model, Template
from validation.paper.models import STC
from validation.paper.progress import Progress
from validation.paper.sizes import Sizes
from validation.sweeps import sweep

Shared = TypeVar("Shared")


class StudyStopped(RuntimeError):
    """A sweep was interrupted, or one of its points failed."""


@dataclass(frozen=True, eq=False)
class Study:
    sizes: Sizes
    seed: int
    threads: int | None = None
    scheduler: Any = None
    progress: Progress | None = None
    _known: dict[Any, Any] = field(default_factory=dict)

    def template(self, length: int) -> Template:
        """One seed serves every composition, which keeps curves over p_t smooth."""
        return Template.random(length, seed=self.seed)

    def run(
        self,
        task: Callable[[Model, Template, int], dict[str, Any]],
        cases: pd.DataFrame,
        point: Callable[..., dict[str, Any]],
        template: Template | int,
        model: Model = STC,
    ) -> pd.DataFrame:
        """`cases`, with the task's results beside each."""
        template = self.template(template) if isinstance(template, int) else template
        table = sweep(
            model,
            template,
            [point(**{str(k): v for k, v in case.items()}) for case in cases.to_dict("records")],
            task,
            seed=self.seed,
            out=self.progress.table_for(task, model, template, self.seed)
            if self.progress
            else None,
            threads=self.threads,
            scheduler=self.scheduler,
        )
        unfinished = table[table["status"] != "ok"]
        if len(unfinished):
            raise StudyStopped(
                f"{len(unfinished):,} of {len(table):,} points did not finish. "
                f"{unfinished['message'].iloc[0]}"
            )
        results = table.drop(columns=[*table.attrs["varied"], "status", "message"])
        return pd.concat([cases.reset_index(drop=True), results], axis=1)


def product(**axes: Iterable[Any]) -> pd.DataFrame:
    """A row for each combination of values."""
    return pd.DataFrame(itertools.product(*axes.values()), columns=list(axes))


def shared(work: Callable[..., Shared]) -> Callable[..., Shared]:
    """Do once for each study what several figures need."""

    @functools.wraps(work)
    def remembered(study: Study, *arguments: Any) -> Shared:
        key = work, arguments
        if key not in study._known:
            study._known[key] = work(study, *arguments)
        result: Shared = study._known[key]
        return result

    return remembered
