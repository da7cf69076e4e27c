"""Runs in every format, and as other programs write them, give the result of the clean table."""

import bz2
import collections
import gzip
import io
import json
import lzma
import os
import sys
import tarfile
import threading
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io

import analytic
import copolymer
from copolymer import InputError
from validation.readers.samples import read_samples

TIMES, ERRORS = [0.00926, 12.5, 1234567.25], [0, 2, 1]
TABLE = pd.DataFrame({"time": TIMES, "errors": ERRORS})
CSV = TABLE.to_csv(index=False).encode()


@pytest.fixture(scope="module")
def network():
    return analytic.solve(copolymer.one_step([[2, 1], [1, 2]]), "1221").network


@pytest.fixture
def read(tmp_path, network):
    def read(content, columns=None):
        if isinstance(content, str | bytes):
            path = tmp_path / "runs"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            content = path
        return read_samples(content, network, columns)

    return read


def check(observed, names=("time", "errors")):
    found = {name: column.tolist() for name, column in observed.columns.items()}
    assert found == {name: TABLE[name].tolist() for name in names}


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(**members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    return written(write)


def tarred(content):
    def write(stream):
        with tarfile.open(fileobj=stream, mode="w") as archive:
            for name in ("folder/._runs.csv", "folder/runs.csv"):
                entry = tarfile.TarInfo(name)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))

    return written(write)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


ROWS = [["time", "errors"], *zip(TIMES, ERRORS, strict=True)]
PACKERS = {
    "gzip": lambda content: gzip.compress(content, mtime=0),
    "bgzip": lambda content: gzip.compress(content[:9]) + gzip.compress(content[9:]),
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "lzma": lambda content: lzma.compress(content, lzma.FORMAT_ALONE),
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
    "lz4": lambda content: pa.compress(content, "lz4", asbytes=True),
    "zip": lambda content: zipped(runs=content),
    "tar.gz": lambda content: gzip.compress(tarred(content), mtime=0),
}
BINARY = {
    "parquet": lambda: written(TABLE.to_parquet),
    "feather": lambda: written(TABLE.to_feather),
    "npz": lambda: written(lambda s: np.savez(s, **TABLE, seed=1, rates=np.eye(2), x=[1, 2])),
    "npz of records": lambda: written(lambda s: np.savez_compressed(s, TABLE.to_records())),
    "npy": lambda: written(lambda s: np.save(s, TABLE.to_records(column_dtypes=">f8"))),
    "xlsx": lambda: workbook(
        notes=[["By me"]], runs=[["My runs"], [], *([None, *r] for r in ROWS)]
    ),
    "mat": lambda: written(lambda s: scipy.io.savemat(s, {"time": TIMES, "errors": ERRORS})),
}
TEXTS = {
    **{
        f"json {orient}": TABLE.to_json(orient=orient)
        for orient in ("records", "columns", "index", "split", "table")
    },
    "json lines": TABLE.to_json(orient="records", lines=True),
    "json of arrays": json.dumps(TABLE.to_dict("list") | {"seed": 1, "model": {"dg": 2}}),
    "json in a wrapper": json.dumps({"seed": 1, "runs": TABLE.to_dict("records")}, indent=1),
    "json rows": json.dumps(ROWS),
    "julia json": json.dumps({"columns": [TIMES, ERRORS], "colindex": {"names": ROWS[0]}}),
    "python": str(TABLE.to_dict("records")),
    "numpy repr": "time,errors\n"
    + "".join(f"np.float64({t}),np.int64({e})\n" for t, e in ROWS[1:]),
    "numpy savetxt": "# time,errors\n" + "".join(f"{t:.18e} {e:.18e}\n" for t, e in ROWS[1:]),
    "mathematica csv": '"time","errors"\n9.26*^-3,0\n"25/2",2\n1.23456725`20.*^6,1.\n',
    "mathematica text": '{"time", "errors"}\n{0.00926`, 0}\n{12.5, 2}\n{1.23456725*^6, 1}',
    "mathematica put": '(* Created with the Wolfram Language : www.wolfram.com *)\n{{"time", '
    '"errors"}, {9.26*10^-3, 0},\n {25/2, 2}, {1.2345\\\n6725*^6, 1}}\n',
    "mathematica association": '<|"time" -> {9.26*^-3, 12.5, 1234567.25}, "errors"->{0, 2, 1}|>',
    "mathematica rules": "{"
    + ", ".join(f"{{time -> {t}, errors -> {e}}}" for t, e in ROWS[1:])
    + "}",
    "matlab comment": "% time errors\n" + "".join(f"   {t:.8e}   {e:.7e}\n" for t, e in ROWS[1:]),
    "matlab disp": "  time   errors\n  ____   ______\n\n  0.00926  0\n  12.5  2\n  1234567.25  1\n",
    "r write.table": '"time" "errors"\n"4" 0.00926 0\n"9" 12.5 2\n"11" 1234567.25 1e+00\n',
    "r write.csv2": '"";"time";"errors"\n"1";0,00926;0\n"2";12,5;2\n"3";1234567,25;1\n',
    "r print": "  time errors\n1  0.00926  0\n2  12.5  2\n3 1234567.25  1\n",
    "julia writedlm": "time\terrors\n9.26f-3\t0.0\n25//2\t2.0\n1.23456725e6\t1.0\n",
    "julia matrix": 'Any["time" "errors"; 0.00926 0; 12.5 2; 1.23456725e6 1]',
    "julia show": "3×2 DataFrame\n Row │ time     errors\n     │ Float64  Int64\n─────┼───────\n"
    "   1 │ 0.00926  0\n   2 │ 12.5  2\n   3 │ 1.23456725e6  1\n",
    "markdown": "| time | errors |\n|---:|:---|\n"
    + "".join(f"| {t} | {e} |\n" for t, e in ROWS[1:]),
    "in a code fence": f"```csv\n{CSV.decode()}```\n",
    "json with comments": f"// My runs\n{TABLE.to_json()} // done",
    "units": CSV.decode().replace("\n", "\n[s],-\n", 1),
    "full width": CSV.decode().replace("12.5", "１２．５"),
    "numbered headers": TABLE.assign(**{"0": 5}).to_csv(index=False).replace("time", "time (s)"),
    "sideways": "time,0.00926,12.5,1234567.25\nerrors,0,2,1\n",
    "note of two lines": 'time,errors,note\n0.00926,0,"a\nb"\n12.5,2,copy\n1234567.25,1,time\n',
}
Run = collections.namedtuple("Run", ["time", "errors"])
OBJECTS = {
    "arrays": {name: TABLE[name].to_numpy() for name in TABLE},
    "lists": TABLE.to_dict("list"),
    "records": TABLE.to_dict("records"),
    "named tuples": [Run(*row) for row in ROWS[1:]],
    "structured": TABLE.to_records(),
    "arrow": pa.table(TABLE),
    "index": TABLE.set_index("errors"),
    "series": TABLE.set_index("errors")["time"],
    "series in another order": {"time": TABLE["time"], "errors": TABLE["errors"][::-1]},
    "transposed": TABLE.T,
    "two levels": TABLE.set_axis(
        pd.MultiIndex.from_tuples([("time", "s"), ("errors", "")]), axis=1
    ),
    "text": TABLE.astype(str),
    "categories": TABLE.astype("category"),
    "open file": io.BytesIO(CSV),
}


