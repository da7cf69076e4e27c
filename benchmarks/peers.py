"""The direct engine against other exact simulators, in events per CPU second on one thread.

Run `python -m benchmarks.peers` with the `benchmark` extra installed. It prints a Markdown table,
and exits with status 1 if any simulator's means disagree with the exact ones.
"""

import argparse
import importlib.metadata
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from scipy import stats

import copolymer
import gillespie
from benchmarks import peer_copasi, peer_nfsim, peer_rebop
from benchmarks.peer_pool import SEED, Case, Sample

MODEL_FILE = Path(__file__).parents[1] / "tests" / "reference" / "stc_plain.toml"
OWN_EVENTS = 2e8
# For each mean that is checked.
ALPHA = 1e-4
COLUMNS = ["peer", "L", "pooled", "peer, M events/s", "direct, M events/s", "lead"]
COLUMNS += ["peer's z: time, error", "direct's z: time, error", "means"]


class Peer(NamedTuple):
    title: str
    package: str
    simulate: Callable[[Case, int, Path], Sample]
    length: int
    copies: int  # enough for a few seconds


PEERS = {
    "copasi": Peer("COPASI Gibson-Bruck", "python-copasi", peer_copasi.simulate, 8, 30_000),
    "rebop": Peer("rebop", "rebop", peer_rebop.simulate, 8, 2_000),
    "nfsim": Peer("NFsim", "bionetgen", peer_nfsim.simulate, 100, 400),
}


def make_case(length: int) -> Case:
    model, template = copolymer.load(MODEL_FILE)
    if length != len(template):
        template = copolymer.Template.random(length, seed=SEED)
    return Case(model, template)


def simulate_direct(case: Case) -> tuple[Sample, float]:
    """The sample, and the standard deviation of the errors in a copy, which a pool cannot show.

    The whole public call is on the clock, once a first call has compiled the engine.
    """

    def simulate(runs: int) -> gillespie.Ensemble:
        return gillespie.simulate(
            case.model,
            case.template,
            runs=runs,
            seed=SEED,
            threads=1,
            engine="direct",
            progress=False,
        )

    simulate(100)
    start = time.process_time()
    runs = simulate(round(OWN_EVENTS / case.exact.events)).runs
    seconds = time.process_time() - start
    errors = runs["errors"]
    return Sample(len(runs), runs["time"].mean(), errors.mean(), seconds), errors.std()


def compare(peer: Peer, version: str) -> tuple[list[str], bool]:
    """A row of the table, and whether both simulators were right."""
    case = make_case(peer.length)
    with tempfile.TemporaryDirectory() as folder:
        pooled = peer.simulate(case, peer.copies, Path(folder))
    # Back to back, so that both meet the same load on the machine.
    direct, errors_sd = simulate_direct(case)
    samples = pooled, direct
    theirs, ours = (sample.copies * case.exact.events / sample.seconds for sample in samples)
    deviations = [case.deviations(sample, errors_sd) for sample in samples]
    right = all(abs(z) < stats.norm.isf(ALPHA / 2) for pair in deviations for z in pair)
    return [
        f"{peer.title} ({peer.package} {version})",
        str(peer.length),
        f"{peer.copies:,}",
        f"{theirs / 1e6:.3g}",
        f"{ours / 1e6:.3g}",
        f"{ours / theirs:,.0f}×",
        *("{:+.1f}, {:+.1f}".format(*pair) for pair in deviations),
        "agree" if right else "DISAGREE",
    ], right


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PEERS, default=list(PEERS))
    peers = [PEERS[name] for name in parser.parse_args().only]
    try:
        versions = [importlib.metadata.version(peer.package) for peer in peers]
    except importlib.metadata.PackageNotFoundError as error:
        parser.error(f"{error.name} is missing. Install it with: pip install '.[benchmark]'")

    rows, verdicts = [COLUMNS, ["---"] * len(COLUMNS)], []
    for peer, version in zip(peers, versions, strict=True):
        print(f"Timing {peer.title}…", file=sys.stderr)
        row, right = compare(peer, version)
        rows.append(row)
        verdicts.append(right)
    for cells in rows:
        print(f"| {' | '.join(cells)} |")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
