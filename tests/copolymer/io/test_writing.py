"""Results replace old files whole, keep what was set up for them, and stay text in spreadsheets."""

import csv
import errno
import io
import os
import signal
import stat
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

from copolymer import InputError
from copolymer.io import replacing
from copolymer.io.files import atomic_path, check_writable, read_text, write_text
from copolymer.io.tables import write_csv, write_table

TABLE = pd.DataFrame({"time": [0.1, 2.5e-300], "copy": ["0012", "1221"]})
TEXT = "time,copy\n0.1,0012\n2.5e-300,1221\n"


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("old, and longer than what replaces it" * 3)
    return path


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_the_mode_is_kept_and_the_scratch_file_is_private(old, mode):
    old.chmod(mode)
    with atomic_path(old) as scratch:
        scratch.write_text("new")
        assert stat.S_IMODE(scratch.stat().st_mode) == 0o600
    assert (stat.S_IMODE(old.stat().st_mode), old.read_text()) == (mode, "new")


def test_a_new_file_follows_the_umask(tmp_path, old):
    write_text(tmp_path / "new.txt", "new")
    assert (tmp_path / "new.txt").stat().st_mode == old.stat().st_mode


def test_owner_and_group_are_kept(old):
    try:
        os.chown(old, 1234, 4321)
    except PermissionError:
        pytest.skip("needs the right to give files away")
    write_table(TABLE, old)
    assert (old.stat().st_uid, old.stat().st_gid, old.read_text()) == (1234, 4321, TEXT)


def test_extended_attributes_are_kept(old):
    try:
        os.setxattr(old, "user.project", b"copying")
    except (AttributeError, OSError):
        pytest.skip("needs extended attributes")
    write_table(TABLE, old)
    assert (os.getxattr(old, "user.project"), old.read_text()) == (b"copying", TEXT)


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_links_still_lead_to_the_file(tmp_path, old, link):
    link(tmp_path / "link.csv", old)
    write_table(TABLE, tmp_path / "link.csv")
    assert old.samefile(tmp_path / "link.csv")
    assert (old.read_text(), len(list(tmp_path.iterdir()))) == (TEXT, 2)


def test_a_file_that_cannot_be_renamed_over_is_written_in_place(old, monkeypatch):
    def busy(*_):
        raise OSError(errno.EBUSY, "a mount point, as of a container")

    monkeypatch.setattr(Path, "replace", busy)
    write_table(TABLE, old)
    assert [path.read_text() for path in old.parent.iterdir()] == [TEXT]


def test_an_interrupted_copy_in_place_is_finished(tmp_path, old, monkeypatch):
    (tmp_path / "link.csv").hardlink_to(old)

    def interrupted(source, stream):
        monkeypatch.undo()
        stream.write(source.read(3))
        raise KeyboardInterrupt

    monkeypatch.setattr(replacing.shutil, "copyfileobj", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_table(TABLE, old)
    assert old.read_text() == TEXT


def test_a_named_pipe_stays_one(tmp_path):
    pipe, heard = tmp_path / "pipe.csv", []
    os.mkfifo(pipe)
    listener = threading.Thread(target=lambda: heard.append(pipe.read_text()), daemon=True)
    listener.start()
    write_table(TABLE, pipe)
    listener.join(10)
    assert (heard, pipe.is_fifo()) == ([TEXT], True)


def test_standard_output_is_added_to(old):
    before = old.read_text()
    code = "from copolymer.io.files import write_text; write_text('/dev/stdout', 'new')"
    with old.open("a") as log:
        subprocess.run([sys.executable, "-c", code], stdout=log, check=True)
    assert old.read_text() == before + "new"


def test_a_failed_write_keeps_the_old_file(old):
    before = old.read_text()
    with pytest.raises(KeyboardInterrupt), atomic_path(old) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in old.parent.iterdir()] == [before]


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT, errno.EPIPE])
def test_a_full_disk_is_no_bad_input(old, number):
    with pytest.raises(OSError) as raised, atomic_path(old):
        raise OSError(number, "from deep in a library", "the scratch file")
    assert (raised.value.errno, raised.value.filename) == (number, str(old))
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing/a.csv", "No such file"),
        (".", "it is a folder"),
        ("result.csv/a.csv", "Not a directory"),
        ("x" * 300, "too long"),
        ("loop", "symbolic links"),
        ("a\0b", "cannot be used"),
    ],
)
def test_a_path_that_cannot_work_is_bad_input(tmp_path, old, name, message):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match=message):
        check_writable(tmp_path / name)


