"""The stored form of a result: a Parquet table, with its provenance and arrays in the footer."""

import base64
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from copolymer.io.files import PathLike, atomic_path
from copolymer.support.errors import InputError
from copolymer.support.values import Floats

if TYPE_CHECKING:
    import pandas as pd

# Each version only adds to what a result may hold. Version 3 added formulas and named parameters.
FORMAT_VERSION = 3
_KEY = b"copolymer"
# Parquet checksums its pages, but not its footer.
_CHECKSUM_KEY = b"copolymer.crc32"


class Writer:
    """Takes a table piece by piece, then the footer."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._file: Any = None
        self._rows = 0
        self._columns: dict[str, list[str] | None] = {}

    def append(self, piece: "pd.DataFrame") -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        table = pa.Table.from_pandas(piece, preserve_index=False)
        if self._file is None:
            # Parquet does not promise to keep a category that no row uses, nor their order.
            self._columns = {
                str(name): list(column.cat.categories) if column.dtype == "category" else None
                for name, column in piece.items()
            }
            counters = [field.name for field in table.schema if field.type == pa.int64()]
            self._file = pq.ParquetWriter(
                self._path,
                table.schema,
                compression="zstd",
                use_dictionary=[name for name, names in self._columns.items() if names],
                column_encoding=dict.fromkeys(counters, "DELTA_BINARY_PACKED"),
                write_page_checksum=True,
            )
        self._file.write_table(table)
        self._rows += len(piece)

    def describe(self, kind: str, facts: dict[str, Any], arrays: dict[str, Floats]) -> None:
        packed = {name: _pack(array) for name, array in arrays.items()}
        layout = {"rows": self._rows, "columns": self._columns, "arrays": packed}
        footer = {"format_version": FORMAT_VERSION, "kind": kind, **facts, **layout}
        text = json.dumps(footer, allow_nan=False).encode()
        self._file.add_key_value_metadata({_KEY: text, _CHECKSUM_KEY: _checksum(text)})

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


@contextmanager
def writing(path: PathLike) -> Iterator[Writer]:
    with atomic_path(path) as scratch:
        writer = Writer(scratch)
        try:
            yield writer
        finally:
            writer.close()


def _checksum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)


def _pack(array: Floats) -> dict[str, Any]:
    content = zlib.compress(array.astype("<f8").tobytes(), 1)
    return {"shape": array.shape, "data": base64.b64encode(content).decode()}


def _unpack(packed: dict[str, Any]) -> Floats:
    content = zlib.decompress(base64.b64decode(packed["data"]))
    return np.frombuffer(content, dtype="<f8").reshape(packed["shape"])


def is_ours(file: Any) -> bool:
    return _KEY in (file.metadata.metadata or {})


def footer_of(file: Any) -> tuple[dict[str, Any], dict[str, Floats]]:
    metadata = file.metadata.metadata or {}
    stored = metadata.get(_KEY)
    if stored is None:
        raise InputError("This is not a saved ensemble or trajectory. Read it with pandas.")
    footer = json.loads(stored)
    if footer["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"The format version is {footer['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade copolymer."
        )
    if metadata.get(_CHECKSUM_KEY) != _checksum(stored):
        raise ValueError("its footer is damaged")
    return footer, {name: _unpack(packed) for name, packed in dict(footer["arrays"]).items()}


def table_of(file: Any, footer: dict[str, Any], max_rows: int | None = None) -> "pd.DataFrame":
    """The table as it was written, or its first rows."""
    import pyarrow as pa

    wanted = footer["rows"] if max_rows is None else min(max_rows, footer["rows"])
    batches, found = [], 0
    for batch in file.iter_batches(use_threads=False):
        batches.append(batch)
        if (found := found + len(batch)) >= wanted:
            break
    table = pa.Table.from_batches(batches, file.schema_arrow).slice(0, wanted).to_pandas()
    stated = file.metadata.num_rows, list(table.columns)
    if found < wanted or stated != (footer["rows"], list(footer["columns"])):
        raise ValueError("its table is not the one that was saved")
    for name, categories in footer["columns"].items():
        if categories is not None:
            table[name] = table[name].astype("category").cat.set_categories(categories)
    return table
