"""The journals from which an interrupted study resumes."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from copolymer import Model, Template, __version__
from copolymer.io.files import PathLike, as_path, make_folder, write_text
from validation.sweeps.fingerprint import describe_function, digest


class Progress:
    """A folder, inside the study's own, that lasts until the study is finished."""

    def __init__(self, out: PathLike) -> None:
        self._folder = as_path(out) / "unfinished"
        self._seed_file = self._folder / "seed.txt"
        self._tables: set[Path] = set()

    @property
    def seed(self) -> int | None:
        """That of the study that was last interrupted here, if there is one."""
        with suppress(OSError, ValueError):
            return int(self._seed_file.read_text())
        return None

    def begin(self, seed: int) -> None:
        make_folder(self._folder)
        write_text(self._seed_file, f"{seed}\n")

    def table_for(self, task: Any, model: Model, template: Template, seed: int) -> Path:
        """A sweep's output, named after its inputs so that it never meets another's journal."""
        name = digest([describe_function(task), model, template, seed, __version__])
        self._tables.add(table := self._folder / f"{name}.csv")
        return table

    def finish(self) -> None:
        """Remove what this study saved. Another study's journals stay."""
        for table in self._tables:
            table.unlink(missing_ok=True)
            Path(f"{table}.journal").unlink(missing_ok=True)
        with suppress(OSError):
            if list(self._folder.iterdir()) == [self._seed_file]:
                self._seed_file.unlink()
                self._folder.rmdir()