@pytest.mark.parametrize("name", ["a.csv.gz", "a.b.CSV.GZ", "a.csv.bz2", "a.csv.xz"])
def test_compressed_csv_is_written(tmp_path, monkeypatch, name):
    monkeypatch.setenv("HOME", str(tmp_path))
    write_table(TABLE, f"~/{name}")
    first = (tmp_path / name).read_bytes()
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name, dtype={"copy": str}), TABLE)
    write_csv([TABLE[:1], TABLE[1:]], tmp_path / name)
    assert (read_text(f"~/{name}"), (tmp_path / name).read_bytes()) == (TEXT, first)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("mark", ["\r", "\n", "\r\n", "\t", ";", ",", '"', "\x85", "\u2028"])
def test_text_stays_in_its_cell(tmp_path, mark, dtype):
    text = f"x{mark}=2+2"
    for header, cell in ((text, "plain"), ("plain", text)):
        table = pd.DataFrame({header: pd.Series([cell, None], dtype=dtype), "n": [-0.1, 2]})
        write_table(table, tmp_path / "a.csv")
        written = (tmp_path / "a.csv").read_bytes().decode()
        rows = list(csv.reader(io.StringIO(written, newline="")))
        assert rows == [[header, "n"], [cell, "-0.1"], ["", "2.0"]]
        assert '"' + text.replace('"', '""') + '"' in written


@pytest.mark.parametrize("value", ["=1", "+1", "-a", "@a", " =1", "\n=1", "＝1", Path("=1")])
def test_a_formula_is_marked_as_text(tmp_path, value):
    write_table(pd.DataFrame({0: [value, -1, [1, 2]]}), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as stream:
        assert list(csv.reader(stream)) == [["0"], [f"'{value}"], ["-1"], ["[1, 2]"]]


class Signalling:
    """A cell that raises signals while it is being written."""

    def __init__(self, count):
        self.signals = [signal.SIGTERM] * count

    def __str__(self):
        while self.signals:
            signal.raise_signal(self.signals.pop())
        return "whole"


@pytest.mark.parametrize("signals", [1, 2])
def test_one_signal_waits_for_a_finished_table_and_two_do_not(old, signals):
    before = old.read_text()
    with pytest.raises(KeyboardInterrupt) as raised:
        write_table(pd.DataFrame({"a": [Signalling(signals)]}), old)
    assert raised.value.args == (signal.SIGTERM,)
    kept = "a\nwhole\n" if signals == 1 else before
    assert [path.read_text() for path in old.parent.iterdir()] == [kept]


def test_the_next_write_clears_only_abandoned_scratch_files(tmp_path):
    code = (
        "import sys; from copolymer.io.files import atomic_path\n"
        "with atomic_path(sys.argv[1]) as scratch: print(scratch, flush=True); input()"
    )
    elsewhere, stale, own = (
        tmp_path / name
        for name in (".partial-00000000-0123456789ab", ".partial-0123456789ab.csv", ".partial-mine")
    )
    for path in (elsewhere, stale, own):
        path.touch()
    for path in (stale, own):
        os.utime(path, (0, 0))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path / "a.csv"], **pipes) as writer:
        scratch = writer.stdout.readline().strip()
        write_table(TABLE, tmp_path / "b.csv")
        assert scratch in map(str, tmp_path.iterdir())
        writer.kill()
    write_table(TABLE, tmp_path / "b.csv")
    assert set(tmp_path.iterdir()) == {elsewhere, own, tmp_path / "b.csv"}
