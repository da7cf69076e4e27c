"""Opens Parquet, Feather, NumPy, Excel and MATLAB files. None of them can make code run."""

from __future__ import annotations

import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from copolymer.io import parquet_file
from copolymer.io.headers import Search, plain_name
from copolymer.io.table_formats.delimited import first_lines
from copolymer.io.table_formats.layout import find_layout
from copolymer.io.table_formats.objects import as_text
from copolymer.support.errors import InputError, shown
from copolymer.support.limits import MAX_FILE_BYTES
from copolymer.support.quiet import ignoring_warnings

_MAX_SHEET_CELLS = 5 * 10**7
_MATLAB_TO_JSON = """
import io, json, sys
from scipy.io.matlab import loadmat, MatlabOpaque
found = loadmat(io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True)
kept = {k: v for k, v in found.items() if k[:2] != "__" and not isinstance(v, MatlabOpaque)}
json.dump(kept, sys.stdout, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))
"""


def from_binary(content: bytes, source: str, search: Search) -> Any:
    """What a binary file holds, or None if it is in no format that we read.

    That is a DataFrame, an array or a dict of arrays, or for a workbook its sheet as CSV.
    """
    if content.startswith(b"PAR1") and b"\0" in content[:1000]:
        with parquet_file.reading(source, content) as file:
            names = file.schema_arrow.names
        search.vet(source, [plain_name(name) for name in names])
        with parquet_file.reading(source, content) as file:
            return validated(file.read(use_threads=False))
    if content.startswith((b"ARROW1\0", b"FEA1\0", b"\xff\xff\xff\xff")):
        with _refusing_damage(source, "Feather"):
            return _from_arrow(content)
    if content.startswith(b"\x93NUMPY"):
        with _refusing_damage(source, "NumPy"):
            return _from_npy(content, source)
    if content.startswith(b"PK\x03\x04"):
        return _from_zip(content, source, search)
    return _from_matlab(content, source) if content.startswith(b"MATLAB 5.0") else None


@contextmanager
def _refusing_damage(source: str, kind: str) -> Iterator[None]:
    """The libraries raise every kind of error on a damaged file, MemoryError for a false size."""
    try:
        with ignoring_warnings():
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"{source} is a damaged {kind} file ({cause}). Save it again.") from None


def validated(table: Any) -> Any:
    """An Arrow table as a DataFrame, once it is known to be sound."""
    table.validate(full=True)
    return table.to_pandas(use_threads=False)


def _from_arrow(content: bytes) -> Any:
    import pyarrow as pa
    import pyarrow.feather

    if content.startswith(b"\xff"):
        return validated(pa.ipc.open_stream(content).read_all())
    return validated(pyarrow.feather.read_table(pa.BufferReader(content), use_threads=False))


def _from_npy(content: bytes, source: str) -> np.ndarray:
    if re.search(rb"'\|O[48]?'", content[:10_000].partition(b"\n")[0]):
        raise InputError(
            f"{source} holds pickled Python objects, which can run code when read. "
            "Save numbers and text alone: convert such an array with .astype(str)."
        )
    stream = io.BytesIO(content)
    array = np.load(stream, allow_pickle=False)
    if array.size > len(content):
        raise ValueError("its values have no width")
    if stream.read(1):
        raise InputError(f"{source} has more after its first array. Save them with numpy.savez.")
    return array


def _from_zip(content: bytes, source: str, search: Search) -> Any:
    with _refusing_damage(source, "zip"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{source} holds more than {MAX_FILE_BYTES:,} bytes. Give less.")
        if all(name.endswith(".npy") for name in names):
            return {n[:-4]: _from_npy(archive.read(n), f"{source}, in {n[:-4]!r},") for n in names}
    if "xl/workbook.xml" not in names:
        raise InputError(
            f"{source} is an OpenDocument, .xlsb or other Office file. Save it as .xlsx or CSV."
        )
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{source} is an Excel workbook, which needs openpyxl. "
            "Run pip install 'copolymer[excel]', or save the sheet as CSV."
        ) from None
    with _refusing_damage(source, "Excel"):
        books = [
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
            for data_only in (False, True)
        ]
        pairs = zip(*(book.worksheets for book in books), strict=True)
        sheets = {sheet.title: as_text(_rows(sheet, computed, source)) for sheet, computed in pairs}
    return _only_sheet(sheets, source, search)


def _rows(sheet: Any, computed: Any, source: str) -> list[list[Any]]:
    """A formula gives its last value. One that was never computed stays as it is written."""
    rows, size = [], 0
    sheet.reset_dimensions()  # other programs often state them wrongly
    for row in sheet.iter_rows(values_only=True):
        rows.append(list(row))
        if (size := size + len(row) + 10) > _MAX_SHEET_CELLS:
            raise InputError(f"{source} has too large a sheet. Save it as CSV.")
    if any(isinstance(cell, str) and cell.startswith("=") for row in rows for cell in row):
        computed.reset_dimensions()
        for row, values in zip(rows, computed.iter_rows(values_only=True), strict=True):
            row[:] = [cell if v is None else v for cell, v in zip(row, values, strict=True)]
    for row in rows:
        while row and row[-1] is None:
            row.pop()
        # Excel keeps 15 digits, so a longer whole number must not pass for an exact one.
        row[:] = [f"{c:.16e}" if isinstance(c, int) and 1e15 <= c < 1e300 else c for c in row]
    return rows


def _only_sheet(sheets: dict[str, str], source: str, search: Search) -> str:
    layouts = {name: find_layout(first_lines(text), search) for name, text in sheets.items()}
    filled = {name: layout for name, layout in layouts.items() if layout}
    named = [name for name, layout in filled.items() if any(map(search.finds, layout.headers))]
    chosen = named or list(filled)
    if len(chosen) > 1:
        raise InputError(
            f"{source} has tables on the sheets {shown(chosen)}. Save the one to read by itself."
        )
    return sheets[chosen[0]] if chosen else ""


def _from_matlab(content: bytes, source: str) -> Any:
    # SciPy's reader can crash the interpreter on a damaged file, so it gets one of its own.
    command = [sys.executable, "-P", "-c", _MATLAB_TO_JSON]
    child = subprocess.run(command, input=content, capture_output=True, check=False)
    if child.returncode:
        raise InputError(f"{source} is a damaged MATLAB file. Save it again, or use writetable.")
    variables = json.loads(child.stdout)
    if not variables:
        raise InputError(
            f"{source} holds no arrays, and only MATLAB can open its tables and strings. "
            "Write the table with writetable."
        )
    return variables
