import io
import shlex
import sys

import pytest

from copolymer_launch.terminal import shell_line, spell_out_symbols


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("utf-8", "k × 2, p ≤ 10⁻³ ± 1, t^γ, é, 名"),
        ("cp1252", r"k × 2, p <= 10^-3 ± 1, t^gamma, é, \u540d"),
        ("ascii", r"k x 2, p <= 10^-3 +/- 1, t^gamma, \xe9, \u540d"),
    ],
)
def test_symbols_are_spelt_out_where_the_encoding_lacks_them(monkeypatch, encoding, shown):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    spell_out_symbols()
    stream.write("k × 2, p ≤ 10⁻³ ± 1, t^γ, é, 名")
    assert stream.buffer.getvalue().decode(encoding) == shown


def test_commands_are_quoted_for_the_systems_shell(monkeypatch):
    arguments = [r"C:\runs\a.csv", "my runs\\", "error,time", "k[0]*=2", 'a"b', "it's", "", 5]
    monkeypatch.setattr(sys, "platform", "linux")
    assert shlex.split(shell_line(arguments)) == list(map(str, arguments))
    monkeypatch.setattr(sys, "platform", "win32")
    quoted = r"""C:\runs\a.csv "my runs\\" "error,time" "k[0]*=2" "a""b" "it's" "" 5"""
    assert shell_line(arguments) == quoted
