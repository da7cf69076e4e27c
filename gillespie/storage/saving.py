"""Writes a set of runs to a file, in the format that its name asks for."""

from abc import ABC, abstractmethod
from typing import Any

from copolymer.io.files import PathLike, as_path, check_writable
from copolymer.io.replacing import finishing
from copolymer.io.tables import TABLE_SUFFIXES, is_parquet, write_table
from gillespie.storage import parquet


class SavedRuns(ABC):
    """A result with a table of `runs`."""

    runs: Any

    def save(self, path: PathLike) -> None:
        """Write `.parquet`, which `gillespie.load` reads back whole, or `runs` alone as `.csv`.

        Args:
            path: The file. Its ending gives the format.
        """
        check_writable(path, *TABLE_SUFFIXES)
        with finishing(as_path(path)):
            if is_parquet(path):
                with parquet.writing(path) as writer:
                    self._store(writer)
            else:
                write_table(self.runs, path)

    @abstractmethod
    def _store(self, writer: parquet.Writer) -> None: ...
