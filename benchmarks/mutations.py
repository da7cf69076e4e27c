"""Plants a fault in each function that computes physics, and sees whether it is caught.

    python -m benchmarks.mutations [--only PATTERN ...] [--sample N] [--shared-states] [--quick]

Every function of `gillespie`, of `analytic` and of the files that work out the rates takes part,
unless `mutations.toml` says why it computes no physics. The *witnesses* are the cases of the
built-in suite, and then the tests against exact references. A clean pass notes which witnesses
reach which spots. Each fault is then switched on in a forked process, which runs those witnesses
until one objects. The status is 1 if a fault survives unexplained.

The faults in the handling of shared states are written out in `mutations.toml`. Each is put to each
built-in suite alone, and counts as unexplained unless both catch it.
"""

import argparse
import ast
import importlib
import random
import re
import subprocess
import sys
import tomllib
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks import planting, witnesses
from benchmarks.planting import ROOT, SEEN, Spot, Written
from benchmarks.witnesses import BROKE, OUTCOMES, SURVIVED, UNREACHED, Testimony, Witness, matches

SETTINGS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
WRITTEN = [Written(**entry) for entry in SETTINGS["shared_states"]]
_FEEDS_KERNELS = re.compile(r"^from [\w.]*(compiling|tracing) import", re.MULTILINE)
_FIRST_STATUS = 10  # with --live, the status is this plus the outcome


def all_functions() -> list[str]:
    """Every function in the files that are searched."""
    files = sorted({file for pattern in SETTINGS["searched"] for file in ROOT.glob(pattern)})
    trees = {file.relative_to(ROOT).as_posix(): ast.parse(file.read_bytes()) for file in files}
    return [name for path, tree in trees.items() for name, _ in planting.functions_in(path, tree)]


def listed(table: str) -> list[str]:
    return [pattern for entry in SETTINGS[table] for pattern in entry["functions"]]


def try_from_the_start(function: str, spot: int) -> tuple[int, str]:
    """For a function that runs as its module is imported."""
    command = [sys.executable, "-m", __spec__.name, "--only", function, "--live", str(spot)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    outcome = done.returncode - _FIRST_STATUS
    return outcome if outcome in range(BROKE) else BROKE, done.stdout.strip()


def first_objection(panel: list[Witness]) -> int:
    for witness in panel:
        if outcome := witness.run():
            print(witness.name)
            return outcome
    return SURVIVED


def try_on_each_suite(spots: list[Spot], testimonies: list[Testimony]) -> int:
    """Try the written faults that were planted, and return how many some suite missed."""
    suites = sorted({testimony.witness.suite for testimony in testimonies} - {""})
    names, missed = {written.name for written in WRITTEN}, 0
    for n, spot in enumerate(spots):
        if spot.function not in names:
            continue
        outcomes = []
        for suite in suites:
            cases = [testimony for testimony in testimonies if testimony.witness.suite == suite]
            outcome, by = witnesses.try_fault(n, cases)
            outcomes.append(outcome)
            print(f"{spot.function}, {suite}: {OUTCOMES[outcome]} ({by})", flush=True)
        missed += SURVIVED in outcomes
    return missed


def study(chosen: list[str], spots: list[Spot], panel: list[Witness], at_import: np.ndarray) -> int:
    testimonies = witnesses.clean_pass(panel, len(spots))
    in_use = np.max([testimony.seen for testimony in testimonies], axis=0)
    seen = np.maximum(in_use, at_import)
    counts: Counter[tuple[str, int]] = Counter()
    unexplained = try_on_each_suite(spots, testimonies)
    for function in chosen:
        own = [n for n, spot in enumerate(spots) if spot.function == function]
        # One rule picks the fault, blind to the outcome: real numbers before discrete values,
        # then results before local names, and then the last in the source.
        kind, _, n = max(((seen[n], spots[n].is_result, n) for n in own), default=(0, 0, 0))
        if not kind:
            outcome, by = UNREACHED, ""
        elif in_use[n]:
            outcome, by = witnesses.try_fault(n, testimonies)
        else:
            outcome, by = try_from_the_start(function, own.index(n))
        counts[function.partition("/")[0], outcome] += 1
        if outcome in (SURVIVED, UNREACHED):
            by = "explained" if matches(function, listed("survivors")) else "UNEXPLAINED"
            unexplained += by != "explained"
        line = f", line {spots[n].line}" if kind else ""
        print(f"{function}{line}: {OUTCOMES[outcome]} ({by})", flush=True)

    print(f"\n{len(chosen)} functions, {len(panel)} witnesses, {unexplained} unexplained\n")
    if packages := sorted({package for package, _ in counts}):
        print_table(packages, counts)
    return int(unexplained > 0)


def print_table(packages: list[str], counts: Counter[tuple[str, int]]) -> None:
    print("| outcome |", *(f"`{package}` |" for package in packages))
    for outcome, text in enumerate(OUTCOMES):
        print(f"| {text} |", *(f"{counts[package, outcome]} |" for package in packages))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", default=["*"], help="such as 'analytic/solver/*'")
    parser.add_argument("--sample", type=int, metavar="N", help="N of the functions, at random")
    parser.add_argument("--seed", type=int, default=1, help="that of the sample")
    parser.add_argument("--shared-states", action="store_true", help="only the written faults")
    parser.add_argument("--quick", action="store_true", help="a few faults, in a few seconds")
    parser.add_argument("--live", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    scope = SETTINGS["quick" if options.quick else "full"]

    wanted, exempt = scope.get("functions", options.only), listed("no_physics")
    chosen = [f for f in all_functions() if matches(f, wanted) and not matches(f, exempt)]
    if not chosen:
        parser.error("No function that computes physics matches that.")
    if options.sample:
        print(f"A sample of {options.sample} from {len(chosen)} functions, seed {options.seed}")
        # They stay in the order drawn, so a study that is cut short is a fair sample too.
        chosen = random.Random(options.seed).sample(chosen, min(options.sample, len(chosen)))
    planted, references = list(chosen), scope["references"]
    if options.shared_states:
        chosen, planted, references = [], [], []
    if options.shared_states or not (options.quick or options.sample or options.only != ["*"]):
        planted += [written.name for written in WRITTEN]
    files = dict.fromkeys(name.partition(":")[0] for name in planted)
    if any(_FEEDS_KERNELS.search((ROOT / file).read_text("utf-8")) for file in files):
        planting.bypass_the_compile_cache()
    spots = planting.plant(set(planted), WRITTEN)
    planting.switch_on(-1 if options.live is None else options.live)
    for file in files:
        importlib.import_module(file.removesuffix(".py").replace("/", "."))
    at_import = SEEN[: len(spots)].copy()

    def run(references: list[Witness]) -> int:
        panel = witnesses.suite_witnesses(scope["cases"]) + references
        if options.live is not None:
            return _FIRST_STATUS + first_objection(panel)
        return study(chosen, spots, panel, at_import)

    return witnesses.with_references(references, run) if references else run([])


if __name__ == "__main__":
    sys.exit(main())
