"""Measures how often the search for suspects names a planted fault, and what it costs.

A fault changes a random parameter, entry or step rate by a factor of 1.1 to 5, up or down, or an
energy by the logarithm of that. Each is judged three ways: from our own runs, from a table of the
same runs, and from the faulty model's error, time and visits to six digits.

    python -m benchmarks.suspects [one] [two] [driven] [cost] [--faults 200] [--seed S]
"""

import argparse
import functools
import itertools
import math
import statistics
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

import analytic
import copolymer
import gillespie
import validation
from copolymer import Model, Template
from copolymer.mechanisms.presets import SHORTHANDS
from copolymer.parameters import as_custom, parameter_names, parse
from copolymer.support.values import seed_or_fresh
from validation.diagnosis import Diagnosis
from validation.diagnosis.changes import adjusted
from validation.diagnosis.suspects import LEVEL
from validation.verdict.judgement import Judgement

SOURCES = ("own runs", "table", "theory")
_WANTED, _MOST_COST = 0.9, 10
_SIZES = math.log(1.1), math.log(5)


def cases() -> dict[str, tuple[Model, Template]]:
    pairs, template = [[2, 0], [0, 4]], Template("12212112")
    return {
        "STC": (copolymer.stc([[2, 0], [0.5, 1]], 1), template.first(6)),
        "STC, slow binding": (copolymer.stc(pairs, limit="slow-binding"), template),
        "STC, slow polymerisation": (copolymer.stc(pairs, limit="slow-polymerisation"), template),
        "NTC, slow binding": (copolymer.ntc(pairs, limit="slow-binding", k_release=1), template),
        "polymerase": copolymer.load(
            str(resources.files("validation.cli") / "starters" / "polymerase.toml")
        ),
    }


def random_fault(model: Model, generator: np.random.Generator) -> tuple[str, float]:
    """A name, and the logarithm of its factor or its shift. Half of a table's are entries."""
    of_steps = [name for name in parameter_names(as_custom(model)) if name.startswith("steps.")]
    names = [n for n in dict.fromkeys(parameter_names(model) + of_steps) if len(parse(n).entry) < 4]
    field = generator.choice([name for name in names if not parse(name).entry])
    entries = [name for name in names if name.startswith(f"{field}[")]
    name = generator.choice(entries) if entries and generator.random() < 0.5 else field
    return str(name), float(np.exp(generator.uniform(*np.log(_SIZES))) * generator.choice([-1, 1]))


def planted(model: Model, faults: list[tuple[str, float]]) -> Model:
    """A change to what a shorthand sets spells it out, so shorthands go first, and steps last."""
    for name, size in sorted(faults, key=lambda f: (f[0] not in SHORTHANDS, "." in f[0])):
        model = adjusted(model, [name], size)
    return model


def judged(runs: Any, model: Model, template: Template, theory: Any = None) -> Judgement:
    return validation.compare(runs, theory or analytic.solve(model, template), suspects=False)


def totals_of(model: Model, template: Template) -> dict[str, float]:
    solution = analytic.solve(model, template)
    return {name: float(f"{getattr(solution, name):.6g}") for name in ("error", "time", "visits")}


def caught(
    count: int, wanted: int, runs: int, seed: int
) -> Iterator[tuple[str, str, Any, Diagnosis]]:
    """Diagnoses of `wanted` caught plantings of `count` faults for each source of evidence."""
    generator, seen, models = np.random.default_rng([seed, count]), Counter(), cases()
    right = {
        name: gillespie.simulate(*case, runs, seed, threads=1) for name, case in models.items()
    }
    for case, (model, template) in itertools.cycle(models.items()):
        needed = [source for source in SOURCES if seen[case, source] < wanted / len(models)]
        if not needed and len(set(seen.values())) == 1:
            return
        faults = [random_fault(model, generator) for _ in range(count)]
        if len({parse(name).field for name, _ in faults}) < count:
            continue
        wrong, own_seed = planted(model, faults), int(generator.integers(2**63))
        if {"own runs", "table"} & set(needed):
            ensemble = gillespie.simulate(wrong, template, runs, own_seed, threads=1)
        for source in needed:
            if source == "theory":
                judgement = judged(right[case], model, template, totals_of(wrong, template))
            else:
                judgement = judged(
                    ensemble.runs if source == "table" else ensemble, model, template
                )
            if judgement.verdict == "disagree":
                seen[case, source] += 1
                yield case, source, faults, judgement.evidence.diagnose()


