"""Measures two releases side by side, each in a process of its own."""

import functools
import json
import os
import resource
import runpy
import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FIRST_RELEASE, LAST_RELEASE = "b33ed5c", "a0cb5cd"
Cost = Callable[[], float]


def source_of(release: str, folder: Path) -> Path:
    """A release's packages: at this path, or else at this git revision, unpacked in the folder."""
    if (Path(release) / "gillespie").is_dir():
        return Path(release).resolve()
    archive = subprocess.run(["git", "-C", ROOT, "archive", release], capture_output=True)
    if archive.returncode:
        raise ValueError(f"{release} is neither a folder of the source nor a git revision here.")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


class Release:
    """The packages in one folder, with a compile cache of their own if one is given."""

    def __init__(self, source: Path, cache: Path | None = None) -> None:
        self.source, self._server = source, None
        # With bytecode kept, as pip installs it, so that compiling Python is not what is timed.
        self._variables = os.environ | {
            "PYTHONPATH": str(source),
            "PYTHONDONTWRITEBYTECODE": "",
            "OPENBLAS_NUM_THREADS": "1",
        }
        if cache:
            self._variables["NUMBA_CACHE_DIR"] = str(cache)
            self._variables.pop("NUMBA_CACHE_LOCATOR_CLASSES", None)

    def __enter__(self) -> "Release":
        return self

    def __exit__(self, *_: object) -> None:
        if self._server:
            self._server.communicate()

    def cost(self, function: Callable[..., float], *arguments: object, **options: object) -> Cost:
        """A call of the function under this release. Its file may import only what that has."""

        def measure() -> float:
            self._server = self._server or subprocess.Popen(
                [sys.executable, "-P", __file__],
                env=self._variables,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            call = [function.__code__.co_filename, function.__name__, arguments, options]
            print(json.dumps(call), file=self._server.stdin, flush=True)
            return float(self._server.stdout.readline())

        return measure

    def command(self, *arguments: object) -> Cost:
        """A run of `copolymer` with these arguments."""
        return lambda: self.python("-m", "validation", *arguments)[0]

    def python(self, *arguments: object) -> tuple[float, str]:
        """The CPU seconds and output of a new Python process."""
        # Through a shell, because a child that Python forks starts from its parent's peak memory.
        command = ["sh", "-c", '"$@" && true', "sh", sys.executable, "-P", *map(str, arguments)]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        done = subprocess.run(command, env=self._variables, capture_output=True, text=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        if done.returncode:
            raise RuntimeError(f"{arguments} failed under {self.source}:\n{done.stderr}")
        return sum(after[:2]) - sum(before[:2]), done.stdout


class Rounds:
    """Costs that are measured in turn, after one round to warm up, since machines drift."""

    def __init__(self, rounds: int, **costs: Cost) -> None:
        every = [{name: cost() for name, cost in costs.items()} for _ in range(rounds + 1)]
        self._rounds = every[1:]

    def __getitem__(self, name: str) -> float:
        return statistics.median(costs[name] for costs in self._rounds)

    def ratio(self, top: str, bottom: str) -> float:
        return statistics.median(costs[top] / costs[bottom] for costs in self._rounds)


if __name__ == "__main__":
    names_in = functools.cache(runpy.run_path)
    for file, name, arguments, options in map(json.loads, sys.stdin):
        print(names_in(file)[name](*arguments, **options), flush=True)
