"""Sequence files are read in their own format, or refused by its name."""

import io
import struct
import sys

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

from copolymer import InputError
from copolymer.io.sequence_file import read_sequence

SEQUENCES = {"first": "GAGTTTTATCGCTTCCATGA" * 4, "second": "ACGTACGTTTGACCAGTAGA" * 4}


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sequence(tmp_path / "file", *arguments)

    return read


def by_biopython(form):
    records = [
        SeqRecord(
            Seq(letters),
            name,
            name,
            "ACGT a description",
            annotations={"molecule_type": "DNA"},
            # These are the qualities @, A, C and G.
            letter_annotations={"phred_quality": [31, 32, 34, 38] * 20},
        )
        for name, letters in SEQUENCES.items()
    ]
    stream = io.StringIO()
    SeqIO.write(records, stream, form)
    return stream.getvalue()


FORMS = ("fasta", "fastq", "genbank", "embl", "pir", "clustal", "stockholm", "nexus", "phylip")


@pytest.mark.parametrize("form", FORMS)
def test_a_record_is_read_by_name_or_number(read, form):
    text = by_biopython(form)
    for number, (name, letters) in enumerate(SEQUENCES.items(), 1):
        for record in (name, number):
            found = read(text, record)
            assert (found[0], found[1].upper()) == (name, letters)
    with pytest.raises(InputError, match="holds 2 records"):
        read(text)


@pytest.mark.parametrize(
    ("text", "record", "letters"),
    [
        ("@r\nAC\nGT\n+r\n>C\n#A\n", None, "ACGT"),
        ("@a\nAC\n+\n@b\n@b\nGT\n+\n+;\n", "b", "GT"),
        ("##gff-version 3\nc\t.\tgene\t1\t4\t.\t+\t.\tID=g\n##FASTA\n>c\nACGT\n", None, "ACGT"),
        ("ID   P_X  Reviewed;  3 AA.\nAC   P1;\nSQ   SEQUENCE  3 AA;\n     MKV\n//\n", "P1", "MKV"),
        (
            "!!NA_MULTIPLE_ALIGNMENT 1.0\n\n x.msf MSF: 4 Type: N Check: 0 ..\n\n"
            " Name: a Len: 4 Check: 0 Weight: 1.00\n\n//\n\na ACGT\n",
            None,
            "ACGT",
        ),
        (">2\nAC\n>1\nGT\n", 1, "GT"),
        (">a\nAC\n>a\nGT\n", 2, "GT"),
        (">a x\nAC\n>a y\nGT\n", "a y", "GT"),
        (">gi|a\nAC\n>a\nGT\n", "a", "GT"),
        ("{1, 2, 2,\n 1}", None, "1221"),
        ("1,2,2,1\n", None, "1221"),
        ('["A", "C"]', None, "AC"),
        ("01 02 02\n", None, "010202"),
        ("1 ATG GCC\n3 TAA\n", None, "ATGGCCTAA"),
    ],
)
def test_letters_are_told_from_the_rest(read, text, record, letters):
    assert read(text, record)[1] == letters


@pytest.mark.parametrize(
    ("text", "words"),
    [(">a\nwc  near\nnon\n", "wc near non"), ("1 10 2", "1 10 2"), ("1 a bc\n3 d\n", "a bc d")],
)
def test_spaces_may_be_kept(read, text, words):
    assert read(text, None, True)[1] == words


@pytest.mark.parametrize(
    ("content", "record", "message"),
    [
        (">a\nAC\n>a\nGT\n", None, "2 records named 'a', so that name is ambiguous"),
        (">a x\nAC\n>b\nA\n>a y\nGT\n", "a", "ambiguous.*record = 1"),
        (">2\nAC\n>3\nGT\n", 1, "no record '1'"),
        (">a\nAC\n", 0, "count from 1 to 1"),
        (">a\nAC\n", True, "Give a name or a number"),
        ("@r\nACGT\n+\nAC\n", None, "line 1, does not start a whole FASTQ record"),
        ("@r\nACGT\n", None, "whole FASTQ record"),
        ("@HD\tVN:1.6\nr\t0\tc\t1\t60\t4M\t*\t0\t0\tACGT\tAAAA\n", None, "a SAM alignment"),
        (b"BAM\x01\0\0", None, "a BAM"),
        ("##fileformat=VCFv4.2\n", None, "a VCF file"),
        ("##gff-version 3\n", None, "a GFF"),
        ("chr1\t4\t6\t4\t5\n", None, "a BED file or a FASTA index"),
        ("<!DOCTYPE html>\n<p>ACGT", None, "a web page"),
        ("{\\rtf1 ACGT}", None, "RTF"),
        ('[model]\nmechanism = "stc"\n', None, "a model file"),
        ("site,letter\n1,A\n", None, "not a sequence"),
        ("{{1, 2}, {2, 1}}", None, "not a sequence"),
        ("CLUSTAL X (1.81)\n", None, "ends too soon"),
        (b"C'A\x1a\0\0\0\0\1nan\0\0\0\0", None, "a damaged 2bit file"),
        (b"ABIF\0e", None, "starts as an ABI trace"),
    ],
)
def test_the_rest_is_refused_by_name(read, content, record, message):
    with pytest.raises(InputError, match=message):
        read(content, record)


TWO_BIT = struct.pack("<4IBs5IB", 0x1A412743, 0, 1, 0, 1, b"c", 22, 4, 0, 0, 0, 0b10011100)
SNAPGENE = b"\t\0\0\0\x0eSnapGene\0\1\0\x0f\0\x13\0\0\0\0\x05\0ACGT"


def test_binary_files_are_read(read):
    assert (read(TWO_BIT), read(SNAPGENE)) == (("c", "ACGT"), ("file", "ACGT"))


def test_the_extra_is_named(read, monkeypatch):
    text = by_biopython("clustal")
    monkeypatch.setitem(sys.modules, "Bio", None)
    with pytest.raises(InputError, match=r"a Clustal alignment.*copolymer\[bio\]"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "2 12\nHomo sapieACGTACGTACGT\nE. coli   TTTTGGGGCCCC\n",
        "2 12\nHomo_sapieACGTAC\nGTACGT\nEscherichiTTTTGG\nGGCCCC\n",
        " 2 12\nfirst ACGTA CG\nTACGT\nsecond\nTTTTGGGGCCCC\n",
        "2\t12 I\nHomo sapieACGTAC\nE. coli   TTTTGG\n\nGTACGT\nGGCCCC\n",
        "2 12\na_rather_long_name ACGTAC\nb TTTTGG\n\n   GTACGT\n   GGCCCC\n",
    ],
)
def test_phylip_is_read_in_the_layout_that_fits_its_header(read, text):
    assert [read(text, number)[1] for number in (1, 2)] == ["ACGTACGTACGT", "TTTTGGGGCCCC"]
    for short in (text[:-3], text.rstrip().rpartition("\n")[0], text.replace("12", "13")):
        with pytest.raises(InputError, match="does not hold the 2 × 1"):
            read(short, 1)


@pytest.mark.parametrize("margin", ["", "    "])
@pytest.mark.parametrize("comment", ["ORIGIN of replication", "LOCUS tags are new", "// or so"])
def test_a_genbank_comment_may_start_with_a_keyword(read, comment, margin):
    lines = [
        *("LOCUS       gene 8 bp DNA", "COMMENT     It has the", f"            {comment}"),
        *("            and more", "ORIGIN", "        1 acgtac gt", "//"),
    ]
    assert read("".join(f"{margin}{line}\n" for line in lines)) == ("gene", "acgtacgt")