def one_fault(options: argparse.Namespace) -> bool:
    columns = ("caught", "first or tied", "first", "no tie", "covered", "agrees")
    counts: dict[tuple[str, str], Counter] = defaultdict(Counter)
    for case, source, [(name, size)], found in caught(
        1, options.faults, options.runs, options.seed
    ):
        true = next((suspect for suspect in found.suspects if suspect.name == name), None)
        outcome = [True]
        if true is not None:
            first, (low, high) = found.suspects[0], true.interval
            outcome += [
                true.rank == 1,
                first.name in (name, true.same_as),
                true.rank == 1 and not any(s.tied and not s.same_as for s in found.suspects[1:]),
                low <= (size if true.factor is None else math.exp(size)) <= high,
                true.agrees,
            ]
        for key in ((source, case), (source, "all")):
            counts[key].update(itertools.compress(columns, outcome))
        if options.misses and not (true and true.rank == 1 and true.agrees):
            print(f"{case}, {source}: {name} by {size:.3f}. {found}", true, file=sys.stderr)
    print(f"\n| evidence | model | {' | '.join(columns)} |\n{'| --- ' * (len(columns) + 2)}|")
    for (source, case), count in sorted(counts.items()):
        print(f"| {source} | {case} | {' | '.join(str(count[column]) for column in columns)} |")
    totals = [counts[source, "all"] for source in SOURCES]
    noise = 2 * math.sqrt(LEVEL * (1 - LEVEL) / options.faults)
    return all(
        count["first or tied"] >= _WANTED * count["caught"]
        and count["covered"] >= (LEVEL - noise) * count["caught"]
        for count in totals
    )


def two_faults(options: argparse.Namespace) -> bool:
    """A second fault that the runs would miss alone cannot be blamed on the search, so it counts
    apart the plantings in which each fault alone would have been caught."""
    columns = (
        "caught",
        "one change agrees",
        "both would be caught alone",
        "one agrees even so",
    )
    counts: dict[str, Counter] = defaultdict(Counter)
    models, seeds = cases(), itertools.count(options.seed)
    right = {
        n: gillespie.simulate(*case, options.runs, next(seeds), threads=1)
        for n, case in models.items()
    }
    for case, source, faults, found in caught(2, options.faults, options.runs, options.seed):
        model, template = models[case]
        alone = [planted(model, [fault]) for fault in faults]
        # The right runs against a faulty theory stand in for the reverse, at no simulation's cost.
        if source == "theory":
            each = (judged(right[case], model, template, totals_of(m, template)) for m in alone)
        else:
            runs = right[case].runs if source == "table" else right[case]
            each = (judged(runs, wrong, template) for wrong in alone)
        both = all(judgement.verdict == "disagree" for judgement in each)
        whole = bool(found.suspects) and found.suspects[0].agrees
        counts[source].update(itertools.compress(columns, (True, whole, both, both and whole)))
    print(f"\n| evidence | {' | '.join(columns)} |\n{'| --- ' * (len(columns) + 1)}|")
    for source in SOURCES:
        print(f"| {source} | {' | '.join(str(counts[source][column]) for column in columns)} |")
    return True


