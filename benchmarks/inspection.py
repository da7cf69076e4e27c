"""Peak memory and time of `copolymer inspect` on a run of 10^8 events.

Run `python -m benchmarks.inspection` on Linux or macOS. It prints a Markdown table, and exits with
status 1 if any case takes 1 GB or more.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import analytic
import copolymer

LIMIT_BYTES = 10**9
MODEL = '[model]\nmechanism = "stc"\ndg_pair = [[2, 0], [0, 2]]\ndg_backbone = 0.0\n'
RUN = ["model.toml", "--seed", "1", "--engine", "direct"]
# The last case reads what an earlier one wrote.
CASES = {
    "summary": RUN,
    "parquet": [*RUN, "--out", "run.parquet"],
    "html": [*RUN, "--out", "run.html"],
    "png": [*RUN, "--out", "run.png"],
    "window": [*RUN, "--events", "1:", "--out", "window.png"],
    "saved": ["run.parquet", "--out", "saved.html"],
}


def write_model(path: Path, events: float) -> int:
    """A template long enough for a little over this many events. Returns its length."""

    def write(length: int) -> None:
        path.write_text(f"{MODEL}[template]\nlength = {length}\n")

    write(1000)
    per_site = analytic.solve(*copolymer.load(path)).events / 1000
    length = max(round(1.03 * events / per_site), 1)
    write(length)
    return length


def measure(arguments: list[str], folder: Path) -> tuple[int, int, float]:
    """Events, peak resident bytes and CPU seconds of the command, in a process of its own."""
    command = [sys.executable, "-m", "validation", "inspect", *arguments, "--json"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"copolymer inspect {' '.join(arguments)} failed.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return json.loads(output)["events"], peak, usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=float, default=1e8, help="about how long a run")
    events = parser.parse_args().events
    peaks = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(f"STC on {write_model(folder / 'model.toml', events):,} sites\n")
        print("| case | events | peak memory, MB | CPU seconds | wall seconds | file, MB |")
        print("| --- " * 6 + "|")
        for case, arguments in CASES.items():
            started = time.monotonic()
            fired, peak, cpu = measure(arguments, folder)
            wall = time.monotonic() - started
            out = folder / arguments[-1]
            size = f"{out.stat().st_size / 1e6:,.1f}" if "--out" in arguments else ""
            cells = f"{case} | {fired:,} | {peak / 1e6:.0f} | {cpu:.0f} | {wall:.0f} | {size}"
            print(f"| {cells} |", flush=True)
            peaks.append(peak)
    sys.exit(max(peaks) >= LIMIT_BYTES)


if __name__ == "__main__":
    main()
