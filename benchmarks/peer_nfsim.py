"""NFsim, which the bionetgen package ships as a program, on the model's rules."""

import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.peer_pool import SEED, Case, Sample
from benchmarks.peer_rules import bngl

# Rules span two sites, so updates must reach two deep: "-utl 1" runs, but is silently wrong.
FLAGS = ("-cb", "-utl", "2", "-connect")
_FOLDERS = {"linux": "bng-linux", "darwin": "bng-mac", "win32": "bng-win"}


def simulate(case: Case, copies: int, folder: Path) -> Sample:
    programs = _programs()
    (folder / "rules.bngl").write_text(bngl(case.model, case.template, copies))
    _run(folder, "perl", programs / "BNG2.pl", "--xml", "rules.bngl")
    log = _run(
        folder,
        programs / "bin" / "NFsim",
        *("-xml", "rules.xml", "-o", "course.gdat", "-seed", SEED),
        *("-sim", case.grid[-1], "-oSteps", len(case.grid) - 1, *FLAGS),
    )
    # NFsim's own CPU clock, which leaves out reading the model.
    timing = re.search(r"simulated \d+ reactions in (\S+)s", log)
    if timing is None:
        raise RuntimeError(f"NFsim did not finish:\n{log}")
    _, released, errors = np.loadtxt(folder / "course.gdat", unpack=True)
    return case.pooled(copies, released, errors[-1], float(timing[1]))


def _programs() -> Path:
    # Only the programs are needed, and importing the package takes seconds.
    package = importlib.util.find_spec("bionetgen")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("No module named 'bionetgen'")
    return Path(package.origin).parent / _FOLDERS[sys.platform]


def _run(folder: Path, *command: object) -> str:
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout
