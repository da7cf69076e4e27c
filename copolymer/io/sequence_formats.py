"""Tells a sequence file's format by its content, and finds its records."""

from __future__ import annotations

import io
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from copolymer.io.decoding import decode_text
from copolymer.io.phylip import phylip_records
from copolymer.support.errors import InputError, shown
from copolymer.support.quiet import ignoring_warnings

# The start of a file, its format's name in Biopython, and its usual name.
_BINARY = (
    (rb"ABIF\0", "abi", "an ABI trace"),
    (rb"\t\0\0\0\x0eSnapGene", "snapgene", "a SnapGene file"),
    (rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43", "twobit", "a 2bit file"),
    (rb"\.sff\0", "sff", "an SFF file"),
)
_BY_BIOPYTHON = (
    (r"# STOCKHOLM", "stockholm", "a Stockholm alignment"),
    (r"CLUSTAL|MUSCLE \(|PROBCONS|MSAPROBS|Kalign", "clustal", "a Clustal alignment"),
    (r"(?i:#NEXUS)", "nexus", "a NEXUS file"),
    (r"!![NA]A_MULTIPLE_ALIGNMENT|PileUp", "msf", "an MSF alignment"),
    (r">(?:P1|F1|D[LC1]|R[LC1]|N[13]|XX);", "pir", "a PIR file"),
)
_PHYLIP = r"[0-9]{1,9}[ \t]+[0-9]{1,12}(?:[ \t]+[IiSs])?[ \t]*\n\s*[^\n]*[A-Za-z]"
_AS_FASTA = "Write the sequence as FASTA."
_REFUSED = (
    (r"@(?:HD|SQ|RG|PG|CO)\t|\S+\t[0-9]+\t\S+\t[0-9]+\t[0-9]+\t", "a SAM alignment", _AS_FASTA),
    (r"##fileformat=VCF", "a VCF file of variants", "Give the reference's FASTA file."),
    (r"##gff|(?:#.*\n)*(?:[^\t\n]+\t){3}[0-9]+\t[0-9]+\t", "a GFF or GTF annotation", _AS_FASTA),
    (r"track |browser |[A-Za-z]\S*\t[0-9]+\t[0-9]+\s", "a BED file or a FASTA index", _AS_FASTA),
    (r"##maf", "a MAF alignment", _AS_FASTA),
    (r"(?i:#mega)", "a MEGA alignment", _AS_FASTA),
    (r"H\tVN:Z:", "a GFA assembly graph", _AS_FASTA),
    (r"!![NA]A_SEQUENCE", "a GCG file", _AS_FASTA),
    (r"HEADER {4}|ATOM  |data_\w+\n", "a PDB or mmCIF structure", _AS_FASTA),
    (r"Seq-entry ::=", "an ASN.1 file", _AS_FASTA),
    (r"<[?!A-Za-z]", "XML or a web page", _AS_FASTA),
    (r'\{\s*"[^"]*"\s*:', "JSON", _AS_FASTA),
    (r"(?:.*\n)*?\[(?:model|template)\]", "a model file", "Open it with copolymer.load."),
)
_GENBANK = r"^LOCUS ", "\nORIGIN", r"^(?:LOCUS|ACCESSION|VERSION) +(\S+)"
_EMBL = r"^ID   ", "\nSQ   ", r"^(?:ID|AC)   ([^\s;]+)"
_STATED_LENGTH = re.compile(r"[^\n]* ([0-9]{1,12}) (?:bp|aa)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Record:
    """One sequence of a file.

    Attributes:
        names: Its name, and then others that it answers to.
        lines: The lines of its letters, which may be numbered.
        stated_length: The number of letters, if the file states it.
    """

    names: list[str]
    lines: list[str]
    stated_length: int | None = None


def records_of(content: bytes, source: str) -> list[Record]:
    """The records in a sequence file. Plain letters make one, named after the file."""
    for mark, form, kind in _BINARY:
        if re.match(mark, content):
            # Biopython would go on reading a false count of records past the end.
            count = int.from_bytes(content[8:12], "big" if content[0] == 0x1A else "little")
            if form == "twobit" and count > len(content):
                raise InputError(f"{source} is a damaged 2bit file. Get it again.")
            with tempfile.TemporaryFile() as file:  # the reader of 2bit takes only a true file
                file.write(content)
                file.seek(0)
                return _by_biopython(file, form, kind, source)
    decoded = decode_text(content, source)
    text = decoded.lstrip()
    if text.startswith("##gff") and "\n##FASTA" in text:
        text = text.partition("\n##FASTA")[2]
    head = text[:5000]
    for pattern, form, kind in _BY_BIOPYTHON:
        if re.match(pattern, head):
            return _by_biopython(_Finite(text), form, kind, source)
    if re.match(_PHYLIP, head):
        return [Record([name], [letters]) for name, letters in phylip_records(text, source)]
    for pattern, kind, remedy in _REFUSED:
        if re.match(pattern, head):
            raise InputError(f"{source} is {kind}, which is not read as a template. {remedy}")
    if text.startswith("@"):
        return _fastq([line.strip() for line in text.split("\n")], source)
    lines = [line.strip() for line in text.split("\n")]
    lines = [line for line in lines if line and line[0] not in ";#"]
    for start, marks in (("LOCUS ", _GENBANK), ("ID   ", _EMBL)):
        first = next((line for line in lines if line.startswith((start, ">"))), "")
        if first.startswith(start):
            return _annotated(_at_the_margin(decoded, start), *marks)
    if any(line.startswith(">") for line in lines):
        return _fasta(lines, source)
    return [Record([Path(source).name], _plain(lines, source))]


def _names(title: str) -> list[str]:
    title = title.strip() or "unnamed"
    identifier = title.split()[0]
    return [identifier, title, *identifier.split("|")]


def _fasta(lines: list[str], source: str) -> list[Record]:
    if not lines[0].startswith(">"):
        raise InputError(
            f"{source} has {shown(lines[0])} above its first '>' line. "
            "Remove it, or start that line with ';'."
        )
    records = []
    for line in lines:
        if line.startswith(">"):
            records.append(Record(_names(line[1:]), []))
        else:
            records[-1].lines.append(line)
    return records


def _fastq(lines: list[str], source: str) -> list[Record]:
    """A line of qualities may start with any sign, so only their count says where they end."""
    records, rest = [], ((number, line) for number, line in enumerate(lines, 1) if line)
    for number, title in rest:
        letters, has_plus = [], False
        for _, line in rest:
            if has_plus := line.startswith("+"):
                break
            letters.append(line)
        owed = sum(map(len, letters))
        while owed > 0 and (line := next(rest, (0, ""))[1]):
            owed -= len(line)
        if not title.startswith("@") or not has_plus or owed:
            raise InputError(
                f"{source}, line {number:,}, does not start a whole FASTQ record: an '@' line, "
                "the letters, a '+' line, and a quality for each letter. Get the file again."
            )
        records.append(Record(_names(title[1:]), letters))
    return records


def _at_the_margin(text: str, start: str) -> list[str]:
    """The lines, less any indent of the whole file. A keyword further in is part of a comment."""
    lines = [line for line in text.split("\n") if line.strip() and line.lstrip()[0] not in ";#"]
    first = next(line for line in lines if line.lstrip().startswith(start))
    last = next((line for line in reversed(lines) if line.strip() == "//"), first)
    margin = last[: len(last) - len(last.lstrip())]
    return [line.strip() if line is first else line.removeprefix(margin).rstrip() for line in lines]


def _annotated(lines: list[str], start: str, letters: str, name: str) -> list[Record]:
    """GenBank, EMBL and UniProt have the same plan under different keywords."""
    records = []
    for entry in re.split(f"(?={start})", "\n".join(lines), flags=re.MULTILINE)[1:]:
        # Where the indents were lost, a comment may have a line that starts with the keyword.
        header, found, rest = entry.rpartition(letters)
        header, rest = (header, rest) if found else (entry, "")
        body = rest.partition("\n//")[0].split("\n")[1:]
        length = _STATED_LENGTH.match(header)
        names = re.findall(name, header, re.MULTILINE) or ["unnamed"]
        version = re.match(r"ID   [^\s;]+; SV ([0-9]+);", header)
        names += [f"{names[0]}.{version[1]}"] if version else []
        records.append(Record(names, body, int(length[1]) if length else None))
    return records


def _plain(lines: list[str], source: str) -> list[str]:
    """Letters alone, or one list of them, as Mathematica, MATLAB, R or Julia writes it."""
    is_list = len(lines) == 1 or (bool(lines) and lines[0][0] in "[{")
    if is_list and lines[0].count("{") + lines[0].count("[") <= 1:
        lines = [re.sub(r"""[\[\]{},;"']""", " ", " ".join(lines))]
    for line in lines:
        if re.search(r'[,;=@+<>|/\[\]{}"]', line):
            raise InputError(
                f"{source} has the line {shown(line)}, which is not a sequence. "
                "Give FASTA, FASTQ, GenBank, EMBL or the letters alone."
            )
    return lines


class _Finite(io.StringIO):
    """Biopython waits for ever for the next line of some files that were cut short."""

    _reads_past_end = 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = super().readline(size)
        self._reads_past_end += not line
        if self._reads_past_end > 100:
            raise EOFError("it ends too soon")
        return line


def _by_biopython(stream: IO[Any], form: str, kind: str, source: str) -> list[Record]:
    try:
        from Bio import SeqIO
    except ImportError:
        raise InputError(
            f"{source} is {kind}, which needs Biopython. "
            "Run pip install 'copolymer[bio]', or write the sequence as FASTA."
        ) from None
    try:
        with ignoring_warnings():
            return [
                Record([Path(source).name if "<unknown" in r.id else r.id, r.name], [str(r.seq)])
                for r in SeqIO.parse(stream, form)
            ]
    except Exception as error:  # its parsers raise every kind on a damaged file
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(
            f"{source} starts as {kind}, but is not one ({cause}). {_AS_FASTA}"
        ) from None
