"""The stored form of a result: a Parquet table, with its provenance and arrays in the footer."""

import base64
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from copolymer.errors import InputError
from copolymer.files import PathLike, atomic_path
from copolymer.values import Floats

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_KEY = b"copolymer"
_MAX_FOOTER_BYTES = 2**31 - 1


class Writer:
    """Takes a table piece by piece, then the footer."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._file: Any = None

    def append(self, piece: "pd.DataFrame") -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        table = pa.Table.from_pandas(piece, preserve_index=False)
        if self._file is None:
            self._file = pq.ParquetWriter(
                self._path, table.schema, compression="zstd", write_page_checksum=True
            )
        self._file.write_table(table)

    def describe(self, kind: str, facts: dict[str, Any], arrays: dict[str, Floats]) -> None:
        packed = {name: _pack(array) for name, array in arrays.items()}
        footer = {"format_version": FORMAT_VERSION, "kind": kind, **facts, "arrays": packed}
        self._file.add_key_value_metadata({_KEY: json.dumps(footer, allow_nan=False)})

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


def _pack(array: Floats) -> dict[str, Any]:
    content = zlib.compress(array.astype("<f8").tobytes(), 1)
    return {"shape": array.shape, "data": base64.b64encode(content).decode()}


def _unpack(packed: dict[str, Any]) -> Floats:
    content = zlib.decompress(base64.b64decode(packed["data"]))
    return np.frombuffer(content, dtype="<f8").reshape(packed["shape"])


@contextmanager
def reading(path: PathLike) -> Iterator[Any]:
    """The open file. Whatever goes wrong with its content becomes an InputError."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with (
            Path(path).open("rb") as stream,  # given a name, pyarrow would follow a URL
            pq.ParquetFile(
                stream, thrift_string_size_limit=_MAX_FOOTER_BYTES, page_checksum_verification=True
            ) as file,
        ):
            yield file
    except (OSError, ValueError, LookupError, TypeError, zlib.error, pa.ArrowException) as error:
        if isinstance(error, InputError):
            raise InputError(f"{path}: {error}") from None
        cause = getattr(error, "strerror", None) or " ".join(str(error).split())
        raise InputError(
            f"Cannot read {path} as Parquet: {cause}. Check the path, or save the file again."
        ) from None


def footer_of(file: Any) -> tuple[dict[str, Any], dict[str, Floats]]:
    stored = (file.metadata.metadata or {}).get(_KEY)
    if stored is None:
        raise InputError("This is not a saved ensemble or trajectory. Read it with pandas.")
    footer = json.loads(stored)
    if footer["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"The format version is {footer['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade copolymer."
        )
    return footer, {name: _unpack(packed) for name, packed in dict(footer["arrays"]).items()}
