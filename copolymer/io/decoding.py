"""Turns a file's bytes into text, or says what the file is instead."""

from __future__ import annotations

import codecs
import re

from copolymer.support.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_AS_TEXT = "Give a model file or other text here."
_AS_FASTA = "Write the sequence as FASTA, as `samtools fasta` does."
_NOT_TEXT = (
    (rb"PAR1.*\0", "a Parquet table", _AS_TEXT),
    (rb"ARROW1\0|FEA1\0", "a Feather table", _AS_TEXT),
    (rb"\x93NUMPY", "a NumPy array", _AS_TEXT),
    (rb"PK\x03\x04", "a workbook, a document or a NumPy archive", _AS_TEXT),
    (rb"\xd0\xcf\x11\xe0", "an old or locked Office file", "Save it as .xlsx, CSV or plain text."),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file", "Write it with writetable, or save it with '-v7'."),
    (rb"MATLAB 5\.0", "a MATLAB file", _AS_TEXT),
    (rb"HDF5-based Julia|Julia data file|7JL.\x04", "a Julia data file", "Use CSV.write."),
    (rb"\x89HDF", "an HDF5 file", "Write the table as CSV or Parquet."),
    (rb"(?:RD[XAB][23]\n)?X\n\0|RD[AB][23]\n", "an R data file", "Write it with write.csv."),
    (rb"\(\*This is a Wolfram Language binary", "a Mathematica dump", "Export it as CSV."),
    (rb"\(\* Content-type: application/", "a Mathematica notebook", "Export the table as CSV."),
    (rb"\x80[\x02-\x05]", "a Python pickle, which can run code", "Write it as CSV or Parquet."),
    (rb"SQLite format 3\0", "an SQLite database", "Write the table as CSV."),
    (rb"BAM\x01|CRAM[\x01-\x04]", "a BAM or CRAM alignment", _AS_FASTA),
    (rb"%PDF-", "a PDF document", "Give the data as plain text."),
    (rb"\{\\rtf", "a rich text (RTF) document", "Save it as plain text."),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", "Give the data as plain text."),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file with `git lfs pull`."),
)


def decode_text(content: bytes, path: object) -> str:
    """Text with "\\n" line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page.

    No-break spaces, which pasting from a web page leaves, become plain ones.
    """
    for mark, kind, remedy in _NOT_TEXT:
        if re.match(mark, content[:200], re.DOTALL):
            raise InputError(f"{path} is {kind}. {remedy}")
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Code pages agree on ASCII, which is all that numbers and keys use.
        unmarked = content.replace(codecs.BOM_UTF8, b"")
        text = "\0" if encoding else unmarked.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it as UTF-8 text.")
    # Joined files carry byte-order marks in the middle; DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Text pasted from a README comes in its code fence. The lines keep their numbers.
    fenced = re.fullmatch(r"(\s*)```[\w-]*(\n.*\n)```\s*", text, re.DOTALL)
    return fenced[1] + fenced[2] if fenced else text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