@pytest.mark.parametrize("form", [*BINARY, *TEXTS, *OBJECTS])
def test_every_format_gives_the_same_runs(read, form):
    observed = read(BINARY[form]() if form in BINARY else (TEXTS | OBJECTS)[form])
    check(observed)
    assert observed.notes == ()


@pytest.mark.parametrize("packer", PACKERS)
def test_every_compression_is_undone_and_none_hides_damage(read, packer):
    for content in (CSV, CSV.decode().encode("utf-16"), BINARY["parquet"](), BINARY["npz"]()):
        check(read(PACKERS[packer](content)))
    packed = PACKERS[packer](CSV + b"".join(b"%d.5,1\n" % n for n in range(3000)))
    with pytest.raises(InputError, match="damaged"):
        read(packed[: len(packed) * 2 // 3])


@pytest.mark.parametrize("form", ["parquet", "xlsx", "npz"])
def test_a_pipe_is_read_once(tmp_path, network, form):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[BINARY[form]()]).start()
    check(read_samples(tmp_path / "pipe", network))


@pytest.mark.parametrize(
    "header",
    [
        *("[errors]", "<errors>", "{errors}", "(errors)", "`errors`", "**Errors**", ":errors"),
        *("# errors", "[Errors] (count)", "X.errors.", "x_errors_", "ｅｒｒｏｒｓ", "“errors”"),
    ],
)
@pytest.mark.parametrize("delimiter", ",\t ")
def test_decorated_names_are_read(read, header, delimiter):
    header = header.replace("# ", "#") if delimiter == " " else header
    for table in (TABLE, TABLE[["errors", "time"]]):
        text = table.to_csv(index=False, sep=delimiter).replace("errors", header)
        observed = read(text.replace("time", "time [s]"))
        check(observed)
        assert observed.used[0] == "time [s] as time"
        assert observed.ignored == ()


@pytest.mark.parametrize(
    "header",
    [
        "erors",
        "error",
        "n_errors",
        "NumErrors",
        "errors (%)",
        "errors/site",
        "Values[errors]",
        "mismatches",
    ],
)
def test_a_near_miss_is_pointed_out_and_can_be_renamed(read, header):
    text = TABLE.assign(seed=1).to_csv(index=False).replace("errors", header)
    observed = read(text)
    assert (observed.used, observed.ignored) == (("time",), (header, "seed"))
    assert f"The column {header} was not read: is it errors?" in observed.notes[0]
    for columns in (f"errors={header}", {"errors": header}):
        check(read(text, columns))
        assert read(text, columns).used == ("time", f"{header} as errors")


ONE_COLUMN = {
    "plain": "0.00926\n12.5\n1234567.25\n",
    "commented": "# time of each run in the study\n% seed 5\n0.00926\n12.5\n1234567.25\n",
    "decimal commas": "0,00926\n12,5\n1234567,25\n",
    "mathematica": "{9.26*^-3, 12.5, 1.23456725*^6}",
    "json": json.dumps(TIMES),
    "npy": written(lambda stream: np.save(stream, TIMES)),
    "row of a matrix": np.array([TIMES]),
    "series": pd.Series(TIMES),
    "list": TIMES,
}
BADLY_NAMED = {
    "r write.csv": '"","x"\n"1",0.00926\n"2",12.5\n"3",1234567.25\n',
    "r write.table": '"x"\n"1" 0.00926\n"2" 12.5\n"3" 1234567.25\n',
    "matlab writetable": "Var1\n0.00926\n12.5\n1234567.25\n",
    "pandas": pd.Series(TIMES).to_csv(index=False),
    "pandas with its index": pd.Series(TIMES).to_csv(),
    "npz": written(lambda stream: np.savez(stream, TIMES)),
}


@pytest.mark.parametrize("form", [*ONE_COLUMN, *BADLY_NAMED])
def test_a_column_without_its_name_needs_one(read, form):
    content = (ONE_COLUMN | BADLY_NAMED)[form]
    with pytest.raises(InputError, match="ambiguous.*" * (form in ONE_COLUMN) + "--columns time"):
        read(content)
    check(read(content, "time"), ["time"])


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (TABLE.to_csv(header=False), "_,time,errors"),
        (TABLE.to_csv(header=False, sep="\t"), ["run", "time", "errors"]),
        ("My runs\n0.00926, 0,\n12.5, 2,\n1234567.25, 1,\n", "time,errors"),
        (
            "   9.26000000e-03   0.0e+00\n   1.25e+01   2.0e+00\n   1.23456725e+06   1.0\n",
            "time,errors",
        ),
        ("[0.00926 0;12.5 2;1234567.25 1]", "time,errors"),
        ('"V1" "V2"\n"1" 0.00926 0\n"2" 12.5 2\n"3" 1234567.25 1\n', "time,errors"),
        (TABLE.to_numpy(), "time,errors"),
        (TABLE.to_numpy().T, "time,errors"),
        (TABLE.assign(visits=-1), "errors,time"),
    ],
)
def test_columns_are_named_in_order_unless_they_have_those_names(read, content, columns):
    check(read(content, columns))


