"""The cache of compiled kernels."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from copolymer.support.kernel_cache import source_modules
from gillespie.engines.direct import engine

SOURCES = {
    "outer/caller.py": (
        "from copolymer.support.compiling import kernel\n"
        "from toy.inner.callee import scaled\n"
        "@kernel\n"
        "def run(x):\n"
        "    return scaled(x)\n"
    ),
    "inner/callee.py": (
        "from copolymer.support.compiling import rarely, subroutine\n"
        "from toy.inner.layout import FACTOR\n"
        "@subroutine\n"
        "def scaled(x):\n"
        "    return 0 if rarely(x < 0) else FACTOR * x + 1\n"
    ),
    "inner/layout.py": "from toy.constants import BASE\nFACTOR = 2 * BASE\n",
    "constants.py": "BASE = 5\n",
}


@pytest.fixture
def toy(tmp_path):
    """Runs a kernel in a new process, and gives its result and what was said about compiling."""
    for name, text in SOURCES.items():
        (path := tmp_path / "toy" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    def run(before="", **variables):
        code = f"{before}\nfrom toy.outer.caller import run; print(run(3))"
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        done = subprocess.run(
            [sys.executable, "-B", "-c", code],
            cwd=tmp_path,
            env=variables,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return int(done.stdout), done.stderr

    return run


def test_an_edit_in_another_subpackage_recompiles_the_caller(toy, tmp_path):
    result, said = toy()
    assert result == 31 and said.startswith("Compiling") and said.count("\n") == 1
    assert toy() == (31, "")
    callee = tmp_path / "toy" / "inner" / "callee.py"
    callee.write_text(callee.read_text().replace("+ 1", "+ 2"))
    assert toy()[0] == 32
    (tmp_path / "toy" / "constants.py").write_text("BASE = 6\n")
    assert toy()[0] == 38


def test_a_damaged_cache_costs_one_recompile(toy, tmp_path):
    first = toy()
    (index,), (code,) = tmp_path.rglob("*.nbi"), tmp_path.rglob("*.nbc")
    whole = code.read_bytes()
    for file, damaged in [
        (code, whole[:600] + bytes(200) + whole[800:]),
        (code, b""),
        (index, b"\x80"),
    ]:
        file.write_bytes(damaged)
        assert toy() == first
    assert toy() == (31, "")


@pytest.mark.parametrize(
    "before",
    [
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))",
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))",
    ],
    ids=["nothing writable", "disk fills"],
)
def test_kernels_run_where_nothing_can_be_kept(toy, before):
    result, said = toy(before)
    assert result == 31 and "cannot be kept" in said


def test_kernels_run_with_the_jit_off(toy):
    assert toy(NUMBA_DISABLE_JIT="1") == (31, "")


def test_each_processor_has_its_own_files(toy, tmp_path):
    first = toy()
    assert toy(NUMBA_CPU_NAME="generic") == first
    assert len(list(tmp_path.rglob("*.nbi"))) == 2
    assert toy() == (31, "")


def test_the_key_covers_the_files_that_the_tracer_runs():
    covered = {Path(module.__file__).name for module in source_modules(engine.__name__)}
    assert covered >= {"stand_ins.py", "tracing.py", "streams.py", "walker.py", "compiling.py"}
