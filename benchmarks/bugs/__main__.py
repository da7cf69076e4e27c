"""Measures how well exploring catches an ordinary bug in a simulator, and names its cause.

    python -m benchmarks.bugs [planned] [blind] [right] [--only NAME] [--repeats 1] [--seed S]

To add a bug, append it to bugs.toml. `right` counts false alarms on the simulators without a bug.
Seconds are those of the processor, for copolymer and the simulator together.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from scipy import stats

import validation
from benchmarks.bugs.programs import Program, buggy_programs, right_programs
from copolymer.support.values import seed_or_fresh

_MOST_SECONDS = 60
_LEAST_CAUGHT, _LEAST_NAMED, _MOST_WRONG = 19 / 20, 15 / 20, 1 / 20


class Outcome(NamedTuple):
    verdict: str
    seconds: float
    sites: int | None  # of the smallest case, with its primer
    is_named: bool  # the true cause is the first suspect, and agrees, and ties with no other
    is_certain: bool
    summary: str


def explored(program: Program, seed: int, alpha: float) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        options = {"command": program.command(Path(folder)), "seed": seed, "alpha": alpha}
        started = sum(os.times()[:4])
        report = validation.validate(*program.case(), explore=True, threads=1, **options)
        seconds = sum(os.times()[:4]) - started
    sites = len(report.evidence.expected.solution.template) if report.smallest_case else None
    if (found := report.diagnosis) is None:
        return Outcome(report.verdict, seconds, sites, False, False, "")
    first = [suspect for suspect in found.suspects if suspect.rank == 1 and suspect.agrees]
    is_alone = all(suspect.same_as for suspect in first[1:])
    is_named = is_alone and any(suspect.name in program.causes for suspect in first)
    return Outcome(report.verdict, seconds, sites, is_named, found.certain, found.summary)


def study(half: str, programs: list[Program], options: argparse.Namespace) -> bool:
    """Print a row for each exploration, and the totals. Say whether the targets are met."""
    print(f"\n| {half} | verdict | seconds | sites | named | certain | likely cause |")
    print("| --- " * 7 + "|")
    outcomes = []
    for program in programs:
        for repeat in range(options.repeats):
            outcomes.append(each := explored(program, options.seed + repeat, options.alpha))
            named, certain = ("yes" if flag else "no" for flag in (each.is_named, each.is_certain))
            cells = each.verdict, f"{each.seconds:.0f}", each.sites or "", named, certain
            print("|", " | ".join(map(str, (program.name, *cells, each.summary))), "|", flush=True)
    caught, count = [each for each in outcomes if each.verdict == "disagree"], len(outcomes)
    slowest = max(each.seconds for each in outcomes)
    if half == "right":
        agreed = sum(each.verdict == "agree" for each in outcomes)
        print(f"\n{len(caught)} false alarms in {count}, at alpha {options.alpha:g}.", end=" ")
        print(f"{agreed} agree. The slowest took {slowest:.0f} s.")
        return bool(stats.binom.sf(len(caught) - 1, count, options.alpha) > 0.01)
    named = sum(each.is_named for each in caught)
    wrong = sum(each.is_certain and not each.is_named for each in caught)
    small = sum(each.sites is not None and each.sites <= 3 for each in caught)
    print(
        f"\n{len(caught)} of {count} caught, the slowest in {slowest:.0f} s, and {small} on at "
        f"most 3 sites. The cause is named for {named}, and a wrong one is certain for {wrong}."
    )
    in_time = sum(each.seconds <= _MOST_SECONDS for each in caught)
    is_sound = wrong <= _MOST_WRONG * count
    return in_time >= _LEAST_CAUGHT * count and named >= _LEAST_NAMED * count and is_sound


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("halves", nargs="*", help="any of planned, blind and right; all by default")
    parser.add_argument("--only", default="", help="take the programs whose names hold this")
    parser.add_argument("--repeats", type=int, default=1, help="explorations of each program")
    parser.add_argument("--alpha", type=float, default=0.001)
    parser.add_argument("--seed", type=int)
    options = parser.parse_args()
    options.seed = seed_or_fresh(options.seed)
    print(f"Seed {options.seed}")
    halves: dict[str, list[Program]] = {}
    for program in (*buggy_programs(), *right_programs()):
        if options.only in program.name and program.half in (options.halves or [program.half]):
            halves.setdefault(program.half, []).append(program)
    if not halves:
        parser.error("No program belongs to those halves and has such a name.")
    met = [study(half, programs, options) for half, programs in halves.items()]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