def driven(options: argparse.Namespace) -> bool:
    """How often a wrong cause is called certain in a program that can be driven, when the truth
    is not on the list: two faults at once, or a rate raised to a power."""
    generator, (model, template) = np.random.default_rng([options.seed, 3]), cases()["STC"]
    rates = dict.fromkeys(["k_bind", "k_pol", "k_tail", "k_release", "concentration"], 2.0)
    model = copolymer.stc(model.dg_pair, model.dg_backbone, **rates)
    columns = ("caught", "certain of a planted fault", "certain of a wrong cause")
    counts: dict[str, Counter] = defaultdict(Counter)
    for kind in ("two faults", "a power") * (options.faults // 2):
        faults = [random_fault(model, generator) for _ in range(2)] if kind == "two faults" else []
        rate = str(generator.choice(list(rates)))
        power = 1.0 if faults else generator.uniform(1.2, 1.8)
        program = functools.partial(_faulty_program, faults, rate, power)
        seed = int(generator.integers(2**31))
        report = validation.validate(model, template, options.runs, seed, simulator=program)
        if (found := report.diagnosis) is not None:
            named = {suspect.name for suspect in found.suspects if suspect.rank == 1}
            is_planted = any(name in named for name, _ in faults)
            outcome = True, found.certain and is_planted, found.certain and not is_planted
            counts[kind].update(itertools.compress(columns, outcome))
            if options.misses and outcome[2]:
                print(f"{faults or (rate, power)}: {found}", file=sys.stderr)
    print(f"\n| truth | {' | '.join(columns)} |\n{'| --- ' * (len(columns) + 1)}|")
    for kind, count in counts.items():
        print(f"| {kind} | {' | '.join(str(count[column]) for column in columns)} |")
    return all(count[columns[2]] <= count["caught"] / 20 for count in counts.values())


def _faulty_program(
    faults: list[tuple[str, float]],
    rate: str,
    power: float,
    model: Any,
    template: Any,
    runs: int,
    seed: int,
) -> Any:
    wrong = planted(model.replace(**{rate: getattr(model, rate) ** power}), faults)
    return gillespie.simulate(wrong, template, runs, seed, threads=1).runs[
        ["time", "visits", "copy"]
    ]


def _timed(function: Callable[[], Any]) -> tuple[float, Any]:
    started = time.process_time()
    result = function()
    return time.process_time() - started, result


def cost(options: argparse.Namespace) -> bool:
    """Validation is simulating or reading the runs, solving, and the checks."""
    print(
        "\n| model | sites | runs | evidence | validation, s | search, s | ratio | tried | left |"
    )
    print("| --- " * 9 + "|")
    models, worst = cases(), 0.0
    sizes = [(None, options.runs), (1000, options.runs // 10)] + [(10**5, 50)] * options.long
    for case, (length, runs) in itertools.product(
        ("STC", "STC, slow binding", "polymerase"), sizes
    ):
        model, template = models[case]
        if length:
            letters = len(model.template_letters)
            codes = np.random.default_rng(options.seed).integers(letters, size=length)
            template = Template.from_codes(codes, model.template_letters)
        name = "steps.catalyse.forward[0][0]" if case == "polymerase" else "dg_pair[1][0]"
        wrong = planted(model, [(name, 0.7)])
        for source, (checking, search, found) in _costs(model, wrong, template, runs, options.seed):
            worst = max(worst, search / checking * (len(template) <= 1000))
            print(
                f"| {case} | {len(template):,} | {runs:,} | {source} | {checking:.3f} "
                f"| {search:.3f} | {search / checking:.1f} | {found.tried} "
                f"| {' '.join(found.skipped)} |",
                flush=True,
            )
    return worst <= _MOST_COST


def _costs(
    model: Model, wrong: Model, template: Template, runs: int, seed: int
) -> Iterator[tuple[str, tuple[float, float, Diagnosis]]]:
    def simulated(copier: Model, keep_copies: bool = False) -> gillespie.Ensemble:
        return gillespie.simulate(copier, template, runs, seed, threads=1, keep_copies=keep_copies)

    with tempfile.TemporaryDirectory() as folder:
        simulated(wrong, True).save(path := Path(folder) / "runs.csv")
        theory = totals_of(wrong, template)
        ways = {
            "own runs": lambda: judged(simulated(wrong), model, template),
            "table": lambda: judged(path, model, template),
            "theory": lambda: judged(simulated(model), model, template, theory),
        }
        for source, validate in ways.items():
            times = []
            for _ in range(3 if len(template) < 1000 else 1):
                checking, judgement = _timed(validate)
                search, found = _timed(lambda judgement=judgement: judgement.evidence.diagnose())
                times.append((checking, search))
            yield source, (*map(statistics.median, zip(*times, strict=True)), found)


def main() -> int:
    studies = {"one": one_fault, "two": two_faults, "driven": driven, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(studies)}; all by default")
    parser.add_argument("--faults", type=int, default=200, help="caught, for each kind of evidence")
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--long", action="store_true", help="also the cost on 100,000 sites")
    parser.add_argument("--misses", action="store_true", help="print each fault that is not named")
    parser.add_argument("--seed", type=int)
    options = parser.parse_args()
    options.seed = seed_or_fresh(options.seed)
    print(f"Seed {options.seed}")
    met = [studies[name](options) for name in options.studies or studies]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
