"""Opens a Parquet file that may be damaged."""

from __future__ import annotations

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from copolymer.io.files import PathLike, as_path, is_mishap
from copolymer.support.errors import InputError
from copolymer_launch.kept_inputs import note_input

_MAX_FOOTER_BYTES = 2**31 - 1


@contextmanager
def reading(path: PathLike, content: bytes | None = None) -> Iterator[Any]:
    """The open file. Whatever goes wrong with its content becomes an InputError."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    source = as_path(path)
    if content is None:
        note_input(source)
    faults = (OSError, ValueError, LookupError, TypeError, AttributeError, zlib.error)
    try:
        with (
            # Given a name, pyarrow would follow a URL.
            source.open("rb") if content is None else io.BytesIO(content) as stream,
            pq.ParquetFile(
                stream, thrift_string_size_limit=_MAX_FOOTER_BYTES, page_checksum_verification=True
            ) as file,
        ):
            yield file
    except (*faults, pa.ArrowException) as error:
        if is_mishap(error):
            raise
        if isinstance(error, InputError):
            raise InputError(f"{path}: {error}") from None
        cause = getattr(error, "strerror", None) or " ".join(str(error).split())
        raise InputError(
            f"Cannot read {path} as Parquet: {cause}. Check the path, or save the file again."
        ) from None