def test_a_row_vector_is_a_column(read):
    times = np.sqrt(np.arange(500) + 0.5)
    assert read(",".join(map(str, times)), "time").columns["time"].tolist() == times.tolist()


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("1.5,2\n2.5,1\n", "time", "has 2 columns.*names 1"),
        ("1.5\nNaN\n", "time", "line 2: time = 'NaN' gives no value"),
        ("NaN\n1.5\n", "time", "line 1: time = 'NaN' gives no value"),
        ("1.5x\n2.5\n", "time", "line 1: time = '1.5x' is not a number"),
        (CSV, "visits,errors", "has the column time where visits was named"),
        (CSV, "time=t", "no column 't' to rename"),
        (CSV, "tmie=time", "Did you mean 'time'"),
        (CSV, "time,time", "names a column twice"),
        (CSV, "time,errors=e", "cannot be used"),
        (CSV, 5, "cannot be used"),
        ("time,[time]\n1,2\n", None, "two columns named time"),
        ("time\n1.5\nmissing\n", None, "gives no value"),
        ("time\n1.5\nIndeterminate\n", None, "gives no value"),
        ('{{"time"}, {1.5}, {Missing["NotAvailable"]}}', None, "gives no value"),
        ("time\n1/0\n", None, "is not a number"),
        ("time\n1.5+2i\n", None, "is not a number"),
        ("time\terrors\n1,234\t0\n12,500\t1\n", None, "decimal comma or a comma between"),
        ("1.5,0\ntime,errors\n2.5,1\n", None, "line 1, holds a row above the header"),
        ("copy,time\n1a,1.5\ntime,copy,errors\n2,1b,0\n", None, "line 2, holds a row above"),
        ("# time visits\n" + "1.5 7\n" * 300 + "# visits time\n9 2", None, "302, starts another"),
        ('time,note\n1,"a\n2,b\n3,"c\n', None, "line 2, opens a quote that takes in"),
        ('time,note\n1,a\n2,"b\n', None, "line 3, opens a quote that is never closed"),
        ('time,note\n1,"a\nb"\n-2,c\n', None, "line 4: time = '-2' is negative"),
        ("run time note\n1 1.5 a\n2 7\n", None, "line 3, lacks a cell"),
        ("time,errors\n1,5,0\n2,25,1\n", None, "more cells than the header"),
        ('[{"time": 1.5}, {"errors": 1}]', None, "record 2: time is empty"),
        ('[{"time": 1.5}, null]', None, "record 2, is None"),
        ('[{"time": 1.5, "time": 2}]', None, "'time' twice"),
        ('[{"time": 1.5}, {"time": 2', None, "not whole"),
        ('[{"time": true}]', None, "is not a number"),
        ('[{"time": [1, 234]}]', None, "is not a number"),
        ('{"a": [{"time": 1}], "b": [{"time": 2}]}', None, "several tables"),
        ('{"status": "crashed", "runs": [{"time": 1}]}', None, "'status' beside its table"),
        ({"time": [1, 2], "errors": [1]}, None, "unequal length"),
        ({"time": TABLE["time"][:2], "errors": TABLE["errors"][1:]}, None, "different labels"),
        ({"time": np.ma.masked_equal([1.0, 2.0], 2)}, None, "row 2: time is empty"),
        ({"time": pd.to_timedelta([1], "s")}, None, "is not a number"),
        (5, None, "cannot be used"),
        (zipped(a=CSV, b=CSV), None, "an archive of 2 files"),
        (zipped(mimetype="application/vnd.oasis"), None, "OpenDocument"),
        (workbook(a=ROWS, b=ROWS), None, "on the sheets"),
        (workbook(a=[["time"], ["=1+1"]]), None, "line 2: time = '=1\\+1' is not a number"),
        (written(lambda s: np.savez(s, time=np.array([1, None]))), None, "pickled"),
        (written(lambda s: [np.save(s, TIMES), np.save(s, TIMES)]), "time", "after its first"),
        (written(TABLE.to_pickle), None, "pickle"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", None, "Save it as .xlsx"),
        (gzip.compress(b"X\n\0\0\0\3"), None, "an R data file"),
        (b"MATLAB 7.3 MAT-file", None, "writetable"),
        (b"\x89HDF\r\n", None, "HDF5"),
        (b"7z\xbc\xaf\x27\x1c", None, "packed with 7z"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else type(value).__name__,
)
def test_what_cannot_be_read_rightly_is_refused(read, content, columns, message):
    with pytest.raises(InputError, match=message):
        read(content, columns)


def test_a_workbook_names_its_extra(read, monkeypatch):
    content = BINARY["xlsx"]()
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"copolymer\[excel\]"):
        read(content)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("time\n---\n1.5\n---\n2.5\n---\n", "1 rows were passed over as comments or rules"),
        ("time\n1.5\n\n2.5\n", "1 rows of empty cells"),
        ("run,time\n1,1.5\n#2,3.5\n3,2.5\n", "1 rows were passed over as comments"),
    ],
)
def test_rows_that_are_passed_over_are_counted(read, text, note):
    observed = read(text)
    assert observed.runs == 2
    assert note in observed.notes[0]


def test_what_is_read_is_a_copy(read):
    times = np.array(TIMES)
    for given in ({"time": times}, pd.DataFrame({"time": times}, copy=False)):
        assert not np.shares_memory(read(given).columns["time"], times)
