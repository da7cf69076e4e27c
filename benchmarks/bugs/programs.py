"""Writes out the simulators, each right or with one of the bugs in bugs.toml or blind.toml."""

import shlex
import subprocess
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import copolymer

FOLDER = Path(__file__).parent
# The simulator that takes each of the models in models/, unless a bug names another.
SIMULATORS = {
    "one_step": "one_step.py",
    "ntc": "thermodynamic.py",
    "stc": "thermodynamic.py",
    "proofreading": "thermodynamic.py",
    "ribosome": "enzyme.py",
    "polymerase": "enzyme.py",
}


class Program(NamedTuple):
    """A simulator with its starting model. The fields are explained in bugs.toml."""

    name: str
    model: str
    half: str = "right"
    simulator: str = ""
    causes: Sequence[str] = ()
    old: str = ""
    new: str = ""

    @property
    def file(self) -> Path:
        return FOLDER / "simulators" / (self.simulator or SIMULATORS[self.model])

    def case(self) -> tuple[copolymer.Model, copolymer.Template]:
        return copolymer.load(FOLDER / "models" / f"{self.model}.toml")

    def source(self) -> str:
        right = self.file.read_text(encoding="utf-8")
        if self.old and right.count(self.old) != 1:
            raise ValueError(f"{self.name}: {self.old!r} must occur once in {self.file.name}.")
        return right.replace(self.old, self.new)

    def command(self, folder: Path) -> str:
        """Write the program into the folder, and give the command that drives it."""
        path = folder / self.file.name
        path.write_text(self.source(), encoding="utf-8")
        words = [sys.executable, "-S", str(path)]
        if path.suffix == ".c":
            words = [str(path.with_suffix(""))]
            subprocess.run(["cc", "-O2", path, "-o", words[0], "-lm"], check=True)
        return shlex.join(words) + " {model} {runs} {seed}"


def right_programs() -> list[Program]:
    in_c = Program("one_step, in C", "one_step", simulator="one_step.c")
    return [*(Program(model, model) for model in SIMULATORS), in_c]


def buggy_programs() -> list[Program]:
    texts = [(FOLDER / name).read_text(encoding="utf-8") for name in ("bugs.toml", "blind.toml")]
    return [Program(**bug) for text in texts for bug in tomllib.loads(text)["bug"]]
